"""Formulas between Calc's own syntax and the file format's."""

from __future__ import annotations

import re
from typing import Any

import uno

#: Values of com.sun.star.sheet.FormulaLanguage and AddressConvention.
_OWN, _FILE = (6, 0), (5, 3)
_ALL_BUT_SPECIAL = 0x7FFFFFFF
_PLAIN_AREA = re.compile(r"\$(\w+|'(?:[^']|'')+')\.(\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?)")
#: Quoted text is matched so that it is passed over.
_TABLE_PART = re.compile(r""""[^"]*"|'[^']*'|([\w.\\]*\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\])""")
#: What reads the same in both syntaxes, but for the semicolon.
_SHARED = re.compile(
    r"(?:SUM|SUMPRODUCT|AVERAGE|MIN|MAX|IF|ABS)\(|\$?[A-Z]{1,3}\$?[0-9]+|[0-9]+(?:\.[0-9]+)?|[-+*/^()<>=:;]"
)


def plainly_in_a_file(formula: str) -> str | None:
    """Without its equals sign; None unless it is mere arithmetic on its own sheet's cells."""
    is_plain = formula.startswith("=") and not _SHARED.sub("", formula)
    return formula[1:].replace(";", ",") if is_plain else None


def position(sheet: int) -> Any:
    return uno.createUnoStruct("com.sun.star.table.CellAddress", sheet, 0, 0)


class Syntax:
    def __init__(self, document: Any) -> None:
        self._own, self._file = _parser(document, *_OWN), _parser(document, *_FILE)

    def tokens(self, formula: str, at: Any) -> Any:
        return self._file.parseFormula(formula, at)

    def of_name(self, name: Any, sheet: int | None) -> str:
        """As seen from A1."""
        text = name.getContent()
        plain = _PLAIN_AREA.fullmatch(text)
        if plain:
            return f"{plain[1]}!{plain[2]}"
        return self.as_in_a_file(
            text, name, position(name.getReferencePosition().Sheet if sheet is None else sheet)
        )

    def as_in_a_file(self, text: str, holder: Any, at: Any) -> str:
        """`holder` is the cell or name whose formula, in Calc's syntax, is `text`."""
        parts: list[str] = []

        def set_aside(match: re.Match[str]) -> str:
            if not match[1]:
                return match[0]
            parts.append(match[1].replace("];[", "],["))
            return f'"robust2s table {len(parts) - 1}"'

        # A reference to a table does not survive as tokens, but it reads almost the same in both syntaxes.
        marked = _TABLE_PART.sub(set_aside, text)
        printed = self._file.printFormula(
            self._own.parseFormula(marked, at) if parts else holder.getTokens(), at
        )
        return (
            re.sub(r'"robust2s table (\d+)"', lambda match: parts[int(match[1])], printed)
            if parts
            else printed
        )


def _parser(document: Any, language: int, convention: int) -> Any:
    parser = document.createInstance("com.sun.star.sheet.FormulaParser")
    parser.CompileEnglish, parser.FormulaConvention = True, convention
    mapper = document.createInstance("com.sun.star.sheet.FormulaOpCodeMapper")
    names = uno.Any(
        "[]com.sun.star.sheet.FormulaOpCodeMapEntry", mapper.getAvailableMappings(language, _ALL_BUT_SPECIAL)
    )
    uno.invoke(parser, "setPropertyValue", ("OpCodeMap", names))
    return parser
