"""Bounds on the marked cells, for the size of each switch. All are derived, and none is guessed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from robust2s.inputs.marked.linearising.atoms import Stage, Variable
from robust2s.inputs.marked.linearising.forms import tidy
from robust_core import Problem
from robust_core.extensive.programs import extensive_program
from robust_core.model.arrays import Flags, Floats
from robust_core.solvers.linear import row_bounds

_ROUNDS = 8
#: Room for a solver's tolerance, as a share of the figure.
_SLACK = 1e-6


def marked_variables(problem: Problem) -> list[Variable]:
    """Each x, y and z, within the bounds that the rows imply."""
    records = [each for each in (problem.z_history, problem.z_scenarios) if each is not None]
    # Records are planned on as they stand, even outside the stated range.
    seen = np.vstack([problem.z_min, problem.z_max, *records])
    least = np.r_[problem.x_min, problem.y_min, np.fmin.reduce(seen)]
    greatest = np.r_[problem.x_max, problem.y_max, np.fmax.reduce(seen)]
    counts = len(problem.c_cost), len(problem.d_cost), len(problem.z_min)
    whole = np.r_[problem.x_integer, problem.y_integer, np.zeros(counts[2], dtype=bool)]
    tighter = _implied(problem, least, greatest, whole)
    if (tighter[0] <= tighter[1]).all():
        least, greatest = tighter
    stages = np.repeat([Stage.NOW, Stage.LATER, Stage.UNCERTAIN], counts).tolist()
    return [
        Variable("column", stage, tidy(low), tidy(high), is_whole)
        for stage, low, high, is_whole in zip(stages, least, greatest, whole.tolist(), strict=True)
    ]


def _implied(problem: Problem, least: Floats, greatest: Floats, whole: Flags) -> tuple[Floats, Floats]:
    first = sparse.hstack(
        [problem.B_matrix, sparse.csr_array((len(problem.b_rhs), len(least) - len(problem.c_cost)))]
    )
    rows = sparse.vstack([first, sparse.hstack([problem.A_matrix, problem.D_matrix, -problem.H_matrix])])
    floors, ceilings = row_bounds(
        np.r_[problem.B_sense, problem.D_sense], np.r_[problem.b_rhs, problem.h_offset]
    )
    sides = np.r_[ceilings, -floors]
    entries = sparse.csr_array(sparse.vstack([rows, -rows]))[np.flatnonzero(np.isfinite(sides))].tocoo()
    row, column, weight, sides = entries.row, entries.col, entries.data, sides[np.isfinite(sides)]
    is_decided = column < len(least) - len(problem.z_min)
    least, greatest = least.copy(), greatest.copy()
    for _ in range(_ROUNDS):
        smallest = weight * np.where(weight > 0, least[column], greatest[column])
        is_endless = np.isinf(smallest)
        smallest[is_endless] = 0.0
        others = np.bincount(row, smallest, len(sides))[row] - smallest
        is_known = is_decided & (np.bincount(row, is_endless, len(sides))[row] == is_endless)
        limit = (sides[row] - others) / weight
        np.minimum.at(greatest, column[is_known & (weight > 0)], limit[is_known & (weight > 0)])
        np.maximum.at(least, column[is_known & (weight < 0)], limit[is_known & (weight < 0)])
        least[whole], greatest[whole] = np.ceil(least[whole] - _SLACK), np.floor(greatest[whole] + _SLACK)
    return least, greatest


def reach(relaxed: Problem, columns: Sequence[int], guarantee: float | None) -> tuple[Floats, Floats]:
    """The least and greatest of some x, over all plans that could be feasible and match the guarantee.

    A z that is always typical is an allowed distribution, so no plan's worst case beats its cost there.
    """
    program = extensive_program(relaxed, relaxed.moments.typical[None, :], np.ones(1)).relaxed()
    if guarantee is not None:
        program = replace(
            program,
            matrix=sparse.csr_array(sparse.vstack([program.matrix, sparse.csr_array(program.cost[None, :])])),
            row_min=np.r_[program.row_min, -math.inf],
            row_max=np.r_[program.row_max, relaxed.sign * guarantee + _SLACK * (1 + abs(guarantee))],
        )
    solver = program.load()
    least, greatest = relaxed.x_min.copy(), relaxed.x_max.copy()
    for sign, ends in ((1.0, least), (-1.0, greatest)):
        for column in (column for column in columns if math.isinf(ends[column])):
            solver.set_cost(sign * (np.arange(len(program.cost)) == column))
            outcome = solver.solve()
            if outcome == "optimal":
                ends[column] = sign * (solver.value - _SLACK * (1 + abs(solver.value)))
            elif outcome == "infeasible" and guarantee is None:
                # No bound can do harm, and the solver will explain the conflict.
                ends[column] = -sign * trial_size(relaxed)
    return least, greatest


def trial_size(problem: Problem) -> float:
    """Far beyond the model's own figures. It only serves to find some plan, and proves nothing."""
    figures = np.abs(np.r_[problem.b_rhs, problem.h_offset, problem.x_min, problem.moments.typical, 1.0])
    return 100 * float(figures[np.isfinite(figures)].max())


def roomy(bound: float, side: float) -> float:
    """A power of ten well beyond the bound, so that a plan or a mean near today's can still be tried."""
    return side * 10.0 ** math.ceil(math.log10(max(5 * side * bound, 1.0))) if math.isfinite(bound) else bound
