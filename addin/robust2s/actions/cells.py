"""Areas taken apart into single cells, and gathered again."""

from collections.abc import Iterable

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.marked.marks import rectangles
from robust2s.sheets.book import Book, CellValue
from robust2s.sheets.references import resolve


def cells_of(areas: Iterable[Area]) -> list[Area]:
    """Area by area, row by row, each cell once."""
    cells = (
        Area(area.sheet, row, column, row, column)
        for area in areas
        for row in range(area.top, area.bottom + 1)
        for column in range(area.left, area.right + 1)
    )
    return list(dict.fromkeys(cells))


def gathered(cells: Iterable[Area]) -> list[Area]:
    """Rectangles that hold these cells in the same order."""
    return rectangles([(cell.sheet, cell.top, cell.left) for cell in cells])


def values_of(book: Book, cells: Iterable[Area]) -> list[CellValue]:
    return [value for area in gathered(cells) for row in book.values(area) for value in row]


def formula_cells(book: Book, sheet: str) -> set[Area]:
    formulas = book.formulas(sheet).items()
    return set(cells_of(formula.fills or Area(sheet, *at, *at) for at, formula in formulas))


def linked_cells(book: Book, sheet: str, column: int) -> dict[int, Area]:
    """By row, the cell that a formula in `column` points at: the spreadsheet keeps it right through moves."""
    links: dict[int, Area] = {}
    for (row, at), formula in book.formulas(sheet).items():
        try:
            links |= {row: resolve(book, formula.text, sheet)[0]} if at == column else {}
        except UserError:
            continue  # That cell has been deleted.
    return links
