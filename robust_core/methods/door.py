"""What every method shares on the way in and out. Inside, every figure is a cost."""

import math
from collections.abc import Callable
from dataclasses import replace

from robust_core.model.clock import Clock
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


def answer(method: Method, problem: Problem, gap: float, clock: Clock) -> Result:
    """The method's result, in the problem's own sign, with the analyst's own decisions."""

    def shown(lower: float, upper: float) -> tuple[float, float]:
        return (0.0 - upper, 0.0 - lower) if problem.maximise else (lower, upper)

    result = method(problem.as_costs(), gap, clock.part(shown=shown))
    if result.status == "time_limit":
        result = _with_reason(result, clock)
    if math.isfinite(min(map(abs, result.bounds))):
        clock.report(*shown(*result.bounds))
    result = replace(result, x=result.x and result.x[: problem.places.own_x])
    return result.negated() if problem.maximise else result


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
