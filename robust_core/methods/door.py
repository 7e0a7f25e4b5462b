"""What every method shares on the way in and out. Inside, every figure is a cost."""

import math
from collections.abc import Callable
from dataclasses import replace

from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.model.problem import Problem
from robust_core.model.result import Result, StopReason

Method = Callable[[Problem, float, Clock], Result]

_STOPS: dict[StopReason, str] = {
    "time": "Time ran out before",
    "cancelled": "The solve was cancelled before",
    "precision": "The solve went as far as it can before",
}
_LOST_DIGITS = (
    "The solvers' digits ran out: look for a penalty of over a million times the other costs, or a decision "
    "that is free and has no limit."
)


def answer(method: Method, problem: Problem, gap: float, clock: Clock, is_audited: bool = True) -> Result:
    """The method's result, in the problem's own sign, with the analyst's own decisions."""

    def shown(lower: float, upper: float) -> tuple[float, float]:
        return (0.0 - upper, 0.0 - lower) if problem.maximise else (lower, upper)

    from robust_core.methods.audit import objection  # It brings in HiGHS.

    costs = problem.as_costs()
    result = _tidied(costs, method(costs, gap, clock.part(shown=shown)))
    if is_audited and (fault := objection(costs, result)):
        raise SolverError(
            f"The answer is withheld, as it failed its last check: {fault}. Look for numbers of very "
            "different sizes in one row, or costs that differ by many powers of ten, and bring them closer."
        )
    if result.status == "time_limit":
        result = _with_reason(result, clock)
    if math.isfinite(min(map(abs, result.bounds))):
        clock.report(*shown(*result.bounds))
    result = replace(result, x=result.x and result.x[: problem.places.own_x])
    return result.negated() if problem.maximise else result


def _tidied(problem: Problem, result: Result) -> Result:
    """A sheet that tests `q > 0` or `q >= 300` must find what the whole numbers say, not 299.99999999999."""
    if result.x is None or not problem.x_integer.any():
        return result
    noise = 1e-13 * max(map(abs, result.x))
    return replace(result, x=[float(f"{x:.13g}") if abs(x) > noise or x % 1 == 0 else 0.0 for x in result.x])


def _with_reason(result: Result, clock: Clock) -> Result:
    """A method that knows why it can do no more has said so in its stop reason and message."""
    reason: StopReason = result.stop_reason or ("time" if clock.is_nearly_over else "precision")
    if clock.cancelled and clock.remaining:
        reason = "cancelled"
    ending = "any guarantee was proven."
    if result.upper_bound is not None:
        ending = "the gap closed. The guarantee holds, but a better plan may exist."
    parts = [_STOPS[reason], ending]
    if reason == "precision":
        parts += ["More time would not help.", "" if result.stop_reason else _LOST_DIGITS]
    return replace(result, stop_reason=reason, message=" ".join(filter(None, [*parts, result.message])))
