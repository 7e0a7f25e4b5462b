"""The cell functions, whichever spreadsheet calls them. They read a workbook and never change it."""

from collections.abc import Sequence

from robust2s.report.failure import Failure
from robust2s.sheets.book import Book, CellValue

#: An argument's cells; None where it was left out.
Given = Sequence[Sequence[CellValue]] | None
Rows = list[list[float | str]]


def call(name: str, arguments: Sequence[Given], book: Book | None = None, sheet: str | None = None) -> Rows:
    """A rectangle of values, or one cell with a sentence on what is wrong. It never raises."""
    try:
        from robust2s.functions.answers import answer

        return answer(name, arguments, book, sheet)
    except Exception as error:
        first, *others = Failure.of(error).message.splitlines()
        return [[first + (f" ({len(others):,} more: press Check model.)" if others else "")]]
