"""Labels for cells, from the texts to the left of their block and above it."""

from collections import Counter
from collections.abc import Iterable, Sequence, Set

from robust2s.area import Area
from robust2s.formulas.values import Place, Scalar, area_of, places_in, shape_of
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.constraints import Constraint
from robust2s.inputs.marked.marks import rectangles
from robust2s.inputs.values import are_codes
from robust2s.sheets.book import Book
from robust2s.sheets.references import address

#: How many rows or columns away a label may stand.
_REACH = 40
_LONGEST = 60
#: Fewer numbers that count up may be data that happen to, so texts further off are preferred.
_LEAST_NUMBERED = 4
_SIGNS = {"", "<=", ">=", "=", "==", "=<", "=>", "<", ">", "≤", "≥", "-", "–"}

#: A label that may be enough by itself, and the heading that tells it from its namesakes.
Label = tuple[str, str]


class Labeller:
    def __init__(self, book: Book, walker: Walker) -> None:
        self._book, self._walker = book, walker
        self._merged: dict[str, dict[Place, Place]] = {}

    def distinct(self, places: Sequence[Place]) -> list[str]:
        """A different label for each cell."""
        found = self._in_blocks(rectangles(places))
        labels = [found[place] for place in places]
        counts = Counter(own for own, _ in labels)
        clashing = {heading for own, heading in labels if counts[own] > 1}
        texts = [_joined(heading, own) if heading in clashing else own for own, heading in labels]
        counts = Counter(texts)
        return [
            text if text and counts[text] == 1 else with_address(text, place)
            for text, place in zip(texts, places, strict=True)
        ]

    def of_rows(self, rows: Sequence[Constraint]) -> list[str]:
        """Each gives its cell too, so that a message about a conflict leads the analyst there."""
        found = self._in_blocks(dict.fromkeys(row.block for row in rows))
        is_one_sheet = len({row.place[0] for row in rows}) == 1
        return [
            with_address(found[row.place][0], row.place, is_one_sheet) + f" #{row.number}" * bool(row.number)
            for row in rows
        ]

    def of_cells(self, places: Set[Place]) -> dict[Place, str]:
        """Likewise for cells that stand anywhere. Those of one column are read together."""
        found = self._in_blocks(rectangles(sorted(places, key=lambda place: (place[0], place[2], place[1]))))
        is_one_sheet = len({place[0] for place in places}) == 1
        return {place: with_address(found[place][0], place, is_one_sheet) for place in places}

    def _in_blocks(self, blocks: Iterable[Area]) -> dict[Place, Label]:
        return {place: label for block in blocks for place, label in self._in_block(block).items()}

    def _in_block(self, block: Area) -> dict[Place, Label]:
        sheet, (height, width) = block.sheet, shape_of(block)
        rows, columns = range(block.top, block.bottom + 1), range(block.left, block.right + 1)
        lefts = range(block.left - 1, max(block.left - 1 - _REACH, 0), -1)
        tops = range(block.top - 1, max(block.top - 1 - _REACH, 0), -1)
        of_rows = self._along(([(sheet, row, column) for row in rows] for column in lefts), height)
        of_columns = self._along(([(sheet, row, column) for column in columns] for row in tops), width)
        labels = {}
        for place in places_in(block):
            side, head = of_rows[place[1] - block.top], of_columns[place[2] - block.left]
            if height > 1 and width > 1:
                labels[place] = f"{side}, {head}" if side and head else side or head, ""
                continue
            own, heading = (head, side) if width > 1 else (side, head)
            # A bare number, such as a month's, says little without its heading.
            labels[place] = (own, heading) if own and not own.isdigit() else (_joined(heading, own), "")
        return labels

    def _along(self, lines: Iterable[list[Place]], count: int) -> list[str]:
        """From lines of cells, nearest first, the one or two that tell `count` rows or columns apart."""
        texts: list[list[str]] = []
        numbered: list[str] = []
        coded: list[str] = []
        for line in lines:
            first = self._value(line[0])
            if isinstance(first, float) and count > 1 and not coded:
                coded = self._codes(line)
            if not _text(first) and not (isinstance(first, float) and count > 1 and not numbered):
                continue
            values = [self._value(place) for place in line]
            if isinstance(first, float):
                counts_up = first.is_integer() and values == [first + i for i in range(count)]
                numbered = [f"{first + i:.0f}" for i in range(count)] if counts_up else []
                continue
            words = list(map(_text, values))
            if all(words) and len(set(words)) == count:
                return numbered if numbered and count >= _LEAST_NUMBERED else words
            if texts and len(set(pairs := list(map(_joined, words, texts[-1], [", "] * count)))) == count:
                return numbered or pairs
            texts.append(words)
        return coded or numbered or max(texts, key=lambda words: len(set(words)), default=[""] * count)

    def _codes(self, line: list[Place]) -> list[str]:
        (sheet, row, column), second = line[:2]
        corner = sheet, 2 * row - second[1], 2 * column - second[2]
        if not min(corner[1:]) or not isinstance(heading := self._value(corner), str):
            return []
        values = [self._value(place) for place in line]
        return [f"{value:.0f}" for value in values] if are_codes(heading, values) else []

    def _value(self, place: Place) -> Scalar:
        """A merged cell's text counts for all that it covers."""
        value, sheet = self._walker.value(place), place[0]
        if value is not None:
            return value
        if sheet not in self._merged:
            used = self._book.used_area(sheet)
            self._merged[sheet] = {
                covered: (sheet, area.top, area.left)
                for area in (self._book.merged_areas(used) if used else ())
                if max(shape_of(area)) <= _REACH
                for covered in places_in(area)
            }
        return self._walker.value(self._merged[sheet].get(place, place))


def with_address(text: str, place: Place, short: bool = False) -> str:
    where = address(area_of(place))
    where = where.rpartition("!")[2] if short and text else where
    return f"{text} ({where})" if text else where


def _joined(first: str, second: str, between: str = " ") -> str:
    return between.join(filter(None, (first, second)))


def _text(value: Scalar) -> str:
    text = " ".join(value.split()).rstrip(": ") if isinstance(value, str) else ""
    if text in _SIGNS:
        return ""
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
