"""The first plan, bound and vertices."""

import numpy as np
from scipy import sparse, special

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock, Stopped
from robust_core.model.errors import SolverError
from robust_core.robust.bounds.scenario_program import scenario_program
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.duals.corners import Corners
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.search.contest import Contest
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.pool import Infeasible, Pool
from robust_core.robust.search.relaxation import Relaxation
from robust_core.robust.tolerances import EXACT_GAP, REACH, WIDE_GAP
from robust_core.transforms.two_stage import TwoStage

#: A block is listed whole up to this many vertices; fewer where the gap asked for is wide, unless there
#: are so few components that the master is small in any case.
_VERTEX_LIMIT, _FEW_COMPONENTS = 1000, 4
#: Of the classical program that gives the first plan.
_MOST_POINTS, _MOST_ENTRIES = 7, 5000
_SCATTERED = 6


class Unbounded(Exception):
    """With every quantity at its origin, the cost has no floor."""


def plan_for_origin(program: TwoStage, clock: Clock) -> tuple[Floats, WorstCase]:
    """The best plan for t = 0, whole numbers aside. That point is an allowed distribution, and so a bound."""
    blocks, t = np.arange(program.block_count), np.zeros(len(program.block_of_t))
    certain = scenario_program(program, blocks, np.ones(len(blocks)), t)
    outcome, first = certain.solve(clock.remaining), program.first
    # With yields, a plan that earns without end on average may still lose in its worst case.
    is_held = outcome == "unbounded" and len(program.recourse.yields) > 0
    if is_held:
        near = np.clip(0.0, first.x_min, first.x_max)
        ends = np.maximum(first.x_min, near - REACH), np.minimum(first.x_max, near + REACH)
        certain.set_columns(np.arange(len(near)), *ends)
        outcome = "optimal" if certain.solve(clock.remaining) == "optimal" else outcome
    match outcome:
        case "infeasible":
            raise Infeasible(Corners.none(program))
        case "unbounded":
            raise Unbounded
        case "stopped":
            raise Stopped
        case "failed":
            raise SolverError("HiGHS could not solve the model for fixed z: check it for extreme numbers.")
    height = len(program.recourse.h)
    w = sparse.csr_array(
        (certain.row_duals[:height], np.arange(height), program.row_starts), (len(blocks), height)
    )
    bound = -np.inf if is_held else first.constant + certain.value
    worst = WorstCase(Cuts(program, blocks, w), np.ones(len(blocks)), t, Corners.none(program), bound)
    return certain.solution[: len(program.first.cost)], worst


def _hedged_plan(pool: Pool, clock: Clock) -> Floats | None:
    """The best for a few outcomes in which all quantities move together: a far better start than t = 0."""
    program, ends = pool.program, pool.program.recourse.marginals
    count = min(_MOST_POINTS, _MOST_ENTRIES // max(program.recourse.D.nnz, 1))
    if count < 2:
        return None
    along = np.ones(len(ends))
    for block in pool.large:
        along[block.components] = block.along
    steps = special.ndtri((np.arange(count) + 0.5) / count)
    t = np.clip(np.outer(steps / steps.std(), along), ends.low, ends.high).ravel()
    blocks = np.tile(np.arange(program.block_count), count)
    few = scenario_program(program, blocks, np.full(len(blocks), 1 / count), t)
    return few.solution[: len(program.first.cost)] if few.solve(clock.remaining) == "optimal" else None


def start_descent(
    x: Floats, origin: WorstCase, gap: float, clock: Clock, vertex_limit: int | None
) -> Descent:
    program, w = origin.cuts.program, origin.cuts.w.sum(axis=0)
    if vertex_limit is None:
        is_listing_quick = gap <= EXACT_GAP or len(program.block_of_t) <= _FEW_COMPONENTS
        vertex_limit = _VERTEX_LIMIT if is_listing_quick else _VERTEX_LIMIT // 10
    pool = Pool(program, x, vertex_limit, clock)
    if pool.large and (hedged := _hedged_plan(pool, clock)) is not None:
        x = hedged
        for block in pool.large:
            block.set_plan(x)
    # A first rule gets better kinks from outcomes that move together alone.
    scattered = _SCATTERED * (gap <= WIDE_GAP)
    pool.add_vertices([(b.index, [w[b.rows], *b.first_vertices(scattered)]) for b in pool.large])
    if len(np.unique(pool.vertices.block)) < program.block_count:
        raise SolverError("The later decisions' costs nearly cancel, which loses all digits: check d_cost.")
    descent = Contest(pool, Relaxation(pool, (program.first.x_min, program.first.x_max), x), gap, clock)
    descent.worst = origin
    return descent
