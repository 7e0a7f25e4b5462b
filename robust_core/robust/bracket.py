"""A model that is not solved as it stands, but between a harsher one and a kinder one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robust_core.model.problem import Problem
from robust_core.model.result import Result, bound_fields, relative_gap
from robust_core.robust.tolerances import SAME


def between(
    problem: Problem, harsher: Result, kinder: Result, gap: float, solve_kinder: Callable[[Problem], Result]
) -> Result:
    """The plan and guarantee of the one, with the lower bound and worst case of the other."""
    lower, whole = kinder.bounds[0], problem.x_integer
    if harsher.x and whole.any() and not (kinder.x and (np.array(kinder.x) == harsher.x)[whole].all()):
        # The worst case of one choice of whole numbers says nothing of another.
        least, greatest = (np.where(whole, harsher.x, bound) for bound in (problem.x_min, problem.x_max))
        kinder = solve_kinder(problem.replace(x_min=least, x_max=greatest))
        if kinder.bounds[0] < lower - gap * abs(lower):
            kinder = replace(kinder, worst_case=None, worst_case_blocks=None)
        else:
            lower = min(lower, kinder.bounds[0])
    upper = harsher.bounds[1]
    proven = relative_gap(min(lower, upper), upper, SAME * abs(lower))
    return replace(
        harsher,
        status="optimal" if proven is not None and proven <= gap else "time_limit",
        **bound_fields(min(lower, upper), upper),
        gap=proven,
        worst_case=kinder.worst_case,
        worst_case_blocks=kinder.worst_case_blocks,
    )


def as_upper(_: float, upper: float) -> tuple[float, float]:
    """What a harsher model's bounds say of the model itself."""
    return -np.inf, upper


def as_lower(lower: float, _: float) -> tuple[float, float]:
    return lower, np.inf
