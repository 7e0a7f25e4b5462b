"""Operations that bend, jump or multiply. On fixed data they calculate; on marked cells they make pieces.

Whether a piece can be solved depends on the whole model, and is not judged here.
"""

import decimal
import math
from collections.abc import Callable, Iterable, Sequence

from robust2s.formulas.linear import Linear, Piece, combine, current_of, piece_of, pieces_in
from robust2s.formulas.values import (
    NOT_AVAILABLE,
    Comparison,
    Error,
    Halt,
    Nonlinear,
    Relation,
    Scalar,
    Sometimes,
    Worded,
    as_amount,
    as_truth,
)

Amount = Linear | float

_MOST_ALTERNATIVES = 1000
_NO_NUMBER = (
    "gives {} for some values of the marked cells: give a number in every case, such as 0. In a constraint "
    "cell, keep only the comparison, such as =B5<=C5."
)
_OPPOSITES = {"=": "<>", "<>": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_ROUNDINGS = {
    "up": decimal.ROUND_CEILING,
    "down": decimal.ROUND_FLOOR,
    "outward": decimal.ROUND_UP,
    "inward": decimal.ROUND_DOWN,
    "nearest": decimal.ROUND_HALF_UP,
}


def multiply(left: Amount, right: Amount) -> Amount:
    if not isinstance(left, Linear):
        return combine([(left, right)]) if isinstance(right, Linear) else left * right
    if not isinstance(right, Linear):
        return combine([(right, left)])
    return piece_of(Piece("product", [left, right]), left.current * right.current)


def greatest(amounts: Sequence[Amount]) -> Amount:
    fixed = [amount for amount in amounts if not isinstance(amount, Linear)]
    parts: list[Amount] = [amount for amount in amounts if isinstance(amount, Linear)]
    parts += [max(fixed)] if fixed else []
    return piece_of(Piece("max", parts), max(map(current_of, parts))) if parts[1:] else parts[0]


def least(amounts: Sequence[Amount]) -> Amount:
    return multiply(-1.0, greatest([multiply(-1.0, amount) for amount in amounts]))


def rounded(rule: str, amount: Amount, digits: int = 0) -> Amount:
    """`rule` is `up`, `down`, `outward` or `inward` (from 0), or `nearest`."""
    number = current_of(amount)
    if math.isfinite(number):
        scaled = decimal.Decimal(f"{number:.15g}").scaleb(digits).to_integral_value(_ROUNDINGS[rule])
        number = float(scaled if isinstance(amount, Linear) else scaled.scaleb(-digits))
    if not isinstance(amount, Linear):
        return number
    return multiply(10.0**-digits, piece_of(Piece("round", [multiply(10.0**digits, amount)], rule), number))


def unless(failure: Amount, amount: Amount, remedy: str) -> Amount:
    """`amount`, of a formula that gives an error wherever `failure` is not 0."""
    if not isinstance(failure, Linear):
        return amount
    return combine([(1.0, amount), (1.0, piece_of(Piece("guard", [failure], remedy), 0.0))])


def may_fail(amount: Linear) -> bool:
    return any(piece.kind == "guard" for piece in pieces_in([amount]))


def as_test(value: Scalar) -> bool | Comparison:
    if isinstance(value, Linear):
        return Comparison((Relation(value, "<>", 0.0),))
    return value if isinstance(value, Comparison) else as_truth(value)


def negated(test: bool | Comparison) -> bool | Comparison:
    if not isinstance(test, Comparison):
        return not test
    if test.relations[1:]:
        held = combine((1.0, relation.flag()) for relation in test.relations)
        return Comparison((Relation(held, "<=", len(test.relations) - 1.0),))
    (only,) = test.relations
    return Comparison((Relation(only.left, _OPPOSITES[only.sense], only.right),))


def all_of(tests: Sequence[bool | Comparison]) -> bool | Comparison:
    relations = tuple(each for test in tests if isinstance(test, Comparison) for each in test.relations)
    return all(tests) and (Comparison(tuple(dict.fromkeys(relations))) if relations else True)


def any_of(tests: Sequence[bool | Comparison]) -> bool | Comparison:
    open_tests = [test for test in tests if isinstance(test, Comparison)]
    if True in tests or len(open_tests) <= 1:
        return True in tests or (open_tests[0] if open_tests else False)
    return Comparison((Relation(combine((1.0, test.flag()) for test in open_tests), ">=", 1.0),))


def first_true(cases: Iterable[tuple[Scalar, Scalar]]) -> Scalar:
    """The value beside the first test that holds."""
    tests: list[bool | Comparison] = []
    values: list[Scalar] = []
    for stated, value in cases:
        if test := as_test(stated):
            tests.append(test)
            values.append(value)
        if test is True:
            break
    flags = list(map(as_amount, tests))
    if not flags or not isinstance(flags[0], Linear):
        return values[0] if values else NOT_AVAILABLE
    texts = [value for value in values if isinstance(value, str | Worded)]
    if len(texts) == len(values) and tests[-1] is True and any(texts):
        first = next(filter(None, texts))
        cause = first.text if isinstance(first, Worded) else _NO_NUMBER.format(f"the text {first!r:.40}")
        return Worded(cause, None, tuple(zip(tests, texts, strict=True)))
    are_truths = all(isinstance(value, bool | Comparison) for value in values)
    gaps = [v for v in values if v is False or v == "" or isinstance(v, Sometimes)] * (not are_truths)
    numbers = [v.amount if isinstance(v, Sometimes) else v or 0.0 for v in values]
    amounts = list(map(as_amount, values)) if are_truths else _alternatives(numbers)
    result, missed = amounts[-1], _less(1.0, flags[-1])
    for flag, amount in zip(flags[-2::-1], amounts[-2::-1], strict=True):
        result = combine([(1.0, result), (1.0, multiply(flag, _less(amount, result)))])
        missed = multiply(_less(1.0, flag), missed)
    result = unless(missed, result, "end it with a value for when no case applies")
    if are_truths:
        return Comparison((Relation(result, ">=", 1.0),)) if isinstance(result, Linear) else bool(result)
    if gaps:
        has_text = any(gap == "" or (isinstance(gap, Sometimes) and gap.has_text) for gap in gaps)
        return Sometimes(_NO_NUMBER.format('""' if has_text else "FALSE"), None, result, has_text)
    return result


def passes(choice: Worded, test: Callable[[str], bool | Comparison]) -> bool | Comparison:
    """Whether the text that is chosen passes the test."""
    outcomes = [passes(text, test) if isinstance(text, Worded) else test(text) for _, text in choice.cases]
    if len(outcomes) == 2 and set(outcomes) == {True, False}:
        return choice.cases[0][0] if outcomes[0] else negated(choice.cases[0][0])
    return as_test(first_true(zip((case for case, _ in choice.cases), outcomes, strict=True)))


def stepped(key: Amount, sense: str, starts: Sequence[float], values: Sequence[Scalar]) -> Amount:
    """The value beside the last of `starts` that `key` has reached, going up for `>=` and down for `<=`."""
    amounts = _alternatives(values)
    steps = [
        (1.0, multiply(Relation(key, sense, start).flag(), _less(amount, before)))
        for start, before, amount in zip(starts[1:], amounts, amounts[1:], strict=False)
    ]
    remedy = f"add a constraint that what it looks up is {sense} {starts[0]:g}, or extend its list"
    short = Relation(key, _OPPOSITES[sense], starts[0]).flag()
    return unless(short, combine([(1.0, amounts[0]), *steps]), remedy)


def at_position(position: Scalar, values: Sequence[Scalar]) -> Amount:
    """Counted from 1, and without its fraction."""
    number, count = as_amount(position), len(values)
    amount = stepped(number, ">=", [float(i + 1) for i in range(count)], values)
    remedy = f"add a constraint that what it looks up is <= {count}"
    return unless(Relation(number, ">=", count + 1.0).flag(), amount, remedy)


def matched(key: Linear, keys: Sequence[float], values: Sequence[Scalar]) -> Amount:
    """The value beside the one of `keys` that `key` equals."""
    flags = [Relation(key, "=", each).flag() for each in keys]
    amount = combine((1.0, multiply(*pair)) for pair in zip(flags, _alternatives(values), strict=True))
    remedy = (
        f"make what it looks up a whole number, with constraints that it is >= {keys[0]:g} and "
        f"<= {keys[-1]:g}, and list every number between; or ask for the nearest key in place of an exact one"
    )
    return unless(_less(1.0, combine((1.0, flag) for flag in flags)), amount, remedy)


def _less(one: Amount, other: Amount) -> Amount:
    return combine([(1.0, one), (-1.0, other)])


def _alternatives(values: Sequence[Scalar]) -> list[Amount]:
    """A text or a truth value is not 0: MIN and AVERAGE would pass over it."""
    if len(values) > _MOST_ALTERNATIVES:
        raise Halt(
            Nonlinear(f"chooses among over {_MOST_ALTERNATIVES:,} cells: select only the list itself.")
        )
    for value in values:
        if isinstance(value, Sometimes | Worded):
            raise Halt(value)
        if isinstance(value, str | bool | Comparison | Error):
            shown = f"the text {value!r:.40}" if isinstance(value, str) else "TRUE or FALSE"
            raise Halt(Nonlinear(_NO_NUMBER.format(value.text if isinstance(value, Error) else shown)))
    return list(map(as_amount, values))
