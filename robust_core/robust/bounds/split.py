"""A harsher model, in which a large block is cut into smaller ones that each get a fixed share of its rows.

The parts' responses add up to a response of the whole. So a plan that the parts can cope with is feasible,
and their guarantee holds for it. The shares are decisions made now, and come after the model's own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Indices, Matrix
from robust_core.robust.duals.cuts import Cuts
from robust_core.transforms.two_stage import FirstStage, TwoStage


@dataclass(frozen=True)
class Split:
    program: TwoStage
    #: For each part, the block that it is cut from. For each of the parts' rows, the row that it copies.
    source: Indices
    rows: Indices
    #: The rows whose sides are shares. The last copy of each row has what the others leave.
    shared: Indices

    @classmethod
    def of(cls, whole: TwoStage, part_of_t: Indices, columns: Matrix) -> "Split":
        """`columns` marks the y that each part may use. Parts are in the order of their blocks."""
        recourse, count, yields = whole.recourse, columns.shape[0], whole.recourse.yields
        members = sparse.csr_array((np.ones(len(part_of_t)), (part_of_t, np.arange(len(part_of_t)))))
        source = whole.block_of_t[members.indices[members.indptr[:-1]]]
        touched = sparse.csr_array(columns @ abs(recourse.D).T + members @ recourse.rows_by_t())
        # A row that no part touches must still be met.
        idle = np.setdiff1d(np.arange(len(recourse.h)), touched.indices)
        firsts = np.searchsorted(source, whole.block_of_row[idle])
        touched = sparse.csr_array(
            touched + sparse.csr_array((np.ones(len(idle)), (firsts, idle)), touched.shape)
        )
        touched.sort_indices()
        columns = columns.sorted_indices()
        rows, y, t = (pattern.indices.astype(np.intp) for pattern in (touched, columns, members))
        part_of_row, part_of_y = (np.repeat(np.arange(count), np.diff(m.indptr)) for m in (touched, columns))

        def copied(matrix: Matrix, part: Indices) -> Matrix:
            entries = matrix[rows].tocoo()
            own = part_of_row[entries.row] == part[entries.col]
            return sparse.csr_array((entries.data[own], (entries.row[own], entries.col[own])), entries.shape)

        last = np.zeros(len(recourse.h), dtype=np.intp)
        np.maximum.at(last, rows, np.arange(len(rows)))
        is_last = last[rows] == np.arange(len(rows))
        shared = np.flatnonzero(~is_last)
        each = sparse.eye_array(len(rows), format="csc")
        A = sparse.diags_array(1.0 * is_last) @ recourse.A[rows]
        A = sparse.hstack([A, each[:, last[rows[shared]]] - each[:, shared]], format="csr")
        A.eliminate_zeros()
        keys = part_of_row * len(last) + rows
        yields = replace(
            yields,
            row=np.searchsorted(keys, part_of_t[yields.component] * len(last) + yields.row),
            component=np.argsort(t)[yields.component],
        )
        parts = replace(
            recourse,
            d=recourse.d[y],
            A=A,
            D=copied(recourse.D[:, y], part_of_y),
            H=copied(recourse.H[:, t], part_of_t[t]),
            h=recourse.h[rows] * is_last,
            equality=recourse.equality[rows],
            free=recourse.free[y],
            marginals=recourse.marginals[t],
            yields=yields,
        )
        row_starts, y_starts, t_starts = (m.indptr.astype(np.intp) for m in (touched, columns, members))
        first = _with_free(whole.first, len(shared))
        program = TwoStage(first, parts, row_starts, y_starts, t_starts, whole.has_tails, False)
        return cls(program, source, rows, shared)

    def even_shares(self, sides: Floats) -> Floats:
        """Of the whole's right-hand sides, by how many of each row's entries a part has."""
        entries = np.diff(self.program.recourse.D.indptr) + 1.0
        return (sides[self.rows] * entries / np.bincount(self.rows, entries)[self.rows])[self.shared]

    def duals(self, cuts: Cuts, part: int) -> Floats:
        """Any dual of a block is one of each of its parts."""
        own = self.rows[self.program.spans(part)[0]]
        return cuts.w[cuts.block == self.source[part]][:, own].toarray()


def _with_free(first: FirstStage, count: int) -> FirstStage:
    def padded(values: np.ndarray, value: float) -> np.ndarray:
        return np.pad(values, (0, count), constant_values=value)

    return replace(
        first,
        cost=padded(first.cost, 0.0),
        matrix=sparse.hstack([first.matrix, sparse.csr_array((len(first.row_min), count))], format="csr"),
        x_min=padded(first.x_min, -np.inf),
        x_max=padded(first.x_max, np.inf),
        unit=padded(first.unit, 1.0),
        integer=padded(first.integer, False),
    )
