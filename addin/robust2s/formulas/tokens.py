"""A formula as a list of operands and signs: openpyxl's tokens, with their references taken apart."""

import math
import re
from collections.abc import Iterator

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError

from robust2s.formulas.syntax import Cells, FormulaSyntaxError, Literal, Name, Node, TablePart
from robust2s.formulas.values import LINK, Error
from robust2s.sheets.references import parse_area

_LONGEST_FORMULA = 32_768
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[Ee][-+]?[0-9]+)?"
_COLUMN, _ROW = r"\$?[A-Za-z]{1,3}", r"\$?[0-9]{1,7}"
_CELL = _COLUMN + _ROW
_BRACKETS = r"\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*+\])*+\]"
_WORD = r"[^\s!:'\[\]#@$~]++"
_LETTER = r"\w\\\u00a1-\ud7ff"
_TERM = re.compile(
    rf"""(?: '(?P<quoted>(?:[^']|'')++)'!
           | (?!{_CELL}:)(?P<bare>(?:\[[^\]]*+\])?(?:{_WORD}(?::{_WORD})?)?)! )?
        (?: (?P<cells>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.\[!])
          | (?P<number>{_NUMBER})
          | (?P<error>\#[A-Z0-9/_]+[!?]?)
          | (?![0-9.?])(?=[{_LETTER}\[])(?P<name>[{_LETTER}.?]*+)(?P<brackets>{_BRACKETS})? )""",
    re.VERBOSE | re.DOTALL,
)

# The tokenizer stumbles over a few things. Private characters stand in for them while it runs.
_STAND_INS = {"[": "\ue000", "]": "\ue001", "#": "\ue002", "+": "\ue003", "-": "\ue004"}
_RESTORED = str.maketrans({stand_in: sign for sign, stand_in in _STAND_INS.items()})
_HIDDEN = str.maketrans(_STAND_INS)
_STUMBLES = re.compile(r"[#'\t\r]|[0-9.][Ee][-+]")
_STUMBLING_BLOCK = re.compile(
    rf"""(?P<kept>"[^"]*+"|'[^']*+') | (?P<table>{_BRACKETS}) | (?P<space>[\t\r])
        | (?<![\w.$]){_NUMBER} | \#(?:N/A|DIV/0!)?""",
    re.VERBOSE | re.DOTALL,
)
_DELETED_SHEET = re.compile(rf"#REF!(?:{_CELL}(?::{_CELL})?|#REF!)")


def tokenize(formula: str) -> list[Node | str]:
    """A function's name ends in its opening bracket, and a space is one only between two operands."""
    if len(formula) > _LONGEST_FORMULA:
        raise FormulaSyntaxError("it is too long")
    if _STUMBLES.search(formula):
        formula = _STUMBLING_BLOCK.sub(_disguise, formula)
    try:
        items = Tokenizer(f"={formula}").items
    except (TokenizerError, IndexError):
        raise FormulaSyntaxError("its brackets or quotes do not match") from None
    tokens: list[Node | str] = []
    spaced = False
    for item in items:
        if item.type == Token.WSPACE:
            spaced = True
            continue
        pieces = list(_pieces(item))
        starts_operand = not isinstance(pieces[0], str) or pieces[0].endswith("(")
        if spaced and starts_operand and tokens and (not isinstance(tokens[-1], str) or tokens[-1] == ")"):
            tokens.append(" ")
        tokens += pieces
        spaced = False
    return tokens


def _disguise(match: re.Match[str]) -> str:
    if match["kept"]:
        return match[0]
    if match["table"]:
        return re.sub(r"'.", lambda escape: escape[0].translate(_HIDDEN), match[0])
    return " " if match["space"] else match[0].translate(_HIDDEN).replace("/", "_")


def _pieces(item: Token) -> Iterator[Node | str]:
    text: str = item.value
    if item.subtype == Token.TEXT:
        yield Literal(text[1:-1].replace('""', '"'))
    elif item.type == Token.OPERAND:
        yield from _terms(_DELETED_SHEET.sub("#REF!", text.translate(_RESTORED)))
    elif item.type == Token.FUNC and item.subtype == Token.OPEN:
        before, colon, name = text.rpartition(":")
        yield from _terms((before + colon).translate(_RESTORED))
        if name.startswith("@"):
            yield "@"
        yield name.removeprefix("@")
    else:
        yield text


def _terms(text: str) -> Iterator[Node | str]:
    """The tokenizer leaves `A1:Sheet2!B2`, `@A1` or `A1#` in one piece."""
    position = 0
    while position < len(text):
        if match := _TERM.match(text, position):
            yield _term(match)
            position = match.end()
        elif text[position] in ":@#~":
            yield text[position]
            position += 1
        else:
            raise FormulaSyntaxError(f"{text[:40]} is not a number, a name or a reference")


def _term(match: re.Match[str]) -> Node:
    sheet = match["quoted"].replace("''", "'") if match["quoted"] else match["bare"]
    if match["error"]:
        return Literal(Error({"#N_A": "#N/A", "#DIV_0!": "#DIV/0!"}.get(match["error"], match["error"])))
    if match["number"]:
        if sheet is not None or not math.isfinite(number := float(match["number"])):
            raise FormulaSyntaxError(f"{match[0][:40]} is not a number")
        return Literal(number)
    if sheet == "[0]":
        sheet = ""
    elif sheet and "[" in sheet:
        return Literal(LINK)
    if match["cells"] and match["cells"].isalnum() and not parse_area(match["cells"], ""):
        return Name(sheet, match["cells"])  # such as Inv0 or Yes1, which lie off the sheet
    if match["cells"]:
        return Cells(tuple(sheet.split(":", 1)) if sheet else (), match["cells"])
    name = match["name"]
    if match["brackets"]:
        return TablePart(name, match["brackets"][1:-1])
    if not name:
        raise FormulaSyntaxError("its square brackets do not match")
    if sheet is None and name.upper() in ("TRUE", "FALSE"):
        return Literal(name.upper() == "TRUE")
    return Name(sheet, name)
