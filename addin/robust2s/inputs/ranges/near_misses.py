"""Defined names that look as if they were meant for an input."""

import re
from collections.abc import Collection, Sequence

from robust2s.errors import UserError
from robust2s.inputs.marked import MARKS, model_sheets
from robust2s.inputs.ranges.names import MATRIX_FORM, SPELLINGS, Names
from robust2s.inputs.source import Source, Where
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.references import resolve

#: Other words for an input, without underscores.
_SYNONYMS = {
    "stdev_max": ("stdev", "stddev", "stdmax", "sdmax", "zstdev"),
    "second_moment_max": ("secondmoment",),
    "mean": ("means", "zmean", "maen", "mena", "men"),
    "scenario_probability": ("scenarioprob", "scenarioprobs", "scenarioprobabilities"),
    "x_integer": ("xint", "xbinary"),
    "y_integer": ("yint", "ybinary"),
    "group_stdev_max": ("groupstdev",),
}
#: Words that the analyst may well use for something else.
_LOOSE_SYNONYMS = {
    f"{letter}_{side}": tuple(letter + word for word in words.split())
    for letter in "xyz"
    for side, words in (("min", "lb lo low lower minimum"), ("max", "ub hi high up upper maximum"))
} | {"stdev_max": ("sigma", "sd", "std", "standarddeviation", "variance", "variancemax", "varmax")}
_SPREADS = {"stdev_max", "second_moment_max"}
_GROUPS = {"group_matrix", "group_stdev_max"}
_EVERYDAY = {*_GROUPS, "group_names", "correlation", "history_period", "history_trend"}
_OTHER_OWNERS = ("_xl", "solver_", "opensolver_", "result_", "robust2s_")


def report_near_misses(
    book: Book, sheet: str | None, names: Names, source: Source, as_formulas: bool
) -> None:
    """A slip for an absent input is refused, since ignoring it changes the answer. Others are noted."""
    scopes = {None, sheet, *(defined.scope for defined in names.values())}
    other_form = MATRIX_FORM if as_formulas else MARKS if names.keys() & set(MATRIX_FORM) else ()
    inputs = [name for name in SPELLINGS.values() if name not in other_form]
    in_use = {defined.refers_to.lower() for defined in names.values()} | SPELLINGS.keys()
    has_solver = bool(model_sheets(book))
    for defined in book.defined_names():
        name = defined.name
        is_elsewhere = sheet and defined.scope not in scopes
        if is_elsewhere or name.lower() in in_use or name.lower().startswith(_OTHER_OWNERS):
            continue
        meant, is_slip = _nearest(name, inputs, names)
        # A workbook that has only a Solver model was not named with us in mind.
        if as_formulas and not names.keys() & set(MARKS) and meant not in MARKS:
            is_slip = False
        # Solver's own objective and constraints stand in, so nothing is missing for want of that name.
        if meant in ("objective_cell", "constraint_cells") and has_solver:
            is_slip = False
        # These are everyday words, which stored workbooks may have in use for something else.
        if meant in _EVERYDAY and not (meant.startswith("group") and names.keys() & _GROUPS):
            is_slip = False
        if meant and is_slip and meant not in names:
            remedy = f"rename it {meant}, or give it a name less like that if it is no input"
            source.complain(meant, _place(book, defined), f"the name {name} is not read: {remedy}.")
        elif meant:
            source.notes.append(f"The name {name} resembles the input {meant}, but was not read.")


def _place(book: Book, defined: DefinedName) -> Where:
    try:
        return resolve(book, defined.refers_to, defined.scope)[0]
    except UserError:
        return ""


def _nearest(name: str, inputs: Collection[str], present: Names) -> tuple[str | None, bool]:
    """The input that `name` resembles, and whether it is too close to be a name of the analyst's own."""
    words = re.split("[_.]", name.lower())
    bare = "".join(words)
    for meant, synonyms in _SYNONYMS.items():
        if bare in synonyms:
            # One form of the spread is often calculated from the other.
            return meant, meant not in _SPREADS or not _SPREADS & present.keys()
    for meant, synonyms in _LOOSE_SYNONYMS.items():
        if bare in synonyms and not (_SPREADS if meant in _SPREADS else {meant}) & present.keys():
            return meant, False
    ranked = []
    for meant in inputs:
        parts = meant.lower().split("_")
        target = "".join(parts)
        if sorted(words) == sorted(parts) or bare == target:
            ranked.append((False, 0, meant in present, meant))
        elif meant != "mean" and abs(len(target) - len(bare)) <= 2 and len(set(bare) ^ set(target)) <= 4:
            slips = _slips(bare, target)
            # A first letter such as that of p_max says what the name is of, so another one is no slip.
            same_subject = len(parts[0]) > 1 or (bare[:1] == target[0] and bare != target[1:])
            # Two slips within one short word make another word, as Calcs is to cells.
            is_slip = (
                same_subject and slips <= (2 if len(target) >= 8 else 1) and not _swaps_word(bare, parts)
            )
            if is_slip or (slips <= 2 and min(len(target), len(bare)) > 5):
                ranked.append((not is_slip, slips, meant in present, meant))
    return (min(ranked)[3], not min(ranked)[0]) if ranked else (None, False)


def _swaps_word(bare: str, parts: Sequence[str]) -> bool:
    stem, last = "".join(parts[:-1]), parts[-1]
    is_as_long = len(bare) == len(stem + last)
    return bool(stem) and is_as_long and bare.startswith(stem) and _slips(bare[len(stem) :], last) > 1


def _slips(one: str, other: str) -> int:
    """How many letters must be added, dropped, changed or swapped to turn one word into the other."""
    costs = {(i, j): i + j for i in range(len(one) + 1) for j in range(len(other) + 1) if not i * j}
    for i, letter in enumerate(one, 1):
        for j, wanted in enumerate(other, 1):
            options = [costs[i - 1, j] + 1, costs[i, j - 1] + 1, costs[i - 1, j - 1] + (letter != wanted)]
            if i > 1 and j > 1 and (one[i - 2], letter) == (wanted, other[j - 2]):
                options.append(costs[i - 2, j - 2] + 1)
            costs[i, j] = min(options)
    return costs[len(one), len(other)]
