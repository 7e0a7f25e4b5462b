"""A history with a row for each date and item, turned into one with a column for each item."""

from collections import Counter
from collections.abc import Callable, Sequence

from robust2s.inputs.history.columns import number_columns
from robust2s.inputs.history.headings import matched
from robust2s.inputs.history.labels import (
    DATE,
    NUMBER,
    breaks,
    heads_counter,
    holds_labels,
    is_number,
    key_column,
    rough_numbers,
    shape,
    text_of,
    usual_shape,
)
from robust2s.inputs.history.table import NAME, Line, Table
from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.source import Where, place_text
from robust2s.inputs.values import label_key

#: Leaves out the summaries among some rows, given the column of numbers and each row's label.
DropSummaries = Callable[[Table, list[int], int, list[Entry]], None]


def widened(
    table: Table, count: int | None, names: Sequence[str], drop_summaries: DropSummaries, notes: list[str]
) -> Table:
    """`table` itself, unless one of its columns names the quantity that each row is about."""
    if len(table.body) < 4 or not 2 <= len(table.columns) <= 30 or matched(names, table.headings):
        return table
    cells = {j: table.column(j) for j in table.columns}
    times = [j for j in cells if usual_shape(cells[j]) == DATE or _heads_time(table.headings.get(j))]
    item = _item_column(table, cells, times, count, names)
    if item is None:
        return table
    amounts = [j for j in cells if j != item and j not in times and any(map(is_number, cells[j]))]
    if not times:
        # With no heading to show it, the date is what tells an item's rows apart, and recurs for the others.
        recurring = [j for j in cells if j != item and 1.5 * len(set(cells[j])) <= len(table.body)]
        times = [
            j for j in recurring if len(set(zip(cells[j], cells[item], strict=True))) == len(table.body)
        ][:1]
        times = times if set(amounts) - set(times) else []
        amounts = [j for j in amounts if j not in times]
    if not holds_labels(cells[item]) and not (times or any(names)):
        raise table.refusal(
            f"may have codes in {table.title(item)!r} rather than observations: give it a column of dates, "
            "or list its headings in z_names"
        )
    if len(amounts) != 1:
        raise table.refusal(
            f"names its quantities in {table.title(item)!r}, and has {len(amounts)} columns of numbers "
            f"({', '.join(map(table.title, amounts))[:200]}): keep the one that holds the observations, "
            "or head a column for each quantity as in z_names"
        )
    key = key_column([cells[j] for j in times])
    undated = dict(zip(table.body, breaks(key) if key else [False] * len(table.body), strict=True))
    _leave_out_totals(table, item, amounts[0], undated, drop_summaries)
    wide = _pivoted(table, item, amounts[0], times)
    items = [text_of(heading) for j, heading in wide.headings.items() if j >= len(times)]
    if any(names) and not matched(names, wide.headings):
        raise table.refusal(
            f"names its quantities in {table.title(item)!r} ({', '.join(items)[:200]}), and those are not "
            f"z_names ({', '.join(names)[:200]}): spell them alike"
        )
    if not any(names) and count and len(number_columns(wide, count)) != count:
        raise table.refusal(
            f"names {len(items):,} quantities in {table.title(item)!r} ({', '.join(items)[:200]}), and the "
            f"model has {count:,}: list in z_names the ones that it is about"
        )
    note = f"{NAME} has a row for each date and item: {table.title(amounts[0])!r} was read for each of "
    note += f"{table.title(item)!r}" + ("" if any(names) else f", in the order {', '.join(items)[:200]}")
    if absent := len(wide.body) * len(items) - len(table.body):
        note += f". Pairs with no row ({absent:,}) are gaps, not 0: add rows of 0 for days with no sales"
    notes.append(f"{note}.")
    if unused := [j for j in cells if j not in (item, *amounts, *times)]:
        wide.left_out.append(f"{', '.join(map(table.title, unused))}: no uncertain quantity")
    return wide


def _heads_time(heading: Entry) -> bool:
    return heads_counter(heading) and label_key(heading) not in ("#", "id", "index", "no", "obs")


def _item_column(
    table: Table, cells: dict[int, list[Entry]], times: list[int], count: int | None, names: Sequence[str]
) -> int | None:
    others = {
        j: Counter(label_key(value) for value in cells[j] if shape(value)) for j in cells if j not in times
    }
    for j, tally in others.items():
        repeats = sum(tally.values()) >= 1.5 * len(tally) or 2 * len(tally) <= len(table.body)
        is_code = not holds_labels(cells[j])
        is_named = repeats and len(others) > 1 and matched(names, dict(enumerate(tally)))
        if is_named and (not is_code or len(tally) == count or len(number_columns(table, count)) != count):
            return j
    moments = list(zip(*(cells[j] for j in times), strict=True))
    dates = len(set(moments))
    if not times:
        return next((j for j in others if _cycles(cells[j], count) and _has_amounts(cells, j)), None)
    if not 2 <= dates <= len(moments) / 1.5:
        return None
    for j, tally in sorted(others.items(), key=lambda each: not holds_labels(cells[each[0]])):
        rest = sum(other != j and any(map(is_number, cells[other])) for other in others)
        regular = [key for key, seen in tally.items() if 2 * seen > dates]
        if len(regular) < 2 or not rest or sum(tally[key] for key in regular) < len(moments) / 2:
            continue
        if holds_labels(cells[j]):
            # Shifts of a day, beside a column for each quantity, are so many observations.
            return None if rest == count != len(regular) and rest > 1 else j
        # Codes recur once on each date, as observations hardly do.
        is_once = len(set(zip(moments, cells[j], strict=True))) == len(moments)
        if (is_once and (rest == 1 or rest + 1 != count)) or (len(tally) == count and "0" not in tally):
            return j
    return None


