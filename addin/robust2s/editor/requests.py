"""What the page sends, checked, and what the analyst types, read."""

import json
import math
from collections.abc import Collection
from typing import Any, TypeVar

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.values import to_number
from robust2s.sheets.book import Book
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW, find_sheet

T = TypeVar("T")


class Request:
    def __init__(self, body: bytes) -> None:
        try:
            self._fields = _checked(json.loads(body or "{}"), dict)
        except (ValueError, RecursionError):
            raise _malformed() from None

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        value = self._fields.get(key)
        return _checked(default if value is None else value, kind)

    def raw(self, key: str) -> Any:
        return self._fields.get(key)

    def choice(self, key: str, choices: Collection[T]) -> T:
        for each in choices:
            if self._fields.get(key) == each:
                return each
        raise _malformed()

    def each(self, key: str, kind: type[T]) -> list[T]:
        return [_checked(item, kind) for item in self.get(key, list, [])]

    def areas(self, book: Book) -> list[Area]:
        found = []
        for each in self.each("areas", dict):
            top, left, bottom, right = (
                _checked(each.get(s), int) for s in ("top", "left", "bottom", "right")
            )
            if not (1 <= top <= bottom <= LAST_ROW and 1 <= left <= right <= LAST_COLUMN):
                raise _malformed()
            found.append(Area(find_sheet(book, _checked(each.get("sheet"), str)), top, left, bottom, right))
        return found


def number(text: object, share_of: float | None = None) -> float | None:
    """None for a blank. A percentage is one of `share_of`, unless that is itself a share."""
    if not (text := _checked(text, str).strip()):
        return None
    try:
        value = to_number(text)
    except ValueError as error:
        raise UserError(f"The field {error}.") from None
    if not math.isfinite(value):
        return None
    is_relative = text.endswith("%") and share_of is not None and abs(share_of) > 1
    return float(f"{value * abs(share_of or 0):.12g}") if is_relative else value


def _checked(value: Any, kind: type[T]) -> T:
    if type(value) is not kind:
        raise _malformed()
    return value


def _malformed() -> UserError:
    return UserError("The page sent something that robust2s does not understand: reload it.")
