"""A test, in a formula, that other formulas still read as they did.

FORMULATEXT gives them in the program's own spelling. So the test covers only formulas that Excel and Calc
spell alike, and passes wherever the spelling is another: in other languages, in R1C1 style, before Excel
2013, and once rows or columns have been inserted.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from robust2s.area import Area
from robust2s.sheets.book import Book
from robust2s.sheets.references import address, column_letters

#: What Excel and Calc spell differently, and what stands for both.
_EVENED = {"$": "", "'": "", " ": "", "@": "", "!": ".", ";": ".", ",": ".", "~": "."}
_SAME_IN_BOTH = (
    "SUM SUMPRODUCT MIN MAX ABS MEDIAN AVERAGE IF IFERROR AND OR NOT INDEX MATCH VLOOKUP HLOOKUP LOOKUP "
    "CHOOSE SUMIF SUMIFS COUNT COUNTIF COUNTIFS ROUND ROUNDUP ROUNDDOWN INT SQRT POWER EXP LN NPV OFFSET"
)
#: Tables, links, arrays, and whatever a program rewrites on loading: 1.50, .5, 1E3, A1:A1, A1:A1048576, TRUE.
_RESPELLED = re.compile(
    r"[^ -~]|[\[{#]|_XL|1048576|XFD|\.[0-9]*0(?![0-9])|(?<![0-9])\.[0-9]|[0-9]E[-+0-9]|[0-9]\.(?![0-9])"
    r"|(?<![\w.])0[0-9]|\.0000|[0-9.]{15}|\b(\w+):\1\b|:[^(),]*!|TRUE|FALSE|[\w)] +[\w(]"
)
#: The test's length without its lists, and the longest text that a formula may build.
_FRAME, _LONGEST_TEXT = 500, 30_000


def wording_test(
    book: Book,
    sheets: Sequence[Area],
    marked: Collection[tuple[str, int, int]],
    at: tuple[int, int],
    room: int,
) -> str | None:
    """At most `room` long, for the formulas in these used areas. `at` is the cell that will hold it."""
    own = f"_xlfn.FORMULATEXT(${column_letters(at[1])}${at[0]})"
    # Spelt out in one piece, these words would be found in any language.
    conditions = [f'ISNUMBER(FIND("SUMPRODUCT"&CHAR(40),{own}))', f"ISNUMBER(FIND(CHAR(36),{own}))"]
    for used in sheets:
        corner = address(Area(used.sheet, used.bottom, used.right, used.bottom, used.right), absolute=True)
        conditions.append(f"ROW({corner})={used.bottom},COLUMN({corner})={used.right}")
    room -= _FRAME + len(",".join(conditions))
    parts, text = [], ""
    for cell, formula in _watched(book, sheets, marked):
        part = f"_xlfn.FORMULATEXT({address(cell, absolute=True)})&"
        if (room := room - len(part)) < 0 or len(text) + len(formula) > _LONGEST_TEXT:
            break
        parts.append(part)
        text += f"={formula}"
    if not parts:
        return None
    live, text = f'UPPER({"".join(parts)}"#")', f"{text.upper()}#"
    for old, new in _EVENED.items():
        live, text = f'SUBSTITUTE({live},"{old}","{new}")', text.replace(old, new)
    counting = f"ROW(INDEX($ZZ:$ZZ,1):INDEX($ZZ:$ZZ,{len(text)}))"
    total = sum(ord(letter) * math.sqrt(i) for i, letter in enumerate(text, 1))
    test = f"ABS(SUMPRODUCT(CODE(MID({live},{counting},1))*SQRT({counting}))-{total:.5f})<0.001"
    # The test stands outside the IF, within which Excel would not take it as an array.
    return f"OR(NOT(IFERROR(AND({','.join(conditions)}),FALSE)),IFERROR({test},FALSE))"


def _watched(
    book: Book, sheets: Sequence[Area], marked: Collection[tuple[str, int, int]]
) -> Iterator[tuple[Area, str]]:
    """The first of each set of copied formulas comes before the second of any."""
    copies: Counter[str] = Counter()
    ranked: list[tuple[int, int, Area, str]] = []
    for sheet in (used.sheet for used in sheets):
        for (row, column), formula in book.formulas(sheet).items():
            bare = re.sub(r""""[ -!#-~]*"|'[-A-Z0-9_ ]*'|\$""", "", formula.text.upper())
            names = set(re.findall(r"([\w.]+) *\(", bare))
            is_plain = names <= set(_SAME_IN_BOTH.split()) and not _RESPELLED.search(bare)
            if is_plain and not formula.fills and (sheet, row, column) not in marked:
                copies[shape := re.sub(r"\b[A-Z]{1,3}[0-9]+\b", "", bare)] += 1
                ranked.append(
                    (copies[shape], len(ranked), Area(sheet, row, column, row, column), formula.text)
                )
    return (entry[2:] for entry in sorted(ranked))
