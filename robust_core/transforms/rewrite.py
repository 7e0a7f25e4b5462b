"""A `Problem` rewritten as a `TwoStage`, with the way back to the analyst's terms."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix, sum_by
from robust_core.model.moments import ROUNDING
from robust_core.model.problem import Problem
from robust_core.model.vocabulary import NO_LIMIT
from robust_core.solvers.linear import row_bounds
from robust_core.solvers.program import Program
from robust_core.solvers.switches import tightened
from robust_core.transforms.blocks import Blocks, find_blocks, in_block_order
from robust_core.transforms.scaling import equilibrate, ordinary_cost
from robust_core.transforms.standardise import Standardised, standardise
from robust_core.transforms.two_stage import FirstStage, Recourse, TwoStage


@dataclass(frozen=True)
class Rewriting:
    problem: Problem
    program: TwoStage
    z: Standardised
    #: The index in z of each component of t.
    components: Indices
    #: The analyst's figure per unit of the program's.
    cost_unit: float
    #: For each of the program's rows, first stage then recourse: the analyst's row (those of B, then those
    #: of D; higher numbers are rows added here) and the factor by which it was multiplied.
    row_source: Indices
    row_factor: Floats
    #: The size of a typical change in each of the analyst's y.
    y_unit: Floats

    def plan(self, x: Floats) -> Floats:
        """The program's x goes on past the analyst's, with later decisions that nothing uncertain acts on."""
        return (x * self.program.first.unit)[: len(self.problem.c_cost)] + 0.0

    def values(self, t: Floats, components: Indices) -> Floats:
        """Values of these components of t in the analyst's units."""
        which = self.components[components]
        z = self.z.origin[which] + self.z.unit[which] * t
        return np.clip(z, self.problem.z_min[which], self.problem.z_max[which])

    def bounds(self, lower: float, upper: float) -> tuple[float, float]:
        """The program's bounds as the analyst's."""
        # The digits past these are rounding: −903 should not read −902.9999999999995.
        lower, upper = (0.0 if abs(bound) < 1e-12 else bound for bound in (lower, upper))
        lower, upper = (float(f"{bound * self.cost_unit:.13g}") + 0.0 for bound in (lower, upper))
        return lower, upper


class _Draft:
    """The model as one matrix, to which rows and columns can be added."""

    def __init__(self, problem: Problem, origin: Floats) -> None:
        self.x_count, self.first_rows = len(problem.c_cost), len(problem.b_rhs)
        first, now, later = problem.B_matrix.tocoo(), problem.A_matrix.tocoo(), problem.D_matrix.tocoo()
        self.rows = np.r_[first.row, now.row + self.first_rows, later.row + self.first_rows].astype(np.intp)
        self.columns = np.r_[first.col, now.col, later.col + self.x_count].astype(np.intp)
        self.values = np.r_[first.data, now.data, later.data]
        self.senses = np.r_[problem.B_sense, problem.D_sense]
        self.sides = np.r_[problem.b_rhs, problem.h_offset + problem.H_matrix @ origin]
        self.cost = np.r_[problem.c_cost, problem.d_cost]
        self.least, self.greatest = np.r_[problem.x_min, problem.y_min], np.r_[problem.x_max, problem.y_max]
        self.constant = 0.0
        self.row_block = np.full(len(self.sides), -1)
        self.column_block = np.full(len(self.cost), -1)

    def shift(self, offset: Floats) -> None:
        self.sides = self.sides - np.bincount(self.rows, self.values * offset[self.columns], len(self.sides))
        self.constant += float(self.cost @ offset)
        self.least, self.greatest = self.least - offset, self.greatest - offset

    def keep_entries(self, keep: Flags) -> None:
        self.rows, self.columns, self.values = self.rows[keep], self.columns[keep], self.values[keep]

    def add_entries(self, rows: Indices, columns: Indices, values: Floats | float) -> None:
        self.rows, self.columns = np.r_[self.rows, rows], np.r_[self.columns, columns]
        self.values = np.r_[self.values, np.full(len(rows), values)]

    def add_rows(self, block: Indices, sense: str, sides: Floats | float) -> Indices:
        self.row_block, self.senses = np.r_[self.row_block, block], np.r_[self.senses, [sense] * len(block)]
        self.sides = np.r_[self.sides, np.full(len(block), sides)]
        return np.arange(len(self.sides) - len(block), len(self.sides))

    def add_columns(self, block: Indices, cost: float, least: float) -> Indices:
        ones = np.ones(len(block))
        self.column_block, self.cost = np.r_[self.column_block, block], np.r_[self.cost, cost * ones]
        self.least, self.greatest = np.r_[self.least, least * ones], np.r_[self.greatest, np.inf * ones]
        return np.arange(len(self.cost) - len(block), len(self.cost))


