"""Models in which nothing is decided before z is seen."""

from typing import Any

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.vocabulary import VOCABULARY


def with_foresight(problem: Problem) -> Problem:
    """x joins y, and its rows follow those of D. Whole numbers are relaxed, which can only lower the cost."""
    if len(problem.A_z_terms):
        message = "With A_z_terms, a planner who sees z first has no linear model: use the robust method."
        raise InputError(Fault("A_z_terms", message))
    prices = sparse.vstack([problem.c_z_matrix, problem.d_z_matrix])
    first_rows = len(problem.b_rhs)
    no_y, no_z = (sparse.csr_array((first_rows, len(names))) for names in (problem.y_names, problem.z_names))
    return _without_plan(
        problem,
        d_cost=np.r_[problem.c_cost, problem.d_cost],
        d_z_matrix=prices if prices.nnz else None,
        D_matrix=sparse.block_array([[problem.A_matrix, problem.D_matrix], [problem.B_matrix, no_y]]),
        H_matrix=sparse.vstack([problem.H_matrix, no_z]),
        h_offset=np.r_[problem.h_offset, problem.b_rhs],
        D_sense=np.r_[problem.D_sense, problem.B_sense],
        y_min=np.r_[problem.x_min, problem.y_min],
        y_max=np.r_[problem.x_max, problem.y_max],
        y_names=problem.x_names + problem.y_names,
        row_names=problem.row_names + tuple(f"first-stage row {i + 1}" for i in range(first_rows)),
    )


def greatest_of(problem: Problem, intercepts: Floats, slopes: Floats) -> Problem:
    """The same z, at a cost that is the greatest of these affine functions of it."""
    return _without_plan(
        problem,
        d_cost=[1.0],
        D_matrix=np.ones((len(intercepts), 1)),
        H_matrix=slopes,
        h_offset=intercepts,
        D_sense=[">="] * len(intercepts),
        y_min=[-np.inf],
    )


def _without_plan(problem: Problem, **recourse: Any) -> Problem:
    structure = [name for name, term in VOCABULARY.items() if {"x", "y", "row", "first_row"} & set(term.axes)]
    no_x = {"c_cost": [], "A_matrix": np.zeros((len(recourse["h_offset"]), 0))}
    return problem.replace(**(dict.fromkeys(structure) | no_x | recourse))
