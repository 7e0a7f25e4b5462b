"""The model with one copy of y for each listed value of z."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats
from robust_core.model.problem import Problem
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import Program

#: A plan that comes from a solver, or was typed to seven digits, may miss a row by this share of its terms.
PLAN_TOLERANCE = 1e-6


def cost_sign(problem: Problem) -> float:
    """Turns the problem's own figures into costs, and back."""
    return -1.0 if problem.maximise else 1.0


def right_sides(problem: Problem, points: Floats) -> Floats:
    """h + H z, a row for each point."""
    return problem.h_offset + (problem.H_matrix @ points.T).T


def extensive_program(problem: Problem, points: Floats, weights: Floats) -> Program:
    """Columns: x, then y for each point. Rows: the first stage, then the second for each point."""
    count = len(points)
    matrix = sparse.block_array(
        [
            [problem.B_matrix, sparse.csr_array((len(problem.b_rhs), count * len(problem.d_cost)))],
            [
                sparse.kron(np.ones((count, 1)), problem.A_matrix, format="csr"),
                sparse.kron(sparse.eye_array(count), problem.D_matrix, format="csr"),
            ],
        ],
        format="csr",
        dtype=float,
    )
    senses = np.r_[problem.B_sense, np.tile(problem.D_sense, count)]
    return Program(
        cost_sign(problem) * np.r_[problem.c_cost, np.outer(weights, problem.d_cost).ravel()],
        sparse.csr_array(matrix),
        *row_bounds(senses, np.r_[problem.b_rhs, right_sides(problem, points).ravel()]),
        np.r_[problem.x_min, np.tile(problem.y_min, count)],
        np.r_[problem.x_max, np.tile(problem.y_max, count)],
        np.r_[problem.x_integer, np.zeros(count * len(problem.d_cost), dtype=bool)],
    )


def risk_program(problem: Problem, points: Floats, weights: Floats) -> Program:
    """The extensive program with the problem's own mix of mean and CVaR.

    CVaR is the least t + E (d'y − t)⁺ / (1 − level). Further columns: t, then each point's excess over it.
    """
    share, count = problem.risk_weight, len(points)
    if share == 0 or not problem.d_cost.any():
        return extensive_program(problem, points, weights)
    mean = extensive_program(problem, points, (1 - share) * weights)
    unit = np.abs(problem.d_cost[problem.d_cost != 0]).min()
    costs = sparse.csr_array(cost_sign(problem) * problem.d_cost[None, :] / unit)
    spent = sparse.hstack(
        [sparse.csr_array((count, len(problem.c_cost))), sparse.kron(sparse.eye_array(count), costs, "csr")]
    )
    covered = sparse.hstack([np.ones((count, 1)), sparse.eye_array(count)])
    return replace(
        mean,
        cost=np.r_[mean.cost, share * unit * np.r_[1.0, weights / (1 - problem.risk_level)]],
        matrix=sparse.csr_array(sparse.block_array([[mean.matrix, None], [spent, -covered]])),
        row_min=np.r_[mean.row_min, np.full(count, -np.inf)],
        row_max=np.r_[mean.row_max, np.zeros(count)],
        column_min=np.r_[mean.column_min, -np.inf, np.zeros(count)],
        column_max=np.r_[mean.column_max, np.full(count + 1, np.inf)],
        integer=np.r_[mean.integer, np.zeros(count + 1, dtype=bool)],
    )


def second_stage_program(problem: Problem, plan: Floats, point: Floats) -> Program:
    """Columns: x, held at the plan, then y. Rows: the second stage at one point."""
    return Program(
        np.r_[np.zeros_like(plan), cost_sign(problem) * problem.d_cost],
        sparse.hstack([problem.A_matrix, problem.D_matrix], format="csr"),
        *row_bounds(problem.D_sense, right_sides(problem, point[None, :])[0]),
        np.r_[plan, problem.y_min],
        np.r_[plan, problem.y_max],
        np.zeros(len(plan) + len(problem.d_cost), dtype=bool),
    )
