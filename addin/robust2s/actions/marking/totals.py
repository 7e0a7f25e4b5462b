"""Limits on the spread of a sum of uncertain quantities, on a sheet of ours with a row for each sum."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from robust2s.actions.marking.subject import Entry, Subject
from robust2s.actions.marking.tables import FIRST_ROW, content, links_to
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.edits import Edits
from robust2s.sheets.layout import Block, SheetLayout
from robust2s.sheets.references import resolve

NAMES = ("group_names", "group_stdev_max", "group_matrix")
_TITLE, _LINKS, _FIRST_COLUMN = "Totals", FIRST_ROW, 3
_ADVICE = "Each row limits how much a sum varies. Under each quantity stands its weight in the sum."


@dataclass(frozen=True)
class Total:
    label: Entry
    stdev_max: Entry
    #: One for each uncertain quantity.
    weights: Sequence[Entry]


def are_theirs(subject: Subject) -> bool:
    return any(subject.is_theirs(name, _TITLE) for name in NAMES)


def read(subject: Subject) -> list[Total]:
    """Those on our sheet."""
    labels, limits, weights = map(subject.entries, NAMES)
    if are_theirs(subject) or not limits or len(labels) != len(limits):
        return []
    width = len(weights) // len(limits)
    rows = [weights[i * width : (i + 1) * width] for i in range(len(limits))]
    return list(map(Total, labels, limits, rows))


def add(subject: Subject, label: str, members: Sequence[int], stdev_max: float) -> Edits:
    if len(set(members) & set(range(len(subject.rows("z"))))) < 2:
        raise UserError("A total needs at least two uncertain quantities: tick those that add up to it.")
    weights = [Entry(1.0 if i in members else None) for i in range(len(subject.rows("z")))]
    return _replaced(subject, [*read(subject), Total(Entry(label or "Total"), Entry(stdev_max), weights)])


def remove(subject: Subject, index: int) -> Edits:
    return _replaced(subject, [total for i, total in enumerate(read(subject)) if i != index])


def follow(subject: Subject, edits: Edits) -> None:
    """After the marks have changed. A limit on a sum says nothing of a part of it, so such a limit goes."""
    if are_theirs(subject):
        edits.remarks.append("The workbook has its own group_matrix: keep a column for each uncertain cell.")
    cells, kept = [row.cell for row in subject.rows("z")], []
    for total in (before := read(subject)):
        weights = {_linked(subject, entry): entry for entry in total.weights if entry.value}
        if weights.keys() <= set(cells):
            kept.append(Total(total.label, total.stdev_max, [weights.get(cell, Entry()) for cell in cells]))
        else:
            edits.remarks.append(f"The limit on {total.label.value} was removed, with a part of that sum.")
    if before:
        _lay_out(subject, kept, edits)


def _linked(subject: Subject, weight: Entry) -> Area | None:
    with suppress(UserError, KeyError):
        assert weight.cell
        link = subject.book.formulas(weight.cell.sheet)[_LINKS, weight.cell.left]
        return resolve(subject.book, link.text, weight.cell.sheet)[0]
    return None


def _replaced(subject: Subject, totals: Sequence[Total]) -> Edits:
    if are_theirs(subject):
        raise UserError("The workbook has its own group_matrix: change the totals in its cells.")
    if any(len(total.weights) != len(subject.rows("z")) for total in totals):
        raise UserError(f"The sheet {_TITLE} has not one column for each uncertain quantity: correct it.")
    _lay_out(subject, totals, edits := Edits())
    return edits


def _lay_out(subject: Subject, totals: Sequence[Total], edits: Edits) -> None:
    rows = subject.rows("z")
    top, bottom, right = _LINKS + 1, _LINKS + len(totals), _FIRST_COLUMN + len(rows) - 1
    widths = {1: 30, 2: 22} | dict.fromkeys(range(_FIRST_COLUMN, right + 1), 14.0)
    layout = SheetLayout(_TITLE, subject.scope, widths=widths)
    layout.put(1, 1, "Limits on totals", "title")
    layout.put(2, 1, _ADVICE, "text", span=min(len(widths), 5))
    layout.put(_LINKS - 1, 1, "", "label_header")
    layout.put_row(_LINKS - 1, 2, ["Standard deviation, at most", *(row.label for row in rows)], "header")
    layout.put(_LINKS, 1, "Holds now", "quiet_label")
    layout.put_row(_LINKS, 2, [None, *links_to(subject, rows)], "quiet")
    for row, total in enumerate(totals, top):
        layout.put(row, 1, content(total.label, {}), "input_label")
        layout.put_row(row, 2, [content(entry, {}) for entry in (total.stdev_max, *total.weights)], "input")
    blocks = [Block(top, 1, bottom, 1), Block(top, 2, bottom, 2), Block(top, _FIRST_COLUMN, bottom, right)]
    edits.sheets.append((layout, dict(zip(NAMES, blocks, strict=True)) if totals else {}))
    edits.dropped += [] if totals else subject.dropping(*NAMES)
