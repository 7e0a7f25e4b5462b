"""What a sheet stores, read a block at a time.

A block holds no formula that the model does not use: in an open workbook that may be the very cell function
that is asking, and reading it would be a circular reference.
"""

import datetime
import math

from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.formulas.grids import MOST_ELEMENTS
from robust2s.formulas.values import Error, Place, Refusal, Scalar, area_of, places_in, shape_of
from robust2s.sheets.book import Book, CellValue, ErrorValue, Uncalculated, serial
from robust2s.sheets.references import address, overlap

_BLOCK_ROWS, _BLOCK_COLUMNS = 128, 32
#: From this many rows on, it pays to find where each column really ends.
_TALL = 100_000


class StoredSheet:
    def __init__(self, book: Book, title: str) -> None:
        self._book, self._title = book, title
        self._used = book.used_area(title)
        self._values: dict[Place, CellValue] = {}
        self._column_ends: dict[int, int] = {}
        self.formulas = book.formulas(title)
        #: The cells with formulas that have been worked out, so that their stored values are safe to read.
        self.walked: set[Place] = set()
        #: For each cell that a formula fills, the cell that holds that formula.
        self.anchors = {(title, row, column): (title, row, column) for row, column in self.formulas}
        for (row, column), formula in self.formulas.items():
            if formula.fills:
                height, width = shape_of(formula.fills)
                if len(self.anchors) + height * width > MOST_ELEMENTS:
                    message = f"The array formula in {address(formula.fills)} is too large: make it smaller."
                    raise UserError(Complaint(message, formula.fills))
                self.anchors.update(dict.fromkeys(places_in(formula.fills), (title, row, column)))
        self._bottom, self._right = (self._used.bottom, self._used.right) if self._used else (0, 0)
        self._live_ends: dict[int, int] = {}
        for place in self.anchors:
            self.count_as_filled(place)

    def count_as_filled(self, place: Place) -> None:
        """A marked cell, or one of an array formula, has a value even where none is stored."""
        _, row, column = place
        self._live_ends[column] = max(row, self._live_ends.get(column, 0))
        self._bottom, self._right = max(row, self._bottom), max(column, self._right)

    def stored(self, place: Place) -> CellValue:
        if place not in self._values:
            if not (self._used and overlap(self._used, area_of(place))):
                return None
            block = self._block_from(place, self._used)
            values = (value for row in self._book.values(block) for value in row)
            self._values.update(zip(places_in(block), values, strict=True))
        return self._values[place]

    def _block_from(self, place: Place, used: Area) -> Area:
        def is_wanted(row: int, column: int) -> bool:
            other = self._title, row, column
            return other not in self._values and (other not in self.anchors or other in self.walked)

        _, top, left = place
        bottom, right = top, left
        while bottom < min(top + _BLOCK_ROWS, used.bottom) and is_wanted(bottom + 1, left):
            bottom += 1
        rows = range(top, bottom + 1)
        while right < min(left + _BLOCK_COLUMNS, used.right) and all(
            is_wanted(row, right + 1) for row in rows
        ):
            right += 1
        return Area(self._title, top, left, bottom, right)

    def filled_part(self, area: Area) -> Area | None:
        """`area` without the empty rows below and the empty columns beside the sheet's contents."""
        part = overlap(area, Area(self._title, 1, 1, self._bottom, self._right))
        if part is None or part.bottom - part.top < _TALL or part.right - part.left >= _BLOCK_COLUMNS:
            return part
        bottom = max(self._column_end(column) for column in range(part.left, part.right + 1))
        return overlap(part, Area(self._title, 1, 1, bottom, part.right))

    def _column_end(self, column: int) -> int:
        if column not in self._column_ends:
            end, bottom = self._live_ends.get(column, 0), self._bottom
            rest = (
                self._book.values(Area(self._title, end + 1, column, bottom, column)) if end < bottom else []
            )
            filled = (i for i in range(len(rest), 0, -1) if rest[i - 1][0] is not None)
            self._column_ends[column] = end + next(filled, 0)
        return max(self._column_ends[column], self._live_ends.get(column, 0))


def as_scalar(value: CellValue, place: Place) -> Scalar:
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, ErrorValue):
        return Error(value.code, place, "put a number in its place")
    if isinstance(value, Uncalculated):
        return Refusal("has no stored value: recalculate the workbook and save it.", place)
    if isinstance(value, datetime.datetime):
        return serial(value)
    return float(value) if math.isfinite(value) else Error("#NUM!", place)
