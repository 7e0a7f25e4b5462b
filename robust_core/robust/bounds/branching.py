"""Branch and bound on how far any dual of a block rises above the quadratic."""

import heapq
import math

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.robust.bounds.boxes import Bounded, Open, bounded, bounded_halves
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import BOX_CLOSED

_MOST_OPEN_NUMBERS = 25_000_000
#: So many boxes are split together, which shares the cost of numpy's calls.
_BATCH = 128
#: Past so many, a lone tree's box must have this share of the greatest doubt, or the bound falls late.
_SMALL_BATCH, _NEAR_THE_TOP = 12, 0.8
_ONE_LEAD_IN = 24


class Tree:
    """The open boxes within one first box, the one of greatest bound first."""

    def __init__(self, known: float) -> None:
        #: The greatest excess seen, and the duals that raised it.
        self.best = known
        self.found: list[Floats] = []
        self.closed = -math.inf
        self.open: list[Open] = []

    @property
    def bound(self) -> float:
        return max(self.best, self.closed, -self.open[0][0] if self.open else -math.inf)

    @property
    def doubt(self) -> float:
        """How far more splitting could lower the bound."""
        bound, settled = self.bound, max(self.best, self.closed)
        return bound - settled if bound > settled else 0.0

    def least(self, enough: float) -> float:
        """The bound up to which a box is closed."""
        return max(enough, self.best + BOX_CLOSED * (1 + abs(self.best)))


class Forest:
    """Trees that are split together. The sum of their bounds is what counts."""

    def __init__(self, space: Space, known: list[float]) -> None:
        self.space, self.trees, self.count = space, [Tree(best) for best in known], 0
        #: Duals of high excess, with that excess, from which an ascent may reach a higher one.
        self.leads: list[tuple[float, Floats]] = []

    def __len__(self) -> int:
        return sum(len(tree.open) for tree in self.trees if tree.doubt > 0)

    @property
    def bound(self) -> float:
        return sum(tree.bound for tree in self.trees)

    @property
    def best(self) -> float:
        return max(tree.best for tree in self.trees)

    @property
    def has_doubt(self) -> bool:
        """More splitting could lower the bound, and there is memory for it."""
        numbers_a_box = 2 * self.space.block.H.shape[1] + len(self.space.sides) / 4 + 25
        return 0 < len(self) * numbers_a_box < _MOST_OPEN_NUMBERS

    def start(self, oracle: Oracle, boxes: Floats) -> None:
        """With a first box for each tree."""
        least, count = np.array([tree.least(-math.inf) for tree in self.trees]), len(boxes)
        found = bounded(self.space, oracle, boxes, np.full(count, np.inf), least, [b""] * count)
        self._take(found, list(range(count)))

    def split(self, oracle: Oracle, enough: float) -> int:
        """Split the boxes that are most in doubt, and say how many. A lone tree's close at `enough`."""
        most = min(_BATCH, 1 + (self.count + len(self)) // (2 if oracle.compact else 8))
        enough, near = (enough, _NEAR_THE_TOP) if len(self.trees) == 1 else (-math.inf, 0.0)
        owners, parents = zip(*self._most_in_doubt(most, enough, near), strict=True)
        least = np.take([tree.least(enough) for tree in self.trees], owners)
        found = bounded_halves(self.space, oracle, list(parents), least)
        self._take(found, [k for k in owners for _half in (0, 1)])
        return len(parents)

    def _most_in_doubt(self, most: int, enough: float, near: float) -> list[tuple[int, Open]]:
        """They are taken out, each with its tree's place."""
        floors = [max(tree.best, tree.closed, enough) for tree in self.trees]
        tops = sorted((-tree.doubt, k) for k, tree in enumerate(self.trees) if tree.doubt > 0)
        taken, least = list[tuple[int, Open]](), near * (self.bound - sum(floors))
        while tops and len(taken) < (most if -tops[0][0] >= least else min(most, _SMALL_BATCH)):
            k = heapq.heappop(tops)[1]
            taken.append((k, heapq.heappop(boxes := self.trees[k].open)))
            if boxes and -boxes[0][0] > floors[k]:
                heapq.heappush(tops, (floors[k] + boxes[0][0], k))
        return taken

    def _take(self, found: Bounded, owners: list[int]) -> None:
        for box, place in zip(found.open, found.places.tolist(), strict=True):
            heapq.heappush(self.trees[owners[place]].open, box)
        for place in np.flatnonzero(found.closed > np.take([tree.closed for tree in self.trees], owners)):
            tree = self.trees[owners[place]]
            tree.closed = max(tree.closed, float(found.closed[place]))
        self.note(found, owners)

    def note(self, found: Bounded, owners: list[int]) -> None:
        """Count the boxes, and keep the duals of high excess."""
        self.count, excesses = self.count + len(owners), found.excesses
        order = np.argsort(excesses)[: np.isfinite(excesses).sum()]
        self.leads += [
            (excesses[i], found.w[i].copy()) for i in order[len(order) - len(order) // _ONE_LEAD_IN :]
        ]
        for i in order[(excesses > np.take([tree.best for tree in self.trees], owners))[order]]:
            tree = self.trees[owners[i]]
            tree.best, tree.found = float(excesses[i]), [*tree.found[-2:], found.w[i].copy()]

    def lend(self, most: int) -> "Forest":
        """Every other one of the boxes that are most in doubt."""
        other = Forest(self.space, [tree.best for tree in self.trees])
        for i, (k, box) in enumerate(self._most_in_doubt(2 * most, -math.inf, 0.0)):
            heapq.heappush((other if i % 2 else self).trees[k].open, box)
        return other

    def take_back(self, other: "Forest") -> None:
        self.count, self.leads = self.count + other.count, self.leads + other.leads
        for tree, lent in zip(self.trees, other.trees, strict=True):
            tree.found += lent.found if lent.best > tree.best else []
            tree.best, tree.closed = max(tree.best, lent.best), max(tree.closed, lent.closed)
            for box in lent.open:
                heapq.heappush(tree.open, box)
