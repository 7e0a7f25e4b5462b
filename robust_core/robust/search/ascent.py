"""Local maxima of the excess: the best dual for given t, then the best t for that dual, and so on."""

from functools import partial

import numpy as np
from scipy.spatial import distance

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.parallel.partner import side_by_side
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import REACH
from robust_core.transforms.bowl import Bowl

_FEWEST_STARTS, _MOST_STARTS = 40, 200
#: In rough seconds of first steps, the climbs that are worth sharing between two cores.
_SHARED_FROM = 0.015


def starts_near(points: Floats, is_thorough: bool, random: np.random.Generator) -> Floats:
    """The worst case's points, the likeliest first, and mixtures of them."""
    count = points.shape[1]
    effort = min(2 * count, _MOST_STARTS)
    if not is_thorough:
        points, effort = points[: count + 10], max(effort // 3, min(effort, _FEWEST_STARTS))
    first, second = points[random.integers(len(points), size=(2, effort))]
    # Each new start takes half, or only a few, of its coordinates from a second point.
    share = np.where(np.arange(effort) % 2, 0.5, 2 / count)[:, None]
    return np.vstack([points, np.where(random.random((effort, count)) < share, second, first)])


def ascend(oracle: Oracle, bowl: Bowl, starts: Floats, clock: Clock) -> list[Floats]:
    """The maxima, and the vertices on the way."""
    starts = _as_a_path(starts)
    if oracle.work * len(starts) < _SHARED_FROM:
        return _climb(oracle, bowl, starts)
    here, there = np.array_split(starts, 2)
    space = Space(oracle.block, oracle.sides, oracle.rays, oracle.tail_price, bowl)
    own, other = side_by_side(
        lambda _: _climb(oracle, bowl, here), partial(_climb_afresh, space, there), clock
    )
    return own + (other or [])


def _as_a_path(points: Floats) -> Floats:
    """Each next to the nearest that is left, since a warm program then needs few pivots."""
    apart, order = distance.cdist(points, points, "cityblock"), [int(points.sum(axis=1).argmin())]
    for _ in range(len(points) - 1):
        apart[:, order[-1]] = np.inf
        order.append(int(apart[order[-1]].argmin()))
    return points[order]


def _climb_afresh(space: Space, starts: Floats, clock: Clock) -> list[Floats]:
    return _climb(space.oracle(clock), space.bowl, starts)


def _climb(oracle: Oracle, bowl: Bowl, starts: Floats) -> list[Floats]:
    found: dict[bytes, Floats] = {}
    low, high = np.maximum(bowl.marginals.low, -REACH), np.minimum(bowl.marginals.high, REACH)
    # A separable peak is cheap, and one climb at a time keeps the oracle warm. Others are found together.
    for climbs in [starts] if len(bowl.cross) else starts[:, None]:
        while len(climbs):
            new = []
            for t in np.minimum(np.maximum(climbs, low), high):
                if oracle.solve(t) == "optimal":
                    w, slopes = oracle.dual()
                    if (key := (slopes.round(9) + 0.0).tobytes()) not in found:
                        found[key] = w
                        new.append(slopes)
            climbs = bowl.peak(np.array(new)) if new else starts[:0]
    return list(found.values())
