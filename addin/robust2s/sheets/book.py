"""A workbook as the readers see it, whether it is a file or open in Excel or Calc."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from robust2s.area import Area


@dataclass(frozen=True)
class ErrorValue:
    """What a cell holds when its formula failed, such as `#N/A`."""

    code: str


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose value is not stored, or not calculated yet."""


class DoubtfulZero(float):
    """A formula's stored 0 on a sheet that stores no other result, and so may never have been calculated."""


#: None is an empty cell.
CellValue = float | str | bool | datetime.datetime | ErrorValue | Uncalculated | None


@dataclass(frozen=True)
class DefinedName:
    name: str
    #: The sheet that the name belongs to; None for the whole workbook.
    scope: str | None
    #: In the file format's syntax (English, A1, commas), with no leading `=`.
    refers_to: str


@dataclass(frozen=True)
class Table:
    name: str
    #: The whole table, with its header and totals rows.
    area: Area
    columns: tuple[str, ...]
    header_rows: int
    totals_rows: int


@dataclass(frozen=True)
class Formula:
    #: In the file format's syntax, with no leading `=`; a shared formula is already moved to its cell.
    text: str
    #: The cells that an array formula fills. It is listed at the top left one only.
    fills: Area | None = None


class Book(Protocol):
    def sheet_names(self) -> Sequence[str]: ...

    def defined_names(self) -> Sequence[DefinedName]:
        """Hidden names too."""

    def tables(self) -> Sequence[Table]: ...

    def used_area(self, sheet: str) -> Area | None:
        """A rectangle outside which the sheet is empty; None for an empty sheet."""

    def values(self, area: Area) -> list[list[CellValue]]: ...

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        """By row and column."""

    def merged_areas(self, area: Area) -> Sequence[Area]:
        """The merged cells that overlap `area`."""
