"""A model laid out on a sheet, with its names defined: an empty one to fill in, or a given one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from robust2s.errors import UserError
from robust2s.inputs.ranges.grid import MOST_RANGE_CELLS
from robust2s.inputs.ranges.outline import ENTRY_HEADINGS
from robust2s.inputs.ranges.terms import PARTS, spellings
from robust2s.sheets.layout import Block, Calculated, SheetLayout
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW
from robust_core import Problem
from robust_core.model.vocabulary import STATED_MOMENTS, VOCABULARY, Axis

#: A larger matrix is listed by its entries, unless most of its cells would be filled.
MOST_MATRIX_CELLS = 1_000_000
#: In a larger matrix the blank cells get no colour, which keeps the file small.
_MOST_COLOURED_CELLS = 20_000
_TEXT_COLUMNS = 7

_TABLES: dict[Axis, tuple[str, tuple[str, ...]]] = {
    "x": ("Decide now", ("c_cost", "x_min", "x_max", "x_integer", "x_current")),
    "y": ("Decide later, once all is known", ("d_cost", "y_min", "y_max", "y_integer")),
    "z": ("Uncertain", (*STATED_MOMENTS, "z_min", "z_max")),
    "row": ("Second-stage rows: A x + D y (sense) h + H z", ("D_sense", "h_offset")),
    "first_row": ("First-stage rows: B x (sense) b", ("B_sense", "b_rhs")),
    "group": ("Sums whose spread is limited", ("group_stdev_max",)),
    "scenario": ("Scenarios", ("scenario_probability",)),
}
_LINE_WORDS = {"first_row": "limit ", "scenario": "scenario ", "observation": "observation "}
_GUIDE = (
    "The yellow cells are the model. Revenue is a negative cost, unless maximise is TRUE. A blank in a "
    "matrix is 0. A blank bound is no limit, except that a blank x_min or y_min is 0."
)

#: A matrix, by row and column.
Entries = dict[tuple[int, int], float]


def model_layout(problem: Problem) -> SheetLayout:
    """The inputs that were given, so that reading the sheet gives them back."""
    labels = {axis: getattr(problem, f"{axis}_names") for axis in ("x", "y", "z", "row", "group")}
    sizes = {axis: len(names) for axis, names in labels.items()} | {"first_row": len(problem.b_rhs)}
    sizes["scenario"] = len(problem.scenario_probability)
    sizes["observation"] = 0 if problem.z_history is None else len(problem.z_history)
    inputs = {
        name: _entries(value) if VOCABULARY[name].kind == "matrix" and np.ndim(value) else value
        for name, value in problem.inputs.items()
    }
    if "A_z_terms" in inputs:
        row, x, z = (spellings(labels[axis], axis) for axis in PARTS)
        inputs["A_z_terms"] = [
            [row[i], x[j], z[k], float(v)] for i, j, k, v in zip(*problem.yields, strict=True)
        ]
    return _Drawing(inputs, sizes, labels).layout


def template_layout(x: int, y: int, rows: int, z: int, first_rows: int = 0) -> SheetLayout:
    """Blank inputs for `x` decisions now, `y` later, `rows` second-stage rows and `z` quantities."""
    if min(x, y, rows, z) < 1 or first_rows < 0:
        raise UserError(
            "A template needs at least one of each: decisions now and later, rows, and uncertain quantities."
        )
    if max(x, y, z) >= LAST_COLUMN or rows * (x + y + z) + first_rows * x > MOST_MATRIX_CELLS:
        raise UserError(
            f"A template's matrices may have {MOST_MATRIX_CELLS:,} cells and {LAST_COLUMN - 1:,} columns "
            "at most: choose a smaller size, or write the model as JSON."
        )
    sizes = {"x": x, "y": y, "z": z, "row": rows, "first_row": first_rows}
    labels = {axis: [f"{axis}{i + 1}" for i in range(sizes[axis])] for axis in ("x", "y", "z", "row")}
    blank = "c_cost x_min x_max x_integer d_cost y_min y_max y_integer mean stdev_max z_min z_max h_offset"
    matrices = ["A_matrix", "D_matrix", "H_matrix", *["B_matrix"] * bool(first_rows)]
    inputs: dict[str, Any] = {f"{axis}_names": names for axis, names in labels.items()}
    inputs |= {name: [None] * sizes[VOCABULARY[name].axes[0]] for name in blank.split()}
    inputs |= {name: {} for name in matrices}
    inputs |= {"D_sense": ["="] * rows, "maximise": None, "correlation": None}
    if rows == z:
        inputs["H_matrix"] = {(i, i): 1.0 for i in range(z)}
    if first_rows:
        inputs |= {"B_sense": ["<="] * first_rows, "b_rhs": [None] * first_rows}
    layout = _Drawing(inputs, sizes, labels).layout
    _link_headings(layout, matrices)
    return layout


def _link_headings(layout: SheetLayout, matrices: Sequence[str]) -> None:
    """Makes the headings around each matrix follow the labels as they are typed in."""
    for name in matrices:
        block = layout.names[name]
        down = [(row, block.left - 1) for row in range(block.top, block.bottom + 1)]
        across = [(block.top - 1, column) for column in range(block.left, block.right + 1)]
        for axis, places in zip(VOCABULARY[name].axes, (down, across), strict=True):
            if labels := layout.names.get(f"{axis}_names"):
                for row, place in enumerate(places, labels.top):
                    cell = layout.cells[place]
                    layout.cells[place] = replace(cell, value=Calculated(f"$A${row}", str(cell.value)))


def _entries(matrix: Any) -> Entries:
    if not sparse.issparse(matrix):
        return {(i, j): float(number) for (i, j), number in np.ndenumerate(matrix)}
    stored, (height, width) = matrix.tocoo(), matrix.shape
    # A blank end of a range is cut off when it is read, so a 0 marks the last corner if need be.
    is_short = height and width and not (height - 1 in stored.row and width - 1 in stored.col)
    entries = {(height - 1, width - 1): 0.0} if is_short else {}
    return entries | {(int(i), int(j)): float(v) for i, j, v in zip(*stored.coords, stored.data, strict=True)}


class _Drawing:
    """Everything stands one under another, with labels in the first column."""

    def __init__(
        self,
        inputs: Mapping[str, Any],
        sizes: Mapping[str, int],
        labels: Mapping[str, Sequence[str]],
    ) -> None:
        self._inputs, self._sizes, self._labels = inputs, sizes, labels
        longest = max((len(label) for names in labels.values() for label in names), default=0)
        widths = {1: min(max(longest + 2.0, 22), 50)} | dict.fromkeys(range(2, 30), 14.0)
        widths |= {2: 18.0} if "group_stdev_max" in inputs else {}
        self.layout = SheetLayout("Model", replaceable=False, widths=widths, landscape=True)
        self.layout.put(1, 1, "Model", "title")
        self.layout.put(2, 1, _GUIDE, "note", span=_TEXT_COLUMNS)
        self._row = 4
        self._settings()
        for axis, (heading, columns) in _TABLES.items():
            if any(name in inputs for name in (*columns, f"{axis}_names")):
                self._table(axis, heading, [name for name in columns if name in inputs])
        for name, term in VOCABULARY.items():
            if name == "A_z_terms" and name in inputs:
                self._list(name, term.meaning, (*PARTS, "value"), inputs[name])
            elif isinstance(inputs.get(name), dict):
                self._matrix(name)
        last_column = max(column for _, column in self.layout.cells)
        self.layout.widths = {j: width for j, width in widths.items() if j <= max(last_column, _TEXT_COLUMNS)}

    def _heading(self, text: str, lines: int) -> None:
        if self._row + lines + 3 > LAST_ROW:
            raise UserError(f"The model needs more than a sheet's {LAST_ROW:,} rows: keep it as JSON.")
        self.layout.put(self._row, 1, text, "heading", span=_TEXT_COLUMNS)
        self._row += 1

    def _name(self, name: str, left: int, height: int, width: int) -> None:
        """Names a block that starts in the present row. One of no size is a blank cell."""
        self.layout.names[name] = Block(
            self._row, left, self._row + max(height, 1) - 1, left + max(width, 1) - 1
        )

    def _line_labels(self, axis: Axis) -> Sequence[str]:
        return self._labels.get(axis) or [f"{_LINE_WORDS[axis]}{i + 1}" for i in range(self._sizes[axis])]

    def _settings(self) -> None:
        names = [name for name, value in self._inputs.items() if value is None or np.isscalar(value)]
        if names:
            self._heading("Settings", len(names))
            for name in names:
                self.layout.put(self._row, 1, name, "label")
                self.layout.put(self._row, 2, self._inputs[name], "input")
                self.layout.put(self._row, 3, VOCABULARY[name].meaning, "note", span=_TEXT_COLUMNS - 2)
                self._name(name, 2, 1, 1)
                self._row += 1
            self._row += 1

    def _table(self, axis: Axis, heading: str, names: list[str]) -> None:
        count, layout = self._sizes[axis], self.layout
        self._heading(heading, count)
        label_name = f"{axis}_names"
        is_named = label_name in self._inputs
        layout.put(self._row, 1, label_name if is_named else None, "label_header")
        layout.put_row(self._row, 2, names, "header")
        layout.put_row(self._row + 1, 2, [VOCABULARY[name].meaning for name in names], "note")
        self._row += 2
        if is_named:
            self._name(label_name, 1, count, 1)
        for i, label in enumerate(self._inputs[label_name] if is_named else self._line_labels(axis)):
            layout.put(self._row + i, 1, label or None, "input_label" if is_named else "label")
        for column, name in enumerate(names, 2):
            self._name(name, column, count, 1)
            for i, value in enumerate(np.asarray(self._inputs[name]).tolist()):
                is_default = value == VOCABULARY[name].blank and value in (math.inf, -math.inf)
                layout.put(self._row + i, column, None if is_default else value, "input")
        self._row += max(count, 1) + 1

    def _matrix(self, name: str) -> None:
        down, across = VOCABULARY[name].axes
        height, width = self._sizes[down], self._sizes[across]
        entries = self._inputs[name]
        fits = width < LAST_COLUMN and height * width <= MOST_RANGE_CELLS
        if fits and (height * width <= MOST_MATRIX_CELLS or height * width <= 3 * len(entries)):
            self._block(name, entries)
        elif name == "z_history":
            raise UserError("z_history is too large for a sheet: keep it as CSV, and give it with --history.")
        else:
            lines = [[i + 1.0, j + 1.0, v] for (i, j), v in sorted(entries.items()) if not math.isnan(v)]
            self._list(name, f"{VOCABULARY[name].meaning}, listed by entry", ENTRY_HEADINGS, lines)

    def _block(self, name: str, entries: Entries) -> None:
        down, across = VOCABULARY[name].axes
        height, width, layout = self._sizes[down], self._sizes[across], self.layout
        self._heading(f"{name}: {VOCABULARY[name].meaning}", height)
        layout.put(self._row, 1, None, "label_header")
        layout.put_row(self._row, 2, self._line_labels(across), "header")
        self._row += 1
        self._name(name, 2, height, width)
        for i, label in enumerate(self._line_labels(down)):
            layout.put(self._row + i, 1, label, "label")
            if height * width <= _MOST_COLOURED_CELLS:
                layout.put_row(self._row + i, 2, [None] * width, "input")
        gap = "n/a" if name == "z_history" else None
        for (i, j), number in entries.items():
            layout.put(self._row + i, 2 + j, gap if math.isnan(number) else number, "input")
        self._row += max(height, 1) + 1

    def _list(self, name: str, meaning: str, headings: Sequence[str], lines: Sequence[Sequence[Any]]) -> None:
        self._heading(f"{name}: {meaning}", len(lines))
        self._name(name, 2, len(lines) + 1, len(headings))
        self.layout.put_row(self._row, 2, headings, "header")
        for row, line in enumerate(lines, self._row + 1):
            self.layout.put_row(row, 2, line, "input")
        self._row += len(lines) + 2
