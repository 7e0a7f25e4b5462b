"""One block's part in the interior-point method of `newton`.

Cut i has a probability p, a point t, and prices on the ends of its range. With q = weights·features:

    slopes(x) − ∇q(t) = upper prices − lower prices                          the point is the peak
    slack = level − height(x) − slopes(x)·t + q(t) − prices·room             the quadratic is above the cut
    Σ p = 1,  Σ p features(t) + spare = limits                               the distribution is allowed

and the products p slack, p price room and weights spare all fall to 0 together.
"""

import numpy as np

from robust_core.model.arrays import Floats, Indices, sum_by
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.features import Features, Triangle
from robust_core.robust.master.units import Units
from robust_core.robust.tolerances import HORIZON, LEAST_UNIT, REACH, STEADYING
from robust_core.transforms.marginals import has_spread

#: The first axis of the ends of a range: upper, then lower.
_SIGN = np.array([1.0, -1.0])[:, None, None]
#: How much of the duality gap the ends of a cut's range take, beside its slack. Measured: less is quicker.
_ENDS_SHARE = 0.2


class NewtonBlock:
    #: The last direction: see `follow`.
    _growth: Floats
    _d_slack: Floats
    _d_t: Floats
    _d_prices: Floats
    _d_weights: Floats
    _d_spare: Floats
    _d_spares: list[Floats]

    def __init__(
        self, cuts: Cuts, index: int, centre: Floats, moving: Indices, units: Units, start: int
    ) -> None:
        program, t = cuts.program, cuts.program.spans(index)[2]
        self.own = cuts.block == index
        self.pairs, ends, unit = self.own[cuts.pair_cut], program.recourse.marginals[t], units.unit[t]
        cuts, self._features = cuts[self.own], Features(ends, program.joints.get(index), unit)
        features, count = self._features, len(cuts)
        # With the cuts side by side in memory, numpy's inner loops are long.
        heights, self._slopes = (
            cuts.heights(centre),
            np.asfortranarray(cuts.slopes_at(centre).reshape(count, -1)),
        )
        self._heights, on_x, yields = (
            heights - heights.max(),
            cuts.on_x[:, moving],
            cuts.slopes_on_x[:, moving],
        )
        # The decisions with yields come last.
        lifted = np.unique(yields.indices)
        self._x = np.r_[np.setdiff1d(on_x.indices, lifted), lifted].astype(np.intp)
        self._on_x, self._yields = (
            on_x[:, self._x].toarray(order="F"),
            yields[:, lifted].toarray().reshape(*self._slopes.shape, -1),
        )
        self._is_diagonal = features.is_separable and not len(lifted)
        self.cost = np.r_[features.limits, 1.0]
        #: This block's unknowns among all: its decisions, its weights and its level.
        self._places = np.r_[self._x, start + np.arange(len(self.cost))]
        self._curved = slice(len(self._x) - len(lifted), -1)
        self._own_weights = slice(len(self._x), -1)
        self._triangles = [Triangle(part.stop - part.start) for part in features.matrices]
        self._rows = np.asfortranarray(np.c_[self._on_x, np.ones((count, len(self.cost)))])
        self._shifted = self._rows.copy(order="F")
        self._share = _ENDS_SHARE / features.size

        self._weights, self.p = features.start(units.slope[t], unit), np.full(count, 1 / count)
        limits = np.minimum([ends.high, -ends.low], np.where(has_spread(ends), HORIZON, REACH))[:, None]
        linear, curvature = self._polynomial()
        excess, near = self._slopes - linear, np.minimum(limits, 2.0)[:, 0]
        self.t = excess / np.maximum(
            curvature if curvature.ndim == 1 else np.abs(curvature).sum(axis=1), unit
        )
        self.t = np.clip(self.t, 0.1 * near[0] - 0.9 * near[1], 0.9 * near[0] - 0.1 * near[1])
        self._room = np.subtract(
            limits, _SIGN * self.t, out=np.empty((2, *self.t.T.shape)).transpose(0, 2, 1)
        )
        values = self._heights + (self.t * (excess - self._times(self.t, curvature) / 2)).sum(axis=1)
        self.size = float(unit.sum())
        self._level = values.max() + self.size
        self._slack = self._level - values
        self.p = 1 / self._slack / (1 / self._slack).sum()
        self.first_gap = float(self.p @ self._slack) / count
        self._prices = self._share * self._slack[:, None] / self._room
        self._level += float((self._prices * self._room).sum(axis=(0, 2)).min())
        spare = max(self.first_gap, 0.1 * self.size / len(self.cost))
        self._spare = spare / self._weights[features.positive]
        self._spares = [spare * np.linalg.inv(matrix) for matrix in self._matrices(self._weights)]

    def pull_on_x(self, width: int) -> Floats:
        return sum_by(self._x, self.p @ np.abs(self._on_x), width)

    def _polynomial(self) -> tuple[Floats, Floats]:
        return self._features.polynomial(self._weights)

    def _matrices(self, weights: Floats) -> list[Floats]:
        return [
            shape.matrix(weights[part])
            for shape, part in zip(self._triangles, self._features.matrices, strict=True)
        ]

    @staticmethod
    def _times(t: Floats, curvature: Floats) -> Floats:
        return t * curvature if curvature.ndim == 1 else t @ curvature

    def quadratic(self) -> tuple[Floats, Floats, Floats]:
        return self._features.quadratic(self._weights)

    def products(self) -> tuple[float, float]:
        gap = self.p @ (self._slack + (self._prices * self._room).sum(axis=(0, 2)))
        gap += self._weights[self._features.positive] @ self._spare
        gap += sum(map(np.vdot, self._matrices(self._weights), self._spares))
        count = len(self.p) + self._share * self._room.size + len(self._spare) + sum(map(len, self._spares))
        return float(gap), count

    def linearise(self, move: Floats, dual_miss: Floats) -> float:
        """Take this block's part off the dual residual, and return the size of its other residuals."""
        features, t, move = self._features, self.t, move[self._x]
        linear, self._curvature = self._polynomial()
        excess, lifted = self._slopes - linear, slice(self._curved.start, len(move))
        if self._yields.size:
            excess -= self._yields @ move[lifted]
            self._rows[:, lifted] = self._on_x[:, lifted] + (t[:, None] @ self._yields)[:, 0]
        bent = self._times(t, self._curvature)
        self._net = self._prices[0] - self._prices[1]
        self._peak_miss, self._paid = excess - bent - self._net, (self._prices * self._room).sum(axis=(0, 2))
        values = self._heights - self._on_x @ move + (t * (excess - bent / 2)).sum(axis=1)
        self._slack_miss = self._level - values - self._paid - self._slack
        self._rows[:, self._own_weights] = features.values(t)
        used = self.p @ self._rows
        own = used[self._own_weights]
        own[features.positive] += self._spare
        for shape, part, spare in zip(self._triangles, features.matrices, self._spares, strict=True):
            own[part] += shape.of_dual(spare)
        dual_miss[self._places] -= used
        self.size = (
            float(self.p @ (np.abs(excess) * (1 + np.abs(t))).sum(axis=1)) + LEAST_UNIT * features.size
        )
        return float(
            self.p @ (np.abs(self._slack_miss) + np.abs(self._peak_miss).sum(axis=1))
            + np.maximum(-self._slack_miss - self._slack, 0).max()
        )

    def moment_miss(self, dual_miss: Floats) -> float:
        return float((np.abs(dual_miss[self._places[len(self._x) :]]) / (1 + np.abs(self.cost))).max())

    def add_curvature(self, matrix: Floats) -> None:
        """Eliminate the cuts' own unknowns. `root` is that of the inverse of each point's curvature."""
        features, p, diagonal = self._features, self.p, (self._prices / self._room).sum(axis=0)
        own = np.zeros((len(self._places),) * 2)
        if self._is_diagonal:
            self._root = 1 / np.sqrt(diagonal + self._curvature)
            own[self._curved, self._curved] = features.curvature(self.t, self._root**2 * p[:, None])
        else:
            each = np.eye(features.size)
            curvature = np.diag(self._curvature) if self._curvature.ndim == 1 else self._curvature
            diagonal = diagonal + STEADYING / 10 * np.diag(curvature)
            self._root = np.linalg.inv(np.linalg.cholesky(curvature + diagonal[:, None] * each))
            self._gradients = np.concatenate(
                [self._root @ self._yields, features.gradients(self.t, self._root)], axis=2
            )
            weighted = (self._gradients * np.sqrt(p)[:, None, None]).reshape(self.t.size, -1)
            own[self._curved, self._curved] = weighted.T @ weighted
        self._pushed = self._rooted(self._net)
        self._give = self._slack + np.maximum(self._paid - (self._pushed**2).sum(axis=1), 0.0)
        np.add(
            self._rows[:, self._curved], self._onto_features(self._pushed), out=self._shifted[:, self._curved]
        )
        weighted = self._shifted * np.sqrt(p / self._give)[:, None]
        own += weighted.T @ weighted
        weights = own[self._own_weights, self._own_weights]
        weights[features.positive, features.positive] += self._spare / self._weights[features.positive]
        self._inverses: list[np.ndarray] = [np.linalg.inv(matrix) for matrix in self._matrices(self._weights)]
        for shape, part, inverse, spare in zip(
            self._triangles, features.matrices, self._inverses, self._spares, strict=True
        ):
            weights[part, part] += shape.sandwich(inverse, spare)
        matrix[np.ix_(self._places, self._places)] += own

    def _rooted(self, vectors: Floats, transposed: bool = False) -> Floats:
        if self._is_diagonal:
            return self._root * vectors
        return (
            (vectors[:, None] @ self._root)[:, 0] if transposed else (self._root @ vectors[..., None])[..., 0]
        )

    def _onto_features(self, vectors: Floats) -> Floats:
        if self._is_diagonal:
            return self._features.along(self.t, self._root * vectors)
        return (vectors[:, None] @ self._gradients)[:, 0]

    def _from_features(self, change: Floats) -> Floats:
        if self._is_diagonal:
            linear, curvature = self._features.polynomial(change)
            return self._root * (linear + curvature * self.t)
        return self._gradients @ change

    def add_sides(self, sides: Floats, target: float, weight: float) -> None:
        """With a `weight`, the last direction's second-order terms are corrected for."""
        features, p, weights = self._features, self.p, self._weights[self._features.positive]
        self._wanted = self._share * target / p[:, None] - self._prices * self._room
        self._spare_wanted = target - weights * self._spare
        self._spares_wanted = [
            target * inverse - spare for inverse, spare in zip(self._inverses, self._spares, strict=True)
        ]
        wanted = target / p - self._slack
        if weight:
            wanted -= weight * self._growth * self._d_slack
            self._wanted -= weight * self._d_prices * (self._growth[:, None] * self._room - _SIGN * self._d_t)
            self._spare_wanted -= weight * self._d_weights[features.positive] * self._d_spare
            for k, change in enumerate(self._matrices(self._d_weights)):
                self._spares_wanted[k] -= weight * self._inverses[k] @ change @ self._d_spares[k]
        eased = self._wanted / self._room
        self._free = self._rooted(self._peak_miss - eased[0] + eased[1])
        self._slack_change = self._slack_miss - self._wanted.sum(axis=(0, 2))
        self._want = (wanted - self._slack_change + (self._pushed * self._free).sum(axis=1)) / self._give
        own = (p * self._want) @ self._shifted
        if self._is_diagonal:
            own[self._curved] += features.mean_along(self.t, self._root * self._free, p)
        else:
            own[self._curved] += p @ self._onto_features(self._free)
        part = own[self._own_weights]
        part[features.positive] += self._spare_wanted / weights
        for shape, where, spare in zip(self._triangles, features.matrices, self._spares_wanted, strict=True):
            part[where] += shape.of_dual(spare)
        sides[self._places] += own
        self._slack_wanted = wanted

    def follow(self, unknowns: Floats) -> None:
        """The change in the cuts' own unknowns that goes with this one. `growth` is that of p, as a share."""
        change, positive = unknowns[self._places], self._features.positive
        self._d_weights, self._d_level = change[self._own_weights], change[-1]
        self._growth = growth = self._want - self._shifted @ change / self._give
        self._d_slack = self._slack_wanted - self._slack * growth
        moved = self._free - self._from_features(change[self._curved]) + self._pushed * growth[:, None]
        self._d_t = self._rooted(moved, transposed=True)
        self._d_prices = (
            self._wanted + self._prices * _SIGN * self._d_t
        ) / self._room - self._prices * growth[:, None]
        self._d_spare = (self._spare_wanted - self._spare * self._d_weights[positive]) / self._weights[
            positive
        ]
        self._d_spares = []
        for k, matrix in enumerate(self._matrices(self._d_weights)):
            spare = self._spares_wanted[k] - self._inverses[k] @ matrix @ self._spares[k]
            self._d_spares.append((spare + spare.T) / 2)

    def fastest_fall(self) -> float:
        """The greatest share of itself that any positive unknown loses in a whole step."""
        positive = self._features.positive
        falls = [
            -self._growth,
            -self._d_slack / self._slack,
            -self._d_prices / self._prices,
            _SIGN * self._d_t / self._room,
            -self._d_weights[positive] / self._weights[positive],
            -self._d_spare / self._spare,
        ]
        matrices = (
            [*self._matrices(self._weights), *self._spares],
            [*self._matrices(self._d_weights), *self._d_spares],
        )
        return max([*(float(fall.max(initial=0.0)) for fall in falls), *map(Triangle.fall, *matrices)])

    def products_after(self, length: float) -> float:
        growth, weights = 1 + length * self._growth, self._weights + length * self._d_weights
        paid = (self._prices + length * self._d_prices) * (
            growth[:, None] * self._room - length * _SIGN * self._d_t
        )
        gap = self.p @ (growth * (self._slack + length * self._d_slack) + paid.sum(axis=(0, 2)))
        gap += weights[self._features.positive] @ (self._spare + length * self._d_spare)
        spares = (spare + length * change for spare, change in zip(self._spares, self._d_spares, strict=True))
        return float(gap + sum(map(np.vdot, self._matrices(weights), spares)))

    def advance(self, length: float) -> None:
        growth, move = 1 + length * self._growth, length * self._d_t
        self.p, self.t, self._room = self.p * growth, self.t + move, self._room - _SIGN * move
        self._slack, self._prices = (
            self._slack + length * self._d_slack,
            self._prices + length * self._d_prices,
        )
        self._weights, self._level = (
            self._weights + length * self._d_weights,
            self._level + length * self._d_level,
        )
        self._spare = self._spare + length * self._d_spare
        self._spares = [
            spare + length * change for spare, change in zip(self._spares, self._d_spares, strict=True)
        ]
