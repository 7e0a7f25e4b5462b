"""Linear expressions sorted into costs, bounds and the rows of either stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from robust2s.formulas.linear import Linear, combine, multiply_out
from robust2s.formulas.values import Relation, to_15_digits
from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.vocabulary import INFINITE_FROM

#: Solver's own default precision, for a constraint that holds no marked cell.
_PRECISION = 1e-6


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
    #: Whether any row or cost holds each marked cell.
    used: Flags


class TooLargeError(Exception):
    """A number is too large for the solvers in `row`. The objective comes after the relations."""

    def __init__(self, row: int) -> None:
        self.row = row


def build_matrices(
    objective: Linear | float, relations: Sequence[Relation], counts: Sequence[int]
) -> Matrices:
    nx, ny, nz = counts
    expressions = [combine([(1.0, r.left), (-1.0, r.right)]) for r in relations] + [objective]
    whole = _coefficients(expressions, nx + ny + nz)
    constants = np.array([e.constant if isinstance(e, Linear) else e for e in expressions])
    entries = whole.tocoo()
    for row in chain(
        entries.row[~(np.abs(entries.data) < INFINITE_FROM)], np.flatnonzero(np.isnan(constants))
    ):
        raise TooLargeError(int(row))
    if abs(constants[-1]) >= INFINITE_FROM:
        raise TooLargeError(len(relations))
    rows, costs, sides = whole[:-1], whole[[-1]].toarray().ravel(), 0.0 - constants[:-1]
    senses = np.array([relation.sense for relation in relations], dtype="<U2")

    sizes, later, uncertain = (np.diff(part.indptr) for part in (rows, rows[:, nx:], rows[:, nx + ny :]))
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
    used = np.bincount(whole.indices, minlength=nx + ny + nz) > 0
    return Matrices(inputs, least, greatest, bounding, first, second, costed_z, bool(constant), used)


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
