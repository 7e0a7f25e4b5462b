"""The first plan, bound and vertices."""

import numpy as np
from scipy import sparse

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
from robust_core.robust.tolerances import EXACT_GAP, REACH
from robust_core.transforms.two_stage import TwoStage

#: A block is listed whole up to this many vertices; fewer where the gap asked for is wide.
_VERTEX_LIMIT = 1000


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


def start_descent(
    x: Floats, origin: WorstCase, gap: float, clock: Clock, vertex_limit: int | None
) -> Descent:
    program, w = origin.cuts.program, origin.cuts.w.sum(axis=0)
    if vertex_limit is None:
        vertex_limit = _VERTEX_LIMIT if gap <= EXACT_GAP else _VERTEX_LIMIT // 10
    pool = Pool(program, x, vertex_limit, clock)
    pool.add_vertices([(block.index, [w[block.rows], *block.first_vertices()]) for block in pool.large])
    if len(np.unique(pool.vertices.block)) < program.block_count:
        raise SolverError("The later decisions' costs nearly cancel, which loses all digits: check d_cost.")
    descent = Contest(pool, Relaxation(pool, (program.first.x_min, program.first.x_max), x), gap, clock)
    descent.worst = origin
    return descent
