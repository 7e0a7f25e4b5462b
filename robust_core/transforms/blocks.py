"""Independent blocks of the recourse: the connected parts of the graph of rows, y and z."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.model.arrays import Flags, Indices
from robust_core.model.dependence import Dependence
from robust_core.transforms.draft import NONE, Draft
from robust_core.transforms.prices import Prices


def mark_blocks(draft: Draft, prices: Prices, varies: Flags, dependence: Dependence | None) -> Indices:
    """Number the draft's rows and columns by block, and return the same for z.

    Blocks count from 0, and −1 is for what nothing uncertain acts on. A limit on a sum joins its terms.
    """
    entries, rows, columns = draft.entries, len(draft.sides), len(draft.cost)
    later, uncertain = ~np.append(draft.is_now, True)[entries.column], entries.component != NONE
    acting = rows + columns + np.r_[entries.component[uncertain], prices.component]
    heads = [entries.row[later], entries.row[uncertain], prices.row]
    tails = [rows + entries.column[later], acting]
    if dependence is not None:
        groups = np.split(dependence.groups.indices, dependence.groups.indptr[1:-1])
        for members in (*groups, *(members for members, _ in dependence.sets)):
            nodes = rows + columns + members[varies[members]]
            heads, tails = [*heads, nodes[:-1]], [*tails, nodes[1:]]
    links, count = (np.concatenate(heads), np.concatenate(tails)), rows + columns + len(varies)
    graph = sparse.csr_array((np.ones(len(links[0])), links), shape=(count, count))
    part = connected_components(graph, directed=False)[1] if count else np.zeros(0, dtype=np.intp)
    blocks, number = np.unique(part[acting]), np.full(len(part), -1)
    number[blocks] = np.arange(len(blocks))
    draft.row_block, draft.column_block, of_z = np.split(number[part], [rows, rows + columns])
    return of_z


def in_block_order(block: Indices, count: int) -> tuple[Indices, Indices]:
    """The items that are in a block, sorted by block, and where each block starts among them."""
    order = np.argsort(block, kind="stable")[np.count_nonzero(block < 0) :]
    return order, np.searchsorted(block[order], np.arange(count + 1))
