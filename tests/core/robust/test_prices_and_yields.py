import numpy as np
import pytest

from robust_core import InputError, Problem, evaluate, solve
from tests.core import families
from tests.core.random_models import random_model, with_more
from tests.core.reference import assert_proven, grid_worst_case
from tests.core.robust.test_sensitivity import slopes
from tests.core.scenario_models import newsvendor

RISK = {"risk_weight": 0.4, "risk_level": 0.8}


def with_a_yield(**changes):
    """Only a share of the order arrives."""
    moments = {"mean": [100, 0.8], "stdev_max": [20, 0.1], "z_min": [0, 0.4], "z_max": [200, 1]}
    rows = {"A_matrix": [[0], [0]], "H_matrix": [[0, 0], [1, 0]], "A_z_terms": [[0, 0, 1, -1]]}
    return newsvendor(z_names=["demand", "share"], **moments | rows | changes)


def with_a_price(**changes):
    """What is not in stock is bought at the day's price."""
    moments = {"mean": [100, 10], "stdev_max": [20, 3], "z_min": [0, 2], "z_max": [200, 25]}
    rows = {"A_matrix": [[1]], "D_matrix": [[1]], "D_sense": [">="], "H_matrix": [[1, 0]]}
    return Problem(**{"c_cost": [4], "d_cost": [0], "d_z_matrix": [[0, 1]]} | moments | rows | changes)


@pytest.mark.parametrize("model", [with_a_yield, with_a_price])
@pytest.mark.parametrize("changes", [{}, RISK, {"x_integer": [1]}])
def test_a_fine_grid_comes_up_to_the_guarantee(model, changes):
    problem = model(**changes)
    result = solve(problem)
    assert result.status == "optimal"
    assert_proven(problem, result, steps=0)
    points = np.stack(np.meshgrid(*np.linspace(problem.z_min, problem.z_max, 41).T), axis=-1).reshape(-1, 2)
    shortfall = result.worst_case_cost - grid_worst_case(problem, result.x, points)
    assert -1e-6 <= shortfall <= 5e-3 * abs(result.worst_case_cost)


def test_the_farmer_of_birge_and_louveaux():
    # Wheat, corn and beets; then bought and sold of the first two, and beets sold within and over the quota.
    problem = Problem(
        **{"c_cost": [150, 230, 260], "B_matrix": [[1, 1, 1]], "b_rhs": [500], "B_sense": ["<="]},
        **{"d_cost": [238, 210, -170, -150, -36, -10], "y_max": [None] * 4 + [6000, None]},
        D_matrix=[[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]],
        **{"A_matrix": np.zeros((3, 3)), "H_matrix": np.zeros((3, 3)), "h_offset": [200, 240, 0]},
        **{"D_sense": [">="] * 3, "A_z_terms": [[k, k, k, 1] for k in range(3)]},
        **{"z_min": [2, 2.4, 16], "z_max": [3, 3.6, 24]},
        z_scenarios=np.outer([0.8, 1, 1.2], [2.5, 3, 20]),
    )
    classical, robust = solve(problem, "scenarios"), solve(problem)
    assert (classical.worst_case_cost, classical.x) == (pytest.approx(-108390), pytest.approx([170, 80, 250]))
    assert (robust.worst_case_cost, robust.x) == (pytest.approx(-108250), pytest.approx([150, 100, 250]))
    assert robust.worst_case_cost - 1e-3 <= solve(problem, "ldr").worst_case_cost < 0


def test_a_linear_price_under_risk_has_its_closed_form():
    problem = with_a_price(stdev_max=[0, 3], z_min=[0, None], z_max=None, x_max=[0], **RISK)
    assert solve(problem).worst_case_cost == pytest.approx(100 * (10 + 0.4 * 3 * 2), rel=1e-4)


def test_a_return_that_is_endless_on_average_is_held_back_by_its_risk():
    rows = {"d_cost": [], "A_matrix": [], "D_matrix": [], "c_z_matrix": [[-1]], "H_matrix": np.zeros((0, 1))}
    problem = Problem(c_cost=[1], mean=[1.1], stdev_max=[0.5], **rows)
    assert solve(problem).status == "unbounded"
    assert solve(problem.replace(**RISK)).worst_case_cost == pytest.approx(0, abs=1e-6)


def test_separate_products_keep_separate_prices():
    plain = families.newsvendor(40)
    price, each = -plain.d_cost, np.eye(40)
    problem = plain.replace(
        **{"d_cost": 0 * price, "d_z_matrix": np.c_[0 * each, -each]},
        H_matrix=np.c_[plain.H_matrix.toarray(), np.zeros((80, 40))],
        **{"mean": np.r_[plain.mean, price], "stdev_max": np.r_[plain.stdev_max, 0.1 * price]},
        **{"z_min": np.zeros(80), "z_max": np.r_[plain.z_max, 2 * price]},
    )
    result = solve(problem)
    assert (result.status, len(result.worst_case_blocks)) == ("optimal", 40)
    assert result.worst_case_cost > solve(plain).worst_case_cost


