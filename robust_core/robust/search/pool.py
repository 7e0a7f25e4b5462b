"""All that is known of the recourse dual: its vertices and rays, listed or found so far."""

from collections.abc import Sequence

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.duals.vertices import block_generators
from robust_core.robust.search.large_block import LargeBlock
from robust_core.transforms.marginals import Quadratic, has_spread, times
from robust_core.transforms.two_stage import TwoStage

Found = Sequence[tuple[int, Sequence[Floats]]]


class Infeasible(Exception):
    """No plan meets the first-stage rows and the corners of these rays."""

    def __init__(self, rays: Cuts) -> None:
        self.rays = rays


class EndlessCost(Exception):
    """The stated moments let this component of t make every plan's average cost as high as one likes."""

    def __init__(self, component: int) -> None:
        self.component = component


class Pool:
    def __init__(self, program: TwoStage, vertex_limit: int, clock: Clock) -> None:
        self.program = program
        self.large: list[LargeBlock] = []
        vertices, rays = [], []
        for block in range(program.block_count):
            clock.check()
            generators = block_generators(program, block, vertex_limit)
            if generators is None:
                self.large.append(LargeBlock(program, block, clock))
            else:
                vertices.append((block, generators.vertices))
                rays.append((block, generators.rays))
        self.is_listed: Flags = np.ones(program.block_count, dtype=bool)
        self.is_listed[[block.index for block in self.large]] = False
        self.vertices, self.rays = Cuts.of(program, vertices), Cuts.of(program)
        self._seen_vertices: set[tuple[int, float]] = set()
        self._seen_rays: set[tuple[int, float]] = set()
        self._keep_rays(Cuts.of(program, rays))
        self.add_rays([(block.index, block.first_rays()) for block in self.large])

    def add_rays(self, found: Found) -> bool:
        """Whether any was new."""
        count = len(self.rays)
        if any(len(w) for _, w in found):
            self._keep_rays(_unseen(self._cuts(found, 1e-9), self._seen_rays))
        return len(self.rays) > count

    def _keep_rays(self, rays: Cuts) -> None:
        if not len(rays):
            return
        first, entries = self.program.first, rays.on_x.tocoo()
        ends = np.where(entries.data > 0, first.x_min[entries.col], first.x_max[entries.col])
        assured = np.bincount(entries.row, times(entries.data, ends), len(rays))
        rounding = 1e-12 * (abs(rays.w) @ np.abs(self.program.recourse.h))
        self.rays += rays[rays.requirements > assured + rounding]
        if np.isinf(self.rays.requirements).any():
            raise Infeasible(self.rays)

    def add_vertices(self, found: Found) -> None:
        if any(len(w) for _, w in found):
            self.vertices += _unseen(self._cuts(found, 1e-13), self._seen_vertices)

    def cut_off(self, x: Floats, splits: int) -> bool | None:
        """Set the large blocks to x. None if it breaks a new ray; else whether it provably breaks none."""
        found, is_proven = [], True
        for block in self.large:
            block.set_plan(x)
            rays, is_clear = block.broken_rays(splits)
            found.append((block.index, rays))
            is_proven &= is_clear
        return None if self.add_rays(found) else is_proven

    def search(self, quadratic: Quadratic, worst: WorstCase) -> None:
        """Look for vertices of high excess at the plan that is set."""
        self.add_vertices([(b.index, b.ascend(quadratic, worst.points(b.index))) for b in self.large])

    def _cuts(self, found: Found, noise: float) -> Cuts:
        duals = [(block, np.array(w)) for block, w in found if len(w)]
        # What HiGHS leaves of a dual of 0 would be magnified by a limit typed as 1e12.
        return Cuts.of(self.program, [(block, np.where(np.abs(w) < noise, 0.0, w)) for block, w in duals])

    def linear_limits(self) -> tuple[Floats, Floats]:
        """With an endless range and no spread, the quadratic is a line that must outrun every slope."""
        marginals = self.program.recourse.marginals
        least, greatest = self.vertices.slope_range()
        is_line, (lowest_mean, highest_mean) = ~has_spread(marginals), marginals.reach()
        floor = np.where(is_line & (marginals.high > 1e6), greatest, -np.inf)
        ceiling = np.where(is_line & (marginals.low < -1e6), least, np.inf)
        endless = (
            (floor > ceiling + 1e-10 * (1 + np.abs(least)))
            & np.isinf(marginals.low)
            & np.isinf(marginals.high)
        )
        endless |= ((floor > 1e-10) & np.isinf(highest_mean)) | ((ceiling < -1e-10) & np.isinf(lowest_mean))
        if endless.any():
            raise EndlessCost(int(np.argmax(endless)))
        return floor, ceiling

    def mend(self, quadratic: Quadratic) -> Quadratic:
        """Undo the solver's rounding where an endless range would magnify it."""
        marginals = self.program.recourse.marginals
        if has_spread(marginals).all():
            return quadratic
        floor, ceiling = self.linear_limits()
        lowest_mean, highest_mean = marginals.reach()
        linear = np.clip(quadratic.linear, np.where(np.isinf(lowest_mean), 0.0, -np.inf), None)
        linear = np.clip(linear, None, np.where(np.isinf(highest_mean), 0.0, np.inf))
        is_near = 1e-6 * (1 + np.abs(linear))
        linear = np.where(
            np.isinf(marginals.high) | (floor < linear + is_near), np.maximum(linear, floor), linear
        )
        linear = np.where(
            np.isinf(marginals.low) | (ceiling > linear - is_near), np.minimum(linear, ceiling), linear
        )
        return Quadratic(linear, quadratic.square)

    def guarantee(self, x: Floats, quadratic: Quadratic, levels: Floats) -> float:
        """The plan's worst average cost, given for each block a bound on its excess over the quadratic."""
        first, marginals = self.program.first, self.program.recourse.marginals
        return float(first.constant + first.cost @ x + levels.sum() + quadratic.worst_mean(marginals).sum())


def _unseen(cuts: Cuts, seen: set[tuple[int, float]]) -> Cuts:
    first = {key: i for i, key in enumerate(cuts.identities()) if key not in seen}
    seen.update(first)
    return cuts[np.fromiter(first.values(), dtype=np.intp)]
