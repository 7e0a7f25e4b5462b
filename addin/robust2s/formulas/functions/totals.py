"""Sums and products of ranges. Texts and truth values count when typed as arguments, but not in a range."""

import math
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import TYPE_CHECKING

from robust2s.area import Area
from robust2s.formulas.functions.registry import function
from robust2s.formulas.grids import (
    Array,
    Grid,
    Reference,
    Value,
    array_of,
    arrays_in,
    as_grid,
    as_reference,
    check_size,
)
from robust2s.formulas.linear import Linear, combine
from robust2s.formulas.operators import divide, finite, power
from robust2s.formulas.pieces import greatest, least, may_fail, multiply
from robust2s.formulas.refusals import halted
from robust2s.formulas.values import (
    BAD_NUMBER,
    DIVIDED_BY_ZERO,
    WRONG_TYPE,
    Comparison,
    Error,
    Halt,
    Item,
    Nonlinear,
    NoValue,
    Opaque,
    Refusal,
    Scalar,
    Sometimes,
    as_amount,
    as_number,
    as_whole,
    gather,
    number_in,
    places_in,
    shape_of,
)

if TYPE_CHECKING:
    from robust2s.formulas.evaluation import Evaluation
    from robust2s.formulas.walker import Walker

#: A sum, and the count of its numbers: NaN where the marked cells decide that.
Total = tuple[Linear | float, float]
_SUMMED_DIRECTLY = 32
_SUBTOTAL = re.compile(r"\b(?:SUBTOTAL|AGGREGATE)\(", re.IGNORECASE)


def amounts_among(values: Iterable[tuple[Scalar, Item]]) -> Iterator[tuple[Linear | float, Item]]:
    for value, count in values:
        if isinstance(value, float | Linear):
            yield value, count
        elif isinstance(value, NoValue):
            raise Halt(value)


def total_of(values: Iterable[tuple[Scalar, int]]) -> Total:
    """Of values that each occur some number of times."""
    parts: list[tuple[float, Linear | float]] = []
    numbers = 0.0
    for value, count in values:
        if isinstance(value, float | Linear):
            parts.append((count, value))
            numbers += count
        elif isinstance(value, Sometimes):
            parts.append((count, value.amount))
            numbers = math.nan
        elif isinstance(value, NoValue):
            raise Halt(value)
    return combine(parts), numbers


def _mean(amount: Linear | float, count: float) -> Linear | float:
    if math.isnan(count):
        raise Halt(Nonlinear("averages an IF that gives no number in some cases: give it one, such as 0."))
    return divide(amount, count)


def _merged(totals: Sequence[Total]) -> Total:
    return combine((1.0, amount) for amount, _ in totals), float(sum(count for _, count in totals))


def _note_skipped(walker: "Walker", area: Area, values: Sequence[Scalar]) -> None:
    for i, value in enumerate(values):
        if isinstance(value, str) and isinstance(number_in(value), float):
            row, column = divmod(i, shape_of(area)[1])
            walker.skipped[area.sheet, area.top + row, area.left + column] = None


def _area_total(walker: "Walker", area: Area) -> Total:
    if area not in walker.totals:
        height, width = shape_of(area)
        if height * width <= _SUMMED_DIRECTLY:
            values = gather(walker.at, places_in(area))
            _note_skipped(walker, area, values)
            walker.totals[area] = total_of((value, 1) for value in values)
        else:
            walker.totals[area] = _merged(gather(partial(_area_total, walker), _pieces(walker, area)))
    return walker.totals[area]


def _pieces(walker: "Walker", area: Area) -> tuple[Area, Area]:
    """A running total such as SUM(B$2:B9) builds on the one before. Others share cuts at powers of two."""
    height, width = shape_of(area)
    first, last = (area.top, area.bottom) if height > width else (area.left, area.right)

    def cut_before(line: int) -> tuple[Area, Area]:
        if height > width:
            return replace(area, bottom=line - 1), replace(area, top=line)
        return replace(area, right=line - 1), replace(area, left=line)

    pieces, shift = cut_before(last), (first ^ last).bit_length() - 1
    return pieces if pieces[0] in walker.totals else cut_before(last >> shift << shift)


