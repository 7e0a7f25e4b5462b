"""Models written as cell formulas. The formulas are walked, never probed, so linearity is established."""

from contextlib import suppress

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.marked.derived import Derived
from robust2s.inputs.marked.saved_solver import saved_solvers
from robust2s.sheets.book import Book

__all__ = ["MARKS", "ROLES", "Derived", "derive_model", "describes_model", "marked_cells", "model_sheets"]

ROLES = ("x_cells", "y_cells", "z_cells")
MARKS = (*ROLES, "objective_cell", "constraint_cells")


def describes_model(book: Book, sheet: str | None) -> bool:
    """Whether a mark or a Solver model applies to `sheet`. With no sheet, any Solver model counts."""
    if any(name.name.lower() in MARKS and name.scope in (sheet, None) for name in book.defined_names()):
        return True
    return any(sheet is None or solver.sheet in (sheet, None) for solver in saved_solvers(book))


def model_sheets(book: Book) -> list[str]:
    """The sheets that hold a saved Solver model."""
    return [solver.sheet for solver in saved_solvers(book) if solver.sheet]


def marked_cells(book: Book, sheet: str | None) -> dict[str, list[Area]]:
    """The areas of each of `MARKS`, completed from the Solver model. What is missing or broken is empty."""
    from robust2s.inputs.marked.marks import marked_areas

    with suppress(UserError):
        return marked_areas(book, sheet)
    return {mark: [] for mark in MARKS}


def derive_model(book: Book, sheet: str | None, maximise: bool | None) -> Derived:
    """The model that the formulas state, or a `UserError`. With `maximise` None, Solver's direction holds."""
    from robust2s.inputs.marked.derivation import derive

    return derive(book, sheet, maximise)
