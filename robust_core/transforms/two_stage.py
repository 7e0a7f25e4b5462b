"""The one form of model that the methods work on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.transforms.distributions import Distributions
from robust_core.transforms.draft import Entries
from robust_core.transforms.joint import Joint
from robust_core.transforms.marginals import Marginals


@dataclass(frozen=True)
class FirstStage:
    """min constant + cost'x subject to row_min <= matrix x <= row_max and x_min <= x <= x_max."""

    constant: float
    cost: Floats
    matrix: Matrix
    row_min: Floats
    row_max: Floats
    x_min: Floats
    x_max: Floats
    #: The analyst's value per unit of x. It is that value which is whole where `integer`.
    unit: Floats
    integer: Flags


@dataclass(frozen=True)
class Recourse:
    """Q(x, t) = min d'y subject to D y >= h + H t − A x (= where `equality`) and y >= 0 (unless `free`).

    It equals the greatest w'(h + H t − A x) over the dual set W, where D'w <= d and w >= 0 likewise.
    """

    d: Floats
    A: Matrix
    D: Matrix
    H: Matrix
    h: Floats
    equality: Flags
    free: Flags
    marginals: Marginals
    #: The parts of A that move with t.
    yields: Entries

    @property
    def is_certain(self) -> Flags:
        """By row: no decision made now acts on it."""
        is_certain = np.diff(self.A.indptr) == 0
        is_certain[self.yields.row] = False
        return is_certain

    def rows_by_t(self) -> Matrix:
        """Not 0 where a component acts on a row."""
        H, yields = abs(self.H.T), self.yields
        return sparse.csr_array(
            H + sparse.csr_array((abs(yields.value), (yields.component, yields.row)), H.shape)
        )

    def at(self, x: Floats) -> tuple[Floats, Matrix]:
        """For one plan, the right-hand side at t = 0, and its change with t."""
        sides, yields = self.h - self.A @ x, self.yields
        if not len(yields):
            return sides, self.H
        lost = sparse.csr_array(
            (yields.value * x[yields.column], (yields.row, yields.component)), self.H.shape
        )
        H = self.H - lost
        H = sparse.csr_array(H.multiply(abs(H) > 1e-12 * abs(lost)))
        H.eliminate_zeros()
        return sides, H


@dataclass(frozen=True)
class TwoStage:
    """A minimisation whose recourse falls into blocks: runs of rows, of y and of t that share only x."""

    first: FirstStage
    recourse: Recourse
    row_starts: Indices
    y_starts: Indices
    t_starts: Indices
    #: With a risk weight, each block's last row sets its last y to the cost beyond a threshold.
    has_tails: bool
    #: Some of the rows' duals are uncertain prices.
    has_prices: bool
    joints: Mapping[int, Joint] = field(default_factory=dict)

    @cached_property
    def distributions(self) -> Distributions:
        return Distributions(self.recourse.marginals, self.t_starts, self.joints)

    @property
    def block_count(self) -> int:
        return len(self.row_starts) - 1

    @cached_property
    def block_of_t(self) -> Indices:
        return np.repeat(np.arange(self.block_count), np.diff(self.t_starts))

    @property
    def block_of_row(self) -> Indices:
        return np.repeat(np.arange(self.block_count), np.diff(self.row_starts))

    def blocks_by_x(self) -> Matrix:
        """1 where a decision made now acts on a block."""
        entries, yields = self.recourse.A.tocoo(), self.recourse.yields
        block = self.block_of_row[np.r_[entries.row, yields.row]]
        places, shape = (block, np.r_[entries.col, yields.column]), (self.block_count, len(self.first.cost))
        return sparse.csr_array((np.ones(len(block)), places), shape).sign()

    def spans(self, block: int) -> tuple[slice, slice, slice]:
        """A block's rows, y and t."""
        rows, y, t = (slice(*s[block : block + 2]) for s in (self.row_starts, self.y_starts, self.t_starts))
        return rows, y, t

    def block(self, block: int) -> Recourse:
        rows, y, t = self.spans(block)
        whole = self.recourse
        matrices = whole.A[rows], whole.D[rows, y], whole.H[rows, t]
        yields = whole.yields[self.block_of_t[whole.yields.component] == block]
        yields = replace(yields, row=yields.row - rows.start, component=yields.component - t.start)
        return Recourse(
            whole.d[y],
            *matrices,
            whole.h[rows],
            whole.equality[rows],
            whole.free[y],
            whole.marginals[t],
            yields,
        )

    def repeated_yields(self, blocks: Indices) -> Entries:
        """The yields of these blocks, with rows and components numbered as in `repeated`."""
        yields = self.recourse.yields
        block = self.block_of_t[yields.component]
        order = np.argsort(block, kind="stable")
        places, copy = runs(np.searchsorted(block[order], np.arange(self.block_count + 1)), blocks)
        yields = yields[order[places]]
        rows, components = (_shifts(starts, blocks)[copy] for starts in (self.row_starts, self.t_starts))
        return replace(yields, row=yields.row + rows, component=yields.component + components)

    def repeated(self, matrix: Matrix, starts: Indices, blocks: Indices) -> Matrix:
        """These blocks of D or H down a diagonal. `starts` says where its columns' blocks begin."""
        rows, copy = runs(self.row_starts, blocks)
        part, shift = matrix[rows], _shifts(starts, blocks)
        columns = part.indices + np.repeat(shift[copy], np.diff(part.indptr))
        return sparse.csr_array(
            (part.data, columns, part.indptr), shape=(len(rows), np.diff(starts)[blocks].sum())
        )


def _shifts(starts: Indices, which: Indices) -> Indices:
    """How far each of the chosen runs moves when they are put end to end."""
    lengths = np.diff(starts)[which]
    return np.cumsum(lengths) - lengths - starts[which]


def runs(starts: Indices, which: Indices) -> tuple[Indices, Indices]:
    """All positions in the chosen runs, end to end, and for each the index in `which` that it came from."""
    lengths = starts[which + 1] - starts[which]
    owner = np.repeat(np.arange(len(which)), lengths)
    return np.arange(len(owner)) + (starts[which] - np.cumsum(lengths) + lengths)[owner], owner
