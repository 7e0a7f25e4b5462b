"""The proofs of all large blocks at one solution of the master."""

import math

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee, worst_average
from robust_core.robust.bounds.proof import Boxes
from robust_core.robust.search.forecast import work_left
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate
from robust_core.robust.tolerances import USED_PROBABILITY

#: The leads that are followed after a step: in the first rough second, and later.
_FIRST_LEADS, _LEADS = 100, 25
#: In rough seconds: the longest that a forecast is believed with nothing to show for it.
_TRIAL = 1.0


class Boxing:
    def __init__(self, pool: Pool, now: Iterate, allowance: float, earlier: float, clock: Clock) -> None:
        """The pool is set to the plan, which copes with every z. `earlier` is the last forecast, or NaN."""
        self._pool, self._now, self._clock = pool, now, clock
        ties = now.cuts[now.master.probability > USED_PROBABILITY]
        floors = now.levels - allowance / (100 * len(pool.large))
        #: In rough seconds: the work so far, and that in all to reach the target, once it has been forecast.
        self.work, self.forecast = 0.0, math.nan
        self._proofs = [block.start_proofs(now.quadratic, ties, floors[block.index]) for block in pool.large]
        self._idle_steps = 0
        # After a short proof, the next may well be over sooner than its forecast.
        self._forecast_from = 2 * earlier if earlier < _TRIAL else 0.0
        #: The work by which the forecast must have come true so far, and the guarantee that shows it.
        self._review = math.inf, math.inf

    @property
    def has_doubt(self) -> bool:
        """More splitting could lower the guarantee."""
        has_boxes = any(proof.forest.has_doubt for proofs in self._proofs for proof in proofs)
        return has_boxes and self._idle_steps < 3

    def advance(
        self, splits: int, target: float, precision: float, is_exact: bool, tolerated: float
    ) -> Guarantee:
        """Towards a guarantee of `target`, or if `is_exact` the least there is. New vertices go to the pool.

        It stops at a vertex that puts the target out of reach, by more than is `tolerated`.
        """
        pool, now, covers = self._pool, self._now, {}
        levels = pool.vertices.block_max(pool.vertices.excesses(now.x, now.quadratic))
        estimate = worst_average(pool.program, now.x, now.quadratic, levels)
        spare = max(target - estimate, 0.0) if math.isfinite(target) else 0.0
        wants_forecast = math.isnan(self.forecast) and self.work >= self._forecast_from
        is_due, left = wants_forecast and splits > 0 and pool.has_quick_boxes, 0.0
        self._idle_steps += 1
        for block, proofs in zip(pool.large, self._proofs, strict=True):
            level = levels[block.index]
            enough = level + (precision if is_exact else spare) / len(pool.large)
            too_high = level + max(0.8 * spare, tolerated) + precision
            found, leads = list[Floats](), list[Floats]()
            for proof in proofs:
                before = proof.forest.count
                proof.advance(splits, enough, too_high, self._clock)
                if is_due and proof.bound > enough and proof.forest.has_doubt:
                    left += work_left(proof, enough, self._clock)
                if proof.forest.count > before:
                    self._idle_steps = 0
                work = (1 + proof.forest.count - before) * proof.box_work
                pool.work, self.work = pool.work + work, self.work + work
                found += proof.take_found()
                leads += proof.take_leads(_FIRST_LEADS if self.work < 1 else _LEADS)
            count = sum(proof.forest.count for proof in proofs)
            covers[block.index] = Boxes(count, max(level, *(proof.bound for proof in proofs)))
            if leads and covers[block.index].level > enough:
                found += block.follow(now.quadratic, found + leads)
            pool.add_vertices([(block.index, found)])
        guarantee = Guarantee(now.x, now.quadratic, pool.listed, covers)
        if is_due:
            self.forecast = self.work + left
            self._review = self.work + min(0.5 + left / 8, _TRIAL), (estimate + 2 * guarantee.value) / 3
        # A sample can miss most of a tree. Then the bound falls far too slowly.
        if self.work > self._review[0] and guarantee.value > self._review[1]:
            self.forecast = math.inf
        return guarantee
