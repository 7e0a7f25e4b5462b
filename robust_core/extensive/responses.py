"""The second stage of one plan, solved at point after point on one warm program."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robust_core.extensive.programs import PLAN_TOLERANCE, right_sides, second_stage_program
from robust_core.model.arrays import Floats
from robust_core.model.errors import SolverError
from robust_core.model.problem import Problem
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import TYPICAL, Scaling
from robust_core.solvers.solving import TIGHT, solve_program, verified


def best_responses(problem: Problem, plan: Floats, points: Floats) -> Iterator[Floats | None]:
    """The best y at each point; None where there is no y."""
    if not len(points):
        return
    base = second_stage_program(problem, plan, np.abs(points).mean(axis=0))
    scaling = Scaling.of(base)
    scaled = scaling.apply(base)
    solver = scaled.without_far_limits().load(**TIGHT)
    # The last digits of a plan must not make a point unreachable.
    held = np.abs(plan) / scaling.columns[: len(plan)]
    allowance = PLAN_TOLERANCE * (abs(scaled.matrix[:, : len(plan)]) @ held + TYPICAL / 100)

    def best(sides: Floats, room: Floats | float) -> Floats | None:
        least, greatest = row_bounds(problem.D_sense, sides * scaling.rows)
        program = replace(scaled, row_min=least - room, row_max=greatest + room)
        near = program.without_far_limits()
        solver.set_rows(near.row_min, near.row_max)
        outcome = solver.solve()
        if outcome == "infeasible":
            return None
        solution = verified(program, solver) if outcome == "optimal" else None
        if (
            solution is None
            or solution.values is None
            or scaling.finer(base, solution.values * scaling.columns)
        ):
            solution = solve_program(program)
        if solution.outcome == "unbounded":
            raise SolverError("The second stage is unbounded, so it has no best response.")
        if solution.values is None:
            return None
        return np.clip((solution.values * scaling.columns)[len(plan) :], problem.y_min, problem.y_max) + 0.0

    for sides in right_sides(problem, points):
        exact = best(sides, 0.0)
        yield best(sides, allowance) if exact is None else exact
