"""Functions of where cells are. A reference that is made by calculation is followed, or else refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from robust2s.formulas.functions.registry import function
from robust2s.formulas.grids import Array, Reference, Value, array_of, as_grid, as_reference
from robust2s.formulas.syntax import Cells, Name, TablePart
from robust2s.formulas.values import (
    BAD_REFERENCE,
    Halt,
    Opaque,
    Refusal,
    Scalar,
    area_of,
    as_text,
    as_truth,
    as_whole,
)

if TYPE_CHECKING:
    from robust2s.formulas.evaluation import Evaluation


def _untraceable(name: str) -> Refusal:
    return Refusal(
        f"uses {name} to reach cells that cannot be told here, so it may hide a decision: "
        "refer to the cells directly, or use INDEX."
    )


@contextmanager
def _never_opaque(name: str) -> Iterator[None]:
    """Arguments that are fixed data can still point at a decision."""
    try:
        yield
    except Halt as halt:
        raise Halt(_untraceable(name) if isinstance(halt.value, Opaque) else halt.value) from None


@function("OFFSET", "rcc", "cc")
def _offset(start: Value, down: Scalar, across: Scalar, height: Scalar = None, width: Scalar = None) -> Value:
    with _never_opaque("OFFSET"):
        cells = as_reference(start)
        rows = cells.height if height is None else as_whole(height)
        columns = cells.width if width is None else as_whole(width)
        if min(rows, columns) < 0:
            return _untraceable("OFFSET")
        return cells.part(as_whole(down), as_whole(across), rows, columns)


@function("INDIRECT", "c", "v", takes_evaluation=True)
def _indirect(evaluation: "Evaluation", text: Scalar, is_a1: Scalar = True) -> Value:
    with _never_opaque("INDIRECT"):
        node = evaluation.tree(as_text(text))
        if as_truth(is_a1) and isinstance(node, Cells | Name | TablePart):
            outside_names = evaluation if isinstance(node, Name) else replace(evaluation, inside_names=())
            if isinstance(cells := outside_names.value(node), Reference):
                return cells
    return _untraceable("INDIRECT")


@function("ANCHORARRAY", "r")
def _spilled(anchor: Value) -> Value:
    cells = as_reference(anchor)
    area = cells.area
    formula = cells.walker.formula((area.sheet, area.top, area.left))
    if formula is None:
        return BAD_REFERENCE
    # The size of a spill that is not linear may itself depend on a decision.
    if isinstance(first := cells.at(0, 0), Refusal):
        raise Halt(first)
    return Reference(cells.walker, [formula.fills or area])


@function("SINGLE", "r", takes_evaluation=True)
def _single(evaluation: "Evaluation", value: Value) -> Value:
    if isinstance(value, Reference):
        return replace(evaluation, intersected=[]).intersect(value)
    return value.at(0, 0) if isinstance(value, Array) else value


def _numbering(down: bool, evaluation: "Evaluation", cells: Value = None) -> Value:
    formula = evaluation.walker.formula(evaluation.place)
    own = (formula and formula.fills) or area_of(evaluation.place)
    area = own if cells is None else as_reference(cells).area
    numbers = range(area.top, area.bottom + 1) if down else range(area.left, area.right + 1)
    if evaluation.as_arrays() is not evaluation:
        return float(numbers[0])
    return array_of([[float(number)] for number in numbers] if down else [list(map(float, numbers))])


function("ROW", "", "r", takes_evaluation=True)(partial(_numbering, True))
function("COLUMN", "", "r", takes_evaluation=True)(partial(_numbering, False))
function("ROWS", "a")(lambda cells: float(as_grid(cells).height))
function("COLUMNS", "a")(lambda cells: float(as_grid(cells).width))
