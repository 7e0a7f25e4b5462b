"""The oracle's program with few rows, so that many boxes can be solved in lockstep.

A row that only caps one y becomes that y's limit, and where a slope is its dual, a second piece of y's cost.
Free y are eliminated. A ceiling is the cost of a response that is checked against the rows, and a dual is
checked against W, so no bound rests on the pivoting.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.robust.tolerances import CANCELLED, DERIVED_MARGIN, LP_FEASIBILITY, SAME, TINY
from robust_core.solvers.lockstep import Vertices, solve_in_lockstep

#: Beyond so many rows, or rows times columns, HiGHS is quicker.
_MOST_ROWS, _MOST_ENTRIES = 130, 60_000
#: The cap of a column that has none. Where it binds, the ceiling still holds.
_FAR = 1e5


@dataclass(frozen=True)
class Edges:
    """For some boxes, the ways to leave the solution. Any other dual is reached by steps along them."""

    boxes: Indices
    #: By edge, the change in each slope.
    rates: Floats
    #: For a step back, and for one forward: the least that the value loses.
    costs: Floats

    def falls(self) -> Floats:
        back, forward = (self.rates * (way / self.costs[:, k, :, None]) for k, way in enumerate((-1, 1)))
        fastest = -np.minimum(back, forward).min(axis=1), np.maximum(back, forward).max(axis=1)
        return 1 / np.stack(fastest, axis=1).clip(1 / _FAR)


@dataclass(frozen=True)
class BoxAnswers:
    """By box. A figure is NaN where there is none."""

    #: Minus infinity where no dual has slopes in the box.
    ceilings: Floats
    w: Floats
    #: For lowering each slope from w's, and for raising it: the least that the value loses per unit.
    falls: Floats
    #: To start from in a part of the box. Empty where there is none.
    bases: list[bytes]
    edges: Edges | None = None


class Compact:
    """Its columns are the y, their second pieces, the moves of t down and up, and the rows' slacks."""

    def __init__(self, D: Floats, d: Floats, free: Flags, H: Floats, equality: Flags, caps: Indices) -> None:
        self._D, self._d, self._free, self._equality = D, d, free, equality
        self._kept = kept = np.setdiff1d(np.arange(len(D)), caps)
        self._caps, self._capped = caps, np.abs(D[caps]).argmax(axis=1)
        self._size = -D[caps, self._capped]
        #: The caps whose duals are slopes: their places among the caps, those slopes, and their factors.
        self._sloped, self._own = np.nonzero(H[caps])
        self._factor = H[caps[self._sloped], self._own]
        self._others, y = np.setdiff1d(np.arange(H.shape[1]), self._own), np.flatnonzero(~free)
        twice, moved = self._capped[self._sloped], H[:, self._others]
        self._first = np.searchsorted(y, self._capped)
        self._second = slice(len(y), len(y) + len(twice))
        self._moves = slice(self._second.stop, self._second.stop + 2 * len(self._others))
        matrix = np.c_[D[:, y], D[:, twice], moved, -moved][kept]
        matrix = np.c_[matrix, -np.eye(len(kept))[:, ~equality[kept]]]
        #: The kept rows' duals are origin + axes u.
        self._origin, self._axes = np.zeros(len(kept)), np.eye(len(kept))
        if free.any():
            equations = D[kept][:, free].T
            self._origin, self._axes = linalg.lstsq(equations, d[free])[0], linalg.null_space(equations)
        self._matrix, self._cost = self._axes.T @ matrix, -self._origin @ matrix
        self._cost[: self._second.stop] += np.r_[d[y], d[twice]]
        slopes = H.copy()
        slopes[:, self._own] = D[:, twice] * self._factor / self._size[self._sloped]
        self._slopes = self._axes.T @ slopes[kept]
        order = linalg.qr(self._matrix, mode="r", pivoting=True)[1]
        self._start = order[: len(self._matrix)].astype(np.int16).tobytes()

    @classmethod
    def of(cls, D: Matrix, d: Floats, free: Flags, H: Matrix, equality: Flags) -> "Compact | None":
        """None where it would not be small."""
        if D.shape[0] > 10 * _MOST_ROWS or not 0 < D.shape[1] <= _MOST_ENTRIES // 10:
            return None
        dense, acts = D.toarray(), H.toarray() != 0
        column = np.abs(dense).argmax(axis=1)
        is_cap = (np.count_nonzero(dense, axis=1) == 1) & (dense.min(axis=1) < 0) & ~equality & ~free[column]
        is_cap &= acts @ acts.sum(axis=0) <= 1
        caps = np.flatnonzero(is_cap)[np.unique(column[is_cap], return_index=True)[1]]
        height = len(dense) - len(caps) - np.count_nonzero(free)
        if not 0 < height <= min(_MOST_ROWS, _MOST_ENTRIES / (len(d) + 2 * H.shape[1])):
            return None
        compact = cls(dense, d, free, H.toarray(), equality, caps)
        return compact if np.linalg.matrix_rank(compact._matrix) == len(compact._matrix) else None

    @property
    def work(self) -> float:
        """Of one box, in rough seconds."""
        height, width = self._matrix.shape
        return (10 + width / 4 + height**2 / 60) * 1e-6

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def solve(
        self, sides: Floats, prices: Floats, starts: list[bytes], dearest: float, floors: Floats
    ) -> BoxAnswers:
        """As `Oracle.solve_boxes`. `sides` has t in it, and `prices` are the boxes, the least end negated."""
        count, sloped, size = len(sides), self._sloped, self._size
        is_up, scale = (self._factor > 0).astype(np.intp), np.abs(self._factor)
        # The limits on the caps' duals.
        end, greatest = -prices[:, 1 - is_up, self._own] / scale, prices[:, is_up, self._own] / scale
        least, room, kept = np.zeros((count, len(size))), -sides[:, self._caps], sides[:, self._kept]
        least[:, sloped] = np.where(end > -SAME, end, 0.0)
        costs, caps = np.tile(self._cost, (count, 1)), np.full((count, len(self._cost)), _FAR)
        costs[:, self._first] += size * least
        costs[:, self._second] += size[sloped] * greatest
        costs[:, self._moves] += prices[:, ::-1, self._others].reshape(count, -1)
        if (is_shut := np.isinf(costs)).any():
            costs[is_shut] = caps[is_shut] = 0.0
        caps[:, self._first] = np.clip(room / size, 0.0, _FAR)
        found = solve_in_lockstep(self._matrix, costs, kept @ self._axes, caps, *self._bases(starts))

        values = np.clip(found.values, 0.0, caps, out=found.values)
        miss = np.abs((values @ self._matrix.T - kept @ self._axes) @ self._axes.T).max(axis=1)
        miss = np.maximum(miss, -room.min(axis=1, initial=0.0))
        ceilings = np.einsum("bi,bi->b", costs, values) + kept @ self._origin - (least * room).sum(axis=1)
        ceilings = np.where(miss <= LP_FEASIBILITY, ceilings + dearest * miss, np.nan)

        high = np.flatnonzero(ceilings > floors)
        found, at = Vertices(values[high], found.bases[high], found.inverses[high]), high[:, None]
        w, falls, bases = np.full(sides.shape, np.nan), np.zeros(prices.shape), [b""] * count
        w[high] = self._duals(costs[at, found.bases], found, least[high])
        edges = self._edges(high, found, caps[at, found.bases])
        falls[high], raised = edges.falls(), (at, is_up, self._own)
        # A cap's dual can also rise by itself, at the price of its room. What is unused is lost in any case.
        room = room[at, sloped]
        unused = (end[high] > -SAME) * (room - found.values[:, self._first[sloped]] * size[sloped])
        falls[raised] = np.maximum(np.minimum(falls[raised], room / scale), unused / scale)
        for i, basis in zip(high.tolist(), found.bases.astype(np.int16), strict=True):
            bases[i] = basis.tobytes()
        return BoxAnswers(ceilings, w, falls, bases, edges)

    def _bases(self, starts: list[bytes]) -> tuple[Indices, Indices]:
        """The distinct ones, and which each box has. HiGHS's are longer, and are of no use here."""
        places, usual = dict[bytes, int](), self._start
        which = [
            places.setdefault(start if len(start) == len(usual) else usual, len(places)) for start in starts
        ]
        distinct = np.frombuffer(b"".join(places), np.int16).reshape(len(places), -1)
        return distinct.astype(np.intp), np.array(which)

    def _duals(self, basic_costs: Floats, found: Vertices, least: Floats) -> Floats:
        w = np.zeros((len(least), len(self._D)))
        w[:, self._kept] = self._origin + (basic_costs[:, None] @ found.inverses)[:, 0] @ self._axes.T
        gains = w @ self._D - self._d
        w[:, self._caps] = np.maximum(gains[:, self._capped] / self._size, np.maximum(least, 0.0))
        gains[:, self._capped] = 0.0
        signed = np.c_[-gains, gains[:, self._free], w[:, ~self._equality]]
        w[~(signed.min(axis=1) >= -LP_FEASIBILITY)] = np.nan
        return w

    def _edges(self, boxes: Indices, found: Vertices, basic_caps: Floats) -> Edges:
        """An edge changes one basic column's reduced cost, and costs that column's way to a limit."""
        height, count = self._slopes.shape
        rates = (found.inverses.reshape(-1, height) @ self._slopes).reshape(-1, height, count)
        rates *= np.abs(rates) > CANCELLED
        basic, probe = np.take_along_axis(found.values, found.bases, axis=1), np.cos(np.arange(count))
        miss = ((rates @ probe)[:, None] @ self._matrix.T[found.bases])[:, 0] - self._slopes @ probe
        is_sound = np.abs(miss).max(axis=1) <= LP_FEASIBILITY
        costs = (
            np.stack([basic, basic_caps - basic], axis=1) * ((1 - DERIVED_MARGIN) * is_sound)[:, None, None]
        )
        return Edges(boxes, rates, costs.clip(TINY**0.5))
