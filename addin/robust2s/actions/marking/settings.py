"""The inputs that are one value, on a sheet of ours, and those that are a range of the analyst's."""

from collections.abc import Mapping, Sequence

from robust2s.actions.marking import tables
from robust2s.actions.marking.subject import Entry, Subject
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import DefinedName
from robust2s.sheets.edits import Edits
from robust2s.sheets.layout import Block, SheetLayout
from robust2s.sheets.live import Constant
from robust2s.sheets.references import address

_TITLE = "Settings"
SETTINGS = {
    "risk_weight": "Weight on the bad outcomes, from 0 to 1",
    "risk_level": "Share of outcomes that do not count as bad",
    "correlation": "Correlation between any two uncertain quantities",
    "history_period": "Rows of the history in one season's cycle",
    "history_trend": "Allow for a trend in the history",
    "history_confidence": "Confidence that the history's moments cover the true ones",
}
RANGES = ("z_history", "correlation")


def set_values(subject: Subject, values: Mapping[str, Constant]) -> Edits:
    """None takes a setting away. One that has a cell of the analyst's is written there."""
    edits, ours, is_moved = Edits(), _held(subject), False
    for name, value in values.items():
        entries = subject.entries(name) if subject.dropping(name) else []
        if value is None:
            edits.dropped += subject.dropping(name)
            is_moved |= ours.pop(name, None) is not None
        elif name not in ours and len(entries) == 1 and entries[0].cell:
            edits.cells[tables.writable(entries[0])] = value
        else:
            ours[name], is_moved = Entry(value), True
    if is_moved:
        _lay_out(subject, ours, edits)
    return edits


def set_range(subject: Subject, name: str, areas: Sequence[Area]) -> Edits:
    """With no areas the name goes, and its cells stay as they are."""
    if len({area.sheet for area in areas}) > 1 or sum(area.size for area in areas) == 1:
        raise UserError("Select the whole table, on one sheet, and press the button again.")
    edits = set_values(subject, {name: None})
    if areas:
        reference = ",".join(address(area, absolute=True) for area in areas)
        edits.names, edits.dropped = [DefinedName(name, subject.scope, reference)], []
    elif name == "z_history":
        needing = [each for each in SETTINGS if each.startswith("history_")]
        needing += ["correlation"] * any(isinstance(e.value, str) for e in subject.entries("correlation"))
        edits = set_values(subject, dict.fromkeys([name, *needing]))
    if name == "z_history":
        tables.relink_means(subject.after(edits), edits)
    return edits


def _held(subject: Subject) -> dict[str, Entry]:
    names = [name for name in SETTINGS if subject.dropping(name) and not subject.is_theirs(name, _TITLE)]
    return {name: entry for name in names for entry in subject.entries(name)[:1]}


def _lay_out(subject: Subject, entries: Mapping[str, Entry], edits: Edits) -> None:
    layout = SheetLayout(_TITLE, subject.scope, widths={1: 58, 2: 14, 3: 20})
    layout.put(1, 1, "Settings of the model", "title")
    layout.put(2, 1, "Change the yellow cells here, or add and remove settings with Model.", "text", span=3)
    blocks = {}
    for row, name in enumerate((name for name in SETTINGS if name in entries), tables.FIRST_ROW - 1):
        layout.put(row, 1, SETTINGS[name], "label")
        layout.put(row, 2, tables.content(entries[name], {}), "input")
        layout.put(row, 3, name, "quiet")
        blocks[name] = Block(row, 2, row, 2)
    edits.sheets.append((layout, blocks))
