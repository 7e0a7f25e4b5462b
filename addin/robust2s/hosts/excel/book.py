"""Reading a workbook that is open in Excel, by questions to the add-in's VBA."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from robust2s.area import Area
from robust2s.hosts.excel.messages import Request, grid, groups, reply_fields
from robust2s.inputs.marked.marks import rectangles
from robust2s.sheets.book import CellValue, DefinedName, Formula, Saved, Table
from robust2s.sheets.live import Constant
from robust2s.sheets.references import column_letters, parse_area

#: One round trip: for each request, the text of its reply.
Exchange = Callable[[Sequence[Request]], list[str]]

_RELATIVE = re.compile(r"[!:](?:[A-Z]{1,3}\$?[0-9]|\$[A-Z]{1,3}[0-9]|[A-Z]{1,3}:|[0-9]+:)")


class ExcelBook:
    def __init__(self, exchange: Exchange, is_in_function: bool = False) -> None:
        self._exchange = exchange
        self._is_in_function = is_in_function

    @property
    def saved(self) -> Saved | None:
        from_1904, rounds_as_shown = settings = self._ask("Calculation")
        return Saved(from_1904=from_1904, rounds_as_shown=rounds_as_shown) if any(settings) else None

    def sheet_names(self) -> Sequence[str]:
        return [title for title, is_worksheet in groups(self._ask("Sheets"), 2) if is_worksheet]

    def defined_names(self) -> Sequence[DefinedName]:
        return [defined for defined, _ in self._names()]

    def tables(self) -> Sequence[Table]:
        found, rest = [], iter(self._ask("Tables"))
        for sheet in rest:
            name, place, has_header, has_totals = (next(rest) for _ in range(4))
            area = area_at(sheet, place)
            columns = tuple(next(rest) for _ in range(area.left, area.right + 1))
            found.append(Table(name, area, columns, int(has_header), int(has_totals)))
        return found

    def used_area(self, sheet: str) -> Area:
        return area_at(sheet, *self._ask("UsedArea", sheet))

    def values(self, area: Area) -> list[list[CellValue]]:
        return grid(self._ask("Values", *located(area)))

    def number_format(self, cell: Area) -> str:
        return self._ask("NumberFormat", *located(cell))[0] or "General"

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        found, lone = {}, defaultdict(list)
        for row, column, text, kind, place in groups(self._ask("Formulas", sheet), 5):
            at, fills = (int(row), int(column)), area_at(sheet, place) if place else None
            if fills and fills.size == 1 and kind == "array" and self._is_in_function:
                # There, Excel may give each cell as its own array, which would be read as the first entry.
                lone[text].append((sheet, *at))
            elif fills is None or at == (fills.top, fills.left):
                found[at] = Formula(text[1:], fills)
        for text, cells in lone.items():
            found |= {(area.top, area.left): Formula(text[1:], area) for area in rectangles(cells)}
        return found

    def merged_areas(self, area: Area) -> Sequence[Area]:
        return [area_at(area.sheet, place) for place in self._ask("MergedAreas", *located(area))]

    def _names(self) -> list[tuple[DefinedName, str]]:
        """Each with Excel's spelling of its name and scope."""
        listed = groups(self._ask("Names"), 2)
        references = dict(listed)
        requests = [
            ("NameFromA1", position, name)
            for position, (name, reference) in enumerate(listed, 1)
            if _RELATIVE.search(reference)
        ]
        for request, reply in zip(requests, self._exchange(requests) if requests else (), strict=True):
            (references[request[2]],) = reply_fields(reply, request)
        found = []
        for full_name, reference in references.items():
            scope, _, own = full_name.rpartition("!")
            scope = scope[1:-1].replace("''", "'") if scope.startswith("'") else scope
            found.append((DefinedName(own, scope or None, reference.removeprefix("=")), full_name))
        return found

    def _ask(self, *request: Constant) -> list[Any]:
        return reply_fields(self._exchange([request])[0], request)


def local_address(area: Area) -> str:
    return f"{column_letters(area.left)}{area.top}:{column_letters(area.right)}{area.bottom}"


def located(area: Area) -> tuple[str, str]:
    return area.sheet, local_address(area)


def area_at(sheet: str, place: str) -> Area:
    area = parse_area(place, sheet)
    assert area is not None, f"Excel gave the address {place}"
    return area
