"""The model with one copy of y for each listed value of z."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Matrix
from robust_core.model.problem import Problem
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import Program

#: A plan that comes from a solver, or was typed to seven digits, may miss a row by this share of its terms.
PLAN_TOLERANCE = 1e-6


def right_sides(problem: Problem, points: Floats) -> Floats:
    """h + H z, a row for each point."""
    return problem.h_offset + (problem.H_matrix @ points.T).T


def plan_rows(problem: Problem, points: Floats) -> Matrix:
    """A(z) for each point, one under the other."""
    count, height = len(points), len(problem.row_names)
    row, x, z, value = problem.yields
    places = (height * np.arange(count)[:, None] + row).ravel(), np.tile(x, count)
    fixed = sparse.kron(np.ones((count, 1)), problem.A_matrix, format="csr")
    rows = fixed + sparse.csr_array(((points[:, z] * value).ravel(), places), shape=fixed.shape)
    return sparse.csr_array(rows)


def later_costs(problem: Problem, points: Floats) -> Floats:
    """d + G z, a row for each point, in the problem's own sign."""
    return problem.d_cost + (problem.d_z_matrix @ points.T).T


def plan_costs(problem: Problem, plan: Floats, points: Floats) -> Floats:
    """(c + C z)'x at each point, in the problem's own sign."""
    return problem.c_cost @ plan + points @ (plan @ problem.c_z_matrix)


def extensive_program(problem: Problem, points: Floats, weights: Floats) -> Program:
    """Columns: x, then y for each point. Rows: the first stage, then the second for each point."""
    count = len(points)
    matrix = sparse.block_array(
        [
            [problem.B_matrix, sparse.csr_array((len(problem.b_rhs), count * len(problem.d_cost)))],
            [
                plan_rows(problem, points),
                sparse.kron(sparse.eye_array(count), problem.D_matrix, format="csr"),
            ],
        ],
        format="csr",
        dtype=float,
    )
    senses = np.r_[problem.B_sense, np.tile(problem.D_sense, count)]
    now = problem.c_cost + problem.c_z_matrix @ (weights @ points)
    return Program(
        problem.sign * np.r_[now, (weights[:, None] * later_costs(problem, points)).ravel()],
        sparse.csr_array(matrix),
        *row_bounds(senses, np.r_[problem.b_rhs, right_sides(problem, points).ravel()]),
        np.r_[problem.x_min, np.tile(problem.y_min, count)],
        np.r_[problem.x_max, np.tile(problem.y_max, count)],
        np.r_[problem.x_integer, np.tile(problem.y_integer, count)],
    )


def risk_program(problem: Problem, points: Floats, weights: Floats) -> Program:
    """The extensive program with the problem's own mix of mean and CVaR.

    CVaR is the least t + E (cost − t)⁺ / (1 − level). Further columns: t, then each point's excess over it.
    """
    share, count = problem.risk_weight, len(points)
    if share == 0:
        return extensive_program(problem, points, weights)
    later = sparse.csr_array(later_costs(problem, points))
    later = sparse.csr_array(
        (later.data, later.indices + later.shape[1] * later.tocoo().row.astype(np.intp), later.indptr),
        shape=(count, count * later.shape[1]),
    )
    spent = sparse.hstack([sparse.csr_array(points) @ problem.c_z_matrix.T, later], format="csr")
    if not spent.nnz:
        return extensive_program(problem, points, weights)
    mean = extensive_program(problem, points, (1 - share) * weights)
    unit = np.abs(spent.data).min()
    covered = sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)])
    return replace(
        mean,
        cost=np.r_[mean.cost, share * unit * np.r_[1.0, weights / (1 - problem.risk_level)]],
        matrix=sparse.csr_array(
            sparse.block_array([[mean.matrix, None], [problem.sign / unit * spent, -covered]])
        ),
        row_min=np.r_[mean.row_min, np.full(count, -np.inf)],
        row_max=np.r_[mean.row_max, np.zeros(count)],
        column_min=np.r_[mean.column_min, -np.inf, np.zeros(count)],
        column_max=np.r_[mean.column_max, np.full(count + 1, np.inf)],
        integer=np.r_[mean.integer, np.zeros(count + 1, dtype=bool)],
    )


def second_stage_program(problem: Problem, plan: Floats, point: Floats) -> Program:
    """Columns: x, held at the plan, then y. Rows: the second stage at one point."""
    points = point[None, :]
    return Program(
        np.r_[np.zeros_like(plan), problem.sign * later_costs(problem, points)[0]],
        sparse.hstack([plan_rows(problem, points), problem.D_matrix], format="csr"),
        *row_bounds(problem.D_sense, right_sides(problem, points)[0]),
        np.r_[plan, problem.y_min],
        np.r_[plan, problem.y_max],
        np.r_[np.zeros(len(plan), dtype=bool), problem.y_integer],
    )
