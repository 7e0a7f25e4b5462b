"""One block's recourse as a warm linear program: the best dual for given values of z."""

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.tolerances import EDGE_MARGIN, LP_FEASIBILITY
from robust_core.solvers.linear import LinearProgram, Outcome
from robust_core.transforms.two_stage import Recourse


class Oracle:
    """max w'(h − A x) + g·t over w in W, with g = H'w, optionally held between limits.

    It is solved as its primal, whose basis is small. A limit on a slope is then the price of moving t.
    With `rays`, W is the recession cone cut to a box, and the value is the least total shortfall of the rows.
    With `tail_price`, the dual of the last row is held at that value.
    """

    def __init__(
        self, block: Recourse, clock: Clock, rays: bool = False, tail_price: float | None = None
    ) -> None:
        self.block, self._clock, self.tail_price = block, clock, tail_price
        height, count = block.H.shape
        parts, cost, least = [block.D], [block.d], [np.where(block.free, -np.inf, 0.0)]
        if tail_price is not None:
            cost = [block.d - tail_price * block.D[[height - 1]].toarray()[0]]
        if rays:
            elastic = sparse.eye_array(height, format="csc")
            parts += [elastic, -elastic[:, block.equality]]
            added = height + np.count_nonzero(block.equality)
            cost, least = [0 * block.d, np.ones(added)], [*least, np.zeros(added)]
        self._t = np.arange(2 * count, 3 * count, dtype=np.int32)
        self._limited = np.zeros(2 * count, dtype=bool)
        greatest = np.r_[np.zeros(3 * count), np.full(sum(map(len, cost)), np.inf)]
        self._program = LinearProgram(
            np.concatenate([np.zeros(3 * count), *cost]),
            sparse.hstack([block.H, -block.H, -block.H, *parts]),
            (-np.inf, np.inf),
            (np.concatenate([np.zeros(3 * count), *least]), greatest),
            presolve="off",
            primal_feasibility_tolerance=LP_FEASIBILITY,
            dual_feasibility_tolerance=LP_FEASIBILITY,
        )
        self._slopes_of = block.H.T.toarray() if height * count < 100_000 else block.H.T.tocsr()
        self.sides = block.h
        self._dearest = max(float(np.abs(part).max(initial=0.0)) for part in cost)

    def set_sides(self, sides: Floats) -> None:
        self.sides = sides
        least = sides if self.tail_price is None else np.append(sides[:-1], -np.inf)
        self._program.set_rows(least, np.where(self.block.equality, sides, np.inf))

    def limit_slopes(self, box: Floats | None) -> None:
        """Hold the slopes between the two rows of `box`, widened so that rounding cannot empty it."""
        prices = np.full(len(self._limited), np.inf) if box is None else np.concatenate([box[1], -box[0]])
        prices += EDGE_MARGIN * (1 + np.abs(prices))
        limited = np.isfinite(prices)
        if (limited != self._limited).any():
            self._limited = limited
            self._program.set_columns(
                np.arange(len(prices)), np.zeros(len(prices)), np.where(limited, np.inf, 0.0)
            )
        self._program.set_cost(np.where(limited, prices, 0.0))

    def solve(self, t: Floats) -> Outcome:
        if self._clock.should_stop():
            return "stopped"
        self._program.set_columns(self._t, t, t)
        return self._program.solve(self._clock.remaining)

    @property
    def value(self) -> float:
        return self._program.value + (self.tail_price or 0.0) * self.sides[-1]

    @property
    def ceiling(self) -> float:
        """The value, with what HiGHS left unmet within its tolerance charged at the dearest cost."""
        return self.value + self._dearest * self._program.highs.getInfoValue("max_primal_infeasibility")[1]

    def dual(self) -> tuple[Floats, Floats]:
        """w, and its slopes."""
        w = self._program.row_duals
        if self.tail_price is not None:
            w[-1] = self.tail_price
        return w, self._slopes_of @ w

    def slope_extremes(self) -> tuple[Floats, Floats, list[Floats]]:
        """The least and greatest slope of each component anywhere in W, and the duals that have them."""
        count, sides = len(self._t), self.sides
        self.limit_slopes(None)
        self.set_sides(np.zeros(len(sides)))
        extremes, duals = np.full((2, count), np.inf), []
        for side, sign in enumerate((-1.0, 1.0)):
            for j in range(count):
                if self.solve(sign * (np.arange(count) == j)) == "optimal":
                    extremes[side, j] = self.value
                    duals.append(self.dual()[0])
        self.set_sides(sides)
        self._clock.check()
        return -extremes[0], extremes[1], duals

    def response(self) -> Floats:
        return self._program.solution[3 * len(self._t) :][: len(self.block.d)]
