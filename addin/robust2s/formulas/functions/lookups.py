"""Lookups. What they seek and what they find may depend on marked cells; the keys may not."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import cast

from robust2s.formulas.functions.matching import NUMBER, TEXT, Index, has_wildcard, key_of, wildcard_test
from robust2s.formulas.functions.registry import function
from robust2s.formulas.grids import Array, Reference, Value, array_of, as_grid, contents
from robust2s.formulas.linear import Linear
from robust2s.formulas.operators import sort_key
from robust2s.formulas.pieces import at_position, matched, stepped
from robust2s.formulas.values import (
    BAD_REFERENCE,
    NOT_AVAILABLE,
    WRONG_TYPE,
    Error,
    Halt,
    Opaque,
    Refusal,
    Scalar,
    as_number,
    as_truth,
    as_whole,
    gather,
    settled,
)


def _line(value: Value) -> Array:
    grid = as_grid(value)
    if min(grid.height, grid.width) > 1:
        raise Halt(NOT_AVAILABLE)
    return grid.array()


def _exact(sought: Scalar, line: Array, wildcards: bool = True, step: int = 1) -> int | None:
    target, index = settled(sought), Index.of(line)
    if target is None:
        if not wildcards or index.candidates((NUMBER, 0.0)) or index.candidates((TEXT, "")):
            raise Halt(Opaque("a lookup of an empty cell"))
        return None
    if wildcards and isinstance(target, str) and has_wildcard(target):
        test = wildcard_test(target)
        return next((i for i in range(len(line.flat))[::step] if test(line.flat[i])), None)
    key = sort_key(target)
    return next((i for i in index.candidates(key)[::step] if key_of(line.flat[i], key[0]) == key), None)


def _nearest(sought: Scalar, line: Array, below: bool, last: bool, direction: int | None) -> int | None:
    """The position of the nearest key on one side; `direction` is the order that the keys must be in."""
    target = settled(sought)
    key = sort_key(0.0 if target is None else target, ordered=True)
    if direction == 1 and (line.height == len(line.rows) or line.flat[-1] is None):
        # Past all the keys, as in MATCH(9.99E+307,A:A), a binary search ends at the last in any order.
        greatest, position = Index.of(line).extremes(key[0])
        is_clear = key[0] != TEXT or (key[1].startswith("zzz") and Index.of(line).has_latin_texts)
        if greatest and greatest < key and is_clear:
            return position
    entries, steps = Index.of(line).ascending(key[0])
    # In keys that are out of order, what a binary search finds is an accident of how it is written.
    if direction and steps - {direction}:
        raise Halt(Opaque("an approximate lookup in a list that is not sorted"))
    if line.height > len(line.rows) and line.flat[-1] is not None:
        raise Halt(Opaque("an approximate lookup in a calculation on whole columns"))
    found = bisect_right(entries, (key, math.inf)) - 1 if below else bisect_left(entries, (key, -1))
    if not 0 <= found < len(entries):
        return None
    key = entries[found][0]
    return entries[bisect_right(entries, (key, math.inf)) - 1 if last else bisect_left(entries, (key, -1))][1]


def _position(sought: Scalar, line: Array, direction: int) -> int:
    found = _nearest(sought, line, direction > 0, True, direction) if direction else _exact(sought, line)
    if found is None:
        remedy = f"it does not find {sought!r:.40}, so add that to the list, or correct its spelling"
        raise Halt(Error(NOT_AVAILABLE.text, remedy=remedy))
    return found


def _found(
    sought: Scalar,
    line: Array,
    find: Callable[[Scalar], int | None],
    result: Callable[[int], Scalar],
    side: int,
) -> Scalar:
    """The result at the position that `find` gives. It takes the nearest key below for a `side` of 1."""
    if not isinstance(sought, Linear):
        return NOT_AVAILABLE if (position := find(sought)) is None else result(position)
    keys = sorted({key for (_, key), _ in Index.of(line).ascending(NUMBER)[0]}, reverse=side < 0)
    if not keys:
        return NOT_AVAILABLE
    results = gather(lambda key: result(find(key) or 0), keys)
    if side:
        return stepped(sought, ">=" if side > 0 else "<=", keys, results)
    return matched(sought, keys, results)


def _classic(sought: Scalar, line: Array, direction: int, result: Callable[[int], Scalar]) -> Scalar:
    return _found(sought, line, lambda key: _position(key, line, direction), result, direction)


@function("MATCH", "vr", "v")
def _match(sought: Scalar, keys: Value, kind: Scalar = 1.0) -> Scalar:
    number = as_number(kind)
    return _classic(sought, _line(keys), (number > 0) - (number < 0), lambda position: position + 1.0)


def _table_lookup(down: bool, sought: Scalar, cells: Value, which: Scalar, nearest: Scalar = True) -> Scalar:
    table = as_grid(cells)
    keys = table.part(0, 0, table.height, 1) if down else table.part(0, 0, 1, table.width)
    count = table.width if down else table.height

    def result(position: int) -> Scalar:
        def at(offset: int) -> Scalar:
            return table.at(position, offset) if down else table.at(offset, position)

        if isinstance(which, Linear):
            return at_position(which, gather(at, range(count)))
        offset = as_whole(which) - 1
        return at(offset) if 0 <= offset < count else WRONG_TYPE if offset < 0 else BAD_REFERENCE

    return _classic(sought, keys.array(), int(as_truth(nearest)), result)


function("VLOOKUP", "crc", "v")(partial(_table_lookup, True))
function("HLOOKUP", "crc", "v")(partial(_table_lookup, False))


@function("LOOKUP", "va", "a")
def _lookup(sought: Scalar, cells: Value, results: Value = None) -> Scalar:
    table = as_grid(cells)
    down = table.height >= table.width
    if results is None:
        return _table_lookup(down, sought, table, float(table.width if down else table.height))
    line = as_grid(results)
    if (
        sorted((line.height, line.width)) != [1, table.height * table.width]
        or min(table.height, table.width) > 1
    ):
        return Refusal("gives LOOKUP two lists that differ in size: make them match.")
    return _classic(sought, table.array(), 1, lambda position: line.at(*divmod(position, line.width)))


def _modern_position(sought: Scalar, keys: Value, match: Scalar, search: Scalar) -> int | None:
    line, mode, step = _line(keys), as_whole(match), 1 if search is None else as_whole(search)
    if step not in (1, -1) or mode not in (-1, 0, 1, 2) or sought is None:
        raise Halt(Opaque("this kind of search"))
    if mode in (0, 2):
        return _exact(sought, line, mode == 2, step)
    if len({type(value) for value in (sought, *line.flat) if value is not None}) > 1:
        raise Halt(Opaque("an approximate lookup among values of several kinds"))
    return _nearest(sought, line, mode < 0, step < 0, None)


def _modern(
    sought: Scalar, keys: Value, match: Scalar, search: Scalar, result: Callable[[int], Scalar]
) -> Scalar:
    side = {-1: 1, 1: -1}.get(as_whole(match), 0)
    return _found(sought, _line(keys), lambda key: _modern_position(key, keys, match, search), result, side)


@function("XMATCH", "vr", "vv")
def _xmatch(sought: Scalar, keys: Value, match: Scalar = None, search: Scalar = None) -> Scalar:
    return _modern(sought, keys, match, search, lambda position: position + 1.0)


@function("XLOOKUP", "vaa", "rvv")
def _xlookup(
    sought: Scalar,
    keys: Value,
    results: Value,
    absent: Value = None,
    match: Scalar = None,
    search: Scalar = None,
) -> Value:
    line, table = as_grid(keys), as_grid(results)
    down = line.width == 1 and line.height == table.height
    if not down and (line.height, line.width) != (1, table.width):
        return WRONG_TYPE
    if isinstance(sought, Linear) and (table.height, table.width) == (line.height, line.width):
        return _modern(sought, line, match, search, lambda i: table.at(*divmod(i, table.width)))
    position = _modern_position(sought, line, match, search)
    if position is None:
        return NOT_AVAILABLE if absent is None else absent
    return table.part(position, 0, 1, table.width) if down else table.part(0, position, table.height, 1)


@function("FILTER", "aa", "r")
def _filter(cells: Value, wanted: Value, absent: Value = None) -> Value:
    table, tests = as_grid(cells).array(), as_grid(wanted).array()
    keep = [as_truth(test) for row in tests.all_rows() for test in row]
    if (tests.height, tests.width) == (table.height, 1):
        rows = list(compress(table.all_rows(), keep))
    elif (tests.height, tests.width) == (1, table.width):
        rows = [list(compress(row, keep)) for row in table.all_rows()]
    else:
        return WRONG_TYPE
    if not any(keep):
        return Error("#CALC!") if absent is None else absent
    return array_of(rows)


@function("INDEX", "ac", "cv")
def _index(cells: Value, *numbers: Scalar) -> Value:
    grid = as_grid(cells)
    for i, number in enumerate(numbers[:2]):
        if isinstance(number, Linear):
            count = grid.width if i or (len(numbers) == 1 and grid.height == 1) else grid.height
            tried = [(*numbers[:i], position + 1.0, *numbers[i + 1 :]) for position in range(count)]
            entries = gather(lambda each: contents(_index(grid, *each)), tried)
            if any(isinstance(entry, Array) for entry in entries):
                raise Halt(number)
            return at_position(number, cast(list[Scalar], entries))
    row, column, which = [*map(as_whole, numbers), 0, 0][:3]
    parts = [Reference(grid.walker, [area]) for area in grid.areas] if isinstance(grid, Reference) else [grid]
    if min(row, column, which) < 0 or which > len(parts):
        raise Halt(WRONG_TYPE)
    grid = parts[max(which, 1) - 1]
    if len(numbers) == 1 and grid.height == 1:
        row, column = 0, row
    elif len(numbers) == 1 and grid.width > 1 and row:
        remedy = "add the column's number, or 0 for them all"
        raise Halt(Opaque("INDEX of a block with no column", remedy=remedy))
    if row > grid.height or column > grid.width:
        raise Halt(BAD_REFERENCE)
    return grid.part(
        max(row - 1, 0), max(column - 1, 0), 1 if row else grid.height, 1 if column else grid.width
    )
