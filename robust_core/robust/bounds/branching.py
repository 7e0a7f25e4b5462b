"""A proven bound on how far any dual of a block rises above the quadratic, by branch and bound.

The excess of w is w'(h − A x) + Σ φ_j(g_j), where g = H'w and φ_j is the quadratic's conjugate. Each φ_j is
convex, so on a box of slopes its chord lies above it, and one linear program bounds the whole box.
"""

import heapq
import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.robust.bounds.lattice import squeezed
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import BOX_CLOSED, SAME
from robust_core.transforms.marginals import Quadratic

_MOST_OPEN_NUMBERS = 20_000_000
#: So many boxes are split together, which shares the cost of numpy's calls.
_BATCH = 24
#: The weight, in choosing a split, of a chord's error there beside that at the solution.
_MIDDLE = 0.1
#: The points of each side of a box at which it is tested for parts that can be left out.
_MARKS = np.linspace(0, 1, 17)[:, None, None]


@dataclass(frozen=True)
class Chords:
    """For some boxes, a line above each φ: an end of the box, the height there, and the rise."""

    anchor: Floats
    height: Floats
    rise: Floats
    #: On both sides, so that no line lies above φ.
    is_endless: Flags
    quadratic: Quadratic
    space: Space

    @classmethod
    def of(cls, boxes: Floats, space: Space) -> "Chords":
        quadratic, boxes = space.quadratics(boxes), np.moveaxis(boxes[..., : space.curved], 1, 0)
        finite = np.isfinite(boxes)
        ends = boxes if finite.all() else np.where(finite, boxes, boxes[::-1])
        heights, width = quadratic.conjugate(ends, space.marginals), ends[1] - ends[0]
        rise = (heights[1] - heights[0]) / np.where(width > 0, width, 1.0)
        # φ rises at the rate of its peak, so the peak at the far end bounds it on a thin or endless side.
        if (thin := ~(width > SAME)).any():
            rise = np.where(
                thin, quadratic.peak(np.where(finite[0], boxes[1], boxes[0]), space.marginals), rise
            )
        is_endless = ~(finite[0] | finite[1])
        return cls(ends[0], heights[0], np.where(is_endless, np.inf, rise), is_endless, quadratic, space)

    def errors(self, points: Floats) -> Floats:
        lines = self.height + self.rise * (points - self.anchor)
        return lines - self.quadratic.conjugate(points, self.space.marginals)


