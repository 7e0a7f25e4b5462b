"""A block with too many vertices to list: they are found as they are needed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.dominance import best_slope_limits
from robust_core.robust.bounds.lattice import orientation
from robust_core.robust.bounds.products import Forms
from robust_core.robust.bounds.proof import Proof
from robust_core.robust.bounds.recipes import Recipes
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.search.ascent import ascend, starts_near
from robust_core.robust.tolerances import (
    AS_IF_ENDLESS,
    CANCELLED_AFTER_PIVOTS,
    FAR_OUT,
    LAST_DIGITS,
    REACH,
    SAME,
    SHORTFALL,
)
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.two_stage import Recourse, TwoStage

#: With at most so many shared rows for each component, boxes are split by those rows' prices.
_FEW_SHARED = 0.6


class _Face:
    """A part of W that holds vertices: all of it or, with a risk weight, the bad outcomes or the others."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle

    @cached_property
    def extremes(self) -> tuple[Floats, list[Floats]]:
        return self.oracle.slope_extremes()

    @cached_property
    def recipes(self) -> Recipes | None:
        return Recipes.of(self.oracle.block, self.oracle.tail_price)

    def best_slopes(self) -> Floats:
        """A box that holds the slopes of a best dual for every t, at the plan that is set."""
        oracle, box = self.oracle, self.extremes[0]
        if oracle.tail_price is not None:
            return box
        return np.clip(best_slope_limits(oracle.block, oracle.sides), *box)

    def priced(self, bowl: Bowl, clock: Clock) -> tuple[Space, Floats]:
        """The space that also has the prices of any recipes, and its first box."""
        space, box = Space.of(self.oracle, bowl, self.best_slopes(), None, self.recipes)
        return space, box if self.recipes is None else space.first_box(box, clock)

    def start_proof(
        self, bowl: Bowl, signs: Floats | None, ties: Floats, floor: float, clock: Clock
    ) -> Proof:
        oracle = self.oracle
        if signs is None and (recipes := self.recipes) is not None:
            space, first = self.priced(bowl, clock)
            if len(recipes.rows) <= _FEW_SHARED * len(recipes.components):
                return Proof(space, space.oracle(clock), first, ties, floor)
            box = first[:, : len(bowl.marginals)]
        else:
            box = self.best_slopes()
        space, box = Space.of(oracle, bowl, box, signs)
        if len(bowl.cross):
            box = space.first_box(box, clock)
            space = space.with_spans(box, clock)
            oracle = space.oracle(clock)
        return Proof(space, oracle, box, ties, floor)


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
        self._flat = Bowl(Quadratic(*np.zeros((2, len(marginals)))), np.zeros((0, len(marginals))), marginals)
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

    @property
    def along(self) -> Floats:
        """The way in which each component moves, where they all move together."""
        return np.ones(len(self._is_endless)) if self.signs is None else self.signs

    def first_rays(self) -> list[Floats]:
        """The rays that an endless range would drive to infinity, if there are any, are among these."""
        return self._cone.extremes[1] if self._is_endless.any() else []

    def first_vertices(self, scattered: int) -> list[Floats]:
        """Those of a few plausible outcomes, so many of them at random, and those that rule far out."""
        count = len(self._is_endless)
        points = [step * self.along for step in (-3, -1.5, -1, -0.6, -0.3, 0.3, 0.6, 1, 1.5, 3)]
        points += list(self._random.normal(size=(scattered, count)))
        found = [
            self.oracle.dual()[0] for t in points if self.oracle.solve(np.clip(t, *self._window)) == "optimal"
        ]
        return found + (
            [w for face in self._faces for w in face.extremes[1]] if self._is_endless.any() else []
        )

    def broken_rays(self, splits: int) -> tuple[list[Floats], bool]:
        """Rays that show some z that the plan cannot meet, and whether it is proven that there is none."""
        box = np.where(np.abs(self._cone.extremes[0]) < CANCELLED_AFTER_PIVOTS, 0.0, self._cone.extremes[0])
        tolerance = SHORTFALL + LAST_DIGITS * min(np.abs(self.oracle.sides).max(), AS_IF_ENDLESS)
        if self._is_worst_corner_met(box, tolerance):
            return [], True
        space = Space.of(self._cone.oracle, self._flat, box, self.signs)[0]
        proof = Proof(space, self._cone.oracle, box, box[:0], tolerance / 2)
        proof.advance(splits, tolerance, tolerance, self._clock)
        return [
            part for ray in proof.take_found() for part in self._parts(self._cleaned(ray))
        ], proof.bound <= tolerance

    def _is_worst_corner_met(self, box: Floats, tolerance: float) -> bool:
        """Where each slope keeps one sign on all rays, one corner of the range is the worst for all."""
        oracle, corner = self._cone.oracle, self.recourse.marginals.corner(box.sum(axis=0))
        if (box[0] * box[1] < 0).any() or not np.abs(corner).max() <= REACH:
            return False
        oracle.limit_slopes(None)
        return oracle.solve(corner) == "optimal" and oracle.ceiling <= tolerance

    def _parts(self, ray: Floats) -> list[Floats]:
        """A ray is often a sum of several that share no column or component. Apart, they say more."""
        rows, block = np.flatnonzero(np.abs(ray) > SAME), self.oracle.block
        pattern = abs(sparse.hstack([block.D[rows], block.H[rows]]))
        count, labels = connected_components(pattern @ pattern.T, directed=False)
        return [ray * np.isin(np.arange(len(ray)), rows[labels == k]) for k in range(count)]

    def _cleaned(self, ray: Floats) -> Floats:
        """The best ray at this one's corner: found within a box, it carries the box's margin."""
        oracle, slopes = self._cone.oracle, ray @ self.oracle.block.H
        corner = self.recourse.marginals.corner(np.where(np.abs(slopes) < SAME, 0.0, slopes))
        oracle.limit_slopes(None)
        is_near = np.abs(corner).max() <= REACH
        return oracle.dual()[0] if is_near and oracle.solve(corner) == "optimal" else ray

    def ascend(self, quadratic: Quadratic, points: Floats, is_thorough: bool) -> list[Floats]:
        bowl = self._program.distributions.bowl(quadratic, self.index)
        return ascend(self.oracle, bowl, starts_near(points, is_thorough, self._random), self._clock)

    def follow(self, quadratic: Quadratic, duals: list[Floats]) -> list[Floats]:
        bowl = self._program.distributions.bowl(quadratic, self.index)
        return ascend(self.oracle, bowl, bowl.peak(self.oracle.slopes(np.array(duals))), self._clock)

    def forms(self, kinks: Sequence[float]) -> Forms:
        """At the plan that is set, with those of the kinks that lie well inside each range."""
        ends, inner = self.recourse.marginals, np.array(kinks)
        own = [
            inner[(0.9 * low < inner) & (inner < 0.9 * high)]
            for low, high in zip(ends.low, ends.high, strict=True)
        ]
        # A range with no end needs a node.
        own = [
            nodes if len(nodes) or near < FAR_OUT else np.zeros(1)
            for nodes, near in zip(own, np.minimum(-ends.low, ends.high), strict=True)
        ]
        boxes = np.array([face.priced(self._flat, self._clock)[1][:, : len(ends)] for face in self._faces])
        slopes = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
        return Forms.of(self.oracle, slopes, self._program.has_tails, own)

    def start_proofs(self, quadratic: Quadratic, ties: Cuts, floor: float) -> list[Proof]:
        """The greatest of their bounds holds for the block. `ties` have an excess just above `floor`."""
        bowl, recourse = self._program.distributions.bowl(quadratic, self.index), self.oracle.block
        duals = ties.w[ties.block == self.index][:, self.rows].toarray()
        proofs = []
        for face in self._faces:
            price = face.oracle.tail_price
            own = duals if price is None else duals[np.isclose(duals[:, -1], price, atol=SAME)]
            proofs.append(face.start_proof(bowl, self.signs, own @ recourse.H, floor, self._clock))
        return proofs
