"""Layouts drawn, by XlsxWriter, as a workbook of their own."""

import datetime
import functools
import io
import re
from collections.abc import Callable, Sequence
from typing import Any

import xlsxwriter

from robust2s.errors import UserError
from robust2s.sheets.layout import (
    DEFAULT_HEIGHT,
    DEFAULT_WIDTH,
    FONT,
    SERIES_COLOURS,
    STYLES,
    Block,
    Calculated,
    Cell,
    Chart,
    SheetLayout,
)
from robust2s.sheets.placement import Placed
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW

_A4 = 9
#: The zip format's "no date", so that equal sheets make equal files.
_UNDATED = datetime.datetime(1980, 1, 1)
_CHART_FONT = {"name": FONT, "size": 9, "color": "#404040"}


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to be read back as they were."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def draw(sheets: Sequence[Placed]) -> bytes:
    """An .xlsx file with these sheets, in order. It has none of their defined names yet."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        workbook.set_properties({"created": _UNDATED})
        format_for = functools.cache(lambda *key: workbook.add_format(_format(*key)))
        for sheet in sheets:
            worksheet = workbook.add_worksheet(sheet.title)
            _set_up(worksheet, sheet.layout)
            for (row, column), cell in sheet.layout.cells.items():
                if row > LAST_ROW or column > LAST_COLUMN:
                    raise UserError(
                        f"The sheet {sheet.title} would need more than the {LAST_ROW:,} rows or "
                        f"{LAST_COLUMN:,} columns that a workbook allows: use JSON for so large a model."
                    )
                _write(worksheet, row - 1, column - 1, cell, format_for)
            for chart in sheet.layout.charts:
                drawn = _chart(workbook, sheet, chart)
                drawn.set_size(_size(sheet.layout, chart.frame))
                options = {"description": _valid(chart.title), "x_offset": 1, "y_offset": 1}
                worksheet.insert_chart(chart.frame.top - 1, chart.frame.left - 1, drawn, options)
    return file.getvalue()


def _format(style: str, number_format: str, quoted: bool) -> dict[str, Any]:
    look = STYLES[style]
    properties = {
        "font_name": FONT,
        "font_size": look.size,
        "font_color": look.colour,
        "bold": look.bold,
        "bg_color": look.fill,
        "align": look.align,
        "valign": "vcenter",
        "text_wrap": look.wrap,
        "bottom": int(look.rule is not None),
        "bottom_color": look.rule,
        "num_format": number_format,
        "quote_prefix": quoted,
    }
    return {name: value for name, value in properties.items() if value}


def _set_up(worksheet: Any, layout: SheetLayout) -> None:
    for column, width in layout.widths.items():
        worksheet.set_column(column - 1, column - 1, width)
    for row, height in layout.heights.items():
        worksheet.set_row(row - 1, height)
    worksheet.hide_gridlines(2)
    worksheet.set_paper(_A4)
    worksheet.set_margins(left=0.6, right=0.6, top=0.6, bottom=0.7)
    worksheet.set_footer("&L&9&A&R&9Page &P of &N")
    worksheet.fit_to_pages(1, 0)
    worksheet.set_h_pagebreaks([row - 1 for row in layout.page_starts])
    if layout.landscape:
        worksheet.set_landscape()


def _write(worksheet: Any, row: int, column: int, cell: Cell, format_for: Callable[..., Any]) -> None:
    value = cell.value
    # With the quote prefix, such a text stays text even after the user has edited it.
    quoted = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    look = format_for(cell.style, cell.number_format, quoted)
    if cell.span > 1:
        worksheet.merge_range(row, column, row, column + cell.span - 1, "", look)
    if value is None or value == "":
        worksheet.write_blank(row, column, None, look)
    elif isinstance(value, Calculated):
        worksheet.write_formula(row, column, value.formula, look, value.value)
    elif isinstance(value, bool):
        worksheet.write_boolean(row, column, value, look)
    elif not isinstance(value, str):
        worksheet.write_number(row, column, _Exact(value), look)
    elif value.startswith("<r>"):
        # XlsxWriter would take the text for its own markup, unless it comes in pieces.
        worksheet.write_rich_string(row, column, "<", "r", _valid(value[2:]), look)
    else:
        worksheet.write_string(row, column, _valid(value), look)


def _valid(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _caption(text: str, size: int) -> dict[str, Any]:
    # XlsxWriter takes a caption that looks like an address for a link to that cell.
    name = _valid(text).replace("!", "!\u200b")
    return {"name": name, "name_font": _CHART_FONT | {"size": size}}


def _chart(workbook: Any, sheet: Placed, chart: Chart) -> Any:
    def cells(block: Block) -> list[str | int]:
        return [sheet.title, block.top - 1, block.left - 1, block.bottom - 1, block.right - 1]

    has_bars, is_sideways = chart.kind in ("bar", "column", "tornado"), chart.kind in ("bar", "tornado")
    subtype = {"subtype": "straight_with_markers"} if chart.kind == "scatter" else {}
    drawn = workbook.add_chart({"type": "bar" if is_sideways else chart.kind} | subtype)
    for number, series in enumerate(chart.series):
        colour = {"color": SERIES_COLOURS[number % len(SERIES_COLOURS)]}
        marker = {"type": "circle", "size": 5, "fill": colour, "border": colour}
        look: dict[str, Any] = (
            {"fill": colour, "gap": 60} if has_bars else {"line": colour | {"width": 2}, "marker": marker}
        )
        look |= {"overlap": 100} if chart.kind == "tornado" else {}
        name = [sheet.title, series.name_at[0] - 1, series.name_at[1] - 1]
        drawn.add_series(
            {"name": name, "categories": cells(chart.categories), "values": cells(series.values)} | look
        )
    categories = {
        "num_font": _CHART_FONT,
        "line": {"color": "#A6A6A6"},
        "label_position": "low",
        "major_tick_mark": "none",
        "reverse": is_sideways,
        "interval_unit": 1 if is_sideways else None,
    } | (_caption(chart.category_title, 9) if chart.category_title else {})
    values: dict[str, Any] = {
        "num_font": _CHART_FONT,
        "num_format": chart.number_format,
        "line": {"none": True},
        "label_position": "high" if is_sideways else "low",
        "major_gridlines": {"visible": True, "line": {"color": "#E3E3E3"}},
    }
    if end := sheet.layout.zero_end(chart):
        values["min" if end == "bottom" else "max"] = 0
    drawn.set_x_axis(values if is_sideways else categories)
    drawn.set_y_axis(categories if is_sideways else values)
    drawn.set_title(_caption(chart.title, 11))
    drawn.set_legend({"position": "bottom", "font": _CHART_FONT, "none": len(chart.series) == 1})
    drawn.set_chartarea({"border": {"color": "#D9D9D9"}})
    return drawn


def _size(layout: SheetLayout, frame: Block) -> dict[str, int]:
    """In pixels, just inside the frame."""
    widths = (layout.widths.get(column, DEFAULT_WIDTH) for column in range(frame.left, frame.right + 1))
    heights = (layout.heights.get(row, DEFAULT_HEIGHT) for row in range(frame.top, frame.bottom + 1))
    return {
        "width": sum(round(7 * width) + 5 for width in widths) - 4,
        "height": sum(int(height * 4 / 3) for height in heights) - 4,
    }
