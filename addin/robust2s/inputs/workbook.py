"""The model in a workbook's names: one reader for a file, for Excel and for Calc."""

import itertools
from collections.abc import Mapping, Sequence

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.recalculated import AsShown, Recalculated
from robust2s.formulas.values import places_in
from robust2s.inputs import marked as formulas
from robust2s.inputs.history.reading import read_history
from robust2s.inputs.model import Model
from robust2s.inputs.ranges.grid import Grid, grid_of_name, grid_of_rows
from robust2s.inputs.ranges.names import (
    MATRIX_FORM,
    SPELLINGS,
    Names,
    choose_names,
    no_model,
    own_names,
    visible_names,
)
from robust2s.inputs.ranges.near_misses import report_near_misses
from robust2s.inputs.ranges.order import check_order, codes_beside
from robust2s.inputs.ranges.outline import Outline
from robust2s.inputs.ranges.reading import read_ranges
from robust2s.inputs.ranges.terms import read_terms
from robust2s.inputs.source import Source
from robust2s.sheets.book import Book, CellValue, saved
from robust2s.sheets.linked import with_links
from robust2s.sheets.references import find_sheet
from robust_core import InputError
from robust_core.model.vocabulary import REQUIRED, VOCABULARY, Axis

_MARKED_AXES: tuple[Axis, ...] = ("x", "y", "z")


def read_model(book: Book, sheet: str | None = None) -> Model:
    """The model as seen from `sheet`, whose own names win; a `UserError` holds every complaint."""
    return read_workbook(book, sheet).model()


def model_from_values(ranges: Mapping[str, Sequence[Sequence[CellValue]]]) -> Model:
    """The model in ranges that were passed by value, as a cell function's arguments are."""
    source = Source()
    grids = {}
    for given, rows in ranges.items():
        name = SPELLINGS.get(given.strip().lower(), given)
        if name in grids:
            source.complain(name, "", f"{name} is given twice: keep one.")
        elif name in VOCABULARY:
            grids[name] = grid_of_rows(rows)
        else:
            source.add_unknown(name)
    history = grids.pop("z_history", None)
    outlines = _read_matrices(grids, source)
    if history:
        read_history(history, source)
    check_order(outlines, source)
    return source.model()


def read_workbook(book: Book, sheet: str | None, with_history: bool = True) -> Source:
    source, book = Source(), with_links(book)
    if sheet is None:
        sheet, names = choose_names(book, source.notes)
    else:
        sheet = find_sheet(book, sheet)
        names = visible_names(book, sheet)
    as_formulas = not names.keys() & set(REQUIRED) and formulas.describes_model(book, sheet)
    _check_definitions(book, names, source)
    if as_formulas and not names.keys() & set(formulas.MARKS):
        names = _for_solver_model(book, names, source)
    source.sheet = sheet if any(defined.scope for defined in names.values()) else None
    cells = Recalculated(book, source.notes)
    grids = _grids(cells, sheet, names, source, skipped=() if with_history else ("z_history",))
    history = grids.pop("z_history", None)
    if not as_formulas:
        report_near_misses(book, sheet, names, source, as_formulas=False)
        if not names.keys() & set(MATRIX_FORM):
            source.complain("", "", no_model(book, sheet))
            raise source.error()
        outlines = _read_matrices(grids, source)
    else:
        derived = _derive(book, sheet, names, grids, source)
        if sheet is None and derived.sheet and own_names(book, derived.sheet).keys() - names.keys():
            return read_workbook(book, derived.sheet, with_history)
        report_near_misses(book, derived.sheet or sheet, names, source, as_formulas=True)
        outlines = _add_to_derived(derived, grids, source)
        source.codes = {axis: codes_beside(book, derived.cells[f"{axis}_cells"]) for axis in _MARKED_AXES}
    if history:
        read_history(history, source, cells)
    check_order(outlines, source, book)
    source.notes += file.notes if (file := saved(book)) else ()
    return source


def _read_matrices(grids: Mapping[str, Grid], source: Source) -> dict[str, Outline]:
    outlines = read_ranges(grids, source, {})
    if "A_z_terms" in grids:
        read_terms(grids["A_z_terms"], outlines, source)
    return outlines


def _check_definitions(book: Book, names: Names, source: Source) -> None:
    marks = [name for name in names if name in formulas.MARKS]
    matrices = [name for name in names if name in MATRIX_FORM]
    if marks and matrices:
        raise UserError(
            f"The model is given twice, as formulas ({', '.join(marks)}) and as matrices "
            f"({', '.join(matrices)}): remove one set of names, or make each belong to its own sheet."
        )
    for other in book.defined_names():
        name = SPELLINGS.get(other.name.lower(), "")
        if name in names and other.scope == names[name].scope and other.refers_to != names[name].refers_to:
            source.complain(name, "", f"{name} is defined twice, since letter case does not count: keep one.")


