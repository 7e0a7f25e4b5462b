"""The order of a history's rows in time, and the dates that it skips."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import label_key

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
#: Past this many slots for each row, the rows follow no calendar.
_SPARSEST = 3


def dates_of(labels: Sequence[Entry]) -> list[datetime.datetime] | None:
    """None unless every label is a different date. Day and month go the way that spaces them evenly."""
    options, texts = [], [label_key(label) for label in labels]
    if has_no_year := all(re.fullmatch(r"\d\d?/\d\d?|\d\d?\.\d\d?\.", text) for text in texts):
        is_leap = any(re.fullmatch(r"29\D0?2\.?|0?2/29", text) for text in texts)
        labels = [f"{text}/{2000 if is_leap else 2001}" for text in texts]
    for order in ("ymd", "dmy", "mdy"):
        try:
            dates = [_date(label, order) for label in labels]
        except (ValueError, OverflowError):
            continue
        # `Jan 22` may be a day or a month, so only whole dates are trusted to reorder the rows.
        is_whole = not (has_no_year or re.fullmatch(r"[a-z]+\W*\d\d|\d\d\W*[a-z]+", texts[0]))
        if len(set(dates)) == len(dates) > 1 and (is_whole or sorted(dates) in (dates, dates[::-1])):
            options.append(dates)

    def unevenness(dates: list[datetime.datetime]) -> tuple[bool, float]:
        steps = np.diff([date.toordinal() for date in dates])
        return bool(steps.min() < 0 < steps.max()), float(
            np.abs(steps).max() / max(np.median(np.abs(steps)), 1)
        ) // 1.5

    return min(options, key=unevenness, default=None)


def calendar_rows(dates: Sequence[datetime.datetime], period: int) -> list[int] | None:
    """Each date's row in a table with every day, week or month, and then the row of the date to come.

    A weekday that never occurs, as in a shop that shuts on Sundays, has rows only if the period counts it.
    """
    days = np.array([date.toordinal() for date in dates])
    months = np.array([12 * date.year + date.month for date in dates])
    usual = np.median(np.diff(days))
    if np.diff(days).min() < 1:
        return None
    if usual >= 28 and np.diff(months).min() > 0:
        slots = np.append(months, months[-1] + (step := np.gcd.reduce(np.diff(months)))) // step
    elif usual > 1:
        slots = np.append(days, days[-1] + (step := np.gcd.reduce(np.diff(days)))) // step
        if step != usual:
            return None
    else:
        is_open = np.isin(np.arange(7), days % 7) | (len(days) < 10)
        days = np.append(days, next(day for day in range(days[-1] + 1, days[-1] + 8) if is_open[day % 7]))
        slots = days if period % 7 == 0 else days // 7 * is_open.sum() + np.cumsum(is_open)[days % 7]
    return (slots - slots[0]).tolist() if slots[-1] - slots[0] <= _SPARSEST * len(dates) else None


def _date(label: Entry, order: str) -> datetime.datetime:
    if isinstance(label, datetime.datetime):
        return label.replace(tzinfo=None)
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)?$", r"\1-\2-\3", label_key(label))
    if text.isdigit() and 20_000 < int(text) < 60_000:
        return datetime.datetime(1899, 12, 30) + datetime.timedelta(int(text))
    clock = re.search(r"[ t](\d\d?):(\d\d).*?([ap]m)?$", text)
    parts = re.findall(r"\d+|[a-z]+", text[: clock.start()] if clock else text)
    numbers = [part for part in parts if part.isdigit()]
    named = [MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in MONTHS]
    if len(named) > 1 or (
        not named and any(part.isalpha() and part[:3] not in "montuewedthufrisatsun" for part in parts)
    ):
        raise ValueError(label)
    fields = [field for field in order if not (named and field == "m")]
    if len(numbers) == len(fields) - 1:
        fields.remove("d")
    found = dict(zip(fields, numbers, strict=True))
    if len(found["y"]) != 4 and (len(found["y"]) != 2 or order == "ymd" or (len(found) < 3 and not named)):
        raise ValueError(label)
    year = int(found["y"]) + (0 if len(found["y"]) == 4 else 2000 if int(found["y"]) < 70 else 1900)
    hour = (int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])) if clock else 0
    month = named[0] if named else int(found["m"])
    return datetime.datetime(year, month, int(found.get("d", 1)), hour, int(clock[2]) if clock else 0)
