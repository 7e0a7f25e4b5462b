"""Reading a workbook that is open in Excel."""

import datetime
import decimal
import re
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import xlwings

from robust2s.area import Area
from robust2s.hosts.excel.busy import patiently
from robust2s.inputs.marked.marks import rectangles
from robust2s.sheets.book import CellValue, DefinedName, ErrorValue, Formula, Table, Uncalculated
from robust2s.sheets.references import column_letters, parse_area

ADDIN = "robust2s.xlam"
#: COM gives an error cell as this plus the number of its xlErr constant, and every real number as a float.
_ERROR_BASE = -0x7FF60000
_ERRORS = {2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!"}
_ERRORS |= {2042: "#N/A", 2045: "#SPILL!", 2050: "#CALC!"}
_RELATIVE = re.compile(r"[!:](?:[A-Z]{1,3}\$?[0-9]|\$[A-Z]{1,3}[0-9]|[A-Z]{1,3}:|[0-9]+:)")


class ExcelBook:
    def __init__(self, book: xlwings.Book, is_in_function: bool = False) -> None:
        self._book = book
        self._is_in_function = is_in_function
        self._app = book.app
        self._name = book.name
        self._sheets: dict[str, xlwings.Sheet] = {}

    def sheet_names(self) -> Sequence[str]:
        return self._book.sheet_names

    def defined_names(self) -> Sequence[DefinedName]:
        return [defined for defined, _ in self._names()]

    def tables(self) -> Sequence[Table]:
        found = []
        for sheet in self._book.sheets:
            for table in sheet.tables:
                area = area_at(sheet.name, table.range.address)
                columns = tuple(column.name for column in table.columns)
                found.append(
                    Table(table.name, area, columns, int(table.show_headers), int(table.show_totals))
                )
        return found

    def used_area(self, sheet: str) -> Area:
        return area_at(sheet, self._sheet(sheet).used_range.address)

    def values(self, area: Area) -> list[list[CellValue]]:
        cells = self._range(area)
        rows = rows_of(cells.raw_value, area)
        kinds = {type(value) for row in rows for value in row}
        if decimal.Decimal in kinds or _on_mac():
            # The value of a cell formatted as currency is rounded to four decimals. Value2 is not.
            exact = rows_of(cells.api.value2.get() if _on_mac() else cells.api.Value2, area)
            rows = [
                [_unrounded(*pair) for pair in zip(*both, strict=True)]
                for both in zip(rows, exact, strict=True)
            ]
        values = [[cell_value(value) for value in row] for row in rows]
        if _on_mac() and any(
            value is None or isinstance(value, ErrorValue) for row in values for value in row
        ):
            # There, only the text that a cell shows tells an error for certain.
            for r, row in enumerate(rows_of(cells.api.string_value.get(), area)):
                for c, shown in enumerate(row):
                    if str(shown).startswith("#") and isinstance(values[r][c], ErrorValue | None):
                        values[r][c] = ErrorValue(shown)
        if type(None) in kinds:
            # During a recalculation, a formula that has not had its turn reads as empty.
            for r, row in enumerate(rows_of(cells.formula, area)):
                for c, formula in enumerate(row):
                    if formula and rows[r][c] is None:
                        values[r][c] = Uncalculated()
        return values

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        used = self.used_area(sheet)
        found = {
            (row, column): Formula(content[1:])
            for row, contents in enumerate(rows_of(self._range(used).formula, used), used.top)
            for column, content in enumerate(contents, used.left)
            if isinstance(content, str) and content.startswith("=")
        }
        exceptions = [entry.split("=") for entry in self._edit("FormulaExceptions", sheet).split()]
        areas = [(kind, area_at(sheet, place)) for kind, place in exceptions]
        if self._is_in_function:
            areas = _with_arrays_joined(areas, found)
        for kind, area in areas:
            first = found.get((area.top, area.left))
            for row in range(area.top, area.bottom + 1):
                for column in range(area.left, area.right + 1):
                    found.pop((row, column), None)
            if first and kind != "text":
                found[area.top, area.left] = Formula(first.text, area)
        return found

    def merged_areas(self, area: Area) -> Sequence[Area]:
        # On Windows this is None, not False, where only some of the cells are merged.
        if not _on_mac() and self._range(area).merge_cells is False:
            return ()
        places = self._edit("MergedAreas", area.sheet, local_address(area))
        return [area_at(area.sheet, place) for place in places.split()]

    def _names(self) -> list[tuple[DefinedName, xlwings.Name]]:
        found = []
        for name in self._book.names:
            full_name, reference = name.name, name.refers_to or ""
            if _RELATIVE.search(reference):
                reference = self._edit("NameFromA1", full_name)
            scope, _, own = full_name.rpartition("!")
            scope = scope[1:-1].replace("''", "'") if scope.startswith("'") else scope
            found.append((DefinedName(own, scope or None, reference.removeprefix("=")), name))
        return found

    def _sheet(self, title: str) -> xlwings.Sheet:
        if title not in self._sheets:
            self._sheets[title] = self._book.sheets(title)
        return self._sheets[title]

    def _range(self, area: Area) -> xlwings.Range:
        return self._sheet(area.sheet).range(local_address(area))

    def _edit(self, procedure: str, *arguments: str | float) -> Any:
        return run_vba(self._app, procedure, self._name, *arguments)


def _with_arrays_joined(
    areas: Sequence[tuple[str, Area]], formulas: Mapping[tuple[int, int], Formula]
) -> list[tuple[str, Area]]:
    """Inside a cell function, Excel may give a cell itself as its `CurrentArray`.

    Each cell would then be read as the array's first entry, so neighbours with one formula are put together.
    """
    others, alike = [], defaultdict(list)
    for kind, area in areas:
        if kind == "array" and (area.top, area.left) == (area.bottom, area.right):
            alike[formulas.get((area.top, area.left))].append((area.sheet, area.top, area.left))
        else:
            others.append((kind, area))
    return others + [("array", area) for cells in alike.values() for area in rectangles(cells)]


def run_vba(app: xlwings.App, procedure: str, *arguments: str | float) -> Any:
    """Runs a procedure of the add-in. No result, or an empty one, is the empty text."""
    return patiently(try_vba, app, procedure, *arguments)


def try_vba(app: xlwings.App, procedure: str, *arguments: str | float) -> Any:
    name = f"'{ADDIN}'!{procedure}"
    if _on_mac():
        # As xlwings does it, but with no time limit: a dialog may stay open for long.
        numbered = {f"arg{number}": argument for number, argument in enumerate(arguments, 1)}
        result = app.api.run_VB_macro(name, **numbered, timeout=-1)
    else:
        result = app.macro(name)(*arguments)
    return result if isinstance(result, str | int | float) else ""


def local_address(area: Area) -> str:
    return f"{column_letters(area.left)}{area.top}:{column_letters(area.right)}{area.bottom}"


def area_at(sheet: str, place: str) -> Area:
    area = parse_area(place, sheet)
    assert area is not None, f"Excel gave the address {place}"
    return area


def rows_of(raw: Any, area: Area | None = None) -> list[list[Any]]:
    """One cell comes bare, and on macOS one row or column may come as a flat list."""
    if not isinstance(raw, list | tuple):
        return [[raw]]
    if isinstance(raw[0], list | tuple):
        return [list(row) for row in raw]
    return [[value] for value in raw] if area and area.left == area.right else [list(raw)]


def cell_value(raw: object) -> CellValue:
    if raw is None or isinstance(raw, bool | float):
        return raw
    if isinstance(raw, str):
        return raw or None
    if isinstance(raw, datetime.datetime):
        return datetime.datetime(*raw.timetuple()[:6])
    if isinstance(raw, int) and 2000 <= raw - _ERROR_BASE < 3000:
        return ErrorValue(_ERRORS.get(raw - _ERROR_BASE, "#VALUE!"))
    # On macOS every error comes as "missing value".
    return float(raw) if isinstance(raw, int | decimal.Decimal) else ErrorValue("value")


def _unrounded(value: object, exact: object) -> object:
    return (
        value if isinstance(value, bool | str | datetime.datetime) or not isinstance(exact, float) else exact
    )


def _on_mac() -> bool:
    return sys.platform == "darwin"
