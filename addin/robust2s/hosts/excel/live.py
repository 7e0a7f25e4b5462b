"""What the ribbon's actions do to a workbook that is open in Excel."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import xlwings
from xlwings.constants import ChartType, HAlign

from robust2s.area import Area
from robust2s.hosts.excel.book import ExcelBook, area_at, local_address, run_vba, try_vba
from robust2s.hosts.excel.busy import is_busy, patiently
from robust2s.sheets.book import DefinedName
from robust2s.sheets.layout import Block, Chart, Style
from robust2s.sheets.live import AxisEnd, Constant
from robust2s.sheets.references import address

_ALIGNMENTS = {
    None: HAlign.xlHAlignGeneral,
    "left": HAlign.xlHAlignLeft,
    "center": HAlign.xlHAlignCenter,
    "right": HAlign.xlHAlignRight,
}
_CHART_TYPES = {
    "bar": ChartType.xlBarClustered,
    "column": ChartType.xlColumnClustered,
    "line": ChartType.xlLineMarkers,
    "scatter": ChartType.xlXYScatterLines,
}
_WHILE_EDITING = {"enable_events": False, "screen_updating": False, "calculation": "manual"}
#: Keeps a list of addresses under 255 letters, which is safe to pass to VBA anywhere.
_AREAS_A_CALL = 12


class LiveExcel(ExcelBook):
    """The workbook in which a button of the ribbon was pressed."""

    def __init__(self, app: xlwings.App) -> None:
        super().__init__(app.books(run_vba(app, "JobBook")))

    def active_sheet(self) -> str:
        return run_vba(self._app, "JobSheet")

    def selection(self) -> Sequence[Area]:
        sheet = self.active_sheet()
        return [area_at(sheet, place) for place in run_vba(self._app, "JobSelection").split()]

    def chart_sheets(self) -> Sequence[str]:
        return self._edit("ChartSheets").split("/")[1:]

    def select(self, area: Area) -> None:
        if self._sheet(area.sheet).visible:
            self._sheet(area.sheet).activate()
            self._range(area).select()

    def calculate(self) -> None:
        self._app.calculate()

    @contextmanager
    def editing(self) -> Iterator[None]:
        # Not xlwings' `properties`, which gives up restoring if Excel is busy just then.
        with ExitStack() as restore:
            for setting, value in _WHILE_EDITING.items():
                restore.callback(
                    patiently, setattr, self._app, setting, patiently(getattr, self._app, setting)
                )
                patiently(setattr, self._app, setting, value)
            yield

    def is_locked(self, sheet: str | None) -> bool:
        return bool(self._edit("IsLocked", sheet or ""))

    def write(self, area: Area, rows: Sequence[Sequence[Constant]]) -> None:
        # After an apostrophe, Excel keeps the rest as text.
        self._range(area).value = [[f"'{v}" if isinstance(v, str) and v else v for v in row] for row in rows]

    def write_formulas(self, area: Area, rows: Sequence[Sequence[str]]) -> None:
        formulas = [[f"={formula}" for formula in row] for row in rows]
        # Only a formula that is set by itself may be long.
        self._range(area).formula = formulas[0][0] if len(rows) == len(rows[0]) == 1 else formulas

    def define(self, name: DefinedName, hidden: bool) -> None:
        self._edit("DefineName", name.scope or "", name.name, f"={name.refers_to}", hidden)

    def undefine(self, name: DefinedName) -> None:
        next(held for defined, held in self._names() if defined == name).delete()

    def blank_sheet(self, title: str, font: str, landscape: bool) -> None:
        self._edit("BlankSheet", title, title not in self.sheet_names(), font, landscape)

    def delete_sheet(self, title: str) -> None:
        self._sheet(title).delete()
        del self._sheets[title]

    def format(self, areas: Sequence[Area], style: Style, number_format: str) -> None:
        look = (style.size, style.bold, _bgr(style.colour), _bgr(style.fill), _ALIGNMENTS[style.align])
        for start in range(0, len(areas), _AREAS_A_CALL):
            places = " ".join(map(local_address, areas[start : start + _AREAS_A_CALL]))
            self._edit(
                "FormatCells", areas[0].sheet, places, number_format, *look, style.wrap, _bgr(style.rule)
            )

    def merge(self, area: Area) -> None:
        self._range(area).merge()

    def set_width(self, sheet: str, column: int, characters: float) -> None:
        self._range(Area(sheet, 1, column, 1, column)).column_width = characters

    def set_height(self, sheet: str, row: int, points: float) -> None:
        self._range(Area(sheet, row, 1, row, 1)).row_height = points

    def start_page(self, sheet: str, row: int) -> None:
        self._edit("StartPage", sheet, row)

    def add_chart(self, sheet: str, chart: Chart, colours: Sequence[str], zero_at: AxisEnd) -> None:
        def place(block: Block) -> str:
            return local_address(Area(sheet, block.top, block.left, block.bottom, block.right))

        self._edit("AddChart", sheet, place(chart.frame), _CHART_TYPES[chart.kind])
        for index, series in enumerate(chart.series):
            name = "=" + address(Area(sheet, *series.name_at, *series.name_at), absolute=True)
            colour, is_line = _bgr(colours[index % len(colours)]), chart.kind in ("line", "scatter")
            self._edit(
                "AddSeries", sheet, name, place(chart.categories), place(series.values), colour, is_line
            )
        # Excel takes a title that starts with "=" for a link to a cell.
        titles = (
            f" {text}" if text.startswith("=") else text for text in (chart.title, chart.category_title)
        )
        self._edit("FinishChart", sheet, *(title[:255] for title in titles), chart.number_format, zero_at)

    def highlight(self, area: Area, colour: str) -> None:
        self._edit("Highlight", area.sheet, local_address(area), _bgr(colour))

    def clear_highlights(self, sheet: str) -> None:
        self._edit("ClearHighlights", sheet)

    def open_workbook(self, path: str) -> None:
        self._app.books.open(path)

    def progress(self, text: str) -> bool:
        """The solve does not wait for an Excel that is busy."""
        try:
            return bool(try_vba(self._app, "JobProgress", text))
        except Exception as error:
            if is_busy(error):
                return False
            raise

    def tell(self, text: str) -> None:
        run_vba(self._app, "JobTell", text)

    def ask(self, question: str, default: str) -> str:
        return run_vba(self._app, "JobAsk", question, default)


def _bgr(colour: str | None) -> int:
    """Excel's number for a colour such as #1F4E79; below 0 for none."""
    return int.from_bytes(bytes.fromhex(colour[1:]), "little") if colour else -1
