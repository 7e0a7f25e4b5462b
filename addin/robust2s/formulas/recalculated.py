"""A workbook whose formulas give what they should, where that can be calculated, whatever is stored."""

import datetime
import itertools
import math
from collections.abc import Collection, Mapping

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.precedents import Precedents
from robust2s.formulas.syntax import Node
from robust2s.formulas.values import Error, Place, Scalar, area_of, places_in
from robust2s.formulas.walker import Walker
from robust2s.sheets.book import Book, CellValue, DoubtfulZero, ErrorValue, Formula, Uncalculated, serial
from robust2s.sheets.references import address
from robust2s.sheets.snapshot import Snapshot

#: Of the formulas in one range. Each takes about a third of a millisecond.
MOST_CHECKED = 10_000
_RECALCULATE = "recalculate the workbook in full in Excel or Calc, and save it"


class Recalculated(Snapshot):
    """What is found on the way is added to `notes`, each kind once."""

    def __init__(self, book: Book, notes: list[str]) -> None:
        super().__init__(book)
        self._notes = notes
        self._noted: set[str] = set()
        self._trees: dict[str, Node] = {}
        # Its values are final, so that a reader of this book has nothing left to check.
        self._saved, self.saved = self.saved, None

    def values(self, area: Area) -> list[list[CellValue]]:
        rows, saved = super().values(area), self._saved
        is_checked = saved and saved.has_formulas and not saved.rounds_as_shown and saved.has_formulas(area)
        if not is_checked and {Uncalculated, DoubtfulZero}.isdisjoint(map(type, itertools.chain(*rows))):
            return rows
        walker = Walker(AsShown(self.original, ()) if saved and saved.rounds_as_shown else self.original)
        walker.trees = self._trees
        stored = dict(zip(places_in(area), itertools.chain(*rows), strict=True))
        wanted = [place for place, value in stored.items() if isinstance(value, Uncalculated | DoubtfulZero)]
        if is_checked:
            formulas = list(filter(walker.sheet(area.sheet).anchors.__contains__, stored))
            work = Precedents(walker)
            work.following(formulas if len(formulas) <= MOST_CHECKED else ())
            if work.is_too_much or len(formulas) > MOST_CHECKED:
                cause = f"The formulas behind {address(area)} are too many to check"
                self._note("large", f"{cause}, so their stored values were used.")
            else:
                wanted = formulas
        rows = [list(row) for row in rows]
        for (_, row, column), value in self._corrections(walker, wanted, stored).items():
            rows[row - area.top][column - area.left] = value
        return rows

    def _corrections(
        self, walker: Walker, wanted: list[Place], stored: Mapping[Place, CellValue]
    ) -> dict[Place, CellValue]:
        given = {place: cell_value(walker.value(place)) for place in wanted}
        stale = walker.stale()
        doubted = self._doubted(walker, stale)
        corrections: dict[Place, CellValue] = {}
        for place, value in given.items():
            old = stored[place]
            if isinstance(old, Uncalculated):
                corrections[place] = old if walker.assumptions or place in doubted else value
            elif place in doubted or (stale and isinstance(old, DoubtfulZero) and value == Uncalculated()):
                cause = "whose stored value is out of date, and which is not calculated here"
                corrections[place] = Uncalculated(f"{cause}: {_RECALCULATE}")
            elif not isinstance(value, Uncalculated) and _differs(old, value):
                corrections[place] = self._corrected(place, old, value)
        if walker.trusted and (stale or (self._saved and self._saved.is_uncalculated)):
            cell = address(area_of(min(walker.trusted)))
            cause = f"The workbook was saved without being recalculated, and {cell} is not calculated here"
            self._note("trusted", f"{cause}, so its stored value was used: {_RECALCULATE}.")
        return corrections

    def _doubted(self, walker: Walker, stale: Collection[Place]) -> set[Place]:
        """The cells that rest on a stored value which is itself likely to be out of date."""
        if not stale:
            return set()
        sources = {place for place, value in walker.trusted.items() if value == 0}
        sources.update(Precedents(walker, set(stale)).following(walker.trusted))
        walked = (place for title in self.sheet_names() if sources for place in walker.sheet(title).walked)
        return set(Precedents(walker, sources).following(walked))

    def _corrected(self, place: Place, old: CellValue, value: CellValue) -> CellValue:
        if isinstance(value, ErrorValue):
            cause = f"that stores {_shown(old)} but gives {value.code}"
            return Uncalculated(f"{cause}: correct it, or {_RECALCULATE}")
        if isinstance(old, datetime.datetime) and isinstance(value, float) and 0 <= value < 2e6:
            value = old + datetime.timedelta(days=value - serial(old))
        self._note(
            "stale",
            f"Stored values disagree with the formulas: {address(area_of(place))} stores "
            f"{_shown(old)} but gives {_shown(value)}. "
            "The formulas were used: recalculate the workbook.",
        )
        return value

    def _note(self, kind: str, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self._notes.append(text)


class AsShown(Snapshot):
    """Under "precision as displayed", a formula that follows no marked cell counts by its rounded value."""

    def __init__(self, book: Book, marked: Collection[Place]) -> None:
        super().__init__(book)
        self._walker = Walker(book)
        self._precedents = Precedents(self._walker, marked)

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        formulas, stored = super().formulas(sheet), self._walker.sheet(sheet).stored
        live = set(self._precedents.following((sheet, *at) for at in formulas))
        if self._precedents.is_too_much:
            raise UserError(
                "The workbook is set to precision as displayed, and has too many formulas to tell which are "
                "fixed data: turn that off in its options, and round with ROUND."
            )

        def is_calculated(place: Place) -> bool:
            """With no stored value, only a cell that shows all its digits is known."""
            is_unstored = isinstance(stored(place), Uncalculated | DoubtfulZero)
            return place in live or (is_unstored and self.number_format(area_of(place)) == "General")

        return {at: formula for at, formula in formulas.items() if is_calculated((sheet, *at))}


def cell_value(value: Scalar) -> CellValue:
    if isinstance(value, Error):
        return ErrorValue(value.text)
    return value if isinstance(value, float | str | bool | None) else Uncalculated()


def _shown(value: CellValue) -> str:
    if isinstance(value, ErrorValue):
        return value.code
    return (
        f"{value:.10g}"
        if isinstance(value, float)
        else f"{value!r:.40}"
        if isinstance(value, str)
        else str(value)
    )


def _differs(stored: CellValue, given: CellValue) -> bool:
    number = serial(stored) if isinstance(stored, datetime.datetime) else stored
    if isinstance(number, float) and isinstance(given, float | bool):
        return not math.isclose(number, given, rel_tol=1e-7, abs_tol=1e-9)
    if isinstance(stored, ErrorValue) and isinstance(given, ErrorValue):
        return False
    return (number or "") != (given or "")
