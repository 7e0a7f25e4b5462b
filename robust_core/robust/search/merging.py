"""A worst case on few points, for a classical program that is small enough to solve."""

from dataclasses import replace

import numpy as np
from scipy.spatial import distance

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.tolerances import TINY
from robust_core.transforms.marginals import has_spread

_ROUNDS = 8


def merged(worst: WorstCase, most: int) -> WorstCase:
    """Near points become their mean. All are then spread out again, as far as the limits allow."""
    cuts, program = worst.cuts, worst.cuts.program
    leader = np.arange(len(cuts))
    for block in np.flatnonzero(np.bincount(cuts.block) > most):
        own = np.flatnonzero(cuts.block == block)
        points = worst.t[cuts.block[cuts.pair_cut] == block].reshape(len(own), -1)
        _, first, group = np.unique(_clusters(points, worst.probability[own], most), True, True)
        leader[own] = own[first][group]
    is_kept = leader == np.arange(len(cuts))
    pair = np.arange(len(worst.t)) + (cuts.pair_starts[leader] - cuts.pair_starts[:-1])[cuts.pair_cut]
    moment = np.bincount(pair, worst.probability[cuts.pair_cut] * worst.t, len(pair))[is_kept[cuts.pair_cut]]
    cuts, probability = cuts[is_kept], np.bincount(leader, worst.probability, len(cuts))[is_kept]
    by_pair, ends = probability[cuts.pair_cut], program.recourse.marginals
    t = moment / by_pair
    before = np.bincount(worst.cuts.pair_t, worst.probability[worst.cuts.pair_cut] * worst.t**2)
    stretch = np.sqrt(before / np.maximum(np.bincount(cuts.pair_t, moment * t), before / 4 + TINY))
    t = np.clip(
        t * np.where(has_spread(ends), stretch, 1.0)[cuts.pair_t],
        ends.low[cuts.pair_t],
        ends.high[cuts.pair_t],
    )
    t = program.distributions.allowed(t, by_pair, cuts.pair_t)
    return replace(worst, cuts=cuts, probability=probability, t=t, bound=-np.inf)


def _clusters(points: Floats, weights: Floats, count: int) -> Indices:
    """By weighted k-means, from centres that each explain the most that is left."""
    apart, chosen = distance.cdist(points, points, "sqeuclidean"), [int(weights.argmax())]
    for _ in range(count - 1):
        chosen.append(int((np.minimum(apart, apart[chosen].min(axis=0)) @ weights).argmin()))
    labels = apart[chosen].argmin(axis=0)
    for _ in range(_ROUNDS):
        members = (labels == np.unique(labels)[:, None]) * weights
        labels = distance.cdist(members @ points / members.sum(axis=1)[:, None], points).argmin(axis=0)
    return labels