class Tree:
    """The open boxes within one first box, the one of greatest bound first.

    An open box is kept as its two halves, in bytes: its ends, a coordinate, and their inner ends on that.
    With it goes the basis of its program.
    """

    def __init__(self, space: Space, known: float) -> None:
        self.space = space
        #: The greatest excess seen, and the duals that raised it.
        self.best = known
        self.found: list[Floats] = []
        self.count = 0
        self._closed = -math.inf
        self._open: list[tuple[float, bytes, bytes]] = []

    @property
    def bound(self) -> float:
        return max(self.best, self._closed, -self._open[0][0] if self._open else -math.inf)

    @property
    def doubt(self) -> float:
        """How far more splitting could lower the bound."""
        if not self._open or len(self) * (sum(map(len, self._open[0][1:])) // 8 + 20) > _MOST_OPEN_NUMBERS:
            return 0.0
        highest, settled = -self._open[0][0], max(self.best, self._closed)
        return highest - settled if highest > settled else 0.0

    def __len__(self) -> int:
        return len(self._open)

    def lend(self, most: int, every: int) -> "Tree":
        """The highest boxes, or every other one of them, as a tree of their own."""
        other = Tree(self.space, self.best)
        highest = [heapq.heappop(self._open) for _ in range(min(every * most, len(self)))]
        other._open = highest[every - 1 :: every]
        del highest[every - 1 :: every]
        for box in highest:
            heapq.heappush(self._open, box)
        return other

    def take_back(self, other: "Tree") -> None:
        self.found += other.found if other.best > self.best else []
        self.best, self._closed = max(self.best, other.best), max(self._closed, other._closed)
        self.count += other.count
        for box in other._open:
            heapq.heappush(self._open, box)

    def split(self, oracle: Oracle, enough: float) -> int:
        """Split some of the highest boxes, and say how many. What is shown to be below `enough` is closed."""
        least, highest = max(enough, self.best, self._closed), [heapq.heappop(self._open)]
        while self._open and len(highest) < min(_BATCH, 1 + self.count // 8) and -self._open[0][0] > least:
            highest.append(heapq.heappop(self._open))
        rows = np.frombuffer(b"".join(row for _, row, _ in highest)).reshape(len(highest), -1)
        halves, coordinate = np.repeat(rows[:, :-3], 2, axis=0).reshape(len(rows), 2, 2, -1), rows[:, -3]
        for half in (0, 1):
            halves[np.arange(len(rows)), half, 1 - half, coordinate.astype(np.intp)] = rows[:, half - 2]
        ceilings = np.repeat([-bound for bound, _, _ in highest], 2)
        starts = [basis for _, _, basis in highest for _half in (0, 1)]
        self.add(oracle, halves.reshape(len(ceilings), 2, -1), ceilings, enough, starts)
        return len(highest)

    @np.errstate(invalid="ignore", over="ignore")
    def add(
        self, oracle: Oracle, boxes: Floats, ceilings: Floats, enough: float, starts: list[bytes]
    ) -> None:
        """A ceiling bounds a box that holds this one, and stands wherever nothing better is proven."""
        space, curved = self.space, self.space.curved
        self.count += len(boxes)
        boxes = space.narrowed(boxes)
        has_room = ~(boxes[:, 0] - boxes[:, 1] > SAME * (1 + np.abs(boxes[:, 0]))).any(axis=1)
        boxes, ceilings = np.sort(boxes[has_room], axis=1), ceilings[has_room]
        if space.signs is not None:
            boxes = np.array([squeezed(box, oracle, space.bowl, space.signs) for box in boxes])
        if not len(boxes):
            return
        chords = Chords.of(boxes, space)
        rises = np.pad(chords.rise, ((0, 0), (0, boxes.shape[2] - curved)))
        solved = oracle.solve_boxes(boxes, rises, list(compress(starts, has_room)))
        points = np.clip(solved.slopes, boxes[:, 0], boxes[:, 1])
        errors = chords.errors(points[:, :curved])
        constants = (chords.height - chords.rise * chords.anchor).sum(axis=1)
        # Where a program failed, its figures are NaN, and the box keeps its ceiling.
        bounds = solved.ceilings + constants
        ceilings = np.where(solved.is_empty, -np.inf, np.fmin(bounds, ceilings))
        self._note(solved.values - (chords.rise * points[:, :curved]).sum(axis=1), points, solved.w, chords)

        least = max(enough, self.best + BOX_CLOSED * (1 + abs(self.best)))
        is_open = (ceilings > least) & (np.isfinite(bounds) | chords.is_endless.any(axis=1))
        self._closed = max(self._closed, float(ceilings[~is_open].max(initial=-np.inf)))
        if not is_open.any():
            return
        gaps = np.full_like(boxes, np.nan)
        if space.signs is None:
            gaps = _parts_below(boxes, bounds - least, solved.pressure, chords)
            if np.isfinite(gaps[is_open]).any():
                self._closed = max(self._closed, least)
            boxes = np.where((gaps == boxes) & (gaps != boxes)[:, ::-1], gaps[:, ::-1], boxes)
        coordinate, inner = _where_to_split(boxes, points, errors, chords)
        ends, gap = (part[np.arange(len(boxes)), :, coordinate] for part in (boxes, gaps))
        inner = np.where(((gap[:, 0] > ends[:, 0]) & (gap[:, 1] < ends[:, 1]))[:, None], gap, inner[:, None])
        is_point = is_open & ~((ends[:, 0] < inner[:, 0]) & (inner[:, 1] < ends[:, 1]))
        self._closed = max(self._closed, float(ceilings[is_point].max(initial=-np.inf)))
        rows, is_open = np.c_[boxes.reshape(len(boxes), -1), coordinate, inner], is_open & ~is_point
        for i in np.flatnonzero(is_open).tolist():
            heapq.heappush(self._open, (-float(ceilings[i]), rows[i].tobytes(), solved.bases[i]))

    def _note(self, heights: Floats, points: Floats, w: Floats, chords: Chords) -> None:
        """Keep the duals that raise the greatest excess."""
        space, points = self.space, points[:, : self.space.curved]
        excesses = heights + chords.quadratic.conjugate(points, space.marginals).sum(axis=1)
        higher = np.flatnonzero(excesses > self.best)
        if len(higher) and len(space.bowl.cross):
            slopes = space.slopes(points[higher])
            excesses[higher] = heights[higher] + space.bowl.ceiling(slopes, space.bowl.peak(slopes))
        for i in higher[np.argsort(excesses[higher])]:
            if excesses[i] > self.best:
                self.best, self.found = float(excesses[i]), [*self.found[-2:], w[i]]


def _parts_below(boxes: Floats, room: Floats, pressure: Floats, chords: Chords) -> Floats:
    """For each coordinate, a stretch on which every excess is over `room` below the box's bound; or NaN.

    The bound loses the chord's error, and the pressure on each end times the distance from it. That loss is
    concave, so it is over `room` between any two marks where it is.
    """
    marks = boxes[:, 0] * (1 - _MARKS) + boxes[:, 1] * _MARKS
    losses = pressure[:, 0] * (marks - boxes[:, 0]) + pressure[:, 1] * (boxes[:, 1] - marks)
    losses[..., : chords.space.curved] += chords.errors(marks[..., : chords.space.curved])
    marks[~((losses > room[:, None]) & np.isfinite(marks))] = np.nan
    return np.stack([np.fmin.reduce(marks), np.fmax.reduce(marks)], axis=1)


def _where_to_split(boxes: Floats, points: Floats, errors: Floats, chords: Chords) -> tuple[Indices, Floats]:
    """The coordinate that is most to blame for the chords' errors, and a value of it."""
    space, least, greatest = chords.space, boxes[:, 0], boxes[:, 1]
    curved, recipes, width = space.curved, space.recipes, greatest - least
    # Measured: a split near the middle needs a third of the boxes of one at the solution.
    inner = np.where(
        np.isfinite(width), 0.25 * np.clip(points, least, greatest) + 0.375 * (least + greatest), points
    )
    blame = np.zeros(least.shape)
    blame[:, :curved] = np.fmax(errors, 0.0) + _MIDDLE * np.fmax(chords.errors(inner[:, :curved]), 0.0)
    if recipes is not None:
        own = recipes.components
        blame[:, curved:], reach = recipes.blame(boxes[..., curved:], boxes[..., own], blame[:, own])
        blame[:, own], low, high = 0.0, least[:, curved:], greatest[:, curved:]
        near = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0.0))
        step = np.minimum(reach / 2, 1 + np.abs(near)) * (1.0 * np.isfinite(low) - np.isfinite(high))
        inner[:, curved:] = np.where(np.isfinite(width[:, curved:]), inner[:, curved:], near + step)
    blame[:, :curved][chords.is_endless] = np.inf
    # Where φ has no curvature, its only kink.
    at_kink = chords.is_endless | ((chords.quadratic.square == 0) & (len(space.bowl.cross) == 0))
    inner[:, :curved] = np.where(at_kink, chords.quadratic.linear, inner[:, :curved])
    coordinate = np.where((least < inner) & (inner < greatest), blame, -1.0).argmax(axis=1)
    return coordinate, inner[np.arange(len(inner)), coordinate]
