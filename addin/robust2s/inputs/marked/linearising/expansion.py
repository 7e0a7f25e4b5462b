"""The rows that hold pieces, multiplied out; and their normal form, once the cells' bounds are known."""

from collections.abc import Sequence

from robust2s.formulas.linear import Linear, Piece, multiply_out, pieces_in
from robust2s.inputs.marked.linearising.algebra import Algebra, TooIntricateError
from robust2s.inputs.marked.linearising.forms import Form, Monomial, add_to, fixed, single
from robust2s.inputs.marked.matrices import TooLargeError
from robust_core.model.vocabulary import INFINITE_FROM

#: A constant, and the weight of each marked cell and piece.
Sum = tuple[float, dict[int | Piece, float]]


class Expansion:
    def __init__(self, rows: Sequence[Linear | float]) -> None:
        pieces = pieces_in(rows)
        amounts = [*rows, *(part for piece in pieces for part in piece.parts)]
        sums: list[Sum] = [(each.constant if isinstance(each, Linear) else each, {}) for each in amounts]
        found = multiply_out(amounts)
        for leaf, weights in found.items():
            for i, weight in weights.items():
                if not abs(weight) < INFINITE_FROM:
                    raise TooLargeError(min(i, len(rows) - 1))
                sums[i][1][leaf] = weight
        # A cap typed as 1E+30 is as good as any.
        if not all(abs(constant) < INFINITE_FROM**2 for constant, _ in sums):
            raise TooLargeError(len(rows) - 1)
        remaining = iter(sums[len(rows) :])
        self.rows = sums[: len(rows)]
        self.parts = {piece: [next(remaining) for _ in piece.parts] for piece in pieces}
        self.columns = [leaf for leaf in found if isinstance(leaf, int)]


class NormalForm:
    def __init__(self, expansion: Expansion, algebra: Algebra) -> None:
        self._algebra = algebra
        self.of_piece: dict[Piece, Form] = {}
        #: The piece in which each product first arose.
        self.of_product: dict[Monomial, Piece] = {}
        #: The guards that may fail, and the products that are too large to multiply out.
        self.failed: list[Piece] = []
        for piece, sums in expansion.parts.items():
            algebra.origin = piece
            try:
                self.of_piece[piece] = self._of(piece, [self._summed(each) for each in sums])
            except TooIntricateError:
                self.of_piece[piece] = {}
                self.failed.append(piece)
        self.rows = [self._summed(row) for row in expansion.rows]

    def _summed(self, amount: Sum) -> Form:
        form = fixed(amount[0])
        for leaf, weight in amount[1].items():
            add_to(form, weight, single(leaf) if isinstance(leaf, int) else self.of_piece[leaf])
        return self._algebra.without_seams(form)

    def _of(self, piece: Piece, parts: list[Form]) -> Form:
        algebra = self._algebra
        match piece.kind:
            case "max":
                return algebra.maximum(parts)
            case "test":
                return algebra.compared(parts[0], piece.rule)
            case "round":
                return algebra.rounded(parts[0], piece.rule)
            case "guard":
                self.failed += [piece] * (not algebra.is_never_positive(parts[0]))
                return {}
            case "product":
                form = algebra.without_seams(algebra.times(*parts))
                for monomial in form:
                    self.of_product.setdefault(monomial, piece)
                return form