def _for_solver_model(book: Book, names: Names, source: Source) -> Names:
    """With no cell marked nothing is uncertain, so a name such as Mean or Risk_Level is no input."""
    of_z = [name for name in names if "z" in VOCABULARY[name].axes and name not in MATRIX_FORM]
    # Any other name for z shows that marks were meant, and their absence is then an error.
    foreign = {
        *MATRIX_FORM,
        "risk_weight",
        "risk_level",
        *(of_z if set(of_z) <= {"mean", "correlation"} else ()),
    }
    foreign |= {"group_names", "history_period", "history_trend"}
    objectives = [other.refers_to for other in book.defined_names() if other.name.lower() == "solver_opt"]
    if "maximise" in names and names["maximise"].refers_to in objectives:
        foreign.add("maximise")
    others = [names[name].name for name in names if name in foreign]
    if others:
        source.notes.append(
            f"Solver's model was read as it stands, without {', '.join(others)}. "
            "To plan under uncertainty, mark x_cells and z_cells."
        )
    return {name: defined for name, defined in names.items() if defined.name not in others}


def _grids(
    book: Book, sheet: str | None, names: Names, source: Source, skipped: Sequence[str]
) -> dict[str, Grid]:
    grids = {}
    for name, term in VOCABULARY.items():
        if name in names and name not in skipped:
            try:
                grids[name] = grid_of_name(book, names[name], sheet, term.kind == "matrix")
            except UserError as error:
                definition = names[name].refers_to[:80]
                source.complain(name, "", f"The name {name} (={definition}) cannot be read. {error}")
    return grids


def _derive(
    book: Book, sheet: str | None, names: Names, grids: dict[str, Grid], source: Source
) -> formulas.Derived:
    maximise = None
    if "maximise" in grids and (direction := grids.pop("maximise")).cells:
        read_ranges({"maximise": direction}, source, {})
        maximise = source.inputs.pop("maximise", [None])[0]
    if (file := saved(book)) and file.rounds_as_shown:
        marked = formulas.marked_cells(book, sheet)
        book = AsShown(book, {p for role in formulas.ROLES for area in marked[role] for p in places_in(area)})
        source.notes.append(
            "The workbook is set to precision as displayed. Fixed data count as shown, but formulas that "
            "follow a marked cell were not rounded, so the sheet's total may differ by that rounding."
        )
    try:
        return formulas.derive_model(book, sheet, maximise)
    except UserError as error:
        report_near_misses(book, sheet, names, source, as_formulas=True)
        read_ranges({name: grid for name, grid in grids.items() if 1 in grid.shape}, source, {})
        raise UserError(*error.complaints, *source.error().complaints) from None


def _add_to_derived(derived: formulas.Derived, grids: dict[str, Grid], source: Source) -> dict[str, Outline]:
    marked = {axis: derived.cells.get(f"{axis}_cells", ()) for axis in _MARKED_AXES}
    for name, grid in grids.items():
        axes = VOCABULARY[name].axes
        # A block laid out like the marked cells is read as they are, row by row.
        if len(axes) == 1 and min(grid.shape) > 1 and grid.shape == _shape(marked.get(axes[0], ())):
            grids[name] = grid.flattened()
    outlines = read_ranges(grids, source, {axis: len(cells) for axis, cells in marked.items()})
    source.sheet, source.cells, source.places = source.sheet or derived.sheet, derived.cells, derived.places
    source.notes += derived.notes
    source.complete, source.has_pieces = derived.complete, derived.has_pieces
    while True:
        try:
            source.inputs = dict(derived.combined_with(source.inputs))
            return outlines
        except InputError as error:
            for fault in error.faults:
                source.add_fault(fault)
            wrong = {fault.name for fault in error.faults}
            if not wrong & source.inputs.keys():
                raise source.error() from None
            source.inputs = {name: value for name, value in source.inputs.items() if name not in wrong}


def _shape(cells: Sequence[Area]) -> tuple[int, int] | None:
    """The rows and columns of cells that form a block and are listed row by row."""
    rows, columns = sorted({cell.top for cell in cells}), sorted({cell.left for cell in cells})
    is_block = len(rows) * len(columns) == len(cells) and [(cell.top, cell.left) for cell in cells] == list(
        itertools.product(rows, columns)
    )
    return (len(rows), len(columns)) if is_block else None
