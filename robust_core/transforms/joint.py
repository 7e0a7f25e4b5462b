"""Limits on how the components of one block move together."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Indices
from robust_core.model.dependence import Dependence
from robust_core.solvers.linear import LinearProgram
from robust_core.transforms.marginals import Marginals, times
from robust_core.transforms.standardise import Standardised

#: A sum whose variance is below this share of its terms' cannot vary.
_FLAT = 1e-11


@dataclass(frozen=True)
class Joint:
    """Sums s = matrix t + offset. Within each set of sums, E s s' stays below the identity.

    The sums of set −1 cannot vary at all. The point t = 0 meets every limit.
    """

    matrix: Floats
    offset: Floats
    set_of: Indices

    @classmethod
    def of(cls, dependence: Dependence, z: Standardised, components: Indices) -> "Joint":
        """The limits on these components of z, which no limit ties to any others that vary."""
        is_own, away = np.isin(np.arange(len(z.origin)), components), z.origin - dependence.centre
        parts = []
        for k in np.flatnonzero(abs(dependence.groups) @ is_own).tolist():
            weights, stdev = dependence.groups[[k]], dependence.group_stdev[k]
            size = np.abs(weights.data * z.unit[weights.indices]).max()
            parts.append((weights.indices, weights.data[None] / size, np.array([(stdev / size) ** 2])))
        for members, covariance in dependence.sets:
            if is_own[members].any():
                stdev = np.sqrt(np.diag(covariance))
                variances, directions = np.linalg.eigh(covariance / np.outer(stdev, stdev))
                parts.append((members, directions.T / stdev, variances))
        matrices, offsets, sets = [], [], []
        for k, (members, weights, variances) in enumerate(parts):
            is_flat = variances < _FLAT
            whitened = np.zeros((len(weights), len(away)))
            whitened[:, members] = weights / np.sqrt(np.where(is_flat, 1.0, variances))[:, None]
            matrices.append((whitened * z.unit)[:, components])
            offsets.append(np.where(is_flat, 0.0, whitened @ away))
            sets.append(np.where(is_flat, -1, k))
        return cls(np.vstack(matrices), np.concatenate(offsets), np.concatenate(sets))

    @property
    def sets(self) -> list[Indices]:
        return [np.flatnonzero(self.set_of == k) for k in np.unique(self.set_of[self.set_of >= 0])]

    @property
    def flat(self) -> Floats:
        return self.matrix[self.set_of < 0]

    @property
    def room(self) -> Floats:
        """The limit on E (s s' − offset offset'), set by set."""
        is_limited = (self.set_of[:, None] == self.set_of) & (self.set_of >= 0)
        return is_limited * (np.eye(len(self.offset)) - np.outer(self.offset, self.offset))

    def along(self, directions: Floats) -> "Joint":
        """Fewer limits that these imply: one on each mix of sums, a unit vector that keeps to one set."""
        sets = np.where(np.abs(directions) @ (self.set_of >= 0) > 0, np.arange(len(directions)), -1)
        return Joint(directions @ self.matrix, directions @ self.offset, sets)

    def marginals(self, of_t: Marginals) -> Marginals:
        """The limits on matrix t, for each sum that can vary."""
        matrix, offset = self.matrix[self.set_of >= 0], self.offset[self.set_of >= 0]
        low, high, mean_low, mean_high = (
            times(matrix, np.where(matrix > 0, *pair)).sum(axis=1)
            for limits in ((of_t.low, of_t.high), of_t.reach())
            for pair in (limits, limits[::-1])
        )
        return Marginals(low, high, mean_low, mean_high, 2 * offset, np.maximum(1 - offset**2, 0.0))

    def corner(self, slopes: Floats, marginals: Marginals) -> Floats:
        """Where `slopes · t` is greatest, of all the values that t can take."""
        if len(self.flat) and slopes.any():
            ends = marginals.low, marginals.high
            program = LinearProgram(-slopes, sparse.csr_array(self.flat), (0.0, 0.0), ends)
            if program.solve() == "optimal":
                return program.solution
        return marginals.corner(slopes)

    def flattened(self, points: Floats, marginals: Marginals) -> Floats:
        """The nearest points, one a row, on which the sums that cannot vary are 0."""
        if not len(self.flat):
            return points
        points = points - points @ np.linalg.pinv(self.flat) @ self.flat
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.where(points > 0, marginals.high, marginals.low) / points
        return points * np.where(np.abs(points) > 1e-9, reach, 1.0).min(axis=1, initial=1.0)[:, None]

    def shrinkage(self, points: Floats, probability: Floats) -> float:
        """A factor, 1 at most, by which the points meet the limits."""
        sums, factor = points @ self.matrix.T, 1.0
        for own in self.sets:
            offset, mean = self.offset[own], probability @ sums[:, own]
            used = (
                (sums[:, own].T * probability) @ sums[:, own]
                + np.outer(offset, mean)
                + np.outer(mean, offset)
            )
            room, axes = np.linalg.eigh(np.eye(len(own)) - np.outer(offset, offset))
            axes = axes / np.sqrt(np.maximum(room, _FLAT))
            share = np.linalg.eigvalsh(axes.T @ used @ axes)[-1]
            # What is used is convex in the factor, and without an offset it is its square.
            factor = min(factor, max(share, 1.0) ** (-1.0 if offset.any() else -0.5))
        return factor
