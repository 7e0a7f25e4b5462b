"""What a formula can give, and Excel's rules for turning one kind of value into another."""

import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from robust2s.area import Area
from robust2s.formulas.linear import Linear, Piece, combine, current_of, piece_of

#: A sheet, a row and a column.
Place = tuple[str, int, int]
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

ORDERINGS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_PLAIN_NUMBER = re.compile(r" *([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?) *(%?) *")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_OR_AMOUNT = re.compile(rf"(?=.*\d)(?:[-+\d\s.,:/%()'$€£¥]|{_MONTH}|[ap]m|(?<=\d)e)+", re.IGNORECASE)


@dataclass(frozen=True)
class Relation:
    left: Linear | float
    sense: str
    right: Linear | float

    def flag(self) -> Linear | float:
        """1 where it holds, and 0 elsewhere."""
        sides = (to_15_digits(current_of(side)) for side in (self.left, self.right))
        holds = float(ORDERINGS[self.sense](*sides))
        excess = combine([(1.0, self.left), (-1.0, self.right)])
        return piece_of(Piece("test", [excess], self.sense), holds) if isinstance(excess, Linear) else holds


@dataclass(frozen=True)
class Comparison:
    """TRUE or FALSE, depending on the marked cells: true where all its relations hold."""

    relations: tuple[Relation, ...]

    def flag(self) -> Linear | float:
        flags = [relation.flag() for relation in self.relations]
        if len(flags) == 1:
            return flags[0]
        return Relation(combine((1.0, flag) for flag in flags), ">=", float(len(flags))).flag()


@dataclass(frozen=True)
class NoValue:
    """Travels like a value, so that it does no harm in a branch or an element that is not used."""

    text: str
    #: The cell in which it arose.
    place: Place | None = None


@dataclass(frozen=True)
class Error(NoValue):
    """An error of Excel's own; `text` is its code."""

    remedy: str = "correct it, or the cells that it uses"


@dataclass(frozen=True)
class Opaque(NoValue):
    """Known to depend on no marked cell, but not calculated here; `text` says what is in the way."""

    #: For a formula in which it meets a marked cell.
    remedy: str = "move the part that is fixed data to a cell of its own"


class Refusal(NoValue):
    """Not known to be linear; `text` gives the cause and the remedy."""


class Nonlinear(Refusal):
    """Known to depend on a marked cell."""


@dataclass(frozen=True)
class Sometimes(Nonlinear):
    """A number for some values of the marked cells, and FALSE or a text for others, as IF(B5>0,B5) is.

    A sum takes it for `amount`, which is 0 in those cases. MIN or AVERAGE would pass over it, and refuse.
    """

    amount: Linear | float = 0.0
    #: Arithmetic takes FALSE for 0 too, but fails on a text.
    has_text: bool = False


@dataclass(frozen=True)
class Worded(Nonlinear):
    """A text that the marked cells choose, as IF(B5>0,"Yes","No") is. It can only be tested."""

    #: The first whose test holds gives the text.
    cases: tuple[tuple[bool | Comparison, "str | Worded"], ...] = ()


#: None is an empty cell, or an argument left out.
Scalar = float | str | bool | Linear | Comparison | NoValue | None

WRONG_TYPE = Error("#VALUE!")
NOT_AVAILABLE = Error("#N/A")
DIVIDED_BY_ZERO = Error("#DIV/0!")
BAD_NUMBER = Error("#NUM!")
BAD_REFERENCE = Error("#REF!")
LINK = Opaque("a link to another workbook")


class Halt(Exception):
    """An operation met a value that it cannot work with."""

    def __init__(self, value: Linear | Comparison | NoValue) -> None:
        self.value = value


class Pending(Exception):
    """These formulas must be worked out first."""

    def __init__(self, places: list[Place]) -> None:
        self.places = places


def gather(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`function` of each item. All that is pending is asked for at once, so that one more try is enough."""
    outcomes = []
    places: list[Place] = []
    for item in items:
        try:
            outcomes.append(function(item))
        except Pending as pending:
            places += pending.places
    if places:
        raise Pending(places)
    return outcomes


def area_of(place: Place) -> Area:
    sheet, row, column = place
    return Area(sheet, row, column, row, column)


def places_in(area: Area) -> list[Place]:
    columns = range(area.left, area.right + 1)
    return [(area.sheet, row, column) for row in range(area.top, area.bottom + 1) for column in columns]


def shape_of(area: Area) -> tuple[int, int]:
    return area.bottom - area.top + 1, area.right - area.left + 1


def settled(value: Scalar) -> float | str | bool | None:
    if isinstance(value, Linear | Comparison | NoValue):
        raise Halt(value)
    return value


def number_in(text: str) -> float | Opaque | None:
    """The number that a text spells; opaque where that depends on the computer's language."""
    if plain := _PLAIN_NUMBER.fullmatch(text):
        return float(plain[1]) / (100 if plain[2] else 1)
    if not _DATE_OR_AMOUNT.fullmatch(text):
        return None
    return Opaque(f"the text {text[:40]!r} as a number", remedy="enter that text as a number")


def as_number(value: Scalar) -> float:
    value = settled(value)
    if not isinstance(value, str):
        return float(value or 0)
    number = number_in(value)
    if not isinstance(number, float):
        remedy = f"it uses the text {value[:40]!r} as a number, so put a number in its place"
        raise Halt(number or Error(WRONG_TYPE.text, remedy=remedy))
    return number


def as_amount(value: Scalar) -> Linear | float:
    if isinstance(value, Comparison):
        return value.flag()
    if isinstance(value, Sometimes) and not value.has_text:
        return value.amount
    return value if isinstance(value, Linear) else as_number(value)


def as_whole(value: Scalar) -> int:
    return int(as_number(value))


def as_truth(value: Scalar) -> bool:
    value = settled(value)
    if not isinstance(value, str):
        return bool(value)
    if value.upper() not in ("TRUE", "FALSE"):
        raise Halt(WRONG_TYPE)
    return value.upper() == "TRUE"


def as_text(value: Scalar) -> str:
    value = settled(value)
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, float):
        return value or ""
    text = f"{value + 0.0:.15g}"
    if "e" in text:
        raise Halt(Opaque(f"the number {text} as text"))
    return text


def to_15_digits(number: float) -> float:
    """Excel compares and rounds numbers as it would show them."""
    return number if number.is_integer() else float(f"{number:.15g}")
