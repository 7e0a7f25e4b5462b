import itertools

import numpy as np
import pytest

from robust_core import Problem, solve
from tests.core import families
from tests.core.random_models import random_model
from tests.core.reference import as_costs, assert_proven, case


def brute_force(problem, choices):
    """The least cost over every choice of the first decisions; minus infinity if one is unbounded."""
    costs = []
    for whole in itertools.product(*choices):
        least, greatest = (np.r_[whole, bound[len(whole) :]] for bound in (problem.x_min, problem.x_max))
        result = solve(problem.replace(x_integer=None, x_min=least, x_max=greatest))
        costs.append(-np.inf if result.status == "unbounded" else as_costs(problem, result)[1])
    return min(costs)


@pytest.mark.parametrize("seed", range(16))
def test_random_models_against_brute_force(seed):
    problem = random_model(seed, **({"risk_weight": 0.5, "risk_level": 0.8} if seed % 4 == 0 else {}))
    whole = np.arange(len(problem.c_cost)) < 2
    problem = problem.replace(
        x_integer=whole, x_min=np.where(whole, 0, problem.x_min), x_max=np.where(whole, 2, problem.x_max)
    )
    best, result = brute_force(problem, [range(3)] * whole.sum()), solve(problem)
    assert result.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(best, "optimal")
    if result.status == "optimal":
        lower, upper = as_costs(problem, result)
        assert lower - 1e-6 * (1 + abs(best)) <= best <= upper + 1e-6 * (1 + abs(best))
        assert set(np.array(result.x)[whole]) <= {0, 1, 2}
        assert_proven(problem, result, steps=3)


def test_sites_against_brute_force():
    problem = families.transport(4, 3, sites=True)
    assert solve(problem).worst_case_cost == pytest.approx(brute_force(problem, [(0, 1)] * 4), rel=1e-4)


def test_ten_sites_serving_twenty_markets():
    problem = families.transport(10, 20, sites=True)
    result = solve(problem, gap=0.01, time_limit=600)
    assert (result.status, set(result.x)) == ("optimal", {0, 1})
    assert result.lower_bound >= solve(problem.replace(x_integer=None), gap=0.01).lower_bound
    assert_proven(problem, result, steps=0)


def test_rounding_would_break_the_plan():
    # The best fractional plan is 31.5, the most steel that the least hours can use.
    result = solve(case("steel-known-mean", x_integer=[True]))
    assert (result.status, result.x) == ("optimal", [31])


def test_no_whole_number_fits():
    result = solve(case("newsvendor-1", x_integer=[1], x_min=[2.2], x_max=[2.8], x_names=["trucks"]))
    assert result.status == "infeasible"
    assert "trucks is whole" in result.message


def test_a_set_up_charge_beside_a_limit_of_a_trillion_follows_scarf():
    problem = Problem(
        **{"c_cost": [-4, 150], "d_cost": [10], "x_max": [1e12, 1], "x_integer": [0, 1]},
        **{"A_matrix": [[-1, 0]], "D_matrix": [[1]], "H_matrix": [[-1]], "D_sense": [">="]},
        **{"B_matrix": [[-1, 1e12]], "b_rhs": [0], "B_sense": [">="]},
        **{"mean": [100], "stdev_max": [20], "z_min": [0]},
    )
    result = solve(problem)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(150 - 400 + 20 * 24**0.5))
