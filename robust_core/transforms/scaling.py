"""Units in which the model's numbers are near 1, whatever units the analyst chose."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from robust_core.model.arrays import Floats, Indices
from robust_core.model.vocabulary import NO_LIMIT
from robust_core.transforms.draft import NONE, Draft

#: Entries this many powers of two from 1 are outliers, such as rounding noise or a "big M".
_OUTLIER = 8.0
#: In powers of two, how far above the unit of cost the dearest may stand.
_WIDEST_COSTS = 24.0


def draft_units(draft: Draft) -> tuple[Floats, Floats, float]:
    """A factor for each row, a unit for each column, and the unit of cost."""
    on_columns, on_t = (draft.entries[(draft.entries.column == NONE) == is_t] for is_t in (False, True))
    values = np.where(draft.prices_moments[on_columns.column], 1.0, on_columns.value)
    matrix = sparse.coo_array(
        (values, (on_columns.row, on_columns.column)), (len(draft.sides), len(draft.cost))
    )
    # The spreads set the scale; where nothing is uncertain, the right-hand sides do.
    sized = np.flatnonzero((draft.sides != 0) & np.isfinite(draft.sides))
    weights = np.r_[np.ones(len(on_t)), np.where(np.abs(draft.sides[sized]) < NO_LIMIT, 1e-4, 1e-7)]
    rows, unit = _equilibrate(matrix, np.r_[on_t.row, sized], np.r_[on_t.value, draft.sides[sized]], weights)
    # Beside a big M, a whole number's unit is tiny, and so is its cost per unit.
    is_ordinary = (draft.least < draft.greatest) & ~(draft.integer & (unit < 1e-3)) & ~draft.prices_moments
    costs = draft.cost * unit
    return rows, unit, _ordinary_cost(costs[is_ordinary] if costs[is_ordinary].any() else costs)


def _equilibrate(
    matrix: sparse.coo_array, anchor_rows: Indices, anchors: Floats, anchor_weights: Floats
) -> tuple[Floats, Floats]:
    """Powers of two by which to multiply the rows and the columns.

    They minimise the squared logarithms of the entries, and of the `anchors`: numbers that scale with their
    row alone. The minimum is unique, so a change of units changes only the factors.
    """
    height, width = matrix.shape
    if not height:
        return np.ones(0), np.ones(width)
    size, entries = height + width, matrix.nnz
    heads, tails = np.concatenate([matrix.row, anchor_rows]), matrix.col + height
    logs = np.log2(np.abs(np.concatenate([matrix.data, anchors])))
    trust = np.concatenate([np.ones(entries), anchor_weights])
    weights, diagonal = trust, np.arange(size)
    for _ in range(3):
        links = weights[:entries]
        degree = np.bincount(heads, weights, size) + np.bincount(tails, links, size) + 1e-9
        pull = np.bincount(heads, weights * logs, size) + np.bincount(tails, links * logs[:entries], size)
        positions = np.r_[matrix.row, tails, diagonal], np.r_[tails, matrix.row, diagonal]
        normal = sparse.csc_array((np.r_[links, links, degree], positions))
        # It is positive definite, and pivoting would only fill it in.
        exponents = splu(normal, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(-pull)
        misses = np.abs(logs + exponents[heads] + np.r_[exponents[tails], np.zeros(len(anchors))])
        if not np.any(misses[trust == 1] > _OUTLIER):
            break
        weights = trust / np.maximum(1.0, misses / 2) ** 2
    factors = np.exp2(np.round(exponents))
    return factors[:height], factors[height:]


def _ordinary_cost(costs: Floats) -> float:
    """A power of two near the smaller costs. The larger may be penalties, which are seldom paid."""
    logs = np.sort(np.log2(np.abs(costs[costs != 0])))
    return (
        float(np.exp2(np.round(max(logs[len(logs) // 10], logs[-1] - _WIDEST_COSTS)))) if len(logs) else 1.0
    )
