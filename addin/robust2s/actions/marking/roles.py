"""Which cells are decided now, decided later, uncertain, the objective and the constraints."""

from collections.abc import Mapping, Sequence

from robust2s.actions.cells import cells_of, gathered
from robust2s.actions.marking import tables, totals
from robust2s.actions.marking.subject import MOST_CELLS, Subject
from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.values import area_of
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked import MARKS
from robust2s.inputs.marked.constraints import sides_of_sign
from robust2s.sheets.book import DefinedName
from robust2s.sheets.edits import Edits
from robust2s.sheets.references import address

#: Excel's limit on a name's definition.
_LONGEST_REFERENCE = 8192


def mark(
    subject: Subject,
    wanted: Mapping[str | None, Sequence[Area]],
    maximise: bool | None = None,
    inputs: Mapping[str, Sequence[Area]] | None = None,
) -> Edits:
    """Adds cells to each mark, and takes them out of the others. Under None stand cells to unmark.

    `inputs` are cells of the analyst's to name as well, such as the means.
    """
    scope, edits = subject.scope_of_marks, Edits()
    before = {name: cells_of(subject.areas(name)) for name in MARKS}
    after = dict(before)
    for name, areas in wanted.items():
        after = _with(subject, after, name, _chosen(areas))
    for name, cells in after.items():
        if cells and cells != before[name]:
            edits.names.append(DefinedName(name, scope, _reference(name, cells)))
        elif before[name] and not cells:
            edits.dropped.append(subject.names[name])
    if maximise is not None:
        edits.names.append(DefinedName("maximise", scope, str(maximise).upper()))
    for name, areas in (inputs or {}).items():
        edits.names.append(DefinedName(name, scope, _reference(name, cells_of(areas))))
    marked = subject.after(edits)
    if set(cells_of(wanted.get(None, ()))) & set(
        cells_of(a for areas in marked.marks.values() for a in areas)
    ):
        edits.remarks.append("Some of those cells keep their role, which the saved Solver model gives them.")
    for axis in "xyz":
        name = f"{axis}_cells"
        is_new = axis == "z" and inputs
        if not is_new and (name in wanted or marked.marks[name] != subject.marks[name]):
            tables.follow(marked, axis, edits)
    if marked.marks["z_cells"] != subject.marks["z_cells"]:
        totals.follow(marked, edits)
    return edits


def _with(
    subject: Subject, marks: Mapping[str, list[Area]], name: str | None, chosen: list[Area]
) -> dict[str, list[Area]]:
    if name == "objective_cell" and len(chosen) > 1:
        if list(subject.book.merged_areas(chosen[0])) != gathered(chosen):
            raise UserError(f"{len(chosen):,} cells are selected: select the one that holds the total.")
        chosen = chosen[:1]
    if name == "constraint_cells":
        # Of a row `left | <= | right` the sign is enough, and a side may have a role of its own.
        walker = Walker(subject.book)
        pairs = (sides_of_sign(walker, (cell.sheet, cell.top, cell.left)) for cell in chosen)
        sides = {area_of(side) for pair in pairs for side in pair or ()}
        chosen = [cell for cell in chosen if cell not in sides]
    taken = set(chosen)
    after = {each: [cell for cell in cells if cell not in taken] for each, cells in marks.items()}
    if name == "objective_cell":
        after[name] = chosen
    elif name:
        # Naming y_cells overrides those of a saved Solver model, which must not be lost by it.
        known = marks[name] or cells_of(subject.marks[name] if name == "y_cells" else ())
        after[name] = list(dict.fromkeys(known + chosen))
    return after


def _chosen(areas: Sequence[Area]) -> list[Area]:
    if not 0 < sum(area.size for area in areas) <= MOST_CELLS:
        raise UserError(f"Select the cells to mark, at most {MOST_CELLS:,}, and press the button again.")
    return cells_of(areas)


def _reference(name: str, cells: Sequence[Area]) -> str:
    if len({cell.sheet for cell in cells}) > 1:
        raise UserError(
            f"{name} has cells on {cells[0].sheet}, and a name cannot span sheets: keep them together."
        )
    reference = ",".join(address(area, absolute=True) for area in gathered(cells))
    if len(reference) >= _LONGEST_REFERENCE:
        raise UserError(f"{name} would be in too many pieces for one name: move its cells into blocks.")
    return reference
