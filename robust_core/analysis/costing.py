"""What one plan costs at very many values of z."""

from collections.abc import Callable
from dataclasses import replace

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from robust_core.analysis.outcomes import independent_parts
from robust_core.analysis.response import respond
from robust_core.extensive.plans import whole_plan
from robust_core.extensive.programs import (
    PLAN_TOLERANCE,
    later_costs,
    plan_costs,
    right_sides,
    second_stage_program,
)
from robust_core.model.arrays import Flags, Floats
from robust_core.model.problem import Problem
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import Scaling

#: A solution that misses a limit or its dual's value by more than this share is found again, with more care.
_MISS = 1e-9
#: Points are taken in batches of about this many numbers, or of this many solves.
_BATCH_NUMBERS, _BATCH_SOLVES = 1_000_000, 100
#: Trying a basis on a batch takes as long as a few solves, so it must settle more points than this.
_LEAST_YIELD = 10
#: Each solve takes a few steps, so HiGHS's preparations for a long one would be most of its time.
_WARM = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


def total_costs(
    problem: Problem, x: ArrayLike, points: Floats, should_stop: Callable[[], bool] = lambda: False
) -> Floats:
    """The total at each point, in the problem's own sign; NaN where the plan cannot cope.

    Once `should_stop` is true, it gives those of the first points only.
    """
    plan, found = whole_plan(problem, x), [np.zeros(0)]
    if not len(points):
        return found[0]
    stage = _Stage(problem, plan, np.abs(points).mean(axis=0))
    size, done = max(_BATCH_NUMBERS // (len(problem.d_cost) + len(problem.row_names) + 1), 1), 0
    while done < len(points) and not should_stop():
        batch = points[done : done + size]
        later = stage.by_bases(batch, should_stop)
        unsettled = np.flatnonzero(np.isnan(later))
        totals, step = (
            later + plan_costs(problem, plan, batch),
            10 if problem.y_integer.any() else _BATCH_SOLVES,
        )
        for start in range(0, len(unsettled), step):
            some = unsettled[start : start + step]
            if should_stop():
                return np.concatenate([*found, np.where(np.isinf(totals), np.nan, totals)[: some[0]]])
            totals[some] = stage.one_by_one(batch[some]) + plan_costs(problem, plan, batch[some])
            if len(doubtful := some[np.isnan(totals[some])]):
                totals[doubtful] = [at.total if at else np.nan for at in respond(problem, x, batch[doubtful])]
        found.append(np.where(np.isinf(totals), np.nan, totals))
        done += len(batch)
    return np.concatenate(found)


class _Stage:
    """The second stage on one warm program. It gives later costs: NaN if unsure, infinite if none."""

    def __init__(self, problem: Problem, plan: Floats, ordinary: Floats) -> None:
        self._problem, self._plan, count = problem, plan, len(plan)
        whole = second_stage_program(problem, plan, ordinary)
        scaling = Scaling.of(whole)
        self._rows, self._columns, self._unit = scaling.rows, scaling.columns[count:], scaling.cost
        scaled = scaling.apply(whole)
        kept = {
            name: getattr(scaled, name)[count:] for name in ("cost", "column_min", "column_max", "integer")
        }
        self._program = replace(scaled, matrix=scaled.matrix[:, count:], **kept)
        self._solver = self._program.relaxed().load(**_WARM)
        # A row that holds one whole number alone can be rounded, which often makes the relaxation whole.
        matrix = self._program.matrix
        lone = np.flatnonzero((np.diff(matrix.indptr) == 1) & (problem.D_sense != "="))
        self._rounded = lone[problem.y_integer[matrix.indices[matrix.indptr[lone]]]]
        upwards = np.where(problem.D_sense[self._rounded] == ">=", 1.0, -1.0)
        self._steps = upwards * np.abs(matrix.data[matrix.indptr[self._rounded]])
        self._shares_bases = not problem.d_z_matrix.nnz and bool(np.isfinite(problem.h_offset).all())

    def one_by_one(self, points: Floats) -> Floats:
        sides = self._sides(points)
        costs = self._problem.sign * later_costs(self._problem, points) * self._columns / self._unit
        y, is_sure = self._solved(sides, costs)
        return np.where(is_sure, (costs * y).sum(axis=1), np.nan) * self._problem.sign * self._unit

    def by_bases(self, points: Floats, should_stop: Callable[[], bool]) -> Floats:
        """An optimal basis stays so wherever it is feasible, and each independent part has its own."""
        program, height = self._program, len(self._rows)
        if not (self._shares_bases and height):
            return np.full(len(points), np.nan)
        sides, matrix = self._sides(points), program.matrix
        # Each row gains a slack: matrix y + slack = side.
        both = sparse.hstack([matrix, sparse.eye_array(height)], format="csc")
        floor, ceiling = row_bounds(self._problem.D_sense, np.zeros(height))
        least, greatest = np.r_[program.column_min, -ceiling], np.r_[program.column_max, -floor]
        cost = np.r_[program.cost, np.zeros(height)]
        count, row_parts, y_parts = independent_parts(self._problem)
        parts = np.r_[y_parts, row_parts]
        member = sparse.csc_array((np.ones(len(parts)), (parts, np.arange(len(parts)))), (count, len(parts)))
        later, is_open, tries = np.zeros(len(points)), np.ones((count, len(points)), dtype=bool), 0
        while is_open.any() and not should_stop():
            waiting = np.flatnonzero(is_open.any(axis=0))
            if (tries := tries + 1) > 3 + (~is_open[row_parts]).sum() / height / _LEAST_YIELD:
                break
            side = sides[is_open.argmax(axis=1)[row_parts], np.arange(height)]
            [y], [is_sure] = self._solved(side[None, :], program.cost[None, :])
            if not is_sure and (hopeless := self._beyond_reach(both, least, greatest, sides[waiting])).any():
                later[waiting[hopeless]], is_open[:, waiting[hopeless]] = np.inf, False
                continue
            basis = self._solver.highs.getBasis()
            is_basic = np.array([*basis.col_status, *basis.row_status]) == highspy.HighsBasisStatus.kBasic
            # A fixed decision may stand in the rows of several parts, so it must not move.
            if not is_sure or is_basic.sum() != height or (is_basic & (least == greatest))[: len(y)].any():
                break
            resting = np.where(is_basic, 0.0, np.r_[y, np.zeros(height)])
            values = splu(both[:, is_basic]).solve((sides[waiting] - both @ resting).T)
            room = _MISS * (1 + np.abs(values))
            misses = (values < least[is_basic, None] - room) | (values > greatest[is_basic, None] + room)
            misses |= np.r_[program.integer, [False] * height][is_basic, None] & _is_fraction(values)
            settled = is_open[:, waiting] & (member[:, is_basic] @ misses == 0)
            spent = (
                member[:, is_basic] @ (cost[is_basic, None] * values) + (member @ (cost * resting))[:, None]
            )
            later[waiting] += (spent * settled).sum(axis=0)
            is_open[:, waiting] &= ~settled
        self._shares_bases = not is_open.any()
        return np.where(is_open.any(axis=0), np.nan, later) * self._problem.sign * self._unit

    def _beyond_reach(self, both: sparse.csc_array, least: Floats, greatest: Floats, sides: Floats) -> Flags:
        """The sides that the last solve's proof of infeasibility rules out, with room to spare."""
        _, has_ray, ray = self._solver.highs.getDualRay()
        if not has_ray:
            return np.zeros(len(sides), dtype=bool)
        slopes = ray @ both
        used = np.abs(slopes) > 1e-12 * (np.abs(ray) @ abs(both))
        ends = slopes[used] * np.array([least[used], greatest[used]])
        held = abs(self._problem.A_matrix) @ np.abs(self._plan) * self._rows
        reached, room = sides @ ray, 10 * PLAN_TOLERANCE * ((np.abs(sides) + held + 2) @ np.abs(ray))
        return (reached < ends.min(axis=0).sum() - room) | (reached > ends.max(axis=0).sum() + room)

    def _sides(self, points: Floats) -> Floats:
        """h + H z − A(z) x, scaled."""
        problem, plan = self._problem, self._plan
        row, x, z, value = problem.yields
        moved = sparse.csr_array((value * plan[x], (row, z)), shape=problem.H_matrix.shape)
        sides = (right_sides(problem, points) - problem.A_matrix @ plan - (moved @ points.T).T) * self._rows
        sides[:, self._rounded] = self._steps * np.ceil(
            sides[:, self._rounded] / self._steps - PLAN_TOLERANCE
        )
        return sides

    def _solved(self, sides: Floats, costs: Floats) -> tuple[Floats, Flags]:
        """A row of y for each row of `sides`, and whether it is shown to be optimal."""
        program, solver = self._program, self._solver
        least, greatest = row_bounds(self._problem.D_sense, sides)
        y, duals = np.full(costs.shape, np.nan), np.zeros(sides.shape)
        for k in range(len(sides)):
            solver.set_rows(least[k], greatest[k])
            if self._problem.d_z_matrix.nnz:
                solver.set_cost(costs[k])
            if solver.solve() == "optimal":
                solution = solver.highs.getSolution()
                y[k], duals[k] = solution.col_value[: costs.shape[1]], solution.row_dual
        levels, size = (program.matrix @ y.T).T, (abs(program.matrix) @ np.abs(y).T).T
        reduced, reduced_size = costs - duals @ program.matrix, np.abs(duals) @ abs(program.matrix)
        rows_hold = _is_complementary(levels, least, greatest, size, duals, 0.0)
        rows_hold &= ~_is_fraction(y[:, program.integer]).any(axis=1)
        limits = program.column_min, program.column_max
        return y, rows_hold & _is_complementary(y, *limits, np.abs(y), reduced, reduced_size + np.abs(costs))


def _is_fraction(values: Floats) -> Flags:
    return np.abs(values - np.round(values)) > _MISS


def _is_complementary(
    values: Floats, least: Floats, greatest: Floats, size: Floats, prices: Floats, price_size: Floats | float
) -> Flags:
    """Within their limits, and at the lower one where the price is positive, or the upper where negative."""
    room, noise = _MISS * (1 + size), _MISS * (1 + price_size)
    is_within = (values >= least - room) & (values <= greatest + room)
    is_priced = ((prices <= noise) | (values <= least + room)) & (
        (prices >= -noise) | (values >= greatest - room)
    )
    return np.asarray((is_within & is_priced).all(axis=1))
