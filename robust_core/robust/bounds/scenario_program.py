"""The classical program on given points, block by block: what anyone can check a lower bound with."""

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.tolerances import LP_FEASIBILITY, LP_FINE
from robust_core.solvers.linear import LinearProgram
from robust_core.transforms.two_stage import TwoStage, runs


def scenario_program(program: TwoStage, block: Indices, probability: Floats, t: Floats) -> LinearProgram:
    """One copy of the recourse for each entry of `block`; `t` holds their points, end to end.

    The columns start with x, and the rows with those of the copies.
    """
    first, recourse = program.first, program.recourse
    rows, _ = runs(program.row_starts, block)
    y, copy_of_y = runs(program.y_starts, block)
    sides = recourse.h[rows] + program.repeated(recourse.H, program.t_starts, block) @ t
    later = program.repeated(recourse.D, program.y_starts, block)
    now, yields = recourse.A[rows], program.repeated_yields(block)
    if len(yields):
        now = now + sparse.csr_array(
            (yields.value * t[yields.component], (yields.row, yields.column)), now.shape
        )
    no_later = sparse.csr_array((len(first.row_min), len(y)))
    return LinearProgram(
        np.r_[first.cost, probability[copy_of_y] * recourse.d[y]],
        sparse.block_array([[now, later], [first.matrix, no_later]]),
        (np.r_[sides, first.row_min], np.r_[np.where(recourse.equality[rows], sides, np.inf), first.row_max]),
        (
            np.r_[first.x_min, np.where(recourse.free[y], -np.inf, 0.0)],
            np.r_[first.x_max, np.full(len(y), np.inf)],
        ),
        primal_feasibility_tolerance=LP_FEASIBILITY,
        dual_feasibility_tolerance=LP_FINE,
    )
