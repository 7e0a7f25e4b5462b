"""An upper bound from products of limits.

Each limit on t or on a best dual w is a linear form that is never negative, and so is the product of any two.
Adding such products to w'(h − A x + H t) − q(t) can only raise it. If they make it concave, its greatest
value over all space is a closed form, and bounds every excess.

The sum is worked out here, so the bound holds whatever multipliers were proposed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.bounds.dominance import best_dual_limits
from robust_core.robust.bounds.rule import Pieces
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import DERIVED_MARGIN, FAR_OUT, LAST_DIGITS, SAME
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.two_stage import Recourse


@dataclass(frozen=True)
class Forms:
    """Linear forms in free coordinates, the last of which is 1.

    Every t in the range, with some best vertex w for it, is a point at which no limit is negative.
    """

    t: Floats
    #: The constant 1, the limits on w, and then the weights of t on the nodes of its range.
    limits: Floats
    #: The limits on w once more: their coefficients of w, and then their constants.
    on_duals: Floats
    pieces: list[Pieces]
    #: In two rows, the pairs of limits of which one is always 0.
    exclusive: Indices
    #: The quadratic form that is at least the later cost.
    cost: Floats

    @classmethod
    def of(cls, oracle: Oracle, slopes: Floats, has_tail: bool, kinks: list[Floats]) -> "Forms":
        """`oracle` is set to a plan that copes with every t. `slopes` is a box that holds the best duals'."""
        block, ends = oracle.block, oracle.block.marginals
        (height, count), columns = block.H.shape, np.c_[-block.D.T.toarray(), block.d]
        # A limit that is far away is brought nearer, which keeps the numbers in range.
        sides = np.where(block.equality, oracle.sides, np.maximum(oracle.sides, -FAR_OUT))
        own = np.r_[np.eye(height, height + 1)[~block.equality], columns[~block.free]]
        pairs = _exclusive_limits(own, columns[block.free], has_tail)
        on_duals = np.r_[own, _limits_on_best_duals(oracle, sides, slopes, own)]

        pieces = [Pieces.of(*nodes) for nodes in zip(ends.low, kinks, ends.high, strict=True)]
        position = linalg.block_diag(*(piece.position for piece in pieces))
        weight = linalg.block_diag(*(piece.weight for piece in pieces))
        # Moving w along a line in W changes nothing.
        lines = np.zeros((height, 0))
        if block.equality.any():
            lines = np.eye(height)[:, block.equality] @ linalg.null_space(block.D[block.equality].T.toarray())
        equations = np.r_[columns[block.free], np.pad(lines.T, ((0, 0), (0, 1)))]
        duals, weights = _solutions(equations), _solutions(np.c_[weight, -np.ones(count)])
        w = np.pad(duals, ((0, 0), (weights.shape[1] - 1, 0)))
        weights = np.c_[weights[:-1, :-1], np.zeros((len(weights) - 1, duals.shape[1] - 1)), weights[:-1, -1]]
        t, one = position @ weights, w[-1:]

        component = np.repeat(np.arange(count), [len(piece.weight) for piece in pieces])
        apart = np.array(np.nonzero(np.triu(component[:, None] == component, 2))) + len(on_duals)
        cost = w[:-1].T @ (sides[:, None] * one + block.H @ t)
        limits = np.r_[one, on_duals @ w, weights]
        return cls(t, limits, on_duals, pieces, 1 + np.c_[pairs, apart], (cost + cost.T) / 2)

    def limits_at(self, t: Floats, w: Floats) -> Floats:
        """A row for each point."""
        one, mixtures = np.ones((len(w), 1)), map(Pieces.mixtures, self.pieces, t.T)
        return np.hstack([one, np.c_[w, one] @ self.on_duals.T, *mixtures])


def _solutions(equations: Floats) -> Floats:
    """A matrix whose images, of vectors that end in 1, are all the solutions that end in 1."""
    size = equations.shape[1]
    if not len(equations):
        return np.eye(size)
    one, free = linalg.lstsq(equations[:, :-1], -equations[:, -1])[0], linalg.null_space(equations[:, :-1])
    return np.c_[np.pad(free, ((0, 1), (0, 0))), np.r_[one, 1.0]]


