"""The inputs with a value for each decision or uncertain cell, and the sheets of ours that hold them.

Each row links to its cell, so its figures follow that cell when the marks change or the cell moves.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from openpyxl.formula.tokenizer import Tokenizer

from robust2s.actions.cells import cells_of, gathered, linked_cells
from robust2s.actions.marking.subject import Entry, Row, Subject
from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.inputs.marked.saved_solver import saved_solvers
from robust2s.sheets.edits import Edits
from robust2s.sheets.layout import Block, Calculated, Content, SheetLayout
from robust2s.sheets.live import Constant
from robust2s.sheets.references import address, column_letters, parse_area, resolve
from robust_core.model.vocabulary import VOCABULARY

FIRST_ROW, _LINK = 5, 2
_RANDOM = re.compile(r"RAND|\bRISK|\bPSI", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    title: str
    heading: str
    advice: str
    #: By input, its column's heading.
    columns: Mapping[str, str]


def _decisions(axis: str, when: str) -> Table:
    columns = {f"{axis}_integer": "Whole number", f"{axis}_min": "Least", f"{axis}_max": "Greatest"}
    advice = "A blank least value is 0, and a blank greatest value is unlimited."
    return Table(f"Decided {when}", f"Limits on what is decided {when}", advice, columns)


TABLES = {
    "x": _decisions("x", "now"),
    "y": _decisions("y", "later"),
    "z": Table(
        "Uncertainty",
        "What is known of the uncertain cells",
        "Fill in the yellow cells, and press Solve. A mean follows its cell until you type over it. A blank "
        "spread, least or greatest value is unlimited. A history fills in blank means and spreads.",
        {"mean": "Mean", "stdev_max": "Standard deviation, at most", "z_min": "Least", "z_max": "Greatest"},
    ),
}
_KEPT = " When the marks change, this sheet is laid out again, and only the yellow cells are kept."
_UNUSED = "The plan uses the mean, not what the cell holds now."

Columns = dict[str, list[Entry]]


def column(subject: Subject, name: str) -> list[Entry] | None:
    """An entry for each row; None where the analyst's own range does not have just that many."""
    axis = VOCABULARY[name].axes[0]
    if name not in subject.names:
        return _unstated(subject, name)
    entries = subject.entries(name)
    return entries if len(entries) == len(subject.rows(axis)) else None


def set_entries(subject: Subject, name: str, values: Mapping[int, Constant]) -> Edits:
    """By row, from 0. A cell of the analyst's is written where it is, unless it holds a formula."""
    axis, edits = VOCABULARY[name].axes[0], Edits()
    table, entries = TABLES[axis], column(subject, name)
    if not all(0 <= index < len(subject.rows(axis)) for index in values):
        raise UserError("The marks have changed since this was shown: look again, and type it once more.")
    is_theirs = subject.is_theirs(name, table.title)
    if is_theirs and entries is None:
        raise UserError(f"{name} does not have one cell for each row here: correct it in the workbook.")
    if is_theirs and entries and entries[0].cell:
        edits.cells = {writable(entries[index]): value for index, value in values.items()}
        return edits
    if name not in table.columns:
        raise UserError(f"{name} has no cells to write in: change it in the workbook's Name Manager.")
    held = _held(subject, axis)
    if name in held and held[name] == entries and all(cells := [entries[index].cell for index in values]):
        edits.cells = {cell: values[index] for cell, index in zip(cells, values, strict=True) if cell}
        return edits
    changed = list(held.get(name) or entries or _unstated(subject, name))
    for index, value in values.items():
        changed[index] = Entry(value)
    _lay_out(subject, axis, held | {name: changed}, edits)
    return edits


def writable(entry: Entry) -> Area:
    assert entry.cell
    if entry.formula:
        message = f"{address(entry.cell)} holds a formula (={entry.formula[:80]}): change it in the workbook."
        raise UserError(Complaint(message, entry.cell))
    return entry.cell


def follow(subject: Subject, axis: str, edits: Edits) -> None:
    """Lays our table out again for the marks as they now are."""
    table, rows = TABLES[axis], subject.rows(axis)
    described = [name for name, term in VOCABULARY.items() if axis in term.axes and name != "group_matrix"]
    theirs = [n for n in described if subject.is_theirs(n, table.title) and len(subject.entries(n)) != 0]
    theirs = [n for n in theirs if n != "z_history" and (n != "correlation" or subject.entries(n)[1:])]
    if theirs:
        order = ", ".join(map(address, gathered(row.cell for row in rows if row.cell)))[:400] or "none"
        edits.remarks.append(
            f"The workbook has its own {', '.join(theirs)}. Keep the values in the order of the marked "
            f"cells, row by row: {order}."
        )
    held = _held(subject, axis)
    if axis == "z" and not held and not theirs:
        held = {name: _unstated(subject, name, fresh=True) for name in table.columns}
    if held and (rows or subject.own_sheet(table.title)):
        _lay_out(subject, axis, held, edits)


def relink_means(subject: Subject, edits: Edits) -> None:
    """A history supplies the means that only follow their cells. Without one, blank means follow again."""
    if "mean" in (held := _held(subject, "z")):
        fresh = _unstated(subject, "mean", fresh=True)
        triples = zip(held["mean"], fresh, subject.rows("z"), strict=True)
        held["mean"] = [
            new if old.value is None or follows(subject, old, row) else old for old, new, row in triples
        ]
        _lay_out(subject, "z", held, edits)


def follows(subject: Subject, entry: Entry, row: Row) -> bool:
    """Whether an entry is just a link to its row's cell."""
    with suppress(UserError):
        if entry.formula and entry.cell:
            return [row.cell] == resolve(subject.book, entry.formula, entry.cell.sheet)
    return False


