"""The plan in the analyst's own cells, and the sheet that keeps what they held before."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from robust2s.actions.cells import cells_of, formula_cells, gathered, linked_cells, values_of
from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.inputs.model import Model
from robust2s.ribbon.drawing import draw, existing_title
from robust2s.sheets.book import CellValue
from robust2s.sheets.layout import Calculated, SheetLayout
from robust2s.sheets.live import Constant, LiveBook
from robust2s.sheets.references import address
from robust2s.sheets.snapshot import Snapshot
from robust_core.analysis.response import respond

_TITLE = "Earlier values"
_FIRST_ROW, _LINK, _EARLIER, _WRITTEN = 5, 2, 3, 4


class _Record(NamedTuple):
    earlier: Constant
    written: float


def put_plan(host: LiveBook, sheet: str, model: Model, x: Sequence[float]) -> list[str]:
    """Also the best response to the values in the uncertain cells, so that the sheet adds up.

    Returns what the analyst should be told.
    """
    wanted = dict(zip(model.cells.get("x_cells", ()), x, strict=False))
    remarks = []
    if later := model.cells.get("y_cells"):
        z = [value for value in values_of(host, model.cells.get("z_cells", ())) if isinstance(value, float)]
        if len(z) == len(model.problem.z_names) and (response := respond(model.problem, x, [z])[0]):
            wanted |= zip(later, response.y, strict=False)
        else:
            remarks.append(
                "The cells decided later were left alone: the uncertain cells do not hold an outcome that "
                "the plan can meet."
            )
    present = dict(zip(wanted, values_of(host, wanted), strict=True))
    if obstacle := _obstacle(host, present):
        return [f"The plan is in the report, but not in your own cells: {obstacle}."]
    records = _records(host)
    for cell, value in present.items():
        # After several solves, what goes back is still the analyst's own value.
        kept = cell in records and _is_same(value, records[cell].written)
        records[cell] = _Record(records[cell].earlier if kept else _constant(value), wanted[cell])
    draw(host, [_layout(records)], sheet)
    _write(host, wanted)
    return remarks


def restore(host: LiveBook) -> None:
    title = existing_title(Snapshot(host), SheetLayout(_TITLE))
    if title is None:
        raise UserError("There is nothing to restore: Solve has not put a plan in your cells.")
    records = _records(host)
    present = dict(zip(records, values_of(host, records), strict=True))
    untouched = {cell: value for cell, value in present.items() if _is_same(value, records[cell].written)}
    if obstacle := _obstacle(host, untouched):
        raise UserError(f"Nothing was restored: {obstacle}.")
    _write(host, {cell: records[cell].earlier for cell in untouched})
    if edited := [
        cell for cell in records if cell not in untouched and present[cell] != records[cell].earlier
    ]:
        which = address(edited[0]) + (f" and {len(edited) - 1:,} more" if edited[1:] else "")
        message = (
            f"Left alone, since you have typed there after Solve: {which}. "
            f"The sheet {title} still lists what was there before."
        )
        raise UserError(Complaint(message, edited[0]))
    if untouched:
        host.select(next(iter(untouched)))
    if not host.is_locked(None):
        host.delete_sheet(title)


def _obstacle(host: LiveBook, present: Mapping[Area, CellValue]) -> str | None:
    for sheet in dict.fromkeys(cell.sheet for cell in present):
        if host.is_locked(sheet):
            return f"the sheet {sheet} is protected"
        formulas = formula_cells(host, sheet)
        if cell := next((cell for cell in present if cell in formulas), None):
            return f"{address(cell)} holds a formula"
    odd = next((cell for cell, value in present.items() if _constant(value) != value), None)
    return f"{address(odd)} holds a date or an error, which could not be put back" if odd else None


def _constant(value: CellValue) -> Constant:
    return value if isinstance(value, float | str | bool) else None


def _is_same(value: CellValue, written: float) -> bool:
    """A saved file keeps 15 digits."""
    return isinstance(value, float) and math.isclose(value, written, rel_tol=1e-13)


def _write(host: LiveBook, values: Mapping[Area, Constant]) -> None:
    with host.editing():
        for area in gathered(values):
            flat, across = [values[cell] for cell in cells_of([area])], area.right - area.left + 1
            host.write(area, [flat[start : start + across] for start in range(0, len(flat), across)])
    host.calculate()


def _records(host: LiveBook) -> dict[Area, _Record]:
    book = Snapshot(host)
    title = existing_title(book, SheetLayout(_TITLE))
    if title is None or not (links := linked_cells(book, title, _LINK)):
        return {}
    rows = book.values(Area(title, 1, _EARLIER, max(links), _WRITTEN))
    pairs = {cell: rows[row - 1] for row, cell in sorted(links.items())}
    return {
        cell: _Record(_constant(was), put) for cell, (was, put) in pairs.items() if isinstance(put, float)
    }


def _layout(records: Mapping[Area, _Record]) -> SheetLayout:
    layout = SheetLayout(_TITLE, widths={1: 30, _LINK: 16, _EARLIER: 16, _WRITTEN: 16})
    layout.put(1, 1, _TITLE, "title")
    layout.put(2, 1, "Solve put its plan in these cells. Restore puts your own values back.", "text", span=4)
    layout.put(_FIRST_ROW - 1, 1, "Cell", "label_header")
    layout.put_row(_FIRST_ROW - 1, _LINK, ["Now", "Before Solve", "Put by Solve"], "header")
    for row, (cell, record) in enumerate(records.items(), _FIRST_ROW):
        layout.put(row, 1, address(cell), "label")
        layout.put_row(
            row, _LINK, [Calculated(address(cell, absolute=True), record.written), *record], "number"
        )
    return layout
