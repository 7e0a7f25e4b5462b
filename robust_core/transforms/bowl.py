"""A quadratic in the components of one block, with cross terms, and how far a plane rises above it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.transforms.joint import Joint
from robust_core.transforms.marginals import Marginals, Quadratic

#: The search for a peak looks this far along an endless range. The bound on its height has no such limit.
_HORIZON = 1e7
_MOST_STEPS = 40
_PRECISION = 1e-13
#: A share of the curvature, added so that a flat direction does not make a rate endless.
_STEADYING = 1e-3


@dataclass(frozen=True)
class Bowl:
    """q(t) = separable(t) + |cross t|², on the range.

    As |s|² >= pull·s − |pull|²/4 for every vector `pull`, each gives a separable quadratic below q, and so
    a bound on the conjugate. The pull 2 cross t, at the peak t, makes it exact.
    """

    separable: Quadratic
    cross: Floats
    marginals: Marginals

    @classmethod
    def of(cls, separable: Quadratic, marginals: Marginals, joint: Joint, weights: Floats) -> "Bowl":
        """Adds s' weights s, less its value at t = 0, for the joint's sums s."""
        linear = separable.linear + 2 * joint.offset @ weights @ joint.matrix
        values, vectors = np.linalg.eigh(weights)
        cross, square = (vectors * np.sqrt(np.maximum(values, 0.0))).T @ joint.matrix, separable.square
        if len(cross) >= len(linear):
            # The more curvature is separable, the less a bound loses to a pull that is not exact.
            total = cross.T @ cross + np.diag(square)
            size = np.sqrt(np.maximum(np.diag(total), 1e-300))
            values, vectors = np.linalg.eigh(total / np.outer(size, size))
            if np.all(values[0] * size**2 > square):
                square, cross = values[0] * size**2, (vectors * np.sqrt(values - values[0])).T * size
        return cls(Quadratic(linear, square), cross, marginals)

    @cached_property
    def _curvature(self) -> Floats:
        return 2 * (self.cross.T @ self.cross + np.diag(self.separable.square))

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(np.linalg.pinv(self._curvature, 1e-14, hermitian=True), float)

    def below(self, pull: Floats) -> Quadratic:
        """With |pull|²/4 taken off, this lies below q."""
        return Quadratic(self.separable.linear + pull @ self.cross, self.separable.square)

    def pull(self, t: Floats) -> Floats:
        return 2 * t @ self.cross.T

    def pull_rates(self) -> Floats:
        """About how the best pull changes with each slope, while the peak is within the range."""
        steadied = self._curvature + np.diag(_STEADYING * np.diag(self._curvature))
        return self.pull(np.asarray(np.linalg.pinv(steadied, hermitian=True), float))

    def ceiling(self, slopes: Floats, t: Floats) -> Floats:
        """At least the conjugate, row by row, and equal to it where t is the peak."""
        pull = self.pull(t)
        return self.below(pull).conjugate(slopes, self.marginals).sum(axis=1) + (pull**2).sum(axis=1) / 4

    def summit(self, slopes: Floats) -> Floats:
        """The peak if the range had no ends."""
        return (slopes - self.separable.linear) @ self._inverse

    def peak(self, slopes: Floats) -> Floats:
        """Where in the range `slopes · t − q(t)` is greatest, row by row."""
        if not len(self.cross):
            return self.separable.peak(slopes, self.marginals)
        t = self.summit(slopes)
        gradient = slopes - self.separable.linear - t @ self._curvature
        is_done = (t >= self.marginals.low) & (t <= self.marginals.high)
        is_done &= np.abs(gradient) <= 100 * _PRECISION * (1 + np.abs(slopes))
        if len(rest := np.flatnonzero(~is_done.all(axis=1))):
            t[rest] = self._within_range(slopes[rest] - self.separable.linear)
        return t

    def _within_range(self, excess: Floats) -> Floats:
        """An interior-point method, for all rows at once. The first axis is the upper end, then the lower."""
        sign = np.array([1.0, -1.0])[:, None, None]
        ends = np.minimum([self.marginals.high, -self.marginals.low], _HORIZON)[:, None]
        t = np.tile((np.minimum(ends[0], 1.0) - np.minimum(ends[1], 1.0)) / 2, (len(excess), 1))
        room, size = ends - sign * t, np.abs(excess).max(axis=1, keepdims=True) + 1e-9
        price, peaks, left, easing = size / room, t.copy(), np.arange(len(t)), np.full_like(size, 0.1)
        for _ in range(_MOST_STEPS):
            target = easing * (price * room).mean(axis=(0, 2))[:, None]
            gradient = excess - t @ self._curvature - (sign * target / room).sum(axis=0)
            move = self._solve((price / room).sum(axis=0), gradient)
            change = (target + price * sign * move) / room - price
            worst = np.maximum(sign * move / room, -change / price).max(axis=(0, 2))[:, None]
            step = 1 / np.maximum(1.0, worst / 0.995)
            t, room, price = t + step * move, room - step * sign * move, price + step * change
            peaks[left], easing = t, np.clip((1 - step) ** 2, 0.01, 0.5)
            go_on = (price * room).max(axis=(0, 2)) > _PRECISION * size[:, 0]
            if not go_on.any():
                break
            t, excess, size, left, easing = (part[go_on] for part in (t, excess, size, left, easing))
            room, price = room[:, go_on], price[:, go_on]
        return np.clip(peaks, self.marginals.low, self.marginals.high)

    def _solve(self, diagonal: Floats, sides: Floats) -> Floats:
        """(curvature + diagonal) t = sides, row by row."""
        rank, size = self.cross.shape
        if size > 12 and 3 * rank <= size:
            soft = 1 / (diagonal + 2 * self.separable.square)
            spread = soft[:, None] * self.cross
            inner = spread @ self.cross.T + np.eye(rank) / 2
            return soft * sides - (np.linalg.solve(inner, spread @ sides[..., None]) * spread).sum(axis=1)
        diagonal = diagonal + 1e-15 * np.diag(self._curvature)
        matrices = self._curvature + diagonal[:, None] * np.eye(size)
        return np.asarray(np.linalg.solve(matrices, sides[..., None]), float)[..., 0]
