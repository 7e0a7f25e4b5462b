"""The model as one list of entries, to which rows and columns can be added."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, sum_by
from robust_core.model.problem import Problem

#: In place of a column or a component: the entry is not multiplied by one.
NONE = -1


@dataclass(frozen=True)
class Entries:
    """Each adds value × column × component of t to the left side of its row."""

    row: Indices
    column: Indices
    component: Indices
    value: Floats

    @classmethod
    def of(cls, row: ArrayLike, column: ArrayLike, component: ArrayLike, value: ArrayLike) -> "Entries":
        *places, values = (part.ravel() for part in np.broadcast_arrays(row, column, component, value))
        rows, columns, components = (part.astype(np.intp) for part in places)
        return cls(rows, columns, components, values.astype(float))[values != 0]

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Flags | Indices) -> "Entries":
        return Entries(*(part[which] for part in vars(self).values()))

    def __add__(self, other: "Entries") -> "Entries":
        return Entries(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def times(self, factor: Floats | float) -> "Entries":
        return Entries.of(self.row, self.column, self.component, self.value * factor)


class Draft:
    """min constant + cost'v, with each row's entries (sense) its side. The columns start with x and y."""

    def __init__(self, problem: Problem, origin: Floats, unit: Floats) -> None:
        """z = origin + unit t. A unit of 0 holds a quantity at its origin."""
        self.x_count, self.first_rows = len(problem.c_cost), len(problem.b_rhs)
        row, x, z, value = problem.yields
        now = problem.A_matrix
        if len(row):
            now = now + sparse.csr_array((value * origin[z], (row, x)), now.shape)
        first, now, later, on_z = (
            m.tocoo() for m in (problem.B_matrix, now, problem.D_matrix, problem.H_matrix)
        )
        self.entries = (
            Entries.of(first.row, first.col, NONE, first.data)
            + Entries.of(now.row + self.first_rows, now.col, NONE, now.data)
            + Entries.of(later.row + self.first_rows, later.col + self.x_count, NONE, later.data)
            + Entries.of(on_z.row + self.first_rows, NONE, on_z.col, -on_z.data * unit[on_z.col])
            + Entries.of(row + self.first_rows, x, z, value * unit[z])
        )
        self.senses = np.r_[problem.B_sense, problem.D_sense]
        self.sides = np.r_[problem.b_rhs, problem.h_offset + problem.H_matrix @ origin]
        self.cost = np.r_[
            problem.c_cost + problem.c_z_matrix @ origin, problem.d_cost + problem.d_z_matrix @ origin
        ]
        self.least, self.greatest = np.r_[problem.x_min, problem.y_min], np.r_[problem.x_max, problem.y_max]
        self.integer = np.r_[problem.x_integer, problem.y_integer]
        self.is_now = np.arange(len(self.cost)) < self.x_count
        #: The columns that stand for a price's moments. Their numbers say nothing of the model's units.
        self.prices_moments = np.zeros(len(self.cost), dtype=bool)
        self.constant = 0.0
        self.row_block = np.full(len(self.sides), -1)
        self.column_block = np.full(len(self.cost), -1)

    def shift(self, offset: Floats) -> None:
        self.move_to_sides(self.entries, offset)
        self.constant += float(self.cost @ offset)
        self.least, self.greatest = self.least - offset, self.greatest - offset

    def move_to_sides(self, entries: Entries, values: Floats) -> Floats:
        """Add to the rows what these entries come to at these values. Returns each row's size of it."""
        terms = entries.times(np.append(values, 0.0)[entries.column])
        is_certain = terms.component == NONE
        self.sides = self.sides - sum_by(terms.row, terms.value * is_certain, len(self.sides))
        self.entries += Entries.of(terms.row, NONE, terms.component, terms.value * ~is_certain)
        return sum_by(terms.row, np.abs(terms.value) * is_certain, len(self.sides))

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        self.entries += Entries.of(rows, columns, NONE, values)

    def add_rows(self, block: Indices, sense: ArrayLike, sides: ArrayLike) -> Indices:
        self.row_block = np.r_[self.row_block, block]
        self.senses = np.r_[self.senses, np.full(len(block), sense)]
        self.sides = np.r_[self.sides, np.full(len(block), sides)]
        return np.arange(len(self.sides) - len(block), len(self.sides))

    def add_columns(
        self,
        block: Indices,
        cost: ArrayLike,
        least: ArrayLike,
        is_now: bool = False,
        prices_moments: ArrayLike = False,
    ) -> Indices:
        added = {"column_block": block, "cost": cost, "least": least, "greatest": np.inf, "integer": False}
        for name, value in (added | {"is_now": is_now, "prices_moments": prices_moments}).items():
            vars(self)[name] = np.r_[vars(self)[name], np.full(len(block), value)]
        return np.arange(len(self.cost) - len(block), len(self.cost))
