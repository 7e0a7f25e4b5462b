import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from robust_core import InputError, Problem, simulate
from robust_core.analysis.costing import total_costs
from robust_core.analysis.draws import draw
from robust_core.analysis.response import respond

CASES = Path(__file__).parents[2] / "cases"
#: Buy at 7, and sell at 12 up to the demand.
VENDOR = Problem(
    c_cost=[-7], d_cost=[12], A_matrix=[[-1], [0]], D_matrix=[[1], [1]], H_matrix=[[0], [1]],
    D_sense=["<=", "<="], y_min=[-np.inf], mean=[100], stdev_max=[20], maximise=True,
)  # fmt: skip


def quantities(count, **stated):
    rows = {"A_matrix": np.zeros((count, 1)), "D_matrix": np.eye(count), "y_min": [-np.inf] * count}
    return Problem(c_cost=[1], d_cost=[1] * count, **rows, **stated)


def test_a_normal_newsvendor_matches_its_closed_form():
    found = simulate(VENDOR, [110], draws=200_000)
    shortfall = 20 * (stats.norm.pdf(0.5) + 0.5 * stats.norm.cdf(0.5))
    assert found.mean == approx(12 * (110 - shortfall) - 770, rel=3e-3)
    assert found.percentiles["5"] == approx(12 * stats.norm.ppf(0.05, 100, 20) - 770, abs=4)
    assert found.percentiles["95"] == approx(550)
    assert found.chance_of_loss == approx(stats.norm.cdf(770 / 12, 100, 20), abs=2e-3)


def test_costs_mirror_profits_and_a_seed_fixes_the_draws():
    profit = simulate(VENDOR, seed=3)
    cost = simulate(VENDOR.replace(c_cost=[7], d_cost=[-12], maximise=False), seed=3)
    assert profit.x == approx([96.6], abs=0.2)
    assert (cost.mean, cost.chance_of_loss) == approx((-profit.mean, profit.chance_of_loss), rel=1e-3)
    assert cost.percentiles["95"] == approx(-profit.percentiles["5"], rel=1e-2)
    assert simulate(VENDOR, seed=3).to_dict() == profit.to_dict() != simulate(VENDOR, seed=4).to_dict()


def test_each_range_has_its_shape_with_the_stated_mean_and_spread():
    ends = {"z_min": [None, 0, None, 0, 0, 0, 0], "z_max": [None, None, 20, 40, 40, 1e15, 40]}
    spreads = [5, 5, 5, 5, 99, 5, 0]
    z = draw(quantities(7, mean=[10] * 7, stdev_max=spreads, **ends), 40_000, 1).z
    assert z.mean(axis=0) == approx([10] * 7, abs=0.3)
    assert z.std(axis=0) == approx([5, 5, 5, 5, 300**0.5, 5, 0], rel=0.03)
    shapes = [
        stats.norm(10, 5),
        stats.gamma(4, scale=2.5),
        stats.gamma(4, scale=2.5),
        stats.beta(2.75, 8.25, 0, 40),
    ]
    for values, shape in zip([z[:, 0], z[:, 1], 20 - z[:, 2], z[:, 3]], shapes, strict=True):
        assert stats.kstest(values, shape.cdf).statistic < 0.01
    assert set(z[:, 4]) == {0, 40}


def test_a_second_moment_is_the_squared_mean_and_the_variance():
    drawn = draw(quantities(1, mean_max=[23], second_moment_max=[533]), 20_000, 0)
    assert (drawn.z.mean(), drawn.z.std()) == approx((23, 2), rel=0.02)
    assert "only bounded" in drawn.assumptions[-1]


def test_a_spread_that_is_not_stated_is_said_to_be_made_up_or_is_refused():
    drawn = draw(quantities(1, mean=[5], z_min=[0], z_max=[10]), 20_000, 0)
    assert stats.kstest(drawn.z[:, 0], stats.uniform(0, 10).cdf).statistic < 0.015
    assert "No spread is stated for z1" in drawn.assumptions[-1]
    with pytest.raises(InputError, match="neither a spread nor a range"):
        draw(quantities(1, mean=[5]), 10, 0)


@pytest.mark.parametrize(("limit", "total"), [(100, 12**0.5), (1.5, 1.5), (0, 0)])
def test_a_limit_on_a_sum_is_kept_at_the_full_spreads(limit, total):
    problem = quantities(
        3, mean=[9] * 3, stdev_max=[2] * 3, group_matrix=[[1, 1, 1]], group_stdev_max=[limit]
    )
    z = draw(problem, 20_000, 0).z
    assert z.sum(axis=1).std() == approx(total, rel=0.03, abs=0.08)
    assert z.std(axis=0) == approx([2] * 3, rel=0.03)


