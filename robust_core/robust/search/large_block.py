"""A block with too many vertices to list: they are found as they are needed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.branching import Proof
from robust_core.robust.bounds.dominance import best_slope_limits
from robust_core.robust.bounds.lattice import orientation
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import (
    AS_IF_ENDLESS,
    CANCELLED_AFTER_PIVOTS,
    LAST_DIGITS,
    REACH,
    SAME,
    SHORTFALL,
)
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.two_stage import Recourse, TwoStage

_MOST_STARTS = 200


class _Face:
    """A part of W that holds vertices: all of it or, with a risk weight, the bad outcomes or the others."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle

    @cached_property
    def extremes(self) -> tuple[Floats, list[Floats]]:
        least, greatest, duals = self.oracle.slope_extremes()
        return np.array([np.minimum(least, greatest), greatest]), duals


class LargeBlock:
    def __init__(self, program: TwoStage, index: int, x: Floats, clock: Clock) -> None:
        self._program, self._clock = program, clock
        self.index, self.recourse = index, program.block(index)
        self.rows, _, self.components = program.spans(index)
        #: A walk along its edges was given up.
        self.is_too_large = False
        self._random = np.random.default_rng(index)
        marginals = self.recourse.marginals
        self._window = np.maximum(marginals.low, -REACH), np.minimum(marginals.high, REACH)
        self._is_endless = np.maximum(-marginals.low, marginals.high) > REACH
        self._plan: Floats | None = None
        self.set_plan(x)

    def set_plan(self, x: Floats) -> None:
        if self._plan is not None and np.array_equal(x, self._plan):
            return
        sides, H = self.recourse.at(x)
        if self._plan is None or H is not self.recourse.H:
            self._make_oracles(replace(self.recourse, H=H))
        self._plan = x
        for oracle in (self.oracle, self._cone.oracle, *(face.oracle for face in self._faces)):
            oracle.set_sides(sides)

    def _make_oracles(self, recourse: Recourse) -> None:
        program, clock = self._program, self._clock
        self.signs = None if self.index in program.joints else orientation(recourse, program.has_tails)
        self.oracle = Oracle(recourse, clock)
        prices = [0.0, recourse.d[-1] / recourse.D[-1, -1]] if program.has_tails else [None]
        self._faces = [_Face(Oracle(recourse, clock, tail_price=price)) for price in prices]
        self._cone = _Face(Oracle(recourse, clock, rays=True))

    def first_rays(self) -> list[Floats]:
        """The rays that an endless range would drive to infinity, if there are any, are among these."""
        return self._cone.extremes[1] if self._is_endless.any() else []

    def first_vertices(self) -> list[Floats]:
        """Those of a few plausible outcomes, and those that rule far out on an endless range."""
        count = len(self._is_endless)
        along = self.signs if self.signs is not None else np.ones(count)
        points = [step * along for step in (-3, -1.5, -1, -0.6, -0.3, 0.3, 0.6, 1, 1.5, 3)]
        points += list(self._random.normal(size=(6, count)))
        found = [
            self.oracle.dual()[0] for t in points if self.oracle.solve(np.clip(t, *self._window)) == "optimal"
        ]
        return found + (
            [w for face in self._faces for w in face.extremes[1]] if self._is_endless.any() else []
        )

    def broken_rays(self, splits: int) -> tuple[list[Floats], bool]:
        """Rays that show some z that the plan cannot meet, and whether it is proven that there is none."""
        count = len(self._is_endless)
        flat = Bowl(Quadratic(*np.zeros((2, count))), np.zeros((0, count)), self.recourse.marginals)
        box = np.where(np.abs(self._cone.extremes[0]) < CANCELLED_AFTER_PIVOTS, 0.0, self._cone.extremes[0])
        tolerance = SHORTFALL + LAST_DIGITS * min(np.abs(self.oracle.sides).max(), AS_IF_ENDLESS)
        proof = Proof(self._cone.oracle, flat, box, self.signs, box[:0], tolerance / 2)
        proof.advance(splits, tolerance, tolerance, self._clock)
        return [self._cleaned(ray) for ray in proof.take_found()], proof.bound <= tolerance

    def _cleaned(self, ray: Floats) -> Floats:
        """The best ray at this one's corner: found within a box, it carries the box's margin."""
        oracle, slopes = self._cone.oracle, ray @ self.oracle.block.H
        corner = self.recourse.marginals.corner(np.where(np.abs(slopes) < SAME, 0.0, slopes))
        oracle.limit_slopes(None)
        is_near = np.abs(corner).max() <= REACH
        return oracle.dual()[0] if is_near and oracle.solve(corner) == "optimal" else ray

    def ascend(self, quadratic: Quadratic, points: Floats) -> list[Floats]:
        """Local maxima of the excess, and the vertices on the way, from the worst case's points.

        For given t the best dual is the recourse's own, and for a given dual the best t is its peak.
        """
        bowl, count, random = (
            self._program.distributions.bowl(quadratic, self.index),
            points.shape[1],
            self._random,
        )
        effort = min(2 * count, _MOST_STARTS)
        first, second = points[random.integers(len(points), size=(2, effort))]
        # Each new start takes half, or only a few, of its coordinates from a second point.
        share = np.where(np.arange(effort) % 2, 0.5, 2 / count)[:, None]
        found: dict[bytes, Floats] = {}
        starts = np.vstack([points, np.where(random.random((effort, count)) < share, second, first)])
        # A separable peak is cheap, and one climb at a time keeps the oracle warm. Others are found together.
        for climbs in [starts] if len(bowl.cross) else starts[:, None]:
            while len(climbs):
                new = []
                for t in np.minimum(np.maximum(climbs, self._window[0]), self._window[1]):
                    if self.oracle.solve(t) == "optimal":
                        w, slopes = self.oracle.dual()
                        if (key := (slopes.round(9) + 0.0).tobytes()) not in found:
                            found[key] = w
                            new.append(slopes)
                climbs = bowl.peak(np.array(new)) if new else starts[:0]
        return list(found.values())

    def start_proofs(self, quadratic: Quadratic, ties: Cuts, floor: float) -> list[Proof]:
        """The greatest of their bounds holds for the block. `ties` have an excess just above `floor`."""
        bowl, recourse = self._program.distributions.bowl(quadratic, self.index), self.oracle.block
        duals = ties.w[ties.block == self.index][:, self.rows].toarray()
        proofs, limits = [], best_slope_limits(recourse, self.oracle.sides)
        for face in self._faces:
            price = face.oracle.tail_price
            own = duals if price is None else duals[np.isclose(duals[:, -1], price, atol=SAME)]
            box = face.extremes[0] if price is not None else np.clip(limits, *face.extremes[0])
            proofs.append(Proof(face.oracle, bowl, box, self.signs, own @ recourse.H, floor))
        return proofs
