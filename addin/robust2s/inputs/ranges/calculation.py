"""Values that a workbook does not store: those of names that hold formulas, and of uncalculated cells."""

from robust2s.area import Area
from robust2s.formulas.grids import Array, Reference
from robust2s.formulas.values import Error, Scalar
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.marks import value_of_name
from robust2s.sheets.book import Book, CellValue, DefinedName, DoubtfulZero, ErrorValue, Uncalculated
from robust2s.sheets.references import LAST_COLUMN

Rows = list[list[CellValue]]


def calculated_name(book: Book, defined: DefinedName) -> tuple[list[Area], Rows] | None:
    """The areas of a range that grows with its data, or the rows of values such as `1/3` or `-prices`."""
    walker = Walker(book)
    value = value_of_name(walker, defined)
    if isinstance(value, Reference):
        return list(value.areas), []
    if walker.assumptions:
        return None
    if isinstance(value, Array):
        # The blanks of a range that runs on past the sheet's contents would turn into zeros.
        if value.height > len(value.rows) or value.width == LAST_COLUMN:
            return None
        return [], [list(map(_cell_value, row)) for row in value.rows]
    return ([], [[value]]) if isinstance(value, float | bool) else None


def calculated_cells(book: Book, area: Area, stored: Rows) -> Rows:
    """`stored` with its uncalculated and doubtful cells worked out, as far as that takes no assumption."""
    walker = Walker(book)
    wanted = {
        (i, j): walker.value((area.sheet, area.top + i, area.left + j))
        for i, line in enumerate(stored)
        for j, value in enumerate(line)
        if isinstance(value, Uncalculated | DoubtfulZero)
    }
    is_stale = bool(walker.stale())
    is_sure = not walker.assumptions and not (is_stale and 0 in walker.trusted.values())
    rows = [list(line) for line in stored]
    for (i, j), value in wanted.items():
        # A stored 0 stands unless the formulas contradict the sheet.
        if is_stale or isinstance(stored[i][j], Uncalculated):
            rows[i][j] = _cell_value(value) if is_sure else Uncalculated()
    return rows


def _cell_value(value: Scalar) -> CellValue:
    if isinstance(value, Error):
        return ErrorValue(value.text)
    return value if isinstance(value, float | str | bool | None) else Uncalculated()
