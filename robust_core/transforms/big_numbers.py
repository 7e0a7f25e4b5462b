"""Big numbers that a model does not need. Taking them out changes no plan's cost at any z."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import Program
from robust_core.solvers.propagation import implied_bounds
from robust_core.solvers.switches import tightened
from robust_core.transforms.draft import NONE, Draft
from robust_core.transforms.marginals import Marginals

#: A smaller limit is taken to be meant, and not worth a look.
_BIG = 9999.0


def cut_big_ms(draft: Draft, t: Marginals) -> None:
    program, is_linear = _linear_part(draft, t)
    cut, entries = tightened(program), draft.entries
    draft.entries = entries[~is_linear[entries.row] | (entries.column == NONE)]
    certain = cut.matrix[:, : len(draft.cost)].tocoo()
    draft.add_entries(certain.row, certain.col, certain.data)
    draft.sides[is_linear] = np.where(draft.senses == "<=", cut.row_max, cut.row_min)[is_linear]


def drop_idle_limits(draft: Draft, t: Marginals, has_price: Flags) -> None:
    """A limit on a y brings a dual that has none, which slows or stops a proof. `has_price` is by y."""
    width, waits = len(draft.cost), ~draft.is_now & ~draft.integer
    is_low, is_high = (waits & np.isfinite(end) & (end >= _BIG) for end in (-draft.least, draft.greatest))
    if not (is_low | is_high).any():
        return
    program, _ = _linear_part(draft, t)
    least, greatest = program.column_min[:width], program.column_max[:width]
    least[is_low], greatest[is_high] = -np.inf, np.inf
    is_plain = waits & (least == 0) & np.isinf(greatest) & ~np.pad(has_price, (draft.x_count, 0))
    pairs = list(_opposites(draft, is_plain))
    # Some best response uses only one of each pair. So the first stands for both, by its sign.
    for first, second, _ in pairs:
        least[first] = -np.inf
        if second < width:
            greatest[second] = 0.0
        else:
            program.row_min[second - width] = program.row_max[second - width] = draft.sides[second - width]
    least, greatest = implied_bounds(program)
    if (least > greatest).any():
        return
    for first, second, ratio in pairs:
        if second < width:
            greatest[second] = -least[first] / ratio
    draft.least = np.where(is_low & (least[:width] >= draft.least), -np.inf, draft.least)
    draft.greatest = np.where(is_high & (greatest[:width] <= draft.greatest), np.inf, draft.greatest)


def _opposites(draft: Draft, is_plain: Flags) -> Iterator[tuple[int, int, float]]:
    """Pairs such as shortage and surplus: a unit of the second undoes so many of the first, at no gain.

    The rows' slacks are numbered after the columns. No column is in two pairs.
    """
    entries, height = draft.entries, len(draft.sides)
    own = entries[np.append(is_plain, False)[entries.column] & np.isfinite(draft.sides)[entries.row]]
    slacks = sparse.diags_array(1.0 * (draft.senses == "<=") - (draft.senses == ">="))
    columns = sparse.csc_array((own.value, (own.row, own.column)), (height, len(is_plain)))
    columns, cost = sparse.hstack([columns, slacks], format="csc"), np.pad(draft.cost, (0, height))
    columns.eliminate_zeros()
    columns.sort_indices()
    single: dict[tuple[bytes, bytes], tuple[int, float]] = {}
    for column in np.flatnonzero(np.diff(columns.indptr)).tolist():
        span = slice(*columns.indptr[column : column + 2])
        rows, size = columns.indices[span].tobytes(), abs(columns.data[span.start])
        shape = columns.data[span] / size
        first, its_size = single.get(opposite := (rows, (-shape).tobytes()), (NONE, size))
        if first != NONE and cost[column] + size / its_size * cost[first] >= 0:
            del single[opposite]
            yield first, column, size / its_size
        else:
            single[rows, shape.tobytes()] = column, size


def _linear_part(draft: Draft, t: Marginals) -> tuple[Program, Flags]:
    """The components of t count as columns. Rows with yields are not linear, and stay out of it."""
    entries, width = draft.entries, len(draft.cost)
    is_linear = np.ones(len(draft.sides), dtype=bool)
    is_linear[entries.row[(entries.column != NONE) & (entries.component != NONE)]] = False
    own, count = entries[is_linear[entries.row]], len(t)
    places = own.row, np.where(own.column == NONE, width + own.component, own.column)
    least, greatest = row_bounds(draft.senses, draft.sides)
    program = Program(
        np.zeros(width + count),
        sparse.csr_array((own.value, places), (len(is_linear), width + count)),
        *(np.where(is_linear, least, -np.inf), np.where(is_linear, greatest, np.inf)),
        *(np.r_[draft.least, t.low], np.r_[draft.greatest, t.high]),
        np.pad(draft.integer & draft.is_now, (0, count)),
    )
    return program, is_linear
