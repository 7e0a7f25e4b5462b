"""What a defined name stands for: cells, a constant, or whichever of them a formula gives."""

import re

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import Book, CellValue, DefinedName, ErrorValue
from robust2s.sheets.references import find_name, resolve, split_outside

_CONSTANT_NUMBER = re.compile(r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(%?)")

Rows = list[list[CellValue]]


def definition(book: Book, defined: DefinedName, sheet: str | None) -> tuple[list[Area], Rows]:
    """Either the name's areas or its rows of values; a `UserError` if it has neither."""
    target, seen = defined, set()
    while target not in seen and (following := find_name(book, target.refers_to, target.scope or sheet)):
        seen.add(target)
        target = following
    if (constant := _constant(target.refers_to)) is not None:
        return [], constant
    try:
        return resolve(book, defined.refers_to, defined.scope or sheet), []
    except UserError:
        from robust2s.inputs.ranges.calculation import calculated_name

        if "#REF!" not in target.refers_to and (calculated := calculated_name(book, target)):
            return calculated
        raise


def _constant(text: str) -> Rows | None:
    """The rows of `58`, `"<="` or `{1,2;3,4}`; None for anything else."""
    is_array = text.startswith("{") and text.endswith("}")
    rows: Rows = []
    for line in split_outside(text[1:-1], ";") if is_array else [text]:
        rows.append([])
        for item in map(str.strip, split_outside(line, ",")):
            if number := _CONSTANT_NUMBER.fullmatch(item):
                rows[-1].append(float(number[1]) / (100 if number[2] else 1))
            elif re.fullmatch(r'"(?:[^"]|"")*"', item):
                rows[-1].append(item[1:-1].replace('""', '"'))
            elif item.upper().removesuffix("()") in ("TRUE", "FALSE"):
                rows[-1].append(item.upper().startswith("T"))
            elif is_array and item.startswith("#"):
                rows[-1].append(ErrorValue(item))
            else:
                return None
    return rows if len(set(map(len, rows))) == 1 else None
