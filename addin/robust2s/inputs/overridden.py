"""A workbook with other numbers in some of its cells or names, for What if. The workbook is not changed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.formulas.precedents import Precedents
from robust2s.formulas.values import Opaque, Place, area_of, places_in
from robust2s.formulas.walker import Walker
from robust2s.inputs.model import Model
from robust2s.inputs.ranges.definitions import definition
from robust2s.inputs.values import shown
from robust2s.sheets.book import Book, CellValue, DefinedName, Formula, Uncalculated
from robust2s.sheets.references import address, find_name, overlap, resolve, span
from robust2s.sheets.snapshot import Snapshot
from robust_core.model.vocabulary import VOCABULARY

#: One cell, or a name that holds a number of its own.
Target = Place | DefinedName


def find_target(book: Book, text: str, sheet: str | None) -> Target:
    """What `Model!B2`, `B2` or a name stands for, as seen from `sheet`, if it holds one number."""
    text, titles = text.strip().removeprefix("="), book.sheet_names()
    sheet = sheet or (titles[0] if len(titles) == 1 else None)
    alike = [defined for defined in book.defined_names() if defined.name.lower() == text.lower()]
    defined = find_name(book, text, sheet) or (alike[0] if len(alike) == 1 else None)
    try:
        areas, rows = definition(book, defined, sheet) if defined else (resolve(book, text, sheet), [])
    except UserError as error:
        raise UserError(f"{text[:80]} cannot be varied. {error}") from None
    is_merged = len(areas) == 1 and areas[0].size > 1 and list(book.merged_areas(areas[0])) == areas
    if (count := sum(area.size for area in areas) + sum(map(len, rows))) != 1 and not is_merged:
        raise UserError(f"{text} holds {count:,} values: vary one cell, such as a factor that they all use.")
    target = (areas[0].sheet, areas[0].top, areas[0].left) if areas else defined
    assert target is not None
    value = (book.values(area_of(target)) if isinstance(target, tuple) else rows)[0][0]
    if isinstance(value, str):
        raise UserError(f"{text} holds {shown(value)}: vary a cell that holds a number.")
    formula = Walker(book).formula(target) if isinstance(target, tuple) else None
    if formula and formula.fills and formula.fills.size > 1:
        raise UserError(f"{text} is part of an array formula: vary a cell that the formula uses.")
    return target


class Overridden(Snapshot):
    """The formulas that follow a changed cell lose their stored values, so every reader calculates them."""

    def __init__(self, book: Book, changes: Mapping[Target, float]) -> None:
        super().__init__(book)
        self._cells = {key: float(value) for key, value in changes.items() if isinstance(key, tuple)}
        self._names = {
            key: replace(key, refers_to=repr(float(value)).upper())
            for key, value in changes.items()
            if isinstance(key, DefinedName)
        }
        self._walker = Walker(book)
        for place in self._cells:
            self._walker.sheet(place[0]).count_as_filled(place)
        self._precedents = Precedents(self._walker, changes)
        self._blanked: set[Place] = set()

    def defined_names(self) -> Sequence[DefinedName]:
        return [self._names.get(defined, defined) for defined in super().defined_names()]

    def used_area(self, sheet: str) -> Area | None:
        changed = [area_of(place) for place in self._cells if place[0] == sheet]
        areas = [*changed, *filter(None, [super().used_area(sheet)])]
        return reduce(span, areas) if areas else None

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        return {at: each for at, each in super().formulas(sheet).items() if (sheet, *at) not in self._cells}

    def values(self, area: Area) -> list[list[CellValue]]:
        rows = [list(row) for row in super().values(area)]
        anchors = self._walker.sheet(area.sheet).anchors
        formulas = (place for place in places_in(area) if place in anchors and place not in self._cells)
        changed: dict[Place, CellValue] = dict.fromkeys(self._precedents.following(formulas), Uncalculated())
        if changed and self.saved and self.saved.rounds_as_shown:
            raise UserError(
                "The workbook is set to precision as displayed, so the formulas that follow what is varied "
                "cannot be calculated here: turn that off in its options, and round with ROUND."
            )
        self._blanked.update(changed)
        changed |= {place: value for place, value in self._cells.items() if overlap(area, area_of(place))}
        for (_, row, column), value in changed.items():
            rows[row - area.top][column - area.left] = value
        return rows

    def check_against(self, model: Model) -> None:
        """Refuses a change to a marked cell, or to one that follows it, unless a mean or the like uses it."""
        named: list[Area] = []
        for name in VOCABULARY.keys() - {"x_current"} if model.cells else ():
            with suppress(UserError):
                named += resolve(self.original, name, model.sheet)
        places = {(cell.sheet, cell.top, cell.left) for cells in model.cells.values() for cell in cells}
        for place in Precedents(self._walker, places, cautious=False).following(self._cells):
            parts = (self._walker.sheet(area.sheet).filled_part(area) for area in named)
            inputs = (cell for part in parts if part for cell in places_in(part))
            if Precedents(self._walker, {place}, cautious=False).following(inputs):
                continue
            area = area_of(place)
            cause = "is marked as" if place in places else "follows a cell that is marked as"
            message = (
                f"{address(area)} {cause} a decision or as uncertain, so it cannot be varied: vary a cell of "
                "fixed data, such as a price, a limit or a mean."
            )
            raise UserError(Complaint(message, area))

    def explained(self, error: UserError) -> UserError:
        """`error`, or its real cause where a formula that follows a change cannot be calculated."""
        walker = Walker(self)
        for place in sorted(self._blanked):
            if isinstance(value := walker.value(place), Opaque):
                area = area_of(value.place or place)
                message = (
                    f"{address(area)} follows what is varied, but needs {value.text}, which is not "
                    "calculated here: vary that cell itself, or type each value into the workbook and solve."
                )
                return UserError(Complaint(message, area))
        return error
