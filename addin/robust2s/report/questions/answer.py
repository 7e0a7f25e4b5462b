"""The answer to a question as a few sentences and a table, described once for a terminal and a sheet."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Literal

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.sheets.layout import Block, Chart, Series, SheetLayout, number_format_for

Entry = float | str | None

_TEXT_WIDTH = 100
_LONGEST_TEXT = 50
_MOST_TEXT_COLUMNS = 12
_MOST_TEXT_ROWS = 1000
_CHART_ROWS = 16
#: In characters: the least that the sentences span, and the limits of one column.
_SHEET_WIDTH, _NARROWEST, _WIDEST = 100, 13, 36


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[Entry]]
    #: Above the table. Only the first table of an answer has none.
    heading: str = ""
    #: False for detail that only a sheet has room for.
    on_terminal: bool = True
    #: True where each row holds one kind of figure, and False where each column does.
    by_row: bool = False
    #: How many columns, from the left, hold numbers that were typed, and are shown in full.
    exact_columns: int = 0

    def column(self, index: int) -> list[Entry]:
        return [row[index] for row in self.rows]


@dataclass(frozen=True)
class Plot:
    """Columns of one of the answer's tables, counted from 0."""

    kind: Literal["column", "line", "scatter"]
    title: str
    table: int
    categories: int
    series: list[int]


@dataclass(frozen=True)
class Answer:
    model: Model
    title: str
    sentences: list[str]
    tables: list[Table]
    plots: list[Plot] = field(default_factory=list)
    #: Below the tables: why a row has no figures.
    remarks: list[str] = field(default_factory=list)

    def text(self) -> str:
        lines = [self.title, *_wrapped(self.sentences)]
        for table in self.tables:
            if table.on_terminal:
                lines += ["", *filter(None, [table.heading]), *_table_lines(table)]
        if notes := _wrapped([*self.remarks, *(f"Note: {note}" for note in self.model.notes)]):
            lines += ["", *notes]
        return "\n".join(lines)

    def layout(self) -> SheetLayout:
        """The charts stand above the tables, which may be long."""
        sheet = SheetLayout(self.title, self.model.sheet, widths=_widths(self.tables))
        used = max(len(table.header) for table in self.tables)
        sheet.landscape = sum(list(sheet.widths.values())[:used]) > 1.2 * _SHEET_WIDTH
        span = next(n for n in sheet.widths if sum(list(sheet.widths.values())[:n]) >= _SHEET_WIDTH)
        row = 1
        opening = [(self.title, "title"), *((sentence, "text") for sentence in self.sentences)]
        for text, style in [*opening, *((note, "warning") for note in self.model.notes)]:
            sheet.put(row, 1, text, style, span=span)
            row += 1
        frames = [Block(top, 1, top + _CHART_ROWS - 1, span) for top in _chart_tops(row + 1, len(self.plots))]
        row += len(frames) * (_CHART_ROWS + 1)
        tops = []
        for table in self.tables:
            row += 1
            if table.heading:
                sheet.put(row, 1, table.heading, "heading", span=span)
                row += 1
            tops.append(row)
            _put_table(sheet, row, table)
            row += len(table.rows) + 1
        stamp = f"Inputs {wording.stamp(self.model.problem)}"
        for offset, text in enumerate([*self.remarks, stamp], 1):
            sheet.put(row + offset, 1, text, "note" if text is stamp else "text", span=span)
        for plot, frame in zip(self.plots, frames, strict=True):
            sheet.charts.append(_chart(plot, self.tables[plot.table], tops[plot.table], frame))
        return sheet


def _shown(entry: Entry) -> str:
    if entry is None or isinstance(entry, str):
        return " ".join((entry or "-").split())
    return wording.amount(entry) if math.isfinite(entry) else f"{entry}"


def _clipped(entry: Entry) -> str:
    text = _shown(entry)
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."


def _wrapped(sentences: list[str]) -> list[str]:
    return [line for text in sentences for line in textwrap.wrap(text, _TEXT_WIDTH, break_on_hyphens=False)]


def _table_lines(table: Table) -> list[str]:
    exact = table.exact_columns
    cells = [[_clipped(caption) for caption in table.header[:_MOST_TEXT_COLUMNS]]]
    for row in table.rows[:_MOST_TEXT_ROWS]:
        typed = [f"{value:.10g}" for value in row[:exact]]
        cells.append((typed + [_clipped(entry) for entry in row[exact:]])[:_MOST_TEXT_COLUMNS])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.ljust if _is_text(table.column(i)) else str.rjust for i in range(len(widths))]
    lines = [
        "  ".join(
            ["", *(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))]
        ).rstrip()
        for row in cells
    ]
    for rest, what in (
        (table.rows[_MOST_TEXT_ROWS:], "row"),
        (table.header[_MOST_TEXT_COLUMNS:], "column"),
    ):
        if rest:
            lines.append(f"  and {len(rest):,} more {what}{'s' * (len(rest) > 1)}: use --out or --json")
    return lines


def _is_text(column: list[Entry]) -> bool:
    return all(isinstance(entry, str) for entry in column)


def _format(entries: list[Entry]) -> str:
    return number_format_for(entry for entry in entries if not isinstance(entry, str))


def _widths(tables: list[Table]) -> dict[int, float]:
    widths = dict.fromkeys(range(1, _SHEET_WIDTH // _NARROWEST + 2), float(_NARROWEST))
    for table in tables:
        for i, caption in enumerate(table.header):
            longest = max(map(len, [*caption.split(), *map(_shown, table.column(i))]), default=0)
            widths[i + 1] = min(max(widths.get(i + 1, _NARROWEST), longest + 4), _WIDEST)
    return widths


def _chart_tops(first: int, count: int) -> range:
    return range(first, first + count * (_CHART_ROWS + 1), _CHART_ROWS + 1)


def _put_table(sheet: SheetLayout, top: int, table: Table) -> None:
    row_formats = [_format(row) for row in table.rows] if table.by_row else []
    for i, caption in enumerate(table.header):
        column = table.column(i)
        is_text = i == 0 and _is_text(column)
        column_format = "General" if i < table.exact_columns else _format(column)
        sheet.put(top, i + 1, caption, "label_header" if is_text else "header")
        for j, entry in enumerate(column):
            number_format = row_formats[j] if table.by_row else column_format
            sheet.put(top + 1 + j, i + 1, entry, "label" if is_text else "number", number_format)


def _chart(plot: Plot, table: Table, top: int, frame: Block) -> Chart:
    def block(column: int) -> Block:
        return Block(top + 1, column + 1, top + len(table.rows), column + 1)

    series = tuple(Series((top, column + 1), block(column)) for column in plot.series)
    return Chart(
        plot.kind,
        plot.title,
        block(plot.categories),
        series,
        frame,
        category_title=table.header[plot.categories],
    )
