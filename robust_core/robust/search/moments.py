"""The search for one block's multipliers of products: a semidefinite program, by alternating directions.

Its unknown is the matrix of the second moments of all forms. That is positive semidefinite, its entries for
two limits are not negative, and those for t are what the analyst allows. The multipliers of these entries
are the quadratic and the products. Steps are in single precision, as no bound rests on them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.products import Forms, Products
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.tolerances import SAME
from robust_core.transforms.distributions import Distributions
from robust_core.transforms.marginals import Quadratic, has_spread

_STEPS_A_ROUND, _OVERSHOOT = 25, 1.8
#: No limit counts as smaller than this, beside the spread of its variables, or is let grow past the other.
_LEAST_SIZE, _LARGEST_SQUARE = 0.6, 2.5
#: The penalty is set so that the scaled multipliers have about this norm, per form.
_BALANCE = 0.6
#: As shares of the cost that hangs on z, what the margin may cost at first and at most.
_FIRST_MARGIN, _WIDEST_MARGIN = 0.01, 0.03


@dataclass(frozen=True)
class Certificate:
    quadratic: Quadratic
    cover: Products
    #: The bound on the block's worst average cost.
    value: float


def round_work(forms: int, coordinates: int) -> float:
    """In rough seconds."""
    products = forms * coordinates * (forms + coordinates)
    return _STEPS_A_ROUND * (1e-4 + 7e-8 * coordinates**2 + 5e-9 * forms**2 + 2e-11 * products)


class Moments:
    """The forms are in the order t, the sums that have limits, the constant, and the other limits."""

    def __init__(self, forms: Forms, worst: WorstCase, x: Floats) -> None:
        """The block's part of a worst case for the plan is the start, and sets the units."""
        program, index, probability = worst.cuts.program, worst.cuts.block[0], worst.probability
        (rows, _, own), t = program.spans(index), worst.t.reshape(len(probability), -1)
        self._joint, self._stake = program.joints.get(index), worst.stake(x)
        joints = {0: self._joint} if self._joint else {}
        self._allowed = Distributions(program.recourse.marginals[own], np.array([0, t.shape[1]]), joints)
        self._one = len(forms.t) + (len(self._joint.offset) if self._joint else 0)
        size, limits = self._one + len(forms.limits), forms.limits_at(t, worst.cuts.w[:, rows].toarray())
        self._sizes = _sizes(forms, limits, probability)
        # The constant weighs as much as all the other forms. With less, the whole matrix swings in size.
        self._sizes[0] = 1 / math.sqrt(size)
        values = self._stacked(t.T, limits.T)
        #: The moments plus the scaled multipliers. `_excess` parts them.
        self._state: np.ndarray = ((values * probability) @ values.T).astype(np.float32)
        self._penalty = self._stake / size
        #: More concavity is asked for than is needed, so that an inexact solution has enough.
        self._margin = _FIRST_MARGIN * self._stake / size
        self.take(forms)

    def fits(self, forms: Forms) -> bool:
        return forms.limits.shape == self._forms.limits.shape

    def take(self, forms: Forms) -> None:
        """Go on from here with the forms of another plan."""
        self._forms = forms
        self.best: Certificate | None = None
        #: Where the bound is heading. It is not a bound.
        self.estimate = math.inf
        self._change_basis()

    def _change_basis(self) -> None:
        basis, triangle = np.linalg.qr(self._stacked(self._forms.t, self._forms.limits))
        inverse = linalg.solve_triangular(triangle, np.eye(len(triangle)))
        self._basis, self._constant = basis.astype(np.float32), triangle[-1, -1]
        self._cost = (inverse.T @ self._forms.cost @ inverse).astype(np.float32)

    def _stacked(self, t: Floats, limits: Floats) -> Floats:
        one, joint = limits[0], self._joint
        sums = [joint.matrix @ t + np.outer(joint.offset, one)] if joint else []
        shifted = t + np.outer(self._allowed.marginals.tilt / 2, one)
        return np.vstack([shifted, *sums, limits / self._sizes[:, None]])

    @property
    def work(self) -> float:
        return round_work(*self._basis.shape)

    def improve(self, clock: Clock) -> None:
        basis, state = self._basis, self._state
        margins = np.r_[np.full(basis.shape[1] - 1, self._margin), 0.0]
        cost = ((self._cost + np.diag(margins)) / self._penalty).astype(np.float32)
        for _ in range(_STEPS_A_ROUND):
            clock.check()
            excess = self._excess()
            state -= excess
            values, axes = _eigen(basis.T @ (state - excess) @ basis + cost)
            root = axes[:, values > 0] * np.sqrt(values[values > 0])
            spanned = basis @ root
            state += _OVERSHOOT * (spanned @ spanned.T - state) + excess
        self.estimate, excess = float(((self._cost @ root) * root).sum()), self._excess()
        self._certify(self._penalty * excess.astype(float))
        self._adapt_margin(excess, float((root[:-1] ** 2).sum()))
        self._adapt_units(excess)

    def _excess(self) -> Floats:
        """How far each entry of the state is beyond what is allowed."""
        state, one, ends, unit = self._state, self._one, self._allowed.marginals, 1 / self._sizes[0]
        excess, t, (first, second) = np.zeros_like(state), np.arange(len(ends)), one + self._forms.exclusive
        np.minimum(state[one:, one:], 0, out=excess[one:, one:])
        excess[first, second] = excess[second, first] = state[first, second]
        excess[one, one] = state[one, one] - unit**2
        means = unit * (np.array([ends.mean_low, ends.mean_high]) + ends.tilt / 2)
        excess[one, t] = excess[t, one] = state[one, t] - np.clip(state[one, t], *means)
        excess[t, t] = has_spread(ends) * np.maximum(state[t, t] - ends.spread - ends.tilt**2 / 4, 0)
        if joint := self._joint:
            for own, most in [*((own, 1.0) for own in joint.sets), (np.flatnonzero(joint.set_of < 0), 0.0)]:
                at = np.ix_(len(t) + own, len(t) + own)
                excess[at] = _part_above(state[at], most)
        return excess

    def _certify(self, multipliers: Floats) -> None:
        one, ends, count = self._one, self._allowed.marginals, len(self._allowed.marginals)
        square = multipliers.diagonal()[:count].copy()
        linear = 2 * multipliers[one, :count] / self._sizes[0] + square * ends.tilt
        weights = {0: _part_above(multipliers[count:one, count:one], 0.0)} if self._joint else {}
        quadratic, proposed = Quadratic(linear, square, weights), -multipliers[one:, one:]
        proposed /= np.outer(self._sizes, self._sizes)
        proposed[0, 0] = 0.0
        cover = Products.of(self._forms, self._allowed.bowl(quadratic, 0), proposed)
        value = cover.level + self._allowed.worst_mean(quadratic)
        if value < (self.best.value if self.best else math.inf):
            self.best = Certificate(quadratic, cover, value)

    def _adapt_margin(self, excess: Floats, trace: float) -> None:
        """Towards a little more than the one that would have given the best bound."""
        left = self._penalty * (self._basis.T @ excess @ self._basis) - self._cost
        curvatures, axes = _eigen(left[:-1, :-1])
        slopes, least = self._constant * left[-1, :-1] @ axes, self._margin * np.geomspace(0.01, 100, 40)
        bounds = (slopes**2 / (curvatures - curvatures[0] + least[:, None])).sum(axis=1) + least * trace
        wanted = max(1.5 * (self._margin + least[bounds.argmin()] - curvatures[0]), self._margin / 10)
        self._margin = min(math.sqrt(self._margin * wanted), _WIDEST_MARGIN * self._stake / max(trace, 1.0))

    def _adapt_units(self, excess: Floats) -> None:
        """A limit may grow far beyond its size in any true worst case, and the margin's cost with it."""
        moments, growth = self._state - excess, np.ones(len(excess), np.float32)
        if (squares := moments.diagonal()[self._one + 1 :]).max() > _LARGEST_SQUARE:
            growth[self._one + 1 :] = np.sqrt(np.maximum(squares, 1))
            self._sizes *= growth[self._one :]
            self._change_basis()
        factor = float(np.clip(np.linalg.norm(excess) / (_BALANCE * len(excess)), 0.2, 5.0))
        factor, scale = 1.0 if 0.7 < factor < 1.4 else factor, np.outer(growth, growth)
        self._state, self._penalty = moments / scale + excess * scale / factor, self._penalty * factor


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    return linalg.eigh(matrix, driver="evd", check_finite=False)


def _part_above(matrix: Floats, level: float) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(values - level, 0)) @ axes.T


def _sizes(forms: Forms, limits: Floats, probability: Floats) -> Floats:
    """Of each limit, about its root mean square in the worst case."""
    lengths = np.maximum(np.linalg.norm(forms.on_duals[:, :-1], axis=1), SAME)
    on_duals, least = slice(1, 1 + len(lengths)), np.full(limits.shape[1], _LEAST_SIZE)
    spreads = np.sqrt(probability @ (limits - probability @ limits) ** 2)[on_duals] / lengths
    least[on_duals] *= lengths * (np.median(spreads[spreads > SAME]) if (spreads > SAME).any() else 1.0)
    return np.maximum(np.sqrt(probability @ limits**2), least)
