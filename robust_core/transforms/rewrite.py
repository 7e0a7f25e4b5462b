"""A `Problem` rewritten as a `TwoStage`, with the way back to the analyst's terms."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.model.moments import ROUNDING
from robust_core.model.problem import Problem
from robust_core.model.vocabulary import NO_LIMIT
from robust_core.solvers.linear import row_bounds
from robust_core.transforms.big_numbers import cut_big_ms, drop_idle_limits
from robust_core.transforms.blocks import in_block_order, mark_blocks
from robust_core.transforms.draft import NONE, Draft, Entries
from robust_core.transforms.joint import Joint
from robust_core.transforms.prices import Knots, Prices, add_prices
from robust_core.transforms.risk import add_risk
from robust_core.transforms.scaling import draft_units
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
    #: The size of a typical change in each of the analyst's y, and whether anything uncertain acts on it.
    y_unit: Floats
    y_waits: Flags
    #: By the recourse's rows, the program's x and the components of t.
    prices: Prices
    knots: Knots | None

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


def rewrite(problem: Problem, keep_stated_range: bool = False, knots: Knots | None = None) -> Rewriting:
    """`keep_stated_range` keeps in t the components that their moments pin but their range does not.

    Whole numbers that wait for z are relaxed.
    """
    z = standardise(problem)
    varies = problem.z_min < problem.z_max if keep_stated_range else ~z.pinned
    draft = Draft(problem, z.origin, z.unit * varies)
    if problem.x_integer.any():
        cut_big_ms(draft, z.marginals)
    # A rule over the stated range is no best response, and may reach limits that those never do.
    if not keep_stated_range:
        drop_idle_limits(draft, z.marginals, np.diff(problem.d_z_matrix.indptr) > 0)
    prices = add_prices(draft, problem, z.unit * varies, z.marginals, knots or Knots({}))
    _drop_what_has_no_effect(draft)
    block_of_z = mark_blocks(draft, prices, varies, problem.dependence)
    _make_recourse_conic(draft)
    if problem.weighs_risk:
        count = block_of_z.max(initial=-1) + 1
        prices = add_risk(draft, count, prices, problem.risk_weight, problem.risk_level)
    return replace(_scale_and_split(problem, draft, z, block_of_z, prices), knots=knots)


def _drop_what_has_no_effect(draft: Draft) -> None:
    """Rows with no limit, and decisions with one value, must neither tie blocks together nor set scales."""
    fixed = np.append(draft.least == draft.greatest, False)
    draft.shift(np.where(fixed[:-1] & ~draft.is_now, draft.least, 0.0))
    # In a first-stage row, what rounding left of a sum of fixed terms would read as a conflict.
    is_held = fixed[draft.entries.column] & (draft.entries.row >= draft.first_rows)
    held, draft.entries = draft.entries[is_held], draft.entries[~is_held]
    sizes = draft.move_to_sides(held, np.where(fixed[:-1], draft.least, 0.0))
    draft.sides[np.abs(draft.sides) <= ROUNDING * sizes] = 0.0
    draft.entries = draft.entries[np.isfinite(draft.sides)[draft.entries.row]]


def _make_recourse_conic(draft: Draft) -> None:
    """Leave each y non-negative or free; its other bounds become rows."""
    later = draft.column_block >= 0
    # Shifting by a bound that was typed for "no limit" would cost all the digits.
    from_below = later & (draft.least > -NO_LIMIT / 100)
    from_above = later & ~from_below & (draft.greatest < NO_LIMIT / 100)
    sign = np.where(from_above, -1.0, 1.0)
    draft.entries = draft.entries.times(np.append(sign, 1.0)[draft.entries.column])
    draft.cost, draft.least, draft.greatest = (
        draft.cost * sign,
        np.where(from_above, -draft.greatest, draft.least),
        np.where(from_above, -draft.least, draft.greatest),
    )
    signed = from_below | from_above
    draft.shift(np.where(signed, draft.least, 0.0))
    for sense, bounds, needs_row in (("<=", draft.greatest, later), (">=", draft.least, later & ~signed)):
        columns = np.flatnonzero(needs_row & np.isfinite(bounds))
        draft.add_entries(draft.add_rows(draft.column_block[columns], sense, bounds[columns]), columns, 1.0)
    draft.least = np.where(later & ~signed, -np.inf, draft.least)


def _scale_and_split(
    problem: Problem, draft: Draft, z: Standardised, block_of_z: Indices, prices: Prices
) -> Rewriting:
    row_factor, unit, cost_unit = draft_units(draft)
    row_factor = np.where((draft.senses == "<=") & (draft.row_block >= 0), -row_factor, row_factor)
    cost, sides = draft.cost * unit / cost_unit, draft.sides * row_factor
    entries = draft.entries.times(row_factor[draft.entries.row] * np.append(unit, 1.0)[draft.entries.column])

    count = block_of_z.max(initial=-1) + 1
    (rows, row_starts), (y, y_starts), (components, t_starts) = (
        in_block_order(block, count) for block in (draft.row_block, draft.column_block, block_of_z)
    )
    x, first_rows = np.flatnonzero(draft.column_block < 0), np.flatnonzero(draft.row_block < 0)
    new_row, new_x, new_t = _places(rows, len(sides)), _places(x, len(cost)), _places(components, len(z.unit))
    certain, on_t = entries[entries.component == NONE], entries[entries.column == NONE]
    by_row: Matrix = sparse.csr_array((certain.value, (certain.row, certain.column)), (len(sides), len(cost)))
    later, yields = by_row[rows], entries[(entries.component != NONE) & (entries.column != NONE)]
    H = sparse.csr_array(
        (-on_t.value, (new_row[on_t.row], new_t[on_t.component])), (len(rows), len(components))
    )
    H.eliminate_zeros()
    first_stage = FirstStage(
        draft.constant / cost_unit,
        cost[x],
        by_row[first_rows][:, x],
        *row_bounds(draft.senses[first_rows], sides[first_rows]),
        (draft.least / unit)[x],
        (draft.greatest / unit)[x],
        unit[x],
        draft.integer[x],
    )
    recourse = Recourse(
        cost[y],
        *(later[:, x], later[:, y], H),
        sides[rows],
        draft.senses[rows] == "=",
        draft.least[y] == -np.inf,
        z.marginals[components],
        Entries(new_row[yields.row], new_x[yields.column], new_t[yields.component], yields.value),
    )
    program = TwoStage(
        first_stage, recourse, row_starts, y_starts, t_starts, problem.weighs_risk, len(prices) > 0
    )
    if (dependence := problem.dependence) is not None:
        limited = np.concatenate([dependence.groups.indices, *(members for members, _ in dependence.sets)])
        blocks = np.setdiff1d(block_of_z[limited], [-1]).tolist()
        joints = {b: Joint.of(dependence, z, components[t_starts[b] : t_starts[b + 1]]) for b in blocks}
        program = replace(program, joints=joints)
    source, own_y = np.r_[first_rows, rows], slice(draft.x_count, draft.x_count + len(problem.d_cost))
    return Rewriting(
        problem,
        program,
        z,
        components,
        cost_unit,
        source,
        row_factor[source],
        unit[own_y],
        draft.column_block[own_y] >= 0,
        prices.renumbered(new_row, new_x, new_t),
        None,
    )


def _places(chosen: Indices, count: int) -> Indices:
    """Where each of `count` items stands among the chosen. For the others, and for item −1, it is −1."""
    places = np.full(count + 1, NONE)
    places[chosen] = np.arange(len(chosen))
    return places
