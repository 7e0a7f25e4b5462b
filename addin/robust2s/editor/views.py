"""The model as the page shows it: what is stated, and then what the reader makes of it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from robust2s.actions.marking import tables, totals
from robust2s.actions.marking.proposals import proposals
from robust2s.actions.marking.settings import SETTINGS
from robust2s.actions.marking.subject import Entry, Row, Subject
from robust2s.area import Area
from robust2s.editor.grid import typed
from robust2s.errors import Complaint, UserError
from robust2s.inputs.marked import MARKS
from robust2s.inputs.marked.saved_solver import saved_solvers
from robust2s.inputs.model import Model
from robust2s.report.failure import Failure
from robust2s.sheets.references import address

#: Columns that are shown only where the workbook has them.
_OTHER_FORMS = {"mean": ("mean_min", "mean_max"), "stdev_max": ("second_moment_max",)}
RARE = tuple(name for forms in _OTHER_FORMS.values() for name in forms)
_MOST_ROWS, _MOST_LABELS = 2_000, 4
#: The ranges of a model of matrices that are coloured, as the role that each is about.
_MATRIX_ROLES = {
    "x_cells": ("c_cost", "A_matrix", "B_matrix"),
    "y_cells": ("d_cost", "D_matrix"),
    "z_cells": ("mean", "stdev_max", "z_min", "z_max", *RARE, "H_matrix"),
    "constraint_cells": ("D_sense", "h_offset", "B_sense", "b_rhs"),
}


def stated(subject: Subject) -> dict[str, Any]:
    correlation = subject.entries("correlation")
    return {
        "sheet": subject.sheet,
        "matrices": subject.is_matrices,
        "roles": {name: _role(subject, name) for name in MARKS},
        "maximise": _maximises(subject),
        "tables": {axis: _table(subject, axis) for axis in "xyz"},
        "settings": {name: _field((subject.entries(name) or [Entry()])[0]) for name in SETTINGS},
        "ranges": {
            "z_history": list(map(_place, subject.areas("z_history"))),
            "correlation": list(map(_place, subject.areas("correlation"))) if correlation[1:] else [],
        },
        "totals": None if totals.are_theirs(subject) else [_total(subject, t) for t in totals.read(subject)],
    }


def checked(subject: Subject, model: Model | Exception) -> dict[str, Any]:
    marks = subject.marks
    lacks = {
        "x_cells": not marks["x_cells"] + marks["y_cells"],
        "objective_cell": not marks["objective_cell"],
    }
    is_unread = isinstance(model, Exception) and not subject.is_matrices
    missing = [name for name, is_lacking in lacks.items() if is_lacking and is_unread]
    view: dict[str, Any] = {"missing": missing, "faults": [], "notes": []}
    if isinstance(model, Model):
        moments, history = model.problem.moments, model.history
        spreads = [
            None if zero else math.sqrt(v)
            for v, zero in zip(moments.mean_square_max, moments.about_zero, strict=True)
        ]
        view["notes"], view["faults"] = model.notes, [*_crossed_bounds(subject, model)]
        view["used"] = {"mean": _rounded(moments.typical.tolist()), "stdev_max": _rounded(spreads)}
        view["used"] |= {name: _rounded(getattr(model.problem, name).tolist()) for name in ("x_min", "y_min")}
        view["history"], view["keys"] = history, _keys(model.problem.z_names)
    elif not missing:
        faults = model.complaints if isinstance(model, UserError) else [Complaint(Failure.of(model).message)]
        view["faults"] = [{"message": f.message, "area": f.area and _place(f.area)} for f in faults]
    return view


def _crossed_bounds(subject: Subject, model: Model) -> Iterator[dict[str, Any]]:
    """To the reader these are no fault, only a model with no plan."""
    for axis in "xy":
        bounds = (getattr(model.problem, f"{axis}_{side}") for side in ("min", "max"))
        for row, least, greatest in zip(subject.rows(axis)[:_MOST_ROWS], *bounds, strict=False):
            if least > greatest:
                message = f"{row.label} must be at least {least:.10g}, but at most {greatest:.10g}."
                yield {"message": message, "area": row.cell and _place(row.cell)}


def proposed(subject: Subject) -> dict[str, Any]:
    found = proposals(subject)
    roles = {name: [_labelled(subject, area) for area in areas] for name, areas in found.areas.items()}
    return {"roles": roles, "maximise": bool(found.maximise)}


def _role(subject: Subject, name: str) -> list[dict[str, Any]]:
    if subject.is_matrices:
        pairs = ((each, area) for each in _MATRIX_ROLES.get(name, ()) for area in subject.areas(each))
        return [_place(area) | {"label": each, "fixed": True} for each, area in pairs]
    is_named = name in subject.names
    return [_labelled(subject, area) | {"fixed": not is_named} for area in subject.marks[name][:_MOST_ROWS]]


def _labelled(subject: Subject, area: Area) -> dict[str, Any]:
    down = range(area.top, min(area.bottom, area.top + _MOST_LABELS) + 1)
    across = range(area.left, min(area.right, area.left + _MOST_LABELS) + 1)
    cells = [Area(area.sheet, row, column, row, column) for row in down for column in across]
    pairs = zip(subject.labels(cells), cells, strict=True)
    labels = [label for label, cell in pairs if address(cell) not in label][:_MOST_LABELS]
    return _place(area) | {"label": ", ".join(labels) + ", …" * (0 < len(labels) < area.size)}


def _place(area: Area) -> dict[str, Any]:
    return vars(area) | {"address": address(area)}


def _maximises(subject: Subject) -> bool:
    if entries := subject.entries("maximise"):
        return entries[0].value in (True, 1) or str(entries[0].value).lower() in ("true", "yes")
    solvers = (solver for solver in saved_solvers(subject.book) if solver.sheet in (subject.sheet, None))
    try:
        return any(solver.maximises for solver in solvers)
    except UserError:
        return False


def _table(subject: Subject, axis: str) -> dict[str, Any]:
    rows = subject.rows(axis)
    names = [*tables.TABLES[axis].columns, *(name for name in RARE if axis == "z" and name in subject.names)]
    # Where the workbook states a figure in its other form, the usual one would only conflict with it.
    names = [n for n in names if n in subject.names or not subject.names.keys() & _OTHER_FORMS.get(n, ())]
    columns = {}
    for name in names:
        entries = tables.column(subject, name)
        shown = zip(entries or [], rows[:_MOST_ROWS], strict=False)
        columns[name] = None if entries is None else [_field(e, subject, row) for e, row in shown]
    labels = [{"label": row.label, "cell": row.cell and _place(row.cell)} for row in rows[:_MOST_ROWS]]
    return {"count": len(rows), "rows": labels, "columns": columns}


def _field(entry: Entry, subject: Subject | None = None, row: Row | None = None) -> dict[str, Any]:
    follows = bool(subject and row and tables.follows(subject, entry, row))
    formula = None if follows else entry.formula
    return {"text": typed(entry.value), "cell": entry.cell, "formula": formula, "follows": follows}


def _total(subject: Subject, total: totals.Total) -> dict[str, Any]:
    pairs = zip(subject.rows("z"), total.weights, strict=False)
    parts = [f"{typed(w.value)} × " * (w.value != 1) + row.label for row, w in pairs if w.value]
    return {"label": typed(total.label.value), "limit": typed(total.stdev_max.value), "parts": parts}


def _keys(labels: Sequence[str]) -> list[str]:
    """What goes into `mean[...]`: the label, where that cannot be mistaken, or else the position."""
    counts = Counter(label.lower() for label in labels)
    is_plain = (counts[label.lower()] == 1 and re.fullmatch(r"[^\W\d][\w ]*", label) for label in labels)
    return [labels[i] if plain else str(i + 1) for i, plain in enumerate(is_plain)][:_MOST_ROWS]


def _rounded(numbers: list[Any]) -> list[str]:
    return [
        "" if n is None or not math.isfinite(n) else f"{float(f'{n:.5g}'):.12g}" for n in numbers[:_MOST_ROWS]
    ]
