"""Rows that sum up other rows. Formulas, arithmetic and a break in the labels show them; words only hint."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.history import arithmetic
from robust2s.inputs.history.labels import breaks, text_of, usual_shape
from robust2s.inputs.history.table import NAME, Table
from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import is_wording, label_key
from robust2s.sheets.book import Book
from robust2s.sheets.references import overlap, parse_area, span
from robust_core.model.arrays import Flags, Floats

_TOTAL = re.compile(r"(grand |sub ?-?)?(totals?|sum|summe)\W*")
_WORDS = {
    "sum": r"(sub)?totals?|sum|summe",
    "mean": "average|avg|mean",
    "stdev": r"st ?d(ev)?|standard deviation",
    "median": "median",
    "min": "min(imum)?",
    "max": "max(imum)?",
}
_HINT = re.compile(rf"\b(?:{'|'.join(f'(?P<{name}>{words})' for name, words in _WORDS.items())})\b")
_REFERENCE = re.compile(r"(?<![\w!:$.])\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?(?![\w(!])")
_OF_A_TABLE = re.compile(r"\b(SUBTOTAL|AGGREGATE)\(")
_SAMPLE_ROWS = 2_000


@dataclass(frozen=True)
class _Signs:
    """What the labels say of each row."""

    labels: Sequence[Entry]
    #: Its label breaks the run; or it is a date or a number like the others.
    odd: Flags
    dated: Flags
    #: The words of a row that is not dated, and the statistic that they name, if any.
    words: list[str]
    hints: list[str]


def summary_rows(
    table: Table,
    rows: Sequence[int],
    values: Floats,
    labels: Sequence[Entry] | None,
    by_formula: set[int],
    notes: list[str],
) -> None:
    """Leaves them out of `table`. `values` and `labels` follow `rows`, each of which has a number."""
    signs = _signs(table, rows, labels)
    hinted, has_words = (np.array([bool(text) for text in texts]) for texts in (signs.hints, signs.words))
    facts = arithmetic.Rows(
        values,
        np.select(
            [hinted | (signs.odd & has_words), signs.odd, signs.dated],
            [arithmetic.WORDED, arithmetic.BLANK, arithmetic.DATED],
            arithmetic.PLAIN,
        ),
        np.array(signs.hints)[:, None] == np.array(arithmetic.STATISTICS),
        np.array([arithmetic.step_of(column) for column in values[~signs.odd].T]),
    )
    suspect = signs.odd | hinted
    formulas = {k for k, i in enumerate(rows) if i in by_formula}
    # A table that is mostly such formulas is worked out from its earlier rows.
    formulas = formulas if 2 * len(formulas) <= len(rows) else {k for k in formulas if suspect[k]}
    kept = arithmetic.plain_rows(facts, [k for k in range(len(rows)) if k not in formulas])
    summaries = set(range(len(rows))) - set(kept)
    regular, by_label = [k for k in kept if not suspect[k]], []
    if (
        len(regular) > 4
        and not signs.dated[regular[-1]]
        and _nearly_adds_up(values[regular[-1]], values[regular[:-1]])
    ):
        message = "ends in a row that is nearly the total of the others: remove it, or correct the total"
        raise table.refusal(message, rows[regular[-1]])

    strays, sample = [], values[regular[:: len(regular) // _SAMPLE_ROWS + 1]]
    closing = min((k for k in summaries if regular and k > regular[-1]), default=len(rows))
    for k in [k for k in kept if suspect[k]] if regular else ():
        unlike, at_edge = _is_unlike(values[k], sample), signs.odd[k] and not regular[0] < k < regular[-1]
        follows_totals = k > closing and (has_words[k] or facts.is_statistic(k, regular))
        if follows_totals or (hinted[k] and (unlike or at_edge or _TOTAL.fullmatch(signs.words[k]))):
            by_label.append(k)
        elif unlike:
            raise _doubt(table, rows[k], signs.labels[k], "and numbers unlike the rest")
        elif signs.odd[k] and has_words[k]:
            strays.append(k)
    # A forecast or a target stands before or after the run. Months in another language stand inside it too.
    if strays and not any(regular[0] < k < regular[-1] for k in strays):
        raise _doubt(table, rows[strays[0]], signs.labels[strays[0]], "outside the run of the others")
    if strays:
        more = f", and so were {len(strays) - 1:,} more" if strays[1:] else ""
        notes.append(
            f"In {NAME}, the row at {table.row_text(rows[strays[0]])} is labelled unlike the rest but "
            f"sums up no rows, so it was counted as an observation{more}."
        )
    for found_so, reason in (
        (formulas, "a formula that sums up other rows"),
        (summaries - formulas, "a total or another summary of the observations"),
        (by_label, "labelled as a summary"),
    ):
        table.leave_out([rows[k] for k in sorted(found_so)], reason)


def _doubt(table: Table, row: int, label: Entry, sign: str) -> UserError:
    text = text_of(label)[:40]
    return table.refusal(
        f"has a row with {f'the label {text!r}' if text else 'no label'} {sign}, and it is no total of "
        "other rows: remove it, or if it is an observation, label it as the others are",
        row,
    )


def _signs(table: Table, rows: Sequence[int], labels: Sequence[Entry] | None) -> _Signs:
    odd = np.array(breaks(labels) if labels else [False] * len(rows), dtype=bool)
    dated = ~odd & bool(labels and usual_shape(labels))
    words = [
        ""
        if is_dated
        else " ".join(label_key(value) for value in table.body[i].values() if is_wording(value))
        for i, is_dated in zip(rows, dated, strict=True)
    ]
    hints = [(found.lastgroup or "") if (found := _HINT.search(text)) else "" for text in words]
    # A word that half the regular rows have is a kind of row, as `Std` is a kind of tariff.
    if 2 * sum(bool(hint) for hint, is_odd in zip(hints, odd, strict=True) if not is_odd) >= (~odd).sum():
        hints = [hint if odd[k] or _TOTAL.fullmatch(words[k]) else "" for k, hint in enumerate(hints)]
    return _Signs(labels or [None] * len(rows), odd, dated, words, hints)


def formula_rows(table: Table, rows: Sequence[int], columns: Sequence[int], book: Book | None) -> set[int]:
    """The rows in which every number is worked out from several others of its column."""
    ends = {j: (table.place(min(rows), j), table.place(max(rows), j)) for j in columns} if rows else {}
    extents = {j: span(a, b) for j, (a, b) in ends.items() if isinstance(a, Area) and isinstance(b, Area)}
    if book is None or len(extents) < len(columns):
        return set()
    formulas = {sheet: book.formulas(sheet) for sheet in {extent.sheet for extent in extents.values()}}

    def sums_up(i: int, j: int) -> bool:
        cell = table.place(i, j)
        if not isinstance(cell, Area) or not (
            formula := formulas.get(cell.sheet, {}).get((cell.top, cell.left))
        ):
            return False
        areas = (parse_area(text, cell.sheet) for text in set(_REFERENCE.findall(formula.text)))
        parts = [overlap(area, extents[j]) for area in areas if area]
        return sum(part.size for part in parts if part) > 1 or bool(_OF_A_TABLE.match(formula.text))

    if not any(formulas.values()):
        return set()
    return {i for i in rows if all(sums_up(i, j) for j in columns if j in table.body[i])}


def _is_unlike(row: Floats, others: Floats) -> bool:
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    reach = high - low + 0.25 * np.abs(high)
    # A share or a price lies near 0, which the reach of varied sales takes in. A closed day is 0 itself.
    is_far = (row < low - reach) | (row > high + reach) | ((row > 0) & (20 * row < low))
    return len(others) > 1 and 2 * is_far.sum() >= np.isfinite(row).sum()


def _nearly_adds_up(row: Floats, others: Floats) -> bool:
    is_near = np.abs(row - np.nansum(others, axis=0)) <= 0.25 * row
    return bool((is_near & (row > 3 * np.fmax.reduce(others))).all())
