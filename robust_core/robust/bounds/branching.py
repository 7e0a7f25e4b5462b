"""A proven bound on how far any dual of a block rises above the quadratic, by branch and bound.

The excess of w is w'(h − A x) + Σ φ_j(g_j), where g = H'w and φ_j is the quadratic's conjugate. Each φ_j is
convex, so on a box of slopes its chord lies above it, and one linear program bounds the whole box.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.lattice import chain
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import BOX_CLOSED, FARTHEST, SAME
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.marginals import Quadratic

_MOST_OPEN_NUMBERS = 20_000_000
_PULLS, _PULL_WEIGHT = 2, 0.001


@dataclass(frozen=True)
class Box:
    """Slopes between two rows, and where to split them."""

    ends: Floats
    component: int
    slope: float
    #: For a quadratic with cross terms: see `Bowl`.
    pull: Floats


@dataclass(frozen=True)
class Boxes:
    """A cover: boxes that between them hold a best dual for every t, none with an excess above the level."""

    count: int
    level: float


class Tree:
    """The open boxes within one first box, the one of greatest bound first."""

    def __init__(self, oracle: Oracle, bowl: Bowl, box: Floats, known: float, signs: Floats | None) -> None:
        self._oracle, self._bowl, self._signs = oracle, bowl, signs
        self._marginals = oracle.block.marginals
        #: The greatest excess seen, and the duals that raised it.
        self.best = known
        self.found: list[Floats] = []
        self.count = 0
        self._closed = -math.inf
        self._open: list[tuple[float, int, Box]] = []
        self._add(box, math.inf, np.zeros(len(bowl.cross)))

    @property
    def bound(self) -> float:
        return max(self.best, self._closed, -self._open[0][0] if self._open else -math.inf)

    @property
    def doubt(self) -> float:
        """How far more splitting could lower the bound."""
        if not self._open or len(self._open) * (self._open[0][-1].ends.size + 70) > _MOST_OPEN_NUMBERS:
            return 0.0
        return max(-self._open[0][0] - max(self.best, self._closed), 0.0)

    def split(self) -> None:
        bound, _, box = heapq.heappop(self._open)
        for side in (0, 1):
            half = box.ends.copy()
            half[side, box.component] = box.slope
            self._add(half, -bound, box.pull)

    def _add(self, box: Floats, ceiling: float, pull: Floats) -> None:
        """`ceiling` bounds a box that holds this one, and stands wherever nothing better is proven."""
        self.count += 1
        self._oracle.limit_slopes(box)
        if self._signs is not None:
            box = self._squeeze(box, self._signs)
        if (is_open := np.isinf(box).all(axis=0)).any():
            component = int(is_open.argmax())
            whole = Box(box, component, self._bowl.separable.linear[component], pull)
            heapq.heappush(self._open, (-ceiling, self.count, whole))
            return
        for attempt in range(_PULLS if len(pull) else 1):
            quadratic = self._bowl.below(pull) if len(pull) else self._bowl.separable
            anchor, height, chord = self._chords(box, quadratic)
            outcome = self._oracle.solve(chord) if np.abs(chord).max() < FARTHEST else "failed"
            if outcome != "optimal":
                # An unbounded primal means that no dual has slopes in this box.
                if outcome != "unbounded":
                    self._closed = max(self._closed, ceiling)
                return
            value, (w, slopes) = self._oracle.value, self._oracle.dual()
            slopes = np.minimum(np.maximum(slopes, box[0]), box[1])
            conjugates = quadratic.conjugate(slopes, self._marginals)
            errors = height + chord * (slopes - anchor) - conjugates
            ceiling = min(
                self._oracle.ceiling + float(height.sum() - chord @ anchor + pull @ pull / 4), ceiling
            )
            excess = value + float(conjugates.sum() - chord @ slopes)
            if len(pull):
                peak = self._bowl.peak(slopes[None])
                excess += float(self._bowl.ceiling(slopes[None], peak)[0] - conjugates.sum())
                miss = self._bowl.pull(peak[0]) - pull
                # What an inexact pull loses is put down to the components that can change it.
                errors = (
                    errors
                    + np.abs(miss @ self._bowl.cross) * np.minimum(box[1] - box[0], FARTHEST) * _PULL_WEIGHT
                )
                pull = pull + miss / (attempt + 2)
            if excess > self.best:
                self.best = excess
                self.found.append(w)
            if not ceiling - self.best > BOX_CLOSED * (1 + abs(self.best)):
                self._closed = max(self._closed, ceiling)
                return
        component = int(errors.argmax())
        (least, greatest), slope = box[:, component].tolist(), float(slopes[component])
        if quadratic.square[component] == 0 and not len(pull):
            slope = quadratic.linear[component]  # φ's only kink
        elif math.isfinite(greatest - least):
            # Measured: a split near the middle needs a third of the boxes of one at the solution.
            slope = 0.25 * slope + 0.375 * (least + greatest)
        if least < slope < greatest:
            heapq.heappush(self._open, (-ceiling, self.count, Box(box, component, slope, pull)))
        else:
            self._closed = max(self._closed, ceiling)

    def _chords(self, box: Floats, quadratic: Quadratic) -> tuple[Floats, Floats, Floats]:
        """A line above each φ: an end of the box, the height there, and the rise."""
        finite = np.isfinite(box)
        ends = box if finite.all() else np.where(finite, box, box[::-1])
        heights = quadratic.conjugate(ends, self._marginals)
        width = ends[1] - ends[0]
        with np.errstate(invalid="ignore"):
            chord = (heights[1] - heights[0]) / np.where(width > 0, width, 1.0)
        # φ rises at the rate of its peak, so the peak at the far end bounds it on a thin or endless side.
        thin = ~(width > SAME)
        if thin.any():
            rate = quadratic.peak(np.where(finite[0], box[1], box[0]), self._marginals)
            chord = np.where(thin, rate, chord)
        return ends[0], heights[0], chord

    def _squeeze(self, box: Floats, signs: Floats) -> Floats:
        """In a network the best slopes rise with t, and the peak with the slopes.

        So some best dual lies between the best ones for the peaks of the box's lowest and highest corner.
        """
        oriented = np.sort(signs * box, axis=0)
        for side, keep in ((0, np.maximum), (1, np.minimum)):
            t = self._bowl.separable.peak(signs * oriented[side], self._marginals)
            if np.abs(t).max() < FARTHEST and self._oracle.solve(t) == "optimal":
                oriented[side] = keep(oriented[side], signs * np.clip(self._oracle.dual()[1], *box))
        oriented[1] = np.maximum(oriented[0], oriented[1])
        box = np.sort(signs * oriented, axis=0)
        self._oracle.limit_slopes(box)
        return box


class Proof:
    """A bound on the greatest excess of one oracle's duals, which more work can tighten.

    For a network, the slopes of the known worst cases form a chain. By supermodularity the greatest excess
    is at most the sum of the greatest ones between neighbours, less the excesses of the links themselves,
    and those boxes are small.
    """

    def __init__(
        self,
        oracle: Oracle,
        bowl: Bowl,
        box: Floats,
        signs: Floats | None,
        ties: Floats,
        floor: float,
    ) -> None:
        """Some dual is known to reach `floor`. A link below it would loosen the bound, and is left out."""
        corners, excesses = [box[0]], [-math.inf]
        self._found: list[Floats] = []
        if signs is not None:
            corners = [np.where(signs > 0, *box)]
            for link in chain(np.clip(ties, *box), signs):
                oracle.limit_slopes(np.array([link, link]))
                if oracle.solve(np.zeros(len(link))) == "optimal":
                    self._found.append(oracle.dual()[0])
                    excess = oracle.value + float(bowl.separable.conjugate(link, bowl.marginals).sum())
                    if floor <= excess < math.inf:
                        corners.append(link)
                        excesses.append(excess)
        self._links = sum(excesses[1:])
        corners.append(box[1] if signs is None else np.where(signs < 0, *box))
        self._trees = [
            Tree(
                oracle,
                bowl,
                np.sort(corners[k : k + 2], axis=0),
                max(floor, *excesses[k : k + 2]),
                signs,
            )
            for k in range(len(excesses))
        ]

    @property
    def bound(self) -> float:
        return sum(tree.bound for tree in self._trees) - self._links

    @property
    def doubt(self) -> float:
        return sum(tree.doubt for tree in self._trees)

    @property
    def count(self) -> int:
        return sum(tree.count for tree in self._trees)

    def take_found(self) -> list[Floats]:
        """The duals of high excess met since the last call."""
        found, self._found = self._found, []
        for tree in self._trees:
            found += tree.found[-3:]
            tree.found = []
        return found

    def advance(self, splits: int, enough: float, too_high: float, clock: Clock) -> None:
        """Until the bound is down to `enough`, or a dual above `too_high` shows that it never will be."""
        for _ in range(splits):
            tree = max(self._trees, key=lambda tree: tree.doubt)
            if not tree.doubt > 0 or self.bound <= enough or tree.best > too_high or clock.should_stop():
                return
            tree.split()
