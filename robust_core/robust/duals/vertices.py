"""Every vertex and ray of the recourse dual, by the double description method."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.robust.tolerances import CANCELLED_AFTER_PIVOTS, TINY
from robust_core.transforms.two_stage import TwoStage

_MOST_PAIR_TESTS = 4_000_000


@dataclass(frozen=True)
class Generators:
    """W is the hull of the vertices plus the cone of the rays. A line is listed as two rays."""

    vertices: Floats
    rays: Floats

    def raised(self, rows: Flags) -> "Generators":
        """With no dual of these rows below 0."""
        return Generators(*(np.where(rows, np.maximum(w, 0.0), w) for w in (self.vertices, self.rays)))


def block_generators(program: TwoStage, block: int, limit: int) -> Generators | None:
    """None where, on the way, there are more than `limit` of them."""
    rows, y, _ = program.spans(block)
    recourse, height, width = program.recourse, rows.stop - rows.start, y.stop - y.start
    if height > min(limit, 300) or width > 5000:
        return None
    starts = recourse.D.indptr[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    D = np.zeros((height, width))
    D[np.repeat(np.arange(height), np.diff(starts)), recourse.D.indices[entries] - y.start] = recourse.D.data[
        entries
    ]
    return enumerate_generators(D, recourse.d[y], recourse.equality[rows], recourse.free[y], limit)


def enumerate_generators(D: Floats, d: Floats, equality: Flags, free: Flags, limit: int) -> Generators | None:
    """Of the w with D'w <= d (= where `free`) and w >= 0 (unless `equality`).

    W is the slice at s = 1 of the cone {(w, s): s d − D'w >= 0, s >= 0}. That cone starts as an orthant
    and is cut by one constraint at a time. `tight` records the constraints that each ray lies on.
    """
    size = len(equality) + 1
    signed = np.append(~equality, True)
    basis = np.eye(size)
    lines, rays = basis[~signed], basis[signed]
    done = len(rays)
    tight = np.zeros((done, done + len(d)), dtype=np.float32)
    tight[:, :done] = 1 - np.eye(done)
    normals = np.column_stack([-D.T, d])
    # Equations and simple bounds first, then cheap columns, which tend to make dear ones redundant.
    for column in np.lexsort((d, np.count_nonzero(D, axis=0) > 1, ~free)):
        normal, is_equation = normals[column], free[column]
        heights = _heights(rays, normal)
        if len(lines) and (crossings := _heights(lines, normal)).any():
            pivot = np.argmax(np.abs(crossings))
            line = lines[pivot] / crossings[pivot]
            rays = _sum(rays, -np.outer(heights, line))
            lines = np.delete(_sum(lines, -np.outer(crossings, line)), pivot, axis=0)
            tight[:, done] = 1
            if not is_equation:
                rays = np.vstack([rays, line / np.abs(line).max()])
                tight = np.vstack([tight, np.arange(tight.shape[1]) < done], dtype=np.float32)
        else:
            tight[heights == 0, done] = 1
            inside, outside = np.flatnonzero(heights > 0), np.flatnonzero(heights < 0)
            if len(inside) * len(outside) > _MOST_PAIR_TESTS:
                return None
            if len(outside) or is_equation:
                pairs = _adjacent(tight[:, :done], inside, outside, size - len(lines) - 2, limit)
                if pairs is None:
                    return None
                inner, outer = pairs
                crossed = _sum(-heights[outer, None] * rays[inner], heights[inner, None] * rays[outer])
                shared = tight[inner] * tight[outer]
                shared[:, done] = 1
                keep = heights == 0 if is_equation else heights >= 0
                rays, tight = np.vstack([rays[keep], crossed]), np.vstack([tight[keep], shared])
        done += 1
        if len(rays) > limit:
            return None
    is_vertex = rays[:, -1] > 0
    directions = np.vstack([rays[~is_vertex], lines, -lines])[:, :-1]
    return Generators(rays[is_vertex, :-1] / rays[is_vertex, -1:], directions)


def _heights(generators: Floats, normal: Floats) -> Floats:
    heights = generators @ normal
    heights[np.abs(heights) <= CANCELLED_AFTER_PIVOTS * (np.abs(generators) @ np.abs(normal))] = 0.0
    return heights


def _sum(first: Floats, second: Floats) -> Floats:
    """Row by row, with what cancels made exactly 0, and the largest entry made 1."""
    total = first + second
    total[np.abs(total) <= CANCELLED_AFTER_PIVOTS * np.abs(first)] = 0.0
    return total / np.abs(total).max(axis=1, keepdims=True, initial=TINY)


# Some BLAS kernels raise a floating-point flag from lanes that hold no data.
@np.errstate(invalid="ignore")
def _adjacent(
    tight: np.ndarray, inside: np.ndarray, outside: np.ndarray, rank: int, limit: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The pairs that span an edge: no third ray lies on all the constraints that the two share."""
    counts = tight[inside] @ tight[outside].T
    first, second = np.nonzero(counts >= rank)
    if len(first) > 50 * limit:
        return None
    needed, first, second = counts[first, second], inside[first], outside[second]
    is_edge = np.zeros(len(first), dtype=bool)
    chunk = max(1, _MOST_PAIR_TESTS // max(len(tight), 1))
    for start in range(0, len(first), chunk):
        part = slice(start, start + chunk)
        holders = (tight[first[part]] * tight[second[part]]) @ tight.T == needed[part, None]
        is_edge[part] = holders.sum(axis=1) == 2
    return first[is_edge], second[is_edge]
