"""The variables of a model with pieces: its marked cells, and one atom for each distinct piece."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from enum import IntFlag
from fractions import Fraction
from typing import Literal

from robust2s.formulas.linear import Piece
from robust2s.inputs.marked.linearising.forms import Form, plus, variables_in, with_term

#: Kinks are opened this deep in the search for a better bound, in forms up to this long.
_DEPTH, _LONGEST = 3, 40
_FINEST_STEP = 10_000


class Stage(IntFlag):
    """The kinds of marked cell on which something depends."""

    NOW = 1
    LATER = 2
    UNCERTAIN = 4


@dataclass(slots=True)
class Variable:
    """A `column` is a marked cell, or a decision added for an atom.

    A `max` is convex: the kinks in its parts have positive weights. A `test` is 1 where its part reaches
    `threshold`. A `product` has a 0-or-1 part first. A `round` is one whose part may have either sign.
    """

    kind: Literal["column", "max", "test", "ceil", "round", "product"]
    stage: int
    least: float = -math.inf
    greatest: float = math.inf
    is_whole: bool = False
    parts: tuple[Form, ...] = ()
    threshold: float = 0.0
    #: `>` or `>=` for a test; the rule of a `round`; a word for an added column.
    rule: str = ""
    #: The pieces that gave rise to it.
    origins: list[Piece] = field(default_factory=list)

    @property
    def is_now(self) -> bool:
        return self.stage == Stage.NOW

    @property
    def is_switch(self) -> bool:
        return self.is_whole and self.least >= 0 and self.greatest <= 1


class Atoms:
    def __init__(self, cells: Iterable[Variable]) -> None:
        self.variables = list(cells)
        #: The piece that is being worked on.
        self.origin: Piece | None = None
        self._numbers: dict[Hashable, int] = {}
        self._bases: dict[Hashable, tuple[Form]] = {}

    def __getitem__(self, number: int) -> Variable:
        return self.variables[number]

    def add(self, variable: Variable, key: Hashable = None) -> int:
        """The number of the variable with this key, which is added unless it is there already."""
        number = self._numbers.setdefault(object() if key is None else key, len(self.variables))
        if number == len(self.variables):
            self.variables.append(variable)
        if self.origin:
            self[number].origins.append(self.origin)
        return number

    def stage(self, *forms: Form) -> int:
        stage = 0
        for form in forms:
            for number in variables_in(form):
                stage |= self[number].stage
        return stage

    def of_kind(self, kind: str, form: Form) -> list[int]:
        """The newest come first, and so each before those inside it."""
        return sorted((number for number in variables_in(form) if self[number].kind == kind), reverse=True)

    def beneath(self, numbers: Iterable[int]) -> set[int]:
        """These, and all that they depend on."""
        found, stack = set(), list(numbers)
        while stack:
            if (number := stack.pop()) not in found:
                found.add(number)
                stack += [inner for part in self[number].parts for inner in variables_in(part)]
        return found

    def least(self, form: Form, enough: float = math.inf, depth: int = _DEPTH) -> float:
        """A lower bound. No better one is sought once it is `enough`."""
        bound = 0.0
        for monomial, weight in form.items():
            low = high = weight
            for number in monomial:
                ends = self[number].least, self[number].greatest
                corners = [side * end if side and end else 0.0 for side in (low, high) for end in ends]
                low, high = min(corners), max(corners)
            if (bound := plus(bound, low)) == -math.inf:
                break
        if bound >= enough or not depth or len(form) > _LONGEST:
            return bound
        kink = max((term[0] for term in form if len(term) == 1 and self[term[0]].kind == "max"), default=None)
        if kink is None or len(self[kink].parts) > _DEPTH:
            return bound
        each = [self.least(with_term(form, kink, part), enough, depth - 1) for part in self[kink].parts]
        return max(bound, max(each) if form[kink,] > 0 else min(each))

    def greatest(self, form: Form, enough: float = -math.inf) -> float:
        return 0.0 - self.least({monomial: -weight for monomial, weight in form.items()}, -enough)

    def is_never_negative(self, form: Form) -> bool:
        return self.least(form, 0.0) >= 0

    def is_never_positive(self, form: Form) -> bool:
        return self.greatest(form, 0.0) <= 0

    def step(self, form: Form) -> float:
        """A number of which all the form's values are multiples; 0 if none is known."""
        numerator, denominator = 0, 1
        for monomial, weight in form.items():
            if not all(self[number].is_whole for number in monomial):
                return 0.0
            ratio = Fraction(weight).limit_denominator(_FINEST_STEP)
            if plus(weight, -float(ratio)):
                return 0.0
            numerator = math.gcd(numerator, ratio.numerator)
            denominator = math.lcm(denominator, ratio.denominator)
        return numerator / denominator if denominator <= _FINEST_STEP else 0.0

    def is_whole(self, form: Form) -> bool:
        return not form or ((step := self.step(form)) > 0 and step.is_integer())
