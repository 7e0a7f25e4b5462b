"""Why an operation on a marked cell is not linear, and how to rewrite it."""

from collections.abc import Callable, Sequence

from robust2s.formulas.grids import Value, first_dependent
from robust2s.formulas.linear import Linear
from robust2s.formulas.values import Comparison, Halt, Nonlinear, NoValue, Opaque, Refusal

_NEW_CELL = "put a new decision cell in its place"
_CHOOSE = (
    "make each alternative a decision cell of its own, and limit them by constraints (for either-or, "
    "with a 0-or-1 decision made now). In a constraint cell, keep only the comparison, such as =B5<=C5"
)
_REMEDY_FOR = {
    ("MAX",): f"{_NEW_CELL}, with constraints that it is >= each argument; a cost on it holds it down",
    ("MIN",): f"{_NEW_CELL}, with constraints that it is <= each argument; a profit on it holds it up",
    ("ABS",): f"{_NEW_CELL}, with constraints that it is >= the argument and >= minus the argument",
    ("ROUND", "ROUNDUP", "ROUNDDOWN", "INT", "TRUNC", "CEILING", "FLOOR", "MROUND", "MOD"): (
        "leave the rounding out, and make the decision a whole number if it is made now"
    ),
    ("IF", "IFS", "CHOOSE", "SWITCH", "OR", "NOT", "AND"): _CHOOSE,
    ("VLOOKUP", "HLOOKUP", "XLOOKUP", "LOOKUP", "MATCH", "XMATCH", "INDEX", "OFFSET", "INDIRECT"): (
        "look up by fixed data only, or give each entry a 0-or-1 decision cell and use SUMPRODUCT"
    ),
    ("SUMIF", "SUMIFS", "AVERAGEIF", "AVERAGEIFS", "COUNTIF", "COUNTIFS"): (
        "test fixed data only; the cells that are added up may hold decisions"
    ),
    ("^", "POWER", "SQRT", "EXP", "LN"): (
        "split the quantity into bands, each a decision cell with a limit and a fixed rate"
    ),
    ("/",): "multiply both sides of the constraint by the divisor, so that A/B>=C becomes A>=C*B",
}
_REMEDIES = {name: remedy for names, remedy in _REMEDY_FOR.items() for name in names}
_ACTIONS = {"/": "divides by {}", "^": "has {} in a power", "&": "makes text of {}"}


def guarded(name: str, operation: Callable[..., Value], arguments: Sequence[Value]) -> Value:
    """The result of a function or an operator. It is opaque only if no argument depends on a marked cell."""
    try:
        return operation(*arguments)
    except Halt as halt:
        return halted(name, halt.value, arguments)


def halted(name: str, cause: Linear | Comparison | NoValue, arguments: Sequence[Value]) -> NoValue:
    if not isinstance(cause, NoValue):
        return not_linear(name, cause)
    if not isinstance(cause, Opaque) or (dependent := first_dependent(arguments)) is None:
        return cause
    if isinstance(dependent, Refusal):
        return dependent
    if cause.place:
        return Refusal(uncalculated(cause), cause.place)
    mixture = f"mixes {cause.text}, which is not calculated here, with {_subject(dependent)}"
    return Nonlinear(f"{mixture}: {cause.remedy}.")


def uncalculated(value: Opaque) -> str:
    return (
        f"has no stored value, and needs {value.text}, which is not calculated here: "
        "open the workbook in Excel or LibreOffice, recalculate it and save it."
    )


def not_linear(name: str, value: Linear | Comparison) -> Nonlinear:
    if isinstance(value, Comparison) and not name[0].isalpha():
        return Nonlinear(
            "calculates with a comparison that depends on a marked cell, which is not linear: "
            "write each comparison as a constraint of its own, such as =B5<=C5."
        )
    action = _ACTIONS.get(name, "").format(_subject(value)) or f"applies {name} to {_subject(value)}"
    if name not in _REMEDIES:
        return Nonlinear(
            f"{action}, which is not known to be linear: "
            "rewrite it as a sum of cells times fixed numbers, with +, *, SUM or SUMPRODUCT."
        )
    return Nonlinear(f"{action}, which is not linear: {_REMEDIES[name]}.")


def product_refusal(one: Linear, other: Linear) -> Nonlinear:
    if one.has_decision and other.has_decision:
        return Nonlinear(
            "multiplies a decision by a decision, which is not linear: make one factor a fixed number, or "
            "decide the product itself. To switch an amount by a 0-or-1 cell, use the constraint "
            "amount <= limit * switch."
        )
    if one.has_decision or other.has_decision:
        return Nonlinear(
            "multiplies an uncertain cell by a decision, which is not linear: uncertain cells may only be "
            "added or subtracted, as demands and capacities are. Use a fixed price or yield, such as its "
            "mean, and try other values in a sweep."
        )
    return Nonlinear(
        "multiplies two uncertain cells, which is not linear: mark the product itself as the uncertain "
        "cell, and give its moments."
    )


def _subject(value: Linear | Comparison) -> str:
    sides = [value] if isinstance(value, Linear) else [value.relations[0].left, value.relations[0].right]
    decided = any(isinstance(side, Linear) and side.has_decision for side in sides)
    return "a decision" if decided else "an uncertain cell"