def _unstated(subject: Subject, name: str, fresh: bool = False) -> list[Entry]:
    """What holds while an input is not named or, if `fresh`, what a new row starts with."""
    rows = subject.rows(VOCABULARY[name].axes[0])
    if name.endswith("_integer"):
        whole = _whole_in_solver(subject)
        return [Entry(row.cell in whole) for row in rows]
    if name != "mean" or not fresh or subject.is_matrices or "z_history" in subject.names:
        return [Entry()] * len(rows)

    def mean(held: Entry) -> Entry:
        if not (isinstance(held.value, float) and held.cell):
            return Entry()
        is_drawn = _RANDOM.search(held.formula or "")
        return Entry() if is_drawn else Entry(held.value, None, address(held.cell, absolute=True))

    return list(map(mean, subject.entries_in([row.cell for row in rows if row.cell])))


def _whole_in_solver(subject: Subject) -> set[Area]:
    whole: set[Area] = set()
    for solver in saved_solvers(subject.book):
        with suppress(UserError):
            for kept in (each.left for each in solver.constraints() if each.right is None):
                whole.update(cells_of(resolve(subject.book, kept.refers_to, solver.sheet)))
    return whole


def _held(subject: Subject, axis: str) -> Columns:
    """The columns of our table, with an entry for each row as the marks now are."""
    table, rows = TABLES[axis], subject.rows(axis)
    title, held = subject.own_sheet(table.title), {}
    for name in table.columns if title else ():
        if title and subject.dropping(name) and not subject.is_theirs(name, table.title):
            entries, fresh = subject.entries(name), _unstated(subject, name, fresh=True)
            links = linked_cells(subject.book, title, _LINK)
            by_cell = {links.get(entry.cell.top): entry for entry in entries if entry.cell}
            held[name] = (
                (entries + fresh[len(entries) :])[: len(rows)]
                if subject.is_matrices
                else [by_cell.get(row.cell, new) for row, new in zip(rows, fresh, strict=True)]
            )
    return held


def _lay_out(subject: Subject, axis: str, columns: Columns, edits: Edits) -> None:
    table, rows = TABLES[axis], subject.rows(axis)
    places = dict(enumerate((name for name in table.columns if name in columns), _LINK + 1))
    layout = SheetLayout(table.title, subject.scope, widths={1: 30, _LINK: 14} | dict.fromkeys(places, 16))
    layout.put(1, 1, table.heading, "title")
    layout.put(2, 1, table.advice + _KEPT, "text", span=len(layout.widths))
    layout.put(FIRST_ROW - 1, 1, "", "label_header")
    layout.put_row(FIRST_ROW - 1, _LINK, ["Holds now", *map(table.columns.get, places.values())], "header")
    moves = {
        (entry.cell.top, entry.cell.left): (row, at)
        for at, name in places.items()
        for row, entry in enumerate(columns[name], FIRST_ROW)
        if entry.cell
    }
    moves |= {(old, _LINK): (new, _LINK) for (old, _), (new, _) in moves.items()}
    for number, (row, link) in enumerate(zip(rows, links_to(subject, rows), strict=True), FIRST_ROW):
        layout.put(number, 1, row.label, "label")
        layout.put(number, _LINK, link, "number")
        for at, name in places.items():
            layout.put(number, at, content(columns[name][number - FIRST_ROW], moves), "input")
        if link and "mean" in columns:
            # As a formula, it speaks up the moment that the analyst edits the uncertain cell in vain.
            mean = columns["mean"][number - FIRST_ROW].value
            note = Calculated(f'IF(B{number}=C{number},"","{_UNUSED}")', _UNUSED * (mean != link.value))
            layout.put(number, _LINK + len(places) + 1, note, "note")
            layout.widths[_LINK + len(places) + 1] = 44
    last = FIRST_ROW + len(rows) - 1
    edits.sheets.append(
        (layout, {name: Block(FIRST_ROW, at, last, at) for at, name in places.items() if rows})
    )
    edits.dropped += [] if rows else subject.dropping(*columns)


def links_to(subject: Subject, rows: Sequence[Row]) -> list[Calculated | None]:
    held = subject.entries_in([row.cell for row in rows if row.cell])
    links: list[Calculated | None] = [
        Calculated(address(entry.cell, absolute=True), _stored(entry)) for entry in held if entry.cell
    ]
    return links or [None] * len(rows)


def content(entry: Entry, moves: Mapping[tuple[int, int], tuple[int, int]]) -> Content:
    """An entry in its new place. A formula's references to this sheet move too, or else its value stays."""
    value = entry.value if isinstance(entry.value, float | str | bool | None) else str(entry.value)
    if not entry.formula:
        return value
    if not entry.cell:
        return Calculated(entry.formula, _stored(entry))
    own = address(Area(entry.cell.sheet, 1, 1, 1, 1)).removesuffix("A1")
    tokens = Tokenizer(f"={entry.formula}").items
    for token in tokens:
        if token.subtype == "RANGE" and (area := parse_area(token.value.removeprefix(own), "")):
            corners = dict.fromkeys([(area.top, area.left), (area.bottom, area.right)])
            stays = all(moves.get(corner) == corner for corner in corners)
            if not stays and (area.size > 1 or (area.top, area.left) not in moves):
                return value
            if not stays:
                row, at = moves[area.top, area.left]
                token.value = f"{column_letters(at)}{row}"
    return Calculated("".join(token.value for token in tokens), _stored(entry))


def _stored(entry: Entry) -> float | str | bool:
    return entry.value if isinstance(entry.value, float | str | bool) else 0.0
