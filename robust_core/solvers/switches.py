"""Rows that a whole number switches off with a big M, such as `made <= 1e9 * open`."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, sum_by
from robust_core.solvers.program import Program
from robust_core.solvers.propagation import implied_bounds

#: Whole numbers within this factor of a row's largest act together.
_ALIKE = 100.0
#: An M is left alone unless it can be cut by this factor.
_WORTH_CUTTING = 10.0


class Switches:
    """Each one-sided row as `rest + Σ M (n − corner) <= side`. The row is tightest at the n's corner.

    One step from there it is slack, provided that M is at least the row's *need*: the most by which `rest`
    can exceed `side`. Any such M allows the same whole solutions.
    """

    def __init__(self, program: Program) -> None:
        self.program, entries, height = program, program.matrix.tocoo(), len(program.row_min)
        self._way = np.isfinite(program.row_max) * 1.0 - np.isfinite(program.row_min)
        self._row, self._column, self._stated = entries.row, entries.col, entries.data
        value = entries.data * self._way[entries.row]
        corner = np.where(
            value > 0, np.floor(program.column_max)[entries.col], np.ceil(program.column_min)[entries.col]
        )
        size = np.abs(value) * (program.integer[entries.col] & np.isfinite(corner))
        #: Each row's greatest M; 0 where it has none.
        self.size = np.zeros(height)
        np.maximum.at(self.size, entries.row, size)
        self._is_switch = (size > 0) & (size * _ALIKE >= self.size[entries.row])
        self._corner = np.where(self._is_switch, corner, 0.0)
        self.rest = sparse.csr_array((value * ~self._is_switch, (entries.row, entries.col)), entries.shape)
        self.rest.eliminate_zeros()
        self.size[np.diff(self.rest.indptr) == 0] = 0.0
        self._stated_side = np.select([self._way > 0, self._way < 0], [program.row_max, -program.row_min])
        self.side = self._stated_side - sum_by(entries.row, value * self._corner, height)

    def implied_needs(self) -> Floats:
        least, greatest = implied_bounds(self.program)
        if (least > greatest).any():
            return np.full(len(self.side), np.inf)
        entries = self.rest.tocoo()
        ends = np.where(entries.data > 0, greatest[entries.col], least[entries.col])
        return sum_by(entries.row, entries.data * ends, len(self.side)) - self.side

    def cut_to(self, needs: Floats) -> Program:
        """With less than the true needs, the program loses solutions but never gains one."""
        program, row, needs = self.program, self._row, np.maximum(needs, 0.0) * (1 + 1e-9)
        # A switch that is held at its corner needs no M at all.
        is_free = self._is_switch & (program.column_min < program.column_max)[self._column]
        needs = np.where(sum_by(row, is_free, len(needs)) > 0, needs, 0.0)
        is_cut = (self.size > 0) & (needs * _WORTH_CUTTING <= self.size)
        if not is_cut.any():
            return program
        most = np.where(is_free, needs[row], 0.0)
        values = np.where(self._is_switch & is_cut[row], np.clip(self._stated, -most, most), self._stated)
        sides = self._way * self.side + sum_by(row, values * self._corner, len(needs))
        matrix = sparse.csr_array((values, (row, self._column)), program.matrix.shape)
        matrix.eliminate_zeros()
        return replace(
            program,
            matrix=matrix,
            row_min=np.where(is_cut & (self._way < 0), sides, program.row_min),
            row_max=np.where(is_cut & (self._way > 0), sides, program.row_max),
        )

    def sizes_beside(self, values: Floats) -> Floats:
        """Of each row, without its M. A switch's side is small as stated or at its corner."""
        return np.maximum(
            abs(self.rest) @ np.abs(values), np.minimum(np.abs(self._stated_side), np.abs(self.side))
        )

    def misses(self, values: Floats) -> Floats:
        """By how much each row is broken, worked out so that no M swamps the rest."""
        steps = self._is_switch * (values[self._column] - self._corner)
        eased = self._way * sum_by(self._row, self._stated * steps, len(self.side))
        return self.rest @ values - self.side + eased

    def free_switches(self, rows: Flags) -> Indices:
        """The columns that can still switch these rows."""
        columns = np.unique(self._column[self._is_switch & rows[self._row]])
        return columns[self.program.column_min[columns] < self.program.column_max[columns]]


def tightened(program: Program) -> Program:
    """The same whole solutions, with each M cut to what the other rows and bounds imply."""
    switches = Switches(program)
    return switches.cut_to(switches.implied_needs()) if switches.size.any() else program
