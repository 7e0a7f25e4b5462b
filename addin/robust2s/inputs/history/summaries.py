"""Rows that sum up other rows. Formulas, arithmetic and a break in the labels show them; words only hint."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust2s.area import Area
from robust2s.inputs.history.labels import breaks, text_of, usual_shape
from robust2s.inputs.history.table import NAME, Table
from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import is_wording, label_key
from robust2s.sheets.book import Book
from robust2s.sheets.references import overlap, parse_area, span
from robust_core.model.arrays import Flags, Floats

_TOTAL = re.compile(r"(grand |sub ?-?)?(totals?|sum|summe)\W*")
_HINT = re.compile(r"\b((sub)?totals?|sum|summe|average|avg|mean|median|min(imum)?|max(imum)?|st ?d(ev)?)\b")
_REFERENCE = re.compile(r"(?<![\w!:$.])\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?(?![\w(!])")
_OF_A_TABLE = re.compile(r"\b(SUBTOTAL|AGGREGATE)\(")

#: The digits that must agree, so that chance is no likely cause: where the label is words that break the
#: run of labels, where it is blank, where labels tell nothing, and where it is a date like the others.
_WORDED, _BLANK, _PLAIN, _DATED = 0.0, 1.0, 2.5, 4.5
#: Amid the table there are many more chances.
_AMID = 2.0
_MOST_CLOSING_ROWS = 12
#: A total may span this many subtotals, as a year does its weeks.
_MOST_NESTED = 60
_LONGEST_GROUP = 400


@dataclass(frozen=True)
class _Rows:
    values: Floats
    #: The evidence that each row needs, to be called a summary.
    bar: Floats
    #: Where the label has a word such as `Total`, and is no regular one.
    hinted: Flags
    #: For each column, the greatest step of which nearly all its numbers are multiples.
    step: Floats


def summary_rows(
    table: Table,
    rows: Sequence[int],
    values: Floats,
    labels: Sequence[Entry] | None,
    by_formula: set[int],
    notes: list[str],
) -> set[int]:
    """Leaves them out of `table`. `values` and `labels` follow `rows`, each of which has a number."""
    key = labels or [None] * len(rows)
    odd = np.array(breaks(labels) if labels else [False] * len(rows), dtype=bool)
    dated = ~odd & bool(usual_shape(key))
    words = [
        " ".join(label_key(v) for v in table.body[i].values() if is_wording(v)) if not is_dated else ""
        for i, is_dated in zip(rows, dated, strict=True)
    ]
    hinted = np.array([bool(_HINT.search(text)) for text in words], dtype=bool)
    if 2 * (hinted & ~odd).sum() >= (~odd).sum():
        hinted &= odd | np.array([bool(_TOTAL.fullmatch(text)) for text in words], dtype=bool)
    worded = odd & np.array([bool(text) for text in words], dtype=bool)
    bar = np.select([hinted | worded, odd, dated], [_WORDED, _BLANK, _DATED], _PLAIN)
    facts = _Rows(values, bar, hinted, np.array([_step(column) for column in values[~odd].T]))

    formulas = [k for k, i in enumerate(rows) if i in by_formula]
    formulas = formulas if 2 * len(formulas) <= len(rows) else [k for k in formulas if odd[k] or hinted[k]]
    kept = sorted(set(range(len(rows))) - set(formulas))
    for _ in ("below the rows that they sum up", "above them"):
        for find in (_closing, _subtotals, _closing):
            found = find(facts, kept)
            kept = [k for k in kept if k not in found]
        kept.reverse()
    kept = sorted(set(kept) - _closing(facts, kept))
    by_arithmetic = sorted(set(range(len(rows))) - set(kept) - set(formulas))

    regular = [k for k in kept if not odd[k] and not hinted[k]]
    by_label, strays = [], []
    for k in [k for k in kept if odd[k] or hinted[k]] if regular else ():
        unlike, is_last = _is_unlike(values[k], values[regular[:: len(regular) // 2000 + 1]]), k > regular[-1]
        follows = is_last and any(regular[-1] < other < k for other in (*formulas, *by_arithmetic))
        if follows and not worded[k]:
            follows = _evidence(values[k], values[regular], _statistics(values[regular]), facts.step) >= 0
        at_edge = odd[k] and (is_last or k < regular[0])
        if follows or (hinted[k] and (unlike or at_edge or _TOTAL.fullmatch(words[k]))):
            by_label.append(k)
        elif unlike:
            label = f"the label {text_of(key[k])[:40]!r}" if key[k] is not None else "no label"
            raise table.refusal(
                f"has a row with {label} and numbers unlike the rest, which are no total of other rows: "
                "remove it, or if it is an observation, label it as the others are",
                rows[k],
            )
        elif worded[k]:
            strays.append(k)
    if (
        len(regular) > 4
        and not dated[regular[-1]]
        and _nearly_adds_up(values[regular[-1]], values[regular[:-1]])
    ):
        message = "ends in a row that is nearly the total of the others: remove it, or correct the total"
        raise table.refusal(message, rows[regular[-1]])
    if strays:
        more = f", and so were {len(strays) - 1:,} more" if strays[1:] else ""
        notes.append(
            f"In {NAME}, the row at {table.row_text(rows[strays[0]])} is labelled unlike the rest but "
            f"sums up no rows, so it was counted as an observation{more}."
        )
    for found_so, reason in (
        (formulas, "a formula that sums up other rows"),
        (by_arithmetic, "a total or another summary of the observations"),
        (by_label, "labelled as a summary"),
    ):
        table.leave_out([rows[k] for k in found_so], reason)
    return {rows[k] for k in (*formulas, *by_arithmetic, *by_label)}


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


def _closing(facts: _Rows, order: list[int]) -> set[int]:
    """The last rows, if each is a statistic of all the rows before them."""
    undated = [
        count for count, k in enumerate(order[: -_MOST_CLOSING_ROWS - 1 : -1], 1) if facts.bar[k] < _DATED
    ]
    for count in range(min(max(undated, default=1), len(order) - 2), 0, -1):
        last, block = order[-count:], facts.values[order[:-count]]
        statistics = _statistics(block)
        if any(_evidence(facts.values[k], block, statistics, facts.step) < 0 for k in last):
            continue
        evidence = [_evidence(facts.values[k], block, statistics, facts.step) for k in last]
        bars, is_zero = facts.bar[last], ~np.nan_to_num(facts.values[last]).any(axis=1)
        # One row that is beyond chance vouches for its company, such as the least and the greatest,
        # unless that is dated, or is a row of zeros, which no total notices.
        own = np.where((bars == _DATED) | is_zero & (bars == _PLAIN), bars, 0.0)
        if (evidence >= own).all() and max(evidence) >= bars.max():
            return set(last)
    return set()


def _subtotals(facts: _Rows, order: list[int]) -> set[int]:
    """Rows that sum up a run of rows just before them."""
    # Weak evidence is enough for subtotals that recur to the very end.
    found, evidence = _scan(facts, order, lenient=True)
    if not found or (order[-1] in found and len(found) > 1 and evidence >= _DATED):
        return found
    return _scan(facts, order, lenient=False)[0]


def _scan(facts: _Rows, order: list[int], lenient: bool) -> tuple[set[int], float]:
    sums, bars = np.nansum(facts.values, axis=1).tolist(), facts.bar.tolist()
    found: set[int] = set()
    kept: list[int] = []
    running, starts, total = [0.0], [0], 0.0
    for position, k in enumerate(order):
        is_odd, evidence = bars[k] < _PLAIN, -1.0
        recent = [start for start in starts[-_MOST_NESTED if is_odd else -2 :] if start < len(kept)]
        for start in dict.fromkeys([*recent[::-1], 0]) if kept and (is_odd or sums[k]) else ():
            count = len(kept) - start
            is_near = abs(running[-1] - running[start] - sums[k]) <= (0.01 if is_odd else 1e-9) * abs(sums[k])
            follows = is_odd and position > 0 and order[position - 1] in found
            is_group = is_odd and start == recent[-1] and 1 < count <= _LONGEST_GROUP
            if (is_near and (count > 1 or bars[k] == _WORDED or (is_odd and found))) or is_group:
                block = facts.values[kept[start:]]
                statistics = _statistics(block)[: None if facts.hinted[k] or follows else 2]
                evidence = _evidence(facts.values[k], block, statistics, facts.step)
                is_vouched = is_odd and (is_near or follows or facts.hinted[k])
                need = 0.0 if is_vouched or (lenient and bars[k] == _PLAIN) else max(bars[k], _BLANK) + _AMID
                if evidence >= need and (is_near or is_odd):
                    break
                evidence = -1.0
        if evidence >= 0:
            found.add(k)
            total += evidence
        else:
            kept.append(k)
            running.append(running[-1] + sums[k])
        if (evidence >= 0 or is_odd) and starts[-1] < len(kept):
            starts.append(len(kept))
    return found, total


def _statistics(block: Floats) -> Floats:
    """Of each column. Those come first that an observation is least likely to equal."""
    counts, ordered = np.isfinite(block).sum(axis=0), np.sort(block, axis=0)
    total, middle = np.nansum(block, axis=0), np.array([(counts - 1) // 2, counts // 2])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        variances = np.nansum((block - total / counts) ** 2, axis=0) / np.array([counts - 1, counts])
        moments = [total, total / counts, *np.sqrt(variances), *variances, counts]
    median = np.take_along_axis(ordered, middle, axis=0).mean(axis=0)
    return np.array([*moments, median, ordered[0], np.fmax.reduce(block)])


def _evidence(row: Floats, block: Floats, statistics: Floats, step: Floats) -> float:
    """About how many digits agree that need not have; −1 unless each number is one of the statistics."""
    filled = np.isfinite(row)
    row, block, statistics, step = row[filled], block[:, filled], statistics[:, filled], step[filled]
    shown = np.array([_last_place(value) for value in row])
    miss = np.abs(statistics - row)
    agrees = miss <= np.minimum(0.5001 * shown, 0.05 * np.abs(row)) + 1e-12 * np.abs(row)
    # The rows may be shown rounded, and their total be that of the numbers behind them.
    rounding = np.minimum(np.minimum(step, 1) * np.sqrt(len(block)) / 2, 0.002 * np.abs(row))
    agrees[0] |= miss[0] <= rounding
    if not agrees.any(axis=0).all():
        return -1.0
    parts = (np.nan_to_num(block) != 0).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.log10(np.abs(row) / np.maximum(step, 2 * miss[0])) + 0.75 * np.minimum(parts - 2, 4)
        spread = np.fmax.reduce(block) - np.fmin.reduce(block)
        close = np.log10(spread / np.where(np.abs(row / step - np.round(row / step)) < 1e-9, step, shown) / 3)
    is_moment = agrees[1:6].any(axis=0)
    each = np.where(agrees[0] & (parts > 1), digits, np.where(is_moment, close, 0.0))
    return float(np.clip(np.nan_to_num(each), 0, 9).sum())


def _last_place(value: float) -> float:
    """1 for a whole number, and 0.01 for one with two decimals."""
    digits = np.format_float_positional(value, precision=12, fractional=False, trim="-").partition(".")[2]
    return 10.0 ** -len(digits)


def _step(column: Floats) -> float:
    sample = np.abs(column[np.isfinite(column) & (column != 0)][:200])
    if not len(sample):
        return 1.0
    place = float(np.median([_last_place(value) for value in sample]))
    multiples = [step for step in (100, 50, 10, 5) if place == 1 and np.mean(sample % step == 0) > 0.7]
    return float(multiples[0]) if multiples else place


def _is_unlike(row: Floats, others: Floats) -> bool:
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    reach = high - low + 0.25 * np.abs(high)
    return (
        len(others) > 1 and 2 * ((row < low - reach) | (row > high + reach)).sum() >= np.isfinite(row).sum()
    )


def _nearly_adds_up(row: Floats, others: Floats) -> bool:
    is_near = np.abs(row - np.nansum(others, axis=0)) <= 0.25 * row
    return bool((is_near & (row > 3 * np.fmax.reduce(others))).all())
