"""Functions of single numbers. They let a formula work out its fixed data right beside a decision."""

import datetime
import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

from robust2s.formulas.functions.registry import function
from robust2s.formulas.grids import Array, Reference, Value
from robust2s.formulas.linear import Linear, combine
from robust2s.formulas.operators import divide, power
from robust2s.formulas.pieces import greatest, multiply, rounded, unless
from robust2s.formulas.values import (
    BAD_NUMBER,
    DIVIDED_BY_ZERO,
    WRONG_TYPE,
    Comparison,
    Halt,
    Opaque,
    Relation,
    Scalar,
    as_amount,
    as_number,
    as_truth,
    as_whole,
)

if TYPE_CHECKING:
    from robust2s.formulas.evaluation import Evaluation

#: Before it, Excel counts a 29 February 1900.
_FIRST_TRUE_DAY = 61


def _numeric(names: str, required: str, body: Callable[..., float], optional: str = "") -> None:
    @function(names, required, optional)
    def calculate(*values: Scalar) -> Scalar:
        numbers = [as_number(value) for value in values]
        try:
            return float(body(*numbers))
        except ZeroDivisionError:
            return DIVIDED_BY_ZERO
        except (ValueError, ArithmeticError):
            return BAD_NUMBER


def _to_digits(rule: str, value: Scalar, digits: Scalar = 0.0) -> Linear | float:
    return rounded(rule, as_amount(value), max(-300, min(as_whole(digits), 300)))


def _date_part(part: str, evaluation: "Evaluation", serial: Scalar) -> Scalar:
    if as_number(serial) < _FIRST_TRUE_DAY:
        raise Halt(Opaque("a date before March 1900"))
    try:
        return float(getattr(evaluation.walker.day_zero + datetime.timedelta(days=as_whole(serial)), part))
    except OverflowError:
        return BAD_NUMBER


@function("DATE", "vvv", takes_evaluation=True)
def _date(evaluation: "Evaluation", year: Scalar, month: Scalar, day: Scalar) -> Scalar:
    years, months = divmod(as_whole(year) * 12 + as_whole(month) - 1, 12)
    if min(as_whole(year), years) <= 1904:
        raise Halt(Opaque("a date before 1905"))
    if years > datetime.MAXYEAR:
        return BAD_NUMBER
    return (datetime.datetime(years, months + 1, 1) - evaluation.walker.day_zero).days + as_whole(day) - 1.0


def _to_multiple(rule: str, value: Scalar, multiple: Scalar = 1.0) -> Linear | float:
    amount, step = as_amount(value), as_number(multiple)
    if step <= 0 or (rule == "nearest" and not isinstance(amount, Linear) and amount < 0):
        raise Halt(Opaque("rounding to a multiple, below zero"))
    whole = multiply(step, rounded(rule, divide(amount, step)))
    if rule == "nearest" and isinstance(amount, Linear):
        return unless(Relation(amount, "<", 0.0).flag(), whole, "put MAX(0, …) around its first argument")
    return whole


@function("ABS", "v")
def _abs(value: Scalar) -> Scalar:
    amount = as_amount(value)
    return greatest([amount, multiply(-1.0, amount)])


@function("SIGN", "v")
def _sign(value: Scalar) -> Scalar:
    amount = as_amount(value)
    return combine([(1.0, Relation(amount, ">", 0.0).flag()), (-1.0, Relation(amount, "<", 0.0).flag())])


@function("MOD", "vv")
def _mod(value: Scalar, divisor: Scalar) -> Scalar:
    amount, times = as_amount(value), divide(value, divisor)
    if not isinstance(amount, Linear):
        return amount % as_number(divisor)
    return combine([(1.0, amount), (-as_number(divisor), rounded("down", times))])


_numeric("SQRT", "v", math.sqrt)
_numeric("EXP", "v", math.exp)
_numeric("LN", "v", math.log)
_numeric("LOG LOG10", "v", lambda number, base=10: math.log10(number) / math.log10(base), "v")
_numeric("PI", "", lambda: math.pi)
_numeric("NORMSINV NORM.S.INV", "v", NormalDist().inv_cdf)
_numeric("NORMINV NORM.INV", "vvv", lambda share, mean, stdev: NormalDist(mean, stdev).inv_cdf(share))
for _name in ("year", "month", "day"):
    function(_name.upper(), "v", takes_evaluation=True)(partial(_date_part, _name))
_numeric("NORMSDIST", "v", NormalDist().cdf)
for _name in ("sin", "cos", "tan", "asin", "acos", "atan", "radians", "degrees"):
    _numeric(_name.upper(), "v", getattr(math, _name))
function("INT", "v")(partial(_to_digits, "down"))
function("ROUND", "vv")(partial(_to_digits, "nearest"))
function("ROUNDUP", "vv")(partial(_to_digits, "outward"))
function("ROUNDDOWN TRUNC", "v", "v")(partial(_to_digits, "inward"))
function("CEILING", "vv")(partial(_to_multiple, "up"))
function("CEILING.MATH", "v", "v")(partial(_to_multiple, "up"))
function("FLOOR", "vv")(partial(_to_multiple, "down"))
function("FLOOR.MATH", "v", "v")(partial(_to_multiple, "down"))
function("MROUND", "vv")(partial(_to_multiple, "nearest"))
function("QUOTIENT", "vv")(lambda value, divisor: rounded("inward", divide(value, divisor)))
function("POWER", "vv")(power)
function("ISEVEN", "v")(lambda value: as_whole(value) % 2 == 0)
function("ISODD", "v")(lambda value: as_whole(value) % 2 == 1)
function("VALUE", "v")(lambda value: WRONG_TYPE if isinstance(value, bool | Comparison) else as_amount(value))


@function("N", "r")
def _n(value: Value) -> Scalar:
    if isinstance(value, Array):
        raise Halt(Opaque("N of an array"))
    first = value.at(0, 0) if isinstance(value, Reference) else value
    return 0.0 if isinstance(first, str) else as_amount(first)


def _annuity(
    unknown: int, rate: Scalar, periods: Scalar, one: Scalar, other: Scalar = None, at_start: Scalar = None
) -> Linear | float:
    """Of the payment, the present value and the future value, the one that brings their sum to nothing."""
    interest, count = as_number(rate), as_number(periods)
    growth = as_number(power(1 + interest, count))
    payments = (1 + interest * as_truth(at_start)) * (growth - 1) / interest if interest else count
    weights = [payments, growth, 1.0]
    own = weights.pop(unknown)
    return divide(combine(zip(weights, (as_amount(one), as_amount(other)), strict=True)), -own)


for _position, _name in enumerate(("PMT", "PV", "FV")):
    function(_name, "vvv", "vv")(partial(_annuity, _position))
