"""The coordinates in which a block's duals are boxed. Each is linear in w.

The first are curved: the excess of w is at most w'(h − A x) + Σ φ_j(u_j) over them. For a separable
quadratic they are the slopes. With cross terms, any pull gives such a sum (see `Bowl`). The best pull is
nearly linear in the slopes, so that part of it makes coordinates of its own, and leaves the others narrow.
The rest have no φ: the prices of shared rows, or the slopes themselves.

Boxes are given in an array: by box, then its least and greatest end, then by coordinate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.recipes import Recipes
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import EDGE_MARGIN, FARTHEST, SAME
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.marginals import Marginals, Quadratic
from robust_core.transforms.two_stage import Recourse

_MOST_SPANNED = 40


@dataclass(frozen=True)
class Space:
    #: Its H has a column for each coordinate.
    block: Recourse
    sides: Floats
    #: As for `Oracle`.
    rays: bool
    tail_price: float | None
    bowl: Bowl
    #: For a network: see `orientation`.
    signs: Floats | None = None
    #: Their shared rows' prices are the last coordinates.
    recipes: Recipes | None = None
    #: A scale for each of the first coordinates, and by how much, in it, each can exceed each other.
    spans: tuple[Floats, Floats] | None = None

    @classmethod
    def of(
        cls, oracle: Oracle, bowl: Bowl, box: Floats, signs: Floats | None, recipes: Recipes | None = None
    ) -> tuple["Space", Floats]:
        """With its first box, from one of slopes."""
        space = cls(oracle.block, oracle.sides, oracle.rays, oracle.tail_price, bowl, signs, recipes)
        H, rank = oracle.block.H, len(bowl.cross)
        if recipes is not None:
            prices = sparse.eye_array(H.shape[0], format="csc")[:, recipes.rows]
            parts = [H, sparse.csr_array((H.shape[0], rank)), prices]
            box = np.c_[box, np.zeros((2, rank)), np.outer([-np.inf, np.inf], np.ones(len(recipes.rows)))]
        elif rank:
            pulls = H @ bowl.pull_rates()
            parts = [sparse.csr_array(H - pulls @ bowl.cross), sparse.csr_array(pulls), H]
            box = np.c_[np.outer([-np.inf, np.inf], np.ones(space.curved)), box]
        else:
            return space, box
        return replace(space, block=replace(oracle.block, H=sparse.hstack(parts, format="csr"))), box

    def oracle(self, clock: Clock) -> Oracle:
        oracle = Oracle(self.block, clock, self.rays, self.tail_price)
        oracle.set_sides(self.sides)
        return oracle

    def first_box(self, box: Floats, clock: Clock) -> Floats:
        """With ends, where W has them, for the coordinates that have none."""
        box = self.oracle(clock).slope_extremes(box, np.isinf(box[0]) & np.isinf(box[1]))[0]
        return np.sort(self.narrowed(box[None])[0], axis=0)

    def with_spans(self, box: Floats, clock: Clock) -> "Space":
        """Neighbours' slopes can differ only so much, so a split of one narrows the others."""
        count, oracle = len(self.bowl.marginals), replace(self, sides=0 * self.sides).oracle(clock)
        if count > _MOST_SPANNED:
            return self
        scale = np.diff(box[:, -count:], axis=0)[0]
        scale = np.where((scale > SAME) & (scale < FARTHEST), scale, 1.0)
        each, spans = np.eye(count, box.shape[1]) / scale[:, None], np.full((count, count), np.inf)
        oracle.limit_slopes(box)
        for i, j in np.ndindex(spans.shape):
            if oracle.solve(each[i] - each[j]) == "optimal":
                spans[i, j] = oracle.ceiling + EDGE_MARGIN
        return replace(self, spans=(scale, spans))

    @property
    def curved(self) -> int:
        return sum(self.bowl.cross.shape)

    @cached_property
    def marginals(self) -> Marginals:
        endless = np.full(len(self.bowl.cross), np.inf)
        zeros = np.zeros(len(endless))
        return self.bowl.marginals + Marginals(-endless, endless, zeros, zeros, zeros, endless)

    def slopes(self, points: Floats) -> Floats:
        count = len(self.bowl.marginals)
        return points[:, :count] + points[:, count : self.curved] @ self.bowl.cross

    def quadratics(self, boxes: Floats) -> Quadratic:
        """A row for each box, on the curved coordinates. It is exact in the box's middle."""
        bowl, rank = self.bowl, len(self.bowl.cross)
        if not rank:
            return bowl.separable
        ends = np.where(np.isfinite(boxes), boxes, boxes[:, ::-1])
        middles = np.nan_to_num(ends, posinf=0.0, neginf=0.0).mean(axis=1)
        rest = bowl.pull(bowl.peak(self.slopes(middles))) - middles[:, self.curved - rank : self.curved]
        return Quadratic(np.c_[bowl.below(rest).linear, -rest], np.r_[bowl.separable.square, np.ones(rank)])

    def narrowed(self, boxes: Floats) -> Floats:
        """By what each coordinate says of others. Ends cross where a box holds no best dual."""
        if (recipes := self.recipes) is not None:
            slopes, own = recipes.slopes(boxes[..., self.curved :]), boxes[..., recipes.components]
            boxes[:, 0, recipes.components] = np.maximum(own[:, 0], slopes[:, 0])
            boxes[:, 1, recipes.components] = np.minimum(own[:, 1], slopes[:, 1])
        if self.spans is not None:
            scale, spans = self.spans
            own = boxes[..., : len(scale)]
            own[:, 0] = np.maximum(own[:, 0], scale * ((own[:, 0] / scale)[..., None] - spans).max(axis=1))
            own[:, 1] = np.minimum(own[:, 1], scale * ((own[:, 1] / scale)[:, None] + spans).min(axis=2))
        return boxes
