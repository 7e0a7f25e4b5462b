"""What a given plan does once z is known, and the plan made for the average z."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robust_core.extensive.plans import whole_plan
from robust_core.extensive.programs import later_costs, plan_costs
from robust_core.extensive.responses import best_responses
from robust_core.extensive.scenarios import solve_on
from robust_core.methods.door import answer
from robust_core.model.clock import Clock
from robust_core.model.problem import Problem
from robust_core.model.result import Result


@dataclass(frozen=True)
class Response:
    """With `maximise`, both figures are profits."""

    #: The later decisions' part of the total, which also has the plan's own cost.
    cost: float
    total: float
    y: list[float]


def respond(problem: Problem, x: ArrayLike, points: ArrayLike) -> list[Response | None]:
    """The best second stage at each point, a row of `points`; None where the plan cannot meet it."""
    plan, points = whole_plan(problem, x), np.asarray(points, dtype=float)
    found = best_responses(problem, plan, points)
    return [
        None if y is None else Response(float(prices @ y), float(now + prices @ y), y.tolist())
        for y, prices, now in zip(
            found, later_costs(problem, points), plan_costs(problem, plan, points), strict=True
        )
    ]


def average_plan(problem: Problem, time_limit: float = 60) -> Result:
    """The best plan if z were sure to take its typical value."""

    def on_averages(costs: Problem, gap: float, clock: Clock) -> Result:
        return solve_on(costs, costs.moments.typical[None, :], np.ones(1), gap, clock)

    return answer(on_averages, problem, 1e-6, Clock(time_limit), is_audited=False)
