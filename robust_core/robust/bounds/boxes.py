"""Proven bounds on the excess of the duals within boxes, and where to split each box.

The excess of w is w'(h − A x) + Σ φ_j(g_j), where g = H'w and φ_j is the quadratic's conjugate. Each φ_j is
convex, so on a box of slopes its chord lies above it, and one linear program bounds the whole box.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.bounds.chords import Chords
from robust_core.robust.bounds.lattice import squeezed
from robust_core.robust.bounds.losses import Losses
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import SAME

#: An open box: its bound, negated; its ends, a coordinate and its halves' inner ends on that; and a basis.
Open = tuple[float, bytes, bytes]

#: Measured on the size of trees: how far a split leans to the solution; what the error at the split counts
#: for beside that at the solution; and the power of a price's reach in its blame.
_LEAN, _WEIGHT_OF_SPLIT, _POWER_OF_REACH = 0.1, 0.5, 0.3


@dataclass(frozen=True)
class Bounded:
    #: What stays open of the boxes, and their places.
    open: list[Open]
    places: Indices
    #: By box: a bound on all the rest of it.
    closed: Floats
    #: By box: a dual and its excess, or NaN.
    w: Floats
    excesses: Floats


def bounded_halves(space: Space, oracle: Oracle, parents: list[Open], least: Floats) -> Bounded:
    """The halves of each parent lie side by side."""
    rows = np.frombuffer(b"".join(row for _, row, _ in parents)).reshape(len(parents), -1)
    halves, coordinate = np.repeat(rows[:, :-3], 2, axis=0).reshape(len(rows), 2, 2, -1), rows[:, -3]
    for half in (0, 1):
        halves[np.arange(len(rows)), half, 1 - half, coordinate.astype(np.intp)] = rows[:, half - 2]
    ceilings = np.repeat([-bound for bound, _, _ in parents], 2)
    starts = [basis for _, _, basis in parents for _half in (0, 1)]
    return bounded(space, oracle, halves.reshape(len(ceilings), 2, -1), ceilings, np.repeat(least, 2), starts)


@np.errstate(invalid="ignore", over="ignore", divide="ignore")
def bounded(
    space: Space, oracle: Oracle, boxes: Floats, ceilings: Floats, least: Floats, starts: list[bytes]
) -> Bounded:
    """By box: a ceiling stands wherever nothing better is proven, and what is below the least is closed."""
    boxes, count = space.narrowed(boxes), len(boxes)
    closed, w, excesses = (
        np.full(count, -np.inf),
        np.full((count, len(oracle.sides)), np.nan),
        ceilings * np.nan,
    )
    places = np.flatnonzero(~(boxes[:, 0] - boxes[:, 1] > SAME * (1 + np.abs(boxes[:, 0]))).any(axis=1))
    if not len(places):
        return Bounded([], places, closed, w, excesses)
    boxes, least, starts = _ordered(boxes[places]), least[places], [starts[i] for i in places.tolist()]
    if space.signs is not None:
        boxes = squeezed(boxes, starts, oracle, space.bowl, space.signs)
    chords, rises = Chords.of(boxes, space), np.zeros((len(boxes), boxes.shape[2]))
    rises[:, : space.curved], constants = (
        chords.rise,
        (chords.height - chords.rise * chords.anchor).sum(axis=1),
    )
    solved = oracle.solve_boxes(boxes, rises, starts, least - constants)
    # Where a program failed, its figures are NaN, and the box keeps its ceiling.
    bounds = np.where(solved.ceilings == -np.inf, -np.inf, solved.ceilings + constants)
    ceilings, points = np.fmin(bounds, ceilings[places]), oracle.slopes(solved.w)
    losses = Losses(boxes, np.clip(points, boxes[:, 0], boxes[:, 1]), solved.falls, chords)
    w[places], excesses[places] = solved.w, _excesses(bounds, losses, least)
    if edges := solved.edges:
        own = edges.boxes
        ceilings[own] = np.fmin(ceilings[own], bounds[own] - losses[own].least(edges))

    is_open = (ceilings > least) & (np.isfinite(bounds) | chords.is_endless.any(axis=1))
    closed[places], places = ceilings, places[is_open]
    if not len(places):
        return Bounded([], places, closed, w, excesses)
    room = (bounds - least)[is_open]
    losses, ceilings = losses[is_open], ceilings[is_open]
    boxes = _ordered(losses.shaved(room))
    coordinate, inner = _where_to_split(boxes, losses.points, Chords.of(boxes, space))
    ends = boxes[np.arange(len(boxes)), :, coordinate]
    inner = losses.gap(coordinate, ends, inner, room)
    is_cut = (boxes != losses.boxes).any(axis=(1, 2)) | (inner[:, 0] < inner[:, 1])
    is_wide = (ends[:, 0] < inner[:, 0]) & (inner[:, 1] < ends[:, 1])
    # A box that has lost the ends with its errors has a lower bound now, and any split will show it.
    inner[~is_wide] = np.clip(0.0, ends[~is_wide, :1], ends[~is_wide, 1:])
    is_wide |= is_cut
    closed[places] = np.where(is_wide, np.where(is_cut, least[is_open], -np.inf), ceilings)
    rows = map(np.ndarray.tobytes, np.c_[boxes.reshape(len(boxes), -1), coordinate, inner])
    parts = zip((-ceilings).tolist(), rows, compress(solved.bases, is_open), strict=True)
    return Bounded(list(compress(parts, is_wide)), places[is_wide], closed, w, excesses)


def _excesses(bounds: Floats, losses: Losses, least: Floats) -> Floats:
    """Of the solutions. With cross terms, those that cannot pass the least are not worked out."""
    chords, space = losses.chords, losses.chords.space
    excesses = bounds - chords.errors(losses.points).sum(axis=1)
    if not len(space.bowl.cross):
        return excesses
    excesses[excesses <= least] = np.nan
    if len(higher := np.flatnonzero(excesses > least)):
        points = losses.points[higher, : space.curved]
        slopes, parts = space.slopes(points), chords[higher].quadratic.conjugate(points, space.marginals)
        excesses[higher] += space.bowl.ceiling(slopes, space.bowl.peak(slopes)) - parts.sum(axis=1)
    return excesses


def _ordered(boxes: Floats) -> Floats:
    return np.stack([np.minimum(boxes[:, 0], boxes[:, 1]), np.maximum(boxes[:, 0], boxes[:, 1])], axis=1)


def _where_to_split(boxes: Floats, points: Floats, chords: Chords) -> tuple[Indices, Floats]:
    """The coordinate that is most to blame for the chords' errors, and a value of it."""
    space, least, greatest = chords.space, boxes[:, 0], boxes[:, 1]
    curved, recipes, width = space.curved, space.recipes, greatest - least
    points, middle = np.clip(points, least, greatest), (least + greatest) / 2
    widest = chords.widest()
    is_inside = (least[:, :curved] < widest) & (widest < greatest[:, :curved])
    middle[:, :curved] = np.where(is_inside, widest, middle[:, :curved])
    inner, blame = (
        np.where(np.isfinite(middle), middle + _LEAN * (points - middle), points),
        np.zeros(least.shape),
    )
    blame[:, :curved] = np.fmax(chords.errors(points), 0.0) + _WEIGHT_OF_SPLIT * np.fmax(
        chords.errors(inner), 0.0
    )
    if recipes is not None:
        own = recipes.components
        blame[:, curved:], reach = recipes.blame(boxes[..., curved:], boxes[..., own], blame[:, own])
        blame[:, own], low, high = 0.0, least[:, curved:], greatest[:, curved:]
        blame[:, curved:] *= reach**_POWER_OF_REACH
        near = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0.0))
        step = np.minimum(reach / 2, 1 + np.abs(near)) * (1.0 * np.isfinite(low) - np.isfinite(high))
        inner[:, curved:] = np.where(np.isfinite(width[:, curved:]), inner[:, curved:], near + step)
    blame[:, :curved][chords.is_endless] = np.inf
    # Where φ has no curvature, its only kink.
    at_kink = chords.is_endless | ((chords.quadratic.square == 0) & (len(space.bowl.cross) == 0))
    inner[:, :curved] = np.where(at_kink, chords.quadratic.linear, inner[:, :curved])
    coordinate = np.where((least < inner) & (inner < greatest), blame, -1.0).argmax(axis=1)
    return coordinate, inner[np.arange(len(inner)), coordinate]
