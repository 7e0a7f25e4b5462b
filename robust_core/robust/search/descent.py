"""The loop that closes the gap over a convex set of plans.

It first gathers vertices until none that matters is known to be missing, and is then settled. Where all
vertices are listed, that is the end. Otherwise it goes on to bound those that it never saw, which may turn
up more.
"""

import math
from collections.abc import Callable
from functools import partial

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.bounds import Bounds
from robust_core.robust.search.boxing import Boxing
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate, Relaxation
from robust_core.robust.tolerances import (
    EXACT_GAP,
    FAINT,
    FINE_MASTER,
    ROUGH_MASTER,
    ROUGHEST_MASTER,
    WIDE_GAP,
)
from robust_core.transforms.marginals import has_spread

_CHEAP_ROUNDS = 60
_MOST_RETRIES = 5
#: A share of the cost that hangs on z: see `is_far_apart`.
_BEST_HOPE = 0.002
#: In rough seconds of work: see `is_patient`.
_PATIENCE = 2.5
#: The same: see `is_closing`.
_REACH = 50.0
#: A master's inaccuracy, beside the error that its missing vertices cause. Measured: 0.03 is best.
_ROUGHNESS = 0.03
_FIRST_SPLITS, _MOST_SPLITS = 400, 3200


class Descent(Bounds):
    def __init__(self, pool: Pool, relaxation: Relaxation, gap: float, clock: Clock) -> None:
        super().__init__(pool, relaxation, gap, clock)
        self._iterate: Iterate | None = None
        self._is_cut_off = False
        #: What the last iterate's guarantee would be if no vertex were unknown. It is not a bound.
        self.estimate = math.inf
        self.is_settled = False
        #: The gap is closed, or nothing more can be done for it.
        self.is_finished = False
        self._retries = 0
        #: Each master takes its units from the one before.
        self._is_guided = False
        #: The last guarantee from boxes, and whether more splitting cannot help.
        self.boxes_bound, self.is_stuck = math.inf, False
        #: The work of the last proof by boxes that was forecast, in rough seconds.
        self.forecast = math.nan
        #: It settled early, since the upper bound was by far the weaker.
        self._is_loose = False
        self._roughness, self._was_rough = ROUGHEST_MASTER, False
        self._boxing: Boxing | None = None
        self._splits = _FIRST_SPLITS
        #: It waits for a step of its own, if a rule may make it needless.
        self._rest_of_round: Callable[[], None] | None = None

    @property
    def iterate(self) -> Iterate:
        assert self._iterate is not None
        return self._iterate

    @property
    def is_patient(self) -> bool:
        """It has gone on for so long that the gap may never close, and a good bound comes first."""
        return self.pool.work > _PATIENCE

    @property
    def is_closing(self) -> bool:
        """Boxes are forecast to close the gap in good time."""
        return self.forecast < max(_REACH, 4 * self.pool.work) and not self.is_stuck

    @property
    def awaits_forecast(self) -> bool:
        """The first proof, which brings one, is soon to come."""
        is_soon = (self.is_settled or not self.is_patient) and self._splits == _FIRST_SPLITS
        return math.isnan(self.forecast) and is_soon and self.pool.has_quick_boxes

    @property
    def is_far_apart(self) -> bool:
        """The bounds are farther apart than a rule or products of limits commonly leave them."""
        return self.worst is None or self.upper - self.lower > _BEST_HOPE * self.worst.stake(self.plan)

    @property
    def _tolerated(self) -> float:
        """An error in the master that is no reason to start a proof again."""
        gap = min(self.upper - self.lower, abs(self.lower) / 20)
        if self.is_closing:
            is_young = self._boxing is None or self._boxing.work < self.forecast / 4
            return 0.0 if is_young else 0.8 * gap
        return gap / 3 if self.is_patient and self.pool.large and math.isfinite(gap) else 0.0

    @property
    def _is_wide(self) -> bool:
        is_close = self.estimate - self.lower <= WIDE_GAP * abs(self.lower) < math.inf
        return bool(self.pool.large) and not is_close

    @property
    def _is_spent(self) -> bool:
        return self.is_stuck

    @property
    def _aims_at_precision(self) -> bool:
        return not self.pool.large or (
            self._gap <= EXACT_GAP and self.rounds < _CHEAP_ROUNDS and not self.is_patient
        )

    def step(self, prove: bool = True) -> None:
        """One piece of work. Without `prove`, none goes into an upper bound until the descent has settled."""
        self._clock.check()
        self._work(prove)
        gap, is_proving = self.upper - self.lower, self.is_settled and self._boxing is not None
        if gap <= (self.precision if self._aims_at_precision and not is_proving else self.allowance):
            self.is_settled = self.is_finished = True
        self.is_finished |= self._is_spent

    def sharpen(self) -> bool:
        """Take up the work again if the last master was rough, as its worst case gives a poor plane."""
        if self._was_rough:
            self._roughness, self.is_settled, self.is_finished = 0.0, False, False
        return self._was_rough

    def _work(self, prove: bool) -> None:
        if self.is_settled:
            self._prove()
        else:
            (self._rest_of_round or self._gather)()

    def _gather(self) -> None:
        pool, relaxation = self.pool, self.relaxation
        self.rounds += 1
        self._boxing, self.is_stuck = None, False
        is_wide = self._is_wide
        accuracy = ROUGH_MASTER if is_wide else FINE_MASTER
        if pool.large and relaxation.is_large and not self._is_guided:
            accuracy = max(accuracy, self._roughness)
        is_exact = accuracy <= ROUGH_MASTER
        self._was_rough = not is_exact
        guide = self._iterate.quadratic if self._iterate and self._is_guided else None
        now = self._iterate = relaxation.solve(accuracy, guide, self._clock)
        worst = self._raise_lower(now, FAINT[0])
        if self._check_early(now, worst):
            # A corner that a rule adds meanwhile would not be reported again for this plan.
            self._is_cut_off = not pool.meets_known_rays(now.x)
            self._rest_of_round = partial(self._search, now, worst, is_wide)
        else:
            self._search(now, worst, is_wide)

    def _search(self, now: Iterate, worst: WorstCase, is_wide: bool) -> None:
        """For the rays and vertices that the master lacks."""
        pool, relaxation, is_exact = self.pool, self.relaxation, not self._was_rough
        self._rest_of_round = None
        self._is_cut_off = len(pool.rays) > len(now.rays) or pool.cut_off(now.x, 50) is None
        if self._is_cut_off:
            return
        if math.isinf(self.upper):
            self.plan = now.x
        pool.search(now.quadratic, worst, is_exact and not is_wide)
        excesses = self._assess(now)
        error, allowance = self.estimate - now.value, self.allowance
        is_fenced = relaxation.region.update(now.x, error <= max(allowance, (now.value - self.lower) / 100))
        has_lost_digits = (
            is_exact and not is_fenced and now.value - worst.bound > max(allowance, WIDE_GAP * abs(now.value))
        )
        self._is_guided |= (has_lost_digits or (is_exact and not now.master.converged)) and not self._retries
        # A plan that is held back, or rough, leaves the tangent steep, and its bound poor.
        is_lagging = now.value - self.lower > max(min(self.upper, self.estimate) - now.value, allowance)
        self._keep_up(now, worst, error > allowance, is_lagging and (is_fenced or not is_exact))
        tolerance = self.precision / 2 if self._aims_at_precision else self.allowance / 10
        is_growing = error > tolerance and relaxation.admit(now, excesses, tolerance)
        # A master that lacks vertices is solved roughly: its answer then stays central, and swings less.
        self._roughness = min(_ROUGHNESS * error / worst.stake(now.x), ROUGHEST_MASTER) * (
            is_growing or is_fenced
        )
        is_hasty = is_wide and not self._is_wide
        self._is_loose = self.estimate - self.lower < self._tolerated / 10
        # After a hasty search, a thorough one must have its turn.
        if is_exact and not (is_growing or is_fenced or is_hasty):
            self._settle(now, worst)
        self.is_settled |= self._is_loose

    def _assess(self, now: Iterate) -> Floats:
        """Update the estimate, and return every known vertex's excess."""
        known = Guarantee(now.x, now.quadratic, self.pool.vertices)
        self.estimate = known.value
        if not self.pool.large:
            self.offer(known)
        return known.excesses

    def _settle(self, now: Iterate, worst: WorstCase) -> None:
        """What now parts the estimate from the lower bound is the solver's rounding: win back what can be."""
        pool, allowance = self.pool, self.allowance

        def exceeds(tolerance: float) -> bool:
            return min(self.upper, self.estimate) - self.lower > tolerance

        tolerance = min(allowance / 4, 30 * self.precision if self._aims_at_precision else math.inf)
        if not pool.large or exceeds(tolerance):
            self._check_lower(now, worst)
        for least in () if has_spread(pool.program.recourse.marginals).all() else FAINT[1:]:
            if min(self.upper, now.value) - self.lower > 0.8 * allowance:
                self._check_lower(now, self._raise_lower(now, least))
        if exceeds(tolerance) and self._retries < _MOST_RETRIES:
            self._retries += 1
            self._is_guided = self._retries != 3
            self.relaxation.region.close_in()
        else:
            self.is_settled, self.is_finished = True, not pool.large

    def _prove(self) -> None:
        now = self.iterate
        is_lagging = self._is_loose and self.estimate - self.lower > self._tolerated
        if is_lagging or not self.pool.large or self.pool.list_joined_blocks(now.x):
            self.is_settled = False
            return
        is_feasible = self.pool.cut_off(now.x, self._splits)
        if is_feasible is None or (is_feasible and self._branch(now, self._splits)):
            self.is_settled = False
        elif is_feasible:
            self._splits = min(2 * self._splits, _MOST_SPLITS)
            has_doubt = self._boxing is not None and self._boxing.has_doubt
            self.is_settled = has_doubt or not self._is_loose
            self.is_stuck = self.is_settled and not has_doubt
        else:
            self.pool.work += self._splits * sum(block.oracle.work for block in self.pool.large)
            self._splits *= 2
            self.is_stuck = self._splits > 1000 * _MOST_SPLITS

    def bound_by_first_boxes(self) -> None:
        """A poor guarantee, at once."""
        if self.plan_copes() and self._branch(self.iterate, 0):
            self.is_settled = False

    def plan_copes(self) -> bool:
        """Whether the iterate's plan is proven to meet every z. If so, the pool is set to it."""
        # A ray that it broke is known by now, and would not be reported again.
        is_proven = None if self._is_cut_off else self.pool.cut_off(self.iterate.x, _FIRST_SPLITS)
        self._is_cut_off = is_proven is None
        self.is_settled &= not self._is_cut_off
        return bool(is_proven)

    def _branch(self, now: Iterate, splits: int) -> bool:
        """Bound the unseen vertices at this iterate; whether some were found that the master must have."""
        is_exact = self._boxing is None and self._aims_at_precision and not self._is_loose
        self._boxing = self._boxing or Boxing(self.pool, now, self.allowance, self.forecast, self._clock)
        target = self.lower + 0.99 * max(self._gap * abs(self.lower), self.precision)
        guarantee = self._boxing.advance(splits, target, self.precision, is_exact, self._tolerated / 2)
        self.boxes_bound = guarantee.value
        self.forecast = self.forecast if math.isnan(self._boxing.forecast) else self._boxing.forecast
        self.offer(guarantee)
        excesses = self._assess(now)
        matters = self.estimate - self.lower > 0.7 * self.allowance
        if matters and self.estimate - self.lower < self._tolerated:
            self._is_loose = True
            return False
        matters |= is_exact and self.estimate - now.value > self.precision
        return matters and self.relaxation.admit(now, excesses, self.precision / 2)
