"""Independent blocks of the recourse: the connected parts of the graph of rows, y and z."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.model.arrays import Indices, Matrix


@dataclass(frozen=True)
class Blocks:
    """The block of each row, y and z, counted from 0; −1 where nothing uncertain acts."""

    count: int
    of_row: Indices
    of_y: Indices
    of_z: Indices


def find_blocks(D: Matrix, H: Matrix) -> Blocks:
    (rows, ys), zs = D.shape, H.shape[1]
    heads = np.concatenate([np.repeat(np.arange(rows), np.diff(matrix.indptr)) for matrix in (D, H)])
    tails = np.concatenate([D.indices + rows, H.indices + rows + ys])
    graph = sparse.csr_array((np.ones(len(heads)), (heads, tails)), shape=(rows + ys + zs,) * 2)
    part = connected_components(graph, directed=False)[1] if graph.shape[0] else np.zeros(0, dtype=np.intp)
    uncertain = np.unique(part[H.indices + rows + ys])
    number = np.full(len(part), -1)
    number[uncertain] = np.arange(len(uncertain))
    return Blocks(len(uncertain), *np.split(number[part], [rows, rows + ys]))


def in_block_order(block: Indices, count: int) -> tuple[Indices, Indices]:
    """The items that are in a block, sorted by block, and where each block starts among them."""
    order = np.argsort(block, kind="stable")[np.count_nonzero(block < 0) :]
    return order, np.searchsorted(block[order], np.arange(count + 1))