def rewrite(problem: Problem, keep_stated_range: bool = False) -> Rewriting:
    """`keep_stated_range` keeps in t the components that their moments pin but their range does not."""
    z = standardise(problem)
    varies = problem.z_min < problem.z_max if keep_stated_range else ~z.pinned
    draft = _Draft(problem, z.origin)
    _drop_what_has_no_effect(draft)
    if problem.x_integer.any():
        _cut_big_ms(draft, problem, z.origin)
    entries = problem.H_matrix.tocoo()
    acts = varies[entries.col] & np.isfinite(problem.h_offset)[entries.row]
    values = (entries.data * z.unit[entries.col])[acts]
    H = sparse.csr_array((values, (entries.row[acts], entries.col[acts])), shape=entries.shape)
    blocks = _mark_blocks(draft, H)
    _make_recourse_conic(draft)
    if problem.weighs_risk:
        _add_risk(draft, blocks.count, problem)
    return _scale_and_split(problem, draft, z, H, blocks)


def _drop_what_has_no_effect(draft: _Draft) -> None:
    """Rows with no limit, and decisions with one value, must neither tie blocks together nor set scales."""
    fixed, is_now = draft.least == draft.greatest, np.arange(len(draft.cost)) < draft.x_count
    draft.shift(np.where(fixed & ~is_now, draft.least, 0.0))
    # In a first-stage row, what rounding left of a sum of fixed terms would read as a conflict.
    is_held = (fixed & is_now)[draft.columns] & (draft.rows >= draft.first_rows)
    held = draft.values * np.where(is_held, draft.least[draft.columns], 0.0)
    draft.sides = draft.sides - sum_by(draft.rows, held, len(draft.sides))
    draft.sides[np.abs(draft.sides) <= ROUNDING * sum_by(draft.rows, np.abs(held), len(draft.sides))] = 0.0
    draft.keep_entries(~is_held)
    fixed &= ~is_now
    draft.keep_entries(~fixed[draft.columns] & np.isfinite(draft.sides)[draft.rows])


def _cut_big_ms(draft: _Draft, problem: Problem, origin: Floats) -> None:
    width, count = len(draft.cost), len(origin)
    on_z = sparse.vstack([sparse.csr_array((draft.first_rows, count)), -problem.H_matrix])
    matrix = sparse.coo_array((draft.values, (draft.rows, draft.columns)), (len(draft.sides), width))
    cut = tightened(
        Program(
            np.zeros(width + count),
            sparse.hstack([matrix, on_z], format="csr"),
            *row_bounds(draft.senses, draft.sides),
            np.r_[draft.least, problem.z_min - origin],
            np.r_[draft.greatest, problem.z_max - origin],
            np.pad(problem.x_integer, (0, width + count - draft.x_count)),
        )
    )
    entries = cut.matrix[:, :width].tocoo()
    draft.rows, draft.columns, draft.values = (
        entries.row.astype(np.intp),
        entries.col.astype(np.intp),
        entries.data,
    )
    draft.sides = np.where(draft.senses == "<=", cut.row_max, cut.row_min)


def _mark_blocks(draft: _Draft, H: Matrix) -> Blocks:
    later = draft.columns >= draft.x_count
    positions = draft.rows[later] - draft.first_rows, draft.columns[later] - draft.x_count
    D = sparse.csr_array(
        (draft.values[later], positions), shape=(H.shape[0], len(draft.cost) - draft.x_count)
    )
    blocks = find_blocks(D, H)
    draft.row_block[draft.first_rows :], draft.column_block[draft.x_count :] = blocks.of_row, blocks.of_y
    return blocks


def _make_recourse_conic(draft: _Draft) -> None:
    """Leave each y non-negative or free; its other bounds become rows."""
    later = draft.column_block >= 0
    # Shifting by a bound that was typed for "no limit" would cost all the digits.
    from_below = later & (draft.least > -NO_LIMIT / 100)
    from_above = later & ~from_below & (draft.greatest < NO_LIMIT / 100)
    sign = np.where(from_above, -1.0, 1.0)
    draft.values, draft.cost = draft.values * sign[draft.columns], draft.cost * sign
    draft.least, draft.greatest = (
        np.where(from_above, -draft.greatest, draft.least),
        np.where(from_above, -draft.least, draft.greatest),
    )
    signed = from_below | from_above
    draft.shift(np.where(signed, draft.least, 0.0))
    for sense, bounds, needs_row in (("<=", draft.greatest, later), (">=", draft.least, later & ~signed)):
        columns = np.flatnonzero(needs_row & np.isfinite(bounds))
        draft.add_entries(draft.add_rows(draft.column_block[columns], sense, bounds[columns]), columns, 1.0)
    draft.least = np.where(later & ~signed, -np.inf, draft.least)


