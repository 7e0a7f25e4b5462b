"""The master on a working set of the known vertices, within a trust region."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import worst_average
from robust_core.robust.duals.corners import Corners
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.cone import solve_cone
from robust_core.robust.master.newton import solve_newton
from robust_core.robust.master.plans import Plans, tidy
from robust_core.robust.master.solution import MasterSolution
from robust_core.robust.master.trust import WIDE_RADIUS, TrustRegion
from robust_core.robust.master.units import Units
from robust_core.robust.search.pool import Infeasible, Pool
from robust_core.robust.tolerances import FAR_OUT, INTERIOR, LIFTS, PENALTY, SAME, USED_PROBABILITY
from robust_core.transforms.marginals import Quadratic

#: A limit on the growth of the master, whose first factorisation cannot be interrupted.
_PAIRS_A_ROUND = 20_000
#: In pairs.
_LARGE_MASTER, _PAIRS_A_SECOND = 2500, 250_000


@dataclass(frozen=True)
class Iterate:
    """One solution of the master."""

    #: Among the pool's vertices, the places of `cuts`.
    active: Indices
    cuts: Cuts
    rays: Corners
    plans: Plans
    master: MasterSolution
    #: The master's plan and quadratic, with its rounding undone.
    x: Floats
    quadratic: Quadratic
    #: For each block, the greatest excess among `cuts`.
    levels: Floats
    #: The guarantee, if those were all the vertices.
    value: float

    @property
    def binding_rays(self) -> Corners:
        return self.rays[self.master.row_prices[len(self.cuts.program.first.row_min) :] > INTERIOR]


class Relaxation:
    def __init__(
        self, pool: Pool, box: tuple[Floats, Floats], x: Floats, active: Indices | None = None
    ) -> None:
        self._pool, self._box = pool, box
        self.region = TrustRegion(x, is_cautious=bool(pool.large))
        self._refresh_plans()
        self.active = _highest(pool.vertices, self.region.centre) if active is None else active
        self._admissions = self._prunings = 0
        self._pruned_at = -math.inf

    def _refresh_plans(self) -> None:
        self._rays, (x_min, x_max) = self._pool.rays, self._box
        self._plans = Plans.of(self._pool.program.first, self._rays).within(x_min, x_max)
        centre = self._plans.nearest(self.region.centre)
        if centre is None:
            raise Infeasible(self._rays)
        self.region.centre = centre

    @property
    def plans(self) -> Plans:
        """Those that meet every known ray. The region's centre is one of them."""
        if self._rays is not self._pool.rays:
            self._refresh_plans()
        return self._plans

    @property
    def is_large(self) -> bool:
        """From here, our own interior-point method is quicker than Clarabel."""
        sizes = np.diff(self._pool.program.t_starts)[self._pool.vertices.block[self.active]]
        return bool(self._pool.large) and sizes.sum() > _LARGE_MASTER * self._pool.program.block_count**0.5

    def solve(
        self, tolerance: float, guide: Quadratic | None, clock: Clock, is_free: bool = False
    ) -> Iterate:
        """`is_free` sets the trust region aside."""
        pool, plans, region = self._pool, self.plans, self.region
        for limits in pool.linear_limits(region.centre):
            self._include_steepest(limits)
        cuts = pool.vertices[self.active]
        allowed, centre = (plans, region.centre) if guide is None else self._without_idle_penalties()
        solver = solve_newton if pool.program.joints or (self.is_large and guide is None) else solve_cone
        radius = max(region.radius, WIDE_RADIUS * is_free)
        master = solver(allowed, cuts, centre, radius, Units.of(cuts, centre, guide), tolerance, clock)
        clock.check()
        pool.work += (3000 + len(cuts.pair_t) + len(centre) ** 2 / 4) / _PAIRS_A_SECOND
        x = plans.nearest(tidy(master.x, pool.program.first.unit))
        x = region.centre if x is None else x
        mended, iterates = pool.mend(master.quadratic, x), []
        # A steep vertex of tiny probability is met loosely, and a little more curvature mends that.
        for lift in (0.0,) if guide is None else LIFTS:
            quadratic = replace(mended, square=mended.square * (1 + lift))
            levels = cuts.block_max(cuts.excesses(x, quadratic))
            value = worst_average(pool.program, x, quadratic, levels)
            iterates.append(
                Iterate(self.active, cuts, self._rays, plans, master, x, quadratic, levels, value)
            )
        return min(iterates, key=lambda iterate: iterate.value)

    def _include_steepest(self, limits: Floats) -> None:
        """A vertex for each slope that a line must outrun. Once the line is mended, none looks broken."""
        if not np.isfinite(limits).any():
            return
        vertices, x = self._pool.vertices, self.region.centre
        slopes, cut, t = vertices.slopes_at(x), vertices.pair_cut, vertices.pair_t
        is_steepest = np.abs(slopes - limits[t]) <= SAME * (1 + np.abs(slopes))
        pairs = np.flatnonzero(is_steepest & ~np.isin(t, t[is_steepest & np.isin(cut, self.active)]))
        self.include(np.unique(cut[pairs[_rank_within(t[pairs], -vertices.heights(x)[cut[pairs]]) == 0]]))

    def _without_idle_penalties(self) -> tuple[Plans, Floats]:
        """Hold the dear decisions that are not in use at their bounds: their costs swamp all the others."""
        plans, centre, cost = self.plans, self.region.centre, self._pool.program.first.cost
        bound = np.where(cost > 0, plans.x_min, plans.x_max)
        is_idle = (np.abs(cost) > PENALTY) & (np.abs(centre - bound) < 1 / PENALTY)
        held = replace(
            plans, x_min=np.where(is_idle, bound, plans.x_min), x_max=np.where(is_idle, bound, plans.x_max)
        )
        moved = held.nearest(centre)
        return (plans, centre) if moved is None else (held, moved)

    def include(self, places: Indices) -> None:
        self.active = np.concatenate([self.active, places])

    def admit(self, now: Iterate, excesses: Floats, tolerance: float) -> bool:
        """Take in the vertices that `now` breaks the most; whether there were any."""
        block, sizes = self._pool.vertices.block[: len(excesses)], np.diff(self._pool.program.t_starts)
        batch = 10 + 2 * sizes
        for index, joint in self._pool.program.joints.items():
            batch[index] += sum(len(own) ** 2 for own in joint.sets)
        batch = np.clip(_PAIRS_A_ROUND // sizes, 5, batch)
        is_active = np.isin(np.arange(len(block)), self.active)
        is_broken = ~is_active & (excesses > now.levels[block] + tolerance / len(sizes))
        new = is_broken & (_rank_within(block, np.where(is_active, np.inf, -excesses)) < batch[block])
        if not new.any():
            return False
        self._admissions += 1
        # Dropping idle vertices while the value stands still could make the loop cycle. The room grows, so
        # it cannot cycle for ever.
        if now.value > self._pruned_at + tolerance or self._prunings < self._admissions // 3:
            self._pruned_at, self._prunings = now.value, self._prunings + 1
            used = np.bincount(now.cuts.block, now.master.probability > USED_PROBABILITY, len(sizes))
            # A rough solution uses every cut. An exact one needs no more than it has unknowns.
            unknowns = batch + len(now.x) / len(sizes)
            room = np.maximum(np.minimum(2 * used, 3 * unknowns), 10 + batch + self._admissions)
            is_idle = _rank_within(now.cuts.block, -now.master.probability) >= room[now.cuts.block]
            self.active = self.active[~np.isin(self.active, now.active[is_idle])]
        self.include(np.flatnonzero(new))
        return True


def _highest(vertices: Cuts, x: Floats) -> Indices:
    """Each block's highest vertices, but none that a limit typed for "no limit" puts far below."""
    heights = vertices.heights(x)
    depth = vertices.block_max(heights)[vertices.block] - heights
    reach = 1 + vertices.total(np.abs(vertices.slopes_at(x))) + abs(vertices.on_x).sum(axis=1)
    return np.flatnonzero((_rank_within(vertices.block, depth) < 40) & (depth < FAR_OUT * reach))


def _rank_within(group: Indices, key: Floats) -> Indices:
    """Each item's place in its group, by rising key."""
    order = np.lexsort((key, group))
    rank = np.empty(len(group), dtype=np.intp)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank
