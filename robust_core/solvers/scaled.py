"""A program scaled and solved on HiGHS, whose word is checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.model.result import relative_gap
from robust_core.solvers.checks import duality_gap, is_feasible, precision
from robust_core.solvers.linear import LinearProgram, Outcome
from robust_core.solvers.program import Program, Scaling

TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
#: HiGHS options, in the order tried. Presolve can lose digits, and tight tolerances can be out of reach.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    TIGHT,
    {"presolve": "off"},
    {"solver": "ipm", "primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-10},
)
#: Allowed past the time limit, to verify the best whole numbers found.
_GRACE_SECONDS = 0.5
_NODES_TO_REFUTE = 50
#: In units of the least cost, how far HiGHS's tolerances leave its bound below an optimum of 0.
_BOUND_NOISE = 1e-6
#: A linear program with fewer entries ends before anyone could cancel it.
_INTERRUPTED_FROM = 5000


@dataclass(frozen=True)
class Solution:
    """`values` are feasible and cost `value`; nothing costs less than `bound`."""

    outcome: Outcome
    values: Floats | None = None
    value: float = math.inf
    bound: float = -math.inf
    precision: float = 0.0

    @property
    def gap(self) -> float | None:
        return relative_gap(self.bound, self.value, self.precision)

    def is_within(self, gap: float) -> bool:
        return self.gap is not None and self.gap <= gap


_INFEASIBLE = Solution("infeasible", bound=math.inf)


def solve_scaled(program: Program, gap: float, clock: Clock) -> Solution:
    """The outcome is never `failed`: that raises a `SolverError`."""
    scaling = Scaling.of(program)
    found = _solve_in(program, scaling, gap, clock)
    if found.values is not None and (finer := scaling.finer(program, found.values)):
        again = _solve_in(program, finer, gap, clock)
        # The first bound was blind to the small costs, so only its plan is kept.
        if again.outcome == "stopped" and again.values is None:
            found = replace(found, outcome="stopped", bound=-math.inf)
        else:
            found = again
    if found.outcome == "failed":
        raise SolverError(
            "HiGHS lost too many digits on this model. Look for numbers of very different sizes, such as "
            "a huge capacity beside a yes/no decision, and bring them closer."
        )
    return found


def _solve_in(program: Program, scaling: Scaling, gap: float, clock: Clock) -> Solution:
    """In the program's own units."""
    unit, scaled = scaling.cost, scaling.apply(program)
    search = _Search(gap, clock.part(shown=lambda lower, upper: (lower * unit, upper * unit)))
    near = scaled.without_far_limits()
    found = search.solve(near)
    far_limits_matter = found.outcome == "unbounded" or not (
        found.values is None or is_feasible(scaled, found.values)
    )
    if near is not scaled and far_limits_matter:
        found = search.solve(scaled)
    values = found.values
    if values is not None:
        values = np.clip(values * scaling.columns, program.column_min, program.column_max) + 0.0
    return Solution(found.outcome, values, found.value * unit, found.bound * unit, found.precision * unit)


def verified(program: Program, solver: LinearProgram) -> Solution | None:
    """The solver's optimum of a scaled linear program, if its primal and dual values bear it out."""
    values = solver.solution
    error, allowed = duality_gap(program, values, solver.row_duals), precision(program, values)
    if error > allowed or not is_feasible(program, values):
        return None
    value = float(program.cost @ values)
    return Solution("optimal", values, value, value, allowed)


