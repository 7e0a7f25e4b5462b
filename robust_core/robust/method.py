"""The `robust` method. Each step takes one difficulty out of the model, and hands the rest to the next."""

from dataclasses import replace
from functools import partial

import numpy as np

from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import Result, bound_fields
from robust_core.robust.bracket import as_lower, as_upper, between
from robust_core.robust.refinement import solve_with_prices
from robust_core.robust.solving import solve_rewritten
from robust_core.robust.tolerances import DUST, HUGE_PENALTY, SAFE_PENALTY
from robust_core.transforms.rewrite import Rewriting, rewrite
from robust_core.transforms.rounding import with_room_to_round

#: The share of the time that the guarantee for any dependence may take.
_TIME_FOR_ANY_DEPENDENCE = 0.15


def solve_robust(problem: Problem, gap: float, clock: Clock) -> Result:
    rewriting = rewrite(problem)
    if (problem.y_integer & rewriting.y_waits).any():
        return _by_rounding(rewriting, gap, clock)
    if result := _without_huge_penalties(rewriting, gap, clock):
        return result
    if not rewriting.program.joints:
        return _without_dust(rewriting, gap, clock)
    # What holds for any dependence holds for this one, and is often quicker to prove.
    seconds = _TIME_FOR_ANY_DEPENDENCE * clock.remaining
    loose = solve_robust(problem.for_any_dependence(), gap, clock.part(seconds, as_upper))
    result = _without_dust(rewriting, gap, clock.part(shown=lambda *bounds: bounds))
    if loose.bounds[1] >= result.bounds[1] or result.status in ("infeasible", "unbounded"):
        return result
    harsher = replace(result, x=loose.x, upper_bound=loose.upper_bound)
    return between(problem, harsher, result, gap, lambda held: _solve(rewrite(held), gap, clock.part()))


def _solve(rewriting: Rewriting, gap: float, clock: Clock) -> Result:
    return (solve_with_prices if len(rewriting.prices) else solve_rewritten)(rewriting, gap, clock)


def _without_dust(rewriting: Rewriting, gap: float, clock: Clock) -> Result:
    """Beside a guarantee of 0, what rounding leaves of a decision of 0 would be the plan's whole cost."""
    problem, result = rewriting.problem, _solve(rewriting, gap, clock)
    if result.bounds != (0, 0) or result.x is None:
        return result
    is_nil = np.abs(result.x) < DUST * rewriting.program.first.unit[: len(result.x)]
    is_nil |= (np.abs(result.x * problem.c_cost) < DUST * rewriting.cost_unit) & (problem.c_cost != 0)
    is_nil &= (problem.x_min <= 0) & (problem.x_max >= 0)
    if not np.any(result.x, where=is_nil):
        return result
    held = problem.replace(
        x_min=np.where(is_nil, 0.0, problem.x_min), x_max=np.where(is_nil, 0.0, problem.x_max)
    )
    swept = _solve(rewrite(held), gap, clock.part())
    return replace(result, x=swept.x) if swept.upper_bound == 0 else result


def _by_rounding(rewriting: Rewriting, gap: float, clock: Clock) -> Result:
    """Fractions give the lower bound. Fractions with room to round them, and its cost, give the guarantee."""
    problem, whole = rewriting.problem, rewriting.problem.y_integer & rewriting.y_waits
    relaxed = problem.replace(
        y_integer=problem.y_integer & ~whole,
        y_min=np.where(whole, np.ceil(problem.y_min), problem.y_min),
        y_max=np.where(whole, np.floor(problem.y_max), problem.y_max),
    )
    kinder = solve_robust(relaxed, gap, clock.part(clock.remaining / 2, as_lower))
    if kinder.status in ("infeasible", "unbounded"):
        return kinder
    roomy, cost, cramped = with_room_to_round(relaxed, whole)
    shown = lambda _, upper: (-np.inf, upper + cost)  # noqa: E731
    harsher = (
        kinder if roomy is relaxed or roomy is None else solve_robust(roomy, gap, clock.part(shown=shown))
    )
    if roomy is None or harsher.status in ("infeasible", "unbounded"):
        names = " and ".join(problem.y_names[j] for j in cramped[:3])
        message = (
            f"No guarantee can be proven with {names} whole, since rounding it may break a row. Add a "
            "shortage variable to its rows, let it be a fraction, or use the scenarios method."
        )
        raise InputError(Fault("y_integer", message, (int(cramped[0]),)))
    harsher = replace(harsher, **bound_fields(-np.inf, harsher.bounds[1] + cost))
    result = between(relaxed, harsher, kinder, gap, partial(solve_robust, gap=gap, clock=clock.part()))
    if result.status == "optimal" or clock.is_nearly_over:
        return result
    message = (
        "The guarantee charges for rounding every later whole number the dearer way, and the other bound "
        "allows fractions. The scenarios method treats them exactly."
    )
    return replace(result, stop_reason="precision", message=f"{message} {result.message}".strip())


def _without_huge_penalties(rewriting: Rewriting, gap: float, clock: Clock) -> Result | None:
    """Forbidding what they penalise is harsher, and a milder penalty kinder. None if that leaves a gap."""
    problem, costs = rewriting.problem, rewriting.problem.d_cost * rewriting.y_unit
    # Beside a big M, a whole number's unit is far less than 1.
    unit = np.maximum(rewriting.program.first.unit[: len(problem.c_cost)], problem.x_integer)
    sizes = np.abs(np.r_[costs, problem.c_cost * unit])
    if not (costs > HUGE_PENALTY * sizes[sizes > 0].min(initial=np.inf)).any():
        return None
    ordinary = np.quantile(sizes[sizes > 0], 0.25, method="lower")
    is_huge = (costs > HUGE_PENALTY * ordinary) & (problem.y_min == 0) & rewriting.y_waits
    if not is_huge.any():
        return None
    forbidden = problem.replace(y_max=np.where(is_huge, 0.0, problem.y_max), d_cost=problem.d_cost * ~is_huge)
    harsher = solve_robust(forbidden, gap / 2, clock.part(clock.remaining / 3, as_upper))
    if harsher.upper_bound is None:
        return None
    mild = problem.replace(
        d_cost=np.where(is_huge, SAFE_PENALTY * ordinary / rewriting.y_unit, problem.d_cost)
    )
    solve_kinder = partial(solve_robust, gap=gap / 2, clock=clock.part(shown=as_lower))
    return between(mild, harsher, solve_kinder(mild), gap, solve_kinder)
