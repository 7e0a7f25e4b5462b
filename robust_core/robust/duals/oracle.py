"""One block's recourse as a warm linear program: the best dual for given values of z."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.duals.compact import BoxAnswers, Compact
from robust_core.robust.tolerances import EDGE_MARGIN, FARTHEST, LP_FEASIBILITY
from robust_core.solvers.linear import LinearProgram, Outcome
from robust_core.transforms.two_stage import Recourse

#: Fewer programs than this are quicker one by one: with bases to start from, and with none.
_LOCKSTEP_FROM, _COLD_LOCKSTEP_FROM = 8, 48


class Oracle:
    """max w'(h − A x) + g·t over w in W, with g = H'w, optionally held between limits.

    It is solved as its primal, whose basis is small. A limit on a slope is then the price of moving t.
    With `rays`, W is the recession cone cut to a box, and the value is the least total shortfall of the rows.
    With `tail_price`, the dual of the last row is held at that value.
    """

    def __init__(
        self, block: Recourse, clock: Clock, rays: bool = False, tail_price: float | None = None
    ) -> None:
        self.block, self._clock, self.rays, self.tail_price = block, clock, rays, tail_price
        height, count = block.H.shape
        parts, cost, least = [block.D], [block.d], [np.where(block.free, -np.inf, 0.0)]
        if tail_price is not None:
            cost = [block.d - tail_price * block.D[[height - 1]].toarray()[0]]
        if rays:
            elastic = sparse.eye_array(height, format="csc")
            parts += [elastic, -elastic[:, block.equality]]
            added = height + np.count_nonzero(block.equality)
            cost, least = [0 * block.d, np.ones(added)], [*least, np.zeros(added)]
        self._responses = parts, np.concatenate(cost), np.isinf(np.concatenate(least))
        self._rows = slice(None if tail_price is None else -1)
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
        #: Of one solve, in rough seconds.
        self.work = (1 + block.D.nnz / 700) / 6000
        self._dearest = max(float(np.abs(part).max(initial=0.0)) for part in cost)

    def set_sides(self, sides: Floats) -> None:
        self.sides = sides
        least = sides if self.tail_price is None else np.append(sides[:-1], -np.inf)
        self._program.set_rows(least, np.where(self.block.equality, sides, np.inf))

    def limit_responses(self, is_allowed: Flags | bool) -> None:
        """Hold the other later decisions at 0, which can only raise the value."""
        greatest = np.where(is_allowed, np.inf, np.zeros(len(self.block.d)))
        columns = 3 * len(self._t) + np.arange(len(greatest))
        self._program.set_columns(columns, np.where(self.block.free, -greatest, 0.0), greatest)

    def limit_slopes(self, box: Floats | None) -> None:
        """Hold the slopes between the two rows of `box`, widened so that rounding cannot empty it."""
        prices = np.full(len(self._limited), np.inf) if box is None else _prices(box)[::-1].ravel()
        self._allow_moves(np.isfinite(prices))
        self._program.set_cost(np.where(self._limited, prices, 0.0))

    def _allow_moves(self, is_limited: Flags) -> None:
        if is_limited.tobytes() != self._limited.tobytes():
            self._limited, greatest = is_limited, np.where(is_limited, np.inf, 0.0)
            self._program.set_columns(np.arange(len(greatest)), np.zeros(len(greatest)), greatest)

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

    @cached_property
    def compact(self) -> Compact | None:
        block, rows, (D, d, free) = self.block, self._rows, self._responses
        return Compact.of(sparse.hstack(D, format="csr")[rows], d, free, block.H[rows], block.equality[rows])

    @property
    def box_work(self) -> float:
        return self.compact.work if self.compact else self.work

    def solve_boxes(self, boxes: Floats, points: Floats, starts: list[bytes], floors: Floats) -> BoxAnswers:
        """Each dual is a best one in its box. A box whose ceiling is below its floor may have none."""
        count, height, prices = len(points), len(self.sides), _prices(boxes)
        is_near = np.abs(points).max(axis=1) < FARTHEST
        is_warm = any(0 < len(start) < 4 * height for start in starts)
        if count >= (_LOCKSTEP_FROM if is_warm else _COLD_LOCKSTEP_FROM) and self.compact:
            tail = (self.tail_price or 0.0) * self.sides[-1]
            sides = self.sides + np.where(is_near[:, None], points, np.nan) @ self._slopes_of
            found = self.compact.solve(sides[:, self._rows], prices, starts, self._dearest, floors - tail)
            w = found.w if self.tail_price is None else np.c_[found.w, np.full(count, self.tail_price)]
            answers, slopes = replace(found, ceilings=found.ceilings + tail, w=w), self.slopes(w)
            outside = (slopes[:, None] * [[-1.0], [1.0]] - prices).max(axis=(1, 2))
            w[np.maximum(outside, answers.ceilings - (w * sides).sum(axis=1)) > LP_FEASIBILITY] = np.nan
        else:
            unknown = np.full(count, np.nan), np.full((count, height), np.nan)
            answers = BoxAnswers(*unknown, np.zeros(boxes.shape), [b""] * count)
        if len(left := np.flatnonzero(is_near & ~(answers.ceilings <= floors) & np.isnan(answers.w[:, 0]))):
            self._solve_in_turn(left, prices[:, ::-1].reshape(count, -1), points, starts, answers)
        return answers

    def _solve_in_turn(
        self, which: Indices, prices: Floats, points: Floats, starts: list[bytes], answers: BoxAnswers
    ) -> None:
        program, last, is_limited = self._program, b"", np.isfinite(prices)
        program.use_primal_simplex(True)
        for i in which.tolist():
            self._allow_moves(is_limited[i])
            program.set_cost(np.where(is_limited[i], prices[i], 0.0))
            # The second half of a box is near enough to the first.
            if len(starts[i]) == 4 * len(self.sides) and starts[i] is not last:
                program.start_from(last := starts[i])
            outcome = self.solve(points[i])
            if outcome == "unbounded":
                answers.ceilings[i] = -np.inf
            elif outcome == "optimal":
                solution, answers.bases[i] = program.highs.getSolution(), answers.bases[i] or program.basis()
                answers.ceilings[i], answers.w[i] = self.ceiling, solution.row_dual
                answers.falls[i].flat = np.maximum(solution.col_value[: prices.shape[1]], 0.0)
        if self.tail_price is not None:
            answers.w[:, -1] = self.tail_price
        program.use_primal_simplex(False)

    def slopes(self, w: Floats) -> Floats:
        return w @ self._slopes_of.T

    def slope_extremes(
        self, box: Floats | None = None, wanted: Flags | None = None
    ) -> tuple[Floats, list[Floats]]:
        """The least box that holds all slopes of W within this one, and the duals on its ends."""
        count, sides = len(self._t), self.sides
        self.limit_slopes(box)
        self.set_sides(np.zeros(len(sides)))
        extremes, duals = np.full((2, count), np.inf) if box is None else box * [[-1], [1]], []
        for side, sign in enumerate((-1.0, 1.0)):
            for j in range(count) if wanted is None else np.flatnonzero(wanted):
                if self.solve(sign * (np.arange(count) == j)) == "optimal":
                    extremes[side, j] = self.value
                    duals.append(self.dual()[0])
        self.set_sides(sides)
        self._clock.check()
        return np.array([np.minimum(-extremes[0], extremes[1]), extremes[1]]), duals

    def response(self) -> Floats:
        return self._program.solution[3 * len(self._t) :][: len(self.block.d)]


def _prices(boxes: Floats) -> Floats:
    """Of moving each t up, and then down."""
    prices = boxes * [[-1.0], [1.0]]
    return prices + EDGE_MARGIN * (1 + np.abs(prices))
