"""Points or rays of the recourse dual, each with what the master needs of it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix, sum_by
from robust_core.robust.tolerances import CANCELLED, SAME
from robust_core.transforms.marginals import Quadratic, times
from robust_core.transforms.two_stage import TwoStage, runs


def product(w: Matrix, matrix: Matrix) -> Matrix:
    """w @ matrix, with what cancels made exactly 0: an infinite range would magnify the rounding."""
    if not w.nnz:
        return sparse.csr_array((w.shape[0], matrix.shape[1]))
    result = w @ matrix
    if np.any(np.abs(result.data) < SAME * np.abs(w.data).max() * np.abs(matrix.data).max(initial=0)):
        result = sparse.csr_array(result.multiply(abs(result) > CANCELLED * (abs(w) @ abs(matrix))))
    return result


class Cuts:
    """Cut i is the affine function offset[i] − on_x[i]·x + slopes·t of its block's components.

    A pair is a cut with one component of its block; `slopes` has an entry for each pair, cut by cut. With
    yields, the slopes are `slopes − slopes_on_x·x`.
    """

    def __init__(self, program: TwoStage, block: Indices, w: Matrix) -> None:
        self.program, self.block, self.w = program, block, w
        self.pair_t, self.pair_cut = runs(program.t_starts, block)

    @classmethod
    def of(cls, program: TwoStage, found: Sequence[tuple[int, Floats]] = ()) -> "Cuts":
        """From blocks, each with a matrix of its own duals, one a row."""
        block = np.repeat(np.array([b for b, _ in found], dtype=np.intp), [len(w) for _, w in found])
        columns, rows = runs(program.row_starts, block)
        values = np.concatenate([np.zeros(0), *(w.ravel() for _, w in found)])
        keep, shape = values != 0, (len(block), len(program.recourse.h))
        return cls(program, block, sparse.csr_array((values[keep], (rows[keep], columns[keep])), shape=shape))

    def __len__(self) -> int:
        return len(self.block)

    def __getitem__(self, which: np.ndarray) -> "Cuts":
        chosen = np.arange(len(self))[which]
        # The same object keeps what it has worked out.
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        return Cuts(self.program, self.block[chosen], self.w[chosen])

    def __add__(self, other: "Cuts") -> "Cuts":
        if not (len(self) and len(other)):
            return self if len(self) else other
        w = sparse.vstack([self.w, other.w], format="csr")
        return Cuts(self.program, np.concatenate([self.block, other.block]), w)

    @cached_property
    def offset(self) -> Floats:
        return self.w @ self.program.recourse.h

    @cached_property
    def on_x(self) -> Matrix:
        return product(self.w, self.program.recourse.A)

    @cached_property
    def pair_starts(self) -> Indices:
        return np.searchsorted(self.pair_cut, np.arange(len(self) + 1))

    @cached_property
    def slopes(self) -> Floats:
        entries = product(self.w, self.program.recourse.H)
        cut = np.repeat(np.arange(len(self)), np.diff(entries.indptr))
        slopes = np.zeros(len(self.pair_t))
        slopes[self.pair_starts[cut] + entries.indices - self.program.t_starts[self.block[cut]]] = (
            entries.data
        )
        return slopes

    @cached_property
    def slopes_on_x(self) -> Matrix:
        program, yields = self.program, self.program.recourse.yields
        shape = len(self.pair_t), len(program.first.cost)
        if not len(yields):
            return sparse.csr_array(shape)
        (components, columns), which = np.unique(
            [yields.component, yields.column], axis=1, return_inverse=True
        )
        by_row = sparse.csr_array(
            (yields.value, (yields.row, which.ravel())), (self.w.shape[1], len(columns))
        )
        terms = product(self.w, by_row).tocoo()
        pairs = self.pair_starts[terms.row] + components[terms.col] - program.t_starts[self.block[terms.row]]
        return sparse.csr_array((terms.data, (pairs, columns[terms.col])), shape)

    @property
    def moves_with_x(self) -> Flags:
        """By pair."""
        return np.diff(self.slopes_on_x.indptr) > 0

    def slopes_at(self, x: Floats) -> Floats:
        if not self.slopes_on_x.nnz:
            return self.slopes
        slopes = self.slopes - self.slopes_on_x @ x
        return np.where(np.abs(slopes) > CANCELLED * (abs(self.slopes_on_x) @ np.abs(x)), slopes, 0.0)

    def total(self, by_pair: np.ndarray) -> Floats:
        return sum_by(self.pair_cut, by_pair, len(self))

    def heights(self, x: Floats) -> Floats:
        """Each cut at t = 0."""
        return self.offset - self.on_x @ x

    def excesses(self, x: Floats, quadratic: Quadratic) -> Floats:
        """The most by which each cut rises above the quadratic, anywhere in the range."""
        return self.program.distributions.excesses(
            quadratic, self.heights(x), self.slopes_at(x), self.pair_t, self.pair_cut
        )

    def at_points(self, t: Floats) -> tuple[Floats, Matrix]:
        """Each cut at a point of its own, as offset − on_x·x."""
        on_x = self.on_x
        if self.slopes_on_x.nnz:
            points = sparse.csr_array((t, (self.pair_cut, np.arange(len(t)))), (len(self), len(t)))
            on_x = on_x + points @ self.slopes_on_x
        return self.offset + self.total(times(self.slopes, t)), on_x

    def block_max(self, by_cut: Floats) -> Floats:
        greatest = np.full(self.program.block_count, -np.inf)
        np.maximum.at(greatest, self.block, by_cut)
        return greatest

    def slope_range(self, x: Floats) -> tuple[Floats, Floats]:
        count, slopes = len(self.program.block_of_t), self.slopes_at(x)
        least, greatest = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, self.pair_t, slopes)
        np.maximum.at(greatest, self.pair_t, slopes)
        return least, greatest

    def identities(self) -> list[tuple[int, float]]:
        """Equal for equal cuts, and, but for a fluke, only for them."""
        weights = np.cos(np.arange(self.w.shape[1]) ** 1.5) + 1.5
        mantissas, exponents = np.frexp(self.w @ weights)
        return list(zip(self.block.tolist(), np.ldexp(mantissas.round(11), exponents).tolist(), strict=True))
