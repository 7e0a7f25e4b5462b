"""A workbook's model, with its sheet's title and units, and the means to read it again."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from robust2s.actions.prices import typed_numbers
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.values import Place, area_of, places_in
from robust2s.inputs.load import book_model
from robust2s.inputs.marked.marks import marked_areas
from robust2s.inputs.model import Model
from robust2s.inputs.source import Adjust
from robust2s.sheets.book import Book
from robust2s.sheets.numbers import Unit
from robust2s.sheets.references import address, find_sheet, resolve
from robust_core import InputError, Problem
from robust_core.analysis.tornado import Move
from robust_core.model.errors import Fault
from robust_core.model.vocabulary import VOCABULARY

#: A live workbook is asked for each cell's format.
_MOST_FORMATS = 30
#: Where a sheet's title may stand, and how long it may be.
_TITLE_ROWS, _TITLE_COLUMNS, _LONGEST_TITLE = 2, 8, 100


@dataclass(frozen=True)
class Origin:
    book: Book
    sheet: str | None = None
    #: A CSV file in place of `z_history`, and a value in place of `history_confidence`.
    history: Path | None = None
    confidence: float | None = None

    def read(self) -> Model:
        model = self._model({})
        if model.cells:
            money = self._objective(model)
            decisions = list(model.cells.get("x_cells", ()))
        else:
            money, decisions = self._cells(model, "c_cost"), self._cells(model, "x_current")
        if not money:
            return model
        unit = Unit.of(self.book.number_format(money[0]))
        if not model.cells:
            # A cost for each unit lends the total its currency, but neither its "/kg" nor its decimals.
            unit = Unit(
                unit.before, unit.after * (len(unit.after.strip()) == 1 and not unit.after.strip().isalpha())
            )
        units = [Unit.of(self.book.number_format(cell)) for cell in decisions[:_MOST_FORMATS]]
        units = units if len(units) == len(decisions) else []
        return replace(model, title=_title(self.book, money[0].sheet), money=unit, units=tuple(units))

    def home(self, model: Model) -> str | None:
        """The sheet that holds the model's objective."""
        cells = self._objective(model) if model.cells else self._cells(model, "c_cost")
        return cells[0].sheet if cells else None

    def problem(self, changes: Mapping[str, float], adjust: Adjust | None = None) -> Problem:
        """With other numbers in cells or names, such as `Model!B2`."""
        return self._model(changes, adjust).problem

    def prices(self, model: Model) -> list[Move]:
        """The typed numbers on which a model's objective cell depends."""
        found = (each for at in self._objective(model)[:1] for each in typed_numbers(self.book, at, model))
        return [Move(label, partial(self._scaled, values)) for label, values in found]

    def _model(self, changes: Mapping[str, float], adjust: Adjust | None = None) -> Model:
        def stated(problem: Problem) -> Problem:
            problem = confident(problem, self.confidence)
            return adjust(problem) if adjust else problem

        return book_model(self.book, self.sheet, self.history, changes, stated)

    def _scaled(self, values: Mapping[Place, float], factor: float) -> Problem:
        try:
            return self.problem({address(area_of(place)): value * factor for place, value in values.items()})
        except UserError as error:
            raise InputError(Fault("", str(error))) from None

    def _scope(self, model: Model) -> str | None:
        return model.sheet or (self.sheet and find_sheet(self.book, self.sheet))

    def _objective(self, model: Model) -> list[Area]:
        return marked_areas(self.book, self._scope(model))["objective_cell"]

    def _cells(self, model: Model, name: str) -> list[Area]:
        with suppress(UserError):
            areas = resolve(self.book, name, self._scope(model))
            return [area_of(place) for area in areas if area.size < 10**5 for place in places_in(area)]
        return []


def confident(problem: Problem, confidence: float | None) -> Problem:
    if confidence is None:
        return problem
    if problem.z_history is None:
        raise UserError("--confidence widens a history, and the model has none: add z_history or --history.")
    return problem.replace(history_confidence=confidence)


def _title(book: Book, sheet: str) -> str:
    """The first text of a sheet, if it has its row to itself."""
    for row in book.values(Area(sheet, 1, 1, _TITLE_ROWS, _TITLE_COLUMNS)):
        if filled := [value for value in row if value not in (None, "")]:
            text = " ".join(filled[0].split()) if len(filled) == 1 and isinstance(filled[0], str) else ""
            return text if len(text) <= _LONGEST_TITLE and text not in VOCABULARY else ""
    return ""
