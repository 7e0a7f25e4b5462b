"""The report's sheet, filled from the top down in one column of labels and six of figures."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Literal

from robust2s.sheets.layout import (
    DEFAULT_HEIGHT,
    STYLES,
    Block,
    Chart,
    Content,
    Series,
    SheetLayout,
    number_format_for,
)

FIGURE_COLUMNS = 6
LAST_COLUMN = 1 + FIGURE_COLUMNS
#: A longer table shows its main rows in its section, and all of them at the end of the sheet.
MOST_ROWS = 12
NONE = "n/a"

_LABEL_WIDTH, _FIGURE_WIDTH = 33, 12.5
#: In points of the sheet, which is shrunk to the paper's width. The paper is A4.
_PAGE_HEIGHT = 850
#: Excel takes 1,026.
_MOST_BREAKS = 1000


class Page:
    def __init__(self, layout: SheetLayout) -> None:
        self.layout = layout
        self.row = 1
        layout.widths = {1: _LABEL_WIDTH} | dict.fromkeys(range(2, LAST_COLUMN + 1), _FIGURE_WIDTH)
        self._sections: list[int] = []

    def skip(self, height: float = 9) -> None:
        self.layout.heights[self.row] = height
        self.row += 1

    def heading(self, text: str) -> None:
        self.skip(12)
        self._sections.append(self.row)
        self.text(text, "heading")
        self.skip(4)

    def text(self, text: str, style: str = "text") -> None:
        self.layout.put(self.row, 1, text, style, span=LAST_COLUMN)
        self.row += 1

    def header(self, label: str, *captions: str) -> int:
        """Like `figures`, it gives the number of the row."""
        self.layout.put(self.row, 1, label, "label_header")
        self.layout.put_row(self.row, 2, captions, "header")
        self.row += 1
        return self.row - 1

    def figures(
        self, label: str, values: Sequence[Content], formats: str | Sequence[str] = "", total: bool = False
    ) -> int:
        """A labelled row. `formats` is one for all, one for each, or none to let the values choose."""
        if isinstance(formats, str):
            formats = [formats or format_for(values)] * len(values)
        self.layout.put(self.row, 1, label, "total_label" if total else "label")
        for column, (value, number_format) in enumerate(zip(values, formats, strict=True), 2):
            is_missing = value is None or (isinstance(value, float) and math.isnan(value))
            shown = NONE if is_missing else value
            self.layout.put(self.row, column, shown, "total" if total else "number", number_format)
        self.row += 1
        return self.row - 1

    def table(self, labels: Sequence[str], columns: Sequence[Sequence[Content]]) -> Block:
        """Rows whose formats go by column. It gives the block of their labels."""
        top, formats = self.row, [format_for(column) for column in columns]
        for label, *values in zip(labels, *columns, strict=True):
            self.figures(label, values, formats)
        return Block(top, 1, self.row - 1, 1)

    def chart(
        self,
        kind: Literal["bar", "column"],
        title: str,
        categories: Block,
        series: Sequence[int],
        frame: Block,
    ) -> None:
        """Charts a table: `series` are its columns if `categories` are its labels, and else its rows."""
        top, left, bottom, right = astuple(categories)
        if left == 1:
            drawn = [Series((top - 1, column), Block(top, column, bottom, column)) for column in series]
        else:
            drawn = [Series((row, 1), Block(row, left, row, right)) for row in series]
        largest = max(map(abs, self.layout.plotted(drawn)), default=0)
        is_share = self.layout.cells[drawn[0].values.top, drawn[0].values.left].number_format.endswith("%")
        axis_format = "0%" if is_share else "#,##0" if largest >= 20 else "General"
        self.layout.charts.append(Chart(kind, title, categories, tuple(drawn), frame, axis_format))
        self.row = max(self.row, frame.bottom + 1)

    def frame(self, rows: int = 12) -> Block:
        """Room for a chart across the page."""
        self.skip()
        return Block(self.row, 1, self.row + rows - 1, LAST_COLUMN)

    def finish(self) -> SheetLayout:
        widths = self.layout.widths
        for (_, column), cell in self.layout.cells.items():
            if isinstance(cell.value, int | float):
                # A number that does not fit shows as ####.
                needed = _length(cell.value, cell.number_format) * STYLES[cell.style].size / 11 + 1
                widths[column] = max(widths[column], needed / cell.span)
        self._break_pages()
        return self.layout

    def _break_pages(self) -> None:
        """Starts a printed page before each section that would not fit, and wherever one is full."""
        layout, used = self.layout, 0.0
        keep = dict(zip(self._sections, [*self._sections[1:], self.row], strict=False))
        charts = {chart.frame.top: chart.frame.bottom + 1 for chart in layout.charts}
        scale = sum(layout.widths.values()) / (_LABEL_WIDTH + FIGURE_COLUMNS * _FIGURE_WIDTH)

        def height(top: int, end: int) -> float:
            return sum(layout.heights.get(row, DEFAULT_HEIGHT) for row in range(top, end)) / scale

        for row in range(1, self.row):
            needed = height(row, keep.get(row) or charts.get(row) or row + 1)
            # A long section may run on, rather than leave half a page empty.
            if used + min(needed, 0.4 * _PAGE_HEIGHT) > _PAGE_HEIGHT:
                layout.page_starts.append(row)
                used = 0.0
            used += height(row, row + 1)
        del layout.page_starts[_MOST_BREAKS:]


def _length(number: float, number_format: str) -> int:
    """About how many characters the number takes."""
    if "E" in number_format:
        return len(number_format) + 1
    decimals = number_format.rpartition(";")[2].partition(".")[2].count("0")
    return len(f"{number:,.{decimals}f}") + 2 * ('"' in number_format)


def format_for(values: Iterable[Content]) -> str:
    return number_format_for(value for value in values if isinstance(value, int | float))


def bounded_format(sign: str, number_format: str) -> str:
    """For a figure that is only a bound, such as `≤ 12.50`. The cell still holds a number."""
    return f'"{sign} "{number_format};"{sign} "-{number_format}'


def main_rows(sizes: Iterable[float]) -> list[int]:
    """The indices of the largest few, in their own order."""
    ranked = sorted(enumerate(sizes), key=lambda entry: -entry[1])
    return sorted(index for index, _ in ranked[:MOST_ROWS])
