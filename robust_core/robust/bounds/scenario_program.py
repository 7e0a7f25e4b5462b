"""The classical program on given points, block by block: what anyone can check a lower bound with."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Indices, Matrix
from robust_core.robust.tolerances import LP_FEASIBILITY, LP_FINE
from robust_core.solvers.linear import LinearProgram
from robust_core.transforms.two_stage import TwoStage, runs


@dataclass(frozen=True)
class Copies:
    """A copy of the recourse for each of some points: on_x x + on_y y lies between `sides`."""

    on_x: Matrix
    on_y: Matrix
    sides: tuple[Floats, Floats]
    #: For each y: its least value, its cost times its point's probability, and its block.
    floor: Floats
    cost: Floats
    block: Indices

    @classmethod
    def of(cls, program: TwoStage, block: Indices, probability: Floats, t: Floats) -> "Copies":
        """One for each entry of `block`; `t` holds their points, end to end."""
        recourse, (rows, _) = program.recourse, runs(program.row_starts, block)
        y, copy = runs(program.y_starts, block)
        sides = recourse.h[rows] + program.repeated(recourse.H, program.t_starts, block) @ t
        now, yields = recourse.A[rows], program.repeated_yields(block)
        if len(yields):
            now = now + sparse.csr_array(
                (yields.value * t[yields.component], (yields.row, yields.column)), now.shape
            )
        return cls(
            now,
            program.repeated(recourse.D, program.y_starts, block),
            (sides, np.where(recourse.equality[rows], sides, np.inf)),
            np.where(recourse.free[y], -np.inf, 0.0),
            probability[copy] * recourse.d[y],
            block[copy],
        )


def scenario_program(program: TwoStage, block: Indices, probability: Floats, t: Floats) -> LinearProgram:
    """The columns start with x, and the rows with those of the copies."""
    first, copies = program.first, Copies.of(program, block, probability, t)
    no_later = sparse.csr_array((len(first.row_min), len(copies.cost)))
    return LinearProgram(
        np.r_[first.cost, copies.cost],
        sparse.block_array([[copies.on_x, copies.on_y], [first.matrix, no_later]]),
        (np.r_[copies.sides[0], first.row_min], np.r_[copies.sides[1], first.row_max]),
        (np.r_[first.x_min, copies.floor], np.r_[first.x_max, np.full(len(copies.cost), np.inf)]),
        primal_feasibility_tolerance=LP_FEASIBILITY,
        dual_feasibility_tolerance=LP_FINE,
    )
