"""The model that is being stated, read as far as it goes, however little of it there is yet."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from robust2s.actions.cells import cells_of, values_of
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.recalculated import Recalculated
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked import MARKS, marked_cells, model_sheets
from robust2s.inputs.marked.labels import Labeller
from robust2s.inputs.ranges.definitions import definition
from robust2s.inputs.ranges.names import MATRIX_FORM, own_names, visible_names
from robust2s.inputs.workbook import read_model
from robust2s.sheets.book import Book, CellValue, DefinedName
from robust2s.sheets.edits import Edits
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.placement import place
from robust2s.sheets.references import overlap
from robust2s.sheets.snapshot import Snapshot
from robust_core.model.vocabulary import REQUIRED, VOCABULARY

MOST_CELLS = 100_000


@dataclass(frozen=True)
class Entry:
    value: CellValue = None
    #: None in a name that holds its own constants.
    cell: Area | None = None
    formula: str | None = None


@dataclass(frozen=True)
class Row:
    """A decision or an uncertain quantity. In a model of matrices it has no cell."""

    label: str
    cell: Area | None


class Subject:
    def __init__(self, book: Book, sheet: str) -> None:
        self.book, self.sheet = Snapshot(book), sheet
        self.calculated = Recalculated(self.book, [])
        self.names = visible_names(self.book, sheet)
        self.is_matrices = bool(self.names.keys() & set(REQUIRED))
        self._rows: dict[str, list[Row]] = {}

    @cached_property
    def marks(self) -> dict[str, list[Area]]:
        return marked_cells(self.book, self.sheet)

    @cached_property
    def scope(self) -> str | None:
        """The workbook, so that marks may lie on several sheets, unless this model is one of several."""
        if own_names(self.book, self.sheet).keys() & {*MARKS, *REQUIRED}:
            return self.sheet
        return None if self.is_matrices else self.scope_of_marks

    @cached_property
    def scope_of_marks(self) -> str | None:
        solvers = model_sheets(self.book)
        has_neighbour = (self.sheet in solvers and solvers[1:]) or own_names(self.book, None).keys() & set(
            MATRIX_FORM
        )
        return self.sheet if has_neighbour or own_names(self.book, self.sheet).keys() & set(MARKS) else None

    def rows(self, axis: str) -> list[Row]:
        if axis not in self._rows:
            if self.is_matrices:
                self._rows[axis] = [Row(label, None) for label in self._matrix_labels(axis)]
            else:
                cells = cells_of(self.marks[f"{axis}_cells"])
                self._rows[axis] = list(map(Row, self.labels(cells), cells))
        return self._rows[axis]

    def labels(self, cells: Sequence[Area]) -> list[str]:
        return self._labeller.distinct([(cell.sheet, cell.top, cell.left) for cell in cells])

    def areas(self, name: str) -> list[Area]:
        return self._definition(name)[0]

    def entries(self, name: str) -> list[Entry]:
        """Area by area, row by row. There are none where the name is absent or broken."""
        areas, constants = self._definition(name)
        parts = [a if a.size <= MOST_CELLS else overlap(a, self.book.used_area(a.sheet) or a) for a in areas]
        cells = cells_of(part for part in parts if part and part.size <= MOST_CELLS)
        return self.entries_in(cells) + [Entry(value) for row in constants for value in row]

    def entries_in(self, cells: Sequence[Area]) -> list[Entry]:
        formulas = (self._walker.formula((cell.sheet, cell.top, cell.left)) for cell in cells)
        found = zip(values_of(self.calculated, cells), cells, formulas, strict=True)
        return [Entry(value, cell, formula.text if formula else None) for value, cell, formula in found]

    def own_sheet(self, title: str) -> str | None:
        """What our sheet of that kind is called in this workbook, if there is one."""
        placed = place([SheetLayout(title, self.scope)], self.book)[0]
        return placed.title if placed.replaces else None

    def is_theirs(self, name: str, title: str) -> bool:
        """Whether the analyst keeps an input of this model elsewhere than on our sheet `title`."""
        if name not in self.names or self.names[name].scope != self.scope:
            return False
        areas, constants = self._definition(name)
        return bool(constants) or any(area.sheet != self.own_sheet(title) for area in areas)

    def dropping(self, *names: str) -> list[DefinedName]:
        return [self.names[n] for n in names if n in self.names and self.names[n].scope == self.scope]

    def after(self, edits: Edits) -> "Subject":
        """With the names as `edits` leave them."""
        return Subject(_Renamed(self.book, edits), self.sheet)

    def _definition(self, name: str) -> tuple[list[Area], list[list[CellValue]]]:
        with suppress(UserError):
            if name in self.names:
                return definition(self.book, self.names[name], self.sheet)
        return [], []

    def _matrix_labels(self, axis: str) -> Sequence[str]:
        with suppress(UserError):
            return getattr(read_model(self.book, self.sheet).problem, f"{axis}_names")
        vectors = [self.entries(name) for name, term in VOCABULARY.items() if term.axes == (axis,)]
        count = min(filter(None, map(len, vectors)), default=0)
        given = [entry.value for entry in self.entries(f"{axis}_names")]
        return list(map(str, given)) if len(given) == count else [f"{axis}{i + 1}" for i in range(count)]

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self.book)

    @cached_property
    def _labeller(self) -> Labeller:
        return Labeller(self.book, self._walker)


class _Renamed(Snapshot):
    def __init__(self, book: Book, edits: Edits) -> None:
        super().__init__(book)
        gone = {(name.name.lower(), name.scope) for name in (*edits.names, *edits.dropped)}
        self._names = [n for n in book.defined_names() if (n.name.lower(), n.scope) not in gone] + edits.names

    def defined_names(self) -> Sequence[DefinedName]:
        return self._names
