"""The uncertain quantities in standard units, and the quadratics that price their moments."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices

#: Slopes closer than this are one slope. Costs are scaled to be near 1.
_SLOPE_TOLERANCE = 1e-11
#: A spread this wide in standard units is not priced, which only makes an upper bound safer.
_WIDEST_SPREAD = 1e9


def times(factor: Floats, end: Floats) -> Floats:
    """The product, in which 0 times infinity is 0."""
    return factor * np.where(factor == 0, 0.0, end)


@dataclass(frozen=True)
class Marginals:
    """low <= t <= high, mean_low <= E t <= mean_high and E (t² + tilt t) <= spread, for each component.

    The point t = 0 meets all three. A spread that the other limits imply is infinite.
    """

    low: Floats
    high: Floats
    mean_low: Floats
    mean_high: Floats
    tilt: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, which: Indices | slice) -> "Marginals":
        return Marginals(*(values[which] for values in vars(self).values()))

    def __add__(self, other: "Marginals") -> "Marginals":
        return Marginals(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def reach(self) -> tuple[Floats, Floats]:
        """The least and greatest mean that a distribution can have."""
        # The roots of m² + tilt m = spread, written so that neither cancels.
        far = np.abs(self.tilt) / 2 + np.sqrt(self.tilt**2 / 4 + self.spread)
        near = np.divide(self.spread, far, out=far.copy(), where=np.isfinite(far) & (far > 0))
        below, above = np.where(self.tilt > 0, far, near), np.where(self.tilt > 0, near, far)
        return np.max([self.mean_low, self.low, -below], axis=0), np.min(
            [self.mean_high, self.high, above], axis=0
        )

    def corner(self, slopes: Floats) -> Floats:
        """Where in the range `slopes · t` is greatest."""
        return np.where(slopes > 0, self.high, np.where(slopes < 0, self.low, 0.0))


def has_spread(marginals: Marginals) -> Flags:
    return marginals.spread < _WIDEST_SPREAD


@dataclass(frozen=True)
class Quadratic:
    """q(t) = linear t + square t² for each component, with square >= 0. The methods are for that alone."""

    linear: Floats
    square: Floats
    #: A block that has limits on sums s adds s' weights s, less its value at t = 0: see `Distributions`.
    weights: Mapping[int, Floats] = field(default_factory=dict)

    def __getitem__(self, which: Indices | slice) -> "Quadratic":
        return Quadratic(self.linear[which], self.square[which])

    def _excess(self, slopes: Floats) -> Floats:
        excess = slopes - self.linear
        return np.where(np.abs(excess) <= _SLOPE_TOLERANCE * (1 + np.abs(self.linear)), 0.0, excess)

    def peak(self, slopes: Floats, marginals: Marginals) -> Floats:
        """Where in the range `slope t − q(t)` is greatest."""
        excess = self._excess(slopes)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = np.where(excess == 0, 0.0, excess / (2 * self.square))
        return np.minimum(np.maximum(ratio, marginals.low), marginals.high)

    def conjugate(self, slopes: Floats, marginals: Marginals) -> Floats:
        """The greatest value of `slope t − q(t)` in the range: convex in the slope."""
        t = self.peak(slopes, marginals)
        return t * (slopes - self.linear - times(self.square, t))

    def worst_mean(self, marginals: Marginals) -> Floats:
        """A bound on E q(t) that holds for every allowed distribution."""
        price = self.linear - marginals.tilt * self.square
        price = np.where(np.abs(price) <= _SLOPE_TOLERANCE, 0.0, price)
        least, greatest = marginals.reach()
        return times(price, np.where(price > 0, greatest, least)) + times(self.square, marginals.spread)
