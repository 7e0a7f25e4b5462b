"""Slopes that follow from the prices of a few shared rows.

Take a row whose side keeps one sign, such as a demand, with the decisions in it and the rows of side 0 that
only they are in. At given prices on all other rows, the cheapest way to meet it is one recipe, scaled up. So
some best dual has that recipe's cost as the row's price, and a box of prices gives a box of slopes.
"""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.duals.vertices import enumerate_generators
from robust_core.robust.tolerances import FARTHEST, LAST_DIGITS, TINY
from robust_core.transforms.two_stage import Recourse

_MOST_RECIPES, _MOST_SHARED = 400, 200
#: It stands for infinity in a product with 0.
_ENDLESS = FARTHEST**3


@dataclass(frozen=True)
class Recipes:
    #: The shared rows, and the components that have recipes.
    rows: Indices
    components: Indices
    #: For each such component: its slope per unit of cost, and where its recipes start.
    factor: Floats
    starts: Indices
    #: A recipe costs cost + use·prices.
    cost: Floats
    use: Floats

    @classmethod
    def of(cls, block: Recourse, tail_price: float | None) -> "Recipes | None":
        """With `tail_price`, that is the last row's price."""
        rows, signs = _rows_of_one_sign(block)
        pattern, by_column = abs(block.D).sign(), block.D.tocsc()
        is_shared_column = pattern[rows[signs != 0]].sum(axis=0) > 1
        is_plain = (block.h == 0) & (np.diff(block.H.indptr) == 0) & block.is_certain
        is_plain[-1] &= tail_price is None
        d = block.d if tail_price is None else block.d - tail_price * block.D[[-1]].toarray()[0]
        components, costs, uses, sizes = [], [], [], np.diff(pattern.indptr)
        for j in np.flatnonzero(signs):
            own = pattern.indices[pattern.indptr[rows[j]] : pattern.indptr[rows[j] + 1]]
            if is_shared_column[own].any():
                continue
            D, is_row = by_column[:, own].toarray(), np.arange(len(block.h)) == rows[j]
            local = is_row | (is_plain & (np.count_nonzero(D, axis=1) == sizes))
            sides, equality = signs[j] * is_row[local], block.equality[local]
            found = enumerate_generators(-D[local].T, -sides, block.free[own], equality, _MOST_RECIPES)
            if found is not None and len(found.vertices):
                D[local] = 0.0
                D[-1] *= tail_price is None
                components.append(j)
                costs.append(found.vertices @ d[own])
                used = np.flatnonzero(D.any(axis=1))
                uses.append((used, -found.vertices @ D[used].T))
        if not components or len(shared := np.unique(np.concatenate([u for u, _ in uses]))) > _MOST_SHARED:
            return None
        starts = np.cumsum([0, *map(len, costs)])
        use = np.zeros((starts[-1], len(shared)))
        for start, (used, amounts) in zip(starts, uses, strict=False):
            use[start : start + len(amounts), np.searchsorted(shared, used)] = amounts
        factor = (signs * block.H.sum(axis=0))[components]
        return cls(shared, np.array(components), factor, starts[:-1], np.concatenate(costs), use)

    def _costs(self, prices: Floats) -> Floats:
        """For boxes of prices, the least and the greatest cost of each recipe."""
        prices = np.clip(prices, -_ENDLESS, _ENDLESS)
        return self.cost + prices @ np.maximum(self.use.T, 0) + prices[:, ::-1] @ np.minimum(self.use.T, 0)

    def slopes(self, prices: Floats) -> Floats:
        costs = np.minimum.reduceat(self._costs(prices), self.starts, axis=2)
        return np.sort(np.where(np.abs(costs) > FARTHEST, np.copysign(np.inf, costs), costs) * self.factor, 1)

    def blame(self, prices: Floats, slopes: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Each price's part in the slopes' errors, and how much of its width matters to them."""
        least, owner = self._costs(prices)[:, 0], np.repeat(*self._runs())
        is_best = least == np.minimum.reduceat(least, self.starts, axis=1)[:, owner]
        best = np.maximum.reduceat(is_best * np.arange(len(owner)), self.starts, axis=1)
        rates = np.abs(self.use[best] * self.factor[:, None])
        widths = np.minimum(prices[:, 1] - prices[:, 0], _ENDLESS)[:, None]
        effects = np.minimum(rates * widths, np.minimum(slopes[:, 1] - slopes[:, 0], FARTHEST)[..., None])
        parts = effects * (errors / np.maximum(effects.sum(axis=2), TINY))[..., None]
        blame = parts.sum(axis=1)
        return blame, (parts * effects / np.maximum(rates, TINY)).sum(axis=1) / np.maximum(blame, TINY)

    def _runs(self) -> tuple[Indices, Indices]:
        return np.arange(len(self.starts)), np.diff(self.starts, append=len(self.cost))


def _rows_of_one_sign(block: Recourse) -> tuple[Indices, Floats]:
    """For each component, a row that is all its own, and the sign of its side: 0 where there is none such."""
    H, ends = block.H.tocsc(), block.marginals
    if not H.nnz:
        return np.zeros(len(ends), dtype=np.intp), np.zeros(len(ends))
    first = np.minimum(H.indptr[:-1], H.nnz - 1)
    rows, rate = H.indices[first], H.data[first]
    is_own = (np.diff(H.indptr) == 1) & (np.diff(block.H.indptr)[rows] == 1) & block.is_certain[rows]
    is_own[block.yields.component] = False
    lowest, highest = (block.h[rows] + rate * ends.corner(way * rate) for way in (-1, 1))
    rounding = LAST_DIGITS * np.abs(block.h[rows])
    return rows, is_own * np.select([lowest >= -rounding, highest <= rounding], [1.0, -1.0])
