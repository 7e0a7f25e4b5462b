"""The parts of a parsed formula."""

from dataclasses import dataclass

from robust2s.formulas.values import Scalar


class FormulaSyntaxError(ValueError):
    """The text is not a formula that can be read."""


@dataclass(slots=True)
class Literal:
    value: Scalar


@dataclass(slots=True)
class ArrayLiteral:
    rows: list[list[Scalar]]


@dataclass(slots=True)
class Cells:
    """Such as `B2`, `$B$2:$C$4` or `B:B`."""

    #: None, one sheet, or the first and last of a run of sheets.
    sheets: tuple[str, ...]
    text: str


@dataclass(slots=True)
class Name:
    #: Empty for a name of the whole workbook, and None where the formula does not say.
    sheet: str | None
    name: str


@dataclass(slots=True)
class TablePart:
    #: Empty for the table that holds the formula.
    table: str
    inside: str


@dataclass(slots=True)
class Call:
    #: In capitals, with no prefix such as `_xlfn.`.
    name: str
    arguments: list["Node"]
    #: Whether such a prefix showed it to be one of Excel's own.
    prefixed: bool = False


@dataclass(slots=True)
class Chain:
    """Operators of one precedence, applied from the left. It is flat, since sums can be very long."""

    operands: list["Node"]
    operators: list[str]


Node = Literal | ArrayLiteral | Cells | Name | TablePart | Call | Chain
