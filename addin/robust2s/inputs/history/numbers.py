"""A history's columns as numbers, and which of point and comma marks their decimals."""

import math
import re
import statistics
from collections.abc import Sequence

import numpy as np

from robust2s.inputs.history.labels import is_number, rough_numbers
from robust2s.inputs.history.table import NAME, Table
from robust2s.inputs.ranges.grid import Covered, Entry
from robust2s.inputs.values import decimal_marks, means_no_data, readings, to_number
from robust_core.model.arrays import Floats

_OTHER_MARK = {".": ",", ",": "."}
#: What is wrong with a cell, by its row and column in the table.
Errors = dict[tuple[int, int], str]


def read_numbers(
    table: Table, rows: Sequence[int], columns: Sequence[int], separator: str, notes: list[str]
) -> tuple[Floats, Errors]:
    """NaN for a gap or an error. `separator` is the one between a file's fields, and empty for a sheet."""
    entries = [table.column(j, rows) for j in columns]
    proven = [decimal_marks(column) for column in entries]
    doubtful = [_doubtful(column) for column in entries]
    by_size = [_marks_by_size(column, texts) for column, texts in zip(entries, doubtful, strict=True)]
    values, errors, said = np.full((len(rows), len(columns)), math.nan), {}, False
    for k, j in enumerate(columns):
        marks = proven[k] or set().union(*proven) or by_size[k] or set().union(*by_size)
        if not marks and doubtful[k]:
            marks = _customary_marks(table, doubtful[k], separator, has_whole=not all(doubtful))
        mark = min(marks) if len(marks) == 1 else ""
        is_guess = mark and doubtful[k] and not any(proven)
        if is_guess and not said and not (separator == "," and mark in doubtful[k][0]):
            said, text = True, doubtful[k][0]
            notes.append(
                f"In {NAME}, {text!r} was read as {readings(text)[mark]:.10g}, as were others like it."
            )
        for position, value in enumerate(entries[k]):
            try:
                values[position, k] = _observation(value, mark)
            except ValueError as error:
                errors[rows[position], j] = f"{NAME} {error}."
    return values, errors


def _observation(value: Entry, decimal_mark: str) -> float:
    if value is None or means_no_data(value):
        return math.nan
    if isinstance(value, Covered):
        raise ValueError("lies under a merged cell: unmerge it, and fill it in")
    return to_number(value, decimal_mark)


def _doubtful(column: Sequence[Entry]) -> list[str]:
    """The texts that read two ways, such as `1,200`."""
    marked = (value for value in column if isinstance(value, str) and ("," in value or "." in value))
    return [text for text in marked if len(set(readings(text).values())) > 1]


def _marks_by_size(column: Sequence[Entry], doubtful: list[str]) -> set[str]:
    """Beside 900 and 800, `1.200` is over a thousand. Both marks where neither reading fits the column."""
    texts = set(doubtful)
    plain = (
        [abs(number) for number in rough_numbers(v for v in column if v not in texts) if number]
        if texts
        else []
    )
    if not plain:
        return set()
    sign = "," if "," in doubtful[0] else "."
    small = statistics.median(
        abs(readings(text)[sign if sign in text else _OTHER_MARK[sign]]) for text in doubtful
    )
    if 1000 * small <= 20 * max(plain) and statistics.median(plain) >= 20 * small:
        return {_OTHER_MARK[sign]}
    return set() if min(plain) <= 20 * small else {".", ","}


def _customary_marks(table: Table, doubtful: list[str], separator: str, has_whole: bool) -> set[str]:
    """Where no number shows the mark.

    A point too often marks thousands in what a spreadsheet exports, or beside whole numbers.
    """
    first = next(iter(table.body.values())).values()
    dotted = any(isinstance(value, str) and re.match(r"\d\d?\.\d\d?\.\d\d", value) for value in first)
    if any("," in text for text in doubtful):
        return {"."} if separator == "," and not dotted else set()
    is_export = separator == ";" or dotted or (separator == "\t" and not all(map(is_number, first)))
    return {"."} if separator == "," or not (is_export or has_whole) else set()
