"""A normal form for kinks, tests, roundings and products. Every rule is an identity within the bounds.

A kink becomes a linear part plus a convex atom, so that MIN(q, D), MAX(q − D, 0) and IF(D < q, D, q) share
one atom. Only its net weight then says which way the whole bends.
"""

import itertools
import math
from collections.abc import Sequence

from robust2s.inputs.marked.linearising.atoms import Atoms, Variable
from robust2s.inputs.marked.linearising.forms import (
    Form,
    Monomial,
    add_to,
    cofactor,
    fixed,
    key_of,
    less,
    plus,
    scaled,
    shifted,
    single,
    tidy,
    total,
    variables_in,
    with_term,
    without,
)

_MOST_COMPARED = 12
_MOST_TERMS, _HIGHEST_DEGREE = 50_000, 12
#: A quotient this near a whole number is that number.
_FUZZ = 1e-9


class TooIntricateError(Exception):
    """A product has too many terms or factors."""


class Algebra(Atoms):
    def times(self, one: Form, other: Form) -> Form:
        if len(one) * len(other) > _MOST_TERMS:
            raise TooIntricateError
        form: Form = {}
        for (first, weight), (second, factor) in itertools.product(one.items(), other.items()):
            add_to(form, weight, {self._joined(first, second): factor})
        return form

    def _joined(self, first: Monomial, second: Monomial) -> Monomial:
        if not (first and second):
            return first or second
        kept = list(first)
        for number in second:
            if self[number].is_switch and any(self._implies(other, number) for other in kept):
                continue
            kept = [o for o in kept if not (self[o].is_switch and self._implies(number, o))] + [number]
        if len(kept) > _HIGHEST_DEGREE:
            raise TooIntricateError
        return tuple(sorted(kept))

    def _implies(self, one: int, other: int) -> bool:
        first, second = self[one], self[other]
        if first.kind != "test" or second.kind != "test" or first.parts is not second.parts:
            return one == other
        return (first.threshold, first.rule == ">") >= (second.threshold, second.rule == ">")

    def quotient(self, form: Form, divisor: Form) -> Form | None:
        """None unless it divides exactly."""
        pivot = max(divisor, key=lambda monomial: (len(monomial), monomial))
        ratio = scaled(1 / divisor[pivot], cofactor(form, pivot))
        is_short = len(ratio) * len(divisor) <= 4 * len(form)
        return ratio if is_short and not less(form, self.times(ratio, divisor)) else None

    def maximum(self, parts: Sequence[Form]) -> Form:
        parts = self._undominated(parts)
        if len(parts) == 1:
            return parts[0]
        terms = {monomial for part in parts for monomial in part}
        shared = {term: low for term in terms if (low := min(part.get(term, 0.0) for part in parts))}
        parts = [less(part, shared) for part in parts]
        if simpler := self._simpler(parts):
            return total([(1.0, shared), (1.0, self.maximum(simpler))])
        lead = min(monomial for part in parts for monomial in part if monomial)
        size = max(part.get(lead, 0.0) for part in parts)
        parts = [scaled(1 / size, part) for part in parts]
        ends = max(map(self.least, parts)), max(map(self.greatest, parts))
        atom = Variable("max", self.stage(*parts), *ends, all(map(self.is_whole, parts)), tuple(parts))
        return total([(1.0, shared), (size, single(self.add(atom, frozenset(map(key_of, parts)))))])

    def _undominated(self, parts: Sequence[Form]) -> list[Form]:
        if len(parts) > _MOST_COMPARED:
            distinct = {key_of(part): part for part in parts}
            varying = {key_of(less(part, fixed(part.get((), 0.0)))) for part in parts}
            return list(distinct.values()) if len(varying) > 1 else [max(parts, key=lambda p: p.get((), 0.0))]
        kept: list[Form] = []
        for part in parts:
            if not any(self.is_never_negative(less(other, part)) for other in kept):
                kept = [other for other in kept if not self.is_never_negative(less(part, other))] + [part]
        return kept

    def _simpler(self, parts: Sequence[Form]) -> list[Form] | None:
        """The same maximum with an inner atom gone, as MAX(MAX(e, 0), 5) is MAX(e, 5)."""
        for i, part in enumerate(parts if len(parts) < _MOST_COMPARED else ()):
            others, kinks = [*parts[:i], *parts[i + 1 :]], self.of_kind("max", part)
            if len(kinks) == 1 and (kinks[0],) in part:
                opened = [with_term(part, kinks[0], inner) for inner in self[kinks[0]].parts]
                if len(flat := self._undominated(others + opened)) <= len(parts):
                    return flat
            for number in self.of_kind("round", part):
                if list(part) == [(number,)] and any(map(self.is_never_negative, others)):
                    positive = self._rounded_above_zero(self[number].parts[0], self[number].rule)
                    return [*others, with_term(part, number, positive)]
        return None

    def compared(self, form: Form, sense: str) -> Form:
        """1 where the form compares so with 0."""
        if sense in (">", ">="):
            return self._test(form, sense == ">")
        if sense == "=":
            return less(self._test(form, False), self._test(form, True))
        return less(fixed(1.0), self.compared(form, {"<": ">=", "<=": ">", "<>": "="}[sense]))

    def _test(self, form: Form, is_strict: bool) -> Form:
        def holds(number: float) -> bool:
            return number > 0 or (number == 0 and not is_strict)

        if holds(self.least(form)) or not holds(self.greatest(form)):
            return fixed(float(holds(self.least(form))))
        numbers = sorted(variables_in(form))
        most = 2 if all(self[number].is_now for number in numbers) else 5
        if len(numbers) <= most and all(self[number].is_switch for number in numbers):
            return self._by_cases(form, numbers, is_strict)
        kinks = self.of_kind("max", form)
        if len(kinks) == 1 and (kinks[0],) in form:
            # MAX(e, 0) > 0 is e > 0.
            is_convex = form[kinks[0],] > 0
            cases = [with_term(form, kinks[0], part) for part in self[kinks[0]].parts]
            cases = [c for c in cases if (holds(self.greatest(c)) if is_convex else not holds(self.least(c)))]
            if len(cases) == 1:
                return self._test(cases[0], is_strict)
        lead = form[min(filter(None, form))]
        if lead < 0:
            return less(fixed(1.0), self._test(scaled(-1.0, form), not is_strict))
        base = {monomial: weight / lead for monomial, weight in form.items() if monomial}
        threshold = -form.get((), 0.0) / lead
        if step := self.step(base):
            steps = threshold / step
            threshold = step * (math.floor(steps + _FUZZ) + 1 if is_strict else math.ceil(steps - _FUZZ))
            is_strict = False
        # Tests of one quantity share their `parts`, by which they know one another.
        parts = self._bases.setdefault(key_of(base), (base,))
        atom = Variable(
            "test", self.stage(base), 0, 1, True, parts, threshold + 0.0, ">" if is_strict else ">="
        )
        return single(self.add(atom, (key_of(base), tidy(threshold), is_strict)))

    def _by_cases(self, form: Form, switches: list[int], is_strict: bool) -> Form:
        if not switches:
            return self._test(form, is_strict)
        first, rest = switches[0], switches[1:]
        off = {monomial: weight for monomial, weight in form.items() if first not in monomial}
        on = total([(1.0, off), (1.0, cofactor(form, (first,)))])
        if_off, if_on = (self._by_cases(case, rest, is_strict) for case in (off, on))
        return total([(1.0, if_off), (1.0, self.times(single(first), less(if_on, if_off)))])

    def rounded(self, form: Form, rule: str) -> Form:
        if self.is_whole(form):
            return form
        if rule in ("up", "down") or self.is_never_negative(form):
            return self._rounded_above_zero(form, rule)
        if self.is_never_positive(form):
            return scaled(-1.0, self._rounded_above_zero(scaled(-1.0, form), rule))
        ends = self.least(form) - 1, self.greatest(form) + 1
        atom = Variable("round", self.stage(form), *ends, True, (form,), rule=rule)
        return single(self.add(atom, (rule, key_of(form))))

    def by_sign(self, number: int) -> Form:
        """A `round`, as what it gives above 0 less what it gives below."""
        (form,), rule = self[number].parts, self[number].rule
        sides = (self.maximum([scaled(side, form), {}]) for side in (1.0, -1.0))
        return less(*(self._rounded_above_zero(side, rule) for side in sides))

    def _rounded_above_zero(self, form: Form, rule: str) -> Form:
        if rule in ("up", "outward"):
            return self._ceiling(form)
        return scaled(-1.0, self._ceiling(scaled(-1.0, shifted(form, 0.5 * (rule == "nearest")))))

    def _ceiling(self, form: Form) -> Form:
        ends = [
            math.ceil(e - _FUZZ) if math.isfinite(e) else e for e in (self.least(form), self.greatest(form))
        ]
        if ends[0] == ends[1]:
            return fixed(float(ends[0]))
        atom = Variable("ceil", self.stage(form), ends[0], ends[1], True, (form,))
        return single(self.add(atom, ("ceil", key_of(form))))

    def product(self, monomial: Monomial) -> int | None:
        """One variable for several factors; None unless one of them is 0 or 1."""
        if len(monomial) == 1:
            return monomial[0]
        switches = [number for number in monomial if self[number].is_switch]
        if not switches:
            return None
        switch = min(switches, key=lambda number: not self[number].is_now)
        whole, rest = {monomial: 1.0}, {without(monomial, [switch]) or (): 1.0}
        ends = self.least(whole), self.greatest(whole)
        atom = Variable("product", self.stage(whole), *ends, self.is_whole(whole), (single(switch), rest))
        return self.add(atom, ("product", monomial))

    def without_seams(self, form: Form) -> Form:
        """With a kink for each test whose two cases meet, as those of IF(D < q, D, q) do."""
        if not any(len(monomial) > 1 for monomial in form):
            return form
        holding: dict[int, list[Monomial]] = {number: [] for number in self.of_kind("test", form)}
        for monomial in form:
            for number in holding.keys() & monomial:
                holding[number].append(monomial)
        form, is_changed = dict(form), False
        for number, monomials in holding.items():
            if is_changed and any(len(holding.keys() & monomial) > 1 for monomial in monomials):
                monomials = [monomial for monomial in form if number in monomial]
            part = {monomial: form[monomial] for monomial in monomials if monomial in form}
            if part and (kink := self._as_kink(number, cofactor(part, (number,)))) is not None:
                add_to(form, 1.0, less(kink, part))
                is_changed = True
        return form

    def _as_kink(self, test: int, gain: Form) -> Form | None:
        """The test times `gain`, if that has no jump; or if the test fails only at its quantity's floor."""
        (base,), threshold = self[test].parts, self[test].threshold
        # Between whole numbers, the cases may meet at either end.
        for crossing in {threshold, plus(threshold, -self.step(base))}:
            excess = shifted(base, -crossing)
            rest, outside = gain, fixed(0.0)
            for kink in [None, *self.of_kind("max", gain)]:
                if kink is not None:
                    rest, outside = self._opened(kink, excess, rest, outside)
                if (ratio := self.quotient(rest, excess)) is not None:
                    kinked = self.times(ratio, self.maximum([excess, {}])) if ratio else {}
                    return total([(1.0, outside), (1.0, kinked)])
        return self._above_floor(test, gain)

    def _above_floor(self, test: int, gain: Form) -> Form | None:
        """IF(q>0, 400+6*q, 0) is 400*(q>0) + 6*q, which needs no bound on q to show that it costs."""
        (base,), atom = self[test].parts, self[test]
        floor = atom.threshold if atom.rule == ">" else plus(atom.threshold, -self.step(base))
        excess, lead = shifted(base, -floor), min(base)
        is_open = atom.rule == ">" or floor < atom.threshold
        if not (atom.is_now and is_open and lead in gain and self.is_never_negative(excess)):
            return None
        rising = scaled(gain[lead] / base[lead], excess)
        return total([(1.0, rising), (1.0, self.times(single(test), less(gain, rising)))])

    def _opened(self, kink: int, excess: Form, gain: Form, outside: Form) -> tuple[Form, Form]:
        """test · gain + outside without an inner kink, if one side of the test settles that."""
        parts, weight = self[kink].parts, cofactor(gain, (kink,))
        if kink in variables_in(excess) or len(parts) > _MOST_COMPARED:
            return gain, outside
        for side, part in itertools.product((1.0, -1.0), parts):
            if all(self._follows(less(part, other), scaled(side, excess)) for other in parts):
                bend = self.times(weight, less(single(kink), part))
                return less(gain, bend), total([(1.0, outside), (float(side < 0), bend)])
        return gain, outside

    def _follows(self, form: Form, premise: Form) -> bool:
        """Whether the form is at least 0 wherever the premise is."""
        ratios = {0.0} | {form[term] / weight for term, weight in premise.items() if term in form}
        return any(self.is_never_negative(less(form, scaled(r, premise))) for r in ratios if r >= 0)
