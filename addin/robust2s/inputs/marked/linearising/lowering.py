"""Forms with atoms, written as linear rows on added decisions.

One principle makes it exact. Where a greater value of an atom does harm, a decision stands in that rows keep
at or above the atom, and where a smaller one does, at or below. The solver then moves it onto the atom. A
later decision can be kept above a convex kink but not below, so a kink that bends the wrong way is a fault.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from robust2s.formulas.linear import Piece
from robust2s.inputs.marked.linearising.algebra import Algebra
from robust2s.inputs.marked.linearising.atoms import Stage
from robust2s.inputs.marked.linearising.forms import (
    Form,
    Monomial,
    add_to,
    cofactor,
    less,
    scaled,
    single,
    total,
    variables_in,
    without,
)
from robust2s.inputs.marked.linearising.regions import as_one_maximum
from robust2s.inputs.marked.linearising.standins import ABOVE, BELOW, StandIns

#: A constraint's position, the piece that a row helps to state, or None for the objective.
Owner = int | Piece | None
_MOST_FAULTS = 50


@dataclass(frozen=True)
class Fault:
    kind: Literal["bend", "jump", "sign", "decisions", "uncertain", "later"]
    #: The atom or the product at fault, and what it is multiplied by.
    monomial: Monomial
    weight: Form
    owner: Owner


@dataclass(frozen=True)
class Row:
    """It compares `form` with 0. Each term is a column, perhaps times an uncertain cell."""

    form: Form
    sense: str
    owner: int | Piece


class Lowering:
    def __init__(self, algebra: Algebra, products: Mapping[Monomial, Piece]) -> None:
        self._algebra = algebra
        self.stand_ins = StandIns(algebra, products)
        self.rows: list[Row] = []
        self.faults: list[Fault] = []
        #: For each kink that a later decision stands in for: that decision, and what is added to it.
        self._excesses: dict[int, tuple[int, Form]] = {}
        self._owner: Owner = None

    def objective(self, cost: Form) -> Form:
        self._owner = None
        return self._linear(cost)

    def constraint(self, form: Form, sense: str, owner: int) -> None:
        above = self._rows_for(form, owner) if sense != ">=" else []
        below = self._rows_for(scaled(-1.0, form), owner) if sense != "<=" else []
        below = [scaled(-1.0, each) for each in below]
        if sense == "=" and above == below:
            self.rows += [Row(each, "=", owner) for each in above]
        else:
            self.rows += [Row(each, "<=", owner) for each in above] + [
                Row(each, ">=", owner) for each in below
            ]

    def finish(self) -> None:
        """Writes the rows that hold the stand-ins, which may call for more of them."""
        waiting = self.stand_ins.waiting
        while waiting or self.stand_ins.release_tests():
            if waiting:
                form, piece = waiting.popleft()
                self.rows += [Row(scaled(-1.0, each), ">=", piece) for each in self._rows_for(form, piece)]

    def _rows_for(self, form: Form, owner: int | Piece) -> list[Form]:
        """For form <= 0. A lone kink needs no stand-in: each of its parts makes a row."""
        algebra, self._owner = self._algebra, owner
        kinks = algebra.of_kind("max", form)
        if len(kinks) == 1 and kinks[0] not in self._excesses:
            parts, weight = algebra[kinks[0]].parts, cofactor(form, (kinks[0],))
            if list(weight) == [()] and weight[()] > 0 and not any(algebra.of_kind("max", p) for p in parts):
                return [
                    self._linear(total([(1.0, form), (weight[()], less(p, single(kinks[0])))])) for p in parts
                ]
        return [self._linear(form)]

    def _linear(self, form: Form) -> Form:
        algebra = self._algebra
        form = self._without_signed_roundings(form)
        # What feeds a later row cannot just take its cheapest value now: it must be exact, or later too.
        is_later = self._owner is not None and algebra.stage(form) > Stage.NOW
        form = self._with_second_look(form)
        while kinks := self._take_kinks(form, is_later):
            for kink, weight in kinks.items():
                self.stand_ins.work_on((kink,))
                add_to(form, 1.0, self._for_kink(kink, weight, form))
            form = self._without_signed_roundings(form)
        result: Form = {}
        for monomial, price in self._by_decision(form).items():
            add_to(result, 1.0, self._for_term(monomial, price, is_later))
        return result

    def _fail(self, fault: Fault) -> Form:
        self.faults.append(fault)
        return {}

    def _without_signed_roundings(self, form: Form) -> Form:
        algebra, form = self._algebra, dict(form)
        while roundings := algebra.of_kind("round", form):
            for number in roundings:
                self.stand_ins.work_on((number,))
                change = less(algebra.by_sign(number), single(number))
                add_to(form, 1.0, algebra.times(cofactor(form, (number,)), change))
        return form

    def _with_second_look(self, form: Form) -> Form:
        algebra = self._algebra
        kinks = [n for n in algebra.of_kind("max", form) if (n,) in form and not algebra[n].is_now]
        wrong = [kink for kink in kinks if form[kink,] < 0]
        if not wrong or len(self.faults) > _MOST_FAULTS:
            return form
        reach = {kink: {n for n in algebra.beneath([kink]) if not algebra[n].is_now} for kink in kinks}
        failures = 0
        for kink in wrong:
            if kink not in reach or failures > _MOST_FAULTS:
                continue
            linked, inside = scaled(form[kink,], single(kink)), reach.pop(kink)
            while more := [other for other, own in reach.items() if own & inside]:
                linked |= {(other,): form[other,] for other in more}
                inside = inside.union(*map(reach.pop, more))
            self.stand_ins.work_on((kink,))
            if (convex := as_one_maximum(algebra, linked)) is None:
                failures += 1
            else:
                add_to(form, 1.0, less(convex, linked))
        return form

    def _take_kinks(self, form: Form, is_later: bool) -> dict[int, Form]:
        """Removes the terms with kinks that later decisions stand in for, and gives each kink's weight."""
        algebra = self._algebra
        weights: dict[int, Form] = {}
        for monomial in list(form):
            kinks = [number for number in monomial if algebra[number].kind == "max"]
            if not (is_later and len(monomial) == 1 and form[monomial] > 0):
                kinks = [kink for kink in kinks if not algebra[kink].is_now]
            if kinks:
                kink = max(kinks, key=lambda number: algebra[number].stage == Stage.UNCERTAIN)
                weights.setdefault(kink, {})[without(monomial, [kink]) or ()] = form.pop(monomial)
        return weights

    def _for_kink(self, kink: int, weight: Form, row: Form) -> Form:
        algebra = self._algebra
        parts, stage = algebra[kink].parts, algebra.stage(weight)
        prices = [n for n in variables_in(weight) if self._is_uncertain_cell(n)]
        is_plain = algebra[kink].stage == Stage.UNCERTAIN and all(
            self._is_uncertain_cell(number) for part in parts for number in variables_in(part)
        )
        if is_plain and self._owner is None and not prices and algebra.is_never_positive(weight):
            return self.stand_ins.cheapest_part(kink, scaled(-1.0, weight))
        has_amounts = any(
            algebra[n].stage != Stage.UNCERTAIN and not algebra[n].is_switch
            for p in parts
            for n in variables_in(p)
        )
        for monomial in weight:
            factors = [algebra[number] for number in monomial if number not in prices]
            if not all(each.is_now and (each.is_switch or not has_amounts) for each in factors):
                return self._fail(self._product_fault(tuple(sorted((kink, *monomial))), weight))
        if prices and self._owner is not None:
            return self._fail(Fault("later", tuple(sorted((kink, prices[0]))), weight, self._owner))
        if stage & Stage.NOW:
            # A factor that is fixed now, and never negative, goes inside the kink.
            factor = cofactor(weight, (prices[0],)) if prices else weight
            factor = scaled(-1.0, factor) if algebra.is_never_positive(factor) else factor
            price = algebra.quotient(weight, factor) if algebra.stage(factor) == Stage.NOW else None
            if price is None or algebra.stage(price) & Stage.NOW:
                return self._fail(Fault("sign", (kink,), weight, self._owner))
            if not (algebra.is_never_negative(factor) and algebra.is_never_negative(price)):
                return self._fail(Fault("bend", (kink,), weight, self._owner))
            return algebra.times(price, algebra.maximum([algebra.times(factor, part) for part in parts]))
        if not algebra.is_never_negative(weight):
            kind: Literal["bend", "sign"] = "bend" if algebra.is_never_positive(weight) else "sign"
            return self._fail(Fault(kind, (kink,), weight, self._owner))
        if kink not in self._excesses:
            shift = self._best_shift(kink, weight, row)
            self._excesses[kink] = self.stand_ins.excess_over(kink, shift), shift
        column, shift = self._excesses[kink]
        return algebra.times(weight, total([(1.0, single(column)), (1.0, shift)]))

    def _best_shift(self, kink: int, weight: Form, row: Form) -> Form:
        """The part from which the kink is measured. A price times MIN(q, D) must not leave price times D."""
        algebra = self._algebra

        def clutter(part: Form) -> tuple[int, ...]:
            added = algebra.times(weight, part)
            before = {monomial: row[monomial] for monomial in added if monomial in row}
            after = total([(1.0, before), (1.0, added)])
            counts = [0, 0, 0]
            for sign, terms in ((1, after), (-1, before)):
                for monomial in terms:
                    counts[2 - min(sum(map(self._is_uncertain_cell, monomial)), 2)] += sign
            return tuple(counts)

        return min((p for p in algebra[kink].parts if not algebra.of_kind("max", p)), key=clutter, default={})

    def _is_uncertain_cell(self, number: int) -> bool:
        return self._algebra[number].kind == "column" and self._algebra[number].stage == Stage.UNCERTAIN

    def _by_decision(self, form: Form) -> dict[Monomial, Form]:
        prices: dict[Monomial, Form] = {}
        for monomial, weight in form.items():
            uncertain = tuple(filter(self._is_uncertain_cell, monomial))
            if len(uncertain) > 1:
                self._fail(Fault("uncertain", monomial, {}, self._owner))
            else:
                prices.setdefault(without(monomial, uncertain) or (), {})[uncertain] = weight
        return prices

    def _product_fault(self, monomial: Monomial, weight: Form) -> Fault:
        factors = [self._algebra[number] for number in monomial]
        for number, factor in zip(monomial, factors, strict=True):
            if factor.kind == "test" and not factor.is_now:
                return Fault("jump", (number,), weight, self._owner)
        is_uncertain = all(factor.stage == Stage.UNCERTAIN for factor in factors)
        return Fault("uncertain" if is_uncertain else "decisions", monomial, weight, self._owner)

    def _for_term(self, monomial: Monomial, price: Form, is_later: bool) -> Form:
        algebra = self._algebra
        if not monomial:
            return price
        self.stand_ins.work_on(monomial)
        has_jump = any(algebra[n].kind == "test" and not algebra[n].is_now for n in monomial)
        if has_jump or (number := algebra.product(monomial)) is None:
            return self._fail(self._product_fault(monomial, price))
        variable = algebra[number]
        if any(price) and not variable.is_now and self._owner is not None:
            return self._fail(Fault("later", tuple(sorted(monomial + max(price))), price, self._owner))
        if variable.kind != "column":
            sides = [ABOVE] * (not algebra.is_never_positive(price))
            sides += [BELOW] * (not algebra.is_never_negative(price))
            if variable.is_now and is_later:
                sides = [ABOVE, BELOW]
            if len(sides) > 1 and not variable.is_now:
                return self._fail(Fault("sign", (number,), price, self._owner))
            number = self.stand_ins.column(number, sides or [ABOVE])
        return algebra.times(price, single(number))
