"""The cells behind one name, gathered into a rectangle that remembers where each came from."""

import bisect
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.ranges.definitions import definition
from robust2s.inputs.source import Where
from robust2s.inputs.values import is_blank, is_wording
from robust2s.sheets.book import Book, CellValue, DefinedName
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW, address, overlap

MOST_RANGE_CELLS = 10_000_000
#: A range past this size is cut down to the sheet's used area before it is read.
_LARGE_RANGE_CELLS = 10_000
#: So many cells above a range are searched for its headings.
_FARTHEST_CELLS = 200_000


@dataclass(frozen=True)
class Covered:
    """A cell hidden under a merged one. It may stand for a blank, or for the value that it shows."""

    merged: Area


Entry = CellValue | Covered


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, int]
    #: By row and column, from 0. Blanks are left out.
    cells: dict[tuple[int, int], Entry]
    place: Callable[[int, int], Where]
    #: Whether it is made of whole columns, and whether of whole rows.
    endless: tuple[bool, bool] = (False, False)

    def transposed(self) -> "Grid":
        cells = {(j, i): value for (i, j), value in self.cells.items()}
        return Grid(self.shape[::-1], cells, lambda i, j: self.place(j, i), self.endless[::-1])

    def flattened(self) -> "Grid":
        """One column, filled row by row."""
        height, width = self.shape
        cells = {(i * width + j, 0): value for (i, j), value in self.cells.items()}
        return Grid((height * width, 1), cells, lambda k, _: self.place(*divmod(k, width)))

    def between(self, first: tuple[int, int], last: tuple[int, int]) -> Where:
        """The place of the block with these corners."""
        one, other = self.place(*first), self.place(*last)
        if isinstance(one, Area) and isinstance(other, Area) and one.sheet == other.sheet:
            return replace(one, bottom=max(one.bottom, other.bottom), right=max(one.right, other.right))
        return one

    def whole(self) -> Where:
        return self.between((0, 0), (max(self.shape[0] - 1, 0), max(self.shape[1] - 1, 0)))


def grid_of_rows(
    rows: Sequence[Sequence[CellValue]], place: Callable[[int, int], Where] | None = None
) -> Grid:
    shape = len(rows), max(map(len, rows), default=0)
    return Grid(shape, _filled(rows), place or (lambda *_: ""))


def grid_of_name(book: Book, defined: DefinedName, sheet: str | None, is_matrix: bool) -> Grid:
    """The cells or the constant that a name stands for, or a `UserError`."""
    areas, constant = definition(book, defined, sheet)
    if not areas:
        return grid_of_rows(constant)
    grids, budget = [], MOST_RANGE_CELLS
    for area in areas:
        area = _without_totals(book, area)
        filled: Area | None = area
        if area.size > _LARGE_RANGE_CELLS:
            used = book.used_area(area.sheet)
            filled = used and overlap(area, used)
        budget -= filled.size if filled else 0
        if budget < 0:
            raise UserError(
                f"It has over {MOST_RANGE_CELLS:,} cells, which is the limit: use a smaller range."
            )
        grids.append(_read_area(book, area, filled))
    return grids[0] if len(grids) == 1 else _joined(grids, areas, is_matrix)


def with_row_above(book: Book, grid: Grid, are_headings: Callable[[list[CellValue]], bool]) -> Grid:
    """Adds the row above as headings, if it is a table's header; or the nearest that passes for headings."""
    if any(grid.endless):
        return grid
    tops = [grid.place(0, j) for j in range(grid.shape[1])]
    above = [replace(c, top=c.top - 1, bottom=c.top - 1) for c in tops if isinstance(c, Area) and c.top > 1]
    if not above or len(above) < len(tops):
        return grid
    values = [book.values(cell)[0][0] for cell in above]
    headers = [replace(table.area, bottom=table.area.top) for table in book.tables() if table.header_rows]
    is_header = all(any(overlap(cell, header) for header in headers) for cell in above)
    if not (is_header or are_headings(values)):
        # The range may start below a row of units, or take only the latest rows of a table.
        rise, values = _further_up(book, above) if _starts_with_numbers(grid) else (0, [])
        if not rise or not are_headings(values):
            return grid
        above = [replace(cell, top=cell.top - rise, bottom=cell.top - rise) for cell in above]
    return _stacked([grid_of_rows([values], lambda _, j: above[j]), grid])


def _starts_with_numbers(grid: Grid) -> bool:
    return any(isinstance(grid.cells.get((0, j)), float) for j in range(grid.shape[1]))


