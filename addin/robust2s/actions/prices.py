"""The numbers that the analyst typed behind an objective cell, labelled and in the order to try them."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set

from robust2s.area import Area
from robust2s.formulas.precedents import Precedent, Precedents
from robust2s.formulas.values import Place, area_of, places_in, shape_of
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.labels import Labeller
from robust2s.inputs.marked.marks import rectangles
from robust2s.inputs.model import Model
from robust2s.sheets.book import Book
from robust2s.sheets.references import address
from robust_core.analysis.tornado import MOST_MOVES

_MOST_LABELLED = 1000
#: With more typed numbers than these, one alone says little, so whole lists of them are moved first.
_MOST_ALONE, _SHORTEST_LIST = 20, 4


def typed_numbers(book: Book, objective: Area, model: Model) -> list[tuple[str, dict[Place, float]]]:
    """Each is one cell, or a list as long as a block of marked cells. Among a kind, the largest are first."""
    walker, marked, typed = Walker(book), _marked(model), {}
    for place in _Behind(walker, marked).constants(objective):
        if isinstance(value := walker.stored(place), float) and value:
            typed[place] = value
    ranked = sorted(typed, key=lambda place: -abs(typed[place]))
    lists = _lists(typed.keys(), marked)
    names = _Names(book, walker)
    in_lists = {place for area in lists for place in places_in(area)}
    labels = names.of_each(ranked[:MOST_MOVES], marked, in_lists)
    singles = [(labels.get(place, ""), {place: typed[place]}) for place in ranked]
    if len(typed) <= _MOST_ALONE:
        return singles
    long = [area for area in lists if area.size >= _SHORTEST_LIST]
    long.sort(key=lambda area: -sum(abs(typed[place]) for place in places_in(area)))
    whole = [(names.of_list(a), {place: typed[place] for place in places_in(a)}) for a in long[:MOST_MOVES]]
    return whole + singles


def cell_label(book: Book, place: Place, model: Model) -> str:
    return _Names(book, Walker(book)).of_each([place], _marked(model), set())[place]


def _marked(model: Model) -> set[Place]:
    return {place for cells in model.cells.values() for cell in cells for place in places_in(cell)}


def _lists(typed: Set[Place], marked: Set[Place]) -> list[Area]:
    """Runs down a column as long as a marked block is high, and along a row as long as one is wide."""
    shapes = [shape_of(area) for area in rectangles(sorted(marked))]
    found, taken = [], set[Place]()
    for axis in (0, 1):
        lengths, lines = {shape[axis] for shape in shapes} - {1}, dict[tuple[object, ...], list[Place]]()
        for place in sorted(typed - taken):
            lines.setdefault((place[0], place[2 - axis]), []).append(place)
        runs = [run for line in lines.values() for run in rectangles(line)]
        found += [run for run in runs if run.size in lengths]
        taken = {place for run in found for place in places_in(run)}
    return found


class _Names(Labeller):
    def of_each(self, places: Sequence[Place], marked: Set[Place], in_lists: Set[Place]) -> dict[Place, str]:
        """In a list, or beside a marked namesake, "Parka" becomes "Parka, Price"."""
        beside = sorted(marked) if len(marked) < _MOST_LABELLED else []
        found = self._in_blocks([*rectangles(beside), *map(area_of, places)])
        counts, labels = Counter(own for own, _ in found.values()), {}
        for place in places:
            own, heading = found[place]
            is_needed = heading and (counts[own] > 1 or place in in_lists)
            labels[place] = _addressed(f"{own}, {heading}" if is_needed else own, area_of(place))
        return labels

    def of_list(self, area: Area) -> str:
        heading = self._in_block(area)[area.sheet, area.top, area.left][1]
        return _addressed(heading and f"{heading}, all", area)


class _Behind(Precedents):
    def constants(self, cell: Area) -> Iterator[Place]:
        """The cells with no formula that it depends on, short of the sources."""
        waiting: list[Precedent] = [cell]
        for user in waiting:
            if user not in self._seen and not self.is_too_much:
                self._seen.add(user)
                waiting += places_in(user) if isinstance(user, Area) else self._precedents(user)
                if isinstance(user, tuple) and not self._walker.formula(user):
                    yield user


def _addressed(text: str, area: Area) -> str:
    return f"{text} ({address(area).rpartition('!')[2]})" if text else address(area)
