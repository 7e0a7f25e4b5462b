"""Later decisions that must be whole, as fractions that can always be rounded."""

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, sum_by
from robust_core.model.problem import Problem
from robust_core.transforms.marginals import times


def with_room_to_round(relaxed: Problem, whole: Flags) -> tuple[Problem | None, float, Indices]:
    """A model in which each of these y can be rounded one way, and the most that the rounding costs.

    A row that rounding pushes on is tightened, unless a y of its own can take the push. The model is None
    where that is not possible. The indices are the y that need room.
    """
    entries = relaxed.D_matrix.tocoo()
    own = whole[entries.col] & (entries.data != 0) & np.isfinite(relaxed.h_offset)[entries.row]
    row, column, value = entries.row[own], entries.col[own], entries.data[own]
    senses, count, dearest = relaxed.D_sense[row], len(whole), _dearest_steps(relaxed)
    easing, is_exact = _easing_costs(relaxed, whole, dearest), _stays_met(relaxed, row, value)
    ways = []
    for way, step in ((1.0, dearest[0]), (-1.0, dearest[1])):
        rises = way * value > 0
        pushes = np.where(rises, senses != ">=", senses != "<=") & ~is_exact
        price = np.abs(value) * easing[rises * 1, row]
        is_tight = pushes & np.isinf(price)
        cost = np.maximum(step + sum_by(column, np.where(pushes & ~is_tight, price, 0.0), count), 0.0)
        blocks = sum_by(column, is_tight * np.where(senses == "=", len(row), 1), count)
        ways.append((np.where(np.isinf(cost), np.inf, blocks), cost, is_tight))
    (up_blocks, up_cost, up_tight), (down_blocks, down_cost, down_tight) = ways
    goes_up = (up_blocks < down_blocks) | ((up_blocks == down_blocks) & (up_cost <= down_cost))
    is_tight, costs = np.where(goes_up[column], up_tight, down_tight), np.where(goes_up, up_cost, down_cost)
    cost, cramped = float(costs[whole].sum()), np.r_[np.unique(column[is_tight]), np.flatnonzero(whole)]
    cramped = cramped[: len(np.unique(column[is_tight])) or None]
    if (is_tight & (senses == "=")).any() or np.isinf(cost):
        return None, cost, cramped
    if not is_tight.any():
        return relaxed, cost, cramped
    room = sum_by(row, is_tight * np.abs(value) * np.where(senses == "<=", -1, 1), len(relaxed.h_offset))
    return relaxed.replace(h_offset=relaxed.h_offset + room), cost, cramped


def _dearest_steps(problem: Problem) -> Floats:
    """The most that one more, and one less, of each y can cost, at any price."""
    prices = problem.d_z_matrix.tocoo()
    ends = problem.z_max[prices.col], problem.z_min[prices.col]
    return np.array(
        [
            way * problem.d_cost
            + sum_by(
                prices.row,
                times(way * prices.data, np.where(way * prices.data > 0, *ends)),
                len(problem.d_cost),
            )
            for way in (1.0, -1.0)
        ]
    )


def _easing_costs(problem: Problem, whole: Flags, dearest: Floats) -> Floats:
    """What it costs to raise, and to lower, each row by 1 through a y that is in no other row."""
    entries, costs = problem.D_matrix.tocoo(), np.full((2, len(problem.h_offset)), np.inf)
    is_alone = (np.bincount(entries.col, minlength=len(whole)) == 1) & ~whole & ~problem.y_integer
    for way, step, bound in ((1.0, dearest[0], problem.y_max), (-1.0, dearest[1], problem.y_min)):
        used = (is_alone & np.isinf(bound))[entries.col] & (entries.data != 0)
        value = way * entries.data[used]
        np.minimum.at(costs, ((value < 0) * 1, entries.row[used]), step[entries.col[used]] / np.abs(value))
    return costs


def _stays_met(problem: Problem, row: Indices, value: Floats) -> Flags:
    """By entry: the rest of its row is always a whole multiple of it, so rounding cannot break the row."""
    is_lone = (np.diff(problem.D_matrix.indptr) == 1) & (np.diff(problem.H_matrix.indptr) == 0)
    is_lone[problem.yields[0]] = False
    now = sparse.coo_array(problem.A_matrix[row])
    is_ragged = (now.data / value[now.row] % 1 != 0) | ~problem.x_integer[now.col]
    return (
        is_lone[row] & (problem.h_offset[row] / value % 1 == 0) & (sum_by(now.row, is_ragged, len(row)) == 0)
    )
