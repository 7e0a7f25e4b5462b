"""The master as a cone program for Clarabel: the cheapest plan and separable quadratic above given cuts.

minimise    cost·x + Σ level[block] + the worst mean of q            (`Frame`)
subject to  level[block of i] >= height_i(x) + Σ_j φ_j(slope_ij(x))    for each cut i   (`add_cuts`)
"""

from collections.abc import Callable

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.frame import Frame
from robust_core.robust.master.plans import Plans
from robust_core.robust.master.solution import MasterSolution
from robust_core.robust.master.units import Units
from robust_core.robust.tolerances import CANCELLED_AFTER_PIVOTS, LEAST_UNIT, TINY
from robust_core.solvers.conic import Affine, Term


def solve_cone(
    plans: Plans, cuts: Cuts, centre: Floats, radius: float, units: Units, tolerance: float, clock: Clock
) -> MasterSolution:
    program = cuts.program
    frame = Frame(program.first.cost, program.recourse.marginals, plans, centre, radius, units)
    worst_case = add_cuts(frame, cuts)
    solution = frame.solve(tolerance, clock)
    return MasterSolution(
        solution.converged,
        frame.plan(solution),
        frame.quadratic(solution),
        *worst_case(solution.duals),
        frame.row_prices(solution),
    )


def add_cuts(frame: Frame, cuts: Cuts) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Keep each block's quadratic above its cuts. The function that is returned reads the worst case."""
    program, cone, slopes = cuts.program, frame.cone, cuts.slopes_at(frame.centre)
    pairs, shared = _distinct_slopes(cuts)
    t, moved = cuts.pair_t[pairs], cuts.slopes_on_x[pairs].tocoo()
    stretch, end = frame.units.reach(t, slopes[pairs], program.recourse.marginals)
    free = np.isnan(end) | cuts.moves_with_x[pairs]
    slope = Affine(slopes[pairs], ((moved.row, frame.move[moved.col], -moved.data),))
    bound, moments = np.full(len(t), -1), np.zeros(len(t))
    bound[free], read_moments = frame.conjugates(
        t[free], program.recourse.marginals[t[free]], slope[free], stretch[free]
    )
    end, unit = np.where(free, 0.0, end)[shared], frame.unit[cuts.pair_t]
    heights = cuts.heights(frame.centre) + cuts.total((slopes - frame.slope[cuts.pair_t]) * end)

    block_unit = np.maximum.reduceat(frame.unit[: program.t_starts[-1]], program.t_starts[:-1])
    level = cone.variables_where(np.bincount(cuts.block, minlength=program.block_count) > 0)
    cone.minimise(level, block_unit)
    depth, weight = cuts.block_max(heights)[cuts.block] - heights, unit * (free * stretch**2)[shared]
    size, on_x = np.maximum(block_unit[cuts.block], depth), cuts.on_x.tocoo()
    np.maximum.at(size, cuts.pair_cut, weight)
    np.maximum.at(size, on_x.row, LEAST_UNIT * np.abs(on_x.data))
    row, pair_size = cuts.pair_cut, size[cuts.pair_cut]
    terms: list[Term] = [
        (np.arange(len(cuts)), level[cuts.block], block_unit[cuts.block] / size),
        (on_x.row, frame.move[on_x.col], on_x.data / size[on_x.row]),
        (row, bound[shared], -weight / pair_size),
        (row, frame.linear[cuts.pair_t], unit * end / pair_size),
        (row, frame.square[cuts.pair_t], unit * end**2 / pair_size),
    ]
    rows = cone.require(depth / size, terms)

    def worst_case(duals: Floats) -> tuple[Floats, Floats]:
        probability = np.maximum(duals[rows] / size, TINY)
        by_pair, moments[free] = probability[row], read_moments(duals)
        return probability, by_pair * (end + (moments / np.bincount(shared, by_pair, len(t)))[shared])

    return worst_case


def _distinct_slopes(cuts: Cuts) -> tuple[Indices, Indices]:
    """A pair for each distinct slope, and which each pair has. Vertices share most, so cones are few."""
    keys = cuts.slopes, cuts.slopes_on_x @ np.cos(np.arange(cuts.slopes_on_x.shape[1]) ** 1.5), cuts.pair_t
    order, is_new = np.lexsort(keys), np.zeros(len(cuts.pair_t), dtype=bool)
    is_new[:1] = True
    for key in keys:
        is_new[1:] |= np.abs(np.diff(key[order])) > CANCELLED_AFTER_PIVOTS * (1 + np.abs(key[order][1:]))
    shared = np.empty(len(order), dtype=np.intp)
    shared[order] = np.cumsum(is_new) - 1
    return order[is_new], shared
