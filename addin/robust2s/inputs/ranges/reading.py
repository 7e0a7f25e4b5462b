"""From the grids of named ranges to the inputs of a model."""

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from robust2s.errors import UserError
from robust2s.inputs.ranges.fitting import fit
from robust2s.inputs.ranges.grid import Covered, Entry, Grid
from robust2s.inputs.ranges.outline import Outline, means_history, outline
from robust2s.inputs.source import Source, Where, place_text
from robust2s.inputs.values import decimal_marks, readings, to_flag, to_label, to_number, to_sense
from robust2s.sheets.references import address
from robust_core.model.vocabulary import VOCABULARY, Axis

_ABSENT_WHEN_BLANK = ("x_current", "history_confidence", "history_period", "correlation")


def read_ranges(grids: Mapping[str, Grid], source: Source, known: Mapping[Axis, int]) -> dict[str, Outline]:
    """Adds the inputs to `source`, or complaints. `known` holds the sizes that are settled already."""
    outlines = {}
    for name, grid in grids.items():
        try:
            if name != "A_z_terms" and (grid.cells or name not in _ABSENT_WHEN_BLANK):
                outlines[name] = outline(name, grid)
        except UserError as error:
            source.complaints.setdefault(name, []).extend(error.complaints)
    fit(outlines, known, source)
    costs = [outlines[name].spans[0] for name in ("c_cost", "d_cost") if name in outlines]
    if len(costs) == 2 and not any(span.count for span in costs):
        place = outlines["c_cost"].grid.whole()
        source.complain("c_cost", place, "c_cost and d_cost are both blank: enter the costs.")
    # Beside numbers with a decimal comma, the point in 1.234 may well divide thousands.
    numeric = (grid for name, grid in grids.items() if VOCABULARY[name].kind != "labels")
    reader = EntryReader(source, "" if any("," in decimal_marks(g.cells.values()) for g in numeric) else None)
    for name, each in outlines.items():
        source.locators[name] = each.place
        source.inputs[name] = _matrix(each, reader) if len(each.spans) == 2 else _vector(each, reader)
    uncertain = [source.inputs[name] for name in ("H_matrix", "c_z_matrix", "d_z_matrix") if name in outlines]
    is_idle = "H_matrix" in outlines and "A_z_terms" not in grids and not any(each.nnz for each in uncertain)
    if is_idle and uncertain[0].shape[1]:
        source.notes.append("H_matrix is all blank or zero, so nothing uncertain affects the plan.")
    return outlines


class EntryReader:
    """Reads single entries. A wrong one becomes a complaint and a stand-in, so that checking can go on."""

    def __init__(self, source: Source, decimal_mark: str | None) -> None:
        self.source, self._decimal_mark = source, decimal_mark
        self._noted: set[str] = set()

    def read(self, name: str, value: Entry, place: Where, label: str) -> Any:
        term = VOCABULARY[name]
        try:
            if isinstance(value, Covered):
                if term.kind == "labels":
                    return ""
                raise ValueError(
                    f"lies under the merged cell {address(value.merged)}: unmerge it, and fill it in"
                )
            if term.kind == "labels":
                return to_label(value)
            if term.kind == "senses":
                return to_sense(value)
            if term.kind in ("flag", "flags"):
                return to_flag(value)
            if value is None and term.blank is not None:
                return None
            if means_history(name, value) and "[" not in label:
                return "history"
            number = to_number(value, self._decimal_mark)
        except ValueError as error:
            self.source.complain(name, place, f"{label} {error}.")
            return {"labels": "", "senses": "="}.get(term.kind, 0.0 if term.blank is None else None)
        if isinstance(value, str) and name not in self._noted and len(set(readings(value).values())) > 1:
            self._noted.add(name)
            where = place_text(place) or label
            self.source.notes.append(
                f"{where} holds the text {value!r}, read with a decimal point: {number:g}."
            )
        return number


def _vector(each: Outline, reader: EntryReader) -> list[Any]:
    (span,) = each.spans
    values = []
    for i in range(span.count):
        value = each.grid.cells.get((span.lead + i, 0))
        if type(value) is not float or VOCABULARY[each.name].kind not in ("number", "numbers"):
            label = f"{each.name}[{i + 1}]" if span.axis else each.name
            value = reader.read(each.name, value, each.place((i,)), label)
        values.append(value)
    return values


def _matrix(each: Outline, reader: EntryReader) -> sparse.csr_array:
    rows, columns = each.spans
    entries = {}
    for (row, column), value in each.grid.cells.items():
        i, j = row - rows.lead, column - columns.lead
        if 0 <= i < rows.count and 0 <= j < columns.count:
            if type(value) is not float:
                value = reader.read(each.name, value, each.place((i, j)), f"{each.name}[{i + 1}, {j + 1}]")
            entries[i, j] = value if isinstance(value, float) else 0.0
    if each.name == "z_scenarios" and (blank := set(range(rows.count)) - {i for i, _ in entries}):
        where = place_text(each.place((min(blank), 0))) or f"scenario {min(blank) + 1}"
        reader.source.notes.append(f"z_scenarios has a blank row at {where}, read as a scenario of zeros.")
    positions = [i for i, _ in entries], [j for _, j in entries]
    matrix = sparse.csr_array((list(entries.values()), positions), (rows.count, columns.count), float)
    if each.name != "correlation":  # There a blank is an unknown pair, and no 0.
        matrix.eliminate_zeros()
    return matrix
