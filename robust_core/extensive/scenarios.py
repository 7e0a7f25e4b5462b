"""The classical stochastic program: the best plan for one known distribution."""

import math
from dataclasses import replace

import numpy as np

from robust_core.extensive.diagnosis import explain_infeasible, explain_unbounded
from robust_core.extensive.head_start import head_start
from robust_core.extensive.programs import risk_program
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import Result, bound_fields
from robust_core.solvers.scaled import Solution
from robust_core.solvers.solving import solve_program

_METHOD = "scenarios"
#: Entries of the one linear program, which then takes some gigabytes.
_MOST_ENTRIES = 20_000_000
#: A program with more entries may not be solved in time, so a sample of its points is solved first.
_QUICK_ENTRIES = 200_000
_POINTS_PER_SAMPLE = 10


def solve_scenarios(problem: Problem, gap: float, clock: Clock) -> Result:
    """Solve on `z_scenarios`, or else on the rows of `z_history` that have no gap."""
    name, points, weights = stated_distribution(problem)
    points, copies = np.unique(points, axis=0, return_inverse=True)
    each = problem.A_matrix.nnz + problem.D_matrix.nnz + sum(problem.D_matrix.shape)
    if len(points) > 1 and len(points) * each > _MOST_ENTRIES:
        most = max(_MOST_ENTRIES // each, 1)
        message = f"{name} has {len(points):,} distinct rows, and this model has room for {most:,}"
        raise InputError(Fault(name, f"{message}: use a sample of them, or the robust method."))
    return solve_on(problem, points, np.bincount(copies.ravel(), weights).astype(float), gap, clock)


def solve_on(problem: Problem, points: Floats, weights: Floats, gap: float, clock: Clock) -> Result:
    """The plan must meet every point, even one of weight 0."""
    found = _solution(problem, points, weights, gap, clock)
    if found.outcome == "infeasible":
        message, unmet = explain_infeasible(problem, points, clock.remaining)
        return Result(status="infeasible", method=_METHOD, unmet_z=unmet.tolist() or None, message=message)
    if found.outcome == "unbounded":
        return Result(status="unbounded", method=_METHOD, message=explain_unbounded(problem, clock.remaining))
    return Result(
        status="optimal" if found.is_within(gap) else "time_limit",
        method=_METHOD,
        x=None if found.values is None else found.values[: len(problem.c_cost)].tolist(),
        **bound_fields(found.bound, found.value),
        gap=found.gap,
        message="Fewer scenarios would be quicker." if found.values is None and len(points) > 1 else "",
    )


def _solution(problem: Problem, points: Floats, weights: Floats, gap: float, clock: Clock) -> Solution:
    program, early = risk_program(problem, points, weights), Solution("stopped")
    if program.matrix.nnz > _QUICK_ENTRIES and len(points) >= _POINTS_PER_SAMPLE:
        few = math.ceil(len(points) * min(1 / _POINTS_PER_SAMPLE, _QUICK_ENTRIES / 2 / program.matrix.nnz))
        early = head_start(problem, points, weights, few, gap, clock.part(clock.remaining / 3))
        clock.report(early.bound, early.value)
    found = solve_program(program, gap, clock)
    if found.outcome != "stopped":
        return found
    best = min(found, early, key=lambda solution: solution.value)
    return replace(best, bound=min(max(found.bound, early.bound), best.value))


def stated_distribution(problem: Problem) -> tuple[str, Floats, Floats]:
    if problem.z_scenarios is not None:
        return "z_scenarios", problem.z_scenarios, problem.scenario_probability
    if problem.z_history is not None:
        points = problem.history_scenarios
        if not len(points):
            message = "Every row of z_history has a gap, and the scenarios method needs whole rows"
            raise InputError(Fault("z_history", f"{message}: fill some in, or use the robust method."))
        return "z_history", points, np.full(len(points), 1 / len(points))
    if not problem.z_names:
        return "z_scenarios", np.zeros((1, 0)), np.ones(1)
    message = "The scenarios method needs a distribution: give z_scenarios or z_history"
    raise InputError(Fault("z_scenarios", f"{message}, or use the robust method."))
