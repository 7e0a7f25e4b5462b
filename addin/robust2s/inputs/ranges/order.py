"""Ranges are read by position, so headings that list the same things in another order are refused."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from robust2s.area import Area
from robust2s.inputs.ranges.outline import Outline
from robust2s.inputs.source import Source, Where
from robust2s.inputs.values import is_wording, label_key
from robust2s.sheets.book import Book, saved
from robust2s.sheets.references import overlap
from robust_core.model.vocabulary import VOCABULARY

#: How many rows or columns of numbers may lie between a range and its headings.
_FARTHEST = 12
_LABELLED = ("x", "y", "z", "row", "group")


def check_order(outlines: Mapping[str, Outline], source: Source, book: Book | None = None) -> None:
    """Holds each range to its axis's labels or, with none, to the first range that has headings."""
    lists = {name: each for name, each in outlines.items() if VOCABULARY[name].kind == "labels"}
    wanted = {axis: (f"{axis}_names", source.inputs.get(f"{axis}_names")) for axis in _LABELLED}
    for name, each in outlines.items():
        for direction, span in enumerate(each.spans):
            if name in lists or span.axis not in wanted or span.count < 2 or each.listed:
                continue
            found: Sequence[object]
            place, found = each.headings(direction)
            is_inside = any(found)
            if not is_inside and book:
                place, found = _beside(book, each, direction)
                if any(_meet(place, other.place(())) for other in lists.values()):
                    continue
            other, labels = wanted[span.axis]
            if not labels:
                wanted[span.axis] = f"the headings of {name}", found if any(found) else None
                continue
            moved = _moved(found, labels)
            # What merely stands beside a range may be shifted against it for a reason.
            if moved and (set(moved) == set(moved.values()) or (is_inside and len(moved) > 1)):
                here, there = next(iter(moved.items()))
                source.complain(
                    name,
                    place,
                    f"{name} is not in the order of {other}, since {label_key(found[here])[:40]!r} comes at "
                    f"{here + 1} here and at {there + 1} there: put both in the same order.",
                )


def _meet(one: Where, other: Where) -> bool:
    return isinstance(one, Area) and isinstance(other, Area) and bool(overlap(one, other))


def _beside(book: Book, each: Outline, direction: int) -> tuple[Where, Sequence[object]]:
    """The nearest line of headings above or to the left, with no empty line between."""
    count = each.spans[direction].count
    ends = [(i, 0) if direction == 0 else (0, i) for i in (0, count - 1)]
    first, last = (each.place(end[: len(each.spans)]) for end in ends)
    if not (isinstance(first, Area) and isinstance(last, Area) and first.sheet == last.sheet):
        return "", ()
    area = replace(first, bottom=last.bottom, right=last.right)
    for line in _lines_before(area) if area.size == count else ():
        # In an open workbook, a formula there may be the very cell function that is asking.
        formulas = () if (file := saved(book)) and file.has_formulas else book.formulas(line.sheet)
        if any(line.top <= i <= line.bottom and line.left <= j <= line.right for i, j in formulas):
            continue
        values = [value for row in book.values(line) for value in row]
        if sum(map(is_wording, values)) > 1:
            return line, values
        if all(value is None for value in values):
            break
    return "", ()


def _lines_before(line: Area) -> Iterator[Area]:
    is_row = line.top == line.bottom
    start = line.top if is_row else line.left
    for at in range(start - 1, max(start - 1 - _FARTHEST, 0), -1):
        yield replace(line, top=at, bottom=at) if is_row else replace(line, left=at, right=at)


def _moved(headings: Sequence[object], labels: Sequence[object]) -> dict[int, int]:
    """For each heading that stands for the label at another position, both positions."""
    best: dict[int, int] = {}
    for spell in (_whole, _distinctive):
        keys = spell(labels)
        counts = Counter(keys)
        positions = {key: j for j, key in enumerate(keys) if key and counts[key] == 1}
        matched = {i: positions[key] for i, key in enumerate(spell(headings)) if key in positions}
        best = max(best, matched, key=len)
    return {i: j for i, j in best.items() if i != j}


def _whole(labels: Sequence[object]) -> list[str]:
    return [label_key(label) for label in labels]


def _distinctive(labels: Sequence[object]) -> list[str]:
    """Without units in brackets and words that all share: `North` of `Demand, North (kg)`."""
    words = [re.findall(r"\w+", re.sub(r"\(.*?\)|\[.*?\]", " ", key)) for key in _whole(labels)]
    shared = set.intersection(*map(set, words)) if words else set()
    return [" ".join(word for word in each if word not in shared) for each in words]
