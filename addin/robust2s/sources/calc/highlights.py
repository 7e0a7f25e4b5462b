"""Colours for marked cells, as conditional formats.

They are set and removed through a range's `ConditionalFormat`. The sheet's `ConditionalFormats` only keeps a
list, and leaves the cells pointing at nothing, or at another entry.
"""

from __future__ import annotations

from typing import Any

import uno

from .office import members

#: Ours are known by this, as in Excel: a saved file does not keep the names of their styles.
_RULE = '"robust2s"<>""'
#: Version 0.1 wrote the rule 1, with one of these fills.
_EARLIER_FILLS = (0xBDD7EE, 0xC6E0B4, 0xF8CBAD, 0xFFE699, 0xD9D2E9)


def highlight(document: Any, cells: Any, colour: int) -> None:
    """Cells with a conditional format of the analyst's are left alone, since ours would replace it."""
    styles, name = _styles(document), f"robust2s mark {colour:06X}"
    if not styles.hasByName(name):
        styles.insertByName(name, document.createInstance("com.sun.star.style.CellStyle"))
        styles.getByName(name).CellBackColor = colour
    free = _without(document, [cells.getRangeAddress()], _formats(document, cells.getSpreadsheet())[1])
    always = uno.Enum("com.sun.star.sheet.ConditionOperator", "FORMULA")
    _set_rules(free, [{"Operator": always, "Formula1": _RULE, "StyleName": name}])


def clear_highlights(document: Any, page: Any) -> None:
    ours, theirs = _formats(document, page)
    areas = [area for entry in ours for area in entry.Range.getRangeAddresses()]
    _set_rules(_without(document, areas, theirs), [])
    # What remains shares its cells with a format that the analyst has added since, so it is made blank.
    for entry in _formats(document, page)[0]:
        for rule in members(entry):
            rule.StyleName = "Default"


def _formats(document: Any, page: Any) -> tuple[list[Any], list[Any]]:
    """Ours, and the others."""

    def is_ours(rule: Any) -> bool:
        formula = getattr(rule, "Formula1", "")
        if formula == "1" and _styles(document).hasByName(rule.StyleName):
            return _styles(document).getByName(rule.StyleName).CellBackColor in _EARLIER_FILLS
        return formula == _RULE

    ours: list[Any] = []
    theirs: list[Any] = []
    for entry in page.ConditionalFormats.getConditionalFormats():
        (ours if all(map(is_ours, members(entry))) else theirs).append(entry)
    return ours, theirs


def _without(document: Any, areas: list[Any], formats: list[Any]) -> Any:
    cells = document.createInstance("com.sun.star.sheet.SheetCellRanges")
    cells.addRangeAddresses(tuple(areas), True)
    for area in (area for entry in formats for area in entry.Range.getRangeAddresses()):
        cells.removeRangeAddresses(cells.queryIntersection(area).getRangeAddresses())
    return cells


def _set_rules(cells: Any, rules: list[dict[str, Any]]) -> None:
    if cells.getCount():
        entries = cells.ConditionalFormat
        entries.clear()
        for rule in rules:
            settings = (
                uno.createUnoStruct("com.sun.star.beans.PropertyValue", Name=name, Value=value)
                for name, value in rule.items()
            )
            entries.addNew(tuple(settings))
        cells.ConditionalFormat = entries


def _styles(document: Any) -> Any:
    return document.getStyleFamilies().getByName("CellStyles")
