import numpy as np
import pytest

from robust_core import InputError, evaluate, solve
from robust_core.methods.door import answer
from robust_core.model.clock import Clock
from robust_core.robust.search import pool
from tests.core import families
from tests.core.random_models import random_model, with_more
from tests.core.reference import assert_proven, case, grid, grid_worst_case
from tests.core.robust.test_generation import generating
from tests.core.robust.test_prices_and_yields import RISK, with_a_price, with_a_yield
from tests.core.robust.test_sensitivity import slopes


def with_total(problem, share=1.0):
    """The total spreads as that of independent quantities would, times `share`."""
    limit = share * np.linalg.norm(problem.stdev_max)
    return problem.replace(group_matrix=np.ones((1, len(problem.z_names))), group_stdev_max=[limit])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("transship-3-total", 2394.925),
        ("transship-3-uncorrelated", 2391.515),
        ("transship-3-mixed", 2448.079),
        ("assemble-2x3-correlated", -617.1664),
        ("appoint-4-uncorrelated", 59.5915),
    ],
)
def test_values_from_every_vertex_and_one_matrix_inequality_each(name, value):
    problem = case(f"dependence/{name}")
    result = solve(problem)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(value, rel=1e-6))
    assert_proven(problem, result, steps=5)


@pytest.mark.parametrize("stdev", [12.0, 0.0])
def test_a_pooled_stock_follows_scarf_on_the_total(stdev):
    rows = {"H_matrix": [[0, 0, 0], [1, 1, 1]], "mean": [30, 40, 50], "stdev_max": [9, 9, 9], "z_min": None}
    problem = case("newsvendor-1", c_cost=[4], d_cost=[-10], y_min=["-inf"], z_max=None, **rows)
    result = solve(problem.replace(group_matrix=[[1, 1, 1]], group_stdev_max=[stdev]))
    assert (result.status, result.worst_case_cost) == (
        "optimal",
        pytest.approx(-720 + stdev * 24**0.5, rel=1e-5),
    )


@pytest.mark.parametrize("correlation", [1, -0.5])
def test_a_correlation_at_its_limit(correlation):
    problem = case("transship-3", correlation=correlation)
    result = solve(problem)
    assert result.status == "optimal"
    assert_proven(problem, result, steps=0)
    nearly = solve(problem.replace(correlation=correlation * (1 - 1e-6)))
    assert result.worst_case_cost == pytest.approx(nearly.worst_case_cost, rel=1e-3)


def test_only_values_that_can_occur_must_be_coped_with():
    stores = case("transship-3")
    problem = with_total(stores.replace(y_max=np.where(stores.d_cost == 30, 0, np.inf)), share=0)
    assert sum(solve(problem).x) == pytest.approx(problem.mean.sum())


@pytest.mark.parametrize(
    "problem",
    [
        with_total(case("transship-3", **RISK)),
        with_total(case("assemble-2x3", x_integer=[1, 1])),
        with_total(families.newsvendor(3).replace(z_max=[200] * 3), 0.5),
        case("transship-3", correlation=0.2, mean=None, mean_min=[90, 60, 25], mean_max=[110, 80, 30]),
        with_a_yield(correlation=0.5),
        with_a_price(correlation=0),
        with_a_price(correlation=-0.6, **RISK),
    ],
)
def test_with_every_other_feature(problem):
    result = solve(problem)
    assert result.status == "optimal" or problem.d_z_matrix.nnz
    assert_proven(problem, result, steps=0)
    assert grid_worst_case(problem, result.x, grid(problem, 7)) <= result.upper_bound + 1e-4
    assert result.worst_case_cost <= solve(problem.for_any_dependence()).worst_case_cost
    assert evaluate(problem, result.x).lower_bound <= result.upper_bound + 1e-4


def test_random_models():
    solved = 0
    for seed in range(40):
        try:
            problem = with_more(random_model(seed, **RISK if seed % 5 == 0 else {}), seed, dependence=True)
        except InputError:
            continue
        result = solve(problem)
        if result.status == "optimal":
            solved += 1
            assert_proven(problem, result, steps=4)
    assert solved > 14


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize("limit", [with_total, lambda problem: problem.replace(correlation=0.2)])
@pytest.mark.parametrize("problem", [case("transship-3"), families.transport(2, 3), case("assemble-2x3")])
def test_a_walk_a_rule_and_boxes_enclose_the_exact_value(problem, limit, is_listed, monkeypatch):
    exact, seen = solve(limit(problem)).worst_case_cost, []
    if not is_listed:
        monkeypatch.setattr(pool, "walk_generators", lambda *_: None)
    result = answer(generating, limit(problem), 1e-3 if is_listed else 2e-2, Clock(100, seen.append))
    assert result.status == "optimal"
    for lower, upper in (bounds.bounds for bounds in (*seen, result)):
        assert lower - 1e-6 * abs(exact) <= exact <= upper + 1e-6 * abs(exact)


@pytest.mark.parametrize("problem", [with_total(case("transship-3")), case("transship-3", correlation=0.3)])
def test_rates_against_finite_differences(problem):
    found = solve(problem).sensitivity
    for key, name in (("mean", "mean"), ("spread", "stdev_max")):
        assert found[key] == pytest.approx(slopes(problem, [name]), rel=3e-3, abs=1e-3), key
