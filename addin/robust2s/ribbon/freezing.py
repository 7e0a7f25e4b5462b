"""The cell functions' results as plain values, for colleagues who do not have the add-in."""

from collections.abc import Mapping

from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.ribbon.dependents import dependent_formulas
from robust2s.ribbon.dialogs import ask
from robust2s.ribbon.drawing import draw
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.live import Constant, LiveBook
from robust2s.sheets.references import address
from robust2s.sheets.snapshot import Snapshot


def freeze(host: LiveBook) -> None:
    host.calculate()
    calls = dependent_formulas(Snapshot(host))
    if not calls:
        raise UserError(
            "There is nothing to freeze: no cell calls robust2s. Reports hold plain values already."
        )
    question = (
        f"Replace the formulas that need robust2s ({len(calls):,}) by the values that they show? They will "
        "no longer follow the model, and a new sheet will list them. Type yes."
    )
    if ask(host, question, "yes").lower() not in ("yes", "y"):
        return
    shown = {area: _constants(host, area) for area in calls}
    draw(host, [_record(calls)], host.active_sheet())
    with host.editing():
        for area, rows in shown.items():
            host.write(area, rows)


def _constants(host: LiveBook, area: Area) -> list[list[Constant]]:
    if host.is_locked(area.sheet):
        raise UserError(f"Nothing was frozen, since the sheet {area.sheet} is protected: unprotect it.")
    rows = host.values(area)
    if not isinstance(rows[0][0], Constant):
        message = f"Nothing was frozen, since {address(area)} shows no result: correct it, or delete it."
        raise UserError(Complaint(message, area))
    # An array formula that is larger than its table shows #N/A in the rest.
    return [[value if isinstance(value, Constant) else None for value in row] for row in rows]


def _record(calls: Mapping[Area, str]) -> SheetLayout:
    layout = SheetLayout("Frozen formulas", replaceable=False, widths={1: 30, 2: 80})
    layout.put(1, 1, "Frozen formulas", "title")
    layout.put(
        2, 1, "These cells hold values now. To follow the model again, type the formula back.", "text", span=2
    )
    layout.put_row(4, 1, ["Cells", "Formula"], "label_header")
    for row, (area, text) in enumerate(calls.items(), 5):
        layout.put_row(row, 1, [address(area), f"={text}"], "label")
    return layout
