"""Time that is told without dates: by columns of years and months, or by quarters, weeks or weekdays."""

import datetime
import itertools
import re
from collections.abc import Iterable, Sequence

from robust2s.inputs.history.dates import MONTHS
from robust2s.inputs.history.labels import is_number
from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import label_key

_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
#: Finest first: how each unit is spelt, and how many make a cycle, at least. 0 where that is unknown.
_UNITS = {
    "weekday": (rf"(?P<k>{'|'.join(_WEEKDAYS)})(?:s|r|rs|day|sday|nesday|rsday|urday)?\.?", 7),
    "day": (r"day\W*(?P<k>\d+)", 0),
    "week": (r"(?:w|wk|week|kw|cw)\W*(?P<k>\d+)", 52),
    "month": (rf"(?:month\W*)?(?P<k>(?<=month )\d+|{'|'.join(MONTHS)})[a-z]{{0,6}}\.?", 12),
    "quarter": (r"(?:q|qtr|quarter)\W*(?P<k>[1-4])", 4),
    "period": (r"(?:period|date|time)\W*(?P<k>\d+)", 0),
    "year": (r"(?:year|fy)\W*(?P<k>\d+)", 0),
}
_YEAR = r"(?:fy ?)?(\d{4}|(?<=\D)\d\d$)"
#: A Monday.
_START = datetime.datetime(2001, 1, 1)


def implied_dates(columns: Iterable[tuple[Entry, Sequence[Entry]]]) -> list[datetime.datetime] | None:
    """Made-up dates with the rows' order and spacing, from columns of labels with their headings."""
    found: dict[str, list[int]] = {}
    for heading, values in columns:
        texts = [f"{label_key(heading)} " * is_number(value) + label_key(value) for value in values]
        found = _counts_in(texts) | found
    unit = next((unit for unit in _UNITS if unit in found), None)
    if unit is None:
        return None
    counts = found[unit]
    years = found.get("year") if unit != "year" else None
    ticks = _ticks(counts, years or [0] * len(counts), _UNITS[unit][1])
    if ticks is None:
        return None
    start = counts[ticks.index(0)] - 1 if unit == "weekday" else 0
    days = 1 if unit in ("weekday", "day") else 7
    return [_START + datetime.timedelta(start + days * tick) for tick in ticks]


def _counts_in(texts: list[str]) -> dict[str, list[int]]:
    """The unit that every text counts in, and the year if each has one, as `2024 Q3` does."""
    for unit, (pattern, _) in _UNITS.items():
        for form in (pattern, rf"{_YEAR}\W*{pattern}", rf"{pattern}\W+{_YEAR}"):
            matches = list(itertools.takewhile(bool, (re.fullmatch(form, text) for text in texts)))
            if texts and len(matches) == len(texts):
                counts = [_count(match["k"]) for match in matches if match]
                at = 1 if form.startswith(_YEAR) else 2
                years = [int(match[at]) for match in matches if match and form != pattern]
                return {unit: counts} | ({"year": years} if years and unit != "year" else {})
    return {}


def _count(text: str) -> int:
    return int(text) if text.isdigit() else 1 + (MONTHS if text in MONTHS else _WEEKDAYS).index(text)


def _ticks(counts: list[int], years: list[int], cycle: int) -> list[int] | None:
    """Each row's place in time. Within a year the rows' own order counts, since it may start in April."""
    order = sorted(range(len(counts)), key=years.__getitem__)
    moves = [counts[b] - counts[a] for a, b in itertools.pairwise(order) if years[a] == years[b]]
    if 2 * moves.count(-1) > len(moves):
        order.sort(key=lambda k: (years[k], -k))
    elif 2 * moves.count(1) <= len(moves):
        return None
    ticks = [0] * len(counts)
    for before, k in itertools.pairwise(order):
        step = counts[k] - counts[before]
        if not step or (step < 0 and not cycle and counts[k] != 1):
            return None
        ticks[k] = ticks[before] + step + (max(cycle, counts[before]) if step < 0 else 0)
    return ticks if len(set(ticks)) == len(ticks) and max(ticks) <= 100_000 else None
