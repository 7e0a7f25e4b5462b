"""A workbook as the readers see it, whether it is a file or open in Excel or Calc."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from robust2s.area import Area


@dataclass(frozen=True)
class ErrorValue:
    """What a cell holds when its formula failed, such as `#N/A`."""

    code: str


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose value is not stored, or not calculated yet."""

    #: The cause and the remedy, to follow "holds a formula".
    complaint: str = "with no stored value: calculate the workbook in Excel or Calc, and save it"


class DoubtfulZero(float):
    """A formula's stored 0 on a sheet that stores no other result, and so may never have been calculated."""


class Date1904(datetime.datetime):
    """A date in a workbook that counts its days from 1904."""


def day_zero(from_1904: bool) -> datetime.datetime:
    return Date1904(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)


def serial(moment: datetime.datetime) -> float:
    """The number that a cell holds when it shows this date or time."""
    return (moment.replace(tzinfo=None) - day_zero(isinstance(moment, Date1904))) / datetime.timedelta(days=1)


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


@dataclass(frozen=True)
class Link:
    """Another workbook, as far as a file keeps a copy of it."""

    file: str
    sheets: dict[str, dict[tuple[int, int], CellValue]] = field(default_factory=dict)
    #: What each name, in lower case, refers to.
    names: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Saved:
    """How a workbook calculates and, for a file, what it tells of stored results that may be out of date."""

    #: None for an open workbook.
    has_formulas: Callable[[Area], bool] | None = None
    #: In the order in which formulas count them, from `[1]`.
    links: Callable[[], Sequence[Link]] = tuple
    #: What the analyst should know of the cells read so far.
    notes: Sequence[str] = ()
    from_1904: bool = False
    #: Excel's "precision as displayed".
    rounds_as_shown: bool = False
    #: It is calculated by hand only, and not even before it is saved.
    is_uncalculated: bool = False


def saved(book: "Book") -> Saved | None:
    """None where an open workbook does not tell."""
    return getattr(book, "saved", None)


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

    def number_format(self, cell: Area) -> str:
        """The code, in the file format's syntax; `General` if there is none."""

    def merged_areas(self, area: Area) -> Sequence[Area]:
        """The merged cells that overlap `area`."""