def test_draws_that_a_plan_cannot_cope_with_count_against_it():
    found = simulate(VENDOR.replace(D_sense=["<=", "="]), [120])
    assert found.unmet / found.draws == approx(stats.norm.sf(1), abs=0.015)
    assert (found.mean, found.percentiles["5"]) == (None, None)
    assert found.chance_of_loss == approx(stats.norm.sf(1) + stats.norm.cdf(-1.5), abs=0.015)


def test_a_plan_outside_the_limits_is_not_costed():
    found = simulate(VENDOR.replace(x_max=[50]), [60])
    assert (found.x, found.draws, found.result.status) == (None, 0, "infeasible")


def test_a_stop_is_told():
    found = simulate(VENDOR, [100], progress=lambda _: True)
    assert (found.draws, found.mean, found.stop_reason) == (0, None, "cancelled")


@pytest.mark.parametrize(
    "wrong", [{"draws": 0}, {"draws": 1.5}, {"draws": 1e12}, {"seed": -1}, {"seed": "a"}]
)
def test_wrong_settings(wrong):
    with pytest.raises(InputError, match="whole number"):
        simulate(VENDOR, [1], **wrong)


@pytest.mark.parametrize(
    "name", ["steel-wide", "transship-3", "appoint-4", "transship-10", "newsvendor-1000"]
)
def test_shared_bases_give_the_costs_of_separate_solves(name):
    problem = Problem(**json.loads((CASES / f"{name}.json").read_text()))
    x, z = np.resize(problem.moments.typical * 1.3, len(problem.c_cost)), draw(problem, 300, 0).z
    separate = [each.total if each else np.nan for each in respond(problem, x, z[-25:])]
    assert total_costs(problem, x, z)[-25:] == approx(separate, rel=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("changes", "profit"),
    [
        ({"c_z_matrix": [[-0.01]]}, lambda z: 12 * np.minimum(90, z) - (7 + 0.01 * z) * 90),
        ({"d_z_matrix": [[0.1]]}, lambda z: (12 + 0.1 * z) * np.minimum(90, z) - 630),
        ({"A_z_terms": [[0, 0, 0, 0.002]]}, lambda z: 12 * np.minimum(90 * (1 - 0.002 * z), z) - 630),
        ({"y_integer": [True]}, lambda z: 12 * np.floor(np.minimum(90, z)) - 630),
    ],
)
def test_prices_yields_and_whole_numbers(changes, profit):
    z = draw(VENDOR, 40, 0).z
    assert total_costs(VENDOR.replace(**changes), [90], z) == approx(profit(z[:, 0]))


def test_shifts_that_are_rounded_up():
    shifts = {
        "D_matrix": 8 * np.eye(2),
        "A_matrix": np.eye(2),
        "D_sense": [">="] * 2,
        "y_integer": [True] * 2,
    }
    problem = Problem(c_cost=[1, 1], d_cost=[30, 50], mean=[40, 60], stdev_max=[15, 20], **shifts)
    z = np.r_[draw(problem, 2000, 0).z, [[46, 58]]]
    assert total_costs(problem, [30, 50], z) == approx(80 + np.ceil((z - [30, 50]).clip(0) / 8) @ [30, 50])


@pytest.mark.parametrize("seed", range(12))
def test_random_second_stages_in_odd_units_cost_what_separate_solves_give(seed):
    random = np.random.default_rng(seed)
    rows, later = random.integers(1, 6), random.integers(2, 8)
    row_units, y_units = 10.0 ** random.integers(-3, 4, (rows, 1)), 10.0 ** random.integers(-3, 4, later)
    is_whole = (random.random(later) < 0.3) & (seed % 4 == 0)
    y_units[is_whole] = 1
    least = random.integers(-9, 1, later)

    def entries(width):
        return random.integers(-3, 4, (rows, width)) * (random.random((rows, width)) < 0.5) * row_units

    problem = Problem(
        c_cost=[1], d_cost=random.integers(-5, 6, later) * y_units, A_matrix=entries(1), H_matrix=entries(2),
        D_matrix=entries(later) * y_units, D_sense=random.choice(["<=", ">=", "="], rows, p=[0.4, 0.4, 0.2]),
        y_min=least / y_units, y_max=(least + random.choice([0, 5, 20, 20], later)) / y_units,
        y_integer=is_whole, mean=[0, 1], stdev_max=[3, 5], maximise=bool(seed % 2),
    )  # fmt: skip
    z = draw(problem, 200, seed).z
    separate = [each.total if each else np.nan for each in respond(problem, [2], z[-20:])]
    assert total_costs(problem, [2], z)[-20:] == approx(separate, rel=1e-6, abs=1e-6, nan_ok=True)
