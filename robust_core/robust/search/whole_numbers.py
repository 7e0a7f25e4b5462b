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
from robust_core.robust.bounds.planes import Planes
from robust_core.robust.master.plans import Plans
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.pool import Infeasible
from robust_core.robust.search.relaxation import Relaxation
from robust_core.robust.search.standing import Standing
from robust_core.robust.tolerances import MIXED_PRECISION
from robust_core.solvers.scaled import Solution

#: The share of the time left that one choice may take. The rest is for proving the plan that comes of it.
_TIME_FOR_A_CHOICE = 0.5


class WholeNumberSearch:
    def __init__(self, relaxed: Descent, gap: float, clock: Clock) -> None:
        self._relaxed, self._pool, self._gap, self._clock = relaxed, relaxed.pool, gap, clock
        self._first = self._pool.program.first
        self._planes = Planes(self._pool.program)
        #: By whole numbers; None where they proved infeasible.
        self._tried: dict[bytes, Descent | None] = {}
        self._current: Descent | None = None
        self._best: Descent | None = None
        self._bound = -math.inf
        self._choices = 0
        self._may_round = True
        self.is_finished = False

    def standing(self) -> Standing:
        best = self._best.standing() if self._best else Standing()
        # HiGHS's bound is no more precise than its own tolerances.
        return replace(
            best, lower=max(self._bound, self._relaxed.lower), precision=best.precision + MIXED_PRECISION
        )

    def step(self) -> None:
        self._clock.check()
        if self._current is not None:
            self._advance(self._current)
        elif not self._planes or not self._relaxed.is_settled:
            self._relax()
        else:
            self._choices += 1
            if self._may_round and self._choices % 2:
                self._choose_nearby()
            else:
                self._choose()
        now = self.standing()
        if now.upper - now.lower <= max(now.precision, self._gap * abs(now.upper)) < math.inf:
            # A plan whose vertices are still coming in has a looser guarantee than it deserves.
            self.is_finished |= self._best is not None and (
                self._current is not self._best or self._best.is_settled
            )

    def _relax(self) -> None:
        relaxed, first = self._relaxed, self._first
        self._add_planes(relaxed)
        relaxed.step(prove=False)
        if relaxed.is_settled:
            self._add_planes(relaxed)
            rounded = np.round(relaxed.plan * first.unit) / first.unit
            if np.all(((rounded >= first.x_min) & (rounded <= first.x_max)) | ~first.integer):
                self._try(np.where(first.integer, rounded, relaxed.plan))

    def _add_planes(self, descent: Descent) -> None:
        if descent.worst is not None:
            self._planes.add(descent.worst)

    def _choose_nearby(self) -> None:
        """Among the roundings of the fractional plan: far from it, the planes flatter every plan."""
        first = self._first
        plan = (self._relaxed.plan * first.unit).round(6)
        least = np.where(first.integer, np.maximum(np.floor(plan) / first.unit, first.x_min), first.x_min)
        greatest = np.where(first.integer, np.minimum(np.ceil(plan) / first.unit, first.x_max), first.x_max)
        found = self._cheapest(least, greatest)
        self._may_round = found.values is not None and self._try(found.values[: len(plan)] / first.unit)

    def _choose(self) -> None:
        first = self._first
        found = self._cheapest(first.x_min, first.x_max)
        if found.outcome == "infeasible":
            raise Infeasible(self._pool.rays)
        self._bound = max(self._bound, found.bound)
        if found.values is None:
            self.is_finished = found.outcome != "stopped"
        elif not self._try(found.values[: len(first.cost)] / first.unit) and found.outcome == "optimal":
            # It was chosen with its own planes in place, so nothing is left but to prove it.
            self.is_finished = self._current is None or self._current.is_finished

    def _cheapest(self, least: Floats, greatest: Floats) -> Solution:
        plans = replace(Plans.of(self._first, self._pool.rays), x_min=least, x_max=greatest)
        clock = self._clock.part(_TIME_FOR_A_CHOICE * self._clock.remaining)
        return self._planes.cheapest(plans, self._gap / 4, clock)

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
                self._tried[key] = Descent(self._pool, relaxation, self._gap / 2, self._clock)
            except Infeasible:
                self._tried[key] = None
        self._current = self._tried[key]
        return is_new

    def _advance(self, descent: Descent) -> None:
        was_settled, upper = descent.is_settled, self.standing().upper
        try:
            if not descent.is_finished:
                descent.step(prove=math.isinf(upper))
        except Infeasible:
            self._tried = {key: None if other is descent else other for key, other in self._tried.items()}
            self._best, self._current = None if self._best is descent else self._best, None
            return
        if self._best is None or descent.upper < self._best.upper:
            self._best = descent
        rivals = (
            other for other in self._tried.values() if other and other is not descent and other.is_settled
        )
        is_beaten = descent.lower > min([upper, *(other.estimate for other in rivals)]) and not was_settled
        # A plan that leads gets one round of proof at once, so that a time limit finds it guaranteed.
        if is_beaten or descent.is_finished or (was_settled and descent.is_settled):
            self._add_planes(descent)
            self._current = None
