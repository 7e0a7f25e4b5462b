"""`A_z_terms` in a workbook, where a row, a decision and a quantity go by label or by number from 1."""

from collections import Counter
from collections.abc import Mapping, Sequence

from robust2s.inputs.ranges.grid import Covered, Entry, Grid
from robust2s.inputs.ranges.outline import Outline
from robust2s.inputs.ranges.reading import EntryReader
from robust2s.inputs.source import Source
from robust2s.inputs.values import is_wording, label_key, readings, shown, to_label
from robust_core.model.vocabulary import Axis

NAME = "A_z_terms"
PARTS: tuple[Axis, ...] = ("row", "x", "z")


def read_terms(grid: Grid, outlines: Mapping[str, Outline], source: Source) -> None:
    """Adds the terms, counted from 0, to a `source` that has its labels already."""
    if not grid.cells:
        return
    if grid.shape[1] < 4 or any(j > 3 for _, j in grid.cells):
        message = f"{NAME} needs four columns: point it at those of the row, the x, the z and the value."
        source.complain(NAME, grid.whole(), message)
        return
    spans = [span for each in outlines.values() for span in each.spans]
    sizes = {axis: max((span.count for span in spans if span.axis == axis), default=0) for axis in PARTS}
    sizes["z"] = sizes["z"] if "H_matrix" in outlines else sizes["row"]
    positions = {axis: _positions(source.inputs.get(f"{axis}_names"), axis, sizes[axis]) for axis in PARTS}
    lines = sorted({i for i, _ in grid.cells})
    if lines and all(is_wording(grid.cells.get((lines[0], j))) for j in range(4)):
        top = lines.pop(0)
        headings = [label_key(grid.cells[top, j]) for j in range(4)]
        if any(word in (*PARTS, "value") and word != (*PARTS, "value")[j] for j, word in enumerate(headings)):
            source.complain(
                NAME, grid.whole(), f"{NAME} has its columns in another order: use row, x, z, value."
            )
    reader, terms = EntryReader(source, None), []
    for count, i in enumerate(lines, 1):
        term = [0, 0, 0, reader.read(NAME, grid.cells.get((i, 3)), grid.place(i, 3), f"{NAME}[{count}, 4]")]
        for j, axis in enumerate(PARTS):
            try:
                term[j] = _position(grid.cells.get((i, j)), positions[axis], axis, sizes[axis])
            except ValueError as error:
                source.complain(NAME, grid.place(i, j), f"{NAME}[{count}, {j + 1}] {error}.")
        terms.append(term)
    source.inputs[NAME] = terms
    source.locators[NAME] = lambda index: grid.place(lines[index[0]], index[1]) if index else grid.whole()


def spellings(labels: Sequence[str], axis: Axis) -> list[str | float]:
    """How to write each position so that it is read back: by its label, if no other has that."""
    positions = _positions(labels, axis, len(labels))
    return [
        next((text for text in (label, f"{axis}{i + 1}") if positions.get(label_key(text)) == i), i + 1.0)
        for i, label in enumerate(labels)
    ]


def _positions(labels: Sequence[str] | None, axis: Axis, size: int) -> dict[str, int | None]:
    """None for a label that several have."""
    keys = [label_key(label) for label in labels or ()]
    counts = Counter(keys)
    own = {key: i if counts[key] == 1 else None for i, key in enumerate(keys) if key}
    return {f"{axis}{i + 1}": i for i in range(size)} | own


def _position(value: Entry, positions: Mapping[str, int | None], axis: Axis, size: int) -> int:
    remedy = f"enter a label from {axis}_names, or a number from 1 to {size}"
    if value is None or isinstance(value, Covered):
        raise ValueError(f"is blank: {remedy}")
    key = label_key(to_label(value))
    number = readings(value).get(".") if isinstance(value, str) else value
    counted = (
        int(number) - 1 if isinstance(number, float) and number % 1 == 0 and 1 <= number <= size else None
    )
    labelled = positions.get(key)
    if labelled is not None and counted not in (None, labelled) and not isinstance(value, str):
        raise ValueError(
            f"holds {key}, which may be a position or the label at position {labelled + 1}: "
            f"write {axis}{key} for the one, or {axis}{labelled + 1} for the other"
        )
    if (position := counted if labelled is None else labelled) is None:
        cause = "which labels more than one" if key in positions else f"which is no {axis} of the model"
        raise ValueError(f"holds {shown(value)}, {cause}: {remedy}")
    return position
