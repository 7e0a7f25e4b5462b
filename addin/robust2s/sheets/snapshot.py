"""A workbook for the length of one reading: each question is put to the spreadsheet once."""

from collections.abc import Mapping, Sequence
from functools import cache

from robust2s.area import Area
from robust2s.sheets.book import Book, CellValue, DefinedName, Formula, Table, saved


class Snapshot:
    def __init__(self, book: Book) -> None:
        self.original = book
        self.saved = saved(book)
        self._full: set[Area] = set()
        self._sheet_names = cache(book.sheet_names)
        self._defined_names = cache(book.defined_names)
        self._tables = cache(book.tables)
        self._used_area = cache(book.used_area)
        self._formulas = cache(book.formulas)

    def sheet_names(self) -> Sequence[str]:
        return self._sheet_names()

    def defined_names(self) -> Sequence[DefinedName]:
        return self._defined_names()

    def tables(self) -> Sequence[Table]:
        return self._tables()

    def used_area(self, sheet: str) -> Area | None:
        return self._used_area(sheet)

    def values(self, area: Area) -> list[list[CellValue]]:
        rows = self.original.values(area)
        if not any(None in row for row in rows):
            self._full.add(area)
        return rows

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        return self._formulas(sheet)

    def number_format(self, cell: Area) -> str:
        return self.original.number_format(cell)

    def merged_areas(self, area: Area) -> Sequence[Area]:
        # A merge that hides any of these cells leaves a blank.
        return () if area in self._full else self.original.merged_areas(area)
