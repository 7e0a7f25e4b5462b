"""A block of a sheet as the page shows it."""

import datetime
from typing import Any

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.recalculated import cell_value
from robust2s.formulas.values import area_of, places_in
from robust2s.formulas.walker import Walker
from robust2s.sheets.book import Book, CellValue, DoubtfulZero, ErrorValue, Uncalculated, saved
from robust2s.sheets.numbers import Unit
from robust2s.sheets.references import overlap

_MOST_CELLS, _LONGEST_TEXT = 5_000, 300


def tile(book: Book, area: Area, walker: Walker | None) -> dict[str, Any]:
    """Formulas with no stored result are calculated only with a `walker`, since that may take long."""
    if area.size > _MOST_CELLS:
        raise UserError(f"The page asked for over {_MOST_CELLS:,} cells at once: reload it.")
    used = book.used_area(area.sheet)
    if not (part := used and overlap(area, used)):
        return {"cells": [], "pending": False}
    is_file = bool((kept := saved(book)) and kept.has_formulas)
    formulas, cells, is_pending = book.formulas(area.sheet), [], False
    for place, value in zip(places_in(part), (v for row in book.values(part) for v in row), strict=True):
        if isinstance(value, Uncalculated | DoubtfulZero):
            value = cell_value(walker.value(place)) if walker else Uncalculated()
            is_pending = walker is None
        if (formula := formulas.get(place[1:])) or value not in (None, ""):
            # An open workbook would have to be asked for each cell's format, and shows them itself.
            code = book.number_format(area_of(place)) if is_file and isinstance(value, float) else ""
            content = f"={formula.text}" if formula else typed(value)
            cells.append([*place[1:], _shown(value, code), not isinstance(value, str), content[:2000]])
    return {"cells": cells, "pending": is_pending}


def typed(value: CellValue) -> str:
    """As it would be typed."""
    match value:
        case bool():
            return str(value).upper()
        case float():
            return f"{value + 0.0:.12g}"
        case datetime.datetime():
            return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
        case ErrorValue():
            return value.code
        case Uncalculated():
            return "…"
    return value or ""


def _shown(value: CellValue, number_format: str) -> str:
    if not isinstance(value, float):
        return typed(value)[:_LONGEST_TEXT]
    unit = Unit.of(number_format)
    if unit.decimals is None:
        return f"{value + 0.0:.8g}"
    digits = f"{abs(value):,.{unit.decimals}{'%' if unit.is_percent else 'f'}}"
    return f"{'-' * (value < 0)}{unit.before}{digits}{unit.after}"
