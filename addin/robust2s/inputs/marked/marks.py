"""Which cells are decided now, decided later and uncertain: by their names, or else by the Solver model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.evaluation import Evaluation
from robust2s.formulas.grids import Reference, Value
from robust2s.formulas.values import Error, NoValue, Place, area_of, places_in
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked import MARKS, ROLES
from robust2s.inputs.marked.complaints import Complaints, listed
from robust2s.inputs.marked.saved_solver import SavedSolver, saved_solvers
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.references import overlap

_MOST_CELLS = 1_000_000


@dataclass
class Marks:
    #: That of the Solver model, or the one to which marks belong; else None.
    sheet: str | None
    solver: SavedSolver | None = None
    #: The marks that are given by name.
    named: dict[str, list[Area]] = field(default_factory=dict)
    changing: list[Area] = field(default_factory=list)
    #: The cells of each role, in order.
    cells: dict[str, list[Place]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def value_of_name(walker: Walker, name: DefinedName) -> Value:
    corner = name.scope or walker.directory.titles[0], 1, 1
    return walker.settle(lambda: Evaluation(walker, corner).definition(name))


def areas_of_name(walker: Walker, name: DefinedName, complaints: Complaints) -> list[Area]:
    """None of them, after a complaint."""
    value = value_of_name(walker, name)
    if isinstance(value, Reference):
        areas = list(value.areas)
        if name.name.lower() == "constraint_cells":
            areas = [part for area in areas if (part := walker.sheet(area.sheet).filled_part(area))]
        if sum(area.size for area in areas) <= _MOST_CELLS:
            return areas
        complaints.about(name, f"covers over {_MOST_CELLS:,} cells: select only the cells of the model.")
    elif isinstance(value, NoValue) and not isinstance(value, Error):
        complaints.about_failure(name, value)
    else:
        cause = (
            "refers to cells that were deleted" if "#REF!" in name.refers_to else "does not refer to cells"
        )
        where = "in Solver's dialog" if name.name.lower().startswith("solver_") else "for it"
        complaints.about(name, f"{cause}: select the right cells {where}.")
    return []


def read_marks(book: Book, sheet: str | None, walker: Walker, complaints: Complaints) -> Marks:
    """As much as is marked, however little that is. `walker` knows no marked cells yet."""

    def named_on(scope: str | None) -> dict[str, list[Area]]:
        names = {mark: walker.directory.name(mark, scope) for mark in MARKS}
        return {mark: areas_of_name(walker, name, complaints) for mark, name in names.items() if name}

    marks = Marks(sheet, named=named_on(sheet))
    marks.solver = _solver_for(marks, saved_solvers(book), walker)
    if marks.solver:
        if sheet is None and marks.solver.sheet:
            marks.sheet, marks.named = marks.solver.sheet, named_on(marks.solver.sheet)
        is_needed = not {"x_cells", "y_cells"} <= marks.named.keys()
        marks.changing = _changing(marks.solver, walker, complaints if is_needed else Complaints(walker))
    scopes = [name.scope for mark in MARKS if (name := walker.directory.name(mark, marks.sheet))]
    if not any(scopes):
        marks.sheet = marks.solver.sheet if marks.solver else None
    _assign_roles(marks, complaints)
    return marks


def marked_areas(book: Book, sheet: str | None) -> dict[str, list[Area]]:
    walker = Walker(book)
    ignored = Complaints(walker)
    marks = read_marks(book, sheet, walker, ignored)
    areas = {role: rectangles(places) for role, places in marks.cells.items()}
    areas |= {"objective_cell": [], "constraint_cells": []}
    if solver := marks.solver:
        areas["objective_cell"] = areas_of_name(walker, solver.objective, ignored) if solver.objective else []
        with suppress(UserError):
            sides = [each.left for each in solver.constraints() if each.right]
            areas["constraint_cells"] = [
                area
                for side in sides
                for area in areas_of_name(walker, side, ignored)
                if not any(overlap(area, changing) for changing in marks.changing)
            ]
    return areas | marks.named


def rectangles(places: Sequence[Place]) -> list[Area]:
    """Few areas that hold the cells in the same order."""
    rows: list[Area] = []
    for area in map(area_of, places):
        if rows and replace(rows[-1], left=area.left, right=rows[-1].right + 1) == area:
            area = replace(area, left=rows.pop().left)
        rows.append(area)
    blocks: list[Area] = []
    for area in rows:
        if blocks and replace(blocks[-1], top=area.top, bottom=blocks[-1].bottom + 1) == area:
            area = replace(area, top=blocks.pop().top)
        blocks.append(area)
    return blocks


def _changing(solver: SavedSolver, walker: Walker, complaints: Complaints) -> list[Area]:
    return [area for name in solver.changing for area in areas_of_name(walker, name, complaints)]


def _solver_for(marks: Marks, solvers: list[SavedSolver], walker: Walker) -> SavedSolver | None:
    """The sheet's own model; else the one that changes the cells that are marked; else the only one."""
    decided = marks.named.get("x_cells", []) + marks.named.get("y_cells", [])

    def changes_marked(solver: SavedSolver) -> bool:
        areas = _changing(solver, walker, Complaints(walker))
        return any(overlap(one, other) for one in areas for other in decided)

    matching = list(filter(changes_marked, solvers))
    is_complete = bool(decided) and {"objective_cell", "constraint_cells"} <= marks.named.keys()
    own = next((solver for solver in solvers if marks.sheet and solver.sheet == marks.sheet), None)
    if own and matching and own not in matching and not is_complete:
        raise UserError(
            f"The marked cells belong to the Solver model on {matching[0].sheet!r}, not to that on "
            f"{own.sheet!r}: define the names for each sheet by itself, with the sheet as their scope."
        )
    if own:
        return own if own in matching or not is_complete else None
    if not matching and not (decided and "objective_cell" in marks.named):
        homes: set[str | None] = {area.sheet for area in decided} or {marks.sheet}
        matching = [solver for solver in solvers if homes == {None} or solver.sheet in (*homes, None)]
    if len(matching) > 1 and not is_complete:
        sheets = ", ".join(repr(solver.sheet) for solver in matching if solver.sheet)
        raise UserError(f"The workbook holds several Solver models, on {sheets}: pick one with --sheet.")
    return matching[0] if len(matching) == 1 else None


def _assign_roles(marks: Marks, complaints: Complaints) -> None:
    roles: dict[Place, str] = {}
    for role in ROLES:
        clashes: dict[str, list[Place]] = {}
        for place in (place for area in marks.named.get(role, []) for place in places_in(area)):
            # The moments go by position, so an uncertain cell cannot be listed twice.
            if place in roles and (roles[place] != role or role == "z_cells"):
                clashes.setdefault(roles[place], []).append(place)
            roles.setdefault(place, role)
        for other, places in clashes.items():
            cause = f"{role} lists" if other == role else f"Both {other} and {role} list"
            again = " twice" if other == role else ""
            complaints.add(f"{cause} {listed(places)}{again}: mark each cell once.", area_of(places[0]))
    changing = dict.fromkeys(place for area in marks.changing for place in places_in(area))
    rest = [place for place in changing if place not in roles]
    if "y_cells" not in marks.named and marks.named.keys() & {"x_cells", "z_cells"}:
        roles |= dict.fromkeys(rest, "y_cells")
    elif "x_cells" not in marks.named:
        roles |= dict.fromkeys(rest, "x_cells")
    elif rest:
        marks.notes.append(
            f"Solver changes {listed(rest)}, which x_cells and y_cells leave out: the values there are kept."
        )
    marks.cells = {role: [place for place, own in roles.items() if own == role] for role in ROLES}
