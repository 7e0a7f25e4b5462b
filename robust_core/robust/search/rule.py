"""An upper bound from a decision rule that is piecewise linear in each component separately.

Q is sublinear, so Q(r + Σ H_j t_j) <= Q(r − Σ s_j) + Σ Q(s_j + H_j t_j) for any shares s_j of the rows. Each
component gets its share, and a response at each of a few nodes, between which it interpolates. One cone
program picks the plan, the shares and the responses. A component may use only some columns of D; the
program's duals show which to add.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.master.cone import add_cuts
from robust_core.robust.master.frame import Frame, slope_frame
from robust_core.robust.master.plans import Plans, tidy
from robust_core.robust.search.large_block import LargeBlock
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate
from robust_core.solvers.conic import ConeSolution, Term
from robust_core.transforms.marginals import Marginals, Quadratic, has_spread

_KINKS = 2
_MOST_COLUMNS = 60_000
_MOST_PAIRS = 20_000_000
_ACCEPTED_MISS = 1e-6


def choose_nodes(slopes: Floats, weights: Floats, quadratic: Quadratic, ends: Marginals) -> Floats:
    """The range's ends and the kinks that best part one component's slopes in the worst case."""
    is_used = weights >= 1e-8 * weights.max()
    slopes, weights = slopes[is_used], weights[is_used] / weights.max()
    order = np.argsort(slopes)
    mass, total = np.r_[0, np.cumsum(weights[order])], np.r_[0, np.cumsum((weights * slopes)[order])]
    steps = np.flatnonzero(np.diff(slopes[order]) > 1e-6 * np.abs(slopes).max()) + 1
    breaks = np.array([0, len(slopes)])
    for _ in range(_KINKS if has_spread(ends)[0] or np.isinf(ends.high - ends.low)[0] else 0):
        # Split the group whose split explains the most of the slopes' variance.
        at = steps[(steps[:, None] != breaks).all(axis=1)]
        if not len(at):
            break
        start, end = breaks[np.searchsorted(breaks, at) - 1], breaks[np.searchsorted(breaks, at)]
        left, right = mass[at] - mass[start], mass[end] - mass[at]
        difference = (total[at] - total[start]) / left - (total[end] - total[at]) / right
        breaks = np.sort(np.append(breaks, at[np.argmax(difference**2 * left * right / (left + right))]))
    centres = np.diff(total[breaks]) / np.diff(mass[breaks])
    nodes = np.clip(np.diff(quadratic.conjugate(centres, ends)) / np.diff(centres), -1e3, 1e3)
    nodes = nodes[(nodes > ends.low + 1e-3) & (nodes < ends.high - 1e-3)]
    nodes = nodes[np.diff(nodes, prepend=-np.inf) > 1e-3]
    if not len(nodes) and min(-ends.low[0], ends.high[0]) > 1e3:
        nodes = np.zeros(1)
    return np.r_[ends.low, nodes, ends.high]


@dataclass(frozen=True)
class _Copies:
    """One component's responses: where their rows' duals and their costs will be."""

    rows: Indices
    duals: Indices
    costs: Indices
    cost_duals: Indices
    #: Node t is kept as (t, 1) / max(1, |t|), so that an endless end is a direction.
    position: Floats
    weight: Floats


class _BlockRule:
    def __init__(self, block: LargeBlock) -> None:
        self.block, recourse = block, block.recourse
        self._entries, self._pattern = recourse.D.tocoo(), abs(recourse.D)
        self._H = recourse.H.T.toarray()
        self.columns: Flags = (self._H != 0) @ self._pattern > 0
        self._add_emergency_responses()

    def _add_emergency_responses(self) -> None:
        """The columns that cope with a component on their own, which keep the rule feasible."""
        oracle = self.block.oracle
        oracle.set_sides(np.zeros(self._H.shape[1]))
        for j, direction in enumerate(np.eye(len(self._H))):
            for t in (direction, -direction):
                if oracle.solve(t) == "optimal":
                    self.columns[j] |= oracle.response() != 0

    def _touched_rows(self) -> Flags:
        return (self.columns @ self._pattern.T > 0) | (self._H != 0)

    def spread_out(self) -> None:
        """Let each component use every column that meets one of its rows."""
        self.columns |= self._touched_rows() @ self._pattern > 0

    def add_to(self, frame: Frame, nodes: list[Floats]) -> None:
        cone, recourse, entries = frame.cone, self.block.recourse, self._entries
        touched = self._touched_rows()
        self.columns |= (touched @ self._pattern > 0) & (
            np.bincount(entries.col, minlength=len(recourse.d)) == 1
        )
        self._base, on_x = cone.variables(len(recourse.d)), recourse.A.tocoo()
        cone.require_non_negative(self._base[~recourse.free])
        cone.minimise(self._base, recourse.d)
        shares = cone.variables_where(touched)
        terms: list[Term] = [(entries.row, self._base[entries.col], entries.data)]
        terms += [(on_x.row, frame.move[on_x.col], on_x.data), (np.nonzero(touched)[1], shares[touched], 1.0)]
        # Tightening a limit that is far away keeps the rule feasible, and the numbers in range.
        room = recourse.A @ frame.centre - recourse.h
        room = np.where(recourse.equality, room, np.minimum(room, 1e6))
        self._base_rows = cone.require(room, terms, recourse.equality)
        self._copies = [self._add_copies(frame, j, shares[j], grid) for j, grid in enumerate(nodes)]

        pieces = [
            (np.full(len(c.costs) - 1, j), *(np.c_[v[:-1], v[1:]] for v in (c.costs, c.position, c.weight)))
            for j, c in enumerate(self._copies)
        ]
        self._piece_of, self._ends, position, weight = (
            np.concatenate(part) for part in zip(*pieces, strict=True)
        )
        span = (position[:, 1] * weight[:, 0] - position[:, 0] * weight[:, 1])[:, None]
        self._slope, self._intercept = weight[:, ::-1] * [-1, 1] / span, position[:, ::-1] * [1, -1] / span
        t, each = self._piece_of + self.block.components.start, np.arange(len(span))
        ends, slope = recourse.marginals[self._piece_of], (each[:, None], self._ends, self._slope)
        bound, _ = frame.conjugates(t, ends.low, ends.high, np.zeros(len(t)), [slope], np.ones(len(t)))
        level = cone.variables(len(nodes))
        cone.minimise(level, 1.0)
        terms = [(each, level[self._piece_of], 1.0), (each[:, None], self._ends, -self._intercept)]
        cone.require(np.zeros(len(t)), [*terms, (each, bound, -frame.unit[t])])

    def _add_copies(self, frame: Frame, j: int, shares: Indices, nodes: Floats) -> _Copies:
        cone, recourse, entries = frame.cone, self.block.recourse, self._entries
        rows, columns, used = np.flatnonzero(shares >= 0), self.columns[j], self.columns[j][entries.col]
        position, weight = np.clip(nodes, -1.0, 1.0), 1 / np.maximum(np.abs(nodes), 1.0)
        y, costs = cone.variables_where(np.tile(columns, (len(nodes), 1))), cone.variables(len(nodes))
        cone.require_non_negative(y[:, columns & ~recourse.free])
        at = np.arange(len(nodes) * len(rows)).reshape(len(nodes), -1)
        terms: list[Term] = [(at, shares[rows], -weight[:, None])]
        terms.append(
            (at[:, np.searchsorted(rows, entries.row[used])], y[:, entries.col[used]], entries.data[used])
        )
        equality = np.tile(recourse.equality[rows], len(nodes))
        duals = cone.require(-np.outer(position, self._H[j, rows]).ravel(), terms, equality)
        each = np.arange(len(nodes))
        terms = [(each, costs, 1.0), (each[:, None], y[:, columns], -recourse.d[columns])]
        cost_duals = cone.require(np.zeros(len(nodes)), terms, True)
        return _Copies(rows, duals.reshape(at.shape), costs, cost_duals, position, weight)

    def level(self, solution: ConeSolution, quadratic: Quadratic) -> float:
        """The most by which the rule's cost rises above the quadratic."""
        recourse, costs, j = self.block.recourse, solution.values[self._ends], self._piece_of
        conjugates = quadratic[self.block.components][j].conjugate(
            (costs * self._slope).sum(1), recourse.marginals[j]
        )
        levels = np.full(len(self._copies), -np.inf)
        np.maximum.at(levels, j, (costs * self._intercept).sum(axis=1) + conjugates)
        return float(recourse.d @ solution.values[self._base] + levels.sum())

    def widen(self, solution: ConeSolution) -> None:
        """Let each component use the columns that would lower the cost, at most doubling their number."""
        recourse, average = self.block.recourse, solution.duals[self._base_rows]
        for columns, copies in zip(self.columns, self._copies, strict=True):
            mass = solution.duals[copies.cost_duals]
            # On rows that the component leaves alone, each node has the average dual.
            duals = np.outer(mass * (copies.weight > 0), average)
            duals[:, copies.rows] = solution.duals[copies.duals]
            gains = duals @ recourse.D - np.outer(mass, recourse.d)
            gain = np.where(recourse.free, np.abs(gains), gains).max(axis=0) * ~columns
            best = np.argsort(-gain, kind="stable")[: max(np.count_nonzero(columns), 10)]
            columns[best[gain[best] > 1e-5 * np.abs(average).max()]] = True


