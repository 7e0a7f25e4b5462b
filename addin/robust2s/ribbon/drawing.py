"""Draws a `SheetLayout` in an open workbook."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from robust2s.actions.cells import cells_of, gathered
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.layout import FONT, SERIES_COLOURS, STYLES, Calculated, Chart, SheetLayout
from robust2s.sheets.live import Constant, LiveBook
from robust2s.sheets.placement import MARKER, place
from robust2s.sheets.references import address, resolve
from robust2s.sheets.snapshot import Snapshot

#: On a sheet that we draw, a hidden name that points back to the sheet of its model.
_ORIGIN = "robust2s_origin"


def model_sheet(host: LiveBook) -> str:
    """The sheet that a button means: the one in front, or the model's if that is one of ours."""
    book, active = Snapshot(host), host.active_sheet()
    try:
        return resolve(book, _ORIGIN, active)[0].sheet
    except UserError:
        return active


def existing_title(book: Book, layout: SheetLayout) -> str | None:
    """The sheet that `layout` would replace."""
    placed = place([layout], book)[0]
    return placed.title if placed.replaces else None


def require_room(host: LiveBook, layout: SheetLayout) -> None:
    title = existing_title(Snapshot(host), layout)
    if host.is_locked(title):
        what = (
            "The workbook is protected or read-only" if title is None else f"The sheet {title} is protected"
        )
        raise UserError(f"{what}, so {layout.title} cannot be written: unprotect it, and try again.")


def draw(host: LiveBook, layouts: Sequence[SheetLayout], origin: str | None) -> str:
    """Leaves the first of the sheets in front, and returns its title."""
    for layout in layouts:
        require_room(host, layout)
    placed = place(layouts, Snapshot(host), host.chart_sheets())
    with host.editing():
        for each in placed:
            host.blank_sheet(each.title, FONT, each.layout.landscape)
            # The names come first: a sheet that is left half drawn is still known as ours.
            for name in each.names:
                host.define(name, name.name == MARKER)
            if origin:
                corner = address(Area(origin, 1, 1, 1, 1), absolute=True)
                host.define(DefinedName(_ORIGIN, each.title, corner), True)
            _fill(host, each.title, each.layout)
            _format(host, each.title, each.layout)
            for chart in each.layout.charts:
                _add_chart(host, each.title, each.layout, chart)
    host.select(Area(placed[0].title, 1, 1, 1, 1))
    return placed[0].title


def _add_chart(host: LiveBook, title: str, layout: SheetLayout, chart: Chart) -> None:
    """One that fails leaves a note in its place, and costs nothing else."""
    try:
        host.add_chart(title, chart, SERIES_COLOURS, layout.zero_end(chart))
    except Exception as error:
        logging.getLogger("robust2s").debug("A chart failed", exc_info=error)
        note = f"The chart “{chart.title}” could not be drawn ({error}). Its figures are in the tables."
        top, left = chart.frame.top, chart.frame.left
        host.write(Area(title, top, left, top, left), [[note]])


def _format(host: LiveBook, title: str, layout: SheetLayout) -> None:
    alike: dict[tuple[str, str], list[Area]] = defaultdict(list)
    for (row, column), cell in layout.cells.items():
        area = Area(title, row, column, row, column + cell.span - 1)
        alike[cell.style, cell.number_format] += cells_of([area])
        if cell.span > 1:
            host.merge(area)
    for (style, number_format), cells in alike.items():
        host.format(_in_columns(cells), STYLES[style], number_format)
    for column, width in layout.widths.items():
        host.set_width(title, column, width)
    for row, height in layout.heights.items():
        host.set_height(title, row, height)
    for row in layout.page_starts:
        host.start_page(title, row)


def _fill(host: LiveBook, title: str, layout: SheetLayout) -> None:
    width = max(column + cell.span - 1 for (_, column), cell in layout.cells.items())
    rows: list[list[Constant]] = [[None] * width for _ in range(max(row for row, _ in layout.cells))]
    formulas = {}
    for (row, column), cell in layout.cells.items():
        if isinstance(cell.value, Calculated):
            formulas[Area(title, row, column, row, column)] = cell.value.formula
        else:
            rows[row - 1][column - 1] = cell.value
    host.write(Area(title, 1, 1, len(rows), width), rows)
    for area in _in_columns(list(formulas)):
        texts, across = [formulas[cell] for cell in cells_of([area])], area.right - area.left + 1
        host.write_formulas(area, [texts[start : start + across] for start in range(0, len(texts), across)])


def _in_columns(cells: list[Area]) -> list[Area]:
    return gathered(sorted(cells, key=lambda cell: (cell.left, cell.top)))
