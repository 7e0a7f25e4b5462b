"""The search for a rule: one cone program picks the plan, the shares and the responses."""

import time
from dataclasses import replace

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.master.cone import add_cuts
from robust_core.robust.master.frame import Frame
from robust_core.robust.master.plans import Plans, tidy
from robust_core.robust.master.units import Units
from robust_core.robust.search.block_rule import BlockRule
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate
from robust_core.robust.tolerances import FAR_OUT, INTERIOR, NEARLY, REACH, RULE_MASTERS, WIDE_GAP
from robust_core.transforms.joint import Joint
from robust_core.transforms.marginals import Marginals, Quadratic, has_spread

_KINKS = 2
_MOST_COLUMNS = 60_000
_MOST_PAIRS = 20_000_000
#: So many sums of each set, and of each block, get a response of their own.
_SUMS_OF_A_SET, _MOST_SUMS = 2, 24


@np.errstate(invalid="ignore")
def _kinks(slopes: Floats, weights: Floats, quadratic: Quadratic, ends: Marginals) -> Floats:
    """The kinks that best part one component's slopes in the worst case."""
    is_used = weights >= INTERIOR * weights.max()
    slopes, weights = slopes[is_used], weights[is_used] / weights.max()
    order = np.argsort(slopes)
    mass, total = np.r_[0, np.cumsum(weights[order])], np.r_[0, np.cumsum((weights * slopes)[order])]
    steps = np.flatnonzero(np.diff(slopes[order]) > NEARLY * np.abs(slopes).max()) + 1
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
    nodes = np.clip(np.diff(quadratic.conjugate(centres, ends)) / np.diff(centres), -FAR_OUT, FAR_OUT)
    nodes = nodes[(nodes > ends.low + 1 / FAR_OUT) & (nodes < ends.high - 1 / FAR_OUT)]
    nodes = nodes[np.diff(nodes, prepend=-np.inf) > 1 / FAR_OUT]
    if not len(nodes) and min(-ends.low[0], ends.high[0]) > FAR_OUT:
        nodes = np.zeros(1)
    return nodes


def _leading_sums(joint: Joint, weights: Floats) -> Joint:
    """The sums on whose limits the master sets the highest prices, and then those that cannot vary."""
    each, prices, directions = np.eye(len(weights)), [np.zeros(0)], [np.zeros((0, len(weights)))]
    for own in joint.sets:
        values, vectors = np.linalg.eigh(weights[np.ix_(own, own)])
        prices.append(values[-_SUMS_OF_A_SET:])
        directions.append(vectors.T[-_SUMS_OF_A_SET:] @ each[own])
    best = np.argsort(-np.concatenate(prices))[:_MOST_SUMS]
    return joint.along(np.r_[np.concatenate(directions)[best], each[joint.set_of < 0]])


class Rule:
    """The rule of all large blocks. Each call of `improve` may use more columns than the last."""

    def __init__(self, pool: Pool, gap: float = 0.0) -> None:
        pairs = sum(len(block.recourse.marginals) * sum(block.recourse.D.shape) for block in pool.large)
        self._pool, self._blocks = pool, [BlockRule(block) for block in pool.large if pairs <= _MOST_PAIRS]
        self._tolerance = RULE_MASTERS[gap > WIDE_GAP]
        self._last_size, self._last_seconds = 5000, 0.5
        self._is_feasible = self.is_exhausted = False

    def _size(self) -> int:
        return sum(int(np.count_nonzero(block.columns)) for block in self._blocks)

    @property
    def work(self) -> float:
        """Of the next round, in rough seconds."""
        return self._size() / 4000

    def improve(self, plans: Plans, x: Floats, now: Iterate, clock: Clock) -> Guarantee | None:
        """With kinks from the master's solution."""
        pool, size, cuts = self._pool, self._size(), now.cuts
        # Clarabel cannot be stopped while it factorises, so a round that would not end is not begun.
        seconds = self._last_seconds * (size / max(self._last_size, 1000)) ** 2
        if not self._blocks or size > _MOST_COLUMNS or seconds > clock.remaining:
            self.is_exhausted = True
            return None
        started, marginals, units = time.monotonic(), pool.program.recourse.marginals, Units.of(cuts, x)
        parts = []
        for rule in self._blocks:
            own, (ends, kinks, sums) = rule.block.components, _coordinates(now, rule.block.index)
            added = len(kinks) - len(marginals[own])
            parts.append((np.r_[own, len(marginals) + np.arange(added)], ends, kinks, sums))
            marginals += ends[len(kinks) - added :]
            units = Units(np.pad(units.slope, (0, added)), np.r_[units.unit, [units.unit[own].sum()] * added])
        frame = Frame(pool.program.first.cost, marginals, plans, x, REACH, units)
        frame.cone.fills_in = False
        add_cuts(frame, cuts[pool.is_listed[cuts.block]])
        for rule, part in zip(self._blocks, parts, strict=True):
            rule.add_to(frame, *part)
        solution = frame.solve(self._tolerance, clock)
        # Once it has had a solution it always has, so a failure is only in the last digits.
        self._is_feasible |= solution.converged
        solution = replace(solution, converged=self._is_feasible)
        self._last_size, self._last_seconds = size, time.monotonic() - started
        for rule in self._blocks:
            if solution.converged:
                rule.widen(solution)
            else:
                rule.spread_out()
        self.is_exhausted = self._size() == size
        plan = plans.nearest(tidy(frame.plan(solution), pool.program.first.unit))
        if plan is None or not pool.meets_known_rays(plan):
            return None
        found, count = frame.quadratic(solution), pool.program.t_starts[-1]
        quadratic = pool.mend(found[:count], plan)
        found.linear[:count] = quadratic.linear
        covers = {}
        for rule in self._blocks:
            rule.block.set_plan(plan)
            covers[rule.block.index] = rule.cover(solution, found)
        return Guarantee(plan, quadratic, pool.listed, covers)


def _coordinates(now: Iterate, block: int) -> tuple[Marginals, list[Floats], Floats]:
    """The limits and the kinks of each of a block's coordinates, and the weights of its sums."""
    cuts, program = now.cuts, now.cuts.program
    own, is_own = program.spans(block)[2], cuts.block == block
    ends, quadratic, weights = (
        program.recourse.marginals[own],
        now.quadratic[own],
        now.master.probability[is_own],
    )
    slopes, sums = (
        cuts.slopes_at(now.x)[is_own[cuts.pair_cut]].reshape(len(weights), -1),
        np.zeros((0, len(ends))),
    )
    if joint := program.joints.get(block):
        # The points themselves show where the kinks belong: under t² / 2, each is its own slope.
        joint = _leading_sums(joint, now.quadratic.weights[block])
        points = now.master.moment[is_own[cuts.pair_cut]].reshape(slopes.shape) / weights[:, None]
        sums, ends = joint.matrix, ends + joint.marginals(ends)
        slopes, quadratic = (
            np.c_[points, points @ sums.T],
            Quadratic(np.zeros(len(ends)), np.full(len(ends), 0.5)),
        )
    kinks = [_kinks(slopes[:, j], weights, quadratic[j : j + 1], ends[j : j + 1]) for j in range(len(ends))]
    return ends, kinks, sums
