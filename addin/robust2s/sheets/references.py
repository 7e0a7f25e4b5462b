"""References to cells: from text in the file format's syntax to areas, and back."""

import re

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import Book, DefinedName, Table

LAST_ROW = 1_048_576
LAST_COLUMN = 16_384
#: How many names may stand in a chain, each defined as the next.
_LONGEST_CHAIN = 32
_MOST_AREAS = 10_000

_CORNER = re.compile(r"(?:\$?([A-Za-z]{1,3}))?(?:\$?([0-9]{1,7}))?")
_QUALIFIED = re.compile(r"(?:'((?:[^']|'')+)'|([^'!(),+*/&\"]+))!(.+)", re.DOTALL)
_NAME = re.compile(r"(?:[^\W\d]|\\)[\w.\\?]*")
_STRUCTURED = re.compile(r"([\w.\\?]*)\[(.*)\]", re.DOTALL)
_SPECIFIER = re.compile(r"\[((?:'.|[^\[\]'])*)\]", re.DOTALL)
_SPILL = re.compile(r"(?:_xlfn\.)?ANCHORARRAY\((.+)\)|(.+[0-9])#", re.IGNORECASE)
_NEEDS_NO_QUOTES = re.compile(r"(?![A-Za-z]{1,3}[0-9]+$|(?i:R[0-9]*)?(?i:C[0-9]*)?$)[A-Za-z_][A-Za-z0-9_]*")


def column_letters(column: int) -> str:
    return column_letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def address(area: Area, absolute: bool = False) -> str:
    """Such as `'My sheet'!B2:C4`; `absolute` adds the dollar signs that a defined name needs."""
    sheet = area.sheet
    if not _NEEDS_NO_QUOTES.fullmatch(sheet):
        sheet = "'" + sheet.replace("'", "''") + "'"
    mark = "$" if absolute else ""
    first = f"{mark}{column_letters(area.left)}{mark}{area.top}"
    last = f"{mark}{column_letters(area.right)}{mark}{area.bottom}"
    return f"{sheet}!{first}" if first == last else f"{sheet}!{first}:{last}"


def parse_area(text: str, sheet: str) -> Area | None:
    """The area of `B2`, `$B$2:$C$4`, `B:C` or `2:4` on `sheet`; None for any other text."""
    matches = [_CORNER.fullmatch(corner) for corner in text.split(":")]
    corners = [match.groups() for match in matches if match]
    columns = [column_number(letters) for letters, _ in corners if letters]
    rows = [int(digits) for _, digits in corners if digits]
    if len(corners) != len(matches) or (len(columns), len(rows), len(corners)) not in (
        (1, 1, 1),
        (2, 2, 2),
        (2, 0, 2),
        (0, 2, 2),
    ):
        return None
    rows, columns = rows or [1, LAST_ROW], columns or [1, LAST_COLUMN]
    area = Area(sheet, min(rows), min(columns), max(rows), max(columns))
    return area if area.top >= 1 and area.bottom <= LAST_ROW and area.right <= LAST_COLUMN else None


def overlap(one: Area, other: Area) -> Area | None:
    top, left = max(one.top, other.top), max(one.left, other.left)
    bottom, right = min(one.bottom, other.bottom), min(one.right, other.right)
    shared = one.sheet == other.sheet and top <= bottom and left <= right
    return Area(one.sheet, top, left, bottom, right) if shared else None


def span(one: Area, other: Area) -> Area:
    """The least area that holds both."""
    top, left = min(one.top, other.top), min(one.left, other.left)
    return Area(one.sheet, top, left, max(one.bottom, other.bottom), max(one.right, other.right))


def find_sheet(book: Book, title: str) -> str:
    """The sheet's name as the workbook spells it, since letter case does not count."""
    titles = book.sheet_names()
    for known in titles:
        if known.lower() == title.lower():
            return known
    raise UserError(f"The workbook has no sheet {title!r}: its sheets are {', '.join(map(repr, titles))}.")


def find_name(book: Book, name: str, sheet: str | None) -> DefinedName | None:
    """The definition that holds on `sheet`: its own, or else the workbook's."""
    wanted = name.lower()
    found = [d for d in book.defined_names() if d.name.lower() == wanted and d.scope in (sheet, None)]
    return min(found, key=lambda defined: defined.scope is None, default=None)


def find_table(book: Book, name: str) -> Table | None:
    return next((table for table in book.tables() if table.name.lower() == name.lower()), None)


def split_outside(text: str, separators: str) -> list[str]:
    """The parts of `text` between separators that stand outside all quotes and brackets."""
    parts = []
    start = depth = square = 0
    quote = ""
    escaped = False
    for position, letter in enumerate(text):
        if escaped:
            escaped = False
        elif quote:
            quote = "" if letter == quote else quote
        elif square or letter == "[":
            square += (letter == "[") - (letter == "]")
            escaped = letter == "'"
        elif letter in "'\"":
            quote = letter
        elif letter in "({)}":
            depth += 1 if letter in "({" else -1
        elif letter in separators and not depth:
            parts.append(text[start:position])
            start = position + 1
    return [*parts, text[start:]]


