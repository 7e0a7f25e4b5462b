"""Which components go together when a block is split, and which columns each group gets."""

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.robust.tolerances import SAME
from robust_core.transforms.two_stage import TwoStage


def grouped(program: TwoStage, counts: dict[int, int]) -> tuple[Indices, Matrix]:
    """Each component's part, and each part's columns, with the given blocks cut into so many parts."""
    part_of_t, columns, acts = (
        np.zeros(len(program.block_of_t), dtype=np.intp),
        [],
        program.recourse.rows_by_t(),
    )
    parts = 0
    for block in range(program.block_count):
        rows, y, t = program.spans(block)
        labels, used = np.zeros(1, dtype=np.intp), np.ones((1, y.stop - y.start), dtype=bool)
        if block in counts:
            # A tail row has every column in it, and so says nothing of what belongs together.
            rows = slice(rows.start, rows.stop - program.has_tails)
            pattern = abs(program.recourse.D[rows, y])
            nearest, near_rows = _nearest_columns(pattern, acts[t, rows].toarray() != 0)
            labels = _balanced_groups(
                (near_rows / np.maximum(near_rows.sum(axis=0), 1)) @ near_rows.T, counts[block]
            )
            used = _completed(
                np.eye(counts[block])[labels].T @ nearest > 0, pattern, program.recourse.equality[rows]
            )
        part_of_t[t], parts = parts + labels, parts + len(used)
        columns.append(sparse.csr_array(used, dtype=float))
    return part_of_t, sparse.csr_array(sparse.block_diag(columns, format="csr"))


def _nearest_columns(pattern: Matrix, rows: Flags) -> tuple[Flags, Flags]:
    """A column goes to all the components that are fewest rows away. Also the rows that they then touch."""
    columns = np.zeros((len(rows), pattern.shape[1]), dtype=bool)
    while (new := (rows @ pattern > 0) & ~columns.any(axis=0)).any():
        columns |= new
        rows = rows | (columns @ pattern.T > 0)
    return columns | ~columns.any(axis=0), rows


def _completed(columns: Flags, pattern: Matrix, equality: Flags) -> Flags:
    """An equation leaves a column no freedom without the others in it."""
    while (more := (((columns @ pattern.T > 0) & equality) @ pattern > 0) & ~columns).any():
        columns = columns | more
    return columns


def _balanced_groups(affinity: Floats, count: int) -> Indices:
    """Each is grown from an outlying component. Then pairs change places while that keeps more within."""
    np.fill_diagonal(affinity, 0.0)
    size = len(affinity)
    labels = np.full(size, -1)
    for group in range(count):
        left = np.flatnonzero(labels < 0)
        labels[left[np.argmin(affinity[np.ix_(left, left)].sum(axis=1))]] = group
        for _ in range(len(left) // (count - group) - 1):
            labels[np.argmax(np.where(labels < 0, affinity[labels == group].sum(axis=0), -1.0))] = group
    for _ in range(size):
        ties = affinity @ np.eye(count)[labels]
        gains = ties[:, labels] - ties[np.arange(size), labels][:, None]
        gains = np.where(labels[:, None] == labels, 0.0, gains + gains.T - 2 * affinity)
        pair = np.array(np.unravel_index(gains.argmax(), gains.shape))
        if gains.max() < SAME:
            break
        labels[pair] = labels[pair[::-1]]
    return labels
