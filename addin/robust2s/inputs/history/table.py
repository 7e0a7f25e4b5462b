"""A history's cells as a table: where its headings are, and which lines hold no observation."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from robust2s.errors import UserError
from robust2s.inputs.history.headings import likeness, matched
from robust2s.inputs.history.labels import (
    DATE,
    NUMBER,
    heads_counter,
    is_number,
    rough_numbers,
    shape,
    text_of,
    usual_shape,
)
from robust2s.inputs.ranges.grid import Entry, Grid
from robust2s.inputs.source import Where, complaint_at, place_text
from robust2s.inputs.values import is_wording, label_key

NAME = "z_history"
_DEEPEST_HEADING = 30
#: The lines that are looked at to tell headings from observations.
_SAMPLE_LINES = 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|\W+|'?000s?|in .*|units?|pcs|pieces|cases|[kmc]?[glmt]|lbs?|h|hours|[km]wh|eur|usd"
)

Line = Mapping[int, Entry]


@dataclass
class Table:
    headings: Line
    #: The lines that are not blank, by their row.
    body: dict[int, Line]
    place: Callable[[int, int], Where]
    #: Where to point for a fault of the whole table.
    top: Where
    left_out: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[int]:
        return sorted(set(self.headings).union(*self.body.values()))

    def column(self, j: int, rows: Iterable[int] | None = None) -> list[Entry]:
        return [self.body.get(i, {}).get(j) for i in (self.body if rows is None else rows)]

    def title(self, j: int) -> str:
        return text_of(self.headings.get(j)) or f"column {j + 1}"

    def row_text(self, i: int) -> str:
        """Such as `Data!A9 ('Total')`."""
        line = self.body[i]
        where = place_text(self.place(i, min(line))).removesuffix(f", column {min(line) + 1}")
        words = next((repr(text_of(value)[:40]) for value in line.values() if is_wording(value)), "")
        return (where or f"row {i + 1}") + (f" ({words})" if words else "")

    def leave_out(self, rows: Sequence[int], reason: str) -> None:
        if rows:
            more = f" and {len(rows) - 3:,} more rows" if rows[3:] else ""
            self.left_out.append(
                f"the row{'s' * (len(rows) > 1)} at {'; '.join(map(self.row_text, rows[:3]))}{more}: {reason}"
            )
        for i in rows:
            del self.body[i]

    def refusal(self, message: str, row: int | None = None) -> UserError:
        place = self.top if row is None else self.place(row, min(self.body[row]))
        return UserError(complaint_at(place, f"{NAME} {message}."))


def table_of(grid: Grid, names: Sequence[str]) -> Table:
    lines: dict[int, dict[int, Entry]] = defaultdict(dict)
    for (i, j), value in sorted(grid.cells.items()):
        lines[i][j] = value
    heading, first = find_start(lines, names)
    body: dict[int, Line] = {i: line for i, line in lines.items() if i >= first}
    top = grid.whole() if heading is None else grid.place(heading, 0)
    table = Table({} if heading is None else lines[heading], body, grid.place, top)
    if (
        body
        and len(table.headings) < min(len(body[min(body)]), 2)
        and _could_be_codes(list(body.values())[:_SAMPLE_LINES])
    ):
        raise table.refusal(
            "starts with numbers far from all the others, which may be headings, such as product codes: "
            "list them in z_names, or put a row of words above the observations",
            min(body),
        )
    is_dated = any(DATE in map(shape, line.values()) for line in itertools.islice(body.values(), 5))

    def precedes_observations(i: int) -> bool:
        shapes = set(map(shape, body[i].values()))
        has_values = DATE in shapes or (NUMBER in shapes and not any(map(heads_counter, body[i].values())))
        return _is_text(body[i]) or _states_units(body[i]) or (is_dated and not has_values)

    units = list(itertools.takewhile(precedes_observations, body))
    table.leave_out(units if len(units) < len(body) else [], "units, or more headings")
    table.leave_out([i for i, line in body.items() if line == table.headings], "the headings again")
    remarks = list(itertools.takewhile(lambda i: _is_text(body[i]), reversed(body)))
    table.leave_out(remarks[::-1] if len(remarks) < len(body) else [], "no numbers")
    return table


def lies_sideways(grid: Grid, count: int | None, names: Sequence[str]) -> bool:
    """Labels down the first column show it, dates across the top, or a single row for a single quantity."""
    if count == 1 and grid.shape[0] == 1:
        return True
    filled = 1 + max((i for i, _ in grid.cells), default=0)
    if filled > (count or len(names)) + _DEEPEST_HEADING:
        return False
    down = {i: grid.cells[i, 0] for i in range(filled) if is_wording(grid.cells.get((i, 0)))}
    beside = [grid.cells.get((i, 1)) for i in range(filled)]
    if len(set(down.values())) < len(down) or usual_shape(beside) == DATE:
        return False
    across = {j: value for (i, j), value in grid.cells.items() if i == 0}
    if len(names) > 1 and matched(names, down) and not matched(names, across):
        return True
    dates = sum(shape(value) == DATE for value in across.values())
    return (
        dates >= max(len(across) - 2, 2)
        and dates != count
        and len(down.keys() - {0}) - (count or 0) in (0, 1)
    )


def find_start(lines: Mapping[int, Line], names: Sequence[str]) -> tuple[int | None, int]:
    """Among lines that are not blank, the headings, if there are any, and the first line of the body."""
    top = list(itertools.islice(lines, _DEEPEST_HEADING))
    wanted = set(map(label_key, names))
    # Labels that are numbers could be observations too, anywhere but at the top.
    for i in top if any(map(is_wording, names)) else top[:1]:
        # One label beside a number may name the item of a row.
        is_item = len(wanted) == 1 and is_wording(names[0]) and any(map(is_number, lines[i].values()))
        if wanted and wanted <= set(map(label_key, lines[i].values())) and not is_item:
            return i, i + 1
    sample = list(itertools.islice(lines.values(), _SAMPLE_LINES))
    heading: int | None = None

    def merit(i: int) -> tuple[float, ...]:
        line, distinct = lines[i], len(set(lines[i].values()))
        has_counter = any(map(heads_counter, line.values()))
        return not _states_units(line), round(likeness(names, line)), distinct, -len(line), has_counter

    for position, i in enumerate(top):
        line, width = lines[i], 0 if heading is None else len(lines[heading])
        if _is_text(line) or (heading is not None and _states_units(line)):
            if heading is None or merit(i) >= merit(heading):
                heading = i
        elif width >= max(len(line), 2):
            return heading, (heading or 0) + 1
        elif not _is_preamble(line, sample[position + 1 : _DEEPEST_HEADING]):
            if _heads_with_numbers(line, sample[position + 1 :], wanted):
                return i, i + 1
            return heading, i if heading is None or width < 2 else heading + 1
    return heading, max(top, default=0) + 1


def _is_text(line: Line) -> bool:
    """Words, as in a heading or a remark, and not a date whose observations are words."""
    values = list(line.values())
    if any(map(is_number, values)):
        return False
    dates = [shape(value) == DATE for value in values]
    return sum(dates) > 2 or (any(map(is_wording, values)) and (not dates[0] or all(dates[1:] or [False])))


def _states_units(line: Line) -> bool:
    keys = [label_key(value) for value in line.values() if not is_number(value) or "000" in str(value)[:4]]
    units = [key for key in keys if _UNIT.fullmatch(key) and key not in ("-", "?", ".")]
    return len(keys) == len(line) and len(units) >= max(len(line) - 1, 1) and shape(line[min(line)]) != DATE


def _is_preamble(line: Line, later: Sequence[Line]) -> bool:
    """Such as `Exported, 2024`, with the headings and the observations still to come."""

    def could_head(each: Line) -> bool:
        return _is_text(each) and len(each) >= max(len(line), 2) and not _states_units(each)

    above = list(itertools.takewhile(lambda each: not could_head(each), later))
    has_words = all(len(each) == 1 or is_wording(each[min(each)]) for each in (line, *above))
    return has_words and len(above) < min(len(later) - 1, 8)


def _heads_with_numbers(line: Line, later: Sequence[Line], wanted: set[str]) -> bool:
    """Such as `Week ending, 1001, 1002`."""
    numbers, corner = rough_numbers(line.values()), min(min(each) for each in (line, *later))
    if not numbers or len(set(numbers)) < len(numbers) or (later and len(line) + 1 < len(later[0])):
        return False
    if any(map(_is_text, later[:1])) and not _states_units(later[0]):
        return False
    if any(map(heads_counter, line.values())) or (
        len(wanted) > 1 and wanted <= set(map(label_key, line.values()))
    ):
        return True
    totals = [sum(rough_numbers(each.get(j) for each in later)) for j in line if is_number(line[j])]
    if not later or not all(number.is_integer() and number > 0 for number in numbers) or totals == numbers:
        return False
    usual, label = usual_shape([each.get(corner) for each in later]), line.get(corner)
    if is_wording(label) and shape(label) != usual and (usual or heads_counter(label, loosely=True)):
        return not _could_be_totals(numbers, totals, len(later))
    is_typed_as_text = all(isinstance(value, str) for value in line.values()) and float in map(
        type, later[0].values()
    )
    has_leading_zeros = all(re.fullmatch(r"0\d+", str(value)) for value in line.values() if is_number(value))
    lacks_corner = label is None and bool(usual) and _could_be_codes([line, *later])
    return (
        is_typed_as_text or has_leading_zeros or (lacks_corner and not _could_be_totals(numbers, totals, 0))
    )


def _could_be_totals(numbers: Sequence[float], totals: Sequence[float], rows: int) -> bool:
    """Or averages, which are looked into with the other summaries."""
    return any(np.allclose(numbers, np.divide(totals, count), rtol=0.005) for count in (1, rows) if count)


def _could_be_codes(lines: Sequence[Line]) -> bool:
    """Whether the first line's numbers are whole, all differ, and lie far from every later line's."""
    first, *later = lines
    columns = [j for j in first if is_number(first[j])]
    numbers = rough_numbers(first.values())
    if len(later) < 3 or not numbers or len(set(numbers)) < len(numbers) or shape(first[min(first)]) == DATE:
        return False
    totals = []
    for j, number in zip(columns, numbers, strict=True):
        others = rough_numbers(line.get(j) for line in later)
        if not others or not str(first[j]).removesuffix(".0").isdigit():
            return False
        reach = 3 * (max(others) - min(others)) + abs(max(others))
        if min(others) - reach <= number <= max(others) + reach:
            return False
        totals.append(sum(others))
    return len(lines) == _SAMPLE_LINES or not _could_be_totals(numbers, totals, 0)