@pytest.mark.parametrize("kind", ["yields", "prices"])
def test_random_models(kind):
    solved = 0
    for seed in range(24):
        problem = with_more(
            random_model(seed, most_z=2, **RISK if seed % 4 == 0 else {}), seed, **{kind: True}
        )
        result = solve(problem)
        assert result.status != "time_limit", seed
        if result.status == "optimal":
            solved += 1
            assert_proven(problem, result, steps=4)
    assert solved > 12


@pytest.mark.parametrize("model", [with_a_yield, with_a_price])
def test_rates_against_finite_differences(model):
    problem = model()
    found = solve(problem, gap=1e-7).sensitivity
    for key, name in (("mean", "mean"), ("spread", "stdev_max")):
        assert found[key] == pytest.approx(slopes(problem, [name], gap=1e-7), rel=1e-2), key


def test_a_yield_must_be_coped_with_at_its_worst():
    problem = with_a_yield(D_sense=["<=", "="])
    assert solve(problem).x == pytest.approx([200 / 0.4])
    assert (evaluate(problem, [499]).status, evaluate(problem, [499]).unmet_z) == ("infeasible", [[200, 0.4]])


def test_a_price_that_also_sets_the_demand_keeps_true_bounds():
    problem = with_a_price(H_matrix=[[1, -2]])
    result = solve(problem)
    assert_proven(problem, result, steps=0)
    assert grid_worst_case(problem, result.x, np.mgrid[0:201:10, 2:26].reshape(2, -1).T) <= result.upper_bound


def test_an_endless_price_on_an_endless_amount_is_refused_with_a_remedy():
    with pytest.raises(InputError, match="Give the price a z_min and a z_max"):
        solve(with_a_price(z_max=None))
    assert solve(with_a_price(z_max=[None, 1000])).status == "optimal"


def test_perfect_information_takes_prices():
    # With foresight all is bought now, unless the day's price is lower. It is at worst never lower.
    assert solve(with_a_price(), "paper").worst_case_cost == pytest.approx(400, rel=1e-4)


def shifts(**changes):
    """Whole extra shifts of eight hours cover what the staff cannot."""
    rows = {"A_matrix": [[8]], "D_matrix": [[8]], "D_sense": [">="], "y_integer": [1], "x_integer": [1]}
    moments = {"mean": [100], "stdev_max": [15], "z_min": [40], "z_max": [160]}
    return Problem(**{"c_cost": [200], "d_cost": [330]} | rows | moments | changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        RISK,
        {"y_max": [5]},
        {"D_matrix": [[8, -1]], "D_sense": ["="], "d_cost": [330, 2], "y_integer": [1, 0]},
    ],
)
def test_later_whole_numbers_get_a_true_guarantee(changes):
    problem = shifts(**changes)
    result = solve(problem)
    steps = np.arange(40, 160, 8.0)
    true = grid_worst_case(problem, result.x, np.r_[steps, steps + 0.01, 100, 160][:, None])
    relaxed = solve(problem.replace(y_integer=None)).worst_case_cost
    assert relaxed < true <= result.worst_case_cost <= relaxed + 346.1
    assert (result.status, result.stop_reason) == ("time_limit", "precision")
    assert result.lower_bound == pytest.approx(relaxed, rel=1e-4)


def test_later_whole_numbers_that_may_not_fit_are_refused():
    problem = shifts(D_sense=["="], y_names=["extra shifts"])
    with pytest.raises(InputError, match="extra shifts whole"):
        solve(problem)


def test_later_whole_numbers_are_exact_on_scenarios():
    demands = np.array([70.0, 99, 121])
    best = min(200 * x + 330 * np.ceil(np.maximum(demands / 8 - x, 0)).mean() for x in range(20))
    assert solve(shifts(z_scenarios=demands[:, None]), "scenarios").worst_case_cost == pytest.approx(best)


def test_a_solve_with_prices_and_whole_numbers_can_be_stopped_at_any_bound():
    problem, seen = with_a_price(x_integer=[1], **RISK), []
    exact = solve(problem, progress=seen.append).worst_case_cost
    for bounds in list(dict.fromkeys(now.bounds for now in seen))[:8]:
        lower, upper = solve(problem, progress=lambda now, wanted=bounds: now.bounds == wanted).bounds
        assert lower <= exact <= upper + 1e-4 * exact
