"""A document that is open in Calc: each method is one request to the extension."""

import datetime
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import CellValue, DefinedName, ErrorValue, Formula, Table

_DAY_ZERO = datetime.datetime(1899, 12, 30)
_CALL = re.compile(r"ROBUST2S_(?!RANGES)\w+\(", re.IGNORECASE)
_LAST_DAY = 2_958_465


class CalcBook:
    #: Not a file, so its stored results are up to date.
    saved = None

    def __init__(self, request: Callable[..., Any]) -> None:
        self._request = request

    def sheet_names(self) -> Sequence[str]:
        return self._request("sheet_names")

    def defined_names(self) -> Sequence[DefinedName]:
        return [DefinedName(*fields) for fields in self._request("defined_names")]

    def tables(self) -> Sequence[Table]:
        found = self._request("tables")
        return [Table(name, Area(**area), tuple(columns), *bands) for name, area, columns, *bands in found]

    def used_area(self, sheet: str) -> Area:
        return Area(**self._request("used_area", sheet))

    def values(self, area: Area) -> list[list[CellValue]]:
        return [[_cell_value(value) for value in row] for row in self._request("values", area)]

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        found = self._request("formulas", sheet)
        return {(row, column): Formula(text, fills and Area(**fills)) for row, column, text, fills in found}

    def number_format(self, cell: Area) -> str:
        return self._request("number_format", cell)

    def merged_areas(self, area: Area) -> Sequence[Area]:
        return [Area(**merged) for merged in self._request("merged_areas", area)]


class CallingCalc(CalcBook):
    """As a cell function sees it."""

    def defined_names(self) -> Sequence[DefinedName]:
        names = super().defined_names()
        # The calling sheet is found by searching the cells' formulas, which do not show such a call.
        for name in names if any(each.scope for each in names) else ():
            if _CALL.search(name.refers_to):
                raise UserError(
                    f"The name {name.name} calls robust2s, and Calc does not say for which sheet: "
                    "put the call in a cell."
                )
        return names


class LiveCalc(CalcBook):
    def selection(self) -> Sequence[Area]:
        return [Area(**area) for area in self._request("selection")]

    def chart_sheets(self) -> Sequence[str]:
        return ()

    @contextmanager
    def editing(self) -> Iterator[None]:
        self._request("start_editing")
        try:
            yield
        finally:
            self._request("stop_editing")

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """The rest of `LiveBook` goes to the extension as it is."""
        return lambda *arguments: self._request(name, *arguments)


def _cell_value(value: Any) -> CellValue:
    if not isinstance(value, dict):
        return value
    if "error" in value:
        return ErrorValue(value["error"])
    return _DAY_ZERO + datetime.timedelta(seconds=round(86_400 * min(max(value["date"], 0), _LAST_DAY)))
