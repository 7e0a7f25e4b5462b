"""The model's constraints, from cells that hold comparisons or from the Solver model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from openpyxl.formula.tokenizer import TokenizerError
from openpyxl.formula.translate import Translator, TranslatorError

from robust2s.area import Area
from robust2s.formulas.evaluation import NO_INTERSECTION, Evaluation
from robust2s.formulas.grids import Array, Reference
from robust2s.formulas.linear import Linear, combine, place_pieces
from robust2s.formulas.syntax import Cells
from robust2s.formulas.tokens import tokenize
from robust2s.formulas.values import Comparison, NoValue, Place, Relation, Scalar, places_in, shape_of
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.complaints import Complaints, Source, listed
from robust2s.inputs.marked.marks import areas_of_name, value_of_name
from robust2s.inputs.marked.saved_solver import SavedConstraint
from robust2s.inputs.values import is_wording
from robust2s.sheets.book import DefinedName
from robust2s.sheets.references import column_letters, parse_area

_MIRRORED = {"<=": ">=", "=": "=", ">=": "<="}
_SIGNS = {
    spelling: sense
    for sense, spellings in {"<=": "<= =< ≤ ⩽", ">=": ">= => ≥ ⩾", "=": "= ==", "<": "<", ">": ">"}.items()
    for spelling in spellings.split()
}
_NEVER = Relation(0.0, ">=", 1.0)


@dataclass(frozen=True)
class Constraint:
    relation: Relation
    #: The cell that stands for it, and the block that this is part of.
    place: Place
    block: Area
    #: Counts from 1 where the cell holds several, and is 0 otherwise.
    number: int = 0

    @cached_property
    def excess(self) -> Linear | float:
        return combine([(1.0, self.relation.left), (-1.0, self.relation.right)])


def from_cells(
    walker: Walker, areas: list[Area], complaints: Complaints, notes: list[str]
) -> list[Constraint]:
    constraints = []
    idle, widened = [], []
    blocks = {place: area for area in areas for place in places_in(area)}
    # Selecting a spilled comparison by its first cell, the only one that shows the formula, means all of it.
    for place in list(blocks):
        formula = walker.sheet(place[0]).formulas.get(place[1:])
        if formula and formula.fills and shape_of(formula.fills) != (1, 1):
            spilled = places_in(formula.fills)
            if not any(other in blocks for other in spilled[1:]):
                blocks |= dict.fromkeys(spilled, formula.fills)
    signs = {place: sides for place in blocks if (sides := sides_of_sign(walker, place))}
    for place, sides in signs.items():
        constraints += _from_sign(walker, place, sides, blocks[place], complaints)
    for place, sides in signs.items():
        for used in (place, *sides):
            blocks.pop(used, None)
    if labels := dict.fromkeys(place for place in blocks if _is_label(walker, place)):
        notes.append(f"The text in {listed(list(labels))} was taken as a label in constraint_cells.")
    for place, block in blocks.items():
        if place in labels:
            continue
        values, is_widened = _comparisons_in(walker, place)
        widened += [place] * is_widened
        relations = [relation for value in values for relation in _relations(value, place, complaints)]
        several = len(relations) > 1
        constraints += [Constraint(each, place, block, i * several) for i, each in enumerate(relations, 1)]
        if all(value is True for value in values):
            idle.append(place)
    if widened:
        notes.append(
            f"The constraint in {listed(widened)} was taken over the whole of its ranges, though it is no "
            "array formula and shows the result for one cell of them."
        )
    if idle:
        notes.append(
            f"No decision or uncertain cell affects the constraint in {listed(idle)}: it always holds."
        )
    return constraints


def _sign_in(walker: Walker, place: Place) -> str:
    """The comparison that a cell's text spells; empty if none."""
    formula = walker.formula(place)
    if formula and formula.text.strip() and not formula.text.startswith('"'):
        return ""
    text = "=" if formula and not formula.text.strip() else walker.value(place)
    return _SIGNS.get(text.replace(" ", ""), "") if isinstance(text, str) else ""


