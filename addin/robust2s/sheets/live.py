"""A workbook that is open in Excel or Calc, as the ribbon's actions see it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Literal, Protocol

from robust2s.area import Area
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.layout import Chart, Style

Constant = float | str | bool | None
#: The end of a chart's value axis that is fixed at 0, if either.
AxisEnd = Literal["bottom", "top", ""]


class LiveBook(Book, Protocol):
    def active_sheet(self) -> str:
        """The sheet that was in front when the button was pressed."""

    def selection(self) -> Sequence[Area]:
        """The cells that were selected then."""

    def refresh(self) -> None:
        """Brings `active_sheet` and `selection` up to now. It raises once the workbook is closed."""

    def detach(self) -> None:
        """Frees the other buttons and the status bar, while this action goes on using the workbook."""

    def chart_sheets(self) -> Sequence[str]:
        """The titles of the tabs that `sheet_names` leaves out."""

    def select(self, area: Area) -> None: ...

    def calculate(self) -> None: ...

    def editing(self) -> AbstractContextManager[object]:
        """Holds back drawing and calculation, and puts both back as they were, whatever happens."""

    def is_locked(self, sheet: str | None) -> bool:
        """Whether a sheet is protected; for None, the workbook's structure."""

    def write(self, area: Area, rows: Sequence[Sequence[Constant]]) -> None:
        """Text stays text, whatever it looks like."""

    def write_formulas(self, area: Area, rows: Sequence[Sequence[str]]) -> None:
        """In the file format's syntax, with no leading `=`."""

    def define(self, name: DefinedName, hidden: bool) -> None: ...

    def undefine(self, name: DefinedName) -> None: ...

    def blank_sheet(self, title: str, font: str, landscape: bool) -> None:
        """Adds the sheet, or empties it, and brings it to the front: no grid lines, one page wide."""

    def delete_sheet(self, title: str) -> None: ...

    def format(self, areas: Sequence[Area], style: Style, number_format: str) -> None: ...

    def merge(self, area: Area) -> None: ...

    def set_width(self, sheet: str, column: int, characters: float) -> None: ...

    def set_height(self, sheet: str, row: int, points: float) -> None: ...

    def start_page(self, sheet: str, row: int) -> None: ...

    def add_chart(self, sheet: str, chart: Chart, colours: Sequence[str], zero_at: AxisEnd) -> None: ...

    def highlight(self, area: Area, colour: str) -> None:
        """Colours cells by a conditional format, so that their own fill is kept."""

    def clear_highlights(self, sheet: str) -> None: ...

    def open_workbook(self, path: str) -> None: ...

    def progress(self, text: str) -> bool:
        """Shows `text` in the status bar. True once Cancel has been pressed."""

    def tell(self, text: str) -> None: ...

    def ask(self, question: str, default: str) -> str:
        """Empty where the analyst declines."""
