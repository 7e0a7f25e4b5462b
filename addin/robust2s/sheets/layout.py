"""A sheet described as plain data, for any host to draw: a file, Excel or Calc.

Rows and columns count from 1. A host first passes its layouts through `robust2s.sheets.placement.place`.
"""

import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from robust2s.area import Area

FONT = "Calibri"
#: In characters and in points.
DEFAULT_WIDTH, DEFAULT_HEIGHT = 8.43, 15.0
#: For a chart's series, in order.
SERIES_COLOURS = ("#1F4E79", "#E08E2B", "#5B9BD5", "#548235", "#7F7F7F", "#A23B72", "#2A9D8F", "#C9A227")

_NAVY, _GREY, _RULE = "#1F4E79", "#595959", "#D9D9D9"
_TALLEST_ROW = 409.0


@dataclass(frozen=True)
class Style:
    size: float = 11
    bold: bool = False
    colour: str = "#000000"
    fill: str | None = None
    #: None sets text left and numbers right. Every cell is centred vertically.
    align: Literal["left", "center", "right"] | None = None
    wrap: bool = False
    #: The colour of a thin line under the cell.
    rule: str | None = None


STYLES: dict[str, Style] = {
    "plain": Style(),
    "title": Style(size=18, bold=True, colour=_NAVY),
    "heading": Style(size=13, bold=True, colour=_NAVY, rule=_NAVY),
    "text": Style(wrap=True),
    "note": Style(size=9, colour=_GREY, wrap=True),
    "warning": Style(colour="#7F3F00", fill="#FCE4D6", wrap=True),
    "alert": Style(bold=True, colour="#C00000"),
    "key_label": Style(size=14, bold=True, colour=_NAVY, fill="#DDEBF7", wrap=True),
    "key_number": Style(size=14, bold=True, colour=_NAVY, fill="#DDEBF7", align="right"),
    "key_aside": Style(size=9, colour=_GREY, fill="#DDEBF7", align="right"),
    "label_header": Style(bold=True, colour="#FFFFFF", fill=_NAVY, wrap=True),
    "header": Style(bold=True, colour="#FFFFFF", fill=_NAVY, align="right", wrap=True),
    "label": Style(align="left", wrap=True, rule=_RULE),
    "number": Style(align="right", rule=_RULE),
    "total_label": Style(bold=True, fill="#F2F2F2", align="left", wrap=True, rule=_RULE),
    "total": Style(bold=True, fill="#F2F2F2", align="right", rule=_RULE),
    "quiet_label": Style(size=9, colour=_GREY, align="left", rule=_RULE),
    "quiet": Style(size=9, colour=_GREY, align="right", rule=_RULE),
    "input": Style(colour="#0000FF", fill="#FFF9E5", align="right", rule=_RULE),
    "input_label": Style(colour="#0000FF", fill="#FFF9E5", align="left", rule=_RULE),
    "decide_now": Style(fill="#BDD7EE", align="right", rule=_RULE),
    "decide_later": Style(fill="#C6E0B4", align="right", rule=_RULE),
    "uncertain": Style(fill="#F8CBAD", align="right", rule=_RULE),
}


@dataclass(frozen=True)
class Calculated:
    """A formula. Nothing else becomes one: a string is text, whatever it starts with."""

    #: In the file format's syntax (English, A1, commas), with no leading `=`.
    formula: str
    #: Stored in a file, for readers that do not calculate.
    value: float | str | bool


#: Numbers are finite. None leaves a styled cell empty.
Content = float | str | bool | Calculated | None


@dataclass(frozen=True)
class Cell:
    value: Content
    #: A key of `STYLES`.
    style: str = "plain"
    number_format: str = "General"
    #: How many columns are merged into this cell.
    span: int = 1


@dataclass(frozen=True)
class Block:
    """A rectangle on the layout's own sheet. Both ends are inside."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Series:
    #: The row and column of the cell that holds its name.
    name_at: tuple[int, int]
    values: Block


#: `bar` lies on its side, first category on top, and so does `tornado`, whose series overlap.
#: `scatter` is a line over numeric categories.
ChartKind = Literal["bar", "column", "line", "scatter", "tornado"]


@dataclass(frozen=True)
class Chart:
    kind: ChartKind
    title: str
    categories: Block
    series: tuple[Series, ...]
    #: The cells that it covers.
    frame: Block
    number_format: str = "General"
    category_title: str = ""


@dataclass(frozen=True)
class Watch:
    """A cell that `place` fills with a formula, which speaks up when the model's inputs change."""

    at: tuple[int, int]
    #: As `Model.cells`.
    cells: Mapping[str, tuple[Area, ...]]


@dataclass
class SheetLayout:
    #: The title wanted; `place` settles the one to use.
    title: str
    #: The sheet of the model that this reports on; None for the workbook's model, or for none.
    model_sheet: str | None = None
    #: True for output, which the next run replaces. False for a sheet that becomes the user's: a template.
    replaceable: bool = True
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)
    #: By column, in characters.
    widths: dict[int, float] = field(default_factory=dict)
    #: By row, in points.
    heights: dict[int, float] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    names: dict[str, Block] = field(default_factory=dict)
    watch: Watch | None = None
    #: Every sheet prints one page wide, and shows no grid lines.
    landscape: bool = False
    #: The rows that start a new printed page.
    page_starts: list[int] = field(default_factory=list)

    @property
    def last_row(self) -> int:
        rows = [row for row, _ in self.cells] + [chart.frame.bottom for chart in self.charts]
        return max(rows, default=0)

    def put(
        self,
        row: int,
        column: int,
        value: Content,
        style: str = "plain",
        number_format: str = "General",
        span: int = 1,
    ) -> None:
        """Sets a cell, and makes its row tall enough: set `widths` first."""
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else f"{value}"
        cell = self.cells[row, column] = Cell(value, style, number_format, span)
        if (height := self.height_of(column, cell)) > self.heights.get(row, DEFAULT_HEIGHT):
            self.heights[row] = height

    def height_of(self, column: int, cell: Cell) -> float:
        """No host fits the height of a merged cell by itself."""
        look, lines = STYLES[cell.style], 1
        shown = cell.value.value if isinstance(cell.value, Calculated) else cell.value
        if look.wrap and isinstance(shown, str):
            width = sum(self.widths.get(column + i, DEFAULT_WIDTH) for i in range(cell.span))
            letters = max(1, int(width * 11 / look.size * (1.04 if look.bold else 1.1)))
            lines = sum(len(textwrap.wrap(line, letters)) or 1 for line in shown.split("\n"))
        return min(math.ceil(lines * look.size * 1.3) + 3.0 * (lines > 1 or look.size > 11), _TALLEST_ROW)

    def put_row(
        self, row: int, column: int, values: Iterable[Content], style: str, number_format: str = "General"
    ) -> None:
        for offset, value in enumerate(values):
            self.put(row, column + offset, value, style, number_format)

    def plotted(self, series: Iterable[Series]) -> list[float]:
        values = (
            cell.value
            for block in (one.values for one in series)
            for row in range(block.top, block.bottom + 1)
            for column in range(block.left, block.right + 1)
            if (cell := self.cells.get((row, column)))
        )
        return [value for value in values if isinstance(value, int | float)]

    def zero_end(self, chart: Chart) -> Literal["bottom", "top", ""]:
        """The end of the value axis to fix at 0. Left free, it starts near the bars' ends and exaggerates."""
        if chart.kind not in ("bar", "column"):
            return ""
        numbers = self.plotted(chart.series)
        return "bottom" if min(numbers, default=0) >= 0 else "top" if max(numbers) <= 0 else ""
