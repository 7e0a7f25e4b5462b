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


def spelt(node: Node) -> str:
    """As it could be typed. Brackets stand wherever the order might be in doubt."""
    match node:
        case Cells():
            return _on_sheet(":".join(node.sheets)) + node.text
        case Name():
            return _on_sheet(node.sheet or "") + node.name.removeprefix("_xlpm.")
        case TablePart():
            return f"{node.table}[{node.inside}]"
        case Call():
            return f"{node.name}({','.join(map(spelt, node.arguments))})"
        case ArrayLiteral():
            return "{" + ";".join(",".join(spelt(Literal(each)) for each in row) for row in node.rows) + "}"
        case Literal(value=str(text)):
            return '"' + text.replace('"', '""') + '"'
        case Literal(value=float(number)):
            return f"{number:.15g}"
        case Literal():
            return "" if node.value is None else getattr(node.value, "text", str(node.value).upper())
        case Chain():
            texts = [f"({spelt(part)})" if _binds_less(part, node) else spelt(part) for part in node.operands]
            if node.operands[0] == Literal(-1.0) and node.operators == ["*"]:
                return f"-{texts[1]}"
            return "".join(text + sign for text, sign in zip(texts, [*node.operators, ""], strict=True))


def _binds_less(part: Node, whole: Chain) -> bool:
    def strength(chain: Chain) -> int:
        return {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3, ":": 4}.get(chain.operators[0], 0)

    return isinstance(part, Chain) and strength(part) <= strength(whole)


def _on_sheet(title: str) -> str:
    return title and (f"{title}!" if title.isalpha() else "'" + title.replace("'", "''") + "'!")
