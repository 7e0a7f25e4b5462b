"""The one rule for where our sheets and names go in a workbook, whichever host writes them.

A sheet is ours if it carries a hidden name that records its present title. So a user's sheet of the same
title is never touched, and neither is a report that the user has renamed or copied in order to keep it.
"""

import hashlib
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from robust2s.area import Area
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.freshness import alert_formula
from robust2s.sheets.layout import Block, SheetLayout
from robust2s.sheets.references import address

MARKER = "robust2s_sheet"
_LONGEST_TITLE = 31


@dataclass(frozen=True)
class Placed:
    layout: SheetLayout
    title: str
    #: True where a sheet of ours has this title. Clear it and draw again: deleting it would break formulas.
    replaces: bool
    #: To define, each in place of any with the same name and scope. The one called `MARKER` is hidden.
    names: tuple[DefinedName, ...]


def place(
    layouts: Sequence[SheetLayout], book: Book | None = None, other_titles: Sequence[str] = ()
) -> list[Placed]:
    """Settles the titles and names of `layouts` in `book`, or in a new workbook.

    `other_titles` are those of chart sheets and the like, which a `Book` does not list.
    """
    titles = list(book.sheet_names()) if book else []
    existing = list(book.defined_names()) if book else []
    markers = {name.scope: name.refers_to for name in existing if name.scope and name.name.lower() == MARKER}
    placed: list[Placed] = []
    for layout in layouts:
        used = [earlier.title for earlier in placed]
        ours = [t for t in titles if layout.replaceable and markers.get(t) == _marker(layout, t)]
        title = next((t for t in ours if t not in used), None) or _free_title(
            layout, [*titles, *other_titles, *used]
        )
        scope = layout.model_sheet if layout.model_sheet in titles + used else None
        names, refused = _names(layout, title, scope, existing, list(markers))
        if layout.replaceable:
            names.append(DefinedName(MARKER, title, _marker(layout, title)))
        final = replace(layout, cells=dict(layout.cells), heights=dict(layout.heights))
        _warn_of(refused, final)
        if book and layout.watch:
            alert = alert_formula(book, layout)
            final.cells[layout.watch.at] = replace(layout.cells[layout.watch.at], value=alert)
        placed.append(Placed(final, title, title in ours, tuple(names)))
    return placed


def reference(title: str, block: Block) -> str:
    """The absolute address of `block` on the sheet with this title."""
    return address(Area(title, block.top, block.left, block.bottom, block.right), absolute=True)


def _marker(layout: SheetLayout, title: str) -> str:
    identity = "\n".join((layout.title, layout.model_sheet or "", title))
    return '"' + hashlib.sha256(identity.encode()).hexdigest()[:16] + '"'


def _free_title(layout: SheetLayout, taken: Sequence[str]) -> str:
    folded = {title.casefold() for title in taken}
    return next(title for title in _candidates(layout) if title.casefold() not in folded)


def _candidates(layout: SheetLayout) -> Iterator[str]:
    yield _legal(layout.title)
    stem = f"{layout.title} {layout.model_sheet}" if layout.model_sheet else layout.title
    yield _legal(stem)
    for number in itertools.count(2):
        yield _legal(stem, f" {number}")


def _legal(stem: str, ending: str = "") -> str:
    units = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", stem).encode("utf-16-le")
    return units[: 2 * (_LONGEST_TITLE - len(ending))].decode("utf-16-le", "ignore").strip("' ") + ending


def _names(
    layout: SheetLayout, title: str, scope: str | None, existing: Sequence[DefinedName], marked: Sequence[str]
) -> tuple[list[DefinedName], list[str]]:
    """The names to define, and those that are left alone because the user has given them another use."""
    held = {(name.name.lower(), name.scope): name.refers_to for name in existing}
    names, refused = [], []
    if not layout.replaceable and any((name.lower(), scope) in held for name in layout.names):
        scope = title  # A second model in a workbook lives in its own sheet's names.
    for name, block in layout.names.items():
        cells = reference(title, block)
        if _is_free(held.get((name.lower(), scope)), marked):
            names.append(DefinedName(name, scope, cells))
        else:
            refused.append(name)
        # The first model of a sheet to be solved also answers to the plain name, from any sheet.
        if scope and layout.replaceable and _is_free(held.get((name.lower(), None)), [title]):
            names.append(DefinedName(name, None, cells))
    return names, refused


def _is_free(refers_to: str | None, sheets: Sequence[str]) -> bool:
    """Whether a name is unused, broken, or points into one of `sheets`."""
    if refers_to is None or "#REF!" in refers_to:
        return True
    return refers_to.rpartition("!")[0].strip("'").replace("''", "'") in sheets


def _warn_of(refused: Sequence[str], layout: SheetLayout) -> None:
    if not refused:
        return
    filled = {row for row, _ in layout.cells}
    row = next(row for row in itertools.count(1) if row not in filled)
    warning = (
        f"This workbook has its own use for {', '.join(refused)}, which therefore does not point at this "
        "sheet. Rename it in the Name Manager and solve again."
    )
    layout.heights.pop(row, None)
    layout.put(row, 1, warning, "warning", span=max(layout.widths, default=1))
