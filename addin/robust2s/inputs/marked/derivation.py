"""From a marked workbook to the inputs of a `Problem`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from robust2s.errors import Complaint, UserError
from robust2s.formulas.evaluation import Evaluation
from robust2s.formulas.grids import first_dependent
from robust2s.formulas.linear import MOST_COEFFICIENTS, Linear, TooDenseError, is_linear
from robust2s.formulas.values import Comparison, Nonlinear, Place, Relation, area_of, places_in
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked import ROLES
from robust2s.inputs.marked.complaints import Complaints, listed
from robust2s.inputs.marked.constraints import Constraint, from_cells, from_solver
from robust2s.inputs.marked.derived import Derived
from robust2s.inputs.marked.labels import Labeller
from robust2s.inputs.marked.linearising.completion import Completion
from robust2s.inputs.marked.linearising.expansion import Expansion
from robust2s.inputs.marked.marks import Marks, areas_of_name, read_marks
from robust2s.inputs.marked.matrices import Matrices, TooLargeError, build_matrices, linear_table
from robust2s.inputs.marked.notes import on_stored_values, on_trial_values
from robust2s.inputs.marked.saved_solver import SavedConstraint
from robust2s.inputs.marked.ties import check_ties
from robust2s.inputs.values import is_wording
from robust2s.sheets.book import Book
from robust2s.sheets.references import address
from robust_core import Problem
from robust_core.model.arrays import Floats
from robust_core.model.places import Places

_RELAXED = "Solver's option Ignore Integer Constraints is on"
_WHOLE_WITHIN = 1e-4


def derive(book: Book, sheet: str | None, maximise: bool | None) -> Derived:
    walker = Walker(book)
    complaints = Complaints(walker)
    marks = read_marks(book, sheet, walker, complaints)
    complaints.stop_on_any()
    check_ties(walker, marks, sheet or marks.sheet, complaints)
    return _Derivation(book, marks, walker, complaints).run(maximise)


class _Derivation:
    def __init__(self, book: Book, marks: Marks, walker: Walker, complaints: Complaints) -> None:
        self._book, self._marks, self._walker, self._complaints = book, marks, walker, complaints
        self._notes = list(marks.notes)
        self._counts = [len(marks.cells[role]) for role in ROLES]
        self._places = list(chain.from_iterable(marks.cells.values()))
        self._columns = {place: column for column, place in enumerate(self._places)}
        self._decisions = self._counts[0] + self._counts[1]
        self._current: dict[Place, float] = {}
        self._worded: set[Place] = set()
        self._constraints: list[Constraint] = []
        self._objective_place: Place | None = None

    def run(self, stated: bool | None) -> Derived:
        """`stated` is the value of `maximise`, if that is named."""
        marks, nx = self._marks, self._counts[0]
        if not self._decisions:
            raise UserError(
                "No cell is marked as a decision: name x_cells and y_cells, or set up a Solver model."
            )
        self._mark_cells()
        objective, maximise = self._objective(stated)
        saved = marks.solver.constraints() if marks.solver else []
        self._read_constraints(saved)
        whole, binary = self._whole_numbers(saved)
        self._complaints.stop_on_any()
        self._notes += on_stored_values(self._walker, self._complaints)

        # Whatever holds a piece waits until the ranges are known, and the objective with it.
        bent = [each for each in self._constraints if not is_linear(each.excess)]
        self._constraints = [each for each in self._constraints if is_linear(each.excess)]
        expansion = None
        if bent or not is_linear(objective):
            with self._size_checked(bent):
                expansion = Expansion([*(each.excess for each in bent), objective])
        elif not marks.solver and "constraint_cells" not in marks.named:
            self._notes.append(
                "There are no constraints: give the cells that hold them the name constraint_cells."
            )
        with self._size_checked(self._constraints):
            rows = [*(each.excess for each in self._constraints), 0.0 if expansion else objective]
            table = linear_table(rows, [each.relation.sense for each in self._constraints], len(self._places))
            matrices = build_matrices(table, self._counts)
        used = {*table.coefficients.indices.tolist(), *(expansion.columns if expansion else ())}
        unused = [place for column, place in enumerate(self._places) if column not in used]
        if caught := [place for place in unused if place in self._worded]:
            return self._without(caught).run(stated)
        if unused:
            self._notes.append(f"Neither the objective nor any constraint depends on {listed(unused)}.")

        least, greatest = matrices.least, matrices.greatest
        least[binary], greatest[binary] = np.maximum(least[binary], 0), np.minimum(greatest[binary], 1)
        inputs = matrices.inputs | matrices.bounds(self._with_default(least), greatest)
        labeller = Labeller(self._book, self._walker)
        labels = labeller.of_rows([*self._constraints, *bent])
        inputs |= self._labels(labeller, labels, matrices) | {"maximise": maximise}
        is_whole = np.isin(np.arange(nx + len(inputs["d_cost"])), whole).tolist()
        inputs |= {
            name: f for name, f in (("x_integer", is_whole[:nx]), ("y_integer", is_whole[nx:])) if any(f)
        }
        completion = None
        if expansion:
            senses, of_bent = [each.relation.sense for each in bent], labels[len(self._constraints) :]
            of_pieces = labeller.of_cells({piece.place for piece in expansion.parts})
            completion = Completion(self._walker, self._places, expansion, senses, of_bent, of_pieces)
        cells = {role: tuple(map(area_of, places)) for role, places in marks.cells.items()}
        demanded = {"x_min": least[:nx], "x_max": greatest[:nx], "y_min": least[nx:], "y_max": greatest[nx:]}
        places, complete = self._for_messages(labels, matrices), partial(self._complete, completion)
        notes, row_count = tuple(self._notes), len(matrices.second_stage)
        return Derived(
            inputs, cells, places, notes, marks.sheet, demanded, row_count, complete, bool(completion)
        )

    def _complete(self, completion: Completion | None, linear: Problem) -> tuple[Problem, list[str]]:
        with self._size_checked([]):
            problem, notes = completion.completed(linear) if completion else (linear, [])
        shown = {place: self._current[place] for place in self._marks.cells["z_cells"]}
        return problem, notes + on_trial_values(self._walker, shown, problem)

    def _without(self, labels: list[Place]) -> "_Derivation":
        """A fresh start, for marks that caught labels along with the cells."""
        left_out = set(labels)
        cells = {role: [p for p in places if p not in left_out] for role, places in self._marks.cells.items()}
        notes = [*self._marks.notes, f"The text in {listed(labels)} was taken as a label, and left unmarked."]
        return _Derivation(
            self._book, replace(self._marks, cells=cells, notes=notes), self._walker, self._complaints
        )

    def _mark_cells(self) -> None:
        walker = self._walker
        walker.mark({})
        with_formula = [place for place in self._places if walker.formula(place)]
        variables = {}
        texts = []
        for column, place in enumerate(self._places):
            shown = walker.value(place)
            current = self._current[place] = shown if isinstance(shown, float) else 0.0
            variables[place] = Linear((), 0.0, current, column < self._decisions, column=column)
            if isinstance(shown, str) and shown.strip():
                texts.append(place)
        self._worded = {place for place in texts if is_wording(walker.value(place))}
        walker.mark(variables)
        if texts:
            self._notes.append(f"Text in {listed(texts)} is taken for a number to be found: check the marks.")
        for place in with_formula:
            if self._follows_others(place):
                self._complaints.about(
                    place,
                    "is marked as a decision or as uncertain, but its formula ties it to other marked cells: "
                    "unmark it, or put a number in it and state the formula as a constraint.",
                )

    def _follows_others(self, place: Place) -> bool:
        walker = self._walker
        formula = walker.sheet(place[0]).formulas.get(place[1:])
        if formula is None:
            return False
        result = walker.settle(lambda: Evaluation(walker, place).result(formula.text, bool(formula.fills)))
        return isinstance(first_dependent([result]), Linear | Comparison | Nonlinear)

    def _objective(self, maximise: bool | None) -> tuple[Linear | float, bool]:
        solver, named = self._marks.solver, self._marks.named.get("objective_cell")
        saved = []
        if solver and solver.objective:
            ignored = Complaints(self._walker)
            saved = areas_of_name(self._walker, solver.objective, ignored if named else self._complaints)
        elif not solver and not named:
            self._complaints.add(
                "objective_cell is missing: give that name to the cell of total cost or profit."
            )
        elif not named:
            self._notes.append(
                "The Solver model has no objective: any plan that meets the constraints will do."
            )
        is_inherited = maximise is None and solver is not None
        if solver and is_inherited:
            maximise = solver.maximises
        areas = named or saved
        places = [place for area in areas for place in places_in(area)]
        # Selecting a merged cell names all that it covers.
        if len(places) > 1 and list(self._book.merged_areas(areas[0])) != areas:
            message = f"The objective is {listed(places)}: name one cell that holds the total."
            self._complaints.add(message, areas[0])
        if not places:
            return 0.0, bool(maximise)
        place = self._objective_place = places[0]
        objective = self._complaints.amount(place, self._walker.value(place), "the objective")
        if isinstance(objective, float):
            self._notes.append(f"The objective, {listed([place])}, depends on no decision or uncertain cell.")
        if solver and saved == areas and (target := solver.target) is not None and objective is not None:
            self._constraints.append(Constraint(Relation(objective, "=", target), place, area_of(place)))
        if solver and saved == areas and solver.target is None and maximise != solver.maximises:
            aim = "maximised" if maximise else "minimised"
            self._notes.append(
                f"{listed([place])} is {aim}, as the name maximise says, though Solver is not set so."
            )
        if is_inherited and saved != areas:
            aim = "maximised" if maximise else "minimised"
            self._notes.append(f"{listed([place])} is {aim}, as Solver is set: name maximise to change that.")
        return objective or 0.0, bool(maximise)

    def _read_constraints(self, saved: list[SavedConstraint]) -> None:
        areas = self._marks.named.get("constraint_cells")
        if areas is None:
            for each in saved:
                self._constraints += from_solver(self._walker, each, self._complaints)
            return
        self._constraints += from_cells(self._walker, areas, self._complaints, self._notes)
        for each in (each for each in saved if each.right is None):
            self._constraints += from_solver(self._walker, each, self._complaints)
        if any(each.right for each in saved):
            self._notes.append("constraint_cells is used in place of the constraints that Solver has saved.")

    def _whole_numbers(self, saved: list[SavedConstraint]) -> tuple[list[int], list[int]]:
        """The columns that are whole numbers, and those of them that lie between 0 and 1."""
        whole: dict[Place, None] = {}
        binary = []
        changing = {place for area in self._marks.changing for place in places_in(area)}
        for each in (each for each in saved if each.right is None):
            areas = areas_of_name(self._walker, each.left, self._complaints)
            for place in (place for area in areas for place in places_in(area)):
                if self._columns.get(place, self._decisions) < self._decisions:
                    whole[place] = None
                    binary += [self._columns[place]] * (each.kind == "binary")
                elif place not in changing:
                    remedy = "add it to the changing cells, or delete that constraint"
                    self._complaints.about(place, f"is {each.kind} in Solver but is no decision: {remedy}.")
        if whole and self._marks.solver and self._marks.solver.ignores_integers:
            # The option is often on by oversight. Only fractions on the sheet show that Solver used it.
            if any(
                abs(self._current[place] - round(self._current[place])) > _WHOLE_WITHIN for place in whole
            ):
                self._notes.append(f"{_RELAXED}, as the sheet's plan shows: turn it off for whole numbers.")
                return [], binary
            self._notes.append(f"{_RELAXED}, but the sheet's plan is in whole numbers, and so is this one.")
        return [self._columns[place] for place in whole], binary

    @contextmanager
    def _size_checked(self, constraints: list[Constraint]) -> Iterator[None]:
        try:
            yield
        except TooDenseError:
            raise UserError(
                f"The constraints hold over {MOST_COEFFICIENTS:,} coefficients, as long running totals do: "
                "make each total a decision cell, with a constraint that it is the last one plus the change."
            ) from None
        except TooLargeError as error:
            place = constraints[error.row].place if error.row < len(constraints) else self._objective_place
            area = area_of(place or self._places[0])
            message = f"{address(area)} holds a factor too large to solve with: use larger units."
            raise UserError(Complaint(message, area)) from None

    def _with_default(self, least: Floats) -> Floats:
        """As in Solver, a decision is at least 0 unless a constraint gives that very cell a lower bound."""
        if self._marks.solver and not self._marks.solver.non_negative:
            return least
        floors = np.zeros(len(least))
        for relation in (each.relation for each in self._constraints):
            column = relation.left.column if isinstance(relation.left, Linear) else None
            is_floor = relation.sense != "<=" and not isinstance(relation.right, Linear)
            if is_floor and column is not None and column < self._decisions:
                floors[column] = -np.inf
        return np.maximum(least, floors)

    def _for_messages(self, labels: list[str], matrices: Matrices) -> Places:
        return Places(
            objective=address(area_of(self._objective_place)) if self._objective_place else "",
            decisions={j: address(area_of(self._places[j])) for j in range(self._decisions)},
            first_rows={row: labels[i] for row, i in enumerate(matrices.first_stage)},
            bounds={bound: labels[i] for bound, i in matrices.bounding.items()},
            own_x=self._counts[0],
            own_y=self._counts[1],
        )

    def _labels(self, labeller: Labeller, of_rows: list[str], matrices: Matrices) -> dict[str, list[str]]:
        x_names, y_names, z_names = (labeller.distinct(self._marks.cells[role]) for role in ROLES)
        row_names = [of_rows[i] for i in matrices.second_stage]
        helpers, ties = matrices.helper_labels(z_names)
        y_names += helpers
        return {"x_names": x_names, "y_names": y_names, "z_names": z_names, "row_names": row_names + ties}
