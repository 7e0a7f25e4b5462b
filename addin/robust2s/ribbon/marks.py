"""Marking the cells of a model written as formulas, and showing the marks."""

from robust2s.actions.cells import cells_of, gathered
from robust2s.actions.marking import roles
from robust2s.actions.marking.subject import Subject
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.marked import marked_cells
from robust2s.ribbon.dialogs import tell_all
from robust2s.ribbon.drawing import draw, model_sheet, require_room
from robust2s.sheets.edits import Edits
from robust2s.sheets.layout import STYLES
from robust2s.sheets.live import LiveBook
from robust2s.sheets.snapshot import Snapshot

_LOOKS = {
    "x_cells": (STYLES["decide_now"].fill, "Blue: decide now"),
    "y_cells": (STYLES["decide_later"].fill, "Green: decide later"),
    "z_cells": (STYLES["uncertain"].fill, "Orange: uncertain"),
    "objective_cell": ("#FFE699", "Yellow: the cost or profit"),
    "constraint_cells": ("#D9D2E9", "Purple: constraints"),
}


def mark(host: LiveBook, name: str | None, maximise: bool | None = None) -> None:
    sheet = host.active_sheet()
    edits = roles.mark(Subject(host, sheet), {name: host.selection()}, maximise)
    carry_out(host, sheet, edits)
    colour(host, sheet)
    tell_all(host, edits.remarks)


def carry_out(host: LiveBook, sheet: str, edits: Edits) -> None:
    """A sheet that it draws is left in front."""
    for layout in edits.layouts:
        require_room(host, layout)
    for title in {cell.sheet for cell in edits.cells}:
        if host.is_locked(title):
            raise UserError(f"The sheet {title} is protected: unprotect it, and try again.")
    for name in edits.dropped:
        host.undefine(name)
    for name in edits.all_names([draw(host, [layout], sheet) for layout in edits.layouts]):
        host.define(name, False)
    for cell, value in edits.cells.items():
        host.write(cell, [[value]])


def show(host: LiveBook) -> None:
    marked = colour(host, model_sheet(host))
    if not any(marked.values()):
        raise UserError("No cells are marked: select some, and press Decide now, Decide later or Uncertain.")
    counts = {name: len(cells_of(marked[name])) for name in _LOOKS}
    tell_all(host, ["\n".join(f"{_LOOKS[name][1]} ({count:,})" for name, count in counts.items())])


def hide(host: LiveBook) -> None:
    for sheet in host.sheet_names():
        if not host.is_locked(sheet):
            host.clear_highlights(sheet)


def colour(host: LiveBook, sheet: str) -> dict[str, list[Area]]:
    marked, done = marked_cells(Snapshot(host), sheet), set()
    with host.editing():
        hide(host)
        for name, (fill, _) in _LOOKS.items():
            cells = [cell for cell in cells_of(marked[name]) if cell not in done]
            done.update(cells)
            for area in gathered(cells):
                if fill and not host.is_locked(area.sheet):
                    host.highlight(area, fill)
    return marked
