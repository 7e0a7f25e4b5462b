"""The cone program: the cheapest plan and separable quadratic that lie above given cuts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.frame import Frame, slope_frame
from robust_core.robust.master.plans import Plans
from robust_core.solvers.conic import Term
from robust_core.transforms.marginals import Quadratic


@dataclass(frozen=True)
class MasterSolution:
    converged: bool
    x: Floats
    quadratic: Quadratic
    #: For each cut, its probability; for each pair, probability times the point's coordinate.
    probability: Floats
    moment: Floats
    #: The change in the cost per unit of the binding side of each row of the plans.
    row_prices: Floats


def solve_master(
    plans: Plans,
    cuts: Cuts,
    centre: Floats,
    radius: float,
    tolerance: float,
    clock: Clock,
    guide: Quadratic | None = None,
) -> MasterSolution:
    """`guide`, an earlier solution, sets the units where the slopes' own range has lost digits."""
    slope, unit = slope_frame(cuts)
    if guide is not None:
        size = np.maximum(guide.square, 1e-2 * np.abs(guide.linear))
        slope, unit = guide.linear, np.clip(size, np.minimum(unit, 1.0), unit)
    frame = Frame(cuts.program, plans, centre, radius, slope, unit)
    worst_case = add_cuts(frame, cuts, guide)
    solution = frame.solve(tolerance, clock)
    return MasterSolution(
        solution.converged,
        frame.plan(solution),
        frame.quadratic(solution),
        *worst_case(solution.duals),
        frame.row_prices(solution),
    )


def add_cuts(
    frame: Frame, cuts: Cuts, guide: Quadratic | None = None
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Keep each block's quadratic above its cuts. The function that is returned reads the worst case."""
    marginals, cone = frame.program.recourse.marginals, frame.cone
    t, slope, shared = _distinct_slopes(cuts)
    stretch, end = np.ones(len(t)), np.full(len(t), np.nan)
    if guide is not None:
        peak = Quadratic(guide.linear, np.maximum(guide.square, frame.unit))[t].peak(slope, marginals[t])
        stretch = np.where(frame.square[t] >= 0, np.clip(np.abs(peak), 1.0, 1e5), 1.0)
        # A penalty's slope drives its point hard against an end of the range, where φ is linear.
        is_steep = np.abs(slope - guide.linear[t]) > 1e2 * frame.unit[t] * np.maximum(np.abs(peak), 1.0)
        end = np.where(is_steep, peak, np.nan)
    free = np.isnan(end)
    bound, moments = np.full(len(t), -1), np.zeros(len(t))
    ends = marginals[t[free]]
    bound[free], read_moments = frame.conjugates(t[free], ends.low, ends.high, slope[free], [], stretch[free])
    end, unit = np.nan_to_num(end)[shared], frame.unit[cuts.pair_t]
    heights = cuts.heights(frame.centre) + cuts.total((cuts.slopes - frame.slope[cuts.pair_t]) * end)

    block_unit = np.maximum.reduceat(frame.unit, frame.program.t_starts[:-1])
    level = cone.variables_where(np.bincount(cuts.block, minlength=frame.program.block_count) > 0)
    cone.minimise(level, block_unit)
    depth, weight = cuts.block_max(heights)[cuts.block] - heights, unit * (free * stretch**2)[shared]
    size, on_x = np.maximum(block_unit[cuts.block], depth), cuts.on_x.tocoo()
    np.maximum.at(size, cuts.pair_cut, weight)
    np.maximum.at(size, on_x.row, 1e-2 * np.abs(on_x.data))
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
        probability = np.maximum(duals[rows] / size, 1e-300)
        by_pair, moments[free] = probability[row], read_moments(duals)
        return probability, by_pair * (end + (moments / np.bincount(shared, by_pair, len(t)))[shared])

    return worst_case


def _distinct_slopes(cuts: Cuts) -> tuple[Indices, Floats, Indices]:
    """Components and slopes, and which of them each pair has. Vertices share most, so cones are few."""
    order = np.lexsort((cuts.slopes, cuts.pair_t))
    t, slope = cuts.pair_t[order], cuts.slopes[order]
    is_new = np.ones(len(t), dtype=bool)
    is_new[1:] = (np.diff(t) != 0) | (np.diff(slope) > 1e-10 * (1 + np.abs(slope[1:])))
    shared = np.empty(len(t), dtype=np.intp)
    shared[order] = np.cumsum(is_new) - 1
    return t[is_new], slope[is_new], shared