def sides_of_sign(walker: Walker, place: Place) -> tuple[Place, Place] | None:
    """The cells beside a sign, as in Solver's layouts: left and right, or else above and below."""
    if not _sign_in(walker, place):
        return None
    sheet, row, column = place
    pairs = [((sheet, row, column - 1), (sheet, row, column + 1))] * (column > 1)
    pairs += [((sheet, row - 1, column), (sheet, row + 1, column))] * (row > 1)

    def fitness(pair: tuple[Place, Place]) -> tuple[bool, int]:
        values = list(map(walker.value, pair))
        amounts = sum(isinstance(value, float | Linear | NoValue) for value in values)
        return not any(_sign_in(walker, side) for side in pair), amounts

    return max(pairs, key=fitness, default=None)


def _from_sign(
    walker: Walker, place: Place, sides: tuple[Place, Place], block: Area, complaints: Complaints
) -> list[Constraint]:
    left, right = (
        complaints.amount(side, walker.value(side), f"a side of {listed([place])}") for side in sides
    )
    if left is None or right is None:
        return []
    _, row, column = place
    signs = (
        replace(block, left=column, right=column)
        if sides[0][1] == row
        else replace(block, top=row, bottom=row)
    )
    stated = Comparison((Relation(left, _sign_in(walker, place), right),))
    return [Constraint(each, place, signs) for each in _relations(stated, place, complaints)]


def _is_label(walker: Walker, place: Place) -> bool:
    """Text with a comparison in it may be a formula that lacks its = sign."""
    text = None if walker.formula(place) else walker.value(place)
    return (
        is_wording(text) and not set(str(text)) & set("<=>≤≥") and str(text).upper() not in ("TRUE", "FALSE")
    )


def _comparisons_in(walker: Walker, place: Place) -> tuple[list[Scalar], bool]:
    """All that a cell compares, though it can show only one result; and whether that could be taken amiss."""
    formula = walker.formula(place)
    if formula is None:
        return [None if walker.value(place) is None else str(walker.value(place))], False
    if formula.fills and shape_of(formula.fills) != (1, 1):
        return [walker.value(place)], False
    plain = Evaluation(walker, place)
    result = walker.settle(lambda: plain.result(formula.text, as_array=formula.fills is not None))
    # Only as a cell is a formula checked against its stored value, which an ordinary comparison can spare.
    value = result if isinstance(result, Comparison) and not plain.assumptions else walker.value(place)
    has_met = result != NO_INTERSECTION
    if not plain.intersected or (has_met and _means_own_row(walker, place, plain.intersected)):
        return result.flat if isinstance(result, Array) else [value], False
    result = walker.settle(lambda: Evaluation(walker, place).result(formula.text, as_array=True))
    return result.flat if isinstance(result, Array) else [result], has_met


def _means_own_row(walker: Walker, place: Place, ranges: list[Area]) -> bool:
    """Whether `ranges` stand for their cells in the formula's row or column, as Capacity in =B5<=Capacity."""
    tokens = tokenize(walker.sheet(place[0]).formulas[place[1:]].text)
    spelt = [parse_area(token.text, "") for token in tokens if isinstance(token, Cells)]
    if spelt and not any(replace(area, sheet="") in spelt for area in ranges):
        by_row = ranges[0].left == ranges[0].right
        lines = [(a.top, a.bottom) if by_row else (a.left, a.right) for a in spelt if a]
        if (place[1 if by_row else 2],) * 2 in lines:
            return True
    return all(_is_filled_along(walker, place, area) for area in ranges)


def _is_filled_along(walker: Walker, place: Place, cells: Area) -> bool:
    """Whether a formula is one of a run of copies beside `cells`, each meaning its own row or column."""
    sheet, row, column = place
    formulas = walker.sheet(sheet).formulas
    if cells.left == cells.right:
        beside = [(row + step, column) for step in (-1, 1) if cells.top <= row + step <= cells.bottom]
    else:
        beside = [(row, column + step) for step in (-1, 1) if cells.left <= column + step <= cells.right]
    for other in (other for other in beside if other in formulas):
        try:
            copier = Translator(f"={formulas[row, column].text}", f"{column_letters(column)}{row}")
            copy = copier.translate_formula(row_delta=other[0] - row, col_delta=other[1] - column)
        except (TokenizerError, TranslatorError):
            continue
        if copy[1:] == formulas[other].text:
            return True
    return False


