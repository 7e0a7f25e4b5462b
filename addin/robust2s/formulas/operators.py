"""Excel's operators on single values."""

import math
from functools import partial
from typing import Any, cast

from robust2s.formulas.linear import Linear, add, combine
from robust2s.formulas.pieces import multiply, negated, passes
from robust2s.formulas.refusals import guarded
from robust2s.formulas.values import (
    BAD_NUMBER,
    DIVIDED_BY_ZERO,
    ORDERINGS,
    WRONG_TYPE,
    Comparison,
    Halt,
    Nonlinear,
    Opaque,
    Relation,
    Scalar,
    Sometimes,
    Worded,
    as_amount,
    as_number,
    as_text,
    number_in,
    settled,
    to_15_digits,
)

_LONGEST_TEXT = 32_767


def operate(sign: str, left: Scalar, right: Scalar) -> Scalar:
    result = guarded(sign, _OPERATIONS[sign], (left, right))
    return finite(cast(Scalar, result))


def finite(value: Scalar) -> Scalar:
    return BAD_NUMBER if isinstance(value, float) and not math.isfinite(value) else value


def divide(left: Scalar, right: Scalar) -> Linear | float:
    amount, divisor = as_amount(left), as_number(right)
    if not divisor:
        raise Halt(DIVIDED_BY_ZERO)
    return combine([(1 / divisor, amount)]) if isinstance(amount, Linear) else amount / divisor


def power(left: Scalar, right: Scalar) -> Scalar:
    exponent = as_number(right)
    if exponent == 1:
        return as_amount(left)
    base = as_number(left)
    if base == 0 and exponent <= 0:
        return DIVIDED_BY_ZERO if exponent else BAD_NUMBER
    if base < 0 and not exponent.is_integer():
        raise Halt(Opaque("a root of a negative number"))
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return BAD_NUMBER


def join(*values: Scalar) -> Scalar:
    text = "".join(map(as_text, values))
    return text if len(text) <= _LONGEST_TEXT else WRONG_TYPE


def sort_key(value: float | str | bool, ordered: bool = False) -> tuple[int, Any]:
    """Numbers come before texts, and those before FALSE and TRUE. Letter case does not count."""
    if isinstance(value, bool):
        return 2, value
    if isinstance(value, float):
        return 0, to_15_digits(value)
    if ordered and value and not (value.isascii() and value.replace(" ", "0").isalnum()):
        raise Halt(Opaque(f"the place of {value[:40]!r} in the alphabet"))
    return 1, value.lower()


def compare(sign: str, left: Scalar, right: Scalar) -> bool | Comparison:
    for test, other_side in ((left, right), (right, left)):
        if isinstance(test, Worded) and sign in ("=", "<>"):
            return passes(test, partial(compare, sign, other_side))
        if isinstance(test, Sometimes):
            raise Halt(test)
        if isinstance(test, Comparison):
            if sign not in ("=", "<>") or not isinstance(other_side, bool):
                raise Halt(test)
            return test if other_side == (sign == "=") else negated(test)
    if isinstance(left, Linear) or isinstance(right, Linear):
        if not isinstance(left, str | bool) and not isinstance(right, str | bool):
            return Comparison((Relation(as_amount(left), sign, as_amount(right)),))
        other_side = right if isinstance(left, Linear) else left
        if sign not in ("=", "<>") or (isinstance(other_side, str) and number_in(other_side) is not None):
            cause = f"compares a marked cell with {other_side!r:.40}, which is text or a truth value"
            raise Halt(Nonlinear(f"{cause}: put a number in its place."))
        # Against a text or a truth value, every number compares alike.
        left, right = (0.0 if isinstance(side, Linear) else side for side in (left, right))
    one, other = settled(left), settled(right)
    filled = one if other is None else other
    blank = 0.0 if filled is None else type(filled)()
    ordered = sign not in ("=", "<>") and isinstance(one, str) and isinstance(other, str)
    keys = (sort_key(blank if side is None else side, ordered) for side in (one, other))
    return ORDERINGS[sign](*keys)


def _sum(weight: float, left: Scalar, right: Scalar) -> Linear | float:
    one, other = as_amount(left), as_amount(right)
    if isinstance(one, Linear) or isinstance(other, Linear):
        return combine([(1.0, one), (weight, other)])
    return add(one, weight * other)


_OPERATIONS: dict[str, Any] = {
    "+": partial(_sum, 1.0),
    "-": partial(_sum, -1.0),
    "*": lambda left, right: multiply(as_amount(left), as_amount(right)),
    "/": divide,
    "^": power,
    "&": join,
} | {sign: partial(compare, sign) for sign in ORDERINGS}
