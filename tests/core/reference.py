"""Checks that share no code with the solver: plain linear programs on the problem as it was stated."""

import itertools
import json
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

from robust_core import Problem

CASES = Path(__file__).parent.parent / "cases"
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}


def case(name, **changes):
    return Problem(**(json.loads((CASES / f"{name}.json").read_text()) | changes))


def minimum(cost, matrix, senses, sides, least, greatest):
    """Infinite where nothing is feasible."""
    matrix, sign = sparse.csr_array(matrix), np.where(senses == ">=", -1.0, 1.0)
    equal, unequal = senses == "=", (senses != "=") & np.isfinite(sides)
    rows = (sparse.diags_array(sign) @ matrix)[unequal], (sign * sides)[unequal], matrix[equal], sides[equal]
    found = optimize.linprog(cost, *rows, np.c_[least, greatest], options=_TIGHT | {"presolve": False})
    return {0: found.fun, 2: np.inf, 3: -np.inf}[found.status]


def sign_of(problem):
    return -1.0 if problem.maximise else 1.0


def at(problem, z):
    """c, d and A at one value of z, as costs."""
    A = problem.A_matrix.toarray() if len(problem.A_z_terms) else problem.A_matrix
    for row, x, j, value in problem.A_z_terms:
        A[int(row), int(x)] += value * z[int(j)]
    c, d = problem.c_cost + problem.c_z_matrix @ z, problem.d_cost + problem.d_z_matrix @ z
    return sign_of(problem) * c, sign_of(problem) * d, sparse.csr_array(A)


def scenario_optimum(problem, distribution, plan=None):
    """The best that any plan, or the given one, does against a distribution. As a cost, with its risk."""
    z, probability = np.array(distribution["z"]), np.array(distribution["probability"])
    count, weight, each = len(z), problem.risk_weight, sparse.eye_array(len(z))
    c, d, A = zip(*(at(problem, point) for point in z), strict=True)
    c, d = np.array(c), np.array(d)
    # The columns are x, each y, the value at risk, and each cost beyond it.
    matrix = sparse.block_array(
        [
            [problem.B_matrix, None, None, None],
            [sparse.vstack(A), sparse.kron(each, problem.D_matrix), None, None],
            [
                c[0] - c,
                sparse.block_diag([sparse.coo_array(row) for row in -d[:, None]]),
                np.ones((count, 1)),
                each,
            ],
        ]
    )
    least, greatest = (problem.x_min, problem.x_max) if plan is None else (plan, plan)
    return minimum(
        np.r_[
            c[0] + (1 - weight) * probability @ (c - c[0]),
            (1 - weight) * (probability[:, None] * d).ravel(),
            weight,
            weight * probability / (1 - problem.risk_level),
        ],
        matrix,
        np.r_[problem.B_sense, np.tile(problem.D_sense, count), [">="] * count],
        np.r_[problem.b_rhs, (problem.h_offset + z @ problem.H_matrix.T).ravel(), np.zeros(count)],
        np.r_[least, np.tile(problem.y_min, count), -np.inf, np.zeros(count)],
        np.r_[greatest, np.tile(problem.y_max, count), np.full(count + 1, np.inf)],
    )


def stated_moments(problem):
    """mean_min, mean_max, and the centre and bound of the mean square."""
    given, none = problem.inputs, np.full(len(problem.z_names), np.inf)
    low, high = (
        given.get("mean", given.get("mean_min", -none)),
        given.get("mean", given.get("mean_max", none)),
    )
    if "stdev_max" in given:
        return low, high, (low + high) / 2, given["stdev_max"] ** 2
    return low, high, np.zeros(len(none)), given.get("second_moment_max", none)


def assert_allowed(problem, distribution, components=slice(None)):
    z, probability = np.array(distribution["z"]), np.array(distribution["probability"])
    low, high, centre, mean_square = (values[components] for values in stated_moments(problem))
    slack = 1e-9 * (1 + np.abs(probability @ z))
    assert probability.min() >= 0
    assert abs(probability.sum() - 1) < 1e-12
    assert np.all((z >= problem.z_min[components]) & (z <= problem.z_max[components]))
    assert np.all((probability @ z >= low - slack) & (probability @ z <= high + slack))
    assert np.all(probability @ (z - centre) ** 2 <= mean_square * (1 + 1e-9) + 1e-18)
    if problem.dependence and components == slice(None):
        away = z - problem.dependence.centre
        for limit, used in joint_limits(problem, (away.T * probability) @ away):
            assert np.linalg.eigvalsh(used - limit).max() <= 1e-8 * (1 + np.abs(limit).max())


def joint_limits(problem, second):
    """Each limit on dependence as a matrix, with the part of the second moments that it holds down."""
    dependence, each = problem.dependence, np.eye(len(problem.z_names))
    for weights, stdev in zip(dependence.groups.toarray(), dependence.group_stdev, strict=True):
        yield np.array([[stdev**2]]), weights[None] @ second @ weights[:, None]
    for members, covariance in dependence.sets:
        yield covariance, each[members] @ second @ each[members].T