def _relations(value: Scalar, place: Place, complaints: Complaints) -> Iterator[Relation]:
    if value is False:
        yield _NEVER
    elif isinstance(value, NoValue):
        complaints.about_failure(place, value)
    elif not isinstance(value, Comparison) and value is not True and value not in (None, ""):
        complaints.about(
            place,
            "is in constraint_cells but holds no comparison: write one, such as =B5<=C5, or leave it out.",
        )
    for relation in value.relations if isinstance(value, Comparison) else ():
        if relation.sense not in _MIRRORED:
            remedy = "use <= or >=, with a margin if the two sides must differ"
            complaints.about(place, f"compares with {relation.sense}, which has no best solution: {remedy}.")
        elif isinstance(relation.left, Linear):
            yield relation
        else:
            yield Relation(relation.right, _MIRRORED[relation.sense], relation.left)


def from_solver(walker: Walker, saved: SavedConstraint, complaints: Complaints) -> Iterator[Constraint]:
    if saved.kind in ("integer", "binary"):
        return
    blocks = areas_of_name(walker, saved.left, complaints)
    cells = [(place, block) for block in blocks for place in places_in(block)]
    if saved.right is None:
        yield from _all_different(walker, cells, complaints)
        return
    shape, limits = _limits(walker, saved.right, complaints)
    if not (cells and limits):
        return
    own_shape = shape_of(blocks[0]) if len(blocks) == 1 else (len(cells), 1)
    if len(cells) == 1 or len(limits) == 1:
        cells, limits = cells * len(limits), limits * len(cells)
    elif len(cells) != len(limits) or (own_shape != shape and 1 not in own_shape + shape):
        sides = f"{saved.left.refers_to} {saved.kind} {saved.right.refers_to}"
        complaints.add(
            f"The sides of Solver's constraint {sides} differ in size: make them match.", blocks[0]
        )
        return
    for (place, block), (source, limit) in zip(cells, limits, strict=True):
        left = complaints.amount(place, walker.value(place), "a side of a Solver constraint")
        right = complaints.amount(source, limit, "a side of a Solver constraint")
        if left is not None and right is not None:
            yield Constraint(Relation(left, saved.kind, right), place, block)


def _all_different(
    walker: Walker, cells: list[tuple[Place, Area]], complaints: Complaints
) -> Iterator[Constraint]:
    """Whole numbers from 1 to their count differ if one cell fewer reaches each next number."""
    amounts = [complaints.amount(place, walker.value(place), "all different") or 0.0 for place, _ in cells]
    for amount, (place, block) in zip(amounts, cells, strict=True):
        yield Constraint(Relation(amount, ">=", 1.0), place, block)
        yield Constraint(Relation(amount, "<=", float(len(cells))), place, block)
    for number in range(2, len(cells) + 1):
        reaching = combine((1.0, Relation(amount, ">=", float(number)).flag()) for amount in amounts)
        if isinstance(reaching, Linear):
            place_pieces(reaching, cells[0][0], None)
        yield Constraint(Relation(reaching, "=", len(cells) - number + 1.0), *cells[0], number - 1)


def _limits(
    walker: Walker, name: DefinedName, complaints: Complaints
) -> tuple[tuple[int, int], list[tuple[Source, Scalar]]]:
    """The right side of a Solver constraint: its shape, and each value with where it comes from."""
    value = value_of_name(walker, name)
    if isinstance(value, Array):
        return (value.height, value.width), [(name, each) for row in value.all_rows() for each in row]
    if not isinstance(value, Reference):
        return (1, 1), [(name, value)]
    areas = areas_of_name(walker, name, complaints)
    places = [place for area in areas for place in places_in(area)]
    shape = shape_of(areas[0]) if len(areas) == 1 else (len(places), 1)
    return shape, [(place, walker.value(place)) for place in places]
