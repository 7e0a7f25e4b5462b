"""Tokens to a tree, by Excel's precedence: a sign binds tighter than a power, and powers go from the left."""

import re

from robust2s.formulas.syntax import ArrayLiteral, Call, Chain, FormulaSyntaxError, Literal, Node
from robust2s.formulas.tokens import tokenize
from robust2s.formulas.values import Scalar

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
#: LibreOffice writes ~ for the comma that joins areas, even in an .xlsx file.
_LEVELS = [",", COMPARISONS, "&", "+-", "*/", "^", "%", "~", " ", ":", "#"]
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_UNION, _ARGUMENT, _SIGNED = _PRECEDENCE[","], _PRECEDENCE["="], _PRECEDENCE["~"]
_PREFIX = re.compile(r"(?:_XL(?:FN|WS)\.)*")


def parse(formula: str) -> Node:
    """The tree of a formula without its `=`, or a `FormulaSyntaxError`."""
    parser = _Parser(tokenize(formula))
    tree = parser.expression(_UNION)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, tokens: list[Node | str]) -> None:
        self._ahead = ["", *reversed(tokens)]

    def expression(self, loosest: int) -> Node:
        tree = self._operand()
        chain, chain_level = None, None
        while (level := _PRECEDENCE.get(sign := self._sign(), -1)) >= loosest:
            self._ahead.pop()
            if sign == "#":
                tree, chain = Call("ANCHORARRAY", [tree]), None
                continue
            if chain is None or level != chain_level:
                tree = chain = Chain([tree], [])
                chain_level = level
            chain.operators.append("/" if sign == "%" else sign)
            chain.operands.append(Literal(100.0) if sign == "%" else self.expression(level + 1))
        return tree

    def expect(self, sign: str) -> None:
        if self._ahead[-1] != sign:
            raise FormulaSyntaxError("an operator or a bracket is missing or out of place")
        self._ahead.pop()

    def _sign(self) -> str:
        return self._ahead[-1] if isinstance(self._ahead[-1], str) else ""

    def _take(self, sign: str) -> bool:
        if found := self._sign() == sign:
            self._ahead.pop()
        return found

    def _operand(self) -> Node:
        token = self._ahead.pop()
        if not isinstance(token, str):
            return token
        if token in ("+", "-", "@"):
            tree = self.expression(_SIGNED)
            if token == "-":
                return Chain([Literal(-1.0), tree], ["*"])
            return Call("SINGLE", [tree]) if token == "@" else tree
        if token == "(":
            tree = self.expression(_UNION)
            self.expect(")")
            return tree
        if token == "{":
            return self._array()
        if not token.endswith("("):
            raise FormulaSyntaxError("a value is missing")
        arguments: list[Node] = []
        while not self._take(")"):
            if arguments:
                self.expect(",")
            arguments.append(Literal(None) if self._sign() in (",", ")") else self.expression(_ARGUMENT))
        spelling = token[:-1].upper()
        name = _PREFIX.sub("", spelling, count=1)
        return Call(name, arguments, name != spelling)

    def _array(self) -> ArrayLiteral:
        rows: list[list[Scalar]] = [[self._element()]]
        while not self._take("}"):
            if self._take(";"):
                rows.append([])
            else:
                self.expect(",")
            rows[-1].append(self._element())
        if len({len(row) for row in rows}) > 1:
            raise FormulaSyntaxError("the rows of an array differ in length")
        return ArrayLiteral(rows)

    def _element(self) -> Scalar:
        negative = self._take("-")
        token = self._ahead.pop()
        if isinstance(token, Literal) and isinstance(token.value, float):
            return -token.value if negative else token.value
        if negative or not isinstance(token, Literal):
            raise FormulaSyntaxError("an array in braces may hold only constants")
        return token.value
