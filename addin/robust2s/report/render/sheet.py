"""A report as a sheet: one column of labels and six or more of figures, cut into printed pages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from robust2s.report.document import NONE, Entry, Key, Plot, Report, Row, Section, Table, Text
from robust2s.sheets.layout import DEFAULT_HEIGHT, STYLES, Block, Cell, Chart, Series, SheetLayout, Watch
from robust2s.sheets.numbers import formatted

_COLUMNS = 7
#: In characters.
_LABEL_WIDTH, _FIGURE_WIDTH, _WIDEST = 33, 12.5, 36
_USUAL_WIDTH = _LABEL_WIDTH + (_COLUMNS - 1) * _FIGURE_WIDTH
#: In points of a sheet of the usual width, which is shrunk to fit A4 paper.
_PAGE_HEIGHT = 850
#: Excel takes 1,026.
_MOST_BREAKS = 1000
_STYLES = {
    "header": ("label_header", "header"),
    "plain": ("label", "number"),
    "total": ("total_label", "total"),
    "quiet": ("quiet_label", "quiet"),
}


@dataclass
class _Line:
    """A row of the sheet that has no number yet."""

    cells: dict[int, Cell]
    height: float
    #: The table whose header it is, and the name for its last cell.
    table: Table | None = None
    name: str = ""
    #: The charts that start here, each with its frame, whose rows count from this one.
    plots: list[tuple[Plot, Block]] = field(default_factory=list)


def layout(report: Report) -> SheetLayout:
    return _Sheet(report).layout


class _Sheet:
    def __init__(self, report: Report) -> None:
        parts = [part for section in report.sections for part in section.parts]
        self.layout = SheetLayout(report.name, report.model_sheet, widths=_widths(parts))
        width = sum(self.layout.widths.values()) / _USUAL_WIDTH
        self.layout.landscape = width > 1.4
        self._page_height = _PAGE_HEIGHT * width * (0.46 if self.layout.landscape else 1)
        self._row, self._used = 1, 0.0
        self._charted = {part.table for part in parts if isinstance(part, Plot)}
        self._tops: dict[Table, int] = {}
        self._frames: list[tuple[Plot, Block]] = []

        self._put(self._text(report.title, "title"))
        self._put(self._text(f"{report.subtitle} Stamp of the inputs: {report.stamp}.".strip(), "note"))
        if report.watched is not None:
            self.layout.watch = Watch((self._row, 1), report.watched)
        self._put(self._text("", "alert"))
        self._put_sections(report.sections)
        self.layout.charts = [self._chart(plot, frame) for plot, frame in self._frames]
        del self.layout.page_starts[_MOST_BREAKS:]

    def _put_sections(self, sections: Sequence[Section]) -> None:
        pinned = next((section for section in sections if section.pinned_row), None)
        for section in sections:
            if section.pinned_row and not pinned:
                continue
            groups = self._groups(section)
            # A section gains two rows wherever it runs on to another page.
            end = self._row + sum(map(len, groups)) + 4
            if pinned and pinned.pinned_row and (section is pinned or end > pinned.pinned_row):
                while self._row < pinned.pinned_row:
                    self._put(_Line({}, 0.75))
                self._put_section(pinned.heading, self._groups(pinned))
                pinned = None
            if not section.pinned_row:
                self._put_section(section.heading, groups)

    def _put_section(self, heading: str, groups: list[list[_Line]]) -> None:
        """A long section or table runs on under its heading, rather than leave half a page empty."""
        continued = self._text(f"{heading or self.layout.title} (continued)", "heading")
        self._turn_for([line for group in groups for line in group], 0.45)
        for index, (head, *rest) in enumerate(groups):
            table = head.table
            is_unbroken = table is not None and (bool(table.names) or table in self._charted)
            if index > 1 and self._turn_for([head, *rest], 0.4):
                self._put(continued)
            self._put(head)
            for line in rest:
                if self._turn_for([line], 1) and table:
                    if not is_unbroken:
                        self._put(continued)
                        self._put(head)
                    elif (span := _COLUMNS - len(table.header)) > 0:
                        # Names and charts need its rows together, so the heading stands beside them.
                        aside = f" {continued.cells[1].value}: {', '.join(table.header)}"
                        line = self._line(
                            line.cells | {len(table.header) + 1: Cell(aside, "note", span=span)}
                        )
                self._put(line)

    def _turn_for(self, lines: Sequence[_Line], most: float) -> bool:
        """Starts a printed page unless the lines, or this share of a page, fit on the present one."""
        if (
            self._used + min(sum(line.height for line in lines), most * self._page_height)
            <= self._page_height
        ):
            return False
        self.layout.page_starts.append(self._row)
        self._used = 0.0
        return True

    def _put(self, line: _Line) -> None:
        row = self._row
        self.layout.cells |= {(row, column): cell for column, cell in line.cells.items()}
        if line.height != DEFAULT_HEIGHT:
            self.layout.heights[row] = line.height
        if line.name:
            self.layout.names[line.name] = Block(row, max(line.cells), row, max(line.cells))
        if (table := line.table) and table.rows:
            self._tops[table] = row
            for name, column in table.names.items():
                self.layout.names[name] = Block(row + 1, column + 1, row + len(table.rows), column + 1)
        self._frames += [(plot, replace(at, top=row, bottom=row + at.bottom)) for plot, at in line.plots]
        self._row, self._used = row + 1, self._used + line.height

    def _groups(self, section: Section) -> list[list[_Line]]:
        """The lines that belong on one page, a list for each part."""
        groups = [[_Line({}, 12), self._text(section.heading, "heading"), _Line({}, 4)]] * bool(
            section.heading
        )
        previous = None
        for part in section.parts:
            if isinstance(part, Text):
                if isinstance(previous, Table | Plot) and part.style != "note":
                    groups[-1].append(_Line({}, 6))
                line = self._text(part.text, part.style)
                groups.append([replace(line, height=min(line.height + 5, 409))])
            elif isinstance(part, Key):
                value = NONE if part.value is None else part.value  # A formula would read a blank as 0.
                label = Cell(part.label, "key_label", span=_COLUMNS - 2)
                style = "key_aside" if part.is_aside else "key_number"
                cells = {1: label, _COLUMNS - 1: Cell(value, style, part.number_format, span=2)}
                groups.append([replace(self._line(cells), name=part.name)])
            elif isinstance(part, Table):
                if isinstance(previous, Table | Plot):
                    groups[-1].append(_Line({}, 9))
                groups.append(self._table(part))
            else:
                self._add_frame(groups, part)
            previous = part
        return groups

    def _add_frame(self, groups: list[list[_Line]], plot: Plot) -> None:
        last = groups[-1] if groups else [_Line({}, 0)]
        if plot.is_beside:
            last += [_Line({}, DEFAULT_HEIGHT)] * max(7 - len(last), 2)
            last[0].plots.append((plot, Block(0, 4, len(last) - 1, _COLUMNS)))
        else:
            last.append(_Line({}, 9))
            bars = len(plot.table.rows) * (1 if plot.kind == "tornado" else len(plot.series))
            height = min(90 + 14 * bars, 400) if plot.kind in ("bar", "tornado") else 200
            groups.append([_Line({}, height, plots=[(plot, Block(0, 1, 0, _COLUMNS))])])

    def _table(self, table: Table) -> list[_Line]:
        count = len(table.header)
        spans = [_COLUMNS - 2 * (count - 1), *[2] * (count - 1)] if table.style == "wide" else [1] * count

        def line(row: Row, style: str) -> _Line:
            cells, column = {}, 1
            # A caption inside a table has no figures, and takes their room.
            for entry, code, span in zip(row.entries, row.formats, spans, strict=False):
                span = span if row.entries[1:] else sum(spans)
                cells[column] = Cell(_content(entry), _STYLES[style][column > 1], code, span)
                column += span
            return self._line(cells)

        header = line(Row(table.header, ["General"] * count), "quiet" if table.style == "quiet" else "header")
        return [replace(header, table=table), *(line(row, row.style) for row in table.rows)]

    def _text(self, text: str, style: str) -> _Line:
        return self._line({1: Cell(text, style, span=_COLUMNS)})

    def _line(self, cells: dict[int, Cell]) -> _Line:
        return _Line(cells, max(DEFAULT_HEIGHT, *(self.layout.height_of(*each) for each in cells.items())))

    def _chart(self, plot: Plot, frame: Block) -> Chart:
        top, cells = self._tops[plot.table], self.layout.cells
        bottom = top + len(plot.table.rows)
        categories = Block(top + 1, 1, bottom, 1)
        series = [Series((top, i + 1), Block(top + 1, i + 1, bottom, i + 1)) for i in plot.series]
        if plot.kind in ("line", "scatter"):
            # A line dips to 0 at a text, and leaves a gap at a blank.
            for at in ((row, i + 1) for row in range(top + 1, bottom + 1) for i in plot.series):
                if cells[at].value == NONE:
                    cells[at] = replace(cells[at], value=None)
        largest = max(map(abs, self.layout.plotted(series)), default=0)
        axis_format = "#,##0" if largest >= 20 else "General"
        return Chart(
            plot.kind, plot.title, categories, tuple(series), frame, axis_format, plot.category_title
        )


def _content(entry: Entry) -> float | str:
    if isinstance(entry, float) and not math.isfinite(entry):
        return NONE if math.isnan(entry) else f"{entry}"
    return NONE if entry is None else entry


def _widths(parts: Sequence[object]) -> dict[int, float]:
    """A number that does not fit shows as ####, and only labels and headers wrap."""
    widths = {1: float(_LABEL_WIDTH)} | dict.fromkeys(range(2, _COLUMNS + 1), _FIGURE_WIDTH)
    for part in parts:
        if isinstance(part, Key) and part.value is not None and not part.is_aside:
            needed = len(formatted(part.value, part.number_format)) * STYLES["key_number"].size / 11 + 1
            widths[_COLUMNS] = max(widths[_COLUMNS], needed - widths[_COLUMNS - 1])
        if isinstance(part, Table) and part.style != "wide":
            for column, caption in enumerate(part.header[1:], 2):
                longest = max(map(len, caption.split()), default=0)
                widths[column] = max(widths.get(column, _FIGURE_WIDTH), min(longest + 1, _WIDEST))
            for row in part.rows:
                for column, (entry, code) in enumerate(zip(row.entries[1:], row.formats[1:], strict=True), 2):
                    if entry is not None:
                        needed = 0.85 * len(entry) if isinstance(entry, str) else len(formatted(entry, code))
                        widths[column] = max(widths[column], min(needed + 1, _WIDEST))
    return widths
