"""The set of allowed distributions: all that the solver asks of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices, sum_by
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.joint import Joint
from robust_core.transforms.marginals import Marginals, Quadratic

#: So many planes of a block have their excess worked out exactly at a time. For the rest, a bound will do.
_EXACT_AT_ONCE = 1500


@dataclass(frozen=True)
class Distributions:
    """Limits on each component, and for some blocks on their sums.

    Planes and points are given by pair: for each in turn, a number for each component of its block.
    `component` says which that is.
    """

    marginals: Marginals
    t_starts: Indices
    joints: Mapping[int, Joint]

    def worst_mean(self, quadratic: Quadratic) -> float:
        """A bound on E q(t) that holds for every allowed distribution."""
        joint = sum(float(np.vdot(weights, self.joints[b].room)) for b, weights in quadratic.weights.items())
        return float(quadratic.worst_mean(self.marginals).sum()) + joint

    def bowl(self, quadratic: Quadratic, block: int) -> Bowl:
        own = slice(*self.t_starts[block : block + 2])
        if block not in quadratic.weights:
            return Bowl(quadratic[own], np.zeros((0, own.stop - own.start)), self.marginals[own])
        return Bowl.of(quadratic[own], self.marginals[own], self.joints[block], quadratic.weights[block])

    def excesses(
        self, quadratic: Quadratic, heights: Floats, slopes: Floats, component: Indices, plane: Indices
    ) -> Floats:
        """The most by which each plane rises above the quadratic. It is never too low."""
        conjugates = quadratic[component].conjugate(slopes, self.marginals[component])
        excesses = heights + sum_by(plane, conjugates, len(heights))
        for block, pairs, size in self._joined(component):
            if block in quadratic.weights:
                own = plane[pairs][::size]
                bowl = self.bowl(quadratic, block)
                excesses[own] = _excesses(bowl, heights[own], slopes[pairs].reshape(-1, size))
        return excesses

    def corners(self, slopes: Floats, component: Indices) -> Floats:
        """Where each plane is greatest, of all the values that t can take."""
        t = self.marginals[component].corner(slopes)
        for block, pairs, size in self._joined(component):
            joint, ends = self.joints[block], self.marginals[component[pairs][:size]]
            if len(joint.flat):
                t[pairs] = np.concatenate(
                    [joint.corner(row, ends) for row in slopes[pairs].reshape(-1, size)]
                )
        return t

    def allowed(self, t: Floats, probability: Floats, component: Indices) -> Floats:
        """The points, drawn towards 0 until they meet every limit. `probability` is by pair."""
        t = t.copy()
        for block, pairs, size in self._joined(component):
            ends = self.marginals[component[pairs][:size]]
            t[pairs] = self.joints[block].flattened(t[pairs].reshape(-1, size), ends).ravel()
        t = into_moments(t, probability, component, self.marginals)
        for block, pairs, size in self._joined(component):
            t[pairs] *= self.joints[block].shrinkage(t[pairs].reshape(-1, size), probability[pairs][::size])
        return t

    def _joined(self, component: Indices) -> Iterator[tuple[int, Flags, int]]:
        """Each block that has limits on sums, with its pairs and its number of components."""
        for block in self.joints:
            start, stop = self.t_starts[block : block + 2]
            if (pairs := (component >= start) & (component < stop)).any():
                yield block, pairs, int(stop - start)


def _excesses(bowl: Bowl, heights: Floats, slopes: Floats) -> Floats:
    """Exact for the highest planes, and so for the greatest excess."""
    ceilings, is_exact = np.full(len(heights), np.inf), np.zeros(len(heights), dtype=bool)
    if len(heights) > _EXACT_AT_ONCE:
        ceilings = heights + bowl.ceiling(slopes, bowl.summit(slopes))
    while not is_exact[np.argmax(ceilings)] or np.isinf(ceilings[~is_exact]).any():
        some = np.argsort(np.where(is_exact, np.inf, -ceilings))[: min(_EXACT_AT_ONCE, (~is_exact).sum())]
        exact = heights[some] + bowl.ceiling(slopes[some], bowl.peak(slopes[some]))
        ceilings[some], is_exact[some] = np.minimum(ceilings[some], exact), True
    return ceilings


def into_moments(t: Floats, probability: Floats, component: Indices, marginals: Marginals) -> Floats:
    """Draw the points towards 0, which is always allowed, until the mean and the spread hold."""

    def expected(values: Floats) -> Floats:
        return sum_by(component, probability * values, len(marginals))

    def share(allowed: Floats, actual: Floats) -> Floats:
        return np.divide(allowed, actual, out=np.ones(len(actual)), where=actual > allowed)[component]

    above, below = expected(np.maximum(t, 0.0)), expected(np.maximum(-t, 0.0))
    t = t * np.where(
        t > 0, share(marginals.mean_high + below, above), share(above - marginals.mean_low, below)
    )
    return t * share(marginals.spread, expected(t * t) + marginals.tilt * expected(t))
