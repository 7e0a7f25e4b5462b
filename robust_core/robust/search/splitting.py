"""The search for a guarantee from split blocks: first small parts, which are quickly proven."""

import math
from dataclasses import replace

import numpy as np

from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.bounds.split import Split
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.grouping import grouped
from robust_core.robust.search.pool import EndlessCost, Infeasible, Pool
from robust_core.robust.search.relaxation import Iterate, Relaxation
from robust_core.robust.tolerances import FAINT, ROUGH_MASTER

_FIRST_SIZE, _GROWTH = 12, 1.7
_FEW_VERTICES = 100
#: Where no shares that the parts can cope with are found by then, their rays are too many.
_MOST_ROUNDS_TO_COPE = 15
#: Cutting planes cannot place more shares than this in good time. Shares of equations bring many rays.
_MOST_SHARES, _MOST_EQUATIONS, _MOST_COMPONENTS = 250, 16, 1000
#: A split is left once its own gap is this share of what it loses by being split.
_CLOSE_ENOUGH = 0.15


class _SplitDescent(Descent):
    """Its lower bound only says when to stop, and is never shown. So the master's word is taken for it."""

    @property
    def _aims_at_precision(self) -> bool:
        return not self.pool.large

    def _is_scouting(self, now: Iterate) -> bool:
        return False

    def _catch_up(self, now: Iterate, worst: WorstCase) -> None:
        free = self.relaxation.solve(ROUGH_MASTER, None, self._clock, is_free=True)
        self._check_lower(free, self._raise_lower(free, FAINT[0]))

    def _check_lower(self, now: Iterate, worst: WorstCase) -> None:
        if now.master.converged:
            self._keep_if_best(replace(worst, bound=now.value), now)


class Splitting:
    def __init__(self, whole: Descent, gap: float, clock: Clock) -> None:
        self._whole, self._gap, self._clock = whole, gap, clock
        sizes = {block.index: len(block.recourse.marginals) for block in whole.pool.large}
        self._ladder: list[dict[int, int]] = []
        size = float(_FIRST_SIZE)
        while counts := {b: round(n / size) for b, n in sizes.items() if 1.5 * size < n <= _MOST_COMPONENTS}:
            self._ladder += [counts] * (counts not in self._ladder)
            size *= _GROWTH
        self._descent: Descent | None = None

    @property
    def is_exhausted(self) -> bool:
        return self._descent is None and not self._ladder

    @property
    def floor(self) -> float:
        """The present split can give no better guarantee."""
        return self._descent.lower if self._descent else -math.inf

    def step(self) -> tuple[Guarantee | None, float]:
        """A guarantee for the split model, and the work that this took."""
        try:
            if (descent := self._descent or self._start(self._ladder.pop(0))) is None:
                return None, 0.0
            before = descent.pool.work
            descent.step()
        except (Infeasible, EndlessCost):
            # The parts cannot cope apart, though the whole may.
            self._descent = None
            return None, 0.0
        loss, is_beaten = descent.lower - self._whole.lower, descent.lower > self._whole.upper
        is_done = descent.is_finished or is_beaten or descent.upper - descent.lower < _CLOSE_ENOUGH * loss
        self._descent = None if is_done else descent
        if descent.rounds > _MOST_ROUNDS_TO_COPE and math.isinf(descent.estimate):
            self._descent, self._ladder = None, []
        return descent.guarantee, descent.pool.work - before

    def _start(self, counts: dict[int, int]) -> Descent | None:
        whole, now = self._whole.pool.program, self._whole.iterate
        split = Split.of(whole, *grouped(whole, counts))
        equations = np.count_nonzero(split.program.recourse.equality[split.shared])
        if len(split.shared) > _MOST_SHARES or equations > _MOST_EQUATIONS:
            return None
        x = np.r_[now.x, split.even_shares(whole.recourse.at(now.x)[0])]
        pool, likeliest = (
            Pool(split.program, x, _FEW_VERTICES, self._clock),
            now.cuts[np.argsort(-now.master.probability)],
        )
        pool.add_vertices(
            [
                (
                    part.index,
                    list(split.duals(likeliest, part.index)[: 10 + 3 * len(part.recourse.marginals)]),
                )
                for part in pool.large
            ]
        )
        endless = np.full(len(split.shared), math.inf)
        box = np.r_[now.plans.x_min, -endless], np.r_[now.plans.x_max, endless]
        return _SplitDescent(pool, Relaxation(pool, box, x), self._gap / 2, self._clock)
