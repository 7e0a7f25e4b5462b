"""CVaR is the least threshold + E (cost − threshold)⁺ / (1 − level).

Each block has its own threshold: the worst dependence lines the blocks' bad outcomes up, and CVaR then adds.
A block's last row sets its last y to what a bad outcome costs beyond an ordinary one.
"""

from dataclasses import replace

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.transforms.draft import NONE, Draft
from robust_core.transforms.prices import Prices


def add_risk(draft: Draft, block_count: int, prices: Prices, weight: float, level: float) -> Prices:
    blocks, steep = np.arange(block_count), weight / (1 - level)
    is_priced = np.append(np.isin(blocks, draft.row_block[prices.row]), False)
    plain = (draft.column_block >= 0) & ~is_priced[draft.column_block]
    extra = np.where(plain, draft.cost, 0.0)
    draft.cost = np.where(plain, (1 - weight) * draft.cost, draft.cost)
    if len(prices):
        bad_rows, more = _copy_for_bad_outcomes(draft, is_priced, prices, 1 - weight, 1 - weight + steep)
        extra = more / steep + np.pad(extra, (0, len(more) - len(extra)))
        prices = replace(prices, bad_row=bad_rows)
    rows, costly = draft.add_rows(blocks, ">=", 0.0), np.flatnonzero(extra)
    draft.add_entries(rows[draft.column_block[costly]], costly, -extra[costly])
    draft.add_entries(rows, draft.add_columns(np.full(block_count, -1), weight, -np.inf, is_now=True), 1.0)
    draft.add_entries(rows, draft.add_columns(blocks, steep, 0.0), 1.0)
    return replace(prices, share_row=rows[draft.row_block[prices.row]])


def _copy_for_bad_outcomes(
    draft: Draft, is_priced: np.ndarray, prices: Prices, ordinary: float, bad: float
) -> tuple[Indices, Floats]:
    """The worst price in a bad outcome is not that in an ordinary one, so each kind has its own copy.

    Returns the copies of the prices' rows, and by column the bad copy's cost less the ordinary one's.
    """
    rows, columns = (np.flatnonzero(is_priced[block]) for block in (draft.row_block, draft.column_block))
    new_row, new_column = np.arange(len(draft.sides)), np.append(np.arange(len(draft.cost)), NONE)
    is_own = ~np.append(draft.prices_moments, False)
    is_copied = is_priced[draft.row_block[draft.entries.row]]
    at_stake = np.isin(draft.entries.row, prices.row) & is_own[draft.entries.column]
    copied, cost = draft.entries.times(np.where(at_stake, bad, 1.0))[is_copied], draft.cost[columns]
    draft.entries = draft.entries.times(np.where(at_stake, ordinary, 1.0))
    new_row[rows] = draft.add_rows(draft.row_block[rows], draft.senses[rows], draft.sides[rows])
    new_column[columns] = draft.add_columns(
        draft.column_block[columns], 0.0, draft.least[columns], prices_moments=~is_own[columns]
    )
    draft.entries += replace(copied, row=new_row[copied.row], column=new_column[copied.column])
    draft.sides[prices.row] *= ordinary
    draft.sides[new_row[prices.row]] *= bad
    draft.cost[columns] = cost * np.where(is_own[columns], ordinary, 1.0)
    extra = np.zeros(len(draft.cost))
    extra[columns], extra[new_column[columns]] = (
        -draft.cost[columns],
        cost * np.where(is_own[columns], bad, 1.0),
    )
    return new_row[prices.row], extra