@dataclass(frozen=True)
class _Search:
    gap: float
    clock: Clock
    #: The cost of the best solution outside the part that is being searched.
    to_beat: float = math.inf

    def solve(self, program: Program) -> Solution:
        if (program.limits[0] > program.limits[1]).any():
            return _INFEASIBLE
        return self._mixed(program) if program.integer.any() else self._linear(program)

    def _run(self, solver: LinearProgram) -> Outcome:
        clock, highs = self.clock, solver.highs

        def on_node(event: Any) -> None:
            clock.report(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)
            event.interrupt(clock.should_stop())

        highs.cbMipInterrupt.subscribe(on_node)
        if not solver.is_mixed and highs.getNumNz() > _INTERRUPTED_FROM:
            for step in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
                step.subscribe(lambda event: event.interrupt(clock.should_stop()))
        return solver.solve(clock.remaining)

    def _linear(self, program: Program) -> Solution:
        """An optimum stands once it is verified; infeasible or unbounded, once two attempts agree."""
        verdicts = []
        for options in _ATTEMPTS:
            solver = program.load(**options)
            outcome = self._run(solver)
            if outcome == "optimal" and (solution := verified(program, solver)):
                return solution
            if outcome == "stopped" or (outcome in verdicts and outcome != "optimal"):
                return _INFEASIBLE if outcome == "infeasible" else Solution(outcome)
            verdicts.append(outcome)
        return Solution("failed")

    def _mixed(self, program: Program) -> Solution:
        gaps = {"mip_rel_gap": self.gap * 0.99, "mip_abs_gap": 0.0}
        solver = program.load(**gaps)
        outcome = self._run(solver)
        if outcome not in ("optimal", "stopped"):
            # The verdict stands unless a short search without presolve refutes it.
            solver = program.load(**gaps, presolve="off", mip_max_nodes=_NODES_TO_REFUTE)
            second = self._run(solver)
            if second != "optimal" and (outcome == "unbounded" or not solver.has_solution):
                return _INFEASIBLE if outcome == "infeasible" else Solution(outcome)
            outcome = second
        if not solver.has_solution:
            return Solution("stopped", bound=solver.bound)
        values = solver.solution
        whole = np.where(program.integer, np.round(values), values)
        best = self._completed(program, whole)
        best = replace(
            best,
            outcome=outcome,
            bound=min(solver.bound, best.value),
            precision=best.precision + _BOUND_NOISE,
        )
        if outcome == "optimal" and best.values is not None:
            best = self._second_opinion(program, best, solver)
        if outcome != "optimal" or replace(best, value=min(best.value, self.to_beat)).is_within(self.gap):
            return best
        # Times a large coefficient, a number that HiGHS took for whole let something through.
        leaks = np.abs(values - whole) * abs(program.matrix).sum(axis=0)
        if not leaks.any():
            return best if best.values is not None else Solution("failed")
        return self._branch(program, int(leaks.argmax()), values, best)

    def _second_opinion(self, program: Program, best: Solution, first: LinearProgram) -> Solution:
        """HiGHS's bound cannot be verified, so a short search by another route tries to refute it.

        A solution below the bound does. The lower of the two searches' bounds then stands.
        """
        solver = program.load(
            presolve="off",
            random_seed=1,
            mip_max_nodes=_NODES_TO_REFUTE,
            mip_rel_gap=self.gap * 0.99,
            mip_abs_gap=0.0,
            objective_bound=best.bound - best.precision,
        )
        solver.solve(min(self.clock.remaining, _GRACE_SECONDS + first.highs.getRunTime()))
        if not solver.has_solution or solver.value >= best.bound - best.precision:
            return best
        other = self._completed(
            program, np.where(program.integer, np.round(solver.solution), solver.solution)
        )
        if other.value >= best.bound - best.precision - other.precision:
            return best
        return replace(other, outcome="optimal", bound=min(solver.bound, other.value))

    def _completed(self, program: Program, whole: Floats) -> Solution:
        """The best solution that has these whole numbers exactly."""
        fixed = replace(
            program.relaxed(),
            column_min=np.where(program.integer, whole, program.column_min),
            column_max=np.where(program.integer, whole, program.column_max),
        )
        found = _Search(0.0, Clock(max(self.clock.remaining, _GRACE_SECONDS))).solve(fixed)
        if found.values is not None:
            return replace(found, values=np.where(program.integer, whole, found.values))
        if is_feasible(program, whole):
            return Solution(
                "stopped", whole, float(program.cost @ whole), precision=precision(program, whole)
            )
        return found

    def _branch(self, program: Program, column: int, values: Floats, best: Solution) -> Solution:
        """Split into the column's nearest whole number, which presolve then holds exactly, and the rest."""
        parts: list[Solution] = []
        for part in split_at(program, column, values[column]):
            to_beat = min(self.to_beat, *(other.value for other in (best, *parts)))
            # A part's running bounds are not the whole program's.
            parts.append(_Search(self.gap, self.clock.part(), to_beat).solve(part))
        return joined(best, parts)


def split_at(program: Program, column: int, value: float) -> Iterator[Program]:
    """The program with a column held at the nearest whole number, below it, and above it."""
    nearest = np.round(value)
    for low, high in ((nearest, nearest), (-math.inf, nearest - 1), (nearest + 1, math.inf)):
        least, greatest = program.column_min.copy(), program.column_max.copy()
        least[column], greatest[column] = max(least[column], low), min(greatest[column], high)
        if least[column] <= greatest[column]:
            yield replace(program, column_min=least, column_max=greatest)


def joined(best: Solution, parts: list[Solution]) -> Solution:
    """The answer for the whole from those of its parts, and a solution and bound that were known before."""
    cheapest = min([best, *parts], key=lambda part: part.value)
    outcomes = {part.outcome for part in parts} - {"infeasible"}
    if not outcomes and cheapest.values is None:
        return _INFEASIBLE
    bound = min(max(best.bound, min((part.bound for part in parts), default=math.inf)), cheapest.value)
    order: tuple[Outcome, ...] = ("unbounded", "failed", "stopped", "optimal")
    return replace(cheapest, outcome=min(outcomes | {order[-1]}, key=order.index), bound=bound)
