"""A Calc document's contents, as `robust2s.hosts.calc` asks for them. An area is a dict, as JSON gives it."""

from __future__ import annotations

from typing import Any

import uno

from .office import members
from .syntax import Syntax, plainly_in_a_file

FORMULA_CELLS = 16
_DATE_OR_TIME, _LOGICAL = 2 | 4, 1024


class Reader:
    def __init__(self, document: Any) -> None:
        self.document = document
        self._sheets = document.getSheets()
        self._syntax = Syntax(document)

    def sheet_names(self) -> list[str]:
        return list(self._sheets.getElementNames())

    def defined_names(self) -> list[list[str | None]]:
        scopes = [(None, self.document), *zip(self.sheet_names(), members(self._sheets))]  # noqa: B905
        found: list[list[str | None]] = []
        for index, (scope, owner) in enumerate(scopes):
            for name in members(owner.NamedRanges):
                reference = self._syntax.of_name(name, index - 1 if scope else None)
                found.append([name.getName(), scope, reference])
        return found

    def tables(self) -> list[list[Any]]:
        found = []
        for table in members(self.document.DatabaseRanges):
            area = self._area(table.getDataArea())
            headers = int(table.ContainsHeader)
            columns = self._cells({**area, "bottom": area["top"]}).getDataArray()[0] if headers else ()
            labels = [f"{label:g}" if isinstance(label, float) else label or "" for label in columns]
            found.append([table.getName(), area, labels, headers, int(table.TotalsRow)])
        return found

    def used_area(self, sheet: str) -> dict[str, Any]:
        cursor = self._sheets.getByName(sheet).createCursor()
        cursor.gotoStartOfUsedArea(False)
        cursor.gotoEndOfUsedArea(True)
        return self._area(cursor.getRangeAddress())

    def values(self, area: dict[str, Any]) -> list[list[Any]]:
        cells = self._cells(area)
        rows = [list(row) for row in cells.getDataArray()]
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value is None:
                    row[c] = {"error": cells.getCellByPosition(c, r).getString()}
                elif value == "":
                    row[c] = None
        # Calc keeps dates and truth values as numbers: only their format tells.
        formats = self.document.getNumberFormats()
        for alike in members(cells.getUniqueCellFormatRanges()):
            kind = formats.getByKey(alike.NumberFormat).Type
            for part in alike.getRangeAddresses() if kind & (_DATE_OR_TIME | _LOGICAL) else ():
                for row in rows[part.StartRow + 1 - area["top"] : part.EndRow + 2 - area["top"]]:
                    for c in range(part.StartColumn + 1 - area["left"], part.EndColumn + 2 - area["left"]):
                        if isinstance(row[c], float) and kind & _DATE_OR_TIME:
                            row[c] = {"date": row[c]}
                        elif row[c] in (0, 1):
                            row[c] = bool(row[c])
        return rows

    def formulas(self, sheet: str) -> list[list[Any]]:
        """Read by the block: only a formula that needs Calc's translation is asked for by itself."""
        page = self._sheets.getByName(sheet)
        found: list[list[Any]] = []
        for block in members(page.queryContentCells(FORMULA_CELLS)):
            corner = block.getRangeAddress()
            for row, texts in enumerate(block.getFormulaArray(), corner.StartRow):
                for column, text in enumerate(texts, corner.StartColumn):
                    if plain := plainly_in_a_file(text):
                        found.append([row + 1, column + 1, plain, None])
                    else:
                        found += self._translated(page.getCellByPosition(column, row))
        return sorted(found, key=lambda formula: formula[:2])

    def _translated(self, cell: Any) -> list[list[Any]]:
        """Nothing for an array's cells after its first."""
        at, text, fills = cell.getCellAddress(), cell.getFormula(), None
        if text.startswith("{"):
            text = text[1:-1]
            fills = self._area(array_around(cell).getRangeAddress())
            if (fills["top"], fills["left"]) != (at.Row + 1, at.Column + 1):
                return []
        return [[at.Row + 1, at.Column + 1, self._syntax.as_in_a_file(text[1:], cell, at), fills]]

    def calculation(self) -> list[bool]:
        """Whether days count from 1904, and whether numbers are rounded as they are shown."""
        return [self.document.NullDate.Year == 1904, self.document.CalcAsShown]

    def number_format(self, cell: dict[str, Any]) -> str:
        """Calc gives a code in its format's own language, so the English twin of the format is asked for."""
        formats, key = self.document.getNumberFormats(), self._cells(cell).NumberFormat
        english = uno.createUnoStruct("com.sun.star.lang.Locale", "en", "US", "")
        found = formats.getByKey(formats.getFormatForLocale(key, english))
        return found.FormatString if found.Locale.Language == "en" else "General"

    def merged_areas(self, area: dict[str, Any]) -> list[dict[str, Any]]:
        page = self._sheets.getByName(area["sheet"])
        cursor = page.createCursorByRange(self._cells(area))
        cursor.collapseToMergedArea()
        found = []
        # Being merged is part of a format, so such cells start a range of their own.
        for alike in members(cursor.getCellFormatRanges()):
            part = alike.getRangeAddress()
            if not alike.getCellByPosition(0, 0).getIsMerged():
                continue
            for row in range(part.StartRow, part.EndRow + 1):
                for column in range(part.StartColumn, part.EndColumn + 1):
                    merged = page.createCursorByRange(page.getCellByPosition(column, row))
                    merged.collapseToMergedArea()
                    found.append(self._area(merged.getRangeAddress()))
        return found

    def _cells(self, area: dict[str, Any]) -> Any:
        corners = (area[side] - 1 for side in ("left", "top", "right", "bottom"))
        return self._sheets.getByName(area["sheet"]).getCellRangeByPosition(*corners)

    def _area(self, address: Any) -> dict[str, Any]:
        return {
            "sheet": self._sheets.getByIndex(address.Sheet).getName(),
            "top": address.StartRow + 1,
            "left": address.StartColumn + 1,
            "bottom": address.EndRow + 1,
            "right": address.EndColumn + 1,
        }


def array_around(cell: Any) -> Any:
    cursor = cell.getSpreadsheet().createCursorByRange(cell)
    cursor.collapseToCurrentArray()
    return cursor