def _total(value: Value) -> Total:
    if isinstance(value, Reference):
        walker = value.walker
        areas = [part for area in value.areas if (part := walker.sheet(area.sheet).filled_part(area))]
        for area in areas:
            check_size(*shape_of(area))
        return _merged(gather(partial(_area_total, walker), areas))
    return total_of(value.counted()) if isinstance(value, Array) else (as_amount(value), 1.0)


@function("SUM", "r", repeated="r")
def _sum(*values: Value) -> Scalar:
    return _merged(gather(_total, values))[0]


@function("AVERAGE", "r", repeated="r")
def _average(*values: Value) -> Scalar:
    return _mean(*_merged(gather(_total, values)))


@function("SUBTOTAL", "vr", repeated="r", takes_evaluation=True)
def _subtotal(evaluation: "Evaluation", code: Scalar, *values: Value) -> Scalar:
    if as_whole(code) not in (1, 9, 101, 109):
        raise Halt(Opaque("SUBTOTAL"))
    walker = evaluation.walker
    places = []
    for area in (area for value in values for area in as_reference(value).areas):
        if part := walker.sheet(area.sheet).filled_part(area):
            check_size(*shape_of(part))
            places += places_in(part)
    counted = [p for p in places if not ((formula := walker.formula(p)) and _SUBTOTAL.search(formula.text))]
    amount, count = total_of((value, 1) for value in gather(walker.at, counted))
    evaluation.assumptions.append("that no row under SUBTOTAL is hidden or filtered out")
    return amount if as_whole(code) % 100 == 9 else _mean(amount, count)


def _amounts(values: Sequence[Value]) -> list[Linear | float]:
    amounts: list[Linear | float] = []
    for value in values:
        if not isinstance(value, Grid):
            amounts.append(as_amount(value))
            continue
        for array in arrays_in(value):
            for amount, count in amounts_among(array.counted()):
                check_size(len(amounts) + count, 1)
                amounts += [amount] * count
    return amounts


def _statistic(names: str, body: Callable[[list[float]], float]) -> None:
    @function(names, "r", repeated="r")
    def calculate(*values: Value) -> Scalar:
        try:
            return body([as_number(amount) for amount in _amounts(values)])
        except statistics.StatisticsError:
            return DIVIDED_BY_ZERO
        except OverflowError:
            return BAD_NUMBER


function("MAX", "r", repeated="r")(lambda *values: greatest(_amounts(values) or [0.0]))
function("MIN", "r", repeated="r")(lambda *values: least(_amounts(values) or [0.0]))
_statistic("STDEV STDEV.S", statistics.stdev)
_statistic("STDEVP STDEV.P", statistics.pstdev)
_statistic("VAR VAR.S", statistics.variance)
_statistic("VARP VAR.P", statistics.pvariance)
_statistic("SUMSQ", lambda numbers: math.fsum(number * number for number in numbers))


def _in_order(amounts: Sequence[Linear | float], position: int) -> Linear | float:
    """Counted from the least, and from 0."""
    if position in (0, len(amounts) - 1):
        return greatest(amounts) if position else least(amounts)
    if len(amounts) == 3 and any(isinstance(amount, Linear) for amount in amounts):
        return combine([*((1.0, a) for a in amounts), (-1.0, greatest(amounts)), (-1.0, least(amounts))])
    return sorted(map(as_number, amounts))[position]


