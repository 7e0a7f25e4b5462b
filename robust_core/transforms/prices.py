"""Uncertain costs, rewritten so that only the rows are uncertain.

The later cost is concave in a price t, so the choices of t and y can be exchanged. With q(t) = v t + V t²
as the price of its moments, y then pays for the greatest (g − v) t − V t², where g is what it has at stake.
v and V become decisions made now. With t² replaced by the greatest of some lines, that greatest value is a
small linear program: two rows, of which one has t as its dual.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.problem import Problem
from robust_core.transforms.draft import NONE, Draft, Entries
from robust_core.transforms.marginals import Marginals, has_spread

_FIRST_KNOTS = np.array([0.0, 0.5, 1.0, 1.5, 2.5, 4.0, 10.0, 30.0, 300.0])


@dataclass(frozen=True)
class Knots:
    """For each price, the values of t at which its lines meet t².

    Tangents lie below t², so they allow more distributions, and give upper bounds. Chords allow fewer.
    """

    at: Mapping[int, Floats]
    are_chords: bool = False

    def lines(self, component: int, low: float, high: float) -> tuple[Floats, Floats, float, float]:
        """Each line as the two knots that it joins, and the range."""
        knots = self.of(component, low, high)
        if self.are_chords:
            return knots[:-1], knots[1:], knots[0], knots[-1]
        return knots, knots, low, high

    def of(self, component: int, low: float, high: float) -> Floats:
        first = np.r_[-_FIRST_KNOTS, _FIRST_KNOTS]
        knots = np.unique(np.clip(np.r_[first, self.at.get(component, [])], low, high))
        return knots[np.diff(knots, prepend=-np.inf) > 1e-6]


@dataclass(frozen=True)
class Prices:
    """Where a draft keeps each price: the row whose dual is t, and the columns whose sum is v, and V."""

    component: Indices
    row: Indices
    rising: Indices
    falling: Indices
    square: Indices
    #: With a risk weight, the row's copy for the bad outcomes, and the row whose dual is their share.
    bad_row: Indices
    share_row: Indices

    def __len__(self) -> int:
        return len(self.component)

    def __getitem__(self, which: Flags) -> "Prices":
        return Prices(*(part[which] for part in vars(self).values()))

    def renumbered(self, rows: Indices, columns: Indices, components: Indices) -> "Prices":
        """Each argument gives the new number for an old one, and ends in −1."""
        places = (components, rows, columns, columns, columns, rows, rows)
        return Prices(*(new[old] for new, old in zip(places, vars(self).values(), strict=True)))


def tied_prices(problem: Problem, prices: Indices) -> Flags:
    """By z: the prices that also act on a row, or are in a limit on dependence.

    The rewriting lets such a price differ from the quantity that it is, which allows more distributions.
    """
    others = [problem.H_matrix.indices, problem.yields[2]]
    if problem.dependence is not None:
        others += [problem.dependence.groups.indices, *(members for members, _ in problem.dependence.sets)]
    return np.isin(np.arange(len(problem.z_names)), np.intersect1d(prices, np.concatenate(others)))


def add_prices(draft: Draft, problem: Problem, unit: Floats, marginals: Marginals, knots: Knots) -> Prices:
    costs = sparse.vstack([problem.c_z_matrix, problem.d_z_matrix], format="coo")
    stakes = Entries.of(0, costs.row, costs.col, costs.data * unit[costs.col])
    prices = np.unique(stakes.component[~draft.is_now[stakes.column]])
    is_price = np.isin(stakes.component, prices)
    _add_plan_costs(draft, stakes[~is_price])
    stakes, nowhere, ends = stakes[is_price], np.full(len(prices), NONE), marginals[prices]

    def columns(wanted: np.ndarray, cost: Floats | float, least: Floats | float, is_now: bool) -> Indices:
        found, cost, least = nowhere.copy(), np.full(len(prices), cost), np.full(len(prices), least)
        found[wanted] = draft.add_columns(nowhere[wanted], cost[wanted], least[wanted], is_now, True)
        return found

    def add(rows: Indices, where: Indices, values: Floats | float) -> None:
        draft.add_entries(rows, where, values * (where != NONE))

    # Σ (a + b) share + above − below + v + tilt V = g, and Σ share = V, over the lines from a to b.
    rows, curved, is_exact = (
        draft.add_rows(nowhere, "=", 0.0),
        has_spread(ends),
        ends.mean_low == ends.mean_high,
    )
    draft.add_entries(rows[np.searchsorted(prices, stakes.component)], stakes.column, -stakes.value)
    rising = columns(np.isfinite(ends.mean_high), ends.mean_high, np.where(is_exact, -np.inf, 0.0), True)
    falling = columns(np.isfinite(ends.mean_low) & ~is_exact, -ends.mean_low, 0.0, True)
    square, totals = columns(curved, ends.spread, 0.0, True), nowhere.copy()
    totals[curved] = draft.add_rows(nowhere[curved], "=", 0.0)
    for row, column, value in ((rows, rising, 1.0), (rows, falling, -1.0), (rows, square, ends.tilt)):
        add(row, column, value)
    add(totals, square, -1.0)
    low, high = ends.low.copy(), ends.high.copy()
    lines = [(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(0))]
    for k in np.flatnonzero(curved).tolist():
        start, end, low[k], high[k] = knots.lines(int(prices[k]), low[k], high[k])
        lines.append((np.full(len(start), k), start, end))
    owner, start, end = map(np.concatenate, zip(*lines, strict=True))
    shares = draft.add_columns(nowhere[owner], start * end, 0.0, prices_moments=True)
    add(rows[owner], shares, start + end)
    add(totals[owner], shares, 1.0)
    for sign, limit in ((1.0, high), (-1.0, -low)):
        add(rows, columns(np.isfinite(limit), limit, 0.0, False), sign)
    return Prices(prices, rows, rising, falling, square, nowhere, nowhere)


def _add_plan_costs(draft: Draft, stakes: Entries) -> None:
    """A cost that moves with t, but only on decisions made now, is paid later: it is a yield."""
    components, which = np.unique(stakes.component, return_inverse=True)
    nowhere = np.full(len(components), NONE)
    rows = draft.add_rows(nowhere, "=", 0.0)
    draft.add_entries(rows, draft.add_columns(nowhere, 1.0, -np.inf), 1.0)
    draft.entries += replace(stakes, row=rows[which], value=-stakes.value)
