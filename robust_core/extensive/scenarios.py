"""The classical stochastic program: the best plan for one known distribution."""

import math
import time
from dataclasses import replace

import numpy as np

from robust_core.extensive.diagnosis import explain_infeasible, explain_unbounded
from robust_core.extensive.head_start import head_start
from robust_core.extensive.programs import risk_program
from robust_core.model.arrays import Floats
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import (
    BoundFields,
    Progress,
    ProgressCallback,
    Result,
    bound_fields,
    relative_gap,
)
from robust_core.solvers.solving import Solution, Watch, solve_program

_METHOD = "scenarios"
#: Entries of the one linear program, which then takes some gigabytes.
_MOST_ENTRIES = 20_000_000
#: A program with more entries may not be solved in time, so a sample of its points is solved first.
_QUICK_ENTRIES = 200_000
_POINTS_PER_SAMPLE = 10
_SECONDS_BETWEEN_REPORTS = 0.1


def solve_scenarios(
    problem: Problem, gap: float = 1e-4, time_limit: float = 60, progress: ProgressCallback | None = None
) -> Result:
    """Solve on `z_scenarios`, or else on the rows of `z_history` that have no gap."""
    name, points, weights = _distribution(problem)
    points, copies = np.unique(points, axis=0, return_inverse=True)
    each = problem.A_matrix.nnz + problem.D_matrix.nnz + sum(problem.D_matrix.shape)
    if len(points) > 1 and len(points) * each > _MOST_ENTRIES:
        most = max(_MOST_ENTRIES // each, 1)
        message = f"{name} has {len(points):,} distinct rows, and this model has room for {most:,}"
        raise InputError(Fault(name, f"{message}: use a sample of them, or the robust method."))
    return solve_on(
        problem, points, np.bincount(copies.ravel(), weights).astype(float), gap, time_limit, progress
    )


def solve_on(
    problem: Problem,
    points: Floats,
    weights: Floats,
    gap: float,
    time_limit: float,
    progress: ProgressCallback | None = None,
) -> Result:
    """The plan must meet every point, even one of weight 0."""
    deadline = time.monotonic() + time_limit
    found = _solution(problem, points, weights, gap, time_limit, progress)
    left = deadline - time.monotonic()
    if found.outcome == "infeasible":
        message, unmet = explain_infeasible(problem, points, left)
        return Result(status="infeasible", method=_METHOD, unmet_z=unmet.tolist() or None, message=message)
    if found.outcome == "unbounded":
        return Result(status="unbounded", method=_METHOD, message=explain_unbounded(problem, left))

    message = ""
    if found.values is None:
        message = f"Allow more time{', or use fewer scenarios' * (len(points) > 1)}."
    elif found.outcome == "optimal" and not found.is_within(gap):
        message = "The solver cannot prove so small a gap on this model."
    return Result(
        status="optimal" if found.is_within(gap) else "time_limit",
        method=_METHOD,
        x=None
        if found.values is None
        else found.values[: len(problem.c_cost)][: problem.places.own_x].tolist(),
        **_own_bounds(problem, found.bound, found.value),
        gap=found.gap,
        message=message,
    )


def _solution(
    problem: Problem,
    points: Floats,
    weights: Floats,
    gap: float,
    time_limit: float,
    progress: ProgressCallback | None,
) -> Solution:
    start = time.monotonic()
    program, watch = risk_program(problem, points, weights), _watch(problem, progress, start)
    early = Solution("stopped")
    if program.matrix.nnz > _QUICK_ENTRIES and len(points) >= _POINTS_PER_SAMPLE:
        few = math.ceil(len(points) * min(1 / _POINTS_PER_SAMPLE, _QUICK_ENTRIES / 2 / program.matrix.nnz))
        early = head_start(problem, points, weights, few, gap, time_limit / 3, watch)

    def both(lower: float, upper: float) -> bool:
        return watch(max(lower, early.bound), min(upper, early.value))

    found = solve_program(program, gap, time_limit - (time.monotonic() - start), both)
    if found.outcome != "stopped":
        return found
    best = min(found, early, key=lambda solution: solution.value)
    return replace(best, bound=min(max(found.bound, early.bound), best.value))


def _distribution(problem: Problem) -> tuple[str, Floats, Floats]:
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


def _own_bounds(problem: Problem, lower: float, upper: float) -> BoundFields:
    """Bounds on the cost, in the problem's own sign."""
    if problem.maximise:
        lower, upper = 0.0 - upper, 0.0 - lower
    return bound_fields(lower, upper, problem.maximise)


def _watch(problem: Problem, progress: ProgressCallback | None, start: float) -> Watch:
    due, stopped = 0.0, False

    def watch(lower: float, upper: float) -> bool:
        nonlocal due, stopped
        seconds = time.monotonic() - start
        if progress and seconds >= due and not stopped:
            due = seconds + _SECONDS_BETWEEN_REPORTS
            own = _own_bounds(problem, lower, upper)
            state = Progress(seconds, own["lower_bound"], own["upper_bound"], relative_gap(lower, upper))
            stopped = bool(progress(state))
        return stopped

    return watch