class Rule:
    """The rule of all large blocks. Each call of `improve` may use more columns than the last."""

    def __init__(self, pool: Pool) -> None:
        pairs = sum(len(block.recourse.marginals) * sum(block.recourse.D.shape) for block in pool.large)
        self._pool, self._blocks = pool, [_BlockRule(block) for block in pool.large if pairs <= _MOST_PAIRS]
        self._last_size, self._last_seconds = 5000, 0.5
        self.is_exhausted = False

    def _size(self) -> int:
        return sum(int(np.count_nonzero(block.columns)) for block in self._blocks)

    def improve(self, plans: Plans, x: Floats, now: Iterate, clock: Clock) -> tuple[float, Floats]:
        """A guarantee (infinite where none was found) and its plan, with kinks from the master's solution."""
        pool, size = self._pool, self._size()
        # Clarabel cannot be stopped while it factorises, so a round that would not end is not begun.
        seconds = self._last_seconds * (size / max(self._last_size, 1000)) ** 2
        if not self._blocks or size > _MOST_COLUMNS or seconds > clock.remaining:
            self.is_exhausted = True
            return math.inf, x
        cuts, quadratic = now.cuts, now.quadratic
        started = time.monotonic()
        frame = Frame(pool.program, plans, x, 1e4, *slope_frame(cuts))
        add_cuts(frame, cuts[pool.is_listed[cuts.block]])
        marginals, weights = pool.program.recourse.marginals, now.master.probability[cuts.pair_cut]
        for rule in self._blocks:
            nodes = []
            for j in range(rule.block.components.start, rule.block.components.stop):
                own, one = cuts.pair_t == j, slice(j, j + 1)
                nodes.append(choose_nodes(cuts.slopes[own], weights[own], quadratic[one], marginals[one]))
            rule.add_to(frame, nodes)
        solution = frame.solve(1e-9, clock)
        self._last_size, self._last_seconds = size, time.monotonic() - started
        for rule in self._blocks:
            if solution.converged:
                rule.widen(solution)
            else:
                rule.spread_out()
        self.is_exhausted = self._size() == size
        plan = plans.nearest(tidy(frame.plan(solution), pool.program.first.unit))
        if plan is None or solution.misses.max() > _ACCEPTED_MISS:
            return math.inf, x
        quadratic = pool.mend(frame.quadratic(solution))
        levels = pool.vertices.block_max(pool.vertices.excesses(plan, quadratic))
        for rule in self._blocks:
            levels[rule.block.index] = rule.level(solution, quadratic)
        # What the solver left unmet is charged at the highest price that any row has shown.
        unmet = solution.misses.sum() + np.abs(pool.program.recourse.A @ (plan - frame.plan(solution))).sum()
        return pool.guarantee(plan, quadratic, levels) + unmet * np.abs(cuts.w.data).max(initial=1.0), plan
