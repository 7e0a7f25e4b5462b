"""Whole-number plans, by outer approximation.

Every worst case gives a plane below each block's worst expected cost. HiGHS picks the whole numbers that
look best under those planes, which is a lower bound; the descent with them fixed gives new planes, and an
upper bound.
"""

import math
from dataclasses import replace

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.robust.search.choosing import Choosing
from robust_core.robust.search.contest import Contest
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.pool import Infeasible
from robust_core.robust.search.relaxation import Relaxation
from robust_core.robust.search.standing import Standing
from robust_core.robust.tolerances import MIXED_PRECISION

#: If the fractional plan has not settled after this much work, a rounding of it is guaranteed meanwhile.
_FIRST_WORK = 0.25
#: That rounding goes up from this fraction: too much is more often safe than too little.
_GENEROUS = 0.2
#: How much more work a weak proof gets than the choice, and the work of one choice.
_ODDS, _CHOICE_WORK = 3.0, 0.1
_LEAST_SHARE = 0.05
#: A relative gap: see `_is_relaxed_enough`.
_FAIR = 0.03


class WholeNumberSearch:
    def __init__(self, relaxed: Descent, gap: float, clock: Clock) -> None:
        self._relaxed, self._pool, self._gap, self._clock = relaxed, relaxed.pool, gap, clock
        self._first = self._pool.program.first
        self._choosing = Choosing(relaxed, self._try, gap, clock)
        #: By whole numbers; None where they proved infeasible.
        self._tried: dict[bytes, Descent | None] = {}
        self._current: Descent | None = None
        self._best: Descent | None = None
        #: The best by its estimate, as `_best` is by its guarantee.
        self._leader: Descent | None = None
        self._proof_work = self._choice_work = 0.0
        #: The current plan is tried only to have some guarantee. None until one has been.
        self._is_rushed: bool | None = None
        self.is_finished = False

    def standing(self) -> Standing:
        best = self._best.standing() if self._best else Standing()
        lower = max(self._choosing.bound, self._relaxed.lower)
        if best.plan is not None and best.lower < lower - best.precision - MIXED_PRECISION:
            # The worst case that is shown must make the plan that is shown cost at least the lower bound.
            proof = max(best, self._relaxed.standing(), key=lambda standing: standing.lower)
            best, lower = replace(best, worst=proof.worst), proof.lower
        # HiGHS's bound is no more precise than its own tolerances.
        return replace(best, lower=lower, precision=best.precision + MIXED_PRECISION)

    def step(self) -> None:
        self._clock.check()
        try:
            self._work()
        except SolverError:
            # What has been proven so far still holds.
            if math.isinf(self.standing().upper):
                raise
            self.is_finished = True
        now = self.standing()
        if now.upper - now.lower <= max(now.precision, self._gap * abs(now.upper)) < math.inf:
            # A plan whose vertices are still coming in has a looser guarantee than it deserves.
            self.is_finished |= self._best is not None and (
                self._current is not self._best or self._best.is_settled
            )

    def _work(self) -> None:
        choosing = self._choosing
        if self._current is not None:
            self._advance(self._current)
        elif self._is_rushed is None and self._pool.work > _FIRST_WORK and not self._tried:
            choosing.round(_GENEROUS)
            if self._current is None:
                choosing.choose_nearby(None)
            self._is_rushed = self._current is not None
        elif not choosing.planes or not self._is_relaxed_enough:
            self._relax()
        elif not choosing.lift(self._leader or self._relaxed):
            self._current = self._unproven_leader()
            if self._current is None:
                self._choose()

    @property
    def _is_relaxed_enough(self) -> bool:
        """Lifted planes are higher than the fractional plan's own, and need only a fair worst case."""
        relaxed = self._relaxed
        is_near = relaxed.estimate - relaxed.lower < _FAIR * abs(relaxed.lower) < math.inf
        return relaxed.is_settled or (bool(self._choosing.lifting) and is_near)

    def _unproven_leader(self) -> Descent | None:
        """Its proof gets work in step with its part in the gap, beside the part that lies in the choice."""
        leader, now = self._leader, self.standing()
        if leader is None or leader.is_finished:
            return None
        share = (now.upper - leader.estimate) / max(leader.estimate - now.lower, now.precision)
        is_due = share > _LEAST_SHARE and self._proof_work <= _ODDS * min(share, 1.0) * self._choice_work
        return leader if is_due else None

    def _take_lead(self, descent: Descent) -> None:
        """A proof that is under way is not given up for a plan that is only a little better."""
        leader, upper = self._leader, self.standing().upper
        if (
            leader is None
            or descent.estimate < leader.lower - max(min(upper, leader.upper) - leader.estimate, 0) / 10
        ):
            self._leader, self._proof_work = descent, 0.0

    def _relax(self) -> None:
        relaxed, choosing = self._relaxed, self._choosing
        choosing.add_planes(relaxed)
        relaxed.step(prove=False)
        if self._is_relaxed_enough:
            choosing.add_planes(relaxed)
            if not choosing.lifting:
                choosing.round(0.5)

    def _choose(self) -> None:
        self._choice_work += _CHOICE_WORK
        if self._choosing.choose(self._leader, self.standing()):
            chosen = self._current
            self.is_finished = chosen is None or (
                chosen.is_finished and not (chosen.sharpen() or chosen.level_plane(self._choosing.bound))
            )

    def _try(self, x: Floats) -> bool:
        """Make the descent with these whole numbers the current one; whether they are new."""
        first = self._first
        key = (x[first.integer] + 0.0).tobytes()
        is_new = key not in self._tried
        if is_new:
            box = np.where(first.integer, x, first.x_min), np.where(first.integer, x, first.x_max)
            try:
                # The planes are flat in the other decisions, so their choice of those may lie anywhere.
                like = self._best or self._relaxed
                relaxation = Relaxation(self._pool, box, np.clip(like.plan, *box), like.relaxation.active)
                self._tried[key] = Contest(self._pool, relaxation, self._gap / 2, self._clock)
            except Infeasible:
                self._tried[key] = None
        self._current = self._tried[key]
        return is_new

    def _advance(self, descent: Descent) -> None:
        was_settled, upper, work = descent.is_settled, self.standing().upper, self._pool.work
        try:
            if not descent.is_finished:
                descent.step(prove=math.isinf(upper) or was_settled)
        except Infeasible:
            self._tried = {key: None if other is descent else other for key, other in self._tried.items()}
            self._best, self._leader = (None if own is descent else own for own in (self._best, self._leader))
            self._current = None
            return
        if descent is self._leader:
            self._proof_work += self._pool.work - work
        else:
            self._choice_work += self._pool.work - work
        if descent.is_settled:
            self._take_lead(descent)
        if self._best is None or descent.upper < self._best.upper:
            self._best = descent
        rivals = (
            other for other in self._tried.values() if other and other is not descent and other.is_settled
        )
        is_beaten = descent.lower > min([upper, *(other.estimate for other in rivals)]) and not was_settled
        # A plan that leads gets one round of proof at once, so that a time limit finds it guaranteed.
        is_enough = self._is_rushed and (math.isfinite(descent.upper) or descent.is_settled)
        if is_enough or is_beaten or descent.is_finished or (was_settled and descent.is_settled):
            self._choosing.add_planes(descent)
            self._current, self._is_rushed = None, False
