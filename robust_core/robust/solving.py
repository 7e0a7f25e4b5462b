"""From a rewritten problem to its result."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robust_core.extensive.diagnosis import explain_unbounded
from robust_core.extensive.scenarios import solve_on
from robust_core.model.clock import Clock, Stopped
from robust_core.model.errors import SolverError
from robust_core.model.problem import Problem
from robust_core.model.result import Distribution, Result, bound_fields, relative_gap
from robust_core.robust import outcome, trouble
from robust_core.robust.bounds.scenario_program import scenario_program
from robust_core.robust.search.pool import EndlessCost, Infeasible
from robust_core.robust.search.standing import Standing
from robust_core.robust.search.start import Unbounded, plan_for_origin, start_descent
from robust_core.robust.search.whole_numbers import WholeNumberSearch
from robust_core.robust.tolerances import CROSSING, ENDLESS_PROFIT, LP_FEASIBILITY, VISIBLE
from robust_core.transforms.rewrite import Rewriting, rewrite
from robust_core.transforms.two_stage import TwoStage
from robust_core.transforms.typed_limits import typed_limits


def solve_rewritten(
    rewriting: Rewriting, gap: float, clock: Clock, vertex_limit: int | None = None
) -> Result:
    """`vertex_limit` overrides the size up to which a block's vertices are all listed."""
    problem = rewriting.problem
    if not rewriting.program.block_count:
        return _solve_certain(rewriting, gap, clock)
    standing = Standing()
    try:
        for standing in _search(rewriting.program, gap, clock, vertex_limit):
            if standing.lower == -np.inf and max(standing.upper, -standing.reach) < -ENDLESS_PROFIT:
                raise Unbounded
            clock.report(*rewriting.bounds(standing.lower, standing.upper))
    except Infeasible as infeasible:
        if typed := typed_limits(rewriting):
            if verdict := _infeasibility(typed.lifted, clock):
                return verdict
            within_reach = rewrite(typed.within_reach, knots=rewriting.knots)
            return typed.noted(solve_rewritten(within_reach, gap, clock, vertex_limit))
        if len(rewriting.prices):
            return _infeasibility(problem, clock) or trouble.refuse_endless_prices(rewriting)
        return trouble.infeasible_result(rewriting, infeasible.rays, clock)
    except EndlessCost as endless:
        return _infeasibility(problem, clock) or trouble.endless_cost_result(rewriting, endless.component)
    except Unbounded:
        result = Result(
            status="unbounded", method="robust", message=explain_unbounded(problem, clock.remaining)
        )
        return _infeasibility(problem, clock) or result
    return _result(rewriting, standing, gap)


def _search(program: TwoStage, gap: float, clock: Clock, vertex_limit: int | None) -> Iterator[Standing]:
    """The standing after each piece of work, until the gap is closed or the clock stops."""
    is_whole = program.first.integer.any()
    with suppress(Stopped):
        x, origin = plan_for_origin(program, clock)
        yield Standing(origin.bound) if is_whole else Standing(origin.bound, plan=x, worst=origin)
        descent = start_descent(x, origin, gap, clock, vertex_limit)
        search = WholeNumberSearch(descent, gap, clock) if is_whole else descent
        while not search.is_finished:
            with suppress(Stopped):
                search.step()
            yield search.standing()
            clock.check()


def _infeasibility(problem: Problem, clock: Clock) -> Result | None:
    """A model that no plan can meet is infeasible, whatever its costs would do."""
    costs = {"c_cost": 0 * problem.c_cost, "d_cost": 0 * problem.d_cost}
    costless = problem.replace(**costs, c_z_matrix=None, d_z_matrix=None, risk_weight=None)
    verdict = solve_rewritten(rewrite(costless), 1.0, clock.part())
    return verdict if verdict.status == "infeasible" else None


def _solve_certain(rewriting: Rewriting, gap: float, clock: Clock) -> Result:
    """Nothing that matters is uncertain, so this is an ordinary linear or mixed-integer program."""
    problem, point = rewriting.problem, rewriting.z.origin[None]
    result = replace(solve_on(problem, point, np.ones(1), gap, clock), method="robust")
    if result.x is None:
        return result
    result = replace(result, worst_case=Distribution(z=point.tolist(), probability=[1.0]))
    if rewriting.program.first.integer.any():
        return result
    program = scenario_program(rewriting.program, np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(0))
    if program.solve(clock.remaining) != "optimal":
        return result
    return replace(result, sensitivity=outcome.row_sensitivity(rewriting, program.row_duals))


def _result(rewriting: Rewriting, standing: Standing, gap: float) -> Result:
    lower, upper, precision = standing.lower, standing.upper, standing.precision
    if lower > upper + CROSSING * precision + VISIBLE * abs(upper):
        raise SolverError(
            "The solvers lost digits: the two bounds cross. Look for numbers of very different sizes in one "
            "row, or costs that differ by many powers of ten, and bring them closer."
        )
    # A value that is small, but that the bounds tell well from 0, is kept.
    nearest, farthest = sorted((abs(lower), abs(upper)))
    is_zero = farthest <= precision and nearest <= abs(upper - lower) + LP_FEASIBILITY
    lower, upper = (0.0, 0.0) if is_zero else (min(lower, upper), upper)
    proven = relative_gap(float(lower), float(upper), precision)
    is_optimal = proven is not None and proven <= gap
    result = Result(
        status="optimal" if is_optimal else "time_limit",
        method="robust",
        **bound_fields(*rewriting.bounds(lower, upper)),
        gap=proven,
    )
    if standing.plan is None:
        return result
    result = replace(result, x=rewriting.plan(standing.plan).tolist())
    if standing.worst is not None:
        blocks = outcome.block_distributions(rewriting, standing.worst, standing.plan)
        has_blocks = rewriting.program.block_count > 1
        whole = outcome.couple(blocks, rewriting.z.origin, may_be_null=has_blocks)
        result = replace(result, worst_case=whole, worst_case_blocks=blocks if has_blocks else None)
    if standing.source is not None:
        result = replace(result, sensitivity=outcome.sensitivity(rewriting, standing.source))
    return result
