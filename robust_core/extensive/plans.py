"""The analyst's plan, with the decisions that a reader added to it."""

import numpy as np
from numpy.typing import ArrayLike

from robust_core.extensive.programs import PLAN_TOLERANCE
from robust_core.model.arrays import Floats
from robust_core.model.problem import Problem
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import Program
from robust_core.solvers.solving import solve_program


def whole_plan(problem: Problem, plan: ArrayLike) -> Floats:
    """The added decisions take their cheapest values, or 0 where the first stage allows them none."""
    count, own = len(problem.c_cost), np.asarray(plan, dtype=float)[: problem.places.own_x]
    if len(own) == count:
        return own
    rest = slice(len(own), None)
    rows = np.flatnonzero(np.diff(problem.B_matrix[:, rest].indptr))
    given, added = problem.B_matrix[rows, : len(own)], problem.B_matrix[rows, rest]
    least, greatest = row_bounds(problem.B_sense[rows], problem.b_rhs[rows] - given @ own)
    cost = problem.sign * (problem.c_cost + problem.c_z_matrix @ problem.moments.typical)[rest]
    columns = problem.x_min[rest], problem.x_max[rest], problem.x_integer[rest]
    for room in (0.0, PLAN_TOLERANCE / 2 * (abs(given) @ np.abs(own))):
        found = solve_program(Program(cost, added, least - room, greatest + room, *columns))
        if found.values is not None:
            return np.r_[own, found.values]
    return np.r_[own, np.zeros(count - len(own))]
