"""A linear or mixed-integer program as plain data, and the same in units that suit a solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from robust_core.model.arrays import Flags, Floats, Matrix
from robust_core.model.vocabulary import NO_LIMIT
from robust_core.solvers.linear import LinearProgram

#: The size of an ordinary right-hand side after scaling.
TYPICAL = 128.0
#: A limit this many times the ordinary size was probably typed to mean "no limit".
_FAR = 1e4 * TYPICAL
#: How much say a limit has in a model's size: below 1e-14 it is rounding noise, up to 1e-7 it may be, and
#: from `NO_LIMIT` up it may be no limit at all. Each kind decides only where there is no better one.
_SIZE_CLASSES, _SAY = (1e-14, 1e-7, NO_LIMIT), np.array([1e-18, 1e-6, 1.0, 1e-9])
_WIDEST_COST_RATIO = 1e7
_BALANCING_PASSES = 20


@dataclass(frozen=True)
class Program:
    """min cost'v subject to row_min <= matrix v <= row_max and column_min <= v <= column_max."""

    cost: Floats
    matrix: Matrix
    row_min: Floats
    row_max: Floats
    column_min: Floats
    column_max: Floats
    integer: Flags

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The least and the greatest of every row, and then of every column."""
        return np.r_[self.row_min, self.column_min], np.r_[self.row_max, self.column_max]

    @property
    def columns(self) -> tuple[Floats, Floats]:
        return self.column_min, self.column_max

    def with_limits(self, least: Floats, greatest: Floats) -> "Program":
        height = len(self.row_min)
        rows, columns = slice(height), slice(height, None)
        return Program(
            self.cost,
            self.matrix,
            least[rows],
            greatest[rows],
            least[columns],
            greatest[columns],
            self.integer,
        )

    def without_far_limits(self) -> "Program":
        """A relaxation of a scaled program; the program itself where it has no such limit."""
        least, greatest = self.limits
        far_below = np.isfinite(least) & (least < -_FAR) & (greatest > -_FAR)
        far_above = np.isfinite(greatest) & (greatest > _FAR) & (least < _FAR)
        if not (far_below | far_above).any():
            return self
        return self.with_limits(np.where(far_below, -np.inf, least), np.where(far_above, np.inf, greatest))

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def load(self, **options: Any) -> LinearProgram:
        rows, columns = (self.row_min, self.row_max), self.columns
        # Scaling may carry a finite number past the size that HiGHS takes for infinite.
        return LinearProgram(
            self.cost, self.matrix, rows, columns, self.integer, infinite_bound=1e100, **options
        )


@dataclass(frozen=True)
class Scaling:
    """Powers of two, so that scaling rounds nothing."""

    #: Multiplies each row.
    rows: Floats
    #: The original size of one scaled unit of each column, and of the objective.
    columns: Floats
    cost: float

    @classmethod
    def of(cls, program: Program) -> "Scaling":
        """Entries near 1, right-hand sides near `TYPICAL`, and the least cost near 1."""
        rows, columns = _balance(program)
        shift = _sizes(program, rows, columns) - np.log2(TYPICAL)
        rows = np.exp2(np.round(rows - shift[: len(rows)]))
        columns = np.where(program.integer, 1.0, np.exp2(np.round(columns + shift[len(rows) :])))
        costs = np.abs(program.cost * columns)[program.cost != 0]
        unit = max(costs.min(), costs.max() / _WIDEST_COST_RATIO) if costs.size else 1.0
        return cls(rows, columns, _power_of_two(unit))

    def finer(self, program: Program, values: Floats) -> "Scaling | None":
        """A smaller unit of cost, where this one was set by huge costs that the solution does not incur."""
        costs = np.abs(program.cost * self.columns)[program.cost != 0]
        incurred = np.abs(program.cost) @ np.abs(values)
        unit = max(costs.min(initial=self.cost), incurred / _WIDEST_COST_RATIO)
        return replace(self, cost=_power_of_two(unit)) if unit < self.cost / 1000 else None

    def apply(self, program: Program) -> Program:
        matrix = sparse.diags_array(self.rows) @ program.matrix @ sparse.diags_array(self.columns)
        factors = np.r_[self.rows, 1 / self.columns]
        scaled = replace(program, cost=program.cost * self.columns / self.cost, matrix=matrix.tocsr())
        return scaled.with_limits(*(side * factors for side in program.limits))


def _power_of_two(size: float) -> float:
    return float(np.exp2(np.round(np.log2(size))))


def _mean_by(groups: np.ndarray, values: Floats, weights: Floats, count: int) -> Floats:
    totals = np.bincount(groups, weights, count)
    return np.bincount(groups, values * weights, count) / np.where(totals > 0, totals, 1.0)


def _balance(program: Program) -> tuple[Floats, Floats]:
    """Exponents that centre each row and column on 1. Whole numbers keep their unit, and have no say."""
    entries = program.matrix.tocoo()
    height, width = entries.shape
    logs = np.log2(np.abs(entries.data))
    # The small weight decides only in a row of whole numbers alone.
    weights = np.where(program.integer[entries.col], 1e-9, 1.0)
    rows, columns = np.zeros(height), np.zeros(width)
    for _ in range(_BALANCING_PASSES):
        before, rows = rows, -_mean_by(entries.row, logs + columns[entries.col], weights, height)
        columns = -_mean_by(entries.col, logs + rows[entries.row], weights, width) * ~program.integer
        if np.abs(rows - before).max(initial=0.0) < 0.05:
            break
    return rows, columns


def _sizes(program: Program, rows: Floats, columns: Floats) -> Floats:
    """For each row and then each column, the exponent of the ordinary limit in its connected part."""
    entries = program.matrix.tocoo()
    height, count = len(rows), len(rows) + len(columns)
    whole = program.integer[entries.col]
    links = (entries.row[~whole], entries.col[~whole] + height)
    graph = sparse.coo_array((np.ones(len(links[0])), links), shape=(count, count))
    part_count, parts = csgraph.connected_components(graph, directed=False)

    # To its row, one unit of a whole number is as a right-hand side.
    places = np.r_[np.arange(count), np.arange(count), entries.row[whole]]
    sizes = np.abs(np.r_[*program.limits, entries.data[whole]])
    stated = np.isfinite(sizes) & (sizes > 0)
    places, sizes = places[stated], sizes[stated]
    weights = _SAY[np.digitize(sizes, _SIZE_CLASSES)] * np.where(places < height, 1.0, 1e-4)
    logs = np.log2(sizes) + np.r_[rows, -columns][places]
    return _mean_by(parts[places], logs, weights, part_count)[parts]
