"""A cell function's arguments, as the values that the solver takes."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

from robust2s.actions.questions import Options
from robust2s.errors import UserError
from robust2s.functions import Given
from robust2s.inputs.values import is_blank, to_label, to_number
from robust2s.sheets.book import CellValue
from robust_core.model.vocabulary import METHODS

T = TypeVar("T")


class Arguments:
    def __init__(self, given: Mapping[str, Given]) -> None:
        self._given = given

    def options(self) -> Options:
        method = self.text("method").strip().lower() or Options.method
        if method not in METHODS:
            raise UserError(f"There is no method {method[:40]!r}: use {', '.join(METHODS)}.")
        time_limit, gap = self.number("time_limit") or Options.time_limit, self.number("gap")
        for name, value in (("time_limit", time_limit), ("gap", gap or 0)):
            if not 0 <= value < math.inf:
                raise UserError(f"{name} is {value:g}: enter a finite number that is not negative.")
        return Options(method, Options.gap if gap is None else gap, time_limit)

    def is_given(self, name: str) -> bool:
        return not all(map(is_blank, self._cells(name)))

    def single(self, name: str) -> CellValue:
        cells = self._cells(name)
        if len(cells) > 1:
            raise UserError(f"{name} has {len(cells):,} cells: give one value.")
        return None if not cells or is_blank(cells[0]) else cells[0]

    def text(self, name: str) -> str:
        # Calc passes 0 for an argument that is skipped.
        return _converted(name, self.single(name) or None, to_label)

    def number(self, name: str) -> float | None:
        value = self.single(name)
        return None if value is None else _converted(name, value, to_number)

    def numbers(self, name: str) -> list[float]:
        """Row by row."""
        cells = self._cells(name) or [None]
        return [_converted(f"Cell {i} of {name}", value, to_number) for i, value in enumerate(cells, 1)]

    def _cells(self, name: str) -> list[CellValue]:
        return [value for row in self._given.get(name) or () for value in row]


def _converted(subject: str, value: CellValue, convert: Callable[[CellValue], T]) -> T:
    try:
        return convert(value)
    except ValueError as error:
        raise UserError(f"{subject} {error}.") from None
