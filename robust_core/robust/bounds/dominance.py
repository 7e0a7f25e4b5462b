"""Limits on the slopes of a best dual, where W itself has none."""

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.robust.tolerances import LAST_DIGITS
from robust_core.transforms.marginals import times
from robust_core.transforms.two_stage import Recourse


def best_dual_limits(block: Recourse, sides: Floats) -> tuple[Floats, Floats]:
    """For every t, some best dual lies between these.

    Where a row's right-hand side has one sign on the whole range, pushing its dual that way never hurts. So
    some best dual has it against a constraint, and the constraints limit how far short of that it can be.
    """
    height, D, H = len(sides), block.D.tocoo(), block.H.tocoo()
    # Each constraint is Σ value·w <= limit; a free y gives one in each direction.
    both = block.free[D.col]
    row, value = np.r_[D.row, D.row[both]], np.r_[D.data, -D.data[both]]
    constraint, limit = np.r_[D.col, D.col[both] + len(block.d)], np.r_[block.d, -block.d]
    is_alone, ratio = np.bincount(constraint)[constraint] == 1, limit[constraint] / value
    least, greatest = np.where(block.equality, -np.inf, 0.0), np.full(height, np.inf)
    np.minimum.at(greatest, row[is_alone & (value > 0)], ratio[is_alone & (value > 0)])
    np.maximum.at(least, row[is_alone & (value < 0)], ratio[is_alone & (value < 0)])

    terms = value * np.where(value > 0, greatest[row], least[row])
    is_endless = np.isinf(terms)
    terms = np.where(is_endless, 0.0, terms)
    others = np.bincount(constraint, terms)[constraint] - terms
    others[np.bincount(constraint, is_endless)[constraint] > is_endless] = np.inf
    # A constraint that stops w stops it no sooner than this.
    stop = (limit[constraint] - others) / value
    floor, ceiling = greatest.copy(), least.copy()
    np.minimum.at(floor, row[value > 0], stop[value > 0])
    np.maximum.at(ceiling, row[value < 0], stop[value < 0])

    ends = block.marginals[H.col]
    lowest, highest = (
        sides + np.bincount(H.row, H.data * ends.corner(way * H.data), height) for way in (-1, 1)
    )
    rounding = LAST_DIGITS * np.abs(sides)
    rises = (lowest >= -rounding) & np.isfinite(greatest)
    falls = (highest <= rounding) & np.isfinite(least) & ~rises
    least, greatest = (
        np.where(rises, np.maximum(floor, least), least),
        np.where(falls, np.minimum(ceiling, greatest), greatest),
    )
    return least, greatest


def idle_signs(block: Recourse) -> Flags:
    """The rows whose dual need not be held at 0 or more: at any plan, a best one is above 0 anyway."""
    least = best_dual_limits(block, np.where(block.is_certain, block.h, np.nan))[0]
    return ~block.equality & (least > 0) & block.is_certain


def best_slope_limits(block: Recourse, sides: Floats) -> Floats:
    """The least and greatest slopes, in two rows. For every t, some best dual lies within them."""
    (least, greatest), H = best_dual_limits(block, sides), block.H.tocoo()
    picks = ((least, greatest), (greatest, least))
    return np.array(
        [
            np.bincount(H.col, times(H.data, np.where(H.data > 0, a[H.row], b[H.row])), H.shape[1])
            for a, b in picks
        ]
    )
