"""Which whole numbers to try next. The best choice under the planes is also a lower bound."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.robust.bounds.planes import Planes
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.master.plans import Plans
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.lifting import Lifting
from robust_core.robust.search.merging import merged
from robust_core.robust.search.pool import Infeasible
from robust_core.robust.search.standing import Standing

#: The share of the time left that one choice may take. The rest is for proving the plan that comes of it.
_TIME_FOR_A_CHOICE = 0.5
#: Points first join the planes where the choice leaves this relative gap, and have at most so many entries.
_WIDE, _MOST_ENTRIES = 0.01, 5000


class Choosing:
    def __init__(self, relaxed: Descent, attempt: Callable[[Floats], bool], gap: float, clock: Clock) -> None:
        """`attempt` takes up a plan's whole numbers, and says whether they are new."""
        self._relaxed, self._pool, self._attempt = relaxed, relaxed.pool, attempt
        self._first, self._gap, self._clock = self._pool.program.first, gap, clock
        self.planes = Planes(self._pool.program)
        self.lifting = Lifting(self._pool, self.planes, gap, clock)
        self.bound = -math.inf
        self._planed: dict[Descent, WorstCase] = {}
        #: The descent whose worst case the lifted planes come from.
        self._lifted: Descent | None = None
        self._count = 0
        #: How many points the last choice with points had, and at which choice the next is due. Lifted planes
        #: are cheaper, and often need no help.
        self._points, self._points_due = 1, 10 if self.lifting else 2
        #: In how many places a nearby choice may differ from the leader.
        self._changes = 2
        self._may_round = not self.lifting

    @property
    def _plans(self) -> Plans:
        return Plans.of(self._first, self._pool.rays)

    def add_planes(self, descent: Descent) -> None:
        if descent.worst is not None and descent.worst is not self._planed.get(descent):
            self._planed[descent] = descent.worst
            self.planes.add(*descent.worst.tangents())

    def lift(self, source: Descent) -> bool:
        """Once for each source. Whether that was done now."""
        if not self.lifting or source is self._lifted or source.worst is None:
            return False
        self._lifted = source
        self.bound = max(self.bound, self.lifting.take(source.worst, self._plans, source.plan))
        return True

    def round(self, up_from: float) -> None:
        first, plan = self._first, self._relaxed.plan
        ends = np.ceil((first.x_min * first.unit).round(6)), np.floor((first.x_max * first.unit).round(6))
        if (ends[0] <= ends[1])[first.integer].all():
            whole = np.clip(np.ceil(plan * first.unit - up_from), *ends) / first.unit
            self._attempt(np.where(first.integer, whole, plan))

    def choose(self, leader: Descent | None, now: Standing) -> bool:
        """Whether there is nothing new to choose, so that all that is left is to prove what was."""
        self._count += 1
        if self._count >= self._points_due and self._choose_with_points(leader, now):
            return False
        if self._may_round and self._count % 3:
            self.choose_nearby(leader)
            return False
        found = self.planes.cheapest(self._plans, self._gap / 4, self._time(_TIME_FOR_A_CHOICE))
        if found.outcome == "infeasible":
            raise Infeasible(self._pool.rays)
        self.bound = max(self.bound, found.bound)
        if found.values is None:
            return found.outcome != "stopped"
        x = self.planes.plan_in(found.values)
        if self.lifting.refutes(x, found.value):
            return False
        return not self._attempt(x) and found.outcome == "optimal"

    def choose_nearby(self, leader: Descent | None) -> None:
        """Among the roundings of the fractional plan: far from it, the planes flatter every plan."""
        first = self._first
        plan = (self._relaxed.plan * first.unit).round(6)
        least = np.where(first.integer, np.maximum(np.floor(plan) / first.unit, first.x_min), first.x_min)
        greatest = np.where(first.integer, np.minimum(np.ceil(plan) / first.unit, first.x_max), first.x_max)
        plans = replace(self._plans, x_min=least, x_max=greatest)
        is_close = self._changes < np.count_nonzero(first.integer & (least < greatest))
        if leader and is_close:
            # And among those, the ones that differ from the best in few places.
            near = np.clip(leader.plan, least, greatest)
            away = first.integer * first.unit * np.where(near > least, -1.0, 1.0)
            plans = plans.with_row(away, float(away @ near) + self._changes)
        found = self.planes.cheapest(plans, self._gap / 4, self._time(_TIME_FOR_A_CHOICE))
        if found.values is None or not self._attempt(self.planes.plan_in(found.values)):
            self._may_round, self._changes = bool(leader and is_close and not self.lifting), 2 * self._changes

    def _choose_with_points(self, leader: Descent | None, now: Standing) -> bool:
        """Where the planes leave much open, on more points each time while they fit. Whether it was tried."""
        worst, size = (leader or self._relaxed).worst, abs(now.lower)
        spread = min(now.upper, leader.estimate if leader else math.inf) - now.lower
        if worst is None or not spread > (_WIDE if self._points == 1 else self._gap) * size > 0:
            return False
        count = int(np.bincount(worst.cuts.block).max())
        points = min(self._points * 3 // 2 + 1, count, count * _MOST_ENTRIES // max(worst.scenario_size(), 1))
        if points < 2:
            return False
        self._points, self._points_due = points, 4 * self._count
        gap, clock = min(spread / size, 1.0) / 8, self._time(_TIME_FOR_A_CHOICE / 2)
        # Points that are far out can be too much for HiGHS. The planes then do without.
        with suppress(SolverError):
            found = self.planes.cheapest(self._plans, gap, clock, worst=merged(worst, points))
            if found.values is not None:
                self.bound = max(self.bound, found.bound)
                if self._attempt(self.planes.plan_in(found.values)) or found.bound > now.lower + spread / 10:
                    self._points_due = self._count + 1
        return True

    def _time(self, share: float) -> Clock:
        return self._clock.part(share * self._clock.remaining)
