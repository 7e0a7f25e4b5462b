"""Why a piece cannot be solved with a proof, at the cell where that starts, and a rewrite that can."""

from collections.abc import Sequence

from robust2s.formulas.linear import Piece
from robust2s.formulas.refusals import OWN_CELL
from robust2s.formulas.syntax import Call, Cells, Chain, Literal, Node, spelt
from robust2s.formulas.values import Place
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.linearising.algebra import Algebra
from robust2s.inputs.marked.linearising.atoms import Stage
from robust2s.inputs.marked.linearising.expansion import Expansion, NormalForm
from robust2s.inputs.marked.linearising.forms import Form, variables_in
from robust2s.inputs.marked.linearising.lowering import Fault
from robust2s.sheets.references import column_letters

_PRODUCTS = {
    "decisions": (
        "multiplies a decision, or an amount that follows from one, by another: make one factor a fixed "
        "number or a 0-or-1 decision made now, or decide the product itself."
    ),
    "uncertain": (
        "multiplies two uncertain cells: mark the product itself as the uncertain cell, and give its moments."
    ),
    "later": (
        "multiplies an uncertain cell by an amount that is settled later, inside a constraint or a kink. "
        "That can be proven only in the objective itself: put a fixed number in place of the uncertain "
        "factor, or move the other factor to x_cells."
    ),
}
OF_EQUALITY = (
    "makes it pay for fractional amounts to be exactly equal, which a typed plan may miss by a last digit: "
    "test with <= or >=, or write AND(A>=B-0.001,A<=B+0.001) in place of A=B."
)
_SAFE = ", which errs on the safe side"
_ROUNDINGS = ("ROUND", "ROUNDUP", "ROUNDDOWN", "INT", "TRUNC", "CEILING", "FLOOR", "MROUND")


def cell_name(place: Place) -> str:
    return f"{column_letters(place[2])}{place[1]}"


def of_failed(piece: Piece) -> str:
    if piece.kind == "guard":
        return f"gives an error for some values of the marked cells: {piece.rule}."
    return "multiplies too many marked cells together: keep one in each product, or one with a 0-or-1 cell."


