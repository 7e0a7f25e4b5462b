"""A table of past observations, as people keep it: titles, headings, dates, gaps and totals."""

import datetime
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from robust2s.errors import UserError
from robust2s.inputs.ranges.grid import Covered, Entry, Grid
from robust2s.inputs.source import Source, place_text
from robust2s.inputs.values import (
    decimal_marks,
    is_wording,
    label_key,
    means_no_data,
    readings,
    to_label,
    to_number,
)
from robust_core import InputError
from robust_core.model.parsing import parse

NAME = "z_history"
_DEEPEST_HEADING = 30
#: The headings of a column that numbers the observations.
_COUNTER = re.compile("#|date|day|id|index|month|no|obs|period|quarter|time|week|year")
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|average|avg|mean|median|min|max|st ?d\w*( dev\w*)?)\b.*"
)

Line = Mapping[int, Entry]


def uncertain_quantities(source: Source) -> tuple[int | None, list[str]]:
    """Their number and their labels, as far as the other inputs tell."""
    count, names = None, []
    with suppress(InputError):
        if source.inputs.get("z_names") is not None:
            names = list(parse("z_names", source.inputs["z_names"]))
        for name, axis in (("D_matrix", 0), ("H_matrix", 1)):
            if source.inputs.get(name) is not None:
                count = parse(name, source.inputs[name]).shape[axis]
    return None if "H_matrix" in source.complaints else count, names


def read_history(grid: Grid, source: Source, decimal_mark: str | None = None) -> None:
    """Adds `z_history` to `source`, and its headings as `z_names` where there are none."""
    count, names = uncertain_quantities(source)
    if _lies_sideways(grid, count, names):
        grid = grid.transposed()
        source.notes.append(f"{NAME} has a row for each uncertain quantity, and was read so.")
    lines: dict[int, dict[int, Entry]] = defaultdict(dict)
    for (i, j), value in sorted(grid.cells.items()):
        lines[i][j] = value
    heading_row, first_row = find_start(lines, names)
    headings = lines.get(heading_row, {}) if heading_row is not None else {}
    body = {i: line for i, line in lines.items() if i >= first_row}
    try:
        columns = _pick_columns(grid, headings, body, names, count, source)
    except UserError as error:
        source.complain(NAME, grid.whole() if heading_row is None else grid.place(heading_row, 0), str(error))
        return
    if not any(names) and len(columns) == count and any(j in headings for j in columns):
        source.inputs["z_names"] = [_heading_text(headings.get(j)) for j in columns]
    rows = _observation_rows(grid, body, columns, source)
    table = np.full((len(rows), len(columns)), math.nan)
    entries = [[body.get(i, {}).get(j) for i in rows] for j in columns]
    marks = [decimal_marks(column) for column in entries]
    for k, j in enumerate(columns):
        proven = marks[k] or set().union(*marks)
        mark = "" if len(proven) > 1 else min(proven, default=decimal_mark)
        for position, value in enumerate(entries[k]):
            try:
                table[position, k] = _observation(value, mark)
            except ValueError as error:
                source.complain(NAME, grid.place(rows[position], j), f"{NAME} {error}.")
    source.inputs[NAME] = table
    source.locators[NAME] = lambda at: grid.place(rows[at[0]], columns[at[1]]) if at else grid.whole()


def _lies_sideways(grid: Grid, count: int | None, names: list[str]) -> bool:
    """Only labels down the first column show it, or a single row for a single quantity."""
    first_column = {label_key(grid.cells.get((i, 0))) for i in range(min(grid.shape[0], len(names) + 5))}
    if len(names) > 1 and all(map(is_wording, names)):
        return set(map(label_key, names)) <= first_column
    return count == 1 and grid.shape[0] == 1


def _observation(value: Entry, decimal_mark: str | None) -> float:
    if value is None or means_no_data(value):
        return math.nan
    if isinstance(value, Covered):
        raise ValueError("lies under a merged cell: unmerge it, and fill it in")
    return to_number(value, decimal_mark)


def _is_number(value: Entry) -> bool:
    return type(value) in (float, int) or (isinstance(value, str) and bool(readings(value)))


def _heading_text(value: Entry) -> str:
    return to_label(value).strip() if isinstance(value, str | float | datetime.datetime) else ""


def find_start(lines: Mapping[int, Line], names: list[str]) -> tuple[int | None, int]:
    """Among lines that are not blank, the headings, if there are any, and the first observation."""
    wanted = set(map(label_key, names))
    heading = None
    # Labels that are numbers could be observations too, anywhere but at the top.
    for i in itertools.islice(lines, _DEEPEST_HEADING if any(map(is_wording, names)) else 1):
        if wanted and wanted <= set(map(label_key, lines[i].values())):
            return i, i + 1
    for i, line in lines.items():
        if any(map(_is_number, line.values())):
            # Such as "Date", 101, 102: the other headings are numbers.
            is_heading = heading is None and any(_COUNTER.fullmatch(label_key(v)) for v in line.values())
            return (i, i + 1) if is_heading else (heading, i)
        if not any(map(is_wording, line.values())):
            return heading, i
        if heading is None or len(line) >= len(lines[heading]):
            heading = i
        elif len(lines[heading]) > 1:
            return heading, i
    return heading, max(lines, default=0) + 1