def _cycles(values: Sequence[Entry], count: int | None) -> bool:
    """Whether `count` labels take turns, or each has one run, with three rows or more for each."""
    labels = list(dict.fromkeys(values))
    turns = len(values) // len(labels)
    if len(labels) != count or count < 2 or turns < 3 or 0 in rough_numbers(labels):
        return False
    return list(values) in (labels * turns, [label for label in labels for _ in range(turns)])


def _has_amounts(cells: dict[int, list[Entry]], item: int) -> bool:
    """One column of varied numbers, beside at most one that recurs for each item, as dates do."""
    turns = len(cells[item]) // len(set(cells[item]))
    rest = [values for j, values in cells.items() if j != item and len(set(values)) > turns]
    return len(rest) == 1 and any(map(is_number, rest[0])) and len(cells) <= 3


def _leave_out_totals(
    table: Table, item: int, amount: int, undated: dict[int, bool], drop_summaries: DropSummaries
) -> None:
    """Those that belong to no item. An item's own total is found later, as a row of the wide table."""
    keys = {i: label_key(line.get(item)) for i, line in table.body.items() if is_number(line.get(amount))}
    dated = {key for i, key in keys.items() if key and not undated[i]}
    # Where the date stands only on the first row of its group, the other items never have one.
    seen = Counter(keys.values())
    items = dated | {key for key, count in seen.items() if key and 2 * count > max(seen.values())}
    is_outline = seen[""] > len(keys) / 2
    stray = {i for i, key in keys.items() if key not in items and not (is_outline and not undated[i])}
    if stray:
        rows = [i for i in keys if i in stray or keys[i] not in dated or not undated[i]]
        labels: list[Entry] = [
            _first_words(table.body[i]) if i in stray else float(k) for k, i in enumerate(rows)
        ]
        drop_summaries(table, rows, amount, labels)
    for i in sorted(stray & table.body.keys())[:1]:
        raise table.refusal(
            f"has a row with no {table.title(item)!r} of a dated row: fill it in, or remove it", i
        )


def _first_words(line: Line) -> Entry:
    return next((value for value in line.values() if shape(value) not in ("", DATE, NUMBER)), None)


def _pivoted(table: Table, item: int, amount: int, times: list[int]) -> Table:
    items: dict[str, Entry] = {}
    origins: dict[tuple[Entry, ...], dict[str, int]] = {}
    seen: Counter[str] = Counter()
    moment: tuple[Entry, ...] = ()
    key = ""
    for i, line in table.body.items():
        key = label_key(line.get(item)).rstrip(".") or key
        items.setdefault(key, line.get(item))
        if amount not in line and not any(shape(line.get(j)) for j in times):
            continue
        own = (
            tuple(line.get(j) if shape(line.get(j)) else None for j in times)
            if times
            else (float(seen[key]),)
        )
        seen[key] += 1
        # A blank date repeats the one above, unless that has this item already.
        moment = own if any(own) or not times or key in origins.get(moment, {key}) else moment
        when = " ".join(map(text_of, moment)) or "no date"
        if (other := origins.setdefault(moment, {}).setdefault(key, i)) != i:
            where = place_text(table.place(other, item)) or f"row {other + 1}"
            raise table.refusal(
                f"has a second row for {text_of(items[key])!r} on {when} "
                f"(the first is at {where}): add them up into one row, or remove one",
                i,
            )
    order = list(items)
    if all(map(is_number, items.values())):
        order.sort(key=lambda each: rough_numbers([items[each]]))
    columns = {each: len(times) + k for k, each in enumerate(order)}
    rows = list(origins.values())
    body: dict[int, Line] = {}
    for k, (moment, origin) in enumerate(origins.items()):
        cells = dict(enumerate(moment[: len(times)]))
        cells |= {columns[each]: table.body[i].get(amount) for each, i in origin.items()}
        if line := {j: value for j, value in sorted(cells.items()) if value is not None}:
            body[k] = line

    def place(k: int, j: int) -> Where:
        first = min(rows[k].values())
        if j < len(times):
            return table.place(first, times[j])
        return table.place(rows[k].get(order[j - len(times)], first), amount)

    headings = {k: table.headings.get(j, "Date") for k, j in enumerate(times)}
    headings |= {columns[each]: text_of(items[each]) for each in order}
    return Table(headings, body, place, table.top, table.left_out)