def grid(problem, steps):
    """Points of the range that some allowed distribution can reach; an endless range is cut short."""
    low, high, centre, mean_square = stated_moments(problem)
    axes = []
    for j, middle in enumerate(problem.moments.typical):
        nearest = np.clip(centre[j], max(low[j], problem.z_min[j]), min(high[j], problem.z_max[j]))
        is_pinned = mean_square[j] <= (nearest - centre[j]) ** 2 + 1e-12
        if is_pinned or high[j] <= problem.z_min[j] or low[j] >= problem.z_max[j]:
            axes.append([nearest])
        else:
            ends = max(problem.z_min[j], middle - 12), min(problem.z_max[j], middle + 12)
            axes.append(np.unique(np.r_[np.linspace(*ends, steps), middle]))
    return np.array(list(itertools.product(*axes)))


def total_costs(problem, plan, points):
    """The whole cost at each point, from one program. None if the plan cannot meet them all."""
    count, (c, d, A) = len(points), zip(*(at(problem, point) for point in points), strict=True)
    sides = (problem.h_offset + points @ problem.H_matrix.T).ravel() - sparse.vstack(A) @ np.array(plan)
    senses, matrix = np.tile(problem.D_sense, count), sparse.kron(sparse.eye_array(count), problem.D_matrix)
    rows = optimize.LinearConstraint(
        matrix, np.where(senses == "<=", -np.inf, sides), np.where(senses == ">=", np.inf, sides)
    )
    bounds = optimize.Bounds(np.tile(problem.y_min, count), np.tile(problem.y_max, count))
    found = optimize.milp(
        np.ravel(d), constraints=rows, bounds=bounds, integrality=np.tile(problem.y_integer, count)
    )
    return None if found.x is None else np.array(c) @ plan + (found.x.reshape(count, -1) * d).sum(axis=1)


def grid_worst_case(problem, plan, points):
    """The plan's worst cost over the allowed distributions on these points, with its risk."""
    costs = total_costs(problem, plan, points)
    if costs is None:
        return np.inf
    low, high, centre, mean_square = stated_moments(problem)
    count, size, tail = len(points), points.shape[1], 1 - problem.risk_level
    # Each point has a probability outside the bad tail, and one inside it.
    rows = np.vstack([points.T, points.T, ((points - centre) ** 2).T, np.ones(count)])
    gain = np.r_[
        (1 - problem.risk_weight) * costs, (1 - problem.risk_weight + problem.risk_weight / tail) * costs
    ]
    if problem.dependence:
        return _joint_worst_case(problem, points, gain, rows[: 3 * size])
    worst = minimum(
        -gain,
        np.vstack([np.tile(rows, 2), np.r_[np.zeros(count), np.ones(count)]]),
        np.array([">="] * size + ["<="] * 2 * size + ["=", "="]),
        np.r_[low, high, mean_square, 1.0, tail],
        np.zeros(2 * count),
        np.full(2 * count, np.inf),
    )
    return -worst


def _joint_worst_case(problem, points, gain, rows):
    import cvxpy as cp

    low, high, _, mean_square = stated_moments(problem)
    inside, outside = cp.Variable(len(points), nonneg=True), cp.Variable(len(points), nonneg=True)
    p, away, size = inside + outside, points - problem.dependence.centre, points.shape[1]
    second = cp.reshape(np.einsum("ki,kj->ijk", away, away).reshape(size**2, -1) @ p, (size, size), order="C")
    sign, most = np.repeat([-1, 1, 1], size), np.r_[-low, high, mean_square]
    limits = [used << limit for limit, used in joint_limits(problem, second)]
    limits += [(sign[:, None] * rows)[most < np.inf] @ p <= most[most < np.inf]]
    limits += [cp.sum(p) == 1, cp.sum(inside) == 1 - problem.risk_level]
    return cp.Problem(cp.Maximize(gain @ cp.hstack([outside, inside])), limits).solve(cp.CLARABEL)


def as_costs(problem, result):
    """The lower and upper bound, as those of a cost."""
    lower = -np.inf if result.lower_bound is None else result.lower_bound
    upper = np.inf if result.upper_bound is None else result.upper_bound
    return (-upper, -lower) if problem.maximise else (lower, upper)


def assert_proven(problem, result, steps=9):
    """Both bounds hold, and the distribution is allowed."""
    lower, upper = as_costs(problem, result)
    slack = 1e-6 * (1 + abs(upper))
    assert result.worst_case_cost == sign_of(problem) * upper
    assert_allowed(problem, result.worst_case)
    if not problem.x_integer.any():
        assert lower - slack <= scenario_optimum(problem, result.worst_case) <= upper + slack
    assert scenario_optimum(problem, result.worst_case, np.array(result.x)) <= upper + slack
    if steps:
        assert grid_worst_case(problem, result.x, grid(problem, steps)) <= upper + slack
