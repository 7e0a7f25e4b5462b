import numpy as np
import pytest
from scipy.optimize import linprog

from robust_core.solvers.lockstep import solve_in_lockstep


@pytest.mark.parametrize("seed", range(12))
def test_each_program_has_the_value_that_highs_finds(seed):
    """Small whole numbers make ties common, and some programs infeasible."""
    rng, height, count = np.random.default_rng(seed), 2 + seed, 25
    matrix = np.c_[np.eye(height), rng.choice([0, 0, 1, -1, 2], (height, 3 * height))]
    costs, caps = rng.integers(-3, 6, (count, 4 * height)), rng.choice([0, 1, 4, 1e5], (count, 4 * height))
    sides, starts = rng.integers(-9, 9, (count, height)), np.arange(height)[None]
    found = solve_in_lockstep(matrix, 1.0 * costs, 1.0 * sides, caps, starts, np.zeros(count, dtype=int))
    for cost, side, cap, values in zip(costs, sides, caps, found.values, strict=True):
        known = linprog(cost, A_eq=matrix, b_eq=side, bounds=np.c_[0 * cap, cap])
        assert np.isnan(values).any() != known.success
        if known.success:
            assert cost @ values == pytest.approx(known.fun, rel=1e-9, abs=1e-7)
            assert matrix @ values == pytest.approx(side, abs=1e-7)


def test_a_singular_start_solves_nothing():
    ones = np.ones((1, 2))
    found = solve_in_lockstep(np.ones((2, 2)), ones, ones, ones, np.array([[0, 1]]), np.array([0]))
    assert np.isnan(found.values).all()
