from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from robust_core.solvers.checks import duality_gap, is_feasible
from robust_core.solvers.program import Program
from robust_core.solvers.solving import solve_program


def random_program(rng):
    """Small whole coefficients, on which any solver is right. It may be infeasible or unbounded."""
    height, width = rng.integers(1, 9, 2)
    matrix = rng.integers(-4, 5, (height, width)) * (rng.random((height, width)) < 0.6)
    levels = matrix @ rng.integers(0, 6, width)

    def slack(count, least):
        return np.where(rng.random(count) < 0.4, np.inf, rng.integers(least, 5, count))

    return Program(
        rng.integers(-5, 6, width).astype(float),
        sparse.csr_array(matrix.astype(float)),
        *(levels - slack(height, -1), levels + slack(height, 0)),
        *(np.where(rng.random(width) < 0.8, 0, -np.inf), 5 + slack(width, 0)),
        np.zeros(width, dtype=bool),
    )


def reference(program):
    def run(cost):
        rows = LinearConstraint(program.matrix, program.row_min, program.row_max)
        columns = Bounds(program.column_min, program.column_max)
        return milp(cost, constraints=rows, bounds=columns, integrality=program.integer)

    if not run(0 * program.cost).success:
        return "infeasible", None
    found = run(program.cost)
    return ("optimal", found.fun) if found.success else ("unbounded", None)


def in_other_units(program, rng, cost_unit):
    rows = 10.0 ** rng.uniform(-5, 5, len(program.row_min))
    columns = np.where(program.integer, 1, 10.0 ** rng.uniform(-5, 5, len(program.cost)))
    matrix = sparse.csr_array(program.matrix.toarray() * rows[:, None] * columns)
    changed = replace(program, cost=program.cost * columns * cost_unit, matrix=matrix)
    return changed.with_limits(*(side * np.r_[rows, 1 / columns] for side in program.limits))


@pytest.mark.parametrize("seed", [*range(150), 927])
def test_units_and_far_limits_change_nothing(seed):
    rng = np.random.default_rng(seed)
    program = random_program(rng)
    if seed % 3 == 0:
        whole = np.isfinite(program.column_min) & np.isfinite(program.column_max)
        program = replace(program, integer=whole, cost=program.cost + rng.random(len(whole)))
    outcome, value = reference(program)
    unit = 10.0 ** rng.integers(-8, 9)
    program = in_other_units(program, rng, unit)
    if outcome != "unbounded" and seed % 2:
        far = 10.0 ** rng.integers(10, 19)
        program = program.with_limits(*np.clip(program.limits, -far, far))
    found = solve_program(program)
    assert found.outcome == outcome
    if value is not None:
        assert found.value / unit == pytest.approx(value, abs=1e-5)
        assert found.gap == 0


def test_the_checks_refuse_a_wrong_answer():
    # min v subject to v >= 100
    sides = np.array([100.0]), np.array([np.inf]), np.zeros(1), np.array([np.inf])
    program = Program(np.ones(1), sparse.csr_array([[1.0]]), *sides, np.zeros(1, dtype=bool))
    assert is_feasible(program, np.array([100.0]))
    assert not is_feasible(program, np.array([99.999]))
    assert duality_gap(program, np.array([100.0]), np.ones(1)) == 0
    assert duality_gap(program, np.array([103.0]), np.ones(1)) == pytest.approx(3)
    assert duality_gap(program, np.array([103.0]), np.zeros(1)) >= 3
