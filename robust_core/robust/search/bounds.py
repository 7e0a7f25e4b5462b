"""The best bounds that a descent has found, and its ways of raising the lower one."""

import math

import numpy as np

from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.merging import merged
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate, Relaxation
from robust_core.robust.search.standing import Standing
from robust_core.robust.tolerances import (
    FAINT,
    FINE_MASTER,
    LEAST_UNIT,
    STAKE_PRECISION,
    TURNOVER_PRECISION,
    VISIBLE,
    WIDE_GAP,
)

#: In entries, how large a classical program is solved to check a lower bound.
_SCENARIO_SIZE = 20_000
#: The search for vertices gets so many times the work of such a program.
_ODDS_ON_VERTICES = 6
#: From so many decisions, that program is solved on so many points, in every other one of so many rounds.
_MANY_DECISIONS, _SCOUTS, _SCOUTED_ROUNDS = 40, 14, 12
#: The rounds in which a rule may close a wide gap.
_FIRST_ROUNDS = 4


class Bounds:
    """`lower` and `upper` are proven at all times, and `plan` is the one that `upper` holds for."""

    def __init__(self, pool: Pool, relaxation: Relaxation, gap: float, clock: Clock) -> None:
        self.pool, self.relaxation, self._gap, self._clock = pool, relaxation, gap, clock
        self.plan = relaxation.region.centre
        self.guarantee: Guarantee | None = None
        self.worst: WorstCase | None = None
        #: The iterate that `worst` came from.
        self._source: Iterate | None = None
        self._levelled: WorstCase | None = None
        #: Bounds this close agree.
        self.precision = 0.0
        self.rounds, self._check_due, self._merge_due = 0, 2, 0.0

    @property
    def lower(self) -> float:
        return -math.inf if self.worst is None else self.worst.bound

    @property
    def upper(self) -> float:
        return math.inf if self.guarantee is None else self.guarantee.value

    @property
    def allowance(self) -> float:
        """How far apart the bounds may be."""
        sizes = [abs(bound) for bound in (self.lower, self.upper) if math.isfinite(bound)]
        return max(self._gap * max(sizes, default=0.0), self.precision)

    def standing(self) -> Standing:
        return Standing(self.lower, self.guarantee, self.precision, self.plan, self.worst, self._source)

    def offer(self, guarantee: Guarantee | None) -> None:
        if guarantee is not None and guarantee.value < self.upper:
            # A split model has more decisions.
            self.guarantee, self.plan = guarantee, guarantee.x[: len(self.plan)]

    def level_plane(self, seen: float) -> bool:
        """Whether the worst case got new duals, as its plane fell to `seen` along some free decision.

        Those of the classical program make it level at the best plan.
        """
        worst, now = self.worst, self._source
        if worst is None or now is None or worst is self._levelled or seen >= self.lower - self.allowance:
            return False
        self._keep_if_best(
            worst.bounded_by_scenarios(now.plans, now.binding_rays, self._clock.remaining, True), now
        )
        self._levelled = self.worst
        return self.worst is not worst

    def _raise_lower(self, now: Iterate, least: float) -> WorstCase:
        first = self.pool.program.first
        worst = WorstCase.from_duals(now.cuts, now.master.probability, now.master.moment, least)
        turnover = np.abs(first.cost) @ np.abs(now.x) + LEAST_UNIT * abs(first.constant)
        # However large the penalties, a difference that shows beside the value is never called rounding.
        visible = VISIBLE * (len(now.quadratic.linear) + turnover + min(abs(now.value), abs(self.lower)))
        self.precision = float(
            min(STAKE_PRECISION * worst.stake(now.x) + TURNOVER_PRECISION * turnover, visible)
        )
        return self._keep_if_best(worst.bounded_by_tangent(now.plans, now.rays, now.x), now)

    def _check_lower(self, now: Iterate, worst: WorstCase) -> None:
        """Let the classical program have the last word on a distribution, where it is small or needed."""
        if worst.scenario_size() <= _SCENARIO_SIZE or now.value - worst.bound > self.allowance:
            checked = worst.bounded_by_scenarios(now.plans, now.binding_rays, self._clock.remaining)
            if worst is self.worst and math.isfinite(checked.bound):
                self.worst = checked
            self._keep_if_best(checked, now)

    def _keep_if_best(self, worst: WorstCase, now: Iterate) -> WorstCase:
        if worst.bound > self.lower - self.precision:
            self.worst, self._source = worst, now
        return worst

    def _check_early(self, now: Iterate, worst: WorstCase) -> bool:
        """The first rules often close a wide gap, if the lower bound is as quick. Whether that is tried."""
        is_early = self.rounds <= _FIRST_ROUNDS and self._gap > WIDE_GAP
        if is_tried := bool(self.pool.large) and is_early and worst.scenario_size() < _SCENARIO_SIZE // 4:
            self._check_lower(now, worst)
            self._check_due = self.rounds + 1
        return is_tried

    def _keep_up(self, now: Iterate, worst: WorstCase, lacks_vertices: bool, is_lagging: bool) -> None:
        """With the master, in those rounds in which that is worth the work."""
        if self._is_scouting(now):
            if self.rounds % 2 == 0 and lacks_vertices:
                self._bound_by_few(worst, now, _SCOUTS)
        elif is_lagging and self.rounds >= self._check_due:
            self._check_due = self.rounds + 1 + self.rounds // 3
            self._catch_up(now, worst)

    def _catch_up(self, now: Iterate, worst: WorstCase) -> None:
        if worst.scenario_size() <= _SCENARIO_SIZE // 2:
            self._check_lower(now, worst)
            return
        free = self.relaxation.solve(FINE_MASTER, None, self._clock, is_free=True)
        before = self.lower
        self._raise_lower(free, FAINT[0])
        is_due = self.pool.work >= self._merge_due and not self.pool.program.has_prices
        if is_due and self.lower - before < (now.value - before) / 2:
            self._bound_by_few(worst, now, len(worst.cuts))

    def _is_scouting(self, now: Iterate) -> bool:
        """Many decisions take many cuts to place. The classical program's duals place them at once."""
        pool, count = self.pool, np.count_nonzero(now.plans.x_min < now.plans.x_max)
        is_early = self.rounds <= _SCOUTED_ROUNDS and not pool.program.has_prices
        return bool(pool.large) and is_early and int(count) >= _MANY_DECISIONS

    def _bound_by_few(self, worst: WorstCase, now: Iterate, most: int) -> None:
        """From the classical program, on the distribution merged to at most so many points in a block."""
        pool, points = self.pool, np.bincount(worst.cuts.block).max()
        size = min(self.rounds / 10, 1.0) * _SCENARIO_SIZE
        if (most := min(most, int(points * size / worst.scenario_size()))) > 1:
            few = merged(worst, most)
            work = (few.scenario_size() / _SCENARIO_SIZE) ** 2
            pool.work += work
            self._merge_due = pool.work + _ODDS_ON_VERTICES * work
            few = few.bounded_by_scenarios(now.plans, now.binding_rays, self._clock.remaining, True)
            self._keep_if_best(few, now)
            self.relaxation.include(pool.add_points(few.cuts))
