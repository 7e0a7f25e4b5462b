"""A document that is open in Calc: each method is one request to the extension."""

import datetime
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import CellValue, DefinedName, ErrorValue, Formula, Saved, Table, day_zero

_CALL = re.compile(r"ROBUST2S_(?!RANGES)\w+\(", re.IGNORECASE)
_LAST_DAY = 2_957_003


class CalcBook:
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
        return [[self._cell_value(value) for value in row] for row in self._request("values", area)]

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        found = self._request("formulas", sheet)
        return {(row, column): Formula(text, fills and Area(**fills)) for row, column, text, fills in found}

    def number_format(self, cell: Area) -> str:
        return self._if_known("General", "number_format", cell)

    @cached_property
    def saved(self) -> Saved | None:
        from_1904, rounds_as_shown = settings = self._if_known([False, False], "calculation")
        return Saved(from_1904=from_1904, rounds_as_shown=rounds_as_shown) if any(settings) else None

    def _if_known(self, otherwise: Any, name: str, *arguments: Any) -> Any:
        """The extension that version 0.1 installed does not know this request."""
        try:
            return self._request(name, *arguments)
        except RuntimeError:
            return otherwise

    def merged_areas(self, area: Area) -> Sequence[Area]:
        return [Area(**merged) for merged in self._request("merged_areas", area)]

    def _cell_value(self, value: Any) -> CellValue:
        if not isinstance(value, dict):
            return value
        if "error" in value:
            return ErrorValue(value["error"])
        seconds = round(86_400 * min(max(value["date"], 0), _LAST_DAY))
        return day_zero(bool(self.saved and self.saved.from_1904)) + datetime.timedelta(seconds=seconds)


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
