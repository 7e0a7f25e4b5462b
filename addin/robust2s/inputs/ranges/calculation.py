"""The values of names that hold formulas, which a workbook does not store."""

from robust2s.area import Area
from robust2s.formulas.grids import Array, Reference
from robust2s.formulas.recalculated import cell_value
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.marks import value_of_name
from robust2s.sheets.book import Book, CellValue, DefinedName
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
        return [], [list(map(cell_value, row)) for row in value.rows]
    return ([], [[value]]) if isinstance(value, float | bool) else None
