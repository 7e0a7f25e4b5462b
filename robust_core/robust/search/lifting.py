"""Where to put the planes that hold for whole numbers only."""

import math

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import SolverError
from robust_core.robust.bounds.planes import Planes
from robust_core.robust.bounds.switched import Switched, lifted_planes
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.master.plans import Plans
from robust_core.robust.search.merging import merged
from robust_core.robust.search.pool import Pool

#: A worst case is merged to so many points. Measured: more gain next to nothing.
_POINTS = 12
_MOST_ROUNDS = 15
#: Each plane is taken this far from the best fractional plan, towards the one that the planes flatter most.
_STEP = 0.3
#: Beside a 0 many planes are as high as each other. The best is found a little way inside.
_INSIDE = 1e-5


class Lifting:
    def __init__(self, pool: Pool, planes: Planes, gap: float, clock: Clock) -> None:
        self._pool, self._planes, self._gap, self._clock = pool, planes, gap, clock
        blocks = [Switched(pool.program, block.index) for block in pool.large]
        self._blocks = [block for block in blocks if len(block.columns)]
        self._work = _POINTS * sum(block.oracle.work for block in pool.large)
        self._worst: WorstCase | None = None
        self._screened: set[bytes] = set()

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def take(self, worst: WorstCase, plans: Plans, x: Floats) -> float:
        """Lay planes from this worst case, starting at its plan. The lower bound that they then give."""
        self._worst, self._screened = merged(worst, _POINTS), set()
        least, bound = self._add(x), -math.inf
        for _ in range(_MOST_ROUNDS):
            try:
                found = self._planes.cheapest(plans, 0.0, self._clock.part(), is_whole=False)
            except SolverError:  # The choice can do with fewer of these planes.
                break
            bound = max(bound, found.bound)
            if found.values is None or least - bound <= 5 * self._gap * abs(bound):
                break
            towards = x + _STEP * (self._planes.plan_in(found.values) - x)
            if (value := self._add(towards)) < least:
                least, x = value, towards
        return bound

    def refutes(self, x: Floats, promised: float) -> bool:
        """Whether a plane shows that this choice costs more than promised, which spares trying it."""
        key = (x[self._pool.program.first.integer] + 0.0).tobytes()
        if self._worst is None or key in self._screened:
            return False
        self._screened.add(key)
        return self._add(x) > promised + self._gap * abs(promised)

    def _add(self, x: Floats) -> float:
        """The plan's cost under the new plane."""
        assert self._worst is not None
        first = self._pool.program.first
        inside = np.where(first.integer, np.maximum(x, _INSIDE / first.unit), x)
        offsets, on_x = lifted_planes(self._blocks, self._worst, inside, self._clock)
        self._planes.add(offsets, on_x)
        self._pool.work += self._work
        return float(first.constant + first.cost @ x + (offsets - on_x @ x).sum())
