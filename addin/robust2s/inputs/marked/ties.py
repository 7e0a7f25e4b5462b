"""Named bounds and moments are read once, as numbers, so they must not follow the cells that are varied."""

from collections.abc import Iterator, Sequence

from robust2s.formulas.grids import Reference, first_dependent
from robust2s.formulas.linear import Linear
from robust2s.formulas.values import Comparison, Nonlinear, Place, places_in
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.complaints import Complaints, Source
from robust2s.inputs.marked.marks import Marks, value_of_name
from robust_core.model.vocabulary import STATED_MOMENTS

_BOUNDS = ("x_min", "x_max", "y_min", "y_max")
#: These may follow an uncertain cell, whose trial value then serves as a forecast.
_MOMENTS = (*STATED_MOMENTS, "z_min", "z_max", "group_stdev_max")
_OF_A_BOUND = (
    "is in {name}, but moves with a marked cell: give {name} a fixed number there, and state this limit as a "
    "comparison in constraint_cells, such as =B5<=C5."
)
_OF_A_MOMENT = (
    "is in {name}, but moves with a decision: mark as uncertain only the part that no decision affects, and "
    "let a formula add the rest, as =Base+0.4*Advertising does."
)


def check_ties(walker: Walker, marks: Marks, sheet: str | None, complaints: Complaints) -> None:
    """It leaves `walker` with marks of its own."""
    decided, uncertain = marks.cells["x_cells"] + marks.cells["y_cells"], marks.cells["z_cells"]
    for names, varied, text in (
        (_BOUNDS, decided + uncertain, _OF_A_BOUND),
        (_MOMENTS if uncertain else (), decided, _OF_A_MOMENT),
    ):
        for name, source in _following(walker, names, varied, sheet):
            complaints.about(source, text.format(name=name))


def _following(
    walker: Walker, names: Sequence[str], varied: list[Place], sheet: str | None
) -> Iterator[tuple[str, Source]]:
    defined = {name: found for name in names if (found := walker.directory.name(name, sheet))}
    marked = {place: Linear((), 0.0, 0.0, True, column=0) for place in varied} if defined else {}
    walker.mark(marked)
    for name, each in defined.items():
        value = value_of_name(walker, each)
        if not isinstance(value, Reference):
            if isinstance(first_dependent([value]), Linear | Comparison | Nonlinear):
                yield name, each
            continue
        parts = filter(None, (walker.sheet(area.sheet).filled_part(area) for area in value.areas))
        for place in (place for part in parts for place in places_in(part)):
            is_open = place in marked or walker.formula(place)
            if is_open and isinstance(walker.value(place), Linear | Comparison | Nonlinear):
                yield name, place
