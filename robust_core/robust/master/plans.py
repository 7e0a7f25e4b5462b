"""The plans that meet the first-stage rows and the rays found so far: linear programs over x alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix, sum_by
from robust_core.model.errors import SolverError
from robust_core.robust.duals.corners import Corners
from robust_core.robust.tolerances import (
    CONE_ROUNDING,
    FAR_LIMIT,
    INTERIOR,
    LP_FEASIBILITY,
    PLAN_MISS,
    REACH,
    UNMENDABLE_MISS,
)
from robust_core.solvers.linear import LinearProgram
from robust_core.transforms.marginals import times
from robust_core.transforms.two_stage import FirstStage


@dataclass(frozen=True)
class Moves:
    """The plans near a centre, for a cone program: room + matrix·move >= 0, or = 0 where `equality`."""

    #: The decisions that can move.
    columns: Indices
    matrix: Matrix
    room: Floats
    equality: Flags
    #: For the first rows: the row of the plans that each came from, and what it was multiplied by.
    source: Indices
    factor: Floats
    row_count: int

    def row_prices(self, duals: Floats) -> Floats:
        return sum_by(self.source, duals[: len(self.source)] * self.factor, self.row_count)


@dataclass(frozen=True)
class Plans:
    """row_min <= matrix x <= row_max and x_min <= x <= x_max. The rays' rows come last."""

    matrix: Matrix
    row_min: Floats
    row_max: Floats
    x_min: Floats
    x_max: Floats

    @classmethod
    def of(cls, first: FirstStage, rays: Corners) -> "Plans":
        if not len(rays):
            return cls(first.matrix, first.row_min, first.row_max, first.x_min, first.x_max)
        requirements, on_x = rays.rows
        matrix = sparse.vstack([first.matrix, on_x], format="csr")
        row_min, row_max = (
            np.r_[first.row_min, requirements],
            np.r_[first.row_max, np.full(len(rays), np.inf)],
        )
        return cls(matrix, row_min, row_max, first.x_min, first.x_max)

    def within(self, x_min: Floats, x_max: Floats) -> "Plans":
        """Decisions that this holds fixed join the sides, so that a big M beside one costs no digits."""
        fixed = (x_min == x_max) & (self.x_min < self.x_max)
        if not fixed.any():
            return replace(self, x_min=x_min, x_max=x_max)
        held, matrix = np.where(fixed, x_min, 0.0), self.matrix @ sparse.diags_array(1.0 * ~fixed)
        activity = self.matrix @ held
        return Plans(sparse.csr_array(matrix), self.row_min - activity, self.row_max - activity, x_min, x_max)

    def with_row(self, row: Floats, most: float) -> "Plans":
        matrix = sparse.vstack([self.matrix, sparse.csr_array(row[None])], format="csr")
        return replace(
            self, matrix=matrix, row_min=np.r_[self.row_min, -np.inf], row_max=np.r_[self.row_max, most]
        )

    def around(self, x: Floats) -> "Plans":
        """The same set, with x as its origin."""
        activity = self.matrix @ x
        return Plans(
            self.matrix, self.row_min - activity, self.row_max - activity, self.x_min - x, self.x_max - x
        )

    def moves(self, centre: Floats, radius: float) -> "Moves":
        around = self.around(centre)
        moving = np.flatnonzero(self.x_min < self.x_max)
        matrix, each = around.matrix[:, moving], sparse.eye_array(len(moving), format="csr")
        sweep, is_equation = abs(matrix).sum(axis=1), around.row_min == around.row_max
        # A row that no plan within the radius can reach is left out, however large its limit.
        low = np.flatnonzero((sweep > 0) & (-around.row_min < radius * sweep))
        high = np.flatnonzero((sweep > 0) & (around.row_max < radius * sweep) & ~is_equation)
        own = np.minimum(np.r_[-around.x_min[moving], around.x_max[moving]], radius)
        room = np.maximum(np.r_[-around.row_min[low], around.row_max[high], own], 0.0)
        factor = np.repeat([1.0, -1.0, 1.0, -1.0], [len(low), len(high), len(moving), len(moving)])
        factor /= np.maximum(room, 1.0)
        rows = sparse.vstack([matrix[np.r_[low, high]], each, each], format="csr")
        rows.data *= np.repeat(factor, np.diff(rows.indptr))
        source = np.r_[low, high]
        equality = np.pad(is_equation[source], (0, 2 * len(moving)))
        return Moves(moving, rows, np.minimum(room, 1.0), equality, source, factor[: len(source)], len(sweep))

    def nearest(self, x: Floats) -> Floats | None:
        """A plan close to x that meets every row to rounding; None where there is none."""
        x = np.clip(x, self.x_min, self.x_max)
        for _ in range(3):
            moves = self.around(x)
            misses = np.maximum(moves.row_min, -moves.row_max)
            miss = misses[misses > PLAN_MISS * (1 + abs(self.matrix) @ np.abs(x))].max(initial=0.0)
            if miss == 0:
                break
            # HiGHS overlooks what is below its tolerance, so the miss is magnified.
            zoom = min(REACH, max(1.0, 1 / miss))
            program = LinearProgram(
                1.0,
                sparse.hstack([self.matrix, -self.matrix]),
                (zoom * moves.row_min, zoom * moves.row_max),
                (0.0, zoom * np.r_[moves.x_max, -moves.x_min]),
                primal_feasibility_tolerance=LP_FEASIBILITY,
            )
            outcome = program.solve()
            if outcome == "infeasible":
                if miss < UNMENDABLE_MISS:
                    break
                if zoom == 1:
                    return None
                rows, columns = (self.row_min, self.row_max), (self.x_min, self.x_max)
                program = LinearProgram(
                    0.0, self.matrix, rows, columns, primal_feasibility_tolerance=LP_FEASIBILITY
                )
                return program.solution if program.solve() == "optimal" else None
            if outcome != "optimal":
                raise SolverError("HiGHS failed on the first-stage rows: check them for extreme numbers.")
            up, down = np.split(program.solution, 2)
            x = np.clip(x + (up - down) / zoom, self.x_min, self.x_max)
        return x

    def cheapest_move(self, x: Floats, cost: Floats, size: Floats) -> tuple[float, Floats]:
        """A lower bound on cost·(plan − x), and the rows' duals that prove it.

        `size` is that of the terms that cancelled in each cost. What is left of them at the best plan is the
        cone solver's rounding, but a cost that is merely small counts: the plan may move very far.
        """
        cost = np.where(np.abs(cost) <= CONE_ROUNDING * size, 0.0, cost)
        moves = self.around(x)
        row_min, row_max, x_min, x_max = (
            np.where(np.abs(limit) > FAR_LIMIT, np.copysign(np.inf, limit), limit)
            for limit in (moves.row_min, moves.row_max, moves.x_min, moves.x_max)
        )
        program = LinearProgram(cost, self.matrix, (row_min, row_max), (x_min, x_max))
        if program.solve() != "optimal":
            return -np.inf, np.zeros(len(row_min))
        duals, move = program.row_duals, program.solution
        # HiGHS overlooks a small reduced cost, so what each would still save is taken off.
        reduced = cost - duals @ self.matrix
        reduced[np.abs(reduced) <= CONE_ROUNDING * (size + np.abs(duals) @ abs(self.matrix))] = 0.0
        overlooked = times(reduced, np.where(reduced > 0, x_min, x_max) - move).sum()
        return min(program.value + overlooked, 0.0), duals


def tidy(x: Floats, unit: Floats) -> Floats:
    """31.5 for 31.4999999998."""
    per_unit = 10.0 ** np.maximum(np.ceil(3 - np.log10(unit)), 0)
    rounded = np.round(x * unit * per_unit) / per_unit / unit
    return np.where(np.abs(rounded - x) < INTERIOR, rounded, x)
