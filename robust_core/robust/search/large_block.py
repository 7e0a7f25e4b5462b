"""A block with too many vertices to list: they are found as they are needed."""

from functools import cached_property

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.branching import Proof
from robust_core.robust.bounds.dominance import best_slope_limits
from robust_core.robust.bounds.lattice import orientation
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.duals.oracle import Oracle
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.two_stage import TwoStage

#: A shortfall of the rows below this is rounding.
_SHORTFALL_TOLERANCE = 1e-9
#: The search for vertices looks this far along an endless range.
_HORIZON = 1e4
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
    def __init__(self, program: TwoStage, index: int, clock: Clock) -> None:
        self._clock = clock
        self.index, self.recourse = index, program.block(index)
        self.rows, _, self.components = program.spans(index)
        self.signs = orientation(self.recourse, program.has_tails)
        self.oracle = Oracle(self.recourse, clock)
        prices = [0.0, self.recourse.d[-1] / self.recourse.D[-1, -1]] if program.has_tails else [None]
        self._faces = [_Face(Oracle(self.recourse, clock, tail_price=price)) for price in prices]
        self._cone = _Face(Oracle(self.recourse, clock, rays=True))
        self._random = np.random.default_rng(index)
        marginals = self.recourse.marginals
        self._window = np.maximum(marginals.low, -_HORIZON), np.minimum(marginals.high, _HORIZON)
        self._is_endless = np.maximum(-marginals.low, marginals.high) > _HORIZON

    def set_plan(self, x: Floats) -> None:
        sides = self.recourse.h - self.recourse.A @ x
        for oracle in (self.oracle, self._cone.oracle, *(face.oracle for face in self._faces)):
            oracle.set_sides(sides)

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
        flat = Quadratic(*np.zeros((2, len(self._is_endless))))
        box = np.where(np.abs(self._cone.extremes[0]) < 1e-10, 0.0, self._cone.extremes[0])
        tolerance = _SHORTFALL_TOLERANCE + 1e-13 * min(np.abs(self.oracle.sides).max(), 1e6)
        proof = Proof(self._cone.oracle, flat, box, self.signs, box[:0], tolerance / 2)
        proof.advance(splits, tolerance, tolerance, self._clock)
        return [self._cleaned(ray) for ray in proof.take_found()], proof.bound <= tolerance

    def _cleaned(self, ray: Floats) -> Floats:
        """The best ray at this one's corner: found within a box, it carries the box's margin."""
        oracle, slopes = self._cone.oracle, ray @ self.recourse.H
        corner = self.recourse.marginals.corner(np.where(np.abs(slopes) < 1e-9, 0.0, slopes))
        oracle.limit_slopes(None)
        is_near = np.abs(corner).max() <= _HORIZON
        return oracle.dual()[0] if is_near and oracle.solve(corner) == "optimal" else ray

    def ascend(self, quadratic: Quadratic, points: Floats) -> list[Floats]:
        """Local maxima of the excess, and the vertices on the way, from the worst case's points.

        For given t the best dual is the recourse's own, and for a given dual the best t is its peak.
        """
        quadratic, count, random = quadratic[self.components], points.shape[1], self._random
        effort = min(2 * count, _MOST_STARTS)
        first, second = points[random.integers(len(points), size=(2, effort))]
        # Each new start takes half, or only a few, of its coordinates from a second point.
        share = np.where(np.arange(effort) % 2, 0.5, 2 / count)[:, None]
        found: dict[bytes, Floats] = {}
        for t in np.vstack([points, np.where(random.random((effort, count)) < share, second, first)]):
            while self.oracle.solve(np.clip(t, *self._window)) == "optimal":
                w, slopes = self.oracle.dual()
                if (key := (slopes.round(9) + 0.0).tobytes()) in found:
                    break
                found[key], t = w, quadratic.peak(slopes, self.recourse.marginals)
        return list(found.values())

    def start_proofs(self, quadratic: Quadratic, ties: Cuts, floor: float) -> list[Proof]:
        """The greatest of their bounds holds for the block. `ties` have an excess just above `floor`."""
        quadratic = quadratic[self.components]
        duals = ties.w[ties.block == self.index][:, self.rows].toarray()
        proofs, limits = [], best_slope_limits(self.recourse, self.oracle.sides)
        for face in self._faces:
            price = face.oracle.tail_price
            own = duals if price is None else duals[np.isclose(duals[:, -1], price, atol=1e-9)]
            box = face.extremes[0] if price is not None else np.clip(limits, *face.extremes[0])
            proofs.append(Proof(face.oracle, quadratic, box, self.signs, own @ self.recourse.H, floor))
        return proofs
