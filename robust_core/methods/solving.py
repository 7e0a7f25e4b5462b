"""The one door in."""

import math
import numbers
from functools import partial

from numpy.typing import ArrayLike

from robust_core.methods.door import Method, answer
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result
from robust_core.model.vocabulary import METHODS
from robust_core.parallel.blas import one_blas_thread
from robust_core.parallel.partner import second_core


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
    with clock.running(), one_blas_thread(), second_core():
        return answer(_method(method, vertices), problem, gap, clock)


def _method(name: str, vertices: ArrayLike | None) -> Method:
    """Each brings in its solvers, so it is imported when first used."""
    if name == "scenarios":
        from robust_core.extensive.scenarios import solve_scenarios

        return solve_scenarios
    if name == "paper":
        from robust_core.methods.paper import solve_paper

        return partial(solve_paper, vertices=vertices)
    if name == "ldr":
        from robust_core.methods.ldr import solve_ldr

        return solve_ldr
    from robust_core.robust.method import solve_robust

    return solve_robust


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
