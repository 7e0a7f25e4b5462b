"""The text that passes between the add-in's VBA and Python.

Text crosses COM and Apple events alike, in any language and with no type library. A message is records joined
by `^`. A record is fields, each after a `|`. A field's first letter gives its kind: `s` text, `n` a number,
`d` a date (`D` if counted from 1904), `t` true, `f` false, `e` an error, `u` not calculated, and none for
empty. A grid is its width, then its cells row by row. A reply that starts with `!` is the cause of a failure.
"""

import datetime
import math
from collections.abc import Iterable, Sequence
from typing import Any

from robust2s.errors import UserError
from robust2s.sheets.book import CellValue, ErrorValue, Uncalculated, day_zero
from robust2s.sheets.live import Constant

#: The name of a question or a command of the VBA, and its arguments.
Request = tuple[Constant, ...]

_ERRORS = {"2000": "#NULL!", "2007": "#DIV/0!", "2015": "#VALUE!", "2023": "#REF!", "2029": "#NAME?"}
_ERRORS |= {"2036": "#NUM!", "2042": "#N/A", "2045": "#SPILL!", "2050": "#CALC!"}
_CONSTANTS: dict[str, CellValue] = {"": None, "t": True, "f": False}
_CONSTANTS["u"] = Uncalculated("that Excel has not calculated yet: press F9")


def record(values: Iterable[Constant]) -> str:
    return "".join(f"|{_field(value)}" for value in values)


def message(requests: Iterable[Request]) -> str:
    return "^".join(map(record, requests))


def fields(text: str) -> list[Any]:
    return [_value(field) for field in text.split("|")[1:]]


def reply_fields(reply: str, request: Request) -> list[Any]:
    if reply.startswith("!"):
        step = ", ".join(part for part in request[:3] if isinstance(part, str) and part)
        raise UserError(f"Excel refused a step ({step[:100]}): {' '.join(fields(reply)[0].split())}.")
    return fields(reply)


def flattened(rows: Sequence[Sequence[Constant]]) -> list[Constant]:
    return [len(rows[0]), *(value for row in rows for value in row)]


def grid(values: Sequence[Any]) -> list[list[CellValue]]:
    """A formula that gives the empty text counts as a blank."""
    cells = [None if value == "" else value for value in values[1:]]
    return groups(cells, int(values[0]))


def groups(values: list[Any], size: int) -> list[list[Any]]:
    return [values[start : start + size] for start in range(0, len(values), size)]


def _field(value: Constant) -> str:
    if value is None or isinstance(value, bool):
        return {None: "", True: "t", False: "f"}[value]
    if isinstance(value, str):
        return "s" + value.replace("~", "~0").replace("|", "~1").replace("^", "~2")
    # VBA would read these as 0.
    return f"n{float(value):.17G}" if math.isfinite(value) else f"s{value}"


def _value(field: str) -> CellValue:
    kind, rest = field[:1], field[1:]
    if kind == "s":
        return rest.replace("~2", "^").replace("~1", "|").replace("~0", "~")
    if kind == "e":
        return ErrorValue(_ERRORS.get(rest, "#VALUE!") if rest.isdigit() else rest)
    if not rest:
        return _CONSTANTS[kind]
    # VBA writes 15 digits, and then what they leave out.
    number = sum(map(float, rest.split(";")))
    if kind == "n":
        return number
    return day_zero(kind == "D") + datetime.timedelta(milliseconds=round(number * 86_400_000))