class Adviser:
    def __init__(
        self,
        walker: Walker,
        expansion: Expansion,
        normal: NormalForm,
        algebra: Algebra,
        labels: list[str],
        senses: Sequence[str],
        sign: float,
    ) -> None:
        """`labels` are those of the marked cells, and `sign` makes a cost of the objective."""
        self._walker, self._expansion, self._normal = walker, expansion, normal
        self._algebra, self._labels, self._senses, self._sign = algebra, labels, senses, sign
        #: The pieces on which a kink, a test or a rounding builds.
        self._nested: set[Piece] = set()
        for piece, sums in reversed(expansion.parts.items()):
            if piece.kind != "product" or piece in self._nested:
                self._nested.update(
                    leaf for _, weights in sums for leaf in weights if isinstance(leaf, Piece)
                )

    def advice(self, fault: Fault) -> tuple[Piece, str]:
        number = fault.monomial[0]
        if inner := self._uncertain_factor(fault):
            return inner, (
                f"bends an uncertain cell in {spelt(inner.node or Literal(None))}, and that multiplies an "
                f"amount that is not known now: {OWN_CELL}."
            )
        if fault.kind in _PRODUCTS:
            return self._product_origin(fault), _PRODUCTS[fault.kind]
        piece = self._culprit(fault)
        if fault.kind == "jump" and (event := self._event(number)):
            return piece, (
                f"tests {event}, which is uncertain. If that is 1 or 0, multiply by it instead, as "
                "Works*A+(1-Works)*B does for IF(Works=1,A,B)."
            )
        if fault.kind == "jump":
            return piece, (
                "jumps at a point that depends on an uncertain cell or a later decision, so no guarantee can "
                f"be proven. {self._to_worse_case(piece) or self._to_straighten(piece)}, or charge by "
                "the unit, as rate*MAX(demand-stock,0) does."
            )
        if fault.kind == "sign" and (floor := self._price_limit(fault.weight)):
            return piece, f"has a price that may change sign, and then bends the wrong way: {floor}."
        if isinstance(fault.owner, Piece) and fault.owner.kind == "round":
            return fault.owner, (
                "rounds an amount that bends or changes sign once the uncertain cells are known, so no "
                f"guarantee can be proven. {self._to_straighten(fault.owner)}."
            )
        if isinstance(fault.owner, int) and self._senses[fault.owner] == "=":
            return piece, (
                "has a kink that an = constraint holds from both sides, so no guarantee can be proven. "
                "Use <= or >= there, to keep a MAX down or a MIN up. Or, if the constraint only defines a "
                "later decision, make it that cell's formula, and unmark both cells."
            )
        where = "the objective" if fault.owner is None else "a constraint"
        where = "the model" if isinstance(fault.owner, Piece) else where
        cause = f"bends the wrong way: {where} gains from its kink, which then has no provable worst case."
        atom, remedy = self._algebra[number], self._to_straighten(piece)
        if atom.stage == Stage.UNCERTAIN:
            return piece, f"{cause} {remedy}, or set z_min and z_max so that the kink lies outside the range."
        is_built_on = not self._nested.isdisjoint(atom.origins)
        if is_built_on and (choice := self._to_choose(piece, number)):
            return (
                piece,
                f"{cause} If less may be taken, as when stock is held back for a better price: {choice}.",
            )
        if piece not in self._nested:
            is_safe = isinstance(piece.node, Call) and piece.node.name in ("MIN", "MAX", "ABS")
            is_safe = is_safe and self._harm(piece) < 0
            return piece, f"{cause} Check the prices and signs. {remedy}{_SAFE * is_safe}."
        return piece, (
            f"{cause} {remedy}. Or, if stock may be held back for a better price, make the amount sold a "
            "later decision, and the stock what is left of it."
        )

    def _uncertain_factor(self, fault: Fault) -> Piece | None:
        """A kink in uncertain cells alone, such as a capped price, that multiplies a later amount."""
        algebra = self._algebra
        if fault.kind == "decisions":
            factors = (algebra[number] for number in fault.monomial)
            kinks = (each for each in factors if each.kind == "max" and each.stage == Stage.UNCERTAIN)
            return next((kink.origins[0] for kink in kinks), None)
        if fault.kind == "bend" and isinstance(owner := fault.owner, Piece) and owner.kind == "max":
            is_apart = fault.monomial[0] not in algebra.beneath(variables_in(self._normal.of_piece[owner]))
            return (
                owner if is_apart and algebra.stage(self._normal.of_piece[owner]) == Stage.UNCERTAIN else None
            )
        return None

    def _event(self, test: int) -> str | None:
        """The label of the uncertain cell that is tested at an end of its range of 0 to 1."""
        atom = self._algebra[test]
        number, *others = variables_in(atom.parts[0])
        cell = self._algebra[number]
        is_cell = not others and cell.kind == "column" and cell.stage == Stage.UNCERTAIN
        is_event = is_cell and (cell.least, cell.greatest) == (0, 1) and atom.threshold in (0, 1)
        return self._labels[number] if is_event else None

    def _harm(self, piece: Piece) -> float:
        """What each unit of it costs; 0 if anything but the objective itself uses it."""
        *constraints, (_, objective) = self._expansion.rows
        users = [*constraints, *(part for parts in self._expansion.parts.values() for part in parts)]
        is_shared = any(piece in weights for _, weights in users)
        return 0.0 if is_shared else self._sign * objective.get(piece, 0.0)

    def _to_worse_case(self, test: Piece) -> str | None:
        """For an IF that only the objective uses. Its last piece bears the weight of the whole."""
        node = test.node
        if not isinstance(node, Call) or node.name != "IF" or Literal("") in node.arguments:
            return None
        own = [piece for piece in self._expansion.parts if piece.node is node and piece.kind != "guard"]
        if [piece.kind for piece in own] not in (["test"], ["test", "product"]):
            return None
        if not (harm := self._harm(own[-1])):
            return None
        cases = [*node.arguments[1:], Literal(0.0)][:2]
        worse = Call("MAX" if harm > 0 else "MIN", cases) if own[1:] else cases[harm < 0]
        return f"Replace {spelt(node)} with {_as_operand(worse)}{_SAFE}"

    def _product_origin(self, fault: Fault) -> Piece:
        forms = self._normal.of_piece
        if not isinstance(fault.owner, Piece):
            for leaf in self._expansion.rows[-1 if fault.owner is None else fault.owner][1]:
                if isinstance(leaf, Piece) and leaf.kind == "product" and fault.monomial in forms[leaf]:
                    return leaf
        wanted, products = set(fault.monomial), self._normal.of_product
        near = (piece for term, piece in products.items() if wanted <= self._algebra.beneath(term))
        return products.get(fault.monomial) or next(near, None) or next(iter(products.values()))

    def _culprit(self, fault: Fault) -> Piece:
        """Of the pieces that share the atom, one that pulls its weight the wrong way."""
        origins = self._algebra[fault.monomial[0]].origins
        if isinstance(fault.owner, Piece):
            return origins[0]
        weights = self._expansion.rows[-1 if fault.owner is None else fault.owner][1]
        pulls = {p: weights.get(p, 0.0) * self._normal.of_piece[p].get(fault.monomial, 0.0) for p in origins}
        net = sum(pulls.values())
        return max(origins, key=lambda piece: pulls[piece] * net)

    def _price_limit(self, weight: Form) -> str | None:
        numbers = list(variables_in(weight))
        if len(numbers) != 1 or self._algebra[numbers[0]].stage != Stage.UNCERTAIN:
            return None
        slope = weight.get((numbers[0],))
        if not slope:
            return None
        name, limit = ("z_min", "at least") if slope > 0 else ("z_max", "at most")
        return (
            f"give {self._labels[numbers[0]]} a {name} of {limit} {-weight.get((), 0.0) / slope + 0.0:.10g}"
        )

    def _to_straighten(self, piece: Piece) -> str:
        node = piece.node
        assert node
        if isinstance(node, Call) and node.name.partition(".")[0] in (*_ROUNDINGS, "ABS"):
            return f"Replace {spelt(node)} with {_as_operand(node.arguments[0])}"
        if options := _options(node):
            # A constant is the plainest choice, unless other cells build on the amount.
            option = min(options, key=lambda each: isinstance(each, Literal) == (piece in self._nested))
            return f"Replace {spelt(node)} with one of its cases, such as {_as_operand(option)}"
        return f"Replace {spelt(node)} with a fixed number"

    def _to_choose(self, piece: Piece, kink: int) -> str | None:
        """Only for a MIN: a decision that may exceed a MAX would make stock out of nothing."""
        formula, node = self._walker.formula(piece.place), piece.node
        origins = self._algebra[kink].origins
        if not formula or formula.fills or any(each.node != node for each in origins):
            return None
        if not isinstance(node, Call) or node.name not in ("MIN", "IF"):
            return None
        if node.name == "IF" and self._normal.of_piece[piece].get((kink,), 0.0) >= 0:
            return None
        is_whole = self._walker.trees.get(formula.text) is node and set(origins) == {piece}
        cell = cell_name(piece.place) if is_whole else "Taken"
        limits = " and ".join(f"={cell}<={spelt(option)}" for option in _options(node))
        start = f"put a number in {cell}"
        if not is_whole:
            start = f"name an empty cell {cell}, write {cell} for each {spelt(node)}"
        return f"{start}, add it to y_cells, and add the constraints {limits}"


def _options(node: Node) -> list[Node]:
    if not isinstance(node, Call):
        return []
    if node.name in ("MIN", "MAX", "MEDIAN"):
        return node.arguments
    return node.arguments[1:] if node.name in ("IF", "CHOOSE") else []


def _as_operand(node: Node) -> str:
    """Of a range, its first cell."""
    if isinstance(node, Cells):
        node = Cells(node.sheets, node.text.partition(":")[0])
    return f"({spelt(node)})" if isinstance(node, Chain) else spelt(node) or "0"
