"""Polynomials in numbered variables, as plain dictionaries."""

from collections.abc import Iterable

#: Its variables in order; empty for the constant.
Monomial = tuple[int, ...]
Form = dict[Monomial, float]
Key = frozenset[tuple[Monomial, float]]

#: What is left of terms that cancel, relative to them. Forms are scaled back and forth, which costs digits.
_ROUNDING = 1e-12


def fixed(number: float) -> Form:
    return {(): number} if number else {}


def single(variable: int) -> Form:
    return {(variable,): 1.0}


def plus(one: float, other: float) -> float:
    both = one + other
    return 0.0 if abs(both) < _ROUNDING * abs(one) else both


def add_to(form: Form, weight: float, other: Form) -> None:
    for monomial, factor in other.items():
        if summed := plus(form.get(monomial, 0.0), weight * factor):
            form[monomial] = summed
        else:
            form.pop(monomial, None)


def total(parts: Iterable[tuple[float, Form]]) -> Form:
    form: Form = {}
    for weight, part in parts:
        add_to(form, weight, part)
    return form


def less(one: Form, other: Form) -> Form:
    form = dict(one)
    add_to(form, -1.0, other)
    return form


def scaled(weight: float, form: Form) -> Form:
    return {monomial: weight * factor for monomial, factor in form.items()} if weight else {}


def shifted(form: Form, number: float) -> Form:
    return less(form, fixed(-number))


def variables_in(form: Form) -> set[int]:
    return {variable for monomial in form for variable in monomial}


def without(monomial: Monomial, factors: Iterable[int]) -> Monomial | None:
    """None unless it holds them all."""
    rest = list(monomial)
    for factor in factors:
        if factor not in rest:
            return None
        rest.remove(factor)
    return tuple(rest)


def cofactor(form: Form, factors: Monomial) -> Form:
    """What these variables are multiplied by."""
    return {rest: weight for term, weight in form.items() if (rest := without(term, factors)) is not None}


def with_term(form: Form, variable: int, value: Form) -> Form:
    """With `value` in place of the term that is this variable alone."""
    result = dict(form)
    add_to(result, result.pop((variable,)), value)
    return result


def tidy(number: float) -> float:
    return float(f"{number:.12g}") + 0.0


def key_of(form: Form) -> Key:
    return frozenset((monomial, tidy(factor)) for monomial, factor in form.items())
