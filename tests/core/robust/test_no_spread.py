"""Models that state a mean and a range, and no spread."""

import numpy as np
import pytest

from robust_core import Problem, solve
from tests.core import business, families


def without_spread(problem, least, most):
    return problem.replace(stdev_max=None, z_min=least * problem.mean, z_max=most * problem.mean)


@pytest.mark.parametrize(("seed", "most"), [(0, 1000), (7, 50), (8, 1000), (9, 50), (17, 50)])
def test_a_demand_that_may_nearly_always_be_nil_leaves_a_plan_of_nothing(seed, most):
    result = solve(without_spread(families.assemble(8, 12, seed), 0, most))
    assert (result.status, result.worst_case_cost, result.x) == ("optimal", 0, [0] * 8)


def test_a_small_value_that_the_bounds_tell_from_zero_is_kept():
    """Demand is 0, or 1,000 means once in 1,000 times. The 4 units earn their price only then."""
    seller = {"c_cost": [0], "x_max": [4], "d_cost": [-1], "D_matrix": [[1], [1]], "D_sense": ["<="] * 2}
    seller |= {"A_matrix": [[-1], [0]], "H_matrix": [[0], [1]], "mean": [1e4], "z_min": [0], "z_max": [1e7]}
    assert solve(Problem(**seller)).worst_case_cost == pytest.approx(-0.004, rel=1e-4)


@pytest.mark.parametrize("most", [9e4, 1e9, 1e12, np.inf])
@pytest.mark.parametrize("seed", [19, 52, 149, 1042])
def test_with_a_far_end_a_seller_can_count_on_the_least_demand_alone(seed, most):
    problem = without_spread(Problem(**business.airline(14, seed)), 0.5, most)
    certain = solve(problem.replace(z_scenarios=[problem.z_min]), "scenarios")
    result = solve(problem)
    assert result.status == "optimal"
    assert result.worst_case_cost == pytest.approx(certain.worst_case_cost, rel=2e-4)


@pytest.mark.parametrize("most", [9e4, 1e9, 1e12, np.inf])
def test_with_a_far_end_each_overrun_delays_all_that_follow(most):
    """Slots of the least length waste nothing, and longer ones do not help against rare, huge overruns."""
    problem = without_spread(families.appoint(6, 16), 0.5, most)
    delayed = np.cumsum(problem.d_cost[::-1])[::-1]
    result = solve(problem)
    assert result.status == "optimal"
    assert result.worst_case_cost == pytest.approx(delayed @ (problem.mean - problem.z_min), rel=2e-4)
