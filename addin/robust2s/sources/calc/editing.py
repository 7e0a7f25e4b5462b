"""What the menu's actions do to a Calc document: the other half of `robust2s.sheets.live.LiveBook`."""

from __future__ import annotations

from typing import Any

import uno

from .charts import add_chart, format_key
from .highlights import clear_highlights, highlight
from .reading import Reader
from .syntax import position

#: Calc measures in hundredths of a millimetre.
_PER_POINT, _PER_CHARACTER, _CELL_PADDING = 2540 / 72, 185, 132
_EVERYTHING, _CENTRED = 0x3FF, 2
_ALIGNMENTS = {None: "STANDARD", "left": "LEFT", "center": "CENTER", "right": "RIGHT"}


def _rgb(colour: str) -> int:
    return int(colour[1:], 16)


class Editor(Reader):
    def __init__(self, document: Any) -> None:
        super().__init__(document)
        self._was_automatic: bool | None = None
        self.refresh()

    def refresh(self) -> None:
        self._view = self.document.getCurrentController()
        self._active = self._view.getActiveSheet().getName()
        selected = self._view.getSelection()
        if hasattr(selected, "getRangeAddresses"):
            addresses = selected.getRangeAddresses()
        else:
            addresses = [selected.getRangeAddress()] if hasattr(selected, "getRangeAddress") else []
        self._selection = [self._area(address) for address in addresses]

    def active_sheet(self) -> str:
        return self._active

    def selection(self) -> list[dict[str, Any]]:
        return self._selection

    def select(self, area: dict[str, Any]) -> None:
        self._view.select(self._cells(area))

    def calculate(self) -> None:
        self.document.calculate()

    def start_editing(self) -> None:
        self._was_automatic = self.document.isAutomaticCalculationEnabled()
        self.document.lockControllers()
        self.document.enableAutomaticCalculation(False)

    def stop_editing(self) -> None:
        if self._was_automatic is not None:
            self.document.unlockControllers()
            self.document.enableAutomaticCalculation(self._was_automatic)
            self._was_automatic = None

    def is_locked(self, sheet: str | None) -> bool:
        owner = self.document if sheet is None else self._sheets.getByName(sheet)
        return owner.isProtected() or self.document.isReadonly()

    def write(self, area: dict[str, Any], rows: list[list[Any]]) -> None:
        plain = [["" if v is None else v if isinstance(v, str) else float(v) for v in row] for row in rows]
        cells = self._cells(area)
        cells.setDataArray(tuple(map(tuple, plain)))
        for r, row in enumerate(rows):
            for c in (c for c, value in enumerate(row) if isinstance(value, bool)):
                cells.getCellByPosition(c, r).NumberFormat = format_key(self.document, "BOOLEAN")

    def write_formulas(self, area: dict[str, Any], rows: list[list[str]]) -> None:
        cells = self._cells(area)
        for r, row in enumerate(rows):
            for c, formula in enumerate(row):
                cell = cells.getCellByPosition(c, r)
                cell.setTokens(self._syntax.tokens(formula, cell.getCellAddress()))

    def define(self, defined: dict[str, Any], hidden: bool) -> None:
        """Calc has no hidden names."""
        names, corner = self._names(defined), position(0)
        if not names.hasByName(defined["name"]):
            names.addNewByName(defined["name"], "0", corner, 0)
        names.getByName(defined["name"]).setTokens(self._syntax.tokens(defined["refers_to"], corner))

    def undefine(self, defined: dict[str, Any]) -> None:
        self._names(defined).removeByName(defined["name"])

    def blank_sheet(self, title: str, font: str, landscape: bool) -> None:
        if not self._sheets.hasByName(title):
            self._sheets.insertNewByName(title, self._sheets.getCount())
        page = self._sheets.getByName(title)
        for chart in page.getCharts().getElementNames():
            page.getCharts().removeByName(chart)
        used = self._cells(self.used_area(title))
        used.merge(False)
        used.getRows().OptimalHeight = True
        page.clearContents(_EVERYTHING)
        page.removeAllManualPageBreaks()
        # Grid lines are a setting of the whole view; a fill hides them on this sheet alone.
        page.CharFontName, page.CellBackColor = font, 0xFFFFFF
        page.PageStyle = self._page_style(landscape)
        page.IsVisible = True
        self._view.setActiveSheet(page)

    def delete_sheet(self, title: str) -> None:
        self._sheets.removeByName(title)

    def format(self, areas: list[dict[str, Any]], style: dict[str, Any], number_format: str) -> None:
        cells = self.document.createInstance("com.sun.star.sheet.SheetCellRanges")
        cells.addRangeAddresses(tuple(self._cells(area).getRangeAddress() for area in areas), False)
        cells.NumberFormat = format_key(self.document, number_format)
        cells.CharHeight = style["size"]
        cells.CharWeight = 150 if style["bold"] else 100
        cells.CharColor = _rgb(style["colour"])
        cells.HoriJustify = uno.Enum("com.sun.star.table.CellHoriJustify", _ALIGNMENTS[style["align"]])
        cells.VertJustify = _CENTRED
        cells.IsTextWrapped = style["wrap"]
        if style["fill"]:
            cells.CellBackColor = _rgb(style["fill"])
        if style["rule"]:
            line = uno.createUnoStruct("com.sun.star.table.BorderLine2")
            line.Color, line.LineWidth = _rgb(style["rule"]), 26
            cells.BottomBorder2 = line

    def merge(self, area: dict[str, Any]) -> None:
        self._cells(area).merge(True)

    def set_width(self, sheet: str, column: int, characters: float) -> None:
        width = round(characters * _PER_CHARACTER + _CELL_PADDING)
        self._sheets.getByName(sheet).getColumns().getByIndex(column - 1).Width = width

    def set_height(self, sheet: str, row: int, points: float) -> None:
        self._sheets.getByName(sheet).getRows().getByIndex(row - 1).Height = round(points * _PER_POINT)

    def start_page(self, sheet: str, row: int) -> None:
        self._sheets.getByName(sheet).getRows().getByIndex(row - 1).IsStartOfNewPage = True

    def add_chart(self, sheet: str, chart: dict[str, Any], colours: list[str], zero_at: str) -> None:
        page, chart = self._sheets.getByName(sheet), {**chart, "zero_at": zero_at}
        add_chart(page, chart, lambda block: self._cells({**block, "sheet": sheet}), [*map(_rgb, colours)])

    def highlight(self, area: dict[str, Any], colour: str) -> None:
        highlight(self.document, self._cells(area), _rgb(colour))

    def clear_highlights(self, sheet: str) -> None:
        clear_highlights(self.document, self._sheets.getByName(sheet))

    def _names(self, defined: dict[str, Any]) -> Any:
        scope = defined["scope"]
        return (self.document if scope is None else self._sheets.getByName(scope)).NamedRanges

    def _page_style(self, landscape: bool) -> str:
        styles = self.document.getStyleFamilies().getByName("PageStyles")
        name = "robust2s landscape" if landscape else "robust2s"
        if not styles.hasByName(name):
            styles.insertByName(name, self.document.createInstance("com.sun.star.style.PageStyle"))
            style = styles.getByName(name)
            style.IsLandscape = landscape
            style.Width, style.Height = sorted((style.Width, style.Height), reverse=landscape)
            style.ScaleToPagesX, style.HeaderIsOn = 1, False
        return name
