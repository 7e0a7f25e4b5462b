"""The search for a guarantee from products of limits, in jobs that can go to another core."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from robust_core.model.clock import Clock, Stopped
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.moments import Moments, round_work
from robust_core.robust.search.relaxation import Iterate
from robust_core.robust.tolerances import AS_IF_ENDLESS, FAINT, TINY
from robust_core.transforms.marginals import Quadratic, has_spread
from robust_core.transforms.two_stage import Recourse

Blocks = dict[int, Moments]

#: Where each t has kinks, attempt by attempt. More give a better bound, more slowly.
_LADDER = ((), (0.0,), (-0.8, 0.0, 0.8))
#: In rough seconds: the dearest round that is worth starting, and the least and most work of one job.
_DEAREST_ROUND, _SHORTEST_JOB, _LONGEST_JOB = 3.0, 0.2, 1.0
#: In rounds. An attempt is judged after the first number, and then whenever they have doubled.
_FIRST_REVIEW, _LAST_IN_VAIN, _LAST_UNSTEADY = 4, 32, 128
#: An attempt is slow once a doubling takes less than this share off its gap.
_SLOW = 0.15
_SECONDS_TO_RETURN = 0.3


@dataclass
class _Attempt:
    """At one step of the ladder. It follows the master's plan."""

    now: Iterate | None = None
    blocks: Blocks = field(default_factory=dict)
    #: Of the plan and the listed blocks.
    other_costs: float = 0.0
    rounds: int = 0
    review_due: int = _FIRST_REVIEW
    #: The guarantee at the last review.
    reviewed: float = math.inf


class Semidefinite:
    def __init__(self, whole: Descent) -> None:
        self._whole, self._ladder, self._attempt = whole, list(_LADDER), _Attempt()
        #: The guarantee of the last attempt.
        self._earlier = math.inf
        #: Handed out so far, in rough seconds.
        self.work = 0.0
        self.guarantee: Guarantee | None = None

    @property
    def is_wanted(self) -> bool:
        whole = self._whole
        return (
            bool(self._ladder and whole.pool.large)
            and whole.is_far_apart
            and sum(_round_work(block.recourse, len(self._ladder[0])) for block in whole.pool.large)
            < _DEAREST_ROUND
        )

    def next_job(self, least_work: float = 0.0) -> tuple[Callable[[Clock], Blocks], float] | None:
        """With its work. None while no plan is known to cope with every z."""
        whole, attempt = self._whole, self._attempt
        is_due = attempt.rounds in (0, attempt.review_due // 2) and attempt.now is not whole.iterate
        if is_due and whole.plan_copes():
            self._take_plan(whole.iterate)
        if not attempt.blocks:
            return None
        work = sum(block.work for block in attempt.blocks.values())
        wanted = max(min(attempt.rounds * work / 4, _LONGEST_JOB), _SHORTEST_JOB, least_work)
        rounds = min(math.ceil(wanted / work), attempt.review_due - attempt.rounds)
        self.work, attempt.rounds = self.work + rounds * work, attempt.rounds + rounds
        return partial(_improved, attempt.blocks, rounds), rounds * work

    def _take_plan(self, now: Iterate) -> None:
        pool, attempt, first = self._whole.pool, self._attempt, now.cuts.program.first
        worst = WorstCase.from_duals(now.cuts, now.master.probability, now.master.moment, FAINT[0])
        listed = (worst.probability * worst.costs(now.x)) @ pool.is_listed[worst.cuts.block]
        attempt.now, attempt.other_costs = now, float(first.constant + first.cost @ now.x + listed)
        earlier, attempt.blocks = attempt.blocks, {}
        for block in pool.large:
            forms, moments = block.forms(self._ladder[0]), earlier.get(block.index)
            if moments is not None and moments.fits(forms):
                moments.take(forms)
            else:
                moments = Moments(forms, worst.of_block(block.index), now.x)
            attempt.blocks[block.index] = moments

    def take(self, blocks: Blocks) -> None:
        """What a job gave back."""
        self._attempt.blocks = blocks
        latest = self._assembled()
        self.guarantee = min(self.guarantee, latest, key=_value)
        if self._attempt.rounds == self._attempt.review_due:
            self._review(_value(latest))

    def _assembled(self) -> Guarantee | None:
        """Listed blocks keep the master's quadratic."""
        pool, now, covers = self._whole.pool, self._attempt.now, {}
        assert now is not None
        linear, square = now.quadratic.linear.copy(), now.quadratic.square.copy()
        weights = dict(now.quadratic.weights)
        for index, moments in self._attempt.blocks.items():
            if (best := moments.best) is None:
                return None
            own = pool.program.spans(index)[2]
            linear[own], square[own], covers[index] = best.quadratic.linear, best.quadratic.square, best.cover
            if best.quadratic.weights:
                weights[index] = best.quadratic.weights[0]
        return Guarantee(now.x, Quadratic(linear, square, weights), pool.listed, covers)

    def _review(self, value: float) -> None:
        """Go on, or try more kinks, or give up. `value` is the guarantee for the present plan."""
        whole, attempt = self._whole, self._attempt
        lower, upper, rounds = whole.lower, min(whole.upper, _value(self.guarantee)), attempt.rounds
        heading = min(value, attempt.other_costs + sum(block.estimate for block in attempt.blocks.values()))
        # Early estimates are too high, and more so with more kinks.
        leeway = 1 + (1 if math.isinf(self._earlier) else 4) * _FIRST_REVIEW / rounds
        is_hopeless = heading - lower > leeway * (upper - lower)
        is_hopeless |= math.isinf(value) and rounds >= _LAST_IN_VAIN
        slow = max(value - lower, TINY) * (_SLOW if len(self._ladder) > 1 else _SLOW / 10)
        is_steady = attempt.now is whole.iterate and (value - heading < 2 * slow or rounds >= _LAST_UNSTEADY)
        if is_hopeless or (is_steady and attempt.reviewed - value < slow):
            is_paying = value <= upper and self._earlier - value > slow
            self._ladder, self._attempt, self._earlier = self._ladder[1:] * is_paying, _Attempt(), value
        else:
            attempt.reviewed, attempt.review_due = value, 2 * rounds


def _value(guarantee: Guarantee | None) -> float:
    return guarantee.value if guarantee else math.inf


def _round_work(block: Recourse, kinks: int) -> float:
    """Endless where nothing limits the second moment of some t."""
    ends, (rows, count), free = block.marginals, block.H.shape, int(block.free.sum())
    if not (has_spread(ends) | (ends.high - ends.low < AS_IF_ENDLESS)).all():
        return math.inf
    limits = int(np.count_nonzero(~block.equality)) + rows + len(block.d) - free
    return round_work((3 + kinks) * count + limits, (1 + kinks) * count + rows - free)


def _improved(blocks: Blocks, rounds: int, clock: Clock) -> Blocks:
    # It ends a little early, to be back from another core in time.
    clock = clock.part(clock.remaining - _SECONDS_TO_RETURN)
    # Steps that run out of range propose nothing, and the attempt is soon given up.
    with suppress(Stopped, np.linalg.LinAlgError), np.errstate(all="ignore"):
        for moments in list(blocks.values()) * rounds:
            moments.improve(clock)
    return blocks
