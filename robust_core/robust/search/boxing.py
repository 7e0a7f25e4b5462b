"""The proofs of all large blocks at one solution of the master."""

import math

from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee, worst_average
from robust_core.robust.bounds.proof import Boxes
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate
from robust_core.robust.tolerances import USED_PROBABILITY


class Boxing:
    def __init__(self, pool: Pool, now: Iterate, allowance: float, clock: Clock) -> None:
        """The pool is set to the plan, which is proven to cope with every z."""
        self._pool, self._now, self._clock = pool, now, clock
        ties = now.cuts[now.master.probability > USED_PROBABILITY]
        floors = now.levels - allowance / (100 * len(pool.large))
        self._proofs = [block.start_proofs(now.quadratic, ties, floors[block.index]) for block in pool.large]

    @property
    def has_doubt(self) -> bool:
        """More splitting could lower the guarantee."""
        return any(proof.doubt > 0 for proofs in self._proofs for proof in proofs)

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
        for block, proofs in zip(pool.large, self._proofs, strict=True):
            level, before = levels[block.index], sum(proof.count for proof in proofs)
            enough = level + (precision if is_exact else spare) / len(pool.large)
            for proof in proofs:
                proof.advance(splits, enough, level + max(0.8 * spare, tolerated) + precision, self._clock)
            count = sum(proof.count for proof in proofs)
            covers[block.index] = Boxes(count, max(level, *(proof.bound for proof in proofs)))
            # In a network, two more programs squeeze each box.
            pool.work += (1 + count - before) * block.oracle.work * (1 if block.signs is None else 3)
            pool.add_vertices([(block.index, proof.take_found()) for proof in proofs])
        return Guarantee(now.x, now.quadratic, pool.listed, covers)
