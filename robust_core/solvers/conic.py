"""A second-order cone program, assembled from sparse triplets and given straight to Clarabel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.clock import Clock

#: Rows, variables and coefficients, broadcast against one another. A variable of −1 is left out.
Term = tuple[Any, Any, Any]

_ZERO, _NON_NEGATIVE, _CONE = range(3)
#: Below this many entries the plain factorisation beats the supernodal one.
_SUPERNODAL_FROM = 40_000
#: A tolerance. For a rougher one, refining each step's solution takes a third of the time and gains nothing.
_REFINED_BELOW = 5e-9


@dataclass(frozen=True)
class Affine:
    """Several affine expressions in the variables. It unpacks as the arguments of `ConeProgram.require`."""

    constants: Floats
    terms: tuple[tuple[Indices, Indices, Floats], ...] = ()

    @classmethod
    def of(cls, variables: Indices) -> "Affine":
        return cls(
            np.zeros(len(variables)), ((np.arange(len(variables)), variables, np.ones(len(variables))),)
        )

    def __iter__(self) -> Iterator[Any]:
        return iter((self.constants, self.terms))

    def __add__(self, other: "Affine") -> "Affine":
        return Affine(self.constants + other.constants, self.terms + other.terms)

    def __sub__(self, other: "Affine") -> "Affine":
        return self + other * -np.ones(len(other.constants))

    def __mul__(self, factors: Floats) -> "Affine":
        return Affine(self.constants * factors, tuple((k, v, c * factors[k]) for k, v, c in self.terms))

    def __getitem__(self, wanted: Flags) -> "Affine":
        if wanted.all():
            return self
        place = np.cumsum(wanted) - 1
        terms = tuple((place[k[used]], v[used], c[used]) for k, v, c in self.terms for used in [wanted[k]])
        return Affine(self.constants[wanted], terms)


@dataclass(frozen=True)
class ConeSolution:
    """The last iterate, whatever the status: callers verify it rather than trust it."""

    converged: bool
    #: With a 0 appended, so that a variable of −1 reads as 0.
    values: Floats
    duals: Floats


class ConeProgram:
    def __init__(self) -> None:
        self._width = self._height = 0
        #: Whether large factors have dense parts. If not, the plain factorisation is quicker and steadier.
        self.fills_in = True
        self._costs: list[tuple[Indices, Floats]] = []
        self._entries: list[tuple[np.ndarray, ...]] = []
        self._constants: list[Floats] = []
        self._kinds: list[np.ndarray] = []

    def variables(self, count: int) -> Indices:
        self._width += count
        return np.arange(self._width - count, self._width)

    def variables_where(self, wanted: Flags) -> Indices:
        """A variable for each true entry, and −1 for the others."""
        variables = np.full(wanted.shape, -1)
        variables[wanted] = self.variables(int(np.count_nonzero(wanted)))
        return variables

    def minimise(self, variables: Indices, costs: ArrayLike) -> None:
        """Add to the objective."""
        self._costs.append((variables, np.full(len(variables), costs)))

    def require(self, constants: Floats, terms: Iterable[Term], equality: Flags | bool = False) -> Indices:
        """constants + terms >= 0, or = 0 where `equality`. Returns where those rows' duals will be."""
        return self._add(constants, terms, np.where(equality, _ZERO, _NON_NEGATIVE))

    def require_products(self, first: Affine, second: Affine, root: Affine) -> Indices:
        """4 first second >= root², with both factors non-negative. Returns where root's duals will be."""
        parts = first + second, first - second, root
        terms = [(3 * k + place, v, c) for place, part in enumerate(parts) for k, v, c in part.terms]
        return self._add(np.column_stack([part.constants for part in parts]).ravel(), terms, _CONE)[2::3]

    def require_non_negative(self, variables: Indices) -> None:
        variables = variables[variables >= 0]
        self.require(np.zeros(len(variables)), [(np.arange(len(variables)), variables, 1.0)])

    def _add(self, constants: Floats, terms: Iterable[Term], kind: ArrayLike) -> Indices:
        start, count = self._height, len(constants)
        for rows, variables, coefficients in terms:
            blank = np.zeros(np.broadcast(rows, variables, coefficients).shape, dtype=np.intp)
            self._entries.append(
                tuple((blank + part).ravel() for part in (rows + start, variables, coefficients))
            )
        self._constants.append(constants)
        self._kinds.append(np.full(count, kind))
        self._height += count
        return np.arange(start, start + count)

    def solve(self, tolerance: float, clock: Clock, cost_unit: float = 1.0) -> ConeSolution:
        kinds, constants = np.concatenate(self._kinds), np.concatenate(self._constants)
        order = np.argsort(kinds, kind="stable")
        place = np.argsort(order)
        rows, variables, coefficients = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        keep, shape = (variables >= 0) & (coefficients != 0), (self._height, self._width)
        matrix = sparse.csc_array((-coefficients[keep], (place[rows[keep]], variables[keep])), shape, float)
        priced, prices = (np.concatenate(parts) for parts in zip(*self._costs, strict=True))
        cost = np.bincount(priced + 1, prices, self._width + 1)[1:] / cost_unit
        if not self._width:
            return ConeSolution(True, np.zeros(1), np.zeros(self._height))
        zeros, non_negatives, in_cones = np.bincount(kinds, minlength=3).tolist()
        cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(non_negatives)]
        cones += [clarabel.SecondOrderConeT(3)] * (in_cones // 3)

        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        settings.iterative_refinement_enable = tolerance < _REFINED_BELOW
        # One thread keeps the sums in one order, and so the answer the same each time.
        settings.max_threads = 1
        settings.direct_solve_method = "faer" if self.fills_in and matrix.nnz > _SUPERNODAL_FROM else "qdldl"
        no_squares = sparse.csc_array((self._width, self._width))
        solver = clarabel.DefaultSolver(no_squares, cost, matrix, constants[order], cones, settings)
        solver.set_termination_callback(lambda _: clock.should_stop())
        solution = solver.solve()
        values, duals = (np.nan_to_num(part, posinf=0, neginf=0) for part in (solution.x, solution.z))
        converged = str(solution.status).endswith("Solved")
        return ConeSolution(converged, np.append(values, 0.0), duals[place] * cost_unit)
