"""Names and single cells of the user's workbook, changed in place."""

from collections.abc import Iterable, Mapping

from lxml import etree

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import DefinedName
from robust2s.sheets.live import Constant
from robust2s.sheets.references import column_letters, column_number
from robust2s.xlsx.package import unescape
from robust2s.xlsx.writer.graft import sheet_titles
from robust2s.xlsx.writer.parts import MAIN, RELATION, Element, Parts


def drop_names(names: Iterable[DefinedName], target: Parts) -> None:
    workbook, titles = target.edit(target.workbook), sheet_titles(target)
    unwanted = {(name.name.lower(), name.scope and str(titles.index(name.scope))) for name in names}
    for entries in workbook.findall(f"{MAIN}definedNames"):
        entries[:] = [e for e in entries if (e.get("name").lower(), e.get("localSheetId")) not in unwanted]
        if not len(entries):  # The schema wants at least one.
            workbook.remove(entries)


def set_cells(cells: Mapping[Area, Constant], outdated: Iterable[Area], target: Parts) -> None:
    """Each keeps its format. The formulas in `outdated` lose their stored results."""
    sheets: dict[str, Element] = {}

    def element(cell: Area) -> Element:
        if cell.sheet not in sheets:
            sheets[cell.sheet] = _sheet_data(cell.sheet, target)
        row = _child(sheets[cell.sheet], "row", cell.top, str(cell.top))
        return _child(row, "c", cell.left, f"{column_letters(cell.left)}{cell.top}")

    for cell, value in cells.items():
        held = element(cell)
        guard = held.getroottree().find(f"{MAIN}sheetProtection")
        if guard is not None and guard.get("sheet") in ("1", "true"):
            raise UserError(f"The sheet {cell.sheet} is protected: unprotect it, and try again.")
        # Excel calls a file damaged if this index lists a formula that is gone, and rebuilds a missing index.
        if held.find(f"{MAIN}f") is not None and (chain := target.linked(target.workbook, "calcChain")):
            target.unlink(target.workbook, chain.id)
        _store(held, value)
    for cell in outdated:
        held = element(cell)
        held[:] = [part for part in held if part.tag != f"{MAIN}v"]
        held.attrib.pop("t", None)


def _sheet_data(title: str, target: Parts) -> Element:
    entry = next(
        e for e in target.read(target.workbook).find(f"{MAIN}sheets") if unescape(e.get("name")) == title
    )
    link = next(link for link in target.links(target.workbook) if link.id == entry.get(f"{{{RELATION}}}id"))
    return target.edit(link.part).find(f"{MAIN}sheetData")


def _child(parent: Element, tag: str, wanted: int, reference: str) -> Element:
    """The row or cell at a position, added in its place if it is missing. One with no address is the next."""
    position = index = 0
    for each in parent.iterfind(MAIN + tag):
        given = each.get("r", "")
        position = column_number(given.rstrip("0123456789")) or int(given or position + 1)
        if position == wanted:
            return each
        if position > wanted:
            break
        index += 1
    added = etree.SubElement(parent, MAIN + tag, r=reference)
    parent.insert(index, added)
    parent.attrib.pop("spans", None)
    return added


def _store(cell: Element, value: Constant) -> None:
    cell[:] = []
    for attribute in ("t", "cm", "vm"):
        cell.attrib.pop(attribute, None)
    if isinstance(value, str):
        cell.set("t", "inlineStr")
        etree.SubElement(etree.SubElement(cell, f"{MAIN}is"), f"{MAIN}t").text = value
    elif isinstance(value, bool):
        cell.set("t", "b")
        etree.SubElement(cell, f"{MAIN}v").text = str(int(value))
    elif value is not None:
        etree.SubElement(cell, f"{MAIN}v").text = repr(value).removesuffix(".0")
