"""The work that a tree has left, from a weighted sample of its boxes that is followed to the leaves."""

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.boxes import bounded_halves
from robust_core.robust.bounds.proof import Proof
from robust_core.robust.tolerances import FARTHEST, TINY

#: The boxes of each depth. Measured: with the most, a forecast is mostly right within a factor of two.
_FEWEST, _MOST = 12, 64
#: The depth at which the sample is left, and how much deeper its boxes are then taken to go.
_DEEPEST, _BEYOND = 60, 60
#: In rough seconds: what one depth may take, and the forecast at which it is given up.
_WORK_A_DEPTH, _FARTHEST_FORECAST = 0.008, 300.0


def work_left(proof: Proof, enough: float, clock: Clock) -> float:
    """In rough seconds. The tree gains the duals that are met on the way."""
    forest, oracle, (tree,) = proof.forest, proof.oracle, proof.forest.trees
    boxes, random = sorted(tree.open), np.random.default_rng(forest.count)
    count = int(np.clip(_WORK_A_DEPTH / (2 * oracle.box_work), _FEWEST, _MOST))
    weights, total = np.ones(len(boxes)), 0.0
    for _ in range(_DEEPEST):
        if not boxes or total > _FARTHEST_FORECAST or clock.should_stop():
            break
        # A box with more to lose has more parts.
        doubts = np.array([-bound - tree.best for bound, _, _ in boxes]).clip(1 / FARTHEST, FARTHEST)
        chances = _chances(weights * doubts**2, count)
        chosen = np.flatnonzero(np.diff(np.floor(np.r_[0, np.cumsum(chances)] + random.random())))
        weights = weights[chosen] / chances[chosen]
        total += 2 * oracle.box_work * float(weights.sum())
        least = np.full(len(chosen), tree.least(enough))
        found = bounded_halves(forest.space, oracle, [boxes[i] for i in chosen], least)
        forest.note(found, [0] * len(found.w))
        boxes, weights = found.open, weights[found.places // 2]
    return total + 2 * oracle.box_work * _BEYOND * float(weights.sum())


def _chances(sizes: Floats, count: int) -> Floats:
    """Of being in a sample of so many: in proportion to the sizes, but at most 1."""
    chances = np.zeros(len(sizes)) + (len(sizes) <= count)
    while (is_left := chances < 1).any():
        places = count - np.count_nonzero(~is_left)
        chances[is_left] = sizes[is_left] * places / (sizes[is_left].sum() + TINY)
        if chances[is_left].max() < 1:
            break
    return np.minimum(chances, 1.0)
