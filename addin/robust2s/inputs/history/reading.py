"""From a table of past observations, as people keep it, to `z_history`."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robust2s.errors import UserError
from robust2s.inputs.history.columns import pick_columns
from robust2s.inputs.history.counters import implied_dates
from robust2s.inputs.history.dates import dates_of
from robust2s.inputs.history.headings import likeness, matched, seem_reordered
from robust2s.inputs.history.labels import (
    breaks,
    holds_labels,
    key_column,
    text_of,
)
from robust2s.inputs.history.long_format import widened
from robust2s.inputs.history.numbers import read_numbers
from robust2s.inputs.history.summaries import formula_rows, summary_rows
from robust2s.inputs.history.table import NAME, Table, lies_sideways, table_of
from robust2s.inputs.history.timeline import check_repeats, in_time, on_closing_zeros, runs_backwards
from robust2s.inputs.model import HistoryRead
from robust2s.inputs.ranges.grid import Entry, Grid, with_row_above
from robust2s.inputs.source import Source, Where
from robust2s.inputs.values import is_wording, label_key
from robust2s.sheets.book import Book
from robust_core import InputError
from robust_core.model.arrays import Floats
from robust_core.model.parsing import parse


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


def read_history(grid: Grid, source: Source, book: Book | None = None, separator: str = "") -> None:
    """Adds `z_history` to `source`, and its headings as `z_names` where there are none.

    The grid is a range of `book`, or the fields of a file between its `separator`, or bare values.
    """
    count, names = uncertain_quantities(source)
    names = _codes_in_use(grid, names, source.codes.get("z", []), book) or names
    if book is not None:
        grid = with_row_above(book, grid, lambda above: _are_headings(above, names))
    if lies_sideways(grid, count, names):
        grid = grid.transposed()
        source.notes.append(f"{NAME} has a row for each uncertain quantity, and was read so.")

    def drop_summaries(long: Table, rows: list[int], amount: int, labels: list[Entry]) -> None:
        values, _ = read_numbers(long, rows, [amount], separator, [])
        summary_rows(long, rows, values, labels, formula_rows(long, rows, [amount], book), [])

    try:
        table = widened(table_of(grid, names), count, names, drop_summaries, source.notes)
        columns = pick_columns(table, grid.shape[1], count, names, source.notes)
        rows, values, labels = _observations(table, columns, source, book, separator)
    except UserError as error:
        source.complaints.setdefault(NAME, []).extend(error.complaints)
        return
    if not any(names) and len(columns) == count and any(j in table.headings for j in columns):
        source.inputs["z_names"] = [text_of(table.headings.get(j)) for j in columns]
    others = ((table.headings.get(j), table.column(j, rows)) for j in table.columns if j not in columns)
    dates = (dates_of(labels) if labels else None) or implied_dates(others)
    slots, order = in_time(dates, values, source, names or list(map(table.title, columns)))
    history = np.full((slots[-1], len(columns)), np.nan)
    history[slots[:-1]] = values[order]
    source.notes += on_closing_zeros(values[order])
    check_repeats(labels or [], source, table.top)
    row_at = dict(zip(slots, (rows[k] for k in order), strict=False))

    def place(at: tuple[int, ...]) -> Where:
        return table.place(row_at[at[0]], columns[at[1]]) if at and at[0] in row_at else grid.whole()

    source.inputs[NAME], source.locators[NAME] = history, place
    source.notes += [f"Left out of {NAME}: {part}." for part in table.left_out]
    ends = [text_of(labels[k]) for k in (order[0], order[-1])] if labels else ["", ""]
    source.history = HistoryRead(
        tuple(map(table.title, columns)), len(rows), ends[0], ends[1], tuple(table.left_out)
    )


def _codes_in_use(grid: Grid, names: list[str], codes: list[str], book: Book | None) -> list[str]:
    """The codes beside the uncertain cells, if the history goes by them rather than by the labels."""
    if not codes:
        return []
    if book is not None:
        grid = with_row_above(book, grid, lambda above: set(codes) <= set(map(label_key, above)))
    top = {j: value for (i, j), value in grid.cells.items() if i == 0}
    is_named = matched(names, {j: value for j, value in top.items() if is_wording(value)})
    return codes if set(codes) <= set(map(label_key, top.values())) and not is_named else []


def _are_headings(above: Sequence[Entry], names: list[str]) -> bool:
    """Whether the cells above a range show which column is which."""
    if len(names) > 1 and set(map(label_key, names)) <= set(map(label_key, above)):
        return True
    words = [value for value in above if is_wording(value)]
    are_alike = len(words) == len(names) > 1 and seem_reordered(names, words)
    return are_alike or likeness(names, dict(enumerate(words))) > 0


def _observations(
    table: Table, columns: list[int], source: Source, book: Book | None, separator: str
) -> tuple[list[int], Floats, Sequence[Entry] | None]:
    """The rows that are observations or gaps, their numbers and their labels."""
    picked, first = set(columns), min(columns, default=0)
    rows = [i for i, line in table.body.items() if not picked.isdisjoint(line)]
    beside = [j for j in table.columns if j not in picked and (j < first or holds_labels(table.column(j)))]
    options = {j: table.column(j, rows) for j in beside}
    labels = key_column(list(options.values()))
    key = next((j for j in beside if options[j] is labels), None)
    values, errors = read_numbers(table, rows, columns, separator, source.notes)
    numbered = np.flatnonzero(np.isfinite(values).any(axis=1)).tolist()
    if some := [rows[k] for k in numbered]:
        by_formula = formula_rows(table, some, columns, book)
        summary_rows(
            table, some, values[numbered], labels and [labels[k] for k in numbered], by_formula, source.notes
        )
    for (i, j), message in errors.items():
        if i in table.body:
            source.complain(NAME, table.place(i, j), message)

    found = {i: k for k, i in enumerate(rows) if i in table.body}
    if not found:
        return [], values[:0], None
    last = max(found)
    # A row with no numbers is a gap if it is labelled like the others, or if no row has a label.
    if key is None:
        kept = sorted(set(range(min(table.body), last + 1)) - (set(rows) - found.keys()))
    else:
        odd = breaks(table.column(key))
        kept = [
            i for i, is_odd in zip(table.body, odd, strict=True) if i in found or not (is_odd or i > last)
        ]
    padded = np.vstack([values, np.full(len(columns), np.nan)])
    labels = None if key is None else table.column(key, kept)
    if key is not None and labels and runs_backwards(labels, table.headings.get(key)):
        source.notes.append(f"{NAME} has its latest row first, and was read from the bottom up.")
        kept, labels = kept[::-1], labels[::-1]
    return kept, padded[[found.get(i, -1) for i in kept]], labels
