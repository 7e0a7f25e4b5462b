"""Marking the cells of a model written as formulas, and showing the marks."""

from collections.abc import Sequence
from contextlib import suppress

from robust2s.actions.cells import cells_of, gathered
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.marked import MARKS, marked_cells, model_sheets
from robust2s.inputs.ranges.names import MATRIX_FORM, own_names
from robust2s.ribbon.dialogs import tell_all
from robust2s.ribbon.drawing import model_sheet
from robust2s.ribbon.moments import lay_out_moments
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.layout import STYLES
from robust2s.sheets.live import LiveBook
from robust2s.sheets.references import address, find_name, resolve
from robust2s.sheets.snapshot import Snapshot

_LOOKS = {
    "x_cells": (STYLES["decide_now"].fill, "Blue: decide now"),
    "y_cells": (STYLES["decide_later"].fill, "Green: decide later"),
    "z_cells": (STYLES["uncertain"].fill, "Orange: uncertain"),
    "objective_cell": ("#FFE699", "Yellow: the cost or profit"),
    "constraint_cells": ("#D9D2E9", "Purple: constraints"),
}
_MOST_CELLS = 100_000
#: Excel's limit on a name's definition.
_LONGEST_REFERENCE = 8192


def mark(host: LiveBook, name: str | None) -> None:
    """Adds the selection to the cells of `name`, and takes it out of every other mark."""
    book, sheet, chosen = Snapshot(host), host.active_sheet(), _selected(host)
    scope, taken = _scope(book, sheet), set(chosen)
    before = {each: _named_cells(book, each, sheet) for each in MARKS}
    after = {each: [cell for cell in cells if cell not in taken] for each, cells in before.items()}
    if name == "objective_cell":
        after[name] = chosen
    elif name:
        # Naming y_cells overrides those of a saved Solver model, which must not be lost by it.
        known = before[name] or cells_of(marked_cells(book, sheet)[name] if name == "y_cells" else ())
        after[name] = list(dict.fromkeys(known + chosen))
    changed = {each: _reference(each, cells) for each, cells in after.items() if cells != before[each]}
    for each, reference in changed.items():
        if reference:
            host.define(DefinedName(each, scope, reference), False)
        elif held := find_name(book, each, sheet):
            host.undefine(held)
    _colour(host, sheet)
    if "z_cells" in changed or name == "z_cells":
        lay_out_moments(host, sheet, scope, after["z_cells"])


def mark_objective(host: LiveBook, maximise: bool) -> None:
    if len(chosen := _selected(host)) > 1:
        raise UserError(f"{len(chosen):,} cells are selected: select the one that holds the total.")
    scope = _scope(Snapshot(host), host.active_sheet())
    mark(host, "objective_cell")
    host.define(DefinedName("maximise", scope, str(maximise).upper()), False)


def show(host: LiveBook) -> None:
    marked = _colour(host, model_sheet(host))
    if not any(marked.values()):
        raise UserError("No cells are marked: select some, and press Decide now, Decide later or Uncertain.")
    counts = {name: len(cells_of(marked[name])) for name in _LOOKS}
    tell_all(host, ["\n".join(f"{_LOOKS[name][1]} ({count:,})" for name, count in counts.items())])


def hide(host: LiveBook) -> None:
    for sheet in host.sheet_names():
        if not host.is_locked(sheet):
            host.clear_highlights(sheet)


def _colour(host: LiveBook, sheet: str) -> dict[str, list[Area]]:
    marked = marked_cells(Snapshot(host), sheet)
    with host.editing():
        hide(host)
        for name, (colour, _) in _LOOKS.items():
            for area in gathered(cells_of(marked[name])):
                if colour and not host.is_locked(area.sheet):
                    host.highlight(area, colour)
    return marked


def _selected(host: LiveBook) -> list[Area]:
    areas = host.selection()
    count = sum(area.size for area in areas)
    if not 0 < count <= _MOST_CELLS:
        raise UserError(f"Select the cells to mark, at most {_MOST_CELLS:,}, and press the button again.")
    return cells_of(areas)


def _scope(book: Book, sheet: str) -> str | None:
    """The workbook, so that marks may lie on several sheets, unless this sheet's model is one of several."""
    solver_sheets = model_sheets(book)
    is_one_of_several = (sheet in solver_sheets and solver_sheets[1:]) or own_names(book, None).keys() & set(
        MATRIX_FORM
    )
    return sheet if is_one_of_several or own_names(book, sheet).keys() & set(MARKS) else None


def _named_cells(book: Book, name: str, sheet: str) -> list[Area]:
    with suppress(UserError):
        return cells_of(resolve(book, name, sheet))
    return []


def _reference(name: str, cells: Sequence[Area]) -> str:
    if len({cell.sheet for cell in cells}) > 1:
        raise UserError(
            f"{name} has cells on {cells[0].sheet}, and a name cannot span sheets: keep them together."
        )
    reference = ",".join(address(area, absolute=True) for area in gathered(cells))
    if len(reference) >= _LONGEST_REFERENCE:
        raise UserError(f"{name} would be in too many pieces for one name: move its cells into blocks.")
    return reference
