"""A proven bound on how far any dual of a block rises above the quadratic, by branch and bound.

The excess of w is w'(h − A x) + Σ φ_j(g_j), where g = H'w and φ_j is the quadratic's conjugate. Each φ_j is
convex, so on a box of slopes its chord lies above it, and one linear program bounds the whole box.
"""

import heapq
import math
from itertools import compress

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.bounds.chords import Chords
from robust_core.robust.bounds.lattice import squeezed
from robust_core.robust.bounds.losses import Losses
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import BOX_CLOSED, SAME

#: An open box: its bound, negated; its ends, a coordinate and its halves' inner ends on that; and a basis.
Open = tuple[float, bytes, bytes]

_MOST_OPEN_NUMBERS = 25_000_000
#: So many boxes are split together, which shares the cost of numpy's calls.
_BATCH = 128
_ONE_LEAD_IN = 24
#: Measured on the size of trees: how far a split leans to the solution; what the error at the split counts
#: for beside that at the solution; and the power of a price's reach in its blame.
_LEAN, _WEIGHT_OF_SPLIT, _POWER_OF_REACH = 0.1, 0.5, 0.3


class Tree:
    """The open boxes within one first box, the one of greatest bound first."""

    def __init__(self, space: Space, known: float) -> None:
        self.space = space
        #: The greatest excess seen, and the duals that raised it.
        self.best = known
        self.found: list[Floats] = []
        #: Other duals of high excess, with that excess, from which an ascent may reach a higher one.
        self.leads: list[tuple[float, Floats]] = []
        self.count = 0
        self._closed = -math.inf
        self.open: list[Open] = []

    @property
    def bound(self) -> float:
        return max(self.best, self._closed, -self.open[0][0] if self.open else -math.inf)

    @property
    def doubt(self) -> float:
        """How far more splitting could lower the bound."""
        if not self.open or len(self) * (sum(map(len, self.open[0][1:])) // 8 + 20) > _MOST_OPEN_NUMBERS:
            return 0.0
        highest, settled = -self.open[0][0], max(self.best, self._closed)
        return highest - settled if highest > settled else 0.0

    def __len__(self) -> int:
        return len(self.open)

    def lend(self, most: int, every: int) -> "Tree":
        """The highest boxes, or every other one of them, as a tree of their own."""
        other = Tree(self.space, self.best)
        highest = [heapq.heappop(self.open) for _ in range(min(every * most, len(self)))]
        other.open = highest[every - 1 :: every]
        del highest[every - 1 :: every]
        for box in highest:
            heapq.heappush(self.open, box)
        return other

    def learn_from(self, other: "Tree") -> None:
        self.found += other.found if other.best > self.best else []
        self.best, self.count = max(self.best, other.best), self.count + other.count
        self.leads += other.leads

    def take_back(self, other: "Tree") -> None:
        self.learn_from(other)
        self._closed = max(self._closed, other._closed)
        for box in other.open:
            heapq.heappush(self.open, box)

    def split(self, oracle: Oracle, enough: float) -> int:
        """Split some of the highest boxes, and say how many. What is shown to be below `enough` is closed."""
        least, highest = max(enough, self.best, self._closed), [heapq.heappop(self.open)]
        most = min(_BATCH, 1 + self.count // 2 if oracle.compact else 1 + self.count // 8)
        while self.open and len(highest) < most and -self.open[0][0] > least:
            highest.append(heapq.heappop(self.open))
        for box in self.halves(oracle, highest, enough)[0]:
            heapq.heappush(self.open, box)
        return len(highest)

    def start(self, oracle: Oracle, box: Floats) -> None:
        self.open = self._bounded(oracle, box[None], np.array([math.inf]), -math.inf, [b""])[0]

    def halves(self, oracle: Oracle, parents: list[Open], enough: float) -> tuple[list[Open], Indices]:
        """Those that stay open, and the place of each one's parent."""
        rows = np.frombuffer(b"".join(row for _, row, _ in parents)).reshape(len(parents), -1)
        halves, coordinate = np.repeat(rows[:, :-3], 2, axis=0).reshape(len(rows), 2, 2, -1), rows[:, -3]
        for half in (0, 1):
            halves[np.arange(len(rows)), half, 1 - half, coordinate.astype(np.intp)] = rows[:, half - 2]
        ceilings = np.repeat([-bound for bound, _, _ in parents], 2)
        starts = [basis for _, _, basis in parents for _half in (0, 1)]
        boxes, places = self._bounded(oracle, halves.reshape(len(ceilings), 2, -1), ceilings, enough, starts)
        return boxes, places // 2

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def _bounded(
        self, oracle: Oracle, boxes: Floats, ceilings: Floats, enough: float, starts: list[bytes]
    ) -> tuple[list[Open], Indices]:
        """A ceiling bounds a box that holds this one, and stands wherever nothing better is proven."""
        space, curved = self.space, self.space.curved
        self.count += len(boxes)
        boxes = space.narrowed(boxes)
        places = np.flatnonzero(~(boxes[:, 0] - boxes[:, 1] > SAME * (1 + np.abs(boxes[:, 0]))).any(axis=1))
        if not len(places):
            return [], places
        boxes = _ordered(boxes[places])
        if space.signs is not None:
            boxes = np.array([squeezed(box, oracle, space.bowl, space.signs) for box in boxes])
        chords, rises = Chords.of(boxes, space), np.zeros((len(boxes), boxes.shape[2]))
        rises[:, :curved], constants = chords.rise, (chords.height - chords.rise * chords.anchor).sum(axis=1)
        floors = self._least(enough) - constants
        solved = oracle.solve_boxes(boxes, rises, [starts[i] for i in places.tolist()], floors)
        # Where a program failed, its figures are NaN, and the box keeps its ceiling.
        bounds = np.where(solved.ceilings == -np.inf, -np.inf, solved.ceilings + constants)
        ceilings, points = np.fmin(bounds, ceilings[places]), oracle.slopes(solved.w)
        losses = Losses(boxes, np.clip(points, boxes[:, 0], boxes[:, 1]), solved.falls, chords)
        self._note(bounds, losses, solved.w)
        if edges := solved.edges:
            own = edges.boxes
            ceilings[own] = np.fmin(ceilings[own], bounds[own] - losses[own].least(edges))

        least = self._least(enough)
        is_open = (ceilings > least) & (np.isfinite(bounds) | chords.is_endless.any(axis=1))
        self._close(ceilings[~is_open])
        if not is_open.any():
            return [], places[:0]
        # A network's squeeze rests on the whole box.
        room = bounds[is_open] - (least if space.signs is None else -np.inf)
        losses, ceilings = losses[is_open], ceilings[is_open]
        boxes = _ordered(losses.shaved(room))
        coordinate, inner = _where_to_split(boxes, losses.points, Chords.of(boxes, space))
        ends = boxes[np.arange(len(boxes)), :, coordinate]
        inner = losses.gap(coordinate, ends, inner, room)
        if (boxes != losses.boxes).any() or (inner[:, 0] < inner[:, 1]).any():
            self._closed = max(self._closed, least)
        is_wide = (ends[:, 0] < inner[:, 0]) & (inner[:, 1] < ends[:, 1])
        self._close(ceilings[~is_wide])
        rows = map(np.ndarray.tobytes, np.c_[boxes.reshape(len(boxes), -1), coordinate, inner])
        parts = zip((-ceilings).tolist(), rows, compress(solved.bases, is_open), strict=True)
        return list(compress(parts, is_wide)), places[is_open][is_wide]

    def _least(self, enough: float) -> float:
        """The bound up to which a box is closed."""
        return max(enough, self.best + BOX_CLOSED * (1 + abs(self.best)))

    def _close(self, ceilings: Floats) -> None:
        self._closed = max(self._closed, float(ceilings.max(initial=-np.inf)))

    def _note(self, bounds: Floats, losses: Losses, w: Floats) -> None:
        """Keep the duals that raise the greatest excess."""
        space, chords = self.space, losses.chords
        excesses = bounds - chords.errors(losses.points).sum(axis=1)
        higher = np.flatnonzero(excesses > self.best)
        if len(higher) and len(space.bowl.cross):
            points = losses.points[higher, : space.curved]
            slopes, parts = space.slopes(points), chords[higher].quadratic.conjugate(points, space.marginals)
            excesses[higher] += space.bowl.ceiling(slopes, space.bowl.peak(slopes)) - parts.sum(axis=1)
        highest = np.argsort(-excesses)[: np.isfinite(excesses).sum() // _ONE_LEAD_IN]
        self.leads += [(excesses[i], w[i].copy()) for i in highest]
        for i in higher[np.argsort(excesses[higher])]:
            if excesses[i] > self.best:
                self.best, self.found = float(excesses[i]), [*self.found[-2:], w[i]]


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
