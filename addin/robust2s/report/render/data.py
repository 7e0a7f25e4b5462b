"""A report as JSON can hold it, for a page to draw. Every string is plain text, never markup."""

import math
from collections.abc import Sequence
from typing import Any

from robust2s.report.document import NONE, Entry, Key, Part, Plot, Report, Text
from robust2s.sheets.numbers import formatted


def plain(report: Report) -> dict[str, Any]:
    sections = [
        {"heading": each.heading, "appendix": each.rank == "appendix", "parts": list(map(_part, each.parts))}
        for each in report.sections
    ]
    return {"title": report.title, "subtitle": report.subtitle, "stamp": report.stamp, "sections": sections}


def shown(entry: Entry, number_format: str) -> str:
    if isinstance(entry, str):
        return entry
    return NONE if entry is None or math.isnan(entry) else formatted(entry, number_format)


def key_text(key: Key) -> str:
    is_told = key.is_aside or key.value is None
    return key.label if is_told else f"{key.label}: {shown(key.value, key.number_format)}"


def _part(part: Part) -> dict[str, Any]:
    if isinstance(part, Text):
        return {"type": "text", "text": part.text, "style": part.style}
    if isinstance(part, Key):
        label, _, text = key_text(part).partition(": ")
        return {"type": "key", "label": label, "text": text}
    if isinstance(part, Plot):
        return _chart(part)
    rows = [
        {"style": r.style, "cells": list(map(shown, r.entries, r.formats)), "values": _finite(r.entries)}
        for r in part.rows
    ]
    return {"type": "table", "header": list(part.header), "rows": rows}


def _chart(plot: Plot) -> dict[str, Any]:
    table = plot.table
    lines = [[table.header[i], *table.column(i)] for i in (0, *plot.series)]
    series = [
        {"name": name, "values": [None if isinstance(value, str) else value for value in _finite(values)]}
        for name, *values in lines[1:]
    ]
    chart = {"type": "chart", "kind": plot.kind, "title": plot.title, "category_title": plot.category_title}
    return chart | {"categories": _finite(lines[0][1:]), "series": series}


def _finite(entries: Sequence[Entry]) -> list[Entry]:
    return [None if isinstance(entry, float) and not math.isfinite(entry) else entry for entry in entries]
