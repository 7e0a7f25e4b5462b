"""A history's rows in time: their order, the dates that they skip or repeat, and those still to come."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from robust2s.inputs.history.dates import calendar_rows, dates_of
from robust2s.inputs.history.labels import (
    DATE,
    heads_counter,
    rough_numbers,
    shape,
    text_of,
)
from robust2s.inputs.history.table import NAME
from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.source import Source, Where
from robust_core import InputError
from robust_core.model.arrays import Floats
from robust_core.model.parsing import parse
from robust_core.model.patterns import pattern_note


def check_repeats(labels: Sequence[Entry], source: Source, place: Where) -> None:
    """Months and weekdays with no year come round again, and so may the shifts of a day."""
    counts = Counter(labels)
    repeated = (label for label, count in counts.items() if count > 1 and shape(label) == DATE)
    first = next((text for text in map(text_of, repeated) if re.search(r"\d{4}|\d\W\d+\W\d", text)), None)
    if first is None:
        return
    cause = f"{NAME} has several rows for one date ({first} is the first)"
    remedy = "add up any that are parts of one, and remove any copies."
    # The first and the last day may have only some of their shifts.
    if _cycle(source)[0] > 1 and len(set(list(counts.values())[1:-1])) > 1:
        source.complain(NAME, place, f"{cause}, which puts the seasons out of step: {remedy}")
    else:
        source.notes.append(f"{cause}, and each counts as an observation: {remedy}")


def _cycle(source: Source) -> tuple[int, bool]:
    """The period, and whether there is a trend."""
    period, trend = 1, False
    with suppress(InputError):
        period = int(parse("history_period", source.inputs.get("history_period")))
        trend = parse("history_trend", source.inputs.get("history_trend"))
    return period, trend


def on_closing_zeros(values: Floats) -> list[str]:
    """Formulas that are filled down for the rest of the year give 0."""
    is_zero = (np.nan_to_num(values) == 0).all(axis=1)
    count = int(is_zero.sum())
    if count < 2 or len(values) - count < 3 or not is_zero[-count:].all():
        return []
    return [
        f"{NAME} ends in {count:,} rows of zeros, which count as observations: "
        "if those days or months are still to come, clear them."
    ]


def runs_backwards(labels: Sequence[Entry], heading: Entry) -> bool:
    """For rows that cannot be sorted: numbered ones, and dates that repeat or have words among them."""
    if heads_counter(heading) and len(numbers := rough_numbers(labels)) == len(labels) > 2:
        return bool((np.diff(numbers) < 0).all())
    dated = [label for label in dict.fromkeys(labels) if shape(label) == DATE and "#" not in text_of(label)]
    dates = dates_of(dated) if 2 < len(dated) < len(labels) else None
    return bool(dates and dates == sorted(dates, reverse=True))


def in_time(
    dates: Sequence[datetime.datetime] | None, values: Floats, source: Source, names: list[str]
) -> tuple[list[int], list[int]]:
    """The row of `z_history` for each observation in time, and for the one to come; and that order."""
    slots, order = list(range(len(values) + 1)), list(range(len(values)))
    if not dates:
        return slots, order
    order.sort(key=dates.__getitem__)
    if order != sorted(order):
        source.notes.append(f"The rows of {NAME} were put in the order of their dates.")
    period, trend = _cycle(source)
    calendar = calendar_rows(sorted(dates), period if period > 1 or trend else 7)
    if calendar is None or calendar == slots:
        return slots, order
    if period > 1 or trend:
        skipped = calendar[-1] - len(values)
        source.notes.append(
            f"{NAME} skips {skipped:,} of its dates: they count as gaps, to keep the rows in step."
        )
        return calendar, order
    in_step = np.full((calendar[-1], values.shape[1]), np.nan)
    in_step[calendar[:-1]] = values[order]
    # Skipped dates hide a season from the core, which counts rows.
    if len(names) == values.shape[1] and not pattern_note(values[order], names):
        source.notes += filter(None, [pattern_note(in_step, names)])
    return slots, order