def _exclusive_limits(limits: Floats, equations: Floats, has_tail: bool) -> Indices:
    """At a vertex, a dual that only two limits hold is against one of them. So is the price of a tail."""
    holds = limits[:, :-1] != 0
    pairs = [
        np.flatnonzero(held) for held in holds.T[(holds.sum(axis=0) == 2) & ~equations[:, :-1].any(axis=0)]
    ]
    if has_tail:
        is_own = holds[:, -1] & (holds.sum(axis=1) == 1)
        pairs.append(np.flatnonzero(is_own)[[0, -1]])
    return np.array(pairs, dtype=np.intp).reshape(-1, 2).T


def _limits_on_best_duals(oracle: Oracle, sides: Floats, slopes: Floats, known: Floats) -> Floats:
    """Those that W does not state. Without them it may be endless, and no sum of products is concave."""
    block, each = oracle.block, np.eye(len(sides))
    least, greatest = best_dual_limits(block, oracle.sides)
    limits = np.r_[np.c_[each, -least], np.c_[-each, greatest]]
    is_endless = np.isinf(limits[:, -1])
    single = known[np.count_nonzero(known[:, :-1], axis=1) == 1]
    stated = set(map(tuple, single / np.abs(single[:, :-1]).sum(axis=1, keepdims=True)))
    limits = limits[~is_endless & [tuple(limit) not in stated for limit in limits]]
    slope, is_loose = block.H.T.toarray(), is_endless.reshape(2, -1).any(axis=0) @ abs(block.H) > 0
    margin = DERIVED_MARGIN * (1 + np.abs(slopes))
    boxed = np.r_[
        np.c_[slope, margin[0] - slopes[0]][is_loose], np.c_[-slope, margin[1] + slopes[1]][is_loose]
    ]
    limits = np.r_[limits, boxed[np.isfinite(boxed[:, -1])]]
    if is_endless.any() and oracle.solve(np.zeros(block.H.shape[1])) == "optimal":
        limits = np.r_[limits, _no_worse_than(oracle.dual()[0], block, oracle.sides, sides, slopes)]
    return limits


def _no_worse_than(w: Floats, block: Recourse, stated: Floats, sides: Floats, slopes: Floats) -> Floats:
    """A best dual is no worse than w. What its slopes can gain over w's lies below a chord of their box."""
    ends, away = block.marginals, slopes - w @ block.H
    if not np.isfinite([*slopes, ends.low, ends.high]).all():
        return np.zeros((0, len(w) + 1))
    gains = np.maximum(away * ends.low, away * ends.high)
    rise = (gains[1] - gains[0]) / np.maximum(slopes[1] - slopes[0], SAME)
    terms = np.r_[gains[0], -rise * slopes[0], -w * stated]
    constant = terms.sum() + DERIVED_MARGIN * (1 + np.abs(terms).sum())
    return np.r_[sides + block.H @ rise, constant][None]


@dataclass(frozen=True)
class Products:
    """A cover: a multiplier for each pair of limits."""

    multipliers: Floats
    level: float

    @classmethod
    def of(cls, forms: Forms, bowl: Bowl, proposed: Floats) -> "Products":
        multipliers, (first, second) = np.maximum(proposed, 0.0), forms.exclusive
        # A product that is always 0 may have either sign.
        for pair in ((first, second), (second, first)):
            multipliers[pair] = proposed[pair]
        t, quadratic, cross = forms.t, bowl.separable, bowl.cross @ forms.t
        q = (t.T * quadratic.square) @ t + cross.T @ cross + np.outer(quadratic.linear @ t, forms.limits[0])
        products = forms.limits.T @ multipliers @ forms.limits
        total = forms.cost - q + products
        total = (total + total.T) / 2
        if not np.isfinite(total).all():
            return cls(multipliers, math.inf)
        curvatures, axes = linalg.eigh(-total[:-1, :-1], driver="evd")
        curvatures -= LAST_DIGITS * sum(np.linalg.norm(part[:-1, :-1]) for part in (forms.cost, q, products))
        if not curvatures[0] > 0:
            return cls(multipliers, math.inf)
        return cls(multipliers, float(total[-1, -1] + ((total[-1, :-1] @ axes) ** 2 / curvatures).sum()))
