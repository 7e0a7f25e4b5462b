"""The work that a tree has left, from a weighted sample of its boxes that is followed to the leaves."""

import math

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.branching import Tree
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import FARTHEST, TINY

#: The boxes of each depth. Measured: with the most, a forecast is mostly right within a factor of two.
_FEWEST, _MOST, _DEEPEST = 12, 64, 100
#: In rough seconds: what one depth may take, and the forecast at which it is given up.
_WORK_A_DEPTH, _FARTHEST_FORECAST = 0.008, 300.0


def work_left(tree: Tree, oracle: Oracle, enough: float, clock: Clock) -> float:
    """In rough seconds. The tree gains the duals that are met on the way."""
    probe, boxes, random = Tree(tree.space, tree.best), sorted(tree.open), np.random.default_rng(tree.count)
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
        boxes, parents = probe.halves(oracle, [boxes[i] for i in chosen], enough)
        weights = weights[parents]
    tree.learn_from(probe)
    return math.inf if boxes else total


def _chances(sizes: Floats, count: int) -> Floats:
    """Of being in a sample of so many: in proportion to the sizes, but at most 1."""
    chances = np.zeros(len(sizes)) + (len(sizes) <= count)
    while (is_left := chances < 1).any():
        places = count - np.count_nonzero(~is_left)
        chances[is_left] = sizes[is_left] * places / (sizes[is_left].sum() + TINY)
        if chances[is_left].max() < 1:
            break
    return np.minimum(chances, 1.0)
