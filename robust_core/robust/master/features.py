"""One block's quadratic as weights on features of t, each of which has a limit on its mean."""

import numpy as np
from scipy import linalg

from robust_core.model.arrays import Floats, Indices, sum_by
from robust_core.robust.tolerances import FAR_OUT
from robust_core.transforms.joint import Joint
from robust_core.transforms.marginals import Marginals, has_spread

#: A set of more sums than this has only its first few limited in the master.
_LARGEST_SET, _FEW = 32, 12
#: The weight, in units of the slopes, that holds at 0 a sum that cannot vary.
_STIFF = 1e7


class Features:
    """First ±t_j; then t_j² + tilt t_j; then the products s_a s_b within each set, less their value at t = 0.

    The weight of an exact mean is free. The weights of a set's products form a positive semidefinite
    matrix, and all others are positive.
    """

    def __init__(self, marginals: Marginals, joint: Joint | None, unit: Floats) -> None:
        self.size, is_exact = len(marginals), marginals.mean_low == marginals.mean_high
        above = np.flatnonzero(np.isfinite(marginals.mean_high))
        below = np.flatnonzero(np.isfinite(marginals.mean_low) & ~is_exact)
        curved = np.flatnonzero(has_spread(marginals))
        #: For the features of one component: which, and their coefficients of t and t².
        self.component = np.r_[above, below, curved]
        self._linear = np.r_[np.ones(len(above)), -np.ones(len(below)), marginals.tilt[curved]]
        self._square = np.repeat([0.0, 1.0], [len(above) + len(below), len(curved)])
        self.single = len(self.component)
        self._curved = slice(len(above) + len(below), self.single)

        joint = joint or Joint(np.zeros((0, self.size)), np.zeros(0), np.zeros(0, dtype=np.intp))
        self._joint, self._stiff = joint, np.diag(_STIFF * unit.max() * (joint.set_of < 0))
        sets: list[Indices] = []
        for own in joint.sets:
            sets += [own] if len(own) <= _LARGEST_SET else list(own[-_FEW:, None])
        pairs = [own[np.array(np.triu_indices(len(own)))] for own in sets]
        self._a, self._b = np.concatenate([np.zeros((2, 0), dtype=np.intp), *pairs], axis=1)
        self._count = np.where(self._a == self._b, 1.0, 2.0)
        self.limits = np.r_[
            marginals.mean_high[above],
            -marginals.mean_low[below],
            marginals.spread[curved],
            self._count * joint.room[self._a, self._b],
        ]
        ends = self.single + np.cumsum([0, *(part.shape[1] for part in pairs)])
        #: The weights that form each matrix of two or more rows, and those that are just positive.
        self.matrices = [slice(*ends[k : k + 2]) for k, own in enumerate(sets) if len(own) > 1]
        lone = [ends[k] for k, own in enumerate(sets) if len(own) == 1]
        self.positive = np.r_[
            np.flatnonzero(np.r_[~is_exact[above], np.ones(self.single - len(above))]), lone
        ]
        self.positive = self.positive.astype(np.intp)
        self.is_separable = not len(joint.offset)

    def start(self, slope: Floats, unit: Floats) -> Floats:
        """Weights whose quadratic has about this slope at 0, and this curvature."""
        own, is_mean = unit[self.component], self._square == 0
        weights = np.where(is_mean, own, own / 2)
        is_free = is_mean & ~np.isin(np.arange(self.single), self.positive)
        left = (slope - self.by_component(weights * self._linear))[self.component] * self._linear
        weights += np.where(is_free, left, np.maximum(left, 0.0) * is_mean)
        lengths = (self._joint.matrix**2 / unit).sum(axis=1)
        diagonal = 0.5 / np.maximum(lengths, 1 / (FAR_OUT * unit.max()))
        return np.r_[weights, np.where(self._a == self._b, diagonal[self._a], 0.0)]

    def quadratic(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Its linear and square terms, and its weights on the sums."""
        own, joint = weights[: self.single], self._stiff.copy()
        joint[self._a, self._b] = joint[self._b, self._a] = weights[self.single :]
        return self.by_component(own * self._linear), self.by_component(own * self._square), joint

    def polynomial(self, weights: Floats) -> tuple[Floats, Floats]:
        """The quadratic as linear·t + t' curvature t / 2. A separable curvature is given as its diagonal."""
        linear, square, joint = self.quadratic(weights)
        if self.is_separable:
            return linear, 2 * square
        sums = self._joint.matrix
        return linear + 2 * self._joint.offset @ joint @ sums, 2 * (np.diag(square) + sums.T @ joint @ sums)

    def values(self, t: Floats) -> Floats:
        """A row for each point."""
        own = self._spread(t, t * t)
        if self.is_separable:
            return own
        s, offset, a, b = t @ self._joint.matrix.T, self._joint.offset, self._a, self._b
        return np.c_[own, self._count * (s[:, a] * (s + offset)[:, b] + offset[a] * s[:, b])]

    def _spread(self, linear: Floats, square: Floats) -> Floats:
        """The features of one component, from what stands for t and for t² in each."""
        features = linear[..., self.component]
        features *= self._linear
        features[..., self._curved] += square[..., self.component[self._curved]]
        return features

    def along(self, t: Floats, moves: Floats) -> Floats:
        """By point: how its move changes the features of one component."""
        return self._spread(moves, 2 * t * moves)

    def mean_along(self, t: Floats, moves: Floats, weights: Floats) -> Floats:
        return self._spread(weights @ moves, 2 * weights @ (t * moves))

    def curvature(self, t: Floats, weights: Floats) -> Floats:
        """The weighted sum, over points and components, of the products of those features' gradients."""
        mass, by_t = weights.sum(axis=0), weights * t
        first, second = (2 * by_t.sum(axis=0))[self.component], 4 * np.einsum("ij,ij->j", by_t, t)
        linear, square = self._linear, self._square
        products = np.outer(linear * mass[self.component] + square * first, linear)
        products += np.outer(linear * first + square * second[self.component], square)
        return products * (self.component[:, None] == self.component)

    def by_component(self, by_feature: Floats) -> Floats:
        return sum_by(self.component, by_feature, self.size)

    def gradients(self, t: Floats, mapping: Floats) -> Floats:
        """By point: `mapping` times the matrix whose columns are the features' gradients."""
        s, along = t @ self._joint.matrix.T + self._joint.offset, mapping @ self._joint.matrix.T
        products = along[:, :, self._a] * (self._count * s[:, self._b])[:, None]
        products += along[:, :, self._b] * (self._count * s[:, self._a])[:, None]
        return np.concatenate(
            [mapping[:, :, self.component] * self.along(t, np.ones(t.shape))[:, None], products], axis=2
        )


class Triangle:
    """Symmetric matrices of one size, as their upper triangles. A dual's has its off-diagonal doubled."""

    def __init__(self, length: int) -> None:
        self.size = int(np.sqrt(2 * length))
        self._a, self._b = np.triu_indices(self.size)
        self._count = np.where(self._a == self._b, 1.0, 2.0)

    def matrix(self, triangle: Floats) -> Floats:
        full = np.zeros((self.size, self.size))
        full[self._a, self._b] = full[self._b, self._a] = triangle
        return full

    def of_dual(self, matrix: Floats) -> Floats:
        return self._count * (matrix + matrix.T)[self._a, self._b] / 2

    def sandwich(self, left: Floats, right: Floats) -> Floats:
        """The map from the triangle of X to the dual's triangle of left X right."""
        a, b = self._a, self._b
        terms = left[a][:, a] * right[b][:, b] + left[b][:, b] * right[a][:, a]
        terms += left[a][:, b] * right[b][:, a] + left[b][:, a] * right[a][:, b]
        return terms * np.outer(self._count, self._count) / 4

    @staticmethod
    def fall(matrix: Floats, change: Floats) -> float:
        """The reciprocal of the longest step that leaves a matrix positive definite."""
        return -float(linalg.eigh(change, matrix, eigvals_only=True, check_finite=False)[0])
