"""Proposition 2.1 of Gao, Kong and Sun (2014): the worst expected cost of a planner who sees z before x."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robust_core.methods.door import answer
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import Distribution, Result, bound_fields, relative_gap
from robust_core.robust.duals.vertices import enumerate_generators
from robust_core.robust.method import solve_robust
from robust_core.transforms.distributions import into_moments
from robust_core.transforms.foresight import greatest_of, with_foresight
from robust_core.transforms.marginals import Marginals, Quadratic, times
from robust_core.transforms.standardise import standardise

#: Past this many, the same value comes sooner by generating the vertices.
_MOST_VERTICES = 200
_MOST_LISTED = 5000


def proposition(
    intercepts: Floats, slopes: Floats, moments: Marginals
) -> tuple[Quadratic, Floats, Floats] | None:
    """The cone program. Vertex i is worth intercepts[i] + slopes[i]·t, which is w'(h + H z) + b'u.

    Returns v and V, and from the duals each vertex's probability, and that times its point.
    """
    import cvxpy as cp

    count, size = slopes.shape
    v0, v, V = cp.Variable(), cp.Variable(size), cp.Variable(size, nonneg=True)
    v_max, v_min = cp.Variable(size, nonneg=True), cp.Variable(size, nonneg=True)
    lam, nu = cp.Variable((count, size), nonneg=True), cp.Variable((count, size), nonneg=True)
    r = cp.Variable((count, size))
    # A limit that is absent has no multiplier.
    limits = moments.mean_high, moments.mean_low, moments.spread, moments.high, moments.low
    absent = [
        m[..., np.isinf(at)] == 0
        for m, at in zip((v_max, v_min, V, lam, nu), limits, strict=True)
        if np.isinf(at).any()
    ]
    mean_max, mean_min, second_moment, z_max, z_min = (np.where(np.isinf(at), 0.0, at) for at in limits)
    every_v, every_V = (np.ones((count, 1)) @ cp.reshape(row, (1, size), order="C") for row in (v, V))

    objective = v0 + mean_max @ v_max - mean_min @ v_min + second_moment @ V
    linear_part = v == v_max - v_min + cp.multiply(moments.tilt, V)
    above = lam @ z_max - nu @ z_min + cp.sum(r, axis=1) + intercepts <= v0
    sides = [cp.vec(side, order="C") for side in (every_v - slopes + lam - nu, every_V - r, every_V + r)]
    cones = cp.SOC(sides[2], cp.vstack(sides[:2]))

    program = cp.Problem(cp.Minimize(objective), [linear_part, above, cones, *absent])
    try:
        with warnings.catch_warnings(action="ignore"):
            program.solve(
                cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11, canon_backend="SCIPY"
            )
    except cp.SolverError:
        return None
    if v.value is None or V.value is None:
        return None
    square = np.where(np.isinf(moments.spread), 0.0, np.maximum(V.value, 1e-13))
    return Quadratic(v.value, square), np.ravel(above.dual_value), cones.dual_value[1][0].reshape(count, size)


def solve_paper(problem: Problem, gap: float, clock: Clock, vertices: ArrayLike | None = None) -> Result:
    if vertices is not None:
        planes = _planes(problem, _chosen(paper_vertices(problem), vertices))
        return _verified(problem, *planes, gap) or _by_generation(greatest_of(problem, *planes), gap, clock)
    listed, meets_every_z = _enumerate(problem, _MOST_VERTICES) or (None, False)
    result = (
        _verified(problem, *_planes(problem, listed), gap) if listed is not None and meets_every_z else None
    )
    return result or _with_foresight(problem, gap, clock)


def perfect_information(problem: Problem, gap: float, clock: Clock) -> Result:
    """The same bound at any size, from the robust method on the model in which x waits for z."""
    return answer(_with_foresight, problem, gap, clock)


def _with_foresight(problem: Problem, gap: float, clock: Clock) -> Result:
    return _by_generation(with_foresight(problem), gap, clock)


def paper_vertices(problem: Problem) -> Floats:
    """The vertices (w, u) of {A'w + B'u <= c, D'w <= d}, one a row, with the signs that the senses give."""
    listed = _enumerate(problem.as_costs(), _MOST_LISTED)
    if listed is None:
        raise InputError(
            Fault("vertices", "This model's vertices cannot be listed: solve it with all of them.")
        )
    return listed[0]


def _by_generation(problem: Problem, gap: float, clock: Clock) -> Result:
    return replace(solve_robust(problem, gap, clock), method="paper", x=None, sensitivity=None)


def _enumerate(problem: Problem, limit: int) -> tuple[Floats, bool] | None:
    """The vertices, and whether every z can be met."""
    whole = with_foresight(problem)
    rows, columns = whole.D_matrix.shape
    if rows + columns > 300 or whole.d_z_matrix.nnz:
        return None
    # A bound other than "at least 0" is one more row.
    has_floor, has_ceiling = np.isfinite(whole.y_min) & (whole.y_min != 0), np.isfinite(whole.y_max)
    matrix = sparse.vstack(
        [whole.D_matrix, np.eye(columns)[has_floor], np.eye(columns)[has_ceiling]]
    ).toarray()
    senses = np.r_[whole.D_sense, [">="] * has_floor.sum(), ["<="] * has_ceiling.sum()]
    sides = np.r_[whole.h_offset, whole.y_min[has_floor], whole.y_max[has_ceiling]]
    sign = np.where(senses == "<=", -1.0, 1.0) * np.isfinite(sides)
    found = enumerate_generators(matrix * sign[:, None], whole.d_cost, senses == "=", whole.y_min != 0, limit)
    if found is None:
        return None
    z, rays = standardise(whole), found.rays * sign
    slopes = rays[:, :rows] @ whole.H_matrix
    corners = np.where(z.pinned, z.origin, np.where(slopes > 0, whole.z_max, whole.z_min))
    is_met = np.all(times(rays, sides).sum(axis=1) + times(slopes, corners).sum(axis=1) <= 0)
    return np.unique((found.vertices * sign)[:, :rows], axis=0) + 0.0, bool(is_met)


def _chosen(listed: Floats, vertices: ArrayLike) -> Floats:
    """Vertices are typed to a few digits, so each stands for the true one that is nearest."""
    try:
        typed = np.array(vertices, dtype=float).reshape(-1, listed.shape[1])
    except (TypeError, ValueError):
        typed = listed[:0]
    if not (len(typed) and len(listed)):
        raise InputError(
            Fault("vertices", f"vertices must hold rows of {listed.shape[1]} numbers: w, then u.")
        )
    misses = np.abs(typed[:, None] - listed).max(axis=2)
    for i in np.flatnonzero(~(misses.min(axis=1) <= 1e-3 * np.abs(typed).max(axis=1))).tolist():
        raise InputError(
            Fault("vertices", f"vertices[{i + 1}] is not a vertex: paper_vertices lists them.", (i,))
        )
    return listed[misses.argmin(axis=1)]


def _planes(problem: Problem, vertices: Floats) -> tuple[Floats, Floats]:
    """Each vertex's cost, as an intercept and slopes in z."""
    whole = with_foresight(problem)
    cost = whole.d_cost
    reduced = cost - vertices @ whole.D_matrix
    reduced[np.abs(reduced) <= 1e-9 * (np.abs(cost) + np.abs(vertices) @ abs(whole.D_matrix))] = 0.0
    at_bounds = times(reduced, np.where(reduced > 0, whole.y_min, whole.y_max))
    return times(vertices, whole.h_offset).sum(axis=1) + at_bounds.sum(axis=1), vertices @ whole.H_matrix


def _verified(problem: Problem, intercepts: Floats, slopes: Floats, gap: float) -> Result | None:
    """The proposition's value, if its quadratic and its distribution prove it from both sides.

    The paper's own figures stop short because a quantity of no spread leaves the program no interior, so
    such quantities are fixed first, and the rest put in standard units.
    """
    z = standardise(problem)
    varies = np.flatnonzero(~z.pinned)
    if problem.weighs_risk or problem.dependence or not 0 < len(varies) * len(intercepts) <= 5000:
        return None
    heights, slopes, moments = (
        intercepts + slopes @ z.origin,
        (slopes * z.unit)[:, varies],
        z.marginals[varies],
    )
    unit = np.abs(slopes).max() or 1.0
    top, slopes = heights.max(), slopes / unit
    heights = (heights - top) / unit
    solved = proposition(heights, slopes, moments)
    if solved is None:
        return None
    quadratic, probability, moment = solved
    upper = (heights + quadratic.conjugate(slopes, moments).sum(axis=1)).max() + quadratic.worst_mean(
        moments
    ).sum()
    keep = probability > 1e-8
    t = np.clip(moment[keep] / probability[keep, None], moments.low, moments.high)
    probability = probability[keep] / probability[keep].sum()
    components = np.tile(np.arange(len(varies)), len(t))
    t = into_moments(t.ravel(), np.repeat(probability, len(varies)), components, moments).reshape(t.shape)
    lower = min(probability @ (heights[keep] + (slopes[keep] * t).sum(axis=1)), upper)
    lower, upper = float(top + unit * lower), float(top + unit * upper)
    proven = relative_gap(lower, upper, 1e-9 * unit)
    if proven is None or proven > min(gap, 1e-7):
        return None
    points = np.tile(z.origin, (len(t), 1))
    points[:, varies] += z.unit[varies] * t
    return Result(
        status="optimal",
        method="paper",
        **bound_fields(lower, upper),
        gap=proven,
        worst_case=Distribution(
            z=np.clip(points, problem.z_min, problem.z_max).tolist(), probability=probability.tolist()
        ),
    )
