"""SUMIF and its kin."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

from robust2s.formulas.functions.matching import (
    NUMBER,
    TEXT,
    TRUTH,
    Index,
    Key,
    has_wildcard,
    key_of,
    wildcard_test,
)
from robust2s.formulas.functions.registry import function
from robust2s.formulas.functions.totals import amounts_among
from robust2s.formulas.grids import Array, Reference, Value, as_reference
from robust2s.formulas.linear import Linear, combine
from robust2s.formulas.operators import compare, divide, sort_key
from robust2s.formulas.pieces import Amount, all_of, greatest, least, multiply, passes
from robust2s.formulas.refusals import guarded
from robust2s.formulas.values import (
    LINK,
    ORDERINGS,
    WRONG_TYPE,
    Comparison,
    Error,
    Halt,
    Opaque,
    Refusal,
    Relation,
    Scalar,
    Worded,
    as_amount,
    gather,
    number_in,
    settled,
)

Test = Callable[[Scalar], bool | Comparison]
_CRITERION = re.compile(r"(<>|<=|>=|<|>|=|)(.*)", re.DOTALL)


def _criterion(criterion: Scalar, index: Index) -> tuple[Test, Key | None]:
    """The test of a cell, and the key that a cell must have to pass it, if there is one."""
    if isinstance(criterion, Error):
        raise Halt(Opaque("an error as a criterion"))
    if isinstance(criterion, Linear):
        return partial(_equals_amount, criterion), None
    target = settled(criterion)
    sign = ""
    if isinstance(target, str):
        sign, text = cast(re.Match[str], _CRITERION.fullmatch(target)).groups()
        number = number_in(text)
        is_doubtful = isinstance(number, Opaque) and (index.has_numbers or sign not in ("", "=", "<>"))
        if is_doubtful or text.startswith(("#N", "#DIV", "#REF", "#VAL")):
            raise Halt(Opaque(f"the criterion {target[:40]!r}"))
        target = (
            number if isinstance(number, float) else {"TRUE": True, "FALSE": False}.get(text.upper(), text)
        )
    key = sort_key(0.0 if target is None else target, ordered=sign not in ("", "=", "<>"))
    test, needed = _fixed_test(sign, target, key)

    def open_test(value: Scalar) -> bool | Comparison:
        if isinstance(value, Worded):
            return passes(value, test)
        if key[0] == NUMBER and isinstance(value, Linear):
            return Comparison((Relation(value, sign or "=", key[1]),))
        if key[0] == TRUTH and isinstance(value, Comparison):
            return compare(sign or "=", value, key[1])
        return test(value)

    return open_test, needed


def _equals_amount(amount: Linear, value: Scalar) -> bool | Comparison:
    if isinstance(value, str) and isinstance(number := number_in(value), float):
        value = number
    if isinstance(value, float | Linear):
        return Comparison((Relation(amount, "=", value),))
    return key_of(value, NUMBER) is not None


def _fixed_test(sign: str, target: Scalar, key: Key) -> tuple[Test, Key | None]:
    if sign not in ("", "=", "<>"):
        return partial(_is_beyond, sign, key), None
    if target == "":
        test: Test = partial(_is_empty, sign == "")
    elif isinstance(target, str) and has_wildcard(target):
        test = wildcard_test(target)
    elif sign == "<>":
        # Unlike =, this does not take the text "1" for the number 1.
        return lambda value: key_of(value, key[0]) != key, None
    else:
        return partial(_is_equal, key), key
    return (lambda value: not test(value)) if sign == "<>" else test, None


def _is_beyond(sign: str, key: Key, value: Scalar) -> bool:
    own = key_of(value, key[0])
    if own and key[0] == TEXT:
        sort_key(own[1], ordered=True)
    return own is not None and ORDERINGS[sign](own, key)


def _is_empty(empty_text_too: bool, value: Scalar) -> bool:
    return value is None or (key_of(value, TEXT) == (TEXT, "") and empty_text_too)


def _is_equal(key: Key, value: Scalar) -> bool:
    if key[0] == NUMBER and isinstance(value, str) and isinstance(number := number_in(value), float):
        value = number
    return key_of(value, key[0]) == key


def _selected(shape: Reference, conditions: Sequence[Value]) -> list[tuple[int, int, Linear | float]]:
    """The rows and columns that may meet all conditions, each with the number of times that it counts."""
    ranges = [as_reference(value) for value in conditions[::2]]
    height, width = shape.height, shape.width
    if any((cells.height, cells.width) != (height, width) for cells in ranges):
        raise Halt(Error(WRONG_TYPE.text, remedy="its ranges differ in size, so make them match"))
    filled = max(shape.walker.filled_height(cells.area) for cells in (shape, *ranges))
    positions: Sequence[int] = range(filled * width)
    tests: list[tuple[Array, Test]] = []
    for array, criterion in zip(gather(Reference.array, ranges), conditions[1::2], strict=True):
        test, key = _criterion(cast(Scalar, criterion), Index.of(array))
        tests.append((array, test))
        if key:
            positions = min(positions, Index.of(array).candidates(key), key=len)
    met: dict[tuple[int, int], bool | Comparison] = {divmod(i, width): True for i in positions}
    for array, test in tests:
        outcomes = ((cell, before, test(array.at(*cell))) for cell, before in met.items())
        met = {
            cell: before if now is True else all_of([before, now]) for cell, before, now in outcomes if now
        }
    return [
        (row, column, multiply(1.0 if row < filled - 1 else float(height - row), as_amount(outcome)))
        for (row, column), outcome in met.items()
    ]


def _counted(amounts: Value, conditions: Sequence[Value]) -> list[tuple[Amount, Amount]]:
    cells = as_reference(amounts)
    values = gather(lambda found: (cells.at(*found[:2]), found[2]), _selected(cells, conditions))
    return list(amounts_among(values))


def _total_ifs(average: bool, amounts: Value, *conditions: Value) -> Scalar:
    counted = _counted(amounts, conditions)
    total = combine((1.0, multiply(times, amount)) for amount, times in counted)
    return divide(total, combine((1.0, times) for _, times in counted)) if average else total


def _total_if(name: str, tested: Value, criterion: Value, amounts: Value = None) -> Value:
    """The cells that are added up take the size of those that are tested."""
    is_unknown = any(isinstance(value, Opaque) and value != LINK for value in (tested, amounts))
    if amounts is not None and (is_unknown or (tested == LINK and amounts != LINK)):
        return Refusal(f"gives {name} a range that cannot be told here: refer to the cells directly.")
    cells = as_reference(tested)
    resized = cells if amounts is None else as_reference(amounts).part(0, 0, cells.height, cells.width)
    return guarded(name, partial(_total_ifs, name == "AVERAGEIF"), (resized, cells, criterion))


def _extreme_ifs(pick: Callable[[list[Amount]], Amount], amounts: Value, *conditions: Value) -> Scalar:
    counted = _counted(amounts, conditions)
    for _, times in counted:
        if isinstance(times, Linear):
            raise Halt(times)
    return pick([amount for amount, times in counted if times] or [0.0])


function("MAXIFS", "rrv", repeated="rv")(partial(_extreme_ifs, greatest))
function("MINIFS", "rrv", repeated="rv")(partial(_extreme_ifs, least))
function("SUMIFS", "rrv", repeated="rv")(partial(_total_ifs, False))
function("AVERAGEIFS", "rrv", repeated="rv")(partial(_total_ifs, True))
function("SUMIF", "rv", "r")(partial(_total_if, "SUMIF"))
function("AVERAGEIF", "rv", "r")(partial(_total_if, "AVERAGEIF"))


@function("COUNTIF COUNTIFS", "rv", repeated="rv")
def _count_ifs(*conditions: Value) -> Scalar:
    return combine((1.0, times) for _, _, times in _selected(as_reference(conditions[0]), conditions))