def _add_risk(draft: _Draft, block_count: int, problem: Problem) -> None:
    """CVaR is the least threshold + E (cost − threshold)⁺ / (1 − level).

    Each block has its own threshold: the worst dependence lines the blocks' bad outcomes up, and CVaR
    then adds.
    """
    blocks, weight = np.arange(block_count), problem.risk_weight
    costly = np.flatnonzero((draft.column_block >= 0) & (draft.cost != 0))
    rows = draft.add_rows(blocks, ">=", 0.0)
    draft.add_entries(rows[draft.column_block[costly]], costly, -draft.cost[costly])
    draft.cost[costly] *= 1 - weight
    draft.add_entries(rows, draft.add_columns(np.full(block_count, -1), weight, -np.inf), 1.0)
    draft.add_entries(rows, draft.add_columns(blocks, weight / (1 - problem.risk_level), 0.0), 1.0)


def _scale_and_split(
    problem: Problem, draft: _Draft, z: Standardised, H: Matrix, blocks: Blocks
) -> Rewriting:
    shape = len(draft.sides), len(draft.cost)
    matrix, uncertain = sparse.coo_array((draft.values, (draft.rows, draft.columns)), shape=shape), H.tocoo()
    uncertain_rows = uncertain.row + draft.first_rows
    # The spreads set the scale; where nothing is uncertain, the right-hand sides do.
    sized = np.flatnonzero((draft.sides != 0) & np.isfinite(draft.sides))
    weights = np.r_[np.ones(uncertain.nnz), np.where(np.abs(draft.sides[sized]) < NO_LIMIT, 1e-4, 1e-7)]
    anchors = np.r_[uncertain.data, draft.sides[sized]]
    row_factor, unit = equilibrate(matrix, np.r_[uncertain_rows, sized], anchors, weights)
    row_factor = np.where((draft.senses == "<=") & (draft.row_block >= 0), -row_factor, row_factor)
    # Beside a big M, a whole number's unit is tiny, and so is its cost per unit.
    is_ordinary = (draft.least < draft.greatest) & ~(
        np.pad(problem.x_integer, (0, shape[1] - draft.x_count)) & (unit < 1e-3)
    )
    cost_unit = ordinary_cost(draft.cost * unit * (is_ordinary | ~np.any(is_ordinary * draft.cost)))
    cost, sides = draft.cost * unit / cost_unit, draft.sides * row_factor
    matrix.data = matrix.data * row_factor[matrix.row] * unit[matrix.col]
    positions = uncertain_rows, uncertain.col
    H = sparse.csr_array(
        (uncertain.data * row_factor[uncertain_rows], positions), shape=(shape[0], H.shape[1])
    )

    rows, row_starts = in_block_order(draft.row_block, blocks.count)
    y, y_starts = in_block_order(draft.column_block, blocks.count)
    components, t_starts = in_block_order(blocks.of_z, blocks.count)
    x, first_rows = np.flatnonzero(draft.column_block < 0), np.flatnonzero(draft.row_block < 0)
    by_row = matrix.tocsr()
    later, first = by_row[rows], by_row[first_rows][:, x]
    first_stage = FirstStage(
        draft.constant / cost_unit,
        cost[x],
        first,
        *row_bounds(draft.senses[first_rows], sides[first_rows]),
        (draft.least / unit)[x],
        (draft.greatest / unit)[x],
        unit[x],
        np.r_[problem.x_integer, np.zeros(len(x) - draft.x_count, dtype=bool)],
    )
    recourse = Recourse(
        cost[y],
        *(later[:, x], later[:, y], H[rows][:, components]),
        sides[rows],
        draft.senses[rows] == "=",
        draft.least[y] == -np.inf,
        z.marginals[components],
    )
    source = np.r_[first_rows, rows]
    return Rewriting(
        problem,
        TwoStage(first_stage, recourse, row_starts, y_starts, t_starts, problem.weighs_risk),
        z,
        components,
        cost_unit,
        source,
        row_factor[source],
        unit[draft.x_count :][: len(problem.d_cost)],
    )
