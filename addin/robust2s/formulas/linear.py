"""Linear expressions in the marked cells.

An expression only points at its parts, so a running total costs one step for each cell. Coefficients are
multiplied out once, for all rows together.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

#: What is left of a sum that cancels, such as 0.1 + 0.2 − 0.3, relative to its terms.
_ROUNDING = 4e-15
MOST_COEFFICIENTS = 10_000_000


@dataclass(slots=True, eq=False, repr=False)
class Linear:
    """`constant` plus the weighted variable parts of `terms`, or a marked cell itself."""

    terms: Sequence[tuple[float, "Linear"]]
    #: The whole constant, that of the terms included.
    constant: float
    #: The value at the numbers that stand in the marked cells.
    current: float
    has_decision: bool
    #: Greater than that of every term.
    depth: int = 0
    #: For a marked cell, its position among them all.
    column: int | None = None


class TooDenseError(Exception):
    """The rows have more than `MOST_COEFFICIENTS` coefficients."""


def add(one: float, other: float) -> float:
    total = one + other
    return 0.0 if abs(total) < _ROUNDING * abs(one) else total


def combine(parts: Iterable[tuple[float, Linear | float]]) -> Linear | float:
    """The weighted sum."""
    terms = []
    constant = current = 0.0
    depth, has_decision = 0, False
    for weight, part in parts:
        if not isinstance(part, Linear):
            constant = add(constant, weight * part)
            current += weight * part
        elif weight:
            terms.append((weight, part))
            constant = add(constant, weight * part.constant)
            current += weight * part.current
            depth = max(depth, part.depth)
            has_decision |= part.has_decision
    return Linear(terms, constant, current, has_decision, depth + 1) if terms else constant


def multiply_out(rows: Sequence[Linear | float]) -> dict[int, dict[int, float]]:
    """The coefficients, by column and then by row. Each part hands its weights down to its own terms."""
    weights: dict[Linear, dict[int, float]] = {}
    by_depth: dict[int, list[Linear]] = {}

    def hand_down(part: Linear, factor: float, given: dict[int, float]) -> None:
        held = weights.get(part)
        if held is None:
            weights[part] = given.copy() if factor == 1 else {i: factor * w for i, w in given.items()}
            by_depth.setdefault(part.depth, []).append(part)
            return
        for i, weight in given.items():
            held[i] = add(held[i], factor * weight) if i in held else factor * weight

    for i, row in enumerate(rows):
        if isinstance(row, Linear):
            hand_down(row, 1.0, {i: 1.0})
    count = 0
    for depth in range(max(by_depth, default=0), 0, -1):
        for part in by_depth.pop(depth, ()):
            given = weights.pop(part)
            for factor, term in part.terms:
                hand_down(term, factor, given)
                count += 0 if term.depth else len(given)
            if count > MOST_COEFFICIENTS:
                raise TooDenseError
    return {cell.column: given for cell, given in weights.items() if cell.column is not None}