@function("MEDIAN", "r", repeated="r")
def _median(*values: Value) -> Scalar:
    amounts = _amounts(values)
    middle = sorted({len(amounts) // 2, (len(amounts) - 1) // 2})
    return combine((1 / len(middle), _in_order(amounts, i)) for i in middle) if amounts else BAD_NUMBER


def _ranked(descending: bool, values: Value, rank: Scalar) -> Scalar:
    amounts, position = _amounts([values]), as_whole(rank)
    if not as_number(rank).is_integer():
        raise Halt(Opaque("a rank that is not whole"))
    if not 1 <= position <= len(amounts):
        return BAD_NUMBER
    return _in_order(amounts, len(amounts) - position if descending else position - 1)


function("LARGE", "av")(partial(_ranked, True))
function("SMALL", "av")(partial(_ranked, False))


@function("PRODUCT", "r", repeated="r")
def _product(*values: Value) -> Scalar:
    return reduce(multiply, _amounts([value for value in values if value is not None]) or [0.0])


@function("NPV", "vr", repeated="r")
def _npv(rate: Scalar, *values: Value) -> Scalar:
    growth = 1 + as_number(rate)
    flows = enumerate(_amounts(values), 1)
    return combine((as_number(power(growth, float(-period))), flow) for period, flow in flows)


def _count(kinds: tuple[type, ...], *values: Value) -> float:
    count = 0.0
    for value in values:
        if not isinstance(value, Grid | float | Linear):
            raise Halt(Opaque("a count of values that are not in cells"))
        for element, times in (pair for array in arrays_in(as_grid(value)) for pair in array.counted()):
            if isinstance(element, Refusal | Opaque) or (isinstance(element, Linear) and may_fail(element)):
                raise Halt(element)
            count += times * isinstance(element, kinds)
    return count


function("COUNT", "r", repeated="r")(partial(_count, (float, Linear)))
function("COUNTA", "r", repeated="r")(partial(_count, (float, Linear, str, bool, Comparison, Error)))


@function("SUMPRODUCT", "a", repeated="a")
def _sumproduct(*values: Value) -> Scalar:
    arrays = gather(lambda value: as_grid(value).array(), values)
    if len({(array.height, array.width) for array in arrays}) > 1:
        return Error(WRONG_TYPE.text, remedy="its ranges differ in size or direction, so make them match")
    for value, array in zip(values, arrays, strict=True):
        if isinstance(value, Reference):
            _note_skipped(value.walker, value.area, array.flat)
    longest = max(arrays, key=lambda array: len(array.rows))
    factors = [array.padded(len(longest.rows)) for array in arrays]
    return _sum_of_products([float(count) for _, count in longest.counted()], *factors)


def _sum_of_products(*lines: Sequence[Scalar]) -> Linear | float:
    """What is not a number counts as 0."""
    parts: list[tuple[float, Linear | float]] = []
    for factors in zip(*lines, strict=True):
        weight = 1.0
        variables: list[Linear | float] = []
        for factor in factors:
            if isinstance(factor, float):
                weight *= factor
            elif isinstance(factor, Linear):
                variables.append(factor)
            elif isinstance(factor, Sometimes):
                variables.append(factor.amount)
            elif isinstance(factor, NoValue):
                raise Halt(factor)
            else:
                weight = 0.0
        if weight:
            parts.append((weight, reduce(multiply, variables) if variables else 1.0))
    return combine(parts)


@function("MMULT", "aa")
def _mmult(left: Value, right: Value) -> Value:
    one, other = gather(lambda value: as_grid(value).array(), (left, right))
    if one.width != other.height:
        return Error(WRONG_TYPE.text, remedy="MMULT needs as many columns first as rows second")
    check_size(one.height * one.width // 10, other.width)
    check_size(one.height, other.width)
    for value in (*one.flat, *other.flat):
        if not isinstance(value, float | Linear):
            blank = Error(WRONG_TYPE.text, remedy="MMULT takes numbers only, so put 0 in its empty cells")
            raise Halt(value if isinstance(value, NoValue) else blank)
    columns = list(zip(*other.all_rows(), strict=True))
    return array_of([[_dot(row, column) for column in columns] for row in one.all_rows()])


def _dot(row: Sequence[Scalar], column: Sequence[Scalar]) -> Scalar:
    try:
        return finite(_sum_of_products(row, column))
    except Halt as halt:
        return halted("MMULT", halt.value, ())


@function("TRANSPOSE", "a")
def _transpose(value: Value) -> Value:
    return array_of([list(column) for column in zip(*as_grid(value).array().all_rows(), strict=True)])
