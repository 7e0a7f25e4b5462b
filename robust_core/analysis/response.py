"""What a given plan does once z is known, and the plan made for the average z."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust_core.extensive.responses import best_responses
from robust_core.extensive.scenarios import solve_on
from robust_core.model.problem import Problem
from robust_core.model.result import Result


@dataclass(frozen=True)
class Response:
    #: d'y alone, without the plan's own c'x. With `maximise` it is a profit.
    cost: float
    y: list[float]


def respond(problem: Problem, x: ArrayLike, points: ArrayLike) -> list[Response | None]:
    """The best second stage at each point, a row of `points`; None where the plan cannot meet it."""
    found = best_responses(problem, np.asarray(x, dtype=float), np.asarray(points, dtype=float))
    return [None if y is None else Response(float(problem.d_cost @ y), y.tolist()) for y in found]


def average_plan(problem: Problem, time_limit: float = 60) -> Result:
    """The best plan if z were sure to take its typical value."""
    return solve_on(problem, problem.moments.typical[None, :], np.ones(1), 1e-6, time_limit)
