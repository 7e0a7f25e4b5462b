"""The value of any cell in terms of the marked cells. Each formula is worked out once, without recursion."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from robust2s.area import Area
from robust2s.formulas.directory import Directory
from robust2s.formulas.evaluation import Evaluation
from robust2s.formulas.grids import MOST_ELEMENTS, Array, check_size
from robust2s.formulas.linear import Linear, combine
from robust2s.formulas.stored import StoredSheet, as_scalar
from robust2s.formulas.syntax import Node
from robust2s.formulas.values import (
    Comparison,
    Error,
    NoValue,
    Opaque,
    Outcome,
    Pending,
    Place,
    Refusal,
    Scalar,
    area_of,
    gather,
    places_in,
    shape_of,
)
from robust2s.sheets.book import Book, Formula, Uncalculated, day_zero, saved
from robust2s.sheets.references import address

_LOOP_SHOWN = 6


class Walker:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._sheets: dict[str, StoredSheet] = {}
        self.directory = Directory(book)
        self.day_zero = day_zero(bool((file := saved(book)) and file.from_1904))
        self.trees: dict[str, Node] = {}
        self.mark({})

    def mark(self, marked: Mapping[Place, Linear]) -> None:
        """Makes these cells the variables, and forgets all that was worked out before."""
        self._marked = marked
        self._known: dict[Place, Scalar] = dict(marked)
        self._calculated: dict[Place, Scalar] = {}
        self._arrays: dict[Area, Array] = {}
        self._elements_kept = 0
        #: The sum and the count of the numbers in an area.
        self.totals: dict[Area, tuple[Linear | float, float]] = {}
        #: The cells whose stored value had to be used.
        self.trusted: dict[Place, Scalar] = {}
        #: What had to be taken for granted, each with the first cell that needed it.
        self.assumptions: dict[str, Place] = {}
        #: The cells that a sum passed over, though their text looks like a number.
        self.skipped: dict[Place, None] = {}
        #: The cells with a sum that takes one cell of a range, for want of being an array formula.
        self.narrowed: dict[Place, None] = {}
        for place in marked:
            self.sheet(place[0]).count_as_filled(place)

    def sheet(self, title: str) -> StoredSheet:
        if title not in self._sheets:
            self._sheets[title] = StoredSheet(self._book, title)
        return self._sheets[title]

    def formula(self, place: Place) -> Formula | None:
        """The formula that fills a cell."""
        sheet = self.sheet(place[0])
        anchor = sheet.anchors.get(place)
        return sheet.formulas[anchor[1:]] if anchor else None

    def stored(self, place: Place) -> Scalar:
        return as_scalar(self.sheet(place[0]).stored(place), place)

    def value(self, place: Place) -> Scalar:
        return self.settle(lambda: self.at(place))

    def settle(self, compute: Callable[[], Outcome]) -> Outcome:
        """The outcome of `compute`, which is tried again once the formulas that it needs are worked out."""
        while True:
            try:
                return compute()
            except Pending as pending:
                self._work_out(pending.places)

    def at(self, place: Place) -> Scalar:
        """A cell's value, or `Pending`."""
        if place in self._known:
            return self._known[place]
        if anchor := self.sheet(place[0]).anchors.get(place):
            raise Pending([anchor])
        value = self.stored(place)
        if value is not None:
            self._known[place] = value
        return value

    def filled_height(self, area: Area) -> int:
        """How many rows tell all about `area`: those down to the first of the empty ones at its end."""
        part = self.sheet(area.sheet).filled_part(area)
        return min(part.bottom + 1, area.bottom) - area.top + 1 if part else 1

    def array(self, area: Area) -> Array:
        if area not in self._arrays:
            (height, width), filled = shape_of(area), self.filled_height(area)
            check_size(filled, width)
            flat = gather(self.at, places_in(replace(area, bottom=area.top + filled - 1)))
            if self._elements_kept > MOST_ELEMENTS:
                self._arrays, self._elements_kept = {}, 0
            self._elements_kept += len(flat)
            self._arrays[area] = Array([flat[i : i + width] for i in range(0, len(flat), width)], height)
        return self._arrays[area]

    def stale(self) -> dict[Place, tuple[Scalar, Scalar]]:
        """The cells worked out so far whose stored value is not what the formula gives: both values."""
        pairs = {place: (self._result_stored(place), value) for place, value in self._calculated.items()}
        return {place: pair for place, pair in pairs.items() if not _agree(*pair)}

    def _result_stored(self, place: Place) -> Scalar:
        stored = self.sheet(place[0]).stored(place)
        return None if isinstance(stored, Uncalculated) else as_scalar(stored, place)

    def _work_out(self, anchors: list[Place]) -> None:
        stack = anchors[::-1]
        waiting: dict[Place, None] = {}
        done: set[Place] = set()
        while stack:
            anchor = stack[-1]
            if anchor not in done:
                evaluation = Evaluation(self, anchor)
                formula = self.sheet(anchor[0]).formulas[anchor[1:]]
                try:
                    result = evaluation.result(formula.text, as_array=formula.fills is not None)
                except Pending as pending:
                    waiting[anchor] = None
                    start = next((place for place in pending.places if place in waiting), None)
                    if start is None:
                        stack += reversed(pending.places)
                        continue
                    result = _circular(list(waiting), start)
                for place in places_in(formula.fills) if formula.fills else [anchor]:
                    offset = place[1] - anchor[1], place[2] - anchor[2]
                    element = result.stretched_at(*offset) if isinstance(result, Array) else result
                    if place not in self._marked:
                        self._known[place] = self._finished(element, place, evaluation)
                done.add(anchor)
                waiting.pop(anchor, None)
            stack.pop()

    def _finished(self, value: Scalar, place: Place, evaluation: Evaluation) -> Scalar:
        """A formula's result as its cell holds it."""
        if value is None:
            value = 0.0
        elif isinstance(value, Linear) and value.column is not None:
            value = combine([(1.0, value)])  # a copy of a marked cell is not that cell
        elif isinstance(value, NoValue) and value.place is None:
            value = replace(value, place=place)
        if isinstance(value, Refusal | Comparison):
            return value
        for assumption in evaluation.assumptions:
            self.assumptions.setdefault(assumption, place)
        if evaluation.narrowed:
            self.narrowed[place] = None
        self.sheet(place[0]).walked.add(place)
        shown = value.current if isinstance(value, Linear) else value
        if not isinstance(value, Opaque) and not evaluation.assumptions:
            self._calculated[place] = shown
            return value
        stored = self._result_stored(place)
        if _agree(stored, shown):
            return value
        if isinstance(value, Linear):
            cause = f"does not store the value that follows from assuming {evaluation.assumptions[0]}"
            return Refusal(f"{cause}: recalculate the workbook, or use SUM on the cells that count.", place)
        self.trusted[place] = stored
        return stored


def _agree(stored: Scalar, calculated: Scalar) -> bool:
    if isinstance(calculated, float) and isinstance(stored, float):
        return math.isclose(calculated, stored, rel_tol=1e-7, abs_tol=1e-5)
    return stored in (None, calculated) or (isinstance(calculated, Error) and isinstance(stored, Error))


def _circular(waiting: list[Place], start: Place) -> Refusal:
    loop = [address(area_of(place)) for place in waiting[waiting.index(start) :]]
    if len(loop) > _LOOP_SHOWN:
        loop[_LOOP_SHOWN - 2 : -1] = ["…"]
    return Refusal(
        f"is part of a circular reference ({' → '.join([*loop, loop[0]])}): make one of these cells a "
        "decision, and state its formula as a constraint with =."
    )
