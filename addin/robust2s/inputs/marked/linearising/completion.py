"""From pieces to a `Problem`, or to complaints; again with derived bounds, where a switch wants one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robust2s.formulas.linear import Piece
from robust2s.formulas.values import Place
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.complaints import Complaints
from robust2s.inputs.marked.labels import with_address
from robust2s.inputs.marked.linearising import bounds
from robust2s.inputs.marked.linearising.advice import OF_EQUALITY, Adviser, cell_name, of_failed
from robust2s.inputs.marked.linearising.algebra import Algebra
from robust2s.inputs.marked.linearising.balances import balance
from robust2s.inputs.marked.linearising.expansion import Expansion, NormalForm
from robust2s.inputs.marked.linearising.extension import extended
from robust2s.inputs.marked.linearising.forms import scaled, variables_in
from robust2s.inputs.marked.linearising.lowering import Lowering
from robust_core import InputError, Problem, SolverError, solve

#: Any plan's guarantee will do for deriving a bound.
_TRIAL_GAP, _TRIAL_SECONDS = 0.5, 20.0
_MOST_FAULTS = 200


@dataclass(frozen=True)
class Completion:
    """The workbook may be closed by the time that it is used."""

    walker: Walker
    #: The marked cells, by column.
    cells: Sequence[Place]
    #: Its rows are the constraints, and then the objective.
    expansion: Expansion
    senses: Sequence[str]
    labels: Sequence[str]
    #: Those of the cells that hold pieces.
    piece_labels: Mapping[Place, str]

    def completed(self, linear: Problem) -> tuple[Problem, list[str]]:
        """With notes; or a `UserError`."""
        problem, unbounded = self._attempt(linear)
        if not unbounded:
            return problem, []
        count = len(linear.c_cost)
        if columns := [column for column in unbounded if column < count]:
            least, greatest = bounds.reach(problem, columns, None)
            linear = linear.replace(x_min=least[:count], x_max=greatest[:count])
            problem, unbounded = self._attempt(linear)
        notes: list[str] = []
        if unbounded and (columns := [column for column in unbounded if column < count]):
            linear, notes = self._within_reach(linear, problem, columns)
            problem, unbounded = self._attempt(linear)
        complaints = Complaints(self.walker)
        for column, piece in unbounded.items():
            complaints.about(piece.place, self._want_of_bound(linear, column, piece))
        complaints.stop_on_any()
        return problem, notes

    def _within_reach(
        self, linear: Problem, relaxed: Problem, columns: list[int]
    ) -> tuple[Problem, list[str]]:
        """With bounds beyond which no plan can match one that is known."""
        count, size = len(linear.c_cost), bounds.trial_size(relaxed)
        is_open = np.isin(np.arange(count), columns)
        trial = linear.replace(
            x_min=np.where(is_open & np.isinf(linear.x_min), -size, linear.x_min),
            x_max=np.where(is_open & np.isinf(linear.x_max), size, linear.x_max),
        )
        problem, unbounded = self._attempt(trial)
        try:
            found = None if unbounded else solve(problem, gap=_TRIAL_GAP, time_limit=_TRIAL_SECONDS)
        except (InputError, SolverError):
            found = None
        if found is None or found.worst_case_cost is None:
            return linear, []
        ends = {"x_min": linear.x_min.copy(), "x_max": linear.x_max.copy()}
        labels, limits = dict(linear.places.bounds), []
        reached = bounds.reach(relaxed, columns, found.worst_case_cost)
        for stated, derived, side, sense in zip(ends.values(), reached, (-1, 1), (">=", "<="), strict=True):
            for column in (c for c in columns if np.isinf(stated[c]) and np.isfinite(derived[c])):
                today = 0.0 if linear.x_current is None else linear.x_current[column]
                stated[column] = bounds.roomy(side * max(side * derived[column], side * today), side)
                labels[column, sense, stated[column]] = "the limit beyond which no plan can be the best"
                limits.append(f"{linear.x_names[column]} {sense} {stated[column]:,.0f}")
        shown = ", ".join(limits[:3]) + f" and {len(limits) - 3:,} more" * (len(limits) > 3)
        note = f"Plans were sought within {shown}: beyond that, a bound shows that none can be the best."
        return linear.replace(**ends).stated_at(replace(linear.places, bounds=labels)), [note]

    def _want_of_bound(self, linear: Problem, column: int, piece: Piece) -> str:
        label, place = _labels_of(linear)[column], self.cells[column]
        cause = (
            f"switches an amount that has no limit, {label if '!' in label else with_address(label, place)}"
        )
        if column >= len(linear.c_cost) + len(linear.d_cost):
            return f"{cause}: give it a z_min and a z_max."
        cell = cell_name(place) if place[0] == piece.place[0] else with_address("", place)
        floor = f"={cell}>=-10000 and " * bool(np.isinf(np.r_[linear.x_min, linear.y_min][column]))
        return (
            f"{cause}: add a constraint with the most that it could ever be, such as {floor}={cell}<=10000."
        )

    def _attempt(self, linear: Problem) -> tuple[Problem, dict[int, Piece]]:
        """While some cells want a bound, rows are missing and the problem is only a relaxation."""
        algebra = Algebra(bounds.marked_variables(linear))
        normal = NormalForm(self.expansion, algebra)
        lowering = Lowering(algebra, normal.of_product)
        cost = lowering.objective(scaled(linear.sign, normal.rows[-1]))
        for i, sense in enumerate(self.senses):
            lowering.constraint(normal.rows[i], sense, i)
        lowering.finish()
        complaints = Complaints(self.walker)
        for piece in normal.failed:
            complaints.about(piece.place, of_failed(piece))
        if pinned := set(lowering.stand_ins.pinned):
            for test in sorted(pinned & algebra.beneath(variables_in(normal.rows[-1]))):
                complaints.about(algebra[test].origins[0].place, OF_EQUALITY)
        if lowering.faults:
            adviser = Adviser(
                self.walker, self.expansion, normal, algebra, _labels_of(linear), self.senses, linear.sign
            )
            # One complaint about a cell is enough.
            advice = {
                piece.place: text for piece, text in map(adviser.advice, lowering.faults[:_MOST_FAULTS][::-1])
            }
            for place in sorted(advice):
                complaints.about(place, advice[place])
        complaints.stop_on_any()
        balance(algebra, lowering.rows, cost)
        owners = [row.owner for row in lowering.rows]
        labels = [self.labels[o] if isinstance(o, int) else self.piece_labels[o.place] for o in owners]
        for i, row in enumerate(lowering.rows):
            # The bounds that settled it would otherwise go unmentioned in a conflict.
            labels[i] += " within the limits on its cells" * (not any(row.form))
        problem = extended(linear, algebra, lowering.rows, labels, scaled(linear.sign, cost))
        return problem, lowering.stand_ins.unbounded


def _labels_of(problem: Problem) -> list[str]:
    return [*problem.x_names, *problem.y_names, *problem.z_names]
