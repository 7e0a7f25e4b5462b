"""A guess at an unmarked sheet's roles, from its formulas and English labels, for the analyst to confirm."""

import re
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

from robust2s.area import Area
from robust2s.formulas.evaluation import Evaluation
from robust2s.formulas.grids import Reference
from robust2s.formulas.syntax import Call, Cells, Chain, Name, Node, TablePart
from robust2s.formulas.values import ORDERINGS, Place, places_in
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.constraints import sides_of_sign
from robust2s.inputs.marked.marks import rectangles
from robust2s.sheets.book import Book

_MOST_CELLS = 200_000
_GAIN = re.compile(r"profit|margin|revenue|income|contribution|npv|earn")
_AIM = re.compile(rf"{_GAIN.pattern}|cost|total|objective")
#: In order of precedence. The first is for fixed data.
_CUES = {
    "": re.compile(
        r"cost|price|refund|salvage|fare|\bfee\b|penalt|wage|budget|limit|opening|market$|^from\b"
    ),
    "z_cells": re.compile(r"demand|uncertain|yield|show-?up|arrivals|actual|needed"),
    "y_cells": re.compile(r"later|\bsell|sold|bought|ship|export|transfer"),
    "x_cells": re.compile(
        r"deci[ds]|order|quantity|produc(e|tion)\b|make|buy|stock|acres|roster|book|hire|slot"
    ),
}
_MOMENTS = {
    "mean": re.compile(r"(mean|average|forecast|expected)\b.*"),
    "stdev_max": re.compile(r"(st(d|andard)?\.? ?dev\w*|sd|sigma|spread|error)\b.*"),
    "z_min": re.compile(r"min(imum)?|least|lowest|low|floor"),
    "z_max": re.compile(r"max(imum)?|greatest|highest|high|ceiling"),
}


@dataclass(frozen=True)
class Proposal:
    #: By name, such as `x_cells` or `mean`. What cannot be guessed is left out.
    areas: dict[str, list[Area]] = field(default_factory=dict)
    maximise: bool | None = None


def propose(book: Book, sheet: str) -> Proposal:
    return _Guess(book, sheet).proposal()


class _Guess:
    def __init__(self, book: Book, sheet: str) -> None:
        self._walker = Walker(book)
        used = book.used_area(sheet)
        self._cells = places_in(used) if used and used.size <= _MOST_CELLS else []
        self._uses: dict[Place, list[Area]] = {}
        self._texts: dict[tuple[Place, int, int], str] = {}

    def proposal(self) -> Proposal:
        walker = self._walker
        formulas = [place for place in self._cells if walker.formula(place)]
        limits = [place for place in formulas if _is_comparison(self._tree(place))]
        checked = self._inputs_of(limits, deep=False)
        signs = {p: s for p in self._cells if not walker.formula(p) and (s := sides_of_sign(walker, p))}
        signs = {place: sides for place, sides in signs.items() if not set(sides) <= checked}
        sides = {side for pair in signs.values() for side in pair}
        ends = set(formulas) - self._inputs_of(formulas, deep=False) - sides - set(limits)
        aims = {place: self._label(place, 0, -1) or self._label(place, -1, 0) for place in sorted(ends)[-50:]}
        objective = max(
            aims, key=lambda p: (bool(_AIM.search(aims[p])), len(self._inputs_of([p]))), default=None
        )
        if objective is None:
            return Proposal()
        found: dict[str, list[Place]] = {
            "objective_cell": [objective],
            "constraint_cells": sorted([*limits, *signs]),
        }
        for place in sorted(self._inputs_of([objective, *limits, *sides]) | sides):
            if not walker.formula(place) and isinstance(walker.stored(place), float):
                found.setdefault(self._role(place), []).append(place)
        found.pop("", None)
        for name in _MOMENTS:
            cells = [self._moment(place, name) for place in found.get("z_cells", [])]
            found[name] = [cell for cell in cells if cell] if all(cells) else []
        areas = {name: rectangles(places) for name, places in found.items() if places}
        return Proposal(areas, bool(_GAIN.search(aims[objective])) if _AIM.search(aims[objective]) else None)

    def _role(self, place: Place) -> str:
        side, head = self._label(place, 0, -1), self._label(place, -1, 0)
        if _is_moment(side) or _is_moment(head):
            return ""
        is_beside_moments = self._moment(place, "mean") and self._moment(place, "stdev_max")
        for text in (side, head):
            role = next((role for role, words in _CUES.items() if words.search(text)), None)
            if role is not None and (role != "z_cells" or is_beside_moments or "needed" not in text):
                return role
        return "z_cells" if is_beside_moments else ""

    def _moment(self, place: Place, name: str) -> Place | None:
        """The cell in the same row, or else just below, whose heading names this moment."""
        sheet, row, column = place
        across = [((sheet, row, c), -1, 0) for c in range(max(column - 10, 1), column + 11)]
        below = (((sheet, r, column), 0, -1) for r in range(row + 1, row + 5))
        down = list(takewhile(lambda each: _is_moment(self._label(*each)), below))
        for cell, *step in across + down:
            is_number = self._walker.formula(cell) or isinstance(self._walker.stored(cell), float)
            if cell != place and is_number and _MOMENTS[name].fullmatch(self._label(cell, *step)):
                return cell
        return None

    def _label(self, place: Place, down: int, across: int) -> str:
        """The nearest text that way. A heading does not reach across an empty cell."""
        walker, passed = self._walker, []
        while (place, down, across) not in self._texts:
            passed.append((place, down, across))
            place = place[0], place[1] + down, place[2] + across
            value = min(place[1:]) and (1.0 if walker.formula(place) else walker.stored(place))
            if not min(place[1:]) or isinstance(value, str) or (value is None and down):
                text = value.lower().strip(" :") if isinstance(value, str) else ""
                break
        else:
            text = self._texts[place, down, across]
        self._texts.update(dict.fromkeys(passed, text))
        return text

    def _tree(self, place: Place) -> Node:
        formula = self._walker.formula(place)
        return Evaluation(self._walker, place).tree(formula.text if formula else "0")

    def _inputs_of(self, places: list[Place], deep: bool = True) -> set[Place]:
        found: set[Place] = set()
        seen: set[Area] = set()
        stack = list(places)
        while stack and len(found) < _MOST_CELLS:
            for area in set(self._areas_used(stack.pop())) - seen:
                seen.add(area)
                part = self._walker.sheet(area.sheet).filled_part(area)
                new = set(places_in(part) if part and part.size <= _MOST_CELLS else ()) - found
                found |= new
                stack += new if deep else ()
        return found

    def _areas_used(self, place: Place) -> list[Area]:
        if place not in self._uses:
            evaluation, stack = Evaluation(self._walker, place), [self._tree(place)]
            self._uses[place] = []
            while stack:
                node = stack.pop()
                if isinstance(node, Cells | Name | TablePart):
                    value = self._walker.settle(partial(evaluation.value, node))
                    self._uses[place] += value.areas if isinstance(value, Reference) else ()
                stack += (
                    node.arguments
                    if isinstance(node, Call)
                    else node.operands
                    if isinstance(node, Chain)
                    else ()
                )
        return self._uses[place]


def _is_moment(label: str) -> bool:
    return any(pattern.fullmatch(label) for pattern in _MOMENTS.values())


def _is_comparison(node: Node) -> bool:
    if isinstance(node, Call):
        return node.name in ("AND", "OR") and any(map(_is_comparison, node.arguments))
    return isinstance(node, Chain) and node.operators[0] in ORDERINGS
