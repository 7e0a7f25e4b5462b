"""How a function gets its arguments, and what becomes of one that is not understood."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar, cast

from openpyxl.utils.formulas import FORMULAE

from robust2s.formulas.grids import Array, Grid, Value, contents, elementwise, first_dependent
from robust2s.formulas.linear import Linear
from robust2s.formulas.refusals import guarded, halted
from robust2s.formulas.syntax import Call, Name, Node
from robust2s.formulas.values import BAD_NUMBER, Opaque, Refusal, Scalar, gather

if TYPE_CHECKING:
    from robust2s.formulas.evaluation import Evaluation

Body = TypeVar("Body", bound=Callable[..., Value])
#: Their results depend on cells that their arguments do not name.
_HIDING = re.compile(r"TABLE|MULTIPLE\.OPERATIONS|EVALUATE|GET\.CELL|PY|.*ROBUST2S_.*")


@dataclass(frozen=True)
class _Function:
    body: Callable[..., Value]
    required: str
    optional: str
    repeated: str
    takes_evaluation: bool

    def kinds(self, count: int) -> str | None:
        """A letter for each of `count` arguments; None if that is the wrong number."""
        listed = self.required + self.optional
        if count <= len(listed):
            return listed[:count] if count >= len(self.required) else None
        times, odd = divmod(count - len(listed), len(self.repeated) or count + 1)
        return None if odd else listed + self.repeated * times


_FUNCTIONS: dict[str, _Function] = {}


def function(
    names: str, required: str, optional: str = "", repeated: str = "", takes_evaluation: bool = False
) -> Callable[[Body], Body]:
    """Registers a function under each of `names`. A letter says how it takes each argument:

    `v` one value (given an array, it is applied to each element), `c` likewise, for a choice,
    `r` a range or an array as it is, `a` likewise, with arithmetic on ranges allowed, `n` not evaluated.
    """

    def register(body: Body) -> Body:
        for name in names.split():
            _FUNCTIONS[name] = _Function(body, required, optional, repeated, takes_evaluation)
        return body

    return register


def call(evaluation: "Evaluation", node: Call) -> Value:
    name = node.name
    known = _FUNCTIONS.get(name)
    if known is None:
        return _unknown(evaluation, node)
    kinds = known.kinds(len(node.arguments))
    if kinds is None:
        return Refusal(f"gives {name} the wrong number of arguments: correct it.")
    if "n" in kinds:
        return known.body(evaluation, *node.arguments)

    def argument(i: int) -> Value:
        part = node.arguments[i]
        if kinds[i] in "vc":
            return evaluation.operand(part) if kinds[i] == "v" else evaluation.choice(name, part)
        before = len(evaluation.intersected)
        value = (evaluation if kinds[i] == "r" else evaluation.as_arrays()).value(part)
        evaluation.narrowed += evaluation.intersected[before:] if isinstance(value, Linear) else []
        return value

    def body(*values: Value) -> Value:
        result = known.body(evaluation, *values) if known.takes_evaluation else known.body(*values)
        return BAD_NUMBER if isinstance(result, float) and not math.isfinite(result) else result

    arguments = gather(argument, range(len(kinds)))
    spread = [i for i, kind in enumerate(kinds) if kind in "vc" and isinstance(arguments[i], Array)]
    if not spread:
        return guarded(name, body, arguments)

    def element(*values: Scalar) -> Scalar:
        chosen = dict(zip(spread, values, strict=True))
        result = guarded(name, body, [chosen.get(i, whole) for i, whole in enumerate(arguments)])
        if isinstance(result, Grid) and result.height * result.width > 1:
            return Refusal(f"has {name} give a range for each element of an array: use a cell for each.")
        return cast(Scalar, contents(result))

    return elementwise(element, [cast(Array, arguments[i]) for i in spread])


def independent(evaluation: "Evaluation", name: str, nodes: list[Node]) -> Value:
    """What a function that is not calculated here gives: opaque, unless it is given a marked cell."""
    dependent = first_dependent(gather(evaluation.as_arrays().value, nodes))
    return halted(name, dependent or Opaque(name), ())


def _unknown(evaluation: "Evaluation", node: Call) -> Value:
    name = node.name
    if evaluation.is_defined(name):
        return independent(evaluation, name, [*node.arguments, Name(None, name)])
    is_excels = node.prefixed or name in FORMULAE
    if _HIDING.fullmatch(name) or not (is_excels or node.arguments):
        return Refusal(
            f"uses {name}, which may depend on a decision without showing it: write it with ordinary "
            "formulas, or paste its value if it is fixed data."
        )
    if not is_excels:
        evaluation.assumptions.append(f"that {name} uses no cells but its arguments")
    return independent(evaluation, name, node.arguments)
