"""The few limits that make a program infeasible, and the few columns that make it unbounded."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Matrix
from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.solvers.program import Program, Scaling
from robust_core.solvers.solving import solve_program

#: A multiplier below this share of the largest is rounding noise.
_NOISE = 1e-11


@dataclass(frozen=True)
class Conflict:
    """Limits that cannot all hold. `least` and `greatest` are indexed as `Program.limits`."""

    least: Flags
    greatest: Flags
    whole: Flags


def is_infeasible(program: Program, clock: Clock) -> bool:
    """False also where that cannot be proven in time."""
    if clock.should_stop():
        return False
    try:
        found = solve_program(replace(program, cost=0 * program.cost), clock=clock)
    except SolverError:
        return False
    return found.outcome == "infeasible"


def find_conflict(program: Program, clock: Clock) -> Conflict | None:
    """A conflict from which no limit can be dropped, if there is time; None where none is proven."""
    least, greatest = program.limits
    for place in np.flatnonzero(least > greatest)[:1]:
        crossed = np.arange(len(least)) == place
        return Conflict(crossed, crossed, np.zeros_like(program.integer))
    scaled = Scaling.of(program).apply(program)
    near = scaled.without_far_limits()
    for candidate in (near,) if near is scaled else (near, scaled):
        conflict = _linear_conflict(candidate, clock)
        if conflict and is_infeasible(_only(program, conflict), clock):
            return conflict
    return _filtered(program, clock) if is_infeasible(program, clock) else None


def find_direction(program: Program, clock: Clock) -> Floats | None:
    """The signs of a direction that lowers the cost without end, and moves few columns."""
    cone = program.relaxed().with_limits(*(np.where(np.isfinite(side), 0.0, side) for side in program.limits))
    cone = Scaling.of(cone).apply(cone)
    moves = _signed(np.isinf(cone.column_max), np.isinf(cone.column_min))
    matrix = sparse.vstack([cone.matrix, sparse.csr_array(cone.cost[None, :])]) @ moves
    amounts = _sparsest(matrix, np.r_[cone.row_min, -1.0], np.r_[cone.row_max, -1.0], clock)
    return None if amounts is None else np.sign(moves @ amounts)


def _signed(plus: Flags, minus: Flags) -> Matrix:
    """The unit columns at `plus`, then their negatives at `minus`."""
    units = sparse.eye_array(len(plus), format="csc")
    return sparse.hstack([units[:, np.flatnonzero(plus)], -units[:, np.flatnonzero(minus)]], format="csr")


def _sparsest(matrix: Matrix, least: Floats, greatest: Floats, clock: Clock) -> Floats | None:
    """A vertex of least total among the v >= 0 that meet the rows: no part of its support would do."""
    if clock.should_stop():
        return None
    width = matrix.shape[1]
    columns = np.zeros(width), np.full(width, np.inf), np.zeros(width, dtype=bool)
    program = Program(np.ones(width), sparse.csr_array(matrix), least, greatest, *columns)
    try:
        values = solve_program(program, clock=clock).values
    except SolverError:
        return None
    return None if values is None else np.where(values > _NOISE * values.max(initial=0.0), values, 0.0)


def _linear_conflict(program: Program, clock: Clock) -> Conflict | None:
    """Multipliers that add limits up to 0 >= 1. At a vertex, those that are used are irreducible."""
    least, greatest = program.limits
    lower, upper = np.isfinite(least), np.isfinite(greatest)
    normals = sparse.hstack([program.matrix.T, sparse.eye_array(len(program.cost))]) @ _signed(lower, upper)
    matrix = sparse.vstack([normals, sparse.csr_array(np.r_[least[lower], -greatest[upper]][None, :])])
    sides = np.r_[np.zeros_like(program.cost), 1.0]
    multipliers = _sparsest(matrix, sides, sides, clock)
    if multipliers is None:
        return None
    used = np.r_[lower, upper]
    used[used] = multipliers > 0
    return Conflict(used[: len(least)], used[len(least) :], np.zeros_like(program.integer))


def _only(program: Program, conflict: Conflict) -> Program:
    least, greatest = program.limits
    limits = np.where(conflict.least, least, -np.inf), np.where(conflict.greatest, greatest, np.inf)
    return replace(program.with_limits(*limits), integer=conflict.whole)


def _filtered(program: Program, clock: Clock) -> Conflict:
    """Drop limits, many at a time and then fewer, for as long as the rest stay infeasible."""
    least, greatest = program.limits
    height, count = len(program.row_min), len(least)
    # A row goes or stays with both its sides; a column's two bounds and its wholeness go singly.
    stated = np.isfinite(least), np.isfinite(greatest)
    kept = np.r_[(stated[0] | stated[1])[:height], stated[0][height:], stated[1][height:], program.integer]

    def conflict(kept: Flags) -> Conflict:
        rows, lower, upper, whole = np.split(kept, [height, count, 2 * count - height])
        return Conflict(np.r_[rows, lower] & stated[0], np.r_[rows, upper] & stated[1], whole)

    groups = [np.flatnonzero(kept)]
    while groups and not clock.should_stop():
        group = groups.pop()
        trial = kept.copy()
        trial[group] = False
        # Without its bounds, a search over whole numbers may never end.
        if is_infeasible(_only(program, conflict(trial)), clock.part(clock.remaining / 8)):
            kept = trial
        elif len(group) > 1:
            groups += np.array_split(group, 2)[::-1]
    return conflict(kept)
