"""Which column of a history holds which uncertain quantity."""

from collections.abc import Sequence

import numpy as np

from robust2s.inputs.history.headings import candidates, matched, seem_reordered
from robust2s.inputs.history.labels import heads_counter, holds_labels, is_number, rough_numbers, text_of
from robust2s.inputs.history.table import NAME, Table
from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import label_key


def pick_columns(
    table: Table, width: int, count: int | None, names: Sequence[str], notes: list[str]
) -> list[int]:
    """By heading if possible, or else the columns of numbers, in order."""
    headings, present = table.headings, table.columns
    # Results call quantities with no label z1, z2 and so on, and so may a history.
    columns = matched(names or [f"z{k + 1}" for k in range(count or 0)], headings)
    if columns is None or any(holds_labels(table.column(j)) for j in columns if not names):
        found = candidates(names, headings)
        for name, same in zip(names, found, strict=True):
            if all(found) and len(same) > 1 and len(set(map(label_key, names))) == len(names):
                raise table.refusal(f"has {len(same)} columns headed {name!r}: keep one")
        columns = number_columns(table, count)
        if columns and count and len(columns) < count == width - len(present) + len(columns):
            columns = [j for j in range(width) if j in columns or j not in present]
        titles = [headings.get(j) for j in columns]
        misplaced = any(
            same and columns[k : k + 1] != same[:1] and found.count(same) == 1 for k, same in enumerate(found)
        )
        if misplaced or (table.body and count is not None and len(columns) != count):
            raise table.refusal(_mismatch(table, columns, names, found, count))
        if any(titles) and any(names) and list(map(label_key, titles)) != list(map(label_key, names)):
            if len(names) == len(titles) > 1 and seem_reordered(names, titles):
                raise table.refusal(
                    f"has the headings {_listed(titles)}, which look like z_names ({_listed(names)}) in "
                    "another order: head each column as in z_names"
                )
            notes.append(f"The headings of {NAME} differ from z_names, so its columns were taken in order.")
    unheaded = [j for j in present if j not in headings and j not in columns]
    if len(columns) > 1 and all(j + 1 in unheaded and not holds_labels(table.column(j + 1)) for j in columns):
        raise table.refusal(
            f"has several columns of numbers under {table.title(columns[0])!r} and each other heading: "
            "put each heading over the column that holds the observations, and head the rest otherwise"
        )
    first = min(columns, default=0)
    others = [j for j in present if j not in columns and (j > first or not holds_labels(table.column(j)))]
    if others:
        more = f" and {len(others) - 10:,} more columns" if others[10:] else ""
        table.left_out.append(f"{', '.join(map(table.title, others[:10]))}{more}: no uncertain quantity")
    return columns


def number_columns(table: Table, count: int | None) -> list[int]:
    """The columns of numbers, but for those that count the rows, and one that adds up the others."""
    columns = [j for j in table.columns if not holds_labels(table.column(j))]
    while len(columns) > 1 and _counts(table, columns[0], surplus=len(columns) != count):
        columns.pop(0)
    if count and len(columns) == count + 1 > 2:
        full = [line for line in table.body.values() if all(is_number(line.get(j)) for j in columns)][:200]
        numbers = np.array([rough_numbers(line[j] for j in columns) for line in full]).reshape(
            -1, len(columns)
        )
        adds_up = np.isclose(2 * numbers, numbers.sum(axis=1, keepdims=True), rtol=1e-3).all(axis=0)
        if adds_up.sum() == 1:
            del columns[int(adds_up.argmax())]
    return columns


def _counts(table: Table, j: int, surplus: bool) -> bool:
    heading, steps = table.headings.get(j), np.diff(rough_numbers(table.column(j)))
    runs_one_way = bool(len(steps) and ((steps >= 0).all() or (steps <= 0).all()))
    if heads_counter(heading):
        return surplus or runs_one_way
    if table.headings and heading is None:
        return runs_one_way
    is_even = len(steps) > 1 and abs(steps[0]) in (1, 7) and (steps == steps[0]).all()
    return (
        surplus
        and bool(table.headings)
        and (is_even or (runs_one_way and heads_counter(heading, loosely=True)))
    )


def _listed(labels: Sequence[Entry]) -> str:
    return ", ".join(repr(text_of(label)) for label in labels)[:200]


def _mismatch(
    table: Table, columns: list[int], names: Sequence[str], found: list[list[int]], count: int | None
) -> str:
    if table.headings and (
        missing := [name for name, same in zip(names, found, strict=True) if name and not same]
    ):
        has = _listed(list(table.headings.values()))
        return f"has no column for {_listed(missing)} (it has {has}): head each as in z_names"
    return (
        f"has {len(columns)} columns of numbers, but the model has {count} uncertain quantities: "
        "give it one column for each and a row for each observation, or head its columns as in z_names"
    )
