"""Linear expressions sorted into costs, bounds and the rows of either stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from robust2s.formulas.linear import Linear, multiply_out
from robust2s.formulas.values import to_15_digits
from robust_core.model.arrays import Floats, Indices
from robust_core.model.vocabulary import INFINITE_FROM

#: Solver's own default precision, for a constraint that holds no marked cell.
_PRECISION = 1e-6


@dataclass(frozen=True)
class Table:
    """Expressions in x, y and z, a row for each. The last is the objective; the others compare with 0."""

    coefficients: sparse.csr_array
    constants: Floats
    senses: Sequence[str]
    #: The row, the decision, the uncertain cell and the weight of each product of those two.
    products: Floats


@dataclass(frozen=True)
class Matrices:
    #: The costs and the rows, as `Problem` takes them.
    inputs: dict[str, Any]
    #: What the constraints on single cells demand of x and then y.
    least: Floats
    greatest: Floats
    #: By column, sense and value, the position among the relations of each such demand.
    bounding: dict[tuple[int, str, float], int]
    #: Likewise for each first-stage row, and each second-stage row that is the analyst's.
    first_stage: Indices
    second_stage: Indices
    #: The uncertain cells in the objective. Each has a y and a row after the analyst's.
    costed_z: Indices
    #: Whether a last y, fixed at 1, carries the objective's constant.
    has_constant: bool

    def bounds(self, least: Floats, greatest: Floats) -> dict[str, Floats]:
        """From those of x and then y. A y that carries an uncertain cell is free, and the constant's is 1."""
        count, ties, units = len(self.inputs["c_cost"]), len(self.costed_z), [1.0] * self.has_constant
        return {
            "x_min": least[:count],
            "x_max": greatest[:count],
            "y_min": np.r_[least[count:], [-math.inf] * ties, units],
            "y_max": np.r_[greatest[count:], [math.inf] * ties, units],
        }

    def helper_labels(self, z_names: Sequence[str]) -> tuple[list[str], list[str]]:
        """Those of the y and of the rows that carry parts of the objective."""
        ties = [f"{z_names[j]} in the objective" for j in self.costed_z]
        return ties + ["Fixed part of the objective"] * self.has_constant, ties


class TooLargeError(Exception):
    """A number is too large for the solvers in `row`. The objective comes after the relations."""

    def __init__(self, row: int) -> None:
        self.row = row


def linear_table(expressions: Sequence[Linear | float], senses: Sequence[str], width: int) -> Table:
    constants = np.array([e.constant if isinstance(e, Linear) else e for e in expressions])
    return Table(_coefficients(expressions, width), constants, senses, np.zeros((0, 4)))


def build_matrices(table: Table, counts: Sequence[int]) -> Matrices:
    nx, ny, nz = counts
    whole, constants, last = table.coefficients, table.constants, len(table.senses)
    entries = whole.tocoo()
    for row in chain(
        entries.row[~(np.abs(entries.data) < INFINITE_FROM)], np.flatnonzero(np.isnan(constants))
    ):
        raise TooLargeError(int(row))
    if abs(constants[-1]) >= INFINITE_FROM:
        raise TooLargeError(last)
    rows, costs, sides = whole[:-1], whole[[-1]].toarray().ravel(), 0.0 - constants[:-1]
    senses = np.array(table.senses, dtype="<U2")
    prices, yields = table.products[table.products[:, 0] == last], table.products[table.products[:, 0] < last]

    multiplied = np.bincount(yields[:, 0].astype(int), minlength=last)
    parts = rows, rows[:, nx:], rows[:, nx + ny :]
    sizes, later, uncertain = (np.diff(part.indptr) + multiplied for part in parts)
    is_bound = (sizes == 1) & (uncertain == 0)
    least, greatest = np.full(nx + ny, -math.inf), np.full(nx + ny, math.inf)
    bounding = {}
    for i in np.flatnonzero(is_bound).tolist():
        column, weight = int(rows.indices[rows.indptr[i]]), rows.data[rows.indptr[i]]
        bound = to_15_digits(float(sides[i]) / float(weight)) + 0.0  # so 0.1 x <= 0.3 allows a whole 3
        if senses[i] != ("<=" if weight > 0 else ">="):
            least[column], bounding[column, ">=", bound] = max(least[column], bound), i
        if senses[i] != (">=" if weight > 0 else "<="):
            greatest[column], bounding[column, "<=", bound] = min(greatest[column], bound), i
    holds = ((senses == ">=") | (sides >= -_PRECISION)) & ((senses == "<=") | (sides <= _PRECISION))
    first = np.flatnonzero((sizes > 1) & (later == 0))
    # A constraint on fixed data that fails goes among the rows that have labels, for the message to name.
    second = np.flatnonzero((later > 0) & ~is_bound | (sizes == 0) & ~holds)

    costed_z = np.flatnonzero(costs[nx + ny :])
    constant = [constants[-1]] if constants[-1] else []
    ties, helpers = len(costed_z), len(costed_z) + len(constant)
    recourse = rows[second]
    inputs = {
        "c_cost": costs[:nx],
        "d_cost": np.r_[costs[nx : nx + ny], costs[nx + ny :][costed_z], constant],
        "A_matrix": sparse.vstack([recourse[:, :nx], sparse.csr_array((ties, nx))], format="csr"),
        "D_matrix": sparse.block_diag([recourse[:, nx : nx + ny], sparse.eye_array(ties, helpers)], "csr"),
        "H_matrix": sparse.vstack([-recourse[:, nx + ny :], _picking(costed_z, nz)], format="csr"),
        "h_offset": np.r_[sides[second], np.zeros(ties)],
        "D_sense": senses[second].tolist() + ["="] * ties,
    }
    if len(first):
        inputs |= {"B_matrix": rows[first][:, :nx], "b_rhs": sides[first], "B_sense": senses[first].tolist()}
    positions = prices[:, 1].astype(int), prices[:, 2].astype(int)
    priced = sparse.csr_array((prices[:, 3], positions), shape=(nx + ny + helpers, nz))
    inputs |= {
        name: each for name, each in (("c_z_matrix", priced[:nx]), ("d_z_matrix", priced[nx:])) if each.nnz
    }
    if len(yields):
        inputs["A_z_terms"] = np.c_[np.searchsorted(second, yields[:, 0]), yields[:, 1:]]
    return Matrices(inputs, least, greatest, bounding, first, second, costed_z, bool(constant))


def _coefficients(expressions: Sequence[Linear | float], width: int) -> sparse.csr_array:
    found = multiply_out(expressions)
    columns = [found.get(column, {}) for column in range(width)]
    starts = np.cumsum([0, *map(len, columns)])
    rows = np.fromiter(chain.from_iterable(columns), np.intp, starts[-1])
    weights = np.fromiter(chain.from_iterable(column.values() for column in columns), float, starts[-1])
    matrix = sparse.csc_array((weights, rows, starts), shape=(len(expressions), width)).tocsr()
    matrix.eliminate_zeros()
    return matrix


def _picking(columns: Indices, width: int) -> sparse.csr_array:
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, width))
