"""Every vertex and ray of a recourse dual that has up to some hundred thousand, by walking along its edges.

Ties are broken as if each limit were eased by its own tiny amount. The eased polyhedron is simple, so its
edges connect all its vertices, and each vertex of W is the limit of one of them.
"""

import numpy as np
from scipy import linalg

from robust_core.model.arrays import Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.duals.vertices import Generators
from robust_core.robust.tolerances import (
    CANCELLED,
    CANCELLED_AFTER_PIVOTS,
    EASING,
    EASING_MISS,
    EDGE_MARGIN,
    LP_FINE,
    SAME,
    WORST_INVERSE,
)
from robust_core.solvers.linear import LinearProgram
from robust_core.transforms.two_stage import Recourse

#: The walk is given up after this many ratios, or with this many numbers in its vertices.
_MOST_RATIOS, _MOST_NUMBERS = 600_000_000, 6_000_000
_RATIOS_AT_ONCE = 400_000
_MOST_ROWS = 60
#: It stands for a slack of 0, so that such limits come before all others.
_NO_SLACK = 1e-100


def walk_generators(block: Recourse, clock: Clock) -> Generators | None:
    """None where there are too many, or rounding leaves a doubt."""
    height = len(block.h)
    if height > _MOST_ROWS or len(block.d) > 2000:
        return None
    D = block.D.toarray().T
    normals = np.r_[D[~block.free], -np.eye(height)[~block.equality]]
    limits = np.r_[block.d[~block.free], np.zeros(np.count_nonzero(~block.equality))]
    # w = origin + axes u meets the equations, and leaves out the lines.
    origin = np.linalg.lstsq(D[block.free], block.d[block.free])[0]
    axes, lines = (
        linalg.null_space(D[block.free]) if block.free.any() else np.eye(height),
        np.zeros((0, height)),
    )
    if (along := linalg.null_space(normals @ axes)).shape[1]:
        axes, lines = axes @ linalg.null_space(along.T), (axes @ along).T
    normals, limits = normals @ axes, limits - normals @ origin
    lengths = np.linalg.norm(normals, axis=1)
    used = lengths > CANCELLED
    found = _walk(normals[used] / lengths[used, None], (limits / np.maximum(lengths, CANCELLED))[used], clock)
    if found is None:
        return None
    vertices, rays = origin + found[0] @ axes.T, np.r_[found[1] @ axes.T, lines, -lines]
    return Generators(*(_distinct(np.where(np.abs(w) > EDGE_MARGIN, w, 0.0)) for w in (vertices, rays)))


def _distinct(rows: Floats) -> Floats:
    keys = np.ascontiguousarray(rows.round(9) + 0.0).view(np.dtype((np.void, 8 * rows.shape[1])))
    return rows[np.unique(keys, return_index=True)[1]]


def _walk(normals: Floats, limits: Floats, clock: Clock) -> tuple[Floats, Floats] | None:
    """Of normals u <= limits. A basis is the limits that hold a vertex."""
    count, size = normals.shape
    random = np.random.default_rng(0)
    sides = np.c_[limits, random.uniform(1, 2, count)]
    tags = np.asarray(random.integers(2**63, size=count))
    if not size or (frontier := _first_basis(normals, sides)) is None:
        return None
    seen, vertices, rays = np.bitwise_xor.reduce(tags[frontier], axis=1), [], []
    most, chunk = (
        min(_MOST_RATIOS // normals.size, _MOST_NUMBERS // size),
        _RATIOS_AT_ONCE // normals.size + 1,
    )
    while len(frontier):
        entering = []
        for start in range(0, len(frontier), chunk):
            clock.check()
            if (pivots := _pivots(normals, sides, frontier[start : start + chunk])) is None:
                return None
            vertices.append(pivots[0])
            rays.append(pivots[1])
            entering.append(pivots[2])
        owner, leaving = np.nonzero((enters := np.concatenate(entering)) >= 0)
        keys = np.bitwise_xor.reduce(tags[frontier], axis=1)[owner] ^ tags[frontier[owner, leaving]]
        keys, first = np.unique(keys ^ tags[enters[owner, leaving]], return_index=True)
        is_new = ~np.isin(keys, seen, assume_unique=True)
        owner, leaving, seen = owner[first[is_new]], leaving[first[is_new]], np.r_[seen, keys[is_new]]
        if len(seen) > most:
            return None
        frontier = frontier[owner]
        frontier[np.arange(len(owner)), leaving] = enters[owner, leaving]
    return np.concatenate(vertices), np.concatenate(rays)


def _first_basis(normals: Floats, sides: Floats) -> Indices | None:
    eased = sides @ [1.0, EASING]
    program = LinearProgram(
        -sides[:, 1] @ normals,
        normals,
        (-np.inf, eased),
        (-np.inf, np.inf),
        primal_feasibility_tolerance=LP_FINE,
    )
    if program.solve() != "optimal":
        return None
    return np.argsort(eased - normals @ program.solution)[None, : normals.shape[1]]


def _pivots(normals: Floats, sides: Floats, bases: Indices) -> tuple[Floats, Floats, Indices] | None:
    """The bases' vertices, their endless edges, and for each edge the limit that ends it, or −1."""
    try:
        inverse = np.linalg.inv(normals[bases])
    except np.linalg.LinAlgError:
        return None
    points = inverse @ sides[bases]
    slack, easing = np.moveaxis(sides - normals @ points, 2, 0)
    noise = CANCELLED_AFTER_PIVOTS * (1 + np.abs(points[..., 0]).max(axis=1, keepdims=True))
    if (
        np.abs(inverse).max() > WORST_INVERSE
        or ((slack < -noise) | ((slack <= noise) & (easing < -EASING_MISS))).any()
    ):
        return None
    edges = -np.swapaxes(inverse, 1, 2)
    rates = (edges.reshape(-1, edges.shape[2]) @ normals.T).reshape(*bases.shape, -1)
    # The nearest limit is the one approached fastest for its slack. An eased limit has next to none.
    is_tight = slack <= noise
    rates[rates <= CANCELLED_AFTER_PIVOTS] = 0.0
    speed = rates / np.where(is_tight, _NO_SLACK, slack)[:, None]
    entering = speed.argmax(axis=2)
    fastest = np.take_along_axis(speed, entering[..., None], axis=2)
    is_tied = speed >= fastest * np.where(fastest > _NO_SLACK**-0.5, _NO_SLACK**0.4, 1 - SAME)
    basis, edge = np.nonzero((is_tied.sum(axis=2) > 1) & (fastest[..., 0] > 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        entering[basis, edge] = np.where(
            is_tied[basis, edge], easing[basis] / rates[basis, edge], np.inf
        ).argmin(axis=1)
    is_endless = fastest[..., 0] == 0
    endless = edges[is_endless]
    endless = _distinct(endless / np.abs(endless).max(axis=1, keepdims=True))
    return points[..., 0], endless, np.where(is_endless, -1, entering)
