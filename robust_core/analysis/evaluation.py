"""The worst case of a plan that is given, and its distance from the best."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from robust_core.analysis.response import respond
from robust_core.extensive import wording
from robust_core.extensive.diagnosis import explain_broken
from robust_core.extensive.plans import whole_plan
from robust_core.extensive.programs import PLAN_TOLERANCE
from robust_core.methods.audit import row_sizes
from robust_core.methods.solving import solve
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.parsing import parse
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result
from robust_core.solvers.linear import row_bounds

_MOST_BREACHES = 5
#: A decision below this share of the plan's largest is a solver's way of writing 0.
_NOISE = 1e-9


@dataclass(frozen=True)
class Comparison:
    """A given plan beside the best one. The excess is how much worse its worst case is: never negative."""

    plan: Result
    best: Result
    #: Proven bounds on the excess; None where the plan breaks, or a bound that they need is missing.
    excess_min: float | None
    excess_max: float | None


def evaluate(
    problem: Problem,
    plan: ArrayLike | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: ProgressCallback | None = None,
) -> Result:
    """The bounds are on this plan's worst case. It is `infeasible` where a limit or some z breaks it.

    Without a `plan`, it is the problem's `x_current`.
    """
    start, given = time.monotonic(), given_plan(problem, plan)
    own = given[: problem.places.own_x].tolist()
    if breaches := first_stage_breaches(problem, given):
        message = f"The plan breaks {wording.listed(breaches, _MOST_BREACHES, '; ')}."
        return Result(status="infeasible", method="robust", x=own, message=message)
    held = np.where(problem.x_integer, np.round(given), np.clip(given, problem.x_min, problem.x_max))
    first_stage = dict.fromkeys(("x_integer", "B_matrix", "b_rhs", "B_sense"))
    result = solve(
        problem.replace(x_min=held, x_max=held, **first_stage), "robust", gap, time_limit, progress
    )
    result = replace(result, x=own)
    if result.status == "infeasible":
        return _broken(problem, held, result, time_limit - (time.monotonic() - start))
    if result.sensitivity:
        result = replace(result, sensitivity=result.sensitivity | {"b_rhs": [0.0] * len(problem.b_rhs)})
    return result


def compare_plan(
    problem: Problem,
    plan: ArrayLike | None = None,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: ProgressCallback | None = None,
) -> Comparison:
    """Evaluate the plan, then solve for the best one, both within `time_limit`."""
    deadline, clock = time.monotonic() + time_limit, Clock(math.inf, progress)
    with clock.running():
        own = evaluate(problem, plan, gap, time_limit / 2, clock.relay)
        best = solve(problem, "robust", gap, max(deadline - time.monotonic(), time_limit / 10), clock.relay)
    higher, lower = (best, own) if problem.maximise else (own, best)
    return Comparison(
        own,
        best,
        _excess(higher.lower_bound, lower.upper_bound),
        _excess(higher.upper_bound, lower.lower_bound),
    )


def first_stage_breaches(problem: Problem, plan: Floats) -> list[str]:
    """The bounds, first-stage rows and whole numbers that the plan misses by more than its last digits."""
    plan = whole_plan(problem, plan)
    sizes = np.abs(plan) + _NOISE / PLAN_TOLERANCE * np.abs(plan).max(initial=0.0)
    breaches = []
    for j, (name, value) in enumerate(zip(problem.x_names, plan, strict=True)):
        stated = f"{name} = {wording.figure(value)}"
        if value < problem.x_min[j] - PLAN_TOLERANCE * sizes[j]:
            limit = problem.places.bounds.get((j, ">=", problem.x_min[j]), "x_min")
            breaches.append(f"{limit} ({stated}, below {wording.figure(problem.x_min[j])})")
        if value > problem.x_max[j] + PLAN_TOLERANCE * sizes[j]:
            limit = problem.places.bounds.get((j, "<=", problem.x_max[j]), "x_max")
            breaches.append(f"{limit} ({stated}, above {wording.figure(problem.x_max[j])})")
        if problem.x_integer[j] and abs(value - round(value)) > PLAN_TOLERANCE:
            breaches.append(f"x_integer ({stated}, which is not whole)")
    levels, (least, greatest) = problem.B_matrix @ plan, row_bounds(problem.B_sense, problem.b_rhs)
    room = PLAN_TOLERANCE * row_sizes(
        problem, problem.B_matrix, np.where(problem.x_integer | (plan == 0), plan, sizes)
    )
    for i in np.flatnonzero(np.maximum(least - levels, levels - greatest) > room).tolist():
        breaches.append(f"{wording.first_stage_row(problem, i)}, where it gives {wording.figure(levels[i])}")
    return breaches


def given_plan(problem: Problem, plan: ArrayLike | None) -> Floats:
    if plan is not None:
        try:
            if (own := problem.places.own_x) is not None and len(entries := parse("x_current", plan)) == own:
                plan = np.pad(entries, (0, len(problem.c_cost) - own))
            problem = problem.replace(x_current=plan)
        except InputError as error:
            renamed = (Fault("plan", f.message.replace("x_current", "plan"), f.index) for f in error.faults)
            raise InputError(*renamed) from None
    if problem.x_current is None:
        raise InputError(Fault("x_current", "There is no plan to evaluate: give one, or add x_current."))
    return whole_plan(problem, problem.x_current)


def _broken(problem: Problem, plan: Floats, result: Result, seconds: float) -> Result:
    """The solver's own message would advise on the model; this one is about the plan."""
    points = np.array(result.unmet_z or [problem.moments.typical.tolist()])
    for point, response in zip(points, respond(problem, plan, points), strict=True):
        if response is None:
            message = explain_broken(problem, plan, point, seconds)
            return replace(result, unmet_z=[point.tolist()], message=message)
    return result


def _excess(higher: float | None, lower: float | None) -> float | None:
    return None if higher is None or lower is None else max(higher - lower, 0.0)
