"""A plan and bounds for many scenarios, from programs over a few: something to show if time runs out."""

import math

import numpy as np

from robust_core.extensive.programs import later_costs, plan_costs, risk_program
from robust_core.extensive.responses import best_responses
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.problem import Problem
from robust_core.solvers.scaled import Solution
from robust_core.solvers.solving import solve_program


def head_start(
    problem: Problem, points: Floats, weights: Floats, few: int, gap: float, clock: Clock
) -> Solution:
    """`values` holds only x."""

    def solved(some: Floats, shares: Floats) -> Solution:
        return solve_program(risk_program(problem, some, shares), gap, clock.part(clock.remaining / 2))

    # Without prices or whole numbers later, the cost is convex in z, so merging points can only lower it.
    bounded = Solution("stopped")
    if not (problem.d_z_matrix.nnz or problem.y_integer.any()):
        groups = [group for group in np.array_split(np.arange(len(points)), few) if weights[group].any()]
        means = np.array([np.average(points[group], axis=0, weights=weights[group]) for group in groups])
        merged = solved(means, np.array([weights[group].sum() for group in groups]))
        bounded = Solution("stopped", bound=-math.inf if merged.outcome == "infeasible" else merged.bound)

    sample = np.searchsorted(np.cumsum(weights), (np.arange(few) + 0.5) / few)
    if (values := solved(points[sample], np.full(few, 1 / few)).values) is None:
        return bounded
    plan, costs = values[: len(problem.c_cost)], []
    for y, prices in zip(best_responses(problem, plan, points), later_costs(problem, points), strict=True):
        if y is None or clock.should_stop():
            return bounded
        costs.append(prices @ y)
    totals = plan_costs(problem, plan, points) + costs
    return Solution("stopped", plan, risk_weighted(problem, totals, weights), bounded.bound)


def risk_weighted(problem: Problem, costs: Floats, weights: Floats) -> float:
    worst_first, tail = np.argsort(-costs), 1 - problem.risk_level
    in_tail = np.diff(np.minimum(np.cumsum(weights[worst_first]), tail), prepend=0.0) / tail
    share = problem.risk_weight
    return float((1 - share) * weights @ costs + share * in_tail @ costs[worst_first])
