"""The one way to solve a program. HiGHS never sees a big M.

It takes 1e-6 for 0, so beside an M of 1e9 it can overlook a thousand units, and both its plan and its bound
may be wrong. Each M is therefore cut to a size that is derived, and we branch on those that stay big.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.solvers.program import Program, Scaling
from robust_core.solvers.scaled import Solution, joined, solve_scaled, split_at
from robust_core.solvers.switches import Switches, tightened

#: An M this many times the ordinary size of its row is too big for HiGHS.
_BIG = 1e4
#: The first plan is sought with each big M cut to this many times that size.
_GUESS = 300.0


def solve_program(program: Program, gap: float = 0.0, clock: Clock | None = None) -> Solution:
    """The outcome is never `failed`: that raises a `SolverError`."""
    clock = clock or Clock(math.inf)
    if not program.integer.any():
        return solve_scaled(program, gap, clock)
    program = tightened(program)
    switches = Switches(program)
    ordinary = _ordinary_sizes(switches, clock)
    is_big = switches.size > _BIG * ordinary
    if not is_big.any():
        found = solve_scaled(program, gap, clock)
        if found.values is None:
            return found
        # A row is judged by its size once the whole numbers are fixed.
        sizes = switches.sizes_beside(found.values)
        is_big = (switches.size > _BIG * sizes) & (
            switches.misses(found.values) > 1e-7 * (sizes + ordinary / _BIG)
        )
        if not is_big.any():
            return found
        ordinary = np.where(is_big, np.maximum(sizes, switches.size / _BIG**3), ordinary)
    guesses = np.where(is_big, _GUESS * ordinary, np.inf)
    first = solve_scaled(switches.cut_to(guesses), gap, clock.part(clock.remaining / 2))
    if first.outcome == "unbounded":
        return first
    needs = _needs_to_beat(switches, is_big, first.value, clock)
    if first.outcome == "optimal" and (needs <= guesses).all():
        return first
    best = replace(first, bound=-math.inf)
    return _branch(switches.cut_to(needs), ordinary, best, gap, clock.part())


def _ordinary_sizes(switches: Switches, clock: Clock) -> Floats:
    """How large each row's terms are beside its M, going by the solution with fractions allowed."""
    program, sizes = switches.program.relaxed(), np.ones(len(switches.program.cost))
    if not switches.size.any():
        return switches.size
    try:
        values = solve_scaled(program, 0.0, clock.part()).values
    except SolverError:
        values = None
    if values is not None:
        unit, whole = Scaling.of(program).columns, switches.program.integer
        is_used = np.abs(values) > 1e-9 * unit
        if (among := is_used & ~whole).any():
            # A column that is not in use is taken to be like the smaller ones that are, in either unit.
            scaled, stated = np.quantile(
                np.abs([values / unit, values])[:, among], 0.25, axis=1, method="lower"
            )
            sizes = np.minimum(scaled * unit, stated)
        sizes = np.where(whole, np.maximum(np.abs(values), 1.0), np.where(is_used, np.abs(values), sizes))
    return switches.sizes_beside(sizes)


def _without(program: Program, rows: Flags) -> Program:
    kept = np.flatnonzero(~rows)
    return replace(
        program, matrix=program.matrix[kept], row_min=program.row_min[kept], row_max=program.row_max[kept]
    )


def _needs_to_beat(switches: Switches, rows: Flags, value: float, clock: Clock) -> Floats:
    """The greatest need of each of these rows, over the solutions that cost no more than `value`."""
    free, needs = _without(switches.program, rows).relaxed(), np.full(len(rows), np.inf)
    free = replace(
        free,
        matrix=sparse.vstack([free.matrix, sparse.csr_array(free.cost[None])], format="csr"),
        row_min=np.r_[free.row_min, -np.inf],
        row_max=np.r_[free.row_max, value + 1e-6 * abs(value)],
    )
    clock = clock.part(clock.remaining / 2)
    for row in np.flatnonzero(rows).tolist():
        try:
            found = solve_scaled(replace(free, cost=-switches.rest[[row]].toarray()[0]), 0.0, clock)
        except SolverError:
            continue
        if found.outcome == "optimal":
            needs[row] = -found.bound - switches.side[row] + 1e-6 * (abs(found.bound) + found.precision)
        if clock.should_stop():
            break
    return needs


def _branch(program: Program, ordinary: Floats, best: Solution, gap: float, clock: Clock) -> Solution:
    """Solve without the rows that have a big M. If the solution breaks one, split on its switch.

    The result is no dearer than `best`, and its bound holds for this program's solutions that are cheaper.
    """
    switches = Switches(program := tightened(program))
    is_big = switches.size > _BIG * ordinary
    found = solve_scaled(_without(program, is_big), gap, clock)
    broken = is_big
    if found.values is not None:
        misses = np.where(is_big, switches.misses(found.values), 0.0) / np.where(is_big, ordinary, 1.0)
        broken = is_big & (misses > 1e-9) & (misses == misses.max(initial=0.0))
    if not broken.any() or found.outcome == "infeasible":
        return joined(best, [found])
    undecided = joined(best, [replace(found, outcome="stopped", values=None, value=math.inf)])
    if undecided.is_within(gap) or clock.should_stop():
        return replace(undecided, outcome="optimal" if undecided.is_within(gap) else "stopped")
    if not len(columns := switches.free_switches(broken)):
        return joined(best, [solve_scaled(program, gap, clock)])
    column, parts = int(columns[0]), []
    near = 0.0 if found.values is None else found.values[column]
    for part in split_at(program, column, float(np.clip(near, *(side[column] for side in program.columns)))):
        parts.append(_branch(part, ordinary, best, gap, clock))
        best = min(best, parts[-1], key=lambda solution: solution.value)
    return joined(replace(best, bound=found.bound), parts)
