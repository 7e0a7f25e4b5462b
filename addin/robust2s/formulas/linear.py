"""Linear expressions in the marked cells, and in pieces such as MIN that are not linear themselves.

An expression only points at its parts, so a running total costs one step for each cell. Coefficients are
multiplied out once, for all rows together.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from robust2s.formulas.syntax import Node

#: What is left of a sum that cancels, such as 0.1 + 0.2 − 0.3, relative to its terms.
_ROUNDING = 4e-15
MOST_COEFFICIENTS = 10_000_000


@dataclass(slots=True, eq=False, repr=False)
class Piece:
    """What an operation that is not linear makes of its parts.

    A `test` is 1 where its part compares with 0 as `rule` says, and 0 elsewhere. A `round` makes its part
    whole by `rule`. A `guard` is 0, but the formula fails unless its part is 0, and `rule` is the remedy.
    """

    kind: Literal["max", "product", "test", "round", "guard"]
    parts: Sequence["Linear | float"]
    rule: str = ""
    #: The cell in which it arose, and the part of that cell's formula.
    place: tuple[str, int, int] = ("", 0, 0)
    node: "Node | None" = None


@dataclass(slots=True, eq=False, repr=False)
class Linear:
    """`constant` plus the weighted variable parts of `terms`; or a marked cell or a piece itself."""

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
    piece: Piece | None = None
    #: How deeply pieces are nested in it: 0 where it is linear in the marked cells.
    level: int = 0
    #: Whether every piece in it knows its place.
    is_placed: bool = True


class TooDenseError(Exception):
    """The rows have more than `MOST_COEFFICIENTS` coefficients."""


def add(one: float, other: float) -> float:
    total = one + other
    return 0.0 if abs(total) < _ROUNDING * abs(one) else total


def combine(parts: Iterable[tuple[float, Linear | float]]) -> Linear | float:
    """The weighted sum."""
    terms = []
    constant = current = 0.0
    depth, level, has_decision, is_placed = 0, 0, False, True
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
            if part.level:
                level, is_placed = max(level, part.level), is_placed and part.is_placed
    if not terms:
        return constant
    return Linear(terms, constant, current, has_decision, depth + 1, level=level, is_placed=is_placed)


def current_of(amount: Linear | float) -> float:
    return amount.current if isinstance(amount, Linear) else amount


def is_linear(amount: Linear | float) -> bool:
    return not (isinstance(amount, Linear) and amount.level)


def piece_of(piece: Piece, current: float) -> Linear:
    parts = [part for part in piece.parts if isinstance(part, Linear)]
    has_decision, level = any(part.has_decision for part in parts), max(part.level for part in parts)
    return Linear((), 0.0, current, has_decision, piece=piece, level=level + 1, is_placed=False)


def _inner(amount: Linear) -> Iterable[Linear | float]:
    return amount.piece.parts if amount.piece else (term for _, term in amount.terms)


def place_pieces(amount: Linear, place: tuple[str, int, int], node: "Node | None") -> None:
    """Tells the pieces that have just arisen where they did."""
    stack = [amount]
    while stack:
        if not (amount := stack.pop()).is_placed:
            amount.is_placed = True
            if amount.piece:
                amount.piece.place, amount.piece.node = place, node
            stack += [part for part in _inner(amount) if isinstance(part, Linear)]


def pieces_in(amounts: Iterable[Linear | float]) -> list[Piece]:
    """Each comes after those in its parts."""
    seen: dict[Linear, None] = {}
    stack = list(amounts)[::-1]
    while stack:
        if isinstance(amount := stack.pop(), Linear) and amount.level and amount not in seen:
            seen[amount] = None
            stack += list(_inner(amount))[::-1]
    return [each.piece for each in sorted(seen, key=lambda each: each.level) if each.piece]


def multiply_out(rows: Sequence[Linear | float]) -> dict[int | Piece, dict[int, float]]:
    """The coefficients, by column or piece and then by row. Each part hands its weights down to its terms."""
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
    return {leaf.piece or leaf.column or 0: given for leaf, given in weights.items()}
