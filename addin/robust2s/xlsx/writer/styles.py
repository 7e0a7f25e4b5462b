"""Our cell formats, added to a workbook's own list without moving any that are there."""

import copy
import itertools
from collections.abc import Hashable

from lxml import etree

from robust2s.xlsx.writer.parts import MAIN, Element, child

_LISTS = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_FIRST_CUSTOM_FORMAT = 164


def merge_styles(ours: Element, theirs: Element) -> list[int]:
    """For each of our cell formats, its index in `theirs`. A second merge adds nothing."""
    for scheme in ours.findall(f".//{MAIN}scheme"):
        scheme.getparent().remove(scheme)  # It would swap our font for that of the workbook's theme.
    moved = {
        attribute: _merge(ours, theirs, tag)
        for attribute, tag in (("fontId", "fonts"), ("fillId", "fills"), ("borderId", "borders"))
    }
    number_formats = {
        entry.get("numFmtId"): _number_format_id(theirs, entry.get("formatCode"))
        for entry in ours.iter(f"{MAIN}numFmt")
    }
    for entry in ours.find(f"{MAIN}cellXfs"):
        for attribute, indices in moved.items():
            entry.set(attribute, str(indices[int(entry.get(attribute))]))
        entry.set("numFmtId", number_formats.get(entry.get("numFmtId"), entry.get("numFmtId")))
    if not len(_list(theirs, "cellStyleXfs")):
        _merge(ours, theirs, "cellStyleXfs")
    return _merge(ours, theirs, "cellXfs")


def _list(styles: Element, tag: str) -> Element:
    return child(styles, tag, after=_LISTS[: _LISTS.index(tag)])


def _merge(ours: Element, theirs: Element, tag: str) -> list[int]:
    entries = _list(theirs, tag)
    known = {_content(entry): index for index, entry in enumerate(entries)}
    indices = []
    for entry in _list(ours, tag):
        if _content(entry) not in known:
            known[_content(entry)] = len(entries)
            entries.append(copy.deepcopy(entry))
        indices.append(known[_content(entry)])
    entries.set("count", str(len(entries)))
    return indices


def _content(element: Element) -> Hashable:
    return element.tag, frozenset(element.items()), tuple(_content(inner) for inner in element)


def _number_format_id(styles: Element, code: str) -> str:
    entries = _list(styles, "numFmts")
    for entry in entries:
        if entry.get("formatCode") == code:
            return entry.get("numFmtId")
    # Conditional formats have ids too, outside this list.
    taken = {element.get("numFmtId") for element in styles.iter()}
    free = next(str(n) for n in itertools.count(_FIRST_CUSTOM_FORMAT) if str(n) not in taken)
    etree.SubElement(entries, f"{MAIN}numFmt", numFmtId=free, formatCode=code)
    entries.set("count", str(len(entries)))
    return free
