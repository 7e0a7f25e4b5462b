"""The decisions that stand in for atoms, and the rows that hold each above or below its atom."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from robust2s.formulas.linear import Piece
from robust2s.inputs.marked.linearising.algebra import Algebra
from robust2s.inputs.marked.linearising.atoms import Stage, Variable
from robust2s.inputs.marked.linearising.forms import (
    Form,
    Monomial,
    fixed,
    less,
    scaled,
    shifted,
    single,
    tidy,
    total,
    variables_in,
)

ABOVE, BELOW = 1.0, -1.0
#: A solver knows no "less than": this share of a threshold is kept clear, where it would gain by touching.
MARGIN = 1e-5
#: More than a plan loses by being rounded to the digits that are shown, as a share of each decision.
_CUSHION = 2e-11
_WORDS = {"max": "kink", "test": "switch", "ceil": "rounding", "product": "product"}


class StandIns:
    def __init__(self, algebra: Algebra, products: Mapping[Monomial, Piece]) -> None:
        self._algebra, self._products = algebra, products
        #: Forms that must be at most 0, and may hold atoms of their own.
        self.waiting: deque[tuple[Form, Piece]] = deque()
        #: The marked cells whose want of a bound left a row out, each with the piece that needs it.
        self.unbounded: dict[int, Piece] = {}
        #: The tests that may ask fractional amounts to be exactly equal, which leaves no room for a cushion.
        self.pinned: list[int] = []
        self._columns: dict[tuple[int, float], int] = {}
        self._held: set[tuple[int, float]] = set()
        #: By the quantity that they test, the tests whose rows are still to be written.
        self._tests: dict[int, set[int]] = {}

    def work_on(self, monomial: Monomial) -> None:
        """What is added from here on goes by the piece from which this arose."""
        origins = [piece for number in monomial for piece in self._algebra[number].origins[:1]]
        own = origins[0] if len(monomial) == 1 and origins else self._products.get(monomial)
        if own is None and len(monomial) > 1:
            wider = (piece for term, piece in self._products.items() if set(monomial) <= set(term))
            own = origins[0] if origins else next(wider, None)
        self._algebra.origin = own or self._algebra.origin

    def column(self, atom: int, sides: Sequence[float]) -> int:
        """A later one has a column for each side, since z may fall inside any margin."""
        variable = self._algebra[atom]
        self.work_on((atom,))
        key = atom, 0.0 if variable.is_now else sides[0]
        if key not in self._columns:
            is_whole = variable.kind in ("test", "ceil")
            column = Variable("column", Stage.LATER, is_whole=is_whole, rule=_WORDS[variable.kind])
            if variable.is_now:
                column = replace(column, stage=Stage.NOW, least=variable.least, greatest=variable.greatest)
            self._columns[key] = self._algebra.add(column)
        holders: dict[str, Callable[[int, Form, float], None]] = {
            "max": self._hold_kink,
            "ceil": self._hold_ceiling,
            "product": self._hold_product,
            "test": self._hold_test,
        }
        for side in sides:
            if (atom, side) not in self._held:
                self._held.add((atom, side))
                holders[variable.kind](atom, single(self._columns[key]), side)
        return self._columns[key]

    def excess_over(self, kink: int, shift: Form) -> int:
        """A later decision that is kept above the kink less `shift`."""
        column = self._algebra.add(Variable("column", Stage.LATER, rule="excess"))
        for part in self._algebra[kink].parts:
            self._require(less(less(part, shift), single(column)))
        return column

    def cheapest_part(self, kink: int, amount: Form) -> Form:
        """Minus `amount` times a kink in z alone: it is shared out later, with the parts as prices."""
        algebra, parts = self._algebra, self._algebra[kink].parts
        shares = [single(algebra.add(Variable("column", Stage.LATER, 0.0, rule="share"))) for _ in parts]
        unshared = less(amount, total((1.0, share) for share in shares))
        self._require(scaled(-1.0, unshared))
        if not any(map(algebra.is_never_negative, parts)):
            self._require(unshared)
        return total((-1.0, algebra.times(share, part)) for share, part in zip(shares, parts, strict=True))

    def _require(self, form: Form) -> None:
        assert self._algebra.origin
        self.waiting.append((form, self._algebra.origin))

    def _far_end(self, form: Form, side: float) -> float | None:
        """The greatest value of the form, or the least for `BELOW`; None, and on record, if it has none."""
        algebra = self._algebra
        if math.isfinite(end := side * algebra.greatest(scaled(side, form))):
            return end
        for number in sorted(algebra.beneath(variables_in(form))):
            cell = algebra[number]
            if cell.kind == "column" and math.isinf(cell.greatest - cell.least) and algebra.origin:
                self.unbounded.setdefault(number, algebra.origin)
        return None

    def _hold_kink(self, atom: int, column: Form, side: float) -> None:
        algebra, parts = self._algebra, self._algebra[atom].parts
        if side == ABOVE:
            for part in parts:
                self._require(less(part, column))
            return
        picks = [
            single(algebra.add(Variable("column", Stage.NOW, 0, 1, True, rule="switch"))) for _ in parts[1:]
        ]
        picked = total((1.0, pick) for pick in picks)
        if picks[1:]:
            self._require(shifted(picked, -1.0))
        for part, passed_over in zip(parts, [picked, *(less(fixed(1.0), p) for p in picks)], strict=True):
            if (room := self._far_end(less(single(atom), part), ABOVE)) is not None:
                self._require(less(less(column, part), scaled(room, passed_over)))
            else:
                self._hold_below_steepest(atom, column)

    def _hold_below_steepest(self, atom: int, column: Form) -> None:
        """A plane above the kink that needs no upper bounds, so that those can be derived."""
        parts = self._algebra[atom].parts
        floors = {term: self._algebra.least({term: 1.0}) for part in parts for term in part}
        if all(map(math.isfinite, floors.values())):
            slopes = {term: max(part.get(term, 0.0) for part in parts) for term in floors}
            start, *others = (sum(floors[term] * form[term] for term in form) for form in (slopes, *parts))
            self._require(less(column, shifted(slopes, max(others) - start)))

    def _hold_ceiling(self, atom: int, column: Form, side: float) -> None:
        (part,) = self._algebra[atom].parts
        if side == ABOVE:
            size = abs(next((weight for term, weight in part.items() if term), 1.0))
            self._require(less(self._cushioned(part, side, [1 / size, part.get((), 0.0) / size]), column))
            return
        step = self._algebra.step(part)
        margin = 1 / Fraction(step).limit_denominator().denominator if step else MARGIN
        self._require(shifted(less(column, part), margin - 1))

    def _hold_product(self, atom: int, column: Form, side: float) -> None:
        switch, amount = self._algebra[atom].parts
        if (near := self._far_end(amount, -side)) is not None:
            self._require(scaled(side, less(scaled(near, switch), column)))
        if (far := self._far_end(amount, side)) is not None:
            spared = scaled(far, less(fixed(1.0), switch))
            self._require(scaled(side, less(less(amount, spared), column)))

    def _hold_test(self, atom: int, _column: Form, _side: float) -> None:
        self._tests.setdefault(id(self._algebra[atom].parts), set()).add(atom)

    def release_tests(self) -> bool:
        """Writes the rows for one tested quantity, outermost first; false if none is left."""
        if not self._tests:
            return False
        algebra = self._algebra
        group = self._tests.pop(max(self._tests, key=lambda key: min(self._tests[key])))
        tests = sorted(group, key=lambda test: (algebra[test].threshold, algebra[test].rule == ">"))
        self.work_on((tests[0],))
        for lower, higher in itertools.pairwise(tests):
            self._require(less(single(self._columns[higher, 0.0]), single(self._columns[lower, 0.0])))
        self._fence(tests, ABOVE)
        self._fence(tests[::-1], BELOW)
        return True

    def _fence(self, tests: Sequence[int], side: float) -> None:
        """Keeps the quantity short of the first test that is off; for `BELOW`, past the last that is on."""
        held = [test for test in tests if (test, side) in self._held]
        if not held:
            return
        (base,) = self._algebra[held[0]].parts
        limits = [self._limit(self._algebra[test], side) for test in held]
        if (far := self._far_end(base, side)) is None:
            return
        row = self._cushioned(base, side, limits, is_test=True)
        if pinned := self._gaining_by_equality(tests):
            self.pinned += pinned * (row != base)
            row = base
        row = shifted(row, -(limits[0] if side == ABOVE else far))
        for test, here, beyond in zip(held, limits, [*limits[1:], far], strict=True):
            row = less(row, scaled(side * (beyond - here), single(self._columns[test, 0.0])))
        self._require(scaled(side, row))

    def _gaining_by_equality(self, tests: Sequence[int]) -> list[int]:
        atoms = {test: self._algebra[test] for test in tests}
        reached = {a.threshold for test, a in atoms.items() if a.rule == ">=" and (test, BELOW) in self._held}
        passed = (test for test, atom in atoms.items() if atom.rule == ">" and (test, ABOVE) in self._held)
        return [test for test in passed if atoms[test].threshold in reached]

    def _cushioned(self, form: Form, side: float, marks: Sequence[float], is_test: bool = False) -> Form:
        """A plan on a threshold must stay on its side when typed. One decision at a round number does."""
        algebra, terms = self._algebra, [term for term in form if term]
        is_round = len(terms) == 1 and all(float(f"{mark:.9g}") == tidy(mark) for mark in marks)
        if is_round or algebra.stage(form) != Stage.NOW or algebra.step(form):
            return form
        # Against the parts of a kink, a decision may cancel and leave nothing but its cushion.
        if algebra.of_kind("max", form):
            return shifted(form, side * _CUSHION * max(map(abs, marks))) if is_test else form
        fractional = (term for term in terms if not algebra.is_whole({term: 1.0}))
        return form | {term: form[term] + side * _CUSHION * abs(form[term]) for term in fractional}

    def _limit(self, test: Variable, side: float) -> float:
        """The nearest value to the threshold at which the test fails (`ABOVE`) or holds (`BELOW`)."""
        algebra, (base,) = self._algebra, test.parts
        if (test.rule == ">") == (side == ABOVE):
            return test.threshold
        size = abs(test.threshold) or min(algebra.greatest(base) - algebra.least(base), 100.0)
        return test.threshold - side * (algebra.step(base) or MARGIN * size)
