"""The formulas that would show an error without the add-in, or once its functions' results are frozen."""

import re
from contextlib import suppress
from itertools import pairwise

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.formulas.syntax import Cells, FormulaSyntaxError, Name, spelt
from robust2s.formulas.tokens import tokenize
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.sheets.book import Book, DefinedName
from robust2s.sheets.references import find_name, resolve

_CALL = re.compile(rf"\b(?:{'|'.join(FUNCTIONS)})\(", re.IGNORECASE)
_TEXT = re.compile(r'"[^"]*"')


def dependent_formulas(book: Book) -> dict[Area, str]:
    """Those that call robust2s, or use the spill of one that does: once H1 is a value, `H1#` is an error."""
    formulas = {
        formula.fills or Area(sheet, *at, *at): formula.text
        for sheet in book.sheet_names()
        for at, formula in book.formulas(sheet).items()
    }
    found: dict[Area, str] = {}
    spills: dict[Area, set[Area]] = {}
    for area, text in formulas.items():
        texts = _with_definitions(book, text, area.sheet, set())
        if any(_CALL.search(_TEXT.sub("", each)) for each in texts):
            found[area] = text
        elif used := {spill for each in texts for spill in _spills(book, each, area.sheet)}:
            spills[area] = used
    while more := [area for area, used in spills.items() if area not in found and used & found.keys()]:
        found |= {area: formulas[area] for area in more}
    return found


def _with_definitions(book: Book, text: str, sheet: str, seen: set[DefinedName]) -> list[str]:
    """The text, and those of all the names that it leads to."""
    texts = [text]
    for token, _ in _references(text):
        defined = find_name(book, token.name, token.sheet or sheet) if isinstance(token, Name) else None
        if defined and defined not in seen:
            seen.add(defined)
            texts += _with_definitions(book, defined.refers_to, defined.scope or sheet, seen)
    return texts


def _spills(book: Book, text: str, sheet: str) -> list[Area]:
    found = []
    for token, is_spill in _references(text) if "#" in text else ():
        with suppress(UserError):
            found += resolve(book, f"_xlfn.ANCHORARRAY({spelt(token)})", sheet) if is_spill else []
    return found


def _references(text: str) -> list[tuple[Cells | Name, bool]]:
    """Each with whether a `#` follows it."""
    try:
        pairs = pairwise([*tokenize(text), ""])
    except FormulaSyntaxError:
        return []
    return [(token, following == "#") for token, following in pairs if isinstance(token, Cells | Name)]