def resolve(book: Book, text: str, sheet: str | None, row: int | None = None) -> list[Area]:
    """The areas that a reference stands for, as seen from `sheet`; a `UserError` for anything else.

    A whole column keeps all its rows: `overlap` with the sheet's used area cuts it down. `row` is that
    of the formula, which `Table[@Column]` needs.
    """
    return _resolve(book, text.strip().removeprefix("="), sheet, row, _LONGEST_CHAIN)


def _resolve(book: Book, text: str, sheet: str | None, row: int | None, steps: int) -> list[Area]:
    text = text.strip()
    if not steps:
        raise UserError(f"{text[:80]} is defined in a circle, or nested too deeply: point it at cells.")
    if len(parts := split_outside(text, ",~")) > 1:
        areas: list[Area] = []
        for part in parts:
            areas += _resolve(book, part, sheet, row, steps - 1)
            if len(areas) > _MOST_AREAS:
                raise UserError(f"A reference has over {_MOST_AREAS:,} areas: gather the cells in a block.")
        return areas
    if text.startswith("(") and text.endswith(")"):
        return _resolve(book, text[1:-1], sheet, row, steps - 1)
    if text.startswith("#REF!") or text.endswith("#REF!"):
        raise UserError("Its cells were deleted (#REF!): point it at the right cells.")
    if spill := _SPILL.fullmatch(text):
        anchor = _resolve(book, spill[1] or spill[2], sheet, row, steps - 1)[0]
        formula = book.formulas(anchor.sheet).get((anchor.top, anchor.left))
        return [formula.fills if formula and formula.fills else anchor]
    ends = split_outside(text, ":")
    if len(ends) == 2 and "!" in ends[0] and "!" in ends[1]:
        (one, *_), (other, *_) = (_resolve(book, end, sheet, row, steps - 1) for end in ends)
        if one.sheet == other.sheet:
            return [span(one, other)]
    local = text
    if not _STRUCTURED.fullmatch(text) or "]!" in text:
        sheet, local = _split_sheet(book, text, sheet)
    if area := parse_area(local, sheet or ""):
        if sheet is None:
            raise UserError(f"{text} does not say which sheet it is on: put the sheet's name before it.")
        return [area]
    if _NAME.fullmatch(local):
        if defined := find_name(book, local, sheet):
            return _resolve(book, defined.refers_to, defined.scope or sheet, row, steps - 1)
        if not find_table(book, local):
            raise UserError(f"The workbook has no name or table {local}: define it, or correct the spelling.")
        local += "[]"
    if (structured := _STRUCTURED.fullmatch(local)) and (table := find_table(book, structured[1])):
        return [table_part(table, structured[2], row)]
    raise UserError(f"{text[:80]} is not a plain reference to cells: put it in cells, and point at those.")


def _split_sheet(book: Book, text: str, sheet: str | None) -> tuple[str | None, str]:
    qualified = _QUALIFIED.fullmatch(text)
    if not qualified:
        return sheet, text
    title = qualified[2] or qualified[1].replace("''", "'")
    if title == "[0]":
        return None, qualified[3]
    if "[" in title:
        raise UserError(
            f"{text[:80]} lies in another workbook, and no copy of it is stored: copy it into this one."
        )
    if ":" in title:
        raise UserError(f"{text[:80]} runs across several sheets: refer to each sheet by itself.")
    return find_sheet(book, title), qualified[3]


def table_part(table: Table, inside: str, row: int | None) -> Area:
    """The area that the text inside a structured reference's outer brackets picks."""
    whole = table.area
    first, last = whole.top + table.header_rows, whole.bottom - table.totals_rows
    bands = {
        "#all": (whole.top, whole.bottom),
        "#data": (first, last),
        "#headers": (whole.top, first - 1),
        "#totals": (last + 1, whole.bottom),
        "#this row": (row, row) if row and first <= row <= last else (1, 0),
    }
    headings = [heading.lower() for heading in table.columns]
    rows = [bands["#this row"]] if inside.startswith("@") else []
    columns = []
    inside = inside.removeprefix("@")
    for item in _SPECIFIER.findall(inside) if inside.lstrip().startswith("[") else filter(None, [inside]):
        heading = re.sub("'(.)", r"\1", item)
        if item.lower() in bands:
            rows.append(bands[item.lower()])
        elif heading.lower() in headings:
            columns.append(whole.left + headings.index(heading.lower()))
        else:
            raise UserError(f"The table {table.name} has no column {heading!r}: correct the reference.")
    rows, columns = rows or [bands["#data"]], columns or [whole.left, whole.right]
    top, bottom = min(band[0] for band in rows), max(band[1] for band in rows)
    if top > bottom:
        raise UserError(f"The table {table.name} has no such rows as [{inside}]: correct the reference.")
    return Area(whole.sheet, top, min(columns), bottom, max(columns))
