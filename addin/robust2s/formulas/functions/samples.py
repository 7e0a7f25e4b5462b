"""Statistics of fixed data, with which analysts work out moments and ranges from their past sales."""

import math
import statistics
from collections.abc import Callable
from functools import partial

from robust2s.formulas.functions.registry import function
from robust2s.formulas.functions.totals import amounts_among
from robust2s.formulas.grids import Array, Value, as_grid
from robust2s.formulas.values import (
    BAD_NUMBER,
    DIVIDED_BY_ZERO,
    NOT_AVAILABLE,
    Halt,
    Opaque,
    Scalar,
    as_number,
    as_whole,
    gather,
)


def _numbers(array: Array) -> dict[int, float]:
    """By position. Texts, truth values and blanks are passed over."""
    found = amounts_among((value, i) for i, value in enumerate(array.flat))
    numbers = {i: as_number(amount) for amount, i in found}
    if array.height > len(array.rows) and max(numbers, default=-1) >= len(array.flat) - array.width:
        raise Halt(Opaque("a statistic of arithmetic on whole columns"))
    return numbers


@function("PERCENTILE PERCENTILE.INC", "av")
def _percentile(values: Value, share: Scalar) -> Scalar:
    numbers = sorted(_numbers(as_grid(values).array()).values())
    if not numbers or not 0 <= as_number(share) <= 1:
        return BAD_NUMBER
    position = as_number(share) * (len(numbers) - 1)
    below, above = numbers[math.floor(position)], numbers[math.ceil(position)]
    return below + (above - below) * (position % 1)


function("QUARTILE QUARTILE.INC", "av")(lambda values, which: _percentile(values, as_whole(which) / 4))


def _of_pairs(body: Callable[[list[float], list[float]], float], ys: Value, xs: Value) -> Scalar:
    arrays = gather(lambda value: as_grid(value).array(), (xs, ys))
    if len({array.height * array.width for array in arrays}) > 1:
        return NOT_AVAILABLE
    across, up = map(_numbers, arrays)
    both = [i for i in across if i in up]
    try:
        return body([across[i] for i in both], [up[i] for i in both])
    except statistics.StatisticsError:
        return DIVIDED_BY_ZERO
    except (OverflowError, ValueError):
        return BAD_NUMBER


@function("FORECAST FORECAST.LINEAR", "vaa")
def _forecast(at: Scalar, ys: Value, xs: Value) -> Scalar:
    def on_line(across: list[float], up: list[float]) -> float:
        slope, intercept = statistics.linear_regression(across, up)
        return intercept + slope * as_number(at)

    return _of_pairs(on_line, ys, xs)


function("CORREL PEARSON", "aa")(partial(_of_pairs, statistics.correlation))
function("SLOPE", "aa")(partial(_of_pairs, lambda xs, ys: statistics.linear_regression(xs, ys).slope))
function("INTERCEPT", "aa")(partial(_forecast, 0.0))
