"""Recourse that is a network, whose cost is supermodular once some components are turned round."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.model.arrays import Floats
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.tolerances import SAME
from robust_core.transforms.bowl import Bowl
from robust_core.transforms.two_stage import Recourse


def orientation(block: Recourse, has_tail: bool) -> Floats | None:
    """A sign for each component, with which the best value for given slopes is supermodular in them.

    That holds if the rows can be signed so that each y adds to at most one and takes from at most one, and
    each component acts on one row. A row that merely bounds one y does no harm, nor does a tail row, whose
    dual is held fixed.
    """
    height, H = len(block.h), block.H.tocsc()
    if np.any(np.diff(H.indptr) != 1):
        return None
    counted = (np.diff(block.D.indptr) > 1) | (np.diff(block.H.indptr) > 0)
    counted[-1] &= not has_tail
    rows = np.flatnonzero(counted)
    D = block.D[rows].tocsc()
    sizes = np.diff(D.indptr)
    if np.any(sizes > 2):
        return None
    arcs = D.indptr[:-1][sizes == 2]
    first, second, alike = (
        rows[D.indices[arcs]],
        rows[D.indices[arcs + 1]],
        D.data[arcs] * D.data[arcs + 1] > 0,
    )
    # Node i is row i as it stands, and node i + height the same row turned round.
    links = np.r_[first, first + height], np.r_[second + height * alike, second + height * ~alike]
    graph = sparse.csr_array((np.ones(2 * len(arcs)), links), shape=(2 * height, 2 * height))
    as_given, turned = np.split(connected_components(graph, directed=False)[1], 2)
    if np.any(as_given == turned):
        return None
    return np.where(as_given < turned, 1.0, -1.0)[H.indices] * np.sign(H.data)


def chain(slopes: Floats, signs: Floats) -> Floats:
    """The rows of `slopes`, replaced by meets and joins until each lies below the next, without repeats."""
    ordered = signs * np.sort(signs * slopes, axis=0)
    is_new = np.ones(len(ordered), dtype=bool)
    is_new[1:] = np.abs(np.diff(ordered, axis=0)).max(axis=1) > SAME
    return ordered[is_new]


def squeezed(boxes: Floats, starts: list[bytes], oracle: Oracle, bowl: Bowl, signs: Floats) -> Floats:
    """In a network the best slopes rise with t, and the peak with the slopes.

    So some best dual lies between the best ones for the peaks of a box's lowest and highest corner.
    """
    oriented, twice = np.sort(signs * boxes, axis=1), np.repeat(boxes, 2, axis=0)
    t = bowl.separable.peak(signs * oriented, bowl.marginals).reshape(len(twice), -1)
    starts = [start for start in starts for _corner in (0, 1)]
    w = oracle.solve_boxes(twice, t, starts, np.full(len(t), -np.inf)).w
    best = signs * np.clip(oracle.slopes(w), twice[:, 0], twice[:, 1]).reshape(boxes.shape)
    oriented = np.where(np.isnan(best), oriented, best)
    oriented[:, 1] = oriented.max(axis=1)
    return np.sort(signs * oriented, axis=1)
