"""The second stage of one plan, solved at point after point on one warm program."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from robust_core.extensive.programs import PLAN_TOLERANCE, later_costs, right_sides, second_stage_program
from robust_core.model.arrays import Floats, sum_by
from robust_core.model.errors import SolverError
from robust_core.model.problem import Problem
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import TYPICAL, Scaling
from robust_core.solvers.scaled import TIGHT, verified
from robust_core.solvers.solving import solve_program


def best_responses(problem: Problem, plan: Floats, points: Floats) -> Iterator[Floats | None]:
    """The best y at each point; None where there is no y."""
    if not len(points):
        return
    ordinary = np.abs(points).mean(axis=0)
    base = second_stage_program(problem, plan, ordinary)
    # Whole numbers are exact: they join the sides, where a big M beside one cancels, and buys no slack.
    is_whole = np.r_[problem.x_integer & (plan == np.round(plan)), np.zeros(len(problem.d_cost), dtype=bool)]
    switched = base.matrix @ np.where(is_whole, base.column_min, 0.0)
    matrix = sparse.csr_array(base.matrix @ sparse.diags_array(1.0 * ~is_whole))
    matrix.eliminate_zeros()
    base = replace(base, matrix=matrix, row_min=base.row_min - switched, row_max=base.row_max - switched)
    scaling = Scaling.of(base)
    scaled = scaling.apply(base)
    solver = scaled.without_far_limits().load(**TIGHT)
    # The last digits of a plan must not make a point unreachable.
    held = np.abs(plan) / scaling.columns[: len(plan)]
    allowance = PLAN_TOLERANCE * (abs(scaled.matrix[:, : len(plan)]) @ held + TYPICAL / 100)

    def best(sides: Floats, cost: Floats, room: Floats | float) -> Floats | None:
        least, greatest = row_bounds(problem.D_sense, sides * scaling.rows)
        program = replace(scaled, cost=cost, row_min=least - room, row_max=greatest + room)
        near = program.without_far_limits()
        solver.set_rows(near.row_min, near.row_max)
        if cost is not scaled.cost:
            solver.set_cost(cost)
        outcome = "failed" if solver.is_mixed else solver.solve()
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

    row, x, z, value = problem.yields
    for point, sides in zip(points, right_sides(problem, points), strict=True):
        sides = sides - switched - sum_by(row, value * plan[x] * (point - ordinary)[z], len(sides))
        cost = scaled.cost
        if problem.d_z_matrix.nnz:
            prices = problem.sign * later_costs(problem, point[None, :])[0]
            cost = np.r_[np.zeros_like(plan), prices] * scaling.columns / scaling.cost
        exact = best(sides, cost, 0.0)
        yield best(sides, cost, allowance) if exact is None else exact
