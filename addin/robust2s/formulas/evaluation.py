"""One formula, evaluated for one cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial, reduce
from typing import TYPE_CHECKING

from robust2s.area import Area
from robust2s.formulas import functions
from robust2s.formulas.grids import Array, Reference, Value, array_of, as_reference, contents, elementwise
from robust2s.formulas.linear import Linear, place_pieces
from robust2s.formulas.operators import operate
from robust2s.formulas.parser import parse
from robust2s.formulas.refusals import halted
from robust2s.formulas.syntax import (
    ArrayLiteral,
    Call,
    Cells,
    Chain,
    FormulaSyntaxError,
    Literal,
    Name,
    Node,
    TablePart,
)
from robust2s.formulas.values import (
    Comparison,
    Error,
    Halt,
    Opaque,
    Place,
    Refusal,
    Scalar,
    Sometimes,
    Worded,
    gather,
)
from robust2s.sheets.book import DefinedName
from robust2s.sheets.references import overlap

if TYPE_CHECKING:
    from robust2s.formulas.walker import Walker

NO_INTERSECTION = Error(
    "#VALUE!",
    remedy="it has a range where one value is expected, so use SUMPRODUCT, or enter it as an array formula",
)
_TOO_DEEP = Refusal("is nested too deeply: split it over several cells.")
_MOST_AREAS = 100_000


class Mode(Enum):
    """What becomes of a range where one value is expected."""

    #: It gives the cell in the formula's own row or column.
    PLAIN = auto()
    #: It gives all its cells: inside SUMPRODUCT and the like, in a formula that is otherwise plain.
    FORCED = auto()
    #: It gives all its cells: in an array formula, or a name.
    ARRAY = auto()


@dataclass(slots=True)
class Evaluation:
    walker: "Walker"
    place: Place
    mode: Mode = Mode.PLAIN
    #: The names whose definitions are being evaluated, each with its scope, outermost first.
    inside_names: tuple[tuple[str | None, str], ...] = ()
    #: What LET has named.
    bound: dict[str, Value] = field(default_factory=dict)
    # The rest is shared by all parts of the formula.
    named: dict[tuple[str | None, str], Value] = field(default_factory=dict)
    intersected: list[Area] = field(default_factory=list)
    #: Those of `intersected` that stand in an argument which takes a range, as in SUM(B2:B9*C2:C9).
    narrowed: list[Area] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def result(self, formula: str, as_array: bool) -> Scalar | Array:
        """What a whole formula gives. It raises only `Pending`."""
        self.mode = Mode.ARRAY if as_array else Mode.PLAIN
        try:
            return self.operand(self.tree(formula))
        except RecursionError:
            return _TOO_DEEP

    def definition(self, name: DefinedName) -> Value:
        """What a name stands for. It raises only `Pending`."""
        try:
            return self.value(Name(name.scope or "", name.name))
        except RecursionError:
            return _TOO_DEEP

    def tree(self, formula: str) -> Node:
        if formula not in self.walker.trees:
            try:
                self.walker.trees[formula] = parse(formula)
            except FormulaSyntaxError as error:
                return Literal(
                    Refusal(f"cannot be read, since {error}: correct it, or write it more simply.")
                )
        return self.walker.trees[formula]

    def as_arrays(self, mode: Mode = Mode.FORCED) -> "Evaluation":
        return self if self.mode in (mode, Mode.ARRAY) else replace(self, mode=mode)

    def value(self, node: Node) -> Value:
        """References stay references."""
        try:
            match node:
                case Cells():
                    areas = self.walker.directory.areas(node, self.place, bool(self.inside_names))
                    return Reference(self.walker, areas)
                case Literal():
                    return node.value
                case Chain():
                    return self._placed(self._chain(node), node)
                case Call():
                    return self._placed(functions.call(self, node), node)
                case Name():
                    return self._name(node)
                case TablePart():
                    return Reference(self.walker, [self.walker.directory.table_area(node, self.place)])
                case ArrayLiteral():
                    return array_of(node.rows)
        except Halt as halt:
            return halted("this formula", halt.value, ())

    def operand(self, node: Node) -> Scalar | Array:
        """What stands where one value is expected."""
        value = self.value(node)
        try:
            if isinstance(value, Reference) and self.mode is Mode.PLAIN:
                return self.intersect(value)
            return contents(value)
        except Halt as halt:
            return halted("this formula", halt.value, ())

    def choice(self, name: str, node: Node) -> Scalar | Array:
        """An operand of IF or a lookup, which Excel does not take as an array merely inside SUMPRODUCT."""
        value = self.operand(node)
        if self.mode is Mode.FORCED and isinstance(value, Array):
            single = replace(self, mode=Mode.PLAIN).operand(node)
            if not isinstance(single, Array) and single != NO_INTERSECTION:
                remedy = "enter the formula as an array formula (Ctrl+Shift+Enter)"
                return halted(name, Opaque(f"a range given to {name}", remedy=remedy), [value])
        return value

    def intersect(self, reference: Reference) -> Scalar:
        area = reference.area
        if area.top == area.bottom and area.left == area.right:
            return self.walker.at((area.sheet, area.top, area.left))
        self.intersected.append(area)
        row = area.top if area.top == area.bottom else self.place[1]
        column = area.left if area.left == area.right else self.place[2]
        inside = area.top <= row <= area.bottom and area.left <= column <= area.right
        return self.walker.at((area.sheet, row, column)) if inside else NO_INTERSECTION

    def is_defined(self, name: str) -> bool:
        return name.lower() in self.bound or self.walker.directory.name(name, self._scope) is not None

    @property
    def _scope(self) -> str | None:
        return self.inside_names[-1][0] if self.inside_names else self.place[0]

    def _placed(self, value: Value, node: Node) -> Value:
        for each in value.flat if isinstance(value, Array) else (value,):
            if isinstance(each, Linear | Comparison | Sometimes | Worded):
                for amount in _amounts_in(each):
                    if isinstance(amount, Linear) and not amount.is_placed:
                        place_pieces(amount, self.place, node)
        return value

    def _chain(self, chain: Chain) -> Value:
        if chain.operators[0] in ",~: ":
            return self._joined(chain.operators[0], gather(self.value, chain.operands))
        result, *others = gather(self.operand, chain.operands)
        for sign, other in zip(chain.operators, others, strict=True):
            if isinstance(result, Array) or isinstance(other, Array):
                result = elementwise(partial(operate, sign), (result, other))
            else:
                result = operate(sign, result, other)
        return result

    def _joined(self, sign: str, values: Sequence[Value]) -> Value:
        if any(isinstance(value, Opaque) for value in values):
            return Refusal("builds a range from a part that is not calculated here: name the cells directly.")
        references = [as_reference(value) for value in values]
        if sign in ",~":
            if sum(len(reference.areas) for reference in references) > _MOST_AREAS:
                return Refusal(f"joins over {_MOST_AREAS:,} areas: gather the cells in a block.")
            return Reference(self.walker, [area for reference in references for area in reference.areas])
        areas = [reference.area for reference in references]
        if len({area.sheet for area in areas}) > 1:
            return Refusal("has a range whose ends are on different sheets: put the sheet's name before it.")
        area = reduce(_span if sign == ":" else _shared, areas)
        return Reference(self.walker, [area])

    def _name(self, node: Name) -> Value:
        directory = self.walker.directory
        if node.sheet is None and node.name.lower() in self.bound:
            return self.bound[node.name.lower()]
        scope = self._scope if node.sheet is None else directory.sheet(node.sheet) if node.sheet else None
        defined = directory.name(node.name, scope)
        if defined is None:
            if directory.is_table(node.name):
                return self.value(TablePart(node.name, ""))
            return Refusal(f"uses the name {node.name}, which is not defined: define it, or correct it.")
        key = defined.scope, defined.name
        if key in self.inside_names:
            return Refusal(f"uses the name {node.name}, a circular reference to itself: redefine it.")
        if key not in self.named:
            inner = replace(self, mode=Mode.ARRAY, inside_names=(*self.inside_names, key), bound={})
            self.named[key] = inner.value(self.tree(defined.refers_to))
        return self.named[key]


def _amounts_in(value: Linear | Comparison | Sometimes | Worded) -> Sequence[Linear | float]:
    if isinstance(value, Worded):
        return [each for test, _ in value.cases if isinstance(test, Comparison) for each in _amounts_in(test)]
    if isinstance(value, Comparison):
        return [side for relation in value.relations for side in (relation.left, relation.right)]
    return (value.amount if isinstance(value, Sometimes) else value,)


def _span(one: Area, other: Area) -> Area:
    top, left = min(one.top, other.top), min(one.left, other.left)
    return Area(one.sheet, top, left, max(one.bottom, other.bottom), max(one.right, other.right))


def _shared(one: Area, other: Area) -> Area:
    area = overlap(one, other)
    if area is None:
        raise Halt(Error("#NULL!"))
    return area
