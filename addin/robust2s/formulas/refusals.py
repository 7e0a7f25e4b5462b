"""Why an operation on a marked cell is not linear, and how to rewrite it."""

from collections.abc import Callable, Sequence

from robust2s.formulas.grids import Value, first_dependent
from robust2s.formulas.linear import Linear
from robust2s.formulas.values import (
    ORDERINGS,
    Comparison,
    Halt,
    Nonlinear,
    NoValue,
    Opaque,
    Refusal,
    Sometimes,
    Worded,
)

_CURVES = ("^", "POWER", "SQRT", "EXP", "LN", "LOG", "LOG10", "SUMSQ")
_REMEDY_FOR = {
    ("MEDIAN", "LARGE", "SMALL"): "take the greatest, the least or the middle one of three",
    ("ROUND", "ROUNDUP", "ROUNDDOWN", "TRUNC", "CEILING", "FLOOR", "MROUND", "MOD", "QUOTIENT"): (
        "put a fixed number in its second argument"
    ),
    ("VLOOKUP", "HLOOKUP", "XLOOKUP", "LOOKUP", "MATCH", "XMATCH", "INDEX", "OFFSET", "INDIRECT", "FILTER"): (
        "look up one cell in a list of fixed keys, or give each entry a 0-or-1 decision and use SUMPRODUCT"
    ),
    ("AVERAGEIF", "AVERAGEIFS"): "use SUMIF, and divide it by a fixed number",
    _CURVES: ("draw the curve with straight lines, as MAX of them if it bends upwards and MIN if downwards"),
    ("/",): (
        "in a constraint, multiply both sides by the divisor, so that A/B>=C becomes A>=C*B; in the "
        "objective, use a total in place of the ratio, or draw the curve as MAX of straight lines"
    ),
    ("&",): 'compare the cells directly, as in SUMPRODUCT((B2:B9>=C1)*D2:D9) for a criterion ">="&C1',
}
_REMEDIES = {name: remedy for names, remedy in _REMEDY_FOR.items() for name in names}
_OF_A_DIVISOR = (
    "in a constraint, multiply both sides by the divisor, so that A/B>=C becomes A>=C*B; elsewhere, mark "
    "its reciprocal as the uncertain cell, give the moments of that, and multiply by it"
)
OWN_CELL = (
    "put the result in a cell of its own, mark that as the uncertain cell instead, and give its moments"
)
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
        return _without_amount(cause)
    if isinstance(dependent, Refusal):
        return _without_amount(dependent)
    if cause.place:
        return Refusal(uncalculated(cause), cause.place)
    mixture = f"mixes {cause.text}, which is not calculated here, with {_subject(dependent)}"
    return Nonlinear(f"{mixture}: {cause.remedy}.")


def _without_amount(cause: NoValue) -> NoValue:
    """The amount is that of the argument, not of the operation that halted on it."""
    return Nonlinear(cause.text, cause.place) if isinstance(cause, Sometimes | Worded) else cause


def uncalculated(value: Opaque) -> str:
    return (
        f"has no stored value, and needs {value.text}, which is not calculated here: "
        "open the workbook in Excel or LibreOffice, recalculate it and save it."
    )


def not_linear(name: str, value: Linear | Comparison) -> Nonlinear:
    if isinstance(value, Comparison) and name in ORDERINGS:
        return Nonlinear(
            "compares the TRUE or FALSE of another comparison with a number: "
            "write each comparison as a constraint of its own, such as =B5<=C5."
        )
    action = _ACTIONS.get(name, "").format(_subject(value)) or f"applies {name} to {_subject(value)}"
    if not _has_decision(value) and (name == "/" or name in _CURVES or name not in _REMEDIES):
        return Nonlinear(f"{action}, which is not linear: {_OF_A_DIVISOR if name == '/' else OWN_CELL}.")
    if name not in _REMEDIES:
        return Nonlinear(
            f"{action}, which is not known to be linear: "
            "rewrite it as a sum of cells times fixed numbers, with +, *, SUM or SUMPRODUCT."
        )
    return Nonlinear(f"{action}, which is not linear: {_REMEDIES[name]}.")


def _has_decision(value: Linear | Comparison) -> bool:
    sides = [value] if isinstance(value, Linear) else [value.relations[0].left, value.relations[0].right]
    return any(isinstance(side, Linear) and side.has_decision for side in sides)


def _subject(value: Linear | Comparison) -> str:
    return "a decision" if _has_decision(value) else "an uncertain cell"
