"""The copies that a file keeps of the cells that it links to in other workbooks."""

import re
from contextlib import suppress
from urllib.parse import unquote

from robust2s.errors import UserError
from robust2s.sheets.book import CellValue, ErrorValue, Link
from robust2s.sheets.references import parse_area
from robust2s.xlsx.package import Package, unescape


def read_link(package: Package, part: str) -> Link:
    """With no sheets if it cannot be read: the formulas that use it then count by their stored values."""
    with suppress(UserError), package.reading():
        targets = [target for _, target in package.relations(part).values()]
        link = Link(re.split(r"[/\\]", unquote(targets[0]))[-1] if targets else "another workbook")
        titles: list[str] = []
        cells: dict[tuple[int, int], CellValue] = {}
        place, kind = (0, 0), "n"
        for element in package.elements(part, "sheetName", "definedName", "sheetData", "cell", "v"):
            fields = element.attributes
            if element.tag == "sheetName":
                titles.append(unescape(fields["val"]))
            elif element.tag == "definedName" and "refersTo" in fields and "sheetId" not in fields:
                link.names[fields["name"].lower()] = fields["refersTo"].removeprefix("=")
            elif element.tag == "sheetData":
                cells = link.sheets.setdefault(titles[int(fields["sheetId"])], {})
            elif element.tag == "cell" and (area := parse_area(fields["r"], "")):
                place, kind = (area.top, area.left), fields.get("t", "n")
            elif element.tag == "v" and element.parent == "cell":
                cells[place] = _typed(element.text, kind)
        return link
    return Link("")


def _typed(text: str, kind: str) -> CellValue:
    if kind == "n":
        return float(text) if text.strip() else None
    return ErrorValue(text) if kind == "e" else text in ("1", "true") if kind == "b" else unescape(text)
