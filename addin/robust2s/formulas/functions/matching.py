"""Finding values in a range. An index is kept with the range, so many lookups in one table stay quick."""

import fnmatch
import re
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

from robust2s.formulas.grids import Array
from robust2s.formulas.linear import Linear
from robust2s.formulas.operators import sort_key
from robust2s.formulas.values import Comparison, Error, Halt, NoValue, Scalar, number_in

Key = tuple[int, Any]
NUMBER, TEXT, TRUTH = range(3)
_WILDCARD_PART = re.compile(r"~([*?~])|(\[)")


def key_of(value: Scalar, kind: int) -> Key | None:
    """A cell's key if it is of this kind; a `Halt` if the marked cells may decide that."""
    if isinstance(value, float | str | bool):
        key = sort_key(value)
        return key if key[0] == kind else None
    if value is None or isinstance(value, Error):
        return None
    if isinstance(value, NoValue) or kind == (NUMBER if isinstance(value, Linear) else TRUTH):
        raise Halt(value)
    return None


def has_wildcard(text: str) -> bool:
    return any(sign in text for sign in "*?~")


def wildcard_test(text: str) -> Callable[[Scalar], bool]:
    pattern = _WILDCARD_PART.sub(lambda match: f"[{match[1] or match[2]}]", text.lower())
    return lambda value: (key := key_of(value, TEXT)) is not None and fnmatch.fnmatchcase(key[1], pattern)


class Index:
    """Positions are those of `Array.flat`."""

    def __init__(self, values: list[Scalar]) -> None:
        self._values = values
        self._ordered: dict[int, tuple[list[tuple[Key, int]], set[int]]] = {}
        self._extremes: dict[int, tuple[Key | None, int]] = {}

    @staticmethod
    def of(array: Array) -> "Index":
        array.index = array.index or Index(array.flat)
        return array.index

    def candidates(self, key: Key) -> list[int]:
        """In order, every position that may hold `key`: as such, as a number in a text, or as yet unknown."""
        return sorted(self._positions.get(key, []) + self._unsettled)

    def ascending(self, kind: int) -> tuple[list[tuple[Key, int]], set[int]]:
        """The keys of one kind with their positions, sorted; and the directions (±1) that the range takes."""
        if kind not in self._ordered:
            entries = [(key, i) for i, value in enumerate(self._values) if (key := key_of(value, kind))]
            for (_, text), _ in entries if kind == TEXT else ():
                sort_key(text, ordered=True)
            steps = {1 if one < other else -1 for (one, _), (other, _) in pairwise(entries) if one != other}
            self._ordered[kind] = sorted(entries), steps
        return self._ordered[kind]

    def extremes(self, kind: int) -> tuple[Key | None, int]:
        """The greatest key of one kind, and the position of the last."""
        if kind not in self._extremes:
            keys = {i: key for i, value in enumerate(self._values) if (key := key_of(value, kind))}
            self._extremes[kind] = max(keys.values(), default=None), max(keys, default=0)
        return self._extremes[kind]

    @cached_property
    def has_latin_texts(self) -> bool:
        """Whether every text starts in a way that any language sorts before zzz."""
        return all(value[:1].isascii() for value in self._values if isinstance(value, str))

    @cached_property
    def has_numbers(self) -> bool:
        return any(isinstance(value, float | Linear) for value in self._values)

    @cached_property
    def _unsettled(self) -> list[int]:
        unsettled = Linear | Comparison | NoValue
        return [
            i for i, v in enumerate(self._values) if isinstance(v, unsettled) and not isinstance(v, Error)
        ]

    @cached_property
    def _positions(self) -> dict[Key, list[int]]:
        positions: dict[Key, list[int]] = {}
        for i, value in enumerate(self._values):
            if isinstance(value, float | str | bool):
                positions.setdefault(sort_key(value), []).append(i)
            if isinstance(value, str) and isinstance(number := number_in(value), float):
                positions.setdefault(sort_key(number), []).append(i)
        return positions
