"""The bounds on the columns that the rows imply."""

import numpy as np

from robust_core.model.arrays import Floats, Indices, sum_by
from robust_core.solvers.program import Program

_PASSES = 12
#: Each bound is widened by this share of the terms that were added to make it.
_ROUNDING = 1e-15


def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """Every solution lies within them, whole or not."""
    entries = program.matrix.tocoo()
    used = entries.data != 0
    row = np.r_[entries.row[used], entries.row[used] + len(program.row_min)]
    column, value = np.tile(entries.col[used], 2), np.r_[entries.data[used], -entries.data[used]]
    sides = np.r_[program.row_max, -program.row_min][row]
    row, column, value, sides = (part[np.isfinite(sides)] for part in (row, column, value, sides))
    least, greatest, rises = program.column_min.copy(), program.column_max.copy(), value > 0
    for _ in range(_PASSES):
        before = np.r_[least, greatest]
        others, size = sum_of_others(row, value * np.where(rises, least[column], greatest[column]))
        limit = (sides - others + _ROUNDING * (size + np.abs(sides))) / value
        np.minimum.at(greatest, column[rises], limit[rises])
        np.maximum.at(least, column[~rises], limit[~rises])
        if np.allclose(before, np.r_[least, greatest], rtol=1e-3, atol=0) or (least > greatest).any():
            break
    return least, greatest


def sum_of_others(group: Indices, terms: Floats) -> tuple[Floats, Floats]:
    """For terms that may be −inf: the sum of the others in each one's group, and the group's finite size."""
    is_endless, count = np.isinf(terms), group.max(initial=-1) + 1
    finite = np.where(is_endless, 0.0, terms)
    others = sum_by(group, finite, count)[group] - finite
    others[sum_by(group, is_endless, count)[group] > is_endless] = -np.inf
    return others, sum_by(group, np.abs(finite), count)[group]