def _pick_columns(
    grid: Grid, headings: Line, body: Mapping[int, Line], names: list[str], count: int | None, source: Source
) -> list[int]:
    """The column of each uncertain quantity: by heading if possible, else those of numbers, in order."""
    filled: dict[int, list[Entry]] = defaultdict(list)
    for line in body.values():
        for j, value in line.items():
            filled[j].append(value)
    present = sorted(filled.keys() | headings.keys())
    keys = [label_key(name) for name in names]
    by_key: dict[str, list[int]] = defaultdict(list)
    for j, heading in headings.items():
        by_key[label_key(heading)].append(j)
    matches = [by_key.get(key, []) if key else [] for key in keys]
    if keys and len(set(keys)) == len(keys) and all(matches):
        for name, found in zip(names, matches, strict=True):
            if len(found) > 1:
                raise UserError(f"{NAME} has {len(found)} columns headed {name!r}: keep one.")
        columns = [found[0] for found in matches]
    else:
        columns = [j for j in present if not _holds_labels(filled[j])]
        while len(columns) > 1 and headings and _is_counter(headings.get(columns[0]), filled[columns[0]]):
            if len(columns) == count and not _runs_one_way(filled[columns[0]]):
                break
            columns.pop(0)
        if columns and count and len(columns) < count == grid.shape[1] - len(present) + len(columns):
            columns = [j for j in range(grid.shape[1]) if j in columns or j not in present]
        misplaced = any(
            found and columns[k : k + 1] != found[:1] and keys.count(keys[k]) == 1
            for k, found in enumerate(matches)
        )
        if misplaced or (body and count is not None and len(columns) != count):
            raise UserError(_mismatch(headings, columns, names, matches, count))
        if headings and any(keys) and [label_key(headings.get(j)) for j in columns] != keys:
            source.notes.append(
                f"The headings of {NAME} differ from z_names, so its columns were taken in order."
            )
    others = [j for j in present if j not in columns and (j > present[0] or not _holds_labels(filled[j]))]
    if unused := [_heading_text(headings.get(j)) or f"column {j + 1}" for j in others]:
        source.notes.append(f"Left out of {NAME}, as no uncertain quantity: {', '.join(unused[:10])}.")
    return columns


def _mismatch(
    headings: Line, columns: list[int], names: list[str], matches: list[list[int]], count: int | None
) -> str:
    if headings and any(names):
        missing = ", ".join(repr(name) for name, found in zip(names, matches, strict=True) if not found)
        listed = ", ".join(repr(_heading_text(heading)) for heading in headings.values())
        return f"{NAME} has no column for {missing[:200]} (it has {listed[:200]}): head each as in z_names."
    return (
        f"{NAME} has {len(columns)} columns of numbers, but the model has {count} uncertain quantities: "
        "give it one column for each and a row for each observation, or head its columns as in z_names."
    )


def _holds_labels(values: list[Entry]) -> bool:
    """Whether a column holds dates or other labels, and no observation."""
    labels = (isinstance(v, str | datetime.datetime) and not means_no_data(v) for v in values)
    return not any(map(_is_number, values)) and any(labels)


def _is_counter(heading: Entry, values: list[Entry]) -> bool:
    key = label_key(heading)
    return bool(_COUNTER.fullmatch(key)) if key else _runs_one_way(values)


def _runs_one_way(values: list[Entry]) -> bool:
    numbers = [min(readings(v).values()) if isinstance(v, str) else v for v in values if _is_number(v)]
    steps = np.diff(np.array(numbers, dtype=float))
    return bool(len(steps) and ((steps >= 0).all() or (steps <= 0).all()))


def _observation_rows(grid: Grid, body: Mapping[int, Line], columns: list[int], source: Source) -> list[int]:
    """From the first row to the last that holds an observation, but for totals and the like."""
    picked, first_column = set(columns), min(columns, default=0)
    summaries = set()
    for i, line in body.items():
        labels = [value for j, value in line.items() if j < first_column and isinstance(value, str)]
        if any(_SUMMARY.fullmatch(label_key(label)) for label in labels):
            summaries.add(i)
            where = place_text(grid.place(i, min(line))) or f"row {i + 1}"
            source.notes.append(f"The row at {where} sums up {NAME}, and was left out.")
    last = max((i for i, line in body.items() if i not in summaries and picked & line.keys()), default=-1)
    return [i for i in range(min(body, default=0), last + 1) if i not in summaries]
