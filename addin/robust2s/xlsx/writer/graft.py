"""Moves drawn sheets into another workbook. Of its parts, only the indexes and the list of formats change."""

import copy
from collections.abc import Iterable, Sequence

from lxml import etree

from robust2s.sheets.book import DefinedName
from robust2s.sheets.placement import MARKER, Placed
from robust2s.xlsx.book import LIBRARY_CALCULATION_ID
from robust2s.xlsx.package import unescape
from robust2s.xlsx.writer.parts import MAIN, RELATION, Element, Parts, child
from robust2s.xlsx.writer.styles import merge_styles

_LINK_ID = f"{{{RELATION}}}id"
_BEFORE_NAMES = ("sheets", "functionGroups", "externalReferences")
_DRAWN_STYLES, _DRAWN_STRINGS = "xl/styles.xml", "xl/sharedStrings.xml"


def sheet_titles(parts: Parts) -> list[str]:
    """Of every kind of sheet, chart sheets too, in order."""
    return [unescape(entry.get("name")) for entry in parts.read(parts.workbook).find(f"{MAIN}sheets")]


def graft(drawn: Parts, sheets: Sequence[Placed], target: Parts) -> None:
    """Adds each sheet of `drawn` to `target`, at the end or in the place of the one that it replaces."""
    workbook = target.edit(target.workbook)
    formats = merge_styles(drawn.read(_DRAWN_STYLES), _styles(drawn, target))
    strings = list(drawn.read(_DRAWN_STRINGS)) if _DRAWN_STRINGS in drawn else []
    for number, sheet in enumerate(sheets, 1):
        part = f"xl/worksheets/sheet{number}.xml"
        root = drawn.edit(part)
        _make_self_contained(root, formats, strings)
        entry = _entry(workbook, sheet)
        if sheet.replaces:
            _retire(target, entry, successor=root)
        entry.set(_LINK_ID, target.link(target.workbook, "worksheet", _copy(drawn, part, target)))
    # The user's formulas that point at results hold the values of the solve before.
    settings = child(workbook, "calcPr", after=(*_BEFORE_NAMES, "definedNames"))
    if settings.get("fullCalcOnLoad") not in ("1", "true"):
        # With this flag, Excel 2007's number would mark a library's file, whose stored zeros mean nothing.
        if settings.get("calcId") == LIBRARY_CALCULATION_ID:
            del settings.attrib["calcId"]
        settings.set("fullCalcOnLoad", "1")


def define_names(names: Iterable[DefinedName], target: Parts) -> None:
    workbook = target.edit(target.workbook)
    positions = {title: str(i) for i, title in enumerate(sheet_titles(target))}
    for name in names:
        entries = child(workbook, "definedNames", after=_BEFORE_NAMES)
        position = None if name.scope is None else positions[name.scope]
        for old in list(entries):
            if old.get("name").lower() == name.name.lower() and old.get("localSheetId") == position:
                entries.remove(old)
        entry = etree.SubElement(entries, f"{MAIN}definedName", name=name.name)
        entry.text = name.refers_to
        if position is not None:
            entry.set("localSheetId", position)
        if name.name == MARKER:
            entry.set("hidden", "1")


def _styles(drawn: Parts, target: Parts) -> Element:
    link = target.linked(target.workbook, "styles")
    if link and link.part in target:
        return target.edit(link.part)
    if link:
        target.unlink(target.workbook, link.id)
    styles = drawn.read(_DRAWN_STYLES)
    target.link(
        target.workbook, "styles", target.add(_DRAWN_STYLES, styles, drawn.content_type(_DRAWN_STYLES))
    )
    return styles


def _make_self_contained(sheet: Element, formats: Sequence[int], strings: Sequence[Element]) -> None:
    for cell in sheet.iter(f"{MAIN}c"):
        cell.set("s", str(formats[int(cell.get("s", 0))]))
        if cell.get("t") == "s":
            # Text goes in the cell itself, which leaves the workbook's table of strings as it is.
            cell.set("t", "inlineStr")
            text = copy.deepcopy(strings[int(cell[0].text)])
            text.tag = f"{MAIN}is"
            cell[:] = [text]
        elif cell.findtext(f"{MAIN}v") == "":
            cell.set("t", "str")  # A formula whose value is the empty text.
    # Two selected sheets are a group, in which whatever the user types goes into both.
    sheet.find(f".//{MAIN}sheetView").attrib.pop("tabSelected", None)


def _entry(workbook: Element, sheet: Placed) -> Element:
    entries = workbook.find(f"{MAIN}sheets")
    if sheet.replaces:
        return next(entry for entry in entries if unescape(entry.get("name")) == sheet.title)
    taken = (entry.get("sheetId", "").strip() for entry in entries)
    sheet_id = 1 + max(map(int, filter(str.isdecimal, taken)), default=0)
    attributes = {"name": sheet.title, "sheetId": str(sheet_id)}
    return etree.SubElement(entries, f"{MAIN}sheet", attributes, nsmap={"r": RELATION})


def _retire(target: Parts, entry: Element, successor: Element) -> None:
    """Removes an earlier sheet of ours, and hands on what the rest of the workbook knows it by."""
    old = target.read(
        next(link.part for link in target.links(target.workbook) if link.id == entry.get(_LINK_ID))
    )
    for tag, attribute in (("sheetPr", "codeName"), ("sheetView", "tabSelected")):
        for element in old.iterfind(f".//{MAIN}{tag}[@{attribute}]"):
            successor.find(f".//{MAIN}{tag}").set(attribute, element.get(attribute))
    target.unlink(target.workbook, entry.get(_LINK_ID))
    # Excel calls a file damaged if this index lists a formula that is gone, and rebuilds a missing index.
    chain = target.linked(target.workbook, "calcChain")
    if chain and chain.part in target:
        listed = {cell.get("i") for cell in target.read(chain.part)}
        if entry.get("sheetId") in listed:
            target.unlink(target.workbook, chain.id)


def _copy(source: Parts, part: str, target: Parts) -> str:
    """Copies a part with all that it links to, and gives its new name."""
    copied = target.add(part, source.read(part), source.content_type(part))
    for link in source.links(part):
        target.link(copied, link.kind, _copy(source, link.part, target), link.id)
    return copied
