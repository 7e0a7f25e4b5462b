"""The workbook's sheets, names and tables, and the cells that a reference in a formula stands for."""

import re
from functools import cached_property

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.syntax import Cells, TablePart
from robust2s.formulas.values import Halt, Place, Refusal, area_of
from robust2s.sheets.book import Book, DefinedName, Table
from robust2s.sheets.references import (
    LAST_COLUMN,
    LAST_ROW,
    column_letters,
    column_number,
    overlap,
    parse_area,
    table_part,
)

_RELATIVE = re.compile(r"(?<![$A-Za-z])(?P<column>[A-Za-z]+)|(?<![$0-9])[0-9]+")


class Directory:
    def __init__(self, book: Book) -> None:
        self._book = book
        self.titles = list(book.sheet_names())
        self._positions = {title.lower(): i for i, title in enumerate(self.titles)}
        self._names = {(name.scope, name.name.lower()): name for name in book.defined_names()}

    def sheet(self, title: str) -> str:
        return self.titles[self._position(title)]

    def name(self, name: str, scope: str | None) -> DefinedName | None:
        return self._names.get((scope, name.lower())) or self._names.get((None, name.lower()))

    def is_table(self, name: str) -> bool:
        return name.lower() in self._tables

    def areas(self, cells: Cells, place: Place, in_name: bool) -> list[Area]:
        """In a name, a reference without `$` is written as seen from A1, and moves with the cell using it."""
        text = _RELATIVE.sub(lambda match: _moved(match, place), cells.text) if in_name else cells.text
        titles = [place[0]]
        if cells.sheets:
            ends = [self._position(title) for title in cells.sheets]
            titles = self.titles[min(ends) : max(ends) + 1]
        areas = [area for title in titles if (area := parse_area(text, title))]
        if not areas:
            raise Halt(Refusal(f"refers to {cells.text}, which lies off the sheet: correct the reference."))
        return areas

    def table_area(self, part: TablePart, place: Place) -> Area:
        table = self._tables.get(part.table.lower())
        if not part.table:
            table = next((t for t in self._tables.values() if overlap(t.area, area_of(place))), None)
        if table is None:
            raise Halt(Refusal(f"refers to a table {part.table} that does not exist: correct the reference."))
        try:
            return table_part(table, part.inside, place[1])
        except UserError as error:
            raise Halt(Refusal(f"cannot be read. {error}")) from None

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return {table.name.lower(): table for table in self._book.tables()}

    def _position(self, title: str) -> int:
        if title.lower() not in self._positions:
            raise Halt(Refusal(f"refers to a sheet {title!r} that does not exist: correct the reference."))
        return self._positions[title.lower()]


def _moved(match: re.Match[str], place: Place) -> str:
    if match["column"]:
        return column_letters((column_number(match[0]) + place[2] - 2) % LAST_COLUMN + 1)
    return str((int(match[0]) + place[1] - 2) % LAST_ROW + 1)
