"""What the ribbon's actions do to a workbook that is open in Excel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.hosts.excel.book import ExcelBook, area_at, local_address, located
from robust2s.hosts.excel.link import Busy, Link
from robust2s.hosts.excel.messages import Request, flattened, groups, reply_fields
from robust2s.sheets.book import DefinedName
from robust2s.sheets.layout import Block, Chart, Style
from robust2s.sheets.live import AxisEnd, Constant
from robust2s.sheets.references import address

#: Excel's XlHAlign and XlChartType.
_ALIGNMENTS = {None: 1, "left": -4131, "center": -4108, "right": -4152}
_CHART_TYPES = {"bar": 57, "tornado": 57, "column": 51, "line": 65, "scatter": 74}


class LiveExcel(ExcelBook):
    """The workbook in which a button of the ribbon was pressed."""

    def __init__(self, link: Link) -> None:
        super().__init__(self._with_queued)
        self._link = link
        #: While editing, changes to the look wait here, and go along with the next request.
        self._queued: list[Request] = []
        self._refusals: list[str] = []
        self._is_editing = False
        self._place = self._ask("PlaceAtStart")

    def active_sheet(self) -> str:
        return self._place[0]

    def selection(self) -> Sequence[Area]:
        return [area_at(self._place[0], place) for place in self._place[1:]]

    def refresh(self) -> None:
        with suppress(Busy):
            self._place = reply_fields(self._link.exchange([("Place",)], waits=False)[0], ("Place",))

    def detach(self) -> None:
        self._link.send("detach")

    def chart_sheets(self) -> Sequence[str]:
        return [title for title, is_worksheet in groups(self._ask("Sheets"), 2) if not is_worksheet]

    def select(self, area: Area) -> None:
        self._ask("Select", *located(area))

    def calculate(self) -> None:
        self._ask("Calculate")

    @contextmanager
    def editing(self) -> Iterator[None]:
        if self._is_editing:
            yield
            return
        self._is_editing, self._refusals = True, []
        try:
            self._ask("Hold")
            yield
        finally:
            self._is_editing = False
            self._ask("Release")
        if self._refusals:
            self.tell(f"The figures are written, but not all of their formats. {self._refusals[0]}")

    def is_locked(self, sheet: str | None) -> bool:
        return (self._ask("IsLocked", sheet) if sheet else self._ask("IsStructureLocked"))[0]

    def write(self, area: Area, rows: Sequence[Sequence[Constant]]) -> None:
        # After an apostrophe, Excel keeps the rest as text.
        cells = [f"'{value}" if isinstance(value, str) and value else value for value in flattened(rows)]
        self._ask("Write", *located(area), *cells)

    def write_formulas(self, area: Area, rows: Sequence[Sequence[str]]) -> None:
        self._ask("WriteFormulas", *located(area), *flattened([[f"={text}" for text in row] for row in rows]))

    def define(self, name: DefinedName, hidden: bool) -> None:
        self._ask("DefineName", name.scope or "", name.name, f"={name.refers_to}", hidden)

    def undefine(self, name: DefinedName) -> None:
        self._ask("DeleteName", dict(self._names())[name])

    def blank_sheet(self, title: str, font: str, landscape: bool) -> None:
        if title not in self.sheet_names():
            self._ask("AddSheet", title)
        self._ask("BlankSheet", title, font, landscape)

    def delete_sheet(self, title: str) -> None:
        self._ask("DeleteSheet", title)

    def format(self, areas: Sequence[Area], style: Style, number_format: str) -> None:
        look = (style.size, style.bold, _bgr(style.colour), _bgr(style.fill), _ALIGNMENTS[style.align])
        places = " ".join(map(local_address, areas))
        if places:
            self._restyle(
                "Format", areas[0].sheet, places, number_format, *look, style.wrap, _bgr(style.rule)
            )

    def merge(self, area: Area) -> None:
        self._restyle("Merge", *located(area))

    def set_width(self, sheet: str, column: int, characters: float) -> None:
        self._restyle("SetWidth", sheet, column, characters)

    def set_height(self, sheet: str, row: int, points: float) -> None:
        self._restyle("SetHeight", sheet, row, points)

    def start_page(self, sheet: str, row: int) -> None:
        self._restyle("StartPage", sheet, row)

    def add_chart(self, sheet: str, chart: Chart, colours: Sequence[str], zero_at: AxisEnd) -> None:
        def place(block: Block) -> str:
            return local_address(Area(sheet, block.top, block.left, block.bottom, block.right))

        parts: list[Constant] = [place(chart.frame), _CHART_TYPES[chart.kind], place(chart.categories)]
        # Excel takes a title that starts with "=" for a link to a cell.
        parts += [(f" {t}" if t.startswith("=") else t)[:255] for t in (chart.title, chart.category_title)]
        parts += [chart.number_format, zero_at, str(chart.kind) == "tornado"]
        for index, series in enumerate(chart.series):
            name = "=" + address(Area(sheet, *series.name_at, *series.name_at), absolute=True)
            parts += [name, place(series.values), _bgr(colours[index % len(colours)])]
        self._ask("AddChart", sheet, *parts)

    def highlight(self, area: Area, colour: str) -> None:
        self._restyle("Highlight", *located(area), _bgr(colour))

    def clear_highlights(self, sheet: str) -> None:
        self._ask("ClearHighlights", sheet)

    def open_workbook(self, path: str) -> None:
        self._ask("OpenWorkbook", path, Path(path).name)

    def progress(self, text: str) -> bool:
        """The solve does not wait for an Excel that is busy."""
        request = ("Progress", text)
        try:
            return reply_fields(self._link.exchange([request], waits=False)[0], request)[0]
        except Busy:
            return False

    def tell(self, text: str) -> None:
        self._ask("Tell", text)

    def ask(self, question: str, default: str) -> str:
        return self._ask("Ask", question, default)[0]

    def _restyle(self, *request: Constant) -> None:
        if self._is_editing:
            self._queued.append(request)
        else:
            self._ask(*request)

    def _with_queued(self, requests: Sequence[Request]) -> list[str]:
        queued, self._queued = self._queued, []
        replies = self._link.exchange([*queued, *requests])
        for request, reply in zip(queued, replies, strict=False):
            try:
                reply_fields(reply, request)
            except UserError as refusal:
                self._refusals.append(str(refusal))
        return replies[len(queued) :]


def _bgr(colour: str | None) -> int:
    """Excel's number for a colour such as #1F4E79; below 0 for none."""
    return int.from_bytes(bytes.fromhex(colour[1:]), "little") if colour else -1
