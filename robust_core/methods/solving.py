"""The one door in."""

import math
import numbers
from dataclasses import replace

from numpy.typing import ArrayLike

from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result, StopReason
from robust_core.model.vocabulary import METHODS


def solve(
    problem: Problem,
    method: str = "robust",
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: ProgressCallback | None = None,
    *,
    vertices: ArrayLike | None = None,
) -> Result:
    """The best plan and its guarantee, proven to within the relative `gap`.

    After `time_limit` seconds, Ctrl-C, or a true value from `progress`, it is the best plan so far, with the
    bounds proven by then. `vertices` restricts the `paper` method to some of `paper_vertices(problem)`.
    """
    if faults := _faults(method, gap, time_limit, vertices):
        raise InputError(*faults)
    clock = Clock(time_limit, progress)
    with clock.running():
        result = _by_method(problem, method, gap, clock, vertices)
    if result.status == "time_limit":
        reason: StopReason = (
            "cancelled" if clock.cancelled else "time" if clock.is_nearly_over else "precision"
        )
        result = replace(result, stop_reason=reason)
    return replace(result, x=result.x and result.x[: problem.places.own_x])


def _by_method(problem: Problem, method: str, gap: float, clock: Clock, vertices: ArrayLike | None) -> Result:
    if method == "scenarios":
        from robust_core.extensive.scenarios import solve_scenarios

        return solve_scenarios(problem, gap, clock.remaining, clock.relay)
    for name in ("y_integer", "c_z_matrix", "d_z_matrix", "A_z_terms", "group_matrix", "correlation"):
        if name in problem.inputs:
            raise InputError(
                Fault(name, f"The {method} method does not take {name}: use the scenarios method.")
            )
    if method == "paper":
        from robust_core.methods.paper import solve_paper

        return solve_paper(problem, gap, clock, vertices)
    if method == "ldr":
        from robust_core.methods.ldr import solve_ldr

        return solve_ldr(problem, gap, clock)
    from robust_core.robust.method import solve_robust

    return solve_robust(problem, gap, clock)


def _faults(method: str, gap: float, time_limit: float, vertices: ArrayLike | None) -> list[Fault]:
    faults = []
    if method not in METHODS:
        faults.append(Fault("method", f"There is no method {method!r}: choose from {', '.join(METHODS)}."))
    if not (isinstance(gap, numbers.Real) and 0 <= gap < math.inf):
        faults.append(Fault("gap", f"gap is {gap!r}: give a share of 0 or more, such as 0.01 for 1%."))
    if not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
        faults.append(
            Fault("time_limit", f"time_limit is {time_limit!r}: give a number of seconds, 0 or more.")
        )
    if vertices is not None and method != "paper":
        faults.append(
            Fault("vertices", "Only the paper method takes vertices: choose it, or leave them out.")
        )
    return faults
