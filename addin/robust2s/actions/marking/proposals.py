"""What could be marked next, going by a saved Solver model or by the formulas and their labels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from robust2s.actions.cells import cells_of, gathered
from robust2s.actions.marking import roles
from robust2s.actions.marking.subject import Subject
from robust2s.actions.marking.tables import TABLES
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.marked import MARKS, ROLES
from robust2s.inputs.marked.proposal import Proposal, propose
from robust2s.sheets.edits import Edits

#: Beyond these, a guess would hold the page up for seconds after each mark. Solver's cells are still offered.
MOST_FORMULAS = 10_000


@dataclass(frozen=True)
class Proposals:
    #: By mark, or by an input such as `mean` that stands beside the uncertain cells.
    areas: dict[str, Sequence[Area]]
    maximise: bool | None = None


def proposals(subject: Subject) -> Proposals:
    """Only for what is not stated yet."""
    if subject.is_matrices or all(name in subject.names for name in ("x_cells", "z_cells", "objective_cell")):
        return Proposals({})
    is_large = len(subject.book.formulas(subject.sheet)) > MOST_FORMULAS
    guess, marks = Proposal() if is_large else propose(subject.book, subject.sheet), subject.marks
    taken = set(cells_of(area for name in ROLES for area in marks[name]))
    found = {
        name: [cell for cell in cells_of(guess.areas.get(name, ())) if name not in ROLES or cell not in taken]
        for name in MARKS
        if not marks[name]
    }
    if "x_cells" not in subject.names and (changing := cells_of(marks["x_cells"] + marks["y_cells"])):
        # Solver does not say when a cell is decided, and those that are not marked now count as later.
        guessed = set(cells_of(guess.areas.get("x_cells", ())))
        named = set(cells_of(subject.areas("y_cells")))
        changing = [cell for cell in changing if cell not in named]
        if changing:
            found["x_cells"] = [cell for cell in changing if cell in guessed] or changing
            found.pop("y_cells", None)
    areas: dict[str, Sequence[Area]] = {
        name: gathered([cell for cell in cells if cell.sheet == cells[0].sheet])
        for name, cells in found.items()
        if cells
    }
    if "z_cells" in areas and areas["z_cells"] == guess.areas["z_cells"]:
        beside = (name for name in TABLES["z"].columns if name in guess.areas and name not in subject.names)
        areas |= {name: guess.areas[name] for name in beside}
    return Proposals(areas, guess.maximise if "objective_cell" in areas else None)


def accept(subject: Subject, names: Collection[str]) -> Edits:
    """The uncertain cells bring their means and spreads along."""
    found = proposals(subject)
    if not set(names) <= found.areas.keys() & set(MARKS):
        raise UserError("The workbook has changed since that was proposed: look again.")
    beside = {name: areas for name, areas in found.areas.items() if name not in MARKS and "z_cells" in names}
    maximise = bool(found.maximise) if "objective_cell" in names else None
    return roles.mark(subject, {name: found.areas[name] for name in names}, maximise, beside)
