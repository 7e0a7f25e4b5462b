"""Ranges are read by position, so headings that list the same things in another order are refused."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from robust2s.area import Area
from robust2s.inputs.history.headings import seem_reordered
from robust2s.inputs.ranges.outline import Outline
from robust2s.inputs.source import Source, Where
from robust2s.inputs.values import are_codes, is_wording, label_key
from robust2s.sheets.book import Book, saved
from robust2s.sheets.references import overlap
from robust_core.model.vocabulary import VOCABULARY

#: How many rows or columns of numbers may lie between a range and its headings.
_FARTHEST = 12
_MOST_COMPARED = 30
_LABELLED = ("x", "y", "z", "row", "group")

#: Where some headings stand, and what they are.
Line = tuple[Where, Sequence[object]]


def check_order(outlines: Mapping[str, Outline], source: Source, book: Book | None = None) -> None:
    """Holds each range to its axis's labels or, with none, to the first range that has headings."""
    lists = {name: each for name, each in outlines.items() if VOCABULARY[name].kind == "labels"}
    wanted: dict[tuple[str, bool], tuple[str, Sequence[object] | None]] = {}
    for axis in _LABELLED:
        wanted[axis, False] = f"{axis}_names", (labels := source.inputs.get(f"{axis}_names"))
        wanted[axis, True] = f"{axis}_cells", source.codes.get(axis)
        if not source.codes.get(axis) and labels and not any(map(is_wording, labels)):
            wanted[axis, True] = wanted[axis, False]
    for name, each in outlines.items():
        for direction, span in enumerate(each.spans):
            if name in lists or span.axis not in _LABELLED or span.count < 2 or each.listed:
                continue
            lines: dict[bool, Line] = {False: each.headings(direction)}
            is_inside = any(lines[False][1])
            if not is_inside and book:
                ends = [(i, 0) if direction == 0 else (0, i) for i in (0, span.count - 1)]
                first, last = (each.place(end[: len(each.spans)]) for end in ends)
                lines = _beside(book, first, last, span.count)
            for is_coded, (place, found) in lines.items():
                if not is_inside and any(_meet(place, other.place(())) for other in lists.values()):
                    continue
                other, labels = wanted[span.axis, is_coded]
                if not labels:
                    wanted[span.axis, is_coded] = f"the headings of {name}", found if any(found) else None
                elif sign := _disorder(found, labels, is_inside):
                    cause = f"{name} is not in the order of {other}, since {sign}"
                    source.complain(name, place, f"{cause}: put both in the same order.")
                    break


def codes_beside(book: Book, cells: Sequence[Area]) -> list[str]:
    """Those of marked cells that lie in one line. The other marked cells beside them may be blank."""
    corners = [(cell.top, cell.left) for cell in cells]
    is_run = len(cells) > 1 and corners == sorted(corners)
    lines = _beside(book, cells[0], cells[-1], len(cells), past_blanks=True) if is_run else {}
    return _whole(lines[True][1]) if True in lines else []


def _disorder(found: Sequence[object], labels: Sequence[object], is_inside: bool) -> str | None:
    matched = _matched(found, labels)
    moved = {i: j for i, j in matched.items() if i != j}
    # What merely stands beside a range may be shifted against it for a reason.
    if moved and (set(moved) == set(moved.values()) or (is_inside and len(moved) > 1)):
        here, there = next(iter(moved.items()))
        return f"{label_key(found[here])[:40]!r} comes at {here + 1} here and at {there + 1} there"
    words = [str(heading) for heading in found if is_wording(heading)]
    is_comparable = not matched and len(words) == len(found) == len(labels) <= _MOST_COMPARED
    if is_comparable and seem_reordered(_whole(labels), words):
        return f"its headings ({', '.join(words)[:80]}) look like those in another order"
    return None


def _meet(one: Where, other: Where) -> bool:
    return isinstance(one, Area) and isinstance(other, Area) and bool(overlap(one, other))


def _beside(book: Book, first: Where, last: Where, count: int, past_blanks: bool = False) -> dict[bool, Line]:
    """The nearest lines of words (False) and of codes (True) above or to the left, short of an empty one."""
    if not (isinstance(first, Area) and isinstance(last, Area) and first.sheet == last.sheet):
        return {}
    area = replace(first, bottom=last.bottom, right=last.right)
    is_line = area.size == count and (area.top == area.bottom or area.left == area.right)
    found: dict[bool, Line] = {}
    for line in _lines_before(area) if is_line and area.top <= area.bottom else ():
        is_row = line.top == line.bottom
        headed = replace(line, left=max(line.left - is_row, 1), top=max(line.top - (not is_row), 1))
        # In an open workbook, a formula there may be the very cell function that is asking.
        formulas = () if (file := saved(book)) and file.has_formulas else book.formulas(line.sheet)
        held = {
            (i, j) for i, j in formulas if headed.top <= i <= line.bottom and headed.left <= j <= line.right
        }
        if held - {(headed.top, headed.left)} or (held and headed == line):
            continue
        cells = [value for row in book.values(line if held else headed) for value in row]
        corner, values = cells[0] if cells[count:] else None, cells[-count:]
        if sum(map(is_wording, values)) > 1:
            found.setdefault(False, (line, values))
        elif are_codes(corner, values):
            found.setdefault(True, (line, values))
        if len(found) > 1 or (not past_blanks and all(value is None for value in values)):
            break
    return found


def _lines_before(line: Area) -> Iterator[Area]:
    is_row = line.top == line.bottom
    start = line.top if is_row else line.left
    for at in range(start - 1, max(start - 1 - _FARTHEST, 0), -1):
        yield replace(line, top=at, bottom=at) if is_row else replace(line, left=at, right=at)


def _matched(headings: Sequence[object], labels: Sequence[object]) -> dict[int, int]:
    """For each heading that stands for a label, the positions of both."""
    best: dict[int, int] = {}
    for spell in (_whole, _distinctive):
        keys = spell(labels)
        counts = Counter(keys)
        positions = {key: j for j, key in enumerate(keys) if key and counts[key] == 1}
        matched = {i: positions[key] for i, key in enumerate(spell(headings)) if key in positions}
        best = max(best, matched, key=len)
    return best


def _whole(labels: Sequence[object]) -> list[str]:
    return [label_key(label) for label in labels]


def _distinctive(labels: Sequence[object]) -> list[str]:
    """Without units in brackets and words that all share: `North` of `Demand, North (kg)`."""
    words = [re.findall(r"\w+", re.sub(r"\(.*?\)|\[.*?\]", " ", key)) for key in _whole(labels)]
    shared = set.intersection(*map(set, words)) if words else set()
    return [" ".join(word for word in each if word not in shared) for each in words]
