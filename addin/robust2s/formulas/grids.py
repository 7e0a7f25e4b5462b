"""Values with rows and columns: arrays, and references to cells."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from robust2s.area import Area
from robust2s.formulas.linear import Linear
from robust2s.formulas.values import (
    BAD_REFERENCE,
    NOT_AVAILABLE,
    WRONG_TYPE,
    Comparison,
    Halt,
    NoValue,
    Refusal,
    Scalar,
    gather,
    shape_of,
)
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW

if TYPE_CHECKING:
    from robust2s.formulas.functions.matching import Index
    from robust2s.formulas.walker import Walker

MOST_ELEMENTS = 4_000_000
Dependent = Linear | Comparison | Refusal


def check_size(height: int, width: int) -> None:
    if height * width > MOST_ELEMENTS:
        raise Halt(Refusal(f"works on over {MOST_ELEMENTS:,} cells at once: use smaller ranges."))


@dataclass(eq=False)
class Array:
    """Past the end of `rows` the last one repeats, so a whole column costs only its filled part."""

    rows: list[list[Scalar]]
    height: int
    index: "Index | None" = None

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def flat(self) -> list[Scalar]:
        """The elements of `rows`, row by row."""
        return [value for row in self.rows for value in row]

    @cached_property
    def dependent(self) -> Dependent | None:
        return next((value for value in self.flat if isinstance(value, Dependent)), None)

    def counted(self) -> Iterable[tuple[Scalar, int]]:
        """`flat`, each with the number of times that it occurs."""
        repeats = self.height - len(self.rows) + 1
        last_row = len(self.flat) - self.width
        return ((value, 1 if i < last_row else repeats) for i, value in enumerate(self.flat))

    def padded(self, rows: int) -> list[Scalar]:
        """`flat`, with the last row repeated to make so many."""
        return self.flat + self.rows[-1] * (rows - len(self.rows))

    def all_rows(self) -> list[list[Scalar]]:
        check_size(self.height, self.width)
        return self.rows + self.rows[-1:] * (self.height - len(self.rows))

    def at(self, row: int, column: int) -> Scalar:
        return self.rows[min(row, len(self.rows) - 1)][column]

    def stretched_at(self, row: int, column: int) -> Scalar:
        """As part of a larger array: a single row or column repeats, and anything else runs out."""
        row, column = row if self.height > 1 else 0, column if self.width > 1 else 0
        return self.at(row, column) if row < self.height and column < self.width else NOT_AVAILABLE

    def part(self, top: int, left: int, height: int, width: int) -> "Array":
        rows = self.rows[top : top + height] or self.rows[-1:]
        return Array([row[left : left + width] for row in rows], height)

    def array(self) -> "Array":
        return self


@dataclass(slots=True, eq=False)
class Reference:
    """Cells that are read only as they are needed. Positions count from 0."""

    walker: "Walker"
    areas: Sequence[Area]

    @property
    def area(self) -> Area:
        if len(self.areas) > 1:
            raise Halt(Refusal("uses several areas or sheets as one range: refer to each by itself."))
        return self.areas[0]

    @property
    def height(self) -> int:
        return shape_of(self.area)[0]

    @property
    def width(self) -> int:
        return shape_of(self.area)[1]

    def at(self, row: int, column: int) -> Scalar:
        area = self.area
        return self.walker.at((area.sheet, area.top + row, area.left + column))

    def part(self, top: int, left: int, height: int, width: int) -> "Reference":
        """It may lie outside the reference itself."""
        top, left = self.area.top + top, self.area.left + left
        area = Area(self.area.sheet, top, left, top + height - 1, left + width - 1)
        if min(top, left, height, width) < 1 or area.bottom > LAST_ROW or area.right > LAST_COLUMN:
            raise Halt(BAD_REFERENCE)
        return Reference(self.walker, [area])

    def array(self) -> Array:
        return self.walker.array(self.area)


Grid = Array | Reference
Value = Scalar | Grid


def array_of(rows: list[list[Scalar]]) -> Array:
    return Array(rows, len(rows))


def as_grid(value: Value) -> Grid:
    if isinstance(value, NoValue):
        raise Halt(value)
    return value if isinstance(value, Grid) else array_of([[value]])


def as_reference(value: Value) -> Reference:
    if isinstance(value, Reference):
        return value
    raise Halt(value if isinstance(value, NoValue) else WRONG_TYPE)


def arrays_in(grid: Grid) -> list[Array]:
    return [grid] if isinstance(grid, Array) else gather(grid.walker.array, grid.areas)


def contents(value: Value) -> Scalar | Array:
    """A value with its cells read; a single element stands for itself."""
    if not isinstance(value, Grid):
        return value
    return value.at(0, 0) if value.height == value.width == 1 else value.array()


def first_dependent(values: Iterable[Value]) -> Dependent | None:
    """Something in `values` that depends, or may depend, on a marked cell."""
    for value in values:
        found = [array.dependent for array in arrays_in(value)] if isinstance(value, Grid) else [value]
        for element in found:
            if isinstance(element, Dependent):
                return element
    return None


def elementwise(function: Callable[..., Scalar], values: Sequence[Scalar | Array]) -> Scalar | Array:
    arrays = [value for value in values if isinstance(value, Array)]
    if not arrays:
        return function(*values)
    height, width = max(array.height for array in arrays), max(array.width for array in arrays)
    distinct = max(len(array.rows) if array.height in (1, height) else array.height + 1 for array in arrays)
    check_size(distinct, width)

    def spread(value: Scalar | Array) -> list[Scalar]:
        if not isinstance(value, Array):
            return [value] * (distinct * width)
        if (value.height, len(value.rows), value.width) == (height, distinct, width):
            return value.flat
        return [value.stretched_at(row, column) for row in range(distinct) for column in range(width)]

    flat = gather(lambda elements: function(*elements), zip(*map(spread, values), strict=True))
    return Array([flat[start : start + width] for start in range(0, len(flat), width)], height)
