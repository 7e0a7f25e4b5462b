"""All that is known of the recourse dual: its vertices and rays, listed or found so far."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices, sum_by
from robust_core.model.clock import Clock
from robust_core.robust.bounds.dominance import idle_signs
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.duals.corners import Corners
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.duals.pivoting import walk_generators
from robust_core.robust.duals.vertices import Generators, block_generators
from robust_core.robust.search.large_block import LargeBlock
from robust_core.robust.tolerances import (
    AS_IF_ENDLESS,
    CANCELLED,
    CANCELLED_AFTER_PIVOTS,
    EDGE_MARGIN,
    LAST_DIGITS,
    LP_FEASIBILITY,
    NEARLY,
    SAME,
)
from robust_core.transforms.marginals import Quadratic, has_spread, times
from robust_core.transforms.two_stage import TwoStage, runs

Found = Sequence[tuple[int, Sequence[Floats]]]


class Infeasible(Exception):
    """No plan meets the first-stage rows and the corners of these rays."""

    def __init__(self, rays: Corners) -> None:
        self.rays = rays


class EndlessCost(Exception):
    """The stated moments let this component of t make every plan's average cost as high as one likes."""

    def __init__(self, component: int) -> None:
        self.component = component


class Pool:
    def __init__(self, program: TwoStage, x: Floats, vertex_limit: int, clock: Clock) -> None:
        self.program, self._clock = program, clock
        #: The work done with it, in rough seconds. It is counted, not timed, so that a solve repeats exactly.
        self.work = 0.0
        self.large: list[LargeBlock] = []
        self.is_listed: Flags = np.zeros(program.block_count, dtype=bool)
        self.vertices, self.rays = Cuts.of(program), Corners.none(program)
        #: The rays whose worst corner depends on the plan.
        self._turning = Cuts.of(program)
        self._seen_vertices: set[tuple] = set()
        self._seen_rays: set[tuple] = set()
        listed = {}
        for block in range(program.block_count):
            clock.check()
            if generators := block_generators(program, block, vertex_limit):
                listed[block] = generators
            else:
                self.large.append(LargeBlock(program, block, x, clock))
        self._add_lists(listed, x)
        self._add_rays(self._cuts([(block.index, block.first_rays()) for block in self.large], SAME), x)

    @property
    def listed(self) -> Cuts:
        return self.vertices[self.is_listed[self.vertices.block]]

    @property
    def has_quick_boxes(self) -> bool:
        """Those whose work can be forecast. A chain's cannot, nor those under limits on sums."""
        return not self.program.joints and all(
            block.signs is None and block.oracle.compact for block in self.large
        )

    def _add_lists(self, listed: Mapping[int, Generators], x: Floats) -> None:
        self.is_listed[list(listed)] = True
        self.large = [block for block in self.large if block.index not in listed]
        self.vertices += Cuts.of(self.program, [(block, own.vertices) for block, own in listed.items()])
        self._add_rays(Cuts.of(self.program, [(block, own.rays) for block, own in listed.items()]), x)

    def list_joined_blocks(self, x: Floats) -> bool:
        """Limits on sums make boxes weak, so such a block is worth a far longer list. Whether any got one."""
        listed = {}
        for block in self.large:
            if block.index in self.program.joints and not block.is_too_large:
                # Without the signs that do nothing, there are far fewer vertices.
                is_idle = idle_signs(block.recourse)
                freed = replace(block.recourse, equality=block.recourse.equality | is_idle)
                if generators := walk_generators(freed, self._clock):
                    listed[block.index] = generators.raised(is_idle)
                block.is_too_large = generators is None
        if listed:
            self._add_lists(listed, x)
        return bool(listed)

    def _add_rays(self, rays: Cuts, x: Floats) -> bool:
        """Whether any asks something new of the plans."""
        if not len(rays):
            return False
        self._turning += rays[rays.total(rays.moves_with_x) > 0]
        return self._add_corners(Corners.of(rays, x))

    def _add_corners(self, corners: Corners) -> bool:
        first, (requirements, on_x) = self.program.first, corners.rows
        entries = on_x.tocoo()
        ends = np.where(entries.data > 0, first.x_min[entries.col], first.x_max[entries.col])
        assured = np.bincount(entries.row, times(entries.data, ends), len(corners))
        rounding = CANCELLED * (abs(corners.rays.w) @ np.abs(self.program.recourse.h))
        corners = corners[requirements > assured + rounding]
        corners = corners[_unseen(corners.identities(), self._seen_rays)]
        self.rays += corners
        if np.isinf(corners.rows[0]).any():
            raise Infeasible(self.rays)
        return len(corners) > 0

    def add_vertices(self, found: Found) -> None:
        if len(cuts := self._cuts(found, LAST_DIGITS)):
            self.vertices += cuts[_unseen(cuts.identities(), self._seen_vertices)]

    def add_points(self, cuts: Cuts) -> Indices:
        """Any duals of large blocks that prove to lie in W. Returns the places of those that are new."""
        recourse, w, count = self.program.recourse, cuts.w, len(self.vertices)
        # A line that must outrun every slope would magnify their rounding.
        if has_spread(recourse.marginals).all():
            y, cut = runs(self.program.y_starts, cuts.block)
            gains = (w @ recourse.D)[cut, y] - recourse.d[y]
            misses = sum_by(cut, np.maximum(gains, -gains * recourse.free[y]), len(cuts))
            misses += (abs(w) - w) @ ~recourse.equality
            cuts = cuts[(misses < LP_FEASIBILITY) & ~self.is_listed[cuts.block]]
            self.vertices += cuts[_unseen(cuts.identities(), self._seen_vertices)]
        return np.arange(count, len(self.vertices))

    def meets_known_rays(self, x: Floats) -> bool:
        """For a plan that meets the known corners. Where it turns a ray to a new one, that is added."""
        if not len(self._turning):
            return True
        corners = Corners.of(self._turning, x)
        requirements, on_x = corners.rows
        return not self._add_corners(
            corners[requirements - on_x @ x > EDGE_MARGIN * (1 + abs(on_x) @ np.abs(x))]
        )

    def cut_off(self, x: Floats, splits: int) -> bool | None:
        """Set the large blocks to x. None if it breaks a new ray; else whether it provably breaks none."""
        if not self.meets_known_rays(x):
            return None
        found, is_proven = [], True
        for block in self.large:
            block.set_plan(x)
            rays, is_clear = block.broken_rays(splits)
            found.append((block.index, rays))
            is_proven &= is_clear
        is_cut = any(rays for _, rays in found) and self._add_rays(self._cuts(found, SAME), x)
        return None if is_cut else is_proven

    def search(self, quadratic: Quadratic, worst: WorstCase, is_thorough: bool) -> None:
        """Look for vertices of high excess at the plan that is set."""
        found = [block.ascend(quadratic, worst.points(block.index), is_thorough) for block in self.large]
        self.add_vertices([(block.index, own) for block, own in zip(self.large, found, strict=True)])
        self.work += sum(
            2 * block.oracle.work * len(own) for block, own in zip(self.large, found, strict=True)
        )

    def _cuts(self, found: Found, noise: float) -> Cuts:
        duals = [(block, np.array(w)) for block, w in found if len(w)]
        # What HiGHS leaves of a dual of 0 would be magnified by a limit typed as 1e12.
        return Cuts.of(self.program, [(block, np.where(np.abs(w) < noise, 0.0, w)) for block, w in duals])

    def linear_limits(self, x: Floats) -> tuple[Floats, Floats]:
        """With an endless range and no spread, the quadratic is a line that must outrun every slope."""
        marginals = self.program.recourse.marginals
        least, greatest = self.vertices.slope_range(x)
        is_line = ~has_spread(marginals) & ~np.isin(self.program.block_of_t, list(self.program.joints))
        lowest_mean, highest_mean = marginals.reach()
        floor = np.where(is_line & (marginals.high > AS_IF_ENDLESS), greatest, -np.inf)
        ceiling = np.where(is_line & (marginals.low < -AS_IF_ENDLESS), least, np.inf)
        endless = (
            (floor > ceiling + CANCELLED_AFTER_PIVOTS * (1 + np.abs(least)))
            & np.isinf(marginals.low)
            & np.isinf(marginals.high)
        )
        endless |= ((floor > CANCELLED_AFTER_PIVOTS) & np.isinf(highest_mean)) | (
            (ceiling < -CANCELLED_AFTER_PIVOTS) & np.isinf(lowest_mean)
        )
        # Another plan may turn a slope that has a yield in it.
        endless[self.program.recourse.yields.component] = False
        if endless.any():
            raise EndlessCost(int(np.argmax(endless)))
        return floor, ceiling

    def mend(self, quadratic: Quadratic, x: Floats) -> Quadratic:
        """Undo the solver's rounding where an endless range would magnify it."""
        marginals = self.program.recourse.marginals
        if has_spread(marginals).all():
            return quadratic
        floor, ceiling = self.linear_limits(x)
        lowest_mean, highest_mean = marginals.reach()
        linear = np.clip(quadratic.linear, np.where(np.isinf(lowest_mean), 0.0, -np.inf), None)
        linear = np.clip(linear, None, np.where(np.isinf(highest_mean), 0.0, np.inf))
        is_near = NEARLY * (1 + np.abs(linear))
        linear = np.where(
            np.isinf(marginals.high) | (floor < linear + is_near), np.maximum(linear, floor), linear
        )
        linear = np.where(
            np.isinf(marginals.low) | (ceiling > linear - is_near), np.minimum(linear, ceiling), linear
        )
        return replace(quadratic, linear=linear)


def _unseen(identities: Sequence[tuple], seen: set[tuple]) -> Flags:
    last = {key: i for i, key in enumerate(identities) if key not in seen}
    seen.update(last)
    return np.isin(np.arange(len(identities)), list(last.values()))
