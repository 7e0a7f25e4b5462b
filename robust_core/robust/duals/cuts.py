"""Points or rays of the recourse dual, each with what the master needs of it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Indices, Matrix, sum_by
from robust_core.transforms.marginals import Quadratic, times
from robust_core.transforms.two_stage import TwoStage, runs


def product(w: Matrix, matrix: Matrix) -> Matrix:
    """w @ matrix, with what cancels made exactly 0: an infinite range would magnify the rounding."""
    if not w.nnz:
        return sparse.csr_array((w.shape[0], matrix.shape[1]))
    result = w @ matrix
    if np.any(np.abs(result.data) < 1e-9 * np.abs(w.data).max() * np.abs(matrix.data).max(initial=0)):
        result = sparse.csr_array(result.multiply(abs(result) > 1e-12 * (abs(w) @ abs(matrix))))
    return result


class Cuts:
    """Cut i is the affine function offset[i] − on_x[i]·x + slopes·t of its block's components.

    A pair is a cut with one component of its block; `slopes` has an entry for each pair, cut by cut.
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

    def total(self, by_pair: np.ndarray) -> Floats:
        return sum_by(self.pair_cut, by_pair, len(self))

    def heights(self, x: Floats) -> Floats:
        """Each cut at t = 0."""
        return self.offset - self.on_x @ x

    def excesses(self, x: Floats, quadratic: Quadratic) -> Floats:
        """The most by which each cut rises above the quadratic, anywhere in the range."""
        marginals = self.program.recourse.marginals[self.pair_t]
        return self.heights(x) + self.total(quadratic[self.pair_t].conjugate(self.slopes, marginals))

    def block_max(self, by_cut: Floats) -> Floats:
        greatest = np.full(self.program.block_count, -np.inf)
        np.maximum.at(greatest, self.block, by_cut)
        return greatest

    def slope_range(self) -> tuple[Floats, Floats]:
        count = len(self.program.block_of_t)
        least, greatest = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, self.pair_t, self.slopes)
        np.maximum.at(greatest, self.pair_t, self.slopes)
        return least, greatest

    @cached_property
    def corners(self) -> Floats:
        """For each pair, where in the range the cut is greatest."""
        return self.program.recourse.marginals[self.pair_t].corner(self.slopes)

    @cached_property
    def requirements(self) -> Floats:
        """For rays: every z can be met only if on_x·x is at least this."""
        return self.offset + self.total(times(self.slopes, self.corners))

    def identities(self) -> list[tuple[int, float]]:
        """Equal for equal cuts, and, but for a fluke, only for them."""
        weights = np.cos(np.arange(self.w.shape[1]) ** 1.5) + 1.5
        mantissas, exponents = np.frexp(self.w @ weights)
        return list(zip(self.block.tolist(), np.ldexp(mantissas.round(11), exponents).tolist(), strict=True))
