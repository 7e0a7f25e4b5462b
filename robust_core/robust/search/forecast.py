"""How many boxes a tree has yet to search, from a weighted sample of them that is followed to the leaves."""

import math

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.branching import Tree
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import TINY

#: Measured: with so many boxes of each depth, a forecast is mostly right within a factor of two.
_SAMPLE, _DEEPEST = 64, 45


def boxes_left(tree: Tree, oracle: Oracle, enough: float, most: float, clock: Clock) -> float:
    """Infinite if it is over `most`. The tree gains the duals that are met on the way."""
    probe, boxes, random = Tree(tree.space, tree.best), sorted(tree.open), np.random.default_rng(tree.count)
    weights, total = np.ones(len(boxes)), 0.0
    for _ in range(_DEEPEST):
        if not boxes or total > most or clock.should_stop():
            break
        # A box with more to lose has more parts.
        chances = _chances(
            weights * np.array([-bound - tree.best for bound, _, _ in boxes]).clip(TINY, 1 / TINY**0.25) ** 2
        )
        chosen = np.flatnonzero(np.diff(np.floor(np.r_[0, np.cumsum(chances)] + random.random())))
        weights = weights[chosen] / chances[chosen]
        total += 2 * float(weights.sum())
        boxes, parents = probe.halves(oracle, [boxes[i] for i in chosen], enough)
        weights = weights[parents]
    tree.learn_from(probe)
    return total if total <= most else math.inf


def _chances(sizes: Floats) -> Floats:
    """Of being in the sample: in proportion to the sizes, but at most 1."""
    chances = np.zeros(len(sizes)) + (len(sizes) <= _SAMPLE)
    while (is_left := chances < 1).any():
        chances[is_left] = (
            sizes[is_left] * (_SAMPLE - np.count_nonzero(~is_left)) / (sizes[is_left].sum() + TINY)
        )
        if chances[is_left].max() < 1:
            break
    return np.minimum(chances, 1.0)
