"""Planes that hold for whole numbers only, and so lie higher between them.

A yes/no decision may shut a row, and with it later decisions, as a closed warehouse ships nothing. At
a given t, a best response needs only so much of each. So each is at most that much times the decision.
A fraction of a warehouse then serves only that fraction of each customer.
"""

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Matrix, sum_by
from robust_core.model.clock import Clock
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.tolerances import LP_FEASIBILITY
from robust_core.solvers.linear import LinearProgram
from robust_core.transforms.two_stage import TwoStage


class Switched:
    """The later decisions of one block that a yes/no decision can shut."""

    def __init__(self, program: TwoStage, index: int) -> None:
        self._program, self.index, self._block = program, index, (block := program.block(index))
        first, D, height = program.first, block.D.tocoo(), len(block.h)

        def rows_without(entries: Flags) -> Flags:
            return np.bincount(D.row[entries | block.free[D.col]], minlength=height) == 0

        takes, gives = rows_without(D.data > 0), rows_without(D.data < 0)
        is_switch = (np.diff(block.A.indptr) == 1) & (np.diff(block.H.indptr) == 0) & takes & (block.h >= 0)
        is_switch[block.yields.row] = False
        switch = np.full(height, -1)
        switch[is_switch] = block.A.indices[block.A.indptr[:-1][is_switch]]
        is_switch &= (first.integer & (first.x_min >= 0) & (first.x_max * first.unit < 2))[switch]
        switch_of = np.full(len(block.d), -1)
        switch_of[D.col[is_switch[D.row]]] = switch[D.row[is_switch[D.row]]]

        # A row may allow only so much. Or more may serve no purpose, once the rows that it helps are met.
        self._entries = D.row, D.col, D.data
        self._allows = (block.is_certain & (takes | (gives & block.equality)))[D.row]
        is_needed = block.equality[D.row] | ((D.data > 0) & ~(block.is_certain & gives)[D.row])
        self._is_idle_beyond = (block.d >= 0) & (np.bincount(D.col[is_needed], minlength=len(block.d)) == 0)
        self.columns = np.flatnonzero((switch_of >= 0) & np.isfinite(self._ceilings(block.h)))
        self.switches = switch_of[self.columns]
        self._programs: list[LinearProgram] = []

    def _ceilings(self, sides: Floats) -> Floats:
        """Some best response is below these. Only the sides of rows with no x in them are read."""
        rows, columns, values = self._entries
        amounts = np.maximum(sides[rows] / values, 0.0)
        ceilings = np.where(self._is_idle_beyond, 0.0, np.inf)
        np.maximum.at(ceilings, columns[values > 0], amounts[values > 0])
        np.minimum.at(ceilings, columns[self._allows], amounts[self._allows])
        return ceilings

    def plane(self, worst: WorstCase, x: Floats, clock: Clock) -> tuple[float, Floats]:
        """For plans in whole numbers, the block's worst average cost is at least offset − on_x·plan.

        The plane is as high at x as this block's part of the distribution can make it.
        """
        block, own, rows = self._block, worst.of_block(self.index), self._program.spans(self.index)[0]
        (sides, H), w, gains = block.at(x), own.cuts.w[:, rows].toarray(), np.zeros(len(self.columns))
        for k, t in enumerate(own.t.reshape(len(w), -1)):
            least, program = sides + H @ t, self._program_for(k)
            ceilings = self._ceilings(least)[self.columns] * self._program.first.unit[self.switches]
            program.set_rows(least, np.where(block.equality, least, np.inf))
            program.set_columns(self.columns, np.zeros(len(ceilings)), ceilings * x[self.switches])
            # Otherwise the point keeps its own dual, which holds for every plan.
            if program.solve(clock.remaining) == "optimal":
                w[k] = np.where(block.equality, program.row_duals, np.maximum(program.row_duals, 0.0))
                gains += (
                    own.probability[k] * ceilings * np.maximum(w[k] @ block.D - block.d, 0.0)[self.columns]
                )
            clock.check()
        offsets, on_x = Cuts.of(self._program, [(self.index, w)]).at_points(own.t)
        return float(own.probability @ offsets), own.probability @ on_x + sum_by(self.switches, gains, len(x))

    def _program_for(self, point: int) -> LinearProgram:
        """One for each point, so that each stays warm."""
        block = self._block
        if point == len(self._programs):
            tolerances = dict.fromkeys(
                ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), LP_FEASIBILITY
            )
            columns = np.where(block.free, -np.inf, 0.0), np.inf
            self._programs.append(
                LinearProgram(block.d, block.D, (0.0, 0.0), columns, None, presolve="off", **tolerances)
            )
        return self._programs[point]


def lifted_planes(blocks: list[Switched], worst: WorstCase, x: Floats, clock: Clock) -> tuple[Floats, Matrix]:
    """As `WorstCase.tangents`, with these blocks' own in place."""
    offsets, on_x = worst.tangents()
    on_x = on_x.tolil()
    for block in blocks:
        offsets[block.index], on_x[block.index] = block.plane(worst, x, clock)
    return offsets, sparse.csr_array(on_x)