def _further_up(book: Book, row: list[Area]) -> tuple[int, list[CellValue]]:
    """How far up the nearest line of distinct words is, short of an empty one; and its values."""
    first, last = row[0], row[-1]
    whole = replace(first, top=max(first.top - _FARTHEST_CELLS // len(row), 1), right=last.right)
    if (first.sheet, first.top, first.left + len(row) - 1) != (last.sheet, last.top, last.left):
        return 0, []
    for rise, line in enumerate(reversed(book.values(whole))):
        words = [value for value in line if is_wording(value)]
        if all(map(is_blank, line)) and rise > 0:
            break
        if rise and len(set(words)) == len(words) > 1:
            return rise, list(line)
    return 0, []


def _filled(rows: Iterable[Sequence[CellValue]], top: int = 0, left: int = 0) -> dict[tuple[int, int], Entry]:
    return {
        (i, j): value
        for i, row in enumerate(rows, top)
        for j, value in enumerate(row, left)
        if value is not None and not is_blank(value)
    }


def _without_totals(book: Book, area: Area) -> Area:
    """A range that runs down through a table stops above the table's totals."""
    for table in book.tables():
        whole = table.area
        inside = whole.sheet == area.sheet and whole.left <= area.left and area.right <= whole.right
        through = area.top <= whole.top + table.header_rows < whole.bottom <= area.bottom
        if table.totals_rows and inside and through:
            return replace(area, bottom=whole.bottom - table.totals_rows)
    return area


def _read_area(book: Book, area: Area, filled: Area | None) -> Grid:
    height, width = area.bottom - area.top + 1, area.right - area.left + 1
    cells = _filled(book.values(filled), filled.top - area.top, filled.left - area.left) if filled else {}
    merges = book.merged_areas(area) if filled else ()
    down, across = _tile(area, merges)
    if down * across > 1:
        cells = {(i // down, j // across): v for (i, j), v in cells.items() if not (i % down or j % across)}
    else:
        for merged in merges:
            part = overlap(merged, area)
            first = merged.top - area.top, merged.left - area.left
            if part and (min(first) < 0 or first in cells):
                rows = range(part.top - area.top, part.bottom - area.top + 1)
                columns = range(part.left - area.left, part.right - area.left + 1)
                places = itertools.islice(itertools.product(rows, columns), _LARGE_RANGE_CELLS)
                cells |= {place: Covered(merged) for place in places if place != first}

    def place(i: int, j: int) -> Area:
        row, column = area.top + i * down, area.left + j * across
        return Area(area.sheet, row, column, row + down - 1, column + across - 1)

    return Grid((height // down, width // across), cells, place, (height == LAST_ROW, width == LAST_COLUMN))


def _tile(area: Area, merges: Sequence[Area]) -> tuple[int, int]:
    """The size of the merged cells, where like ones fill the whole area and so serve as its cells."""
    sizes = {(merged.bottom - merged.top + 1, merged.right - merged.left + 1) for merged in merges}
    if len(sizes) == 1 and all(overlap(merged, area) == merged for merged in merges):
        down, across = sizes.pop()
        in_step = not any((m.top - area.top) % down or (m.left - area.left) % across for m in merges)
        if in_step and sum(merged.size for merged in merges) == area.size:
            return down, across
    return 1, 1


def _joined(grids: list[Grid], areas: list[Area], is_matrix: bool) -> Grid:
    """A vector's areas follow one another. A matrix's lie under or beside each other, as on the sheet."""
    listed = ", ".join(map(address, areas[:4]))
    if is_matrix:
        beside = len({grid.shape[0] for grid in grids}) == 1
        under = len({grid.shape[1] for grid in grids}) == 1
        if beside and under:
            beside, under = len({area.top for area in areas}) == 1, len({area.left for area in areas}) == 1
        if beside == under:
            raise UserError(
                f"Its areas ({listed}) do not line up, either side by side or one under another: "
                "gather them in one block."
            )
        grids = [grid.transposed() for grid in grids] if beside else grids
    if any(grid.endless[0] or (grid.endless[1] and not is_matrix) for grid in grids):
        raise UserError(f"It is unclear where each of its areas ({listed}) ends: select only the values.")
    if not is_matrix:
        return _stacked([grid.flattened() for grid in grids])
    return _stacked(grids).transposed() if beside else _stacked(grids)


def _stacked(grids: list[Grid]) -> Grid:
    *starts, height = itertools.accumulate((grid.shape[0] for grid in grids), initial=0)
    cells = {
        (start + i, j): value
        for start, grid in zip(starts, grids, strict=True)
        for (i, j), value in grid.cells.items()
    }

    def place(i: int, j: int) -> Where:
        part = bisect.bisect_right(starts, i) - 1
        return grids[part].place(i - starts[part], j)

    return Grid((height, grids[0].shape[1]), cells, place, grids[0].endless)
