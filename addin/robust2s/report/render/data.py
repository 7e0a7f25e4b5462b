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


def _part(part: Part) -> dict[str, Any]:
    if isinstance(part, Text):
        return {"type": "text", "text": part.text, "style": part.style}
    if isinstance(part, Key):
        return {"type": "key", "label": part.label, "text": shown(part.value, part.number_format)}
    if isinstance(part, Plot):
        return _chart(part)
    rows = [
        {"style": r.style, "cells": list(map(shown, r.entries, r.formats)), "values": _finite(r.entries)}
        for r in part.rows
    ]
    return {"type": "table", "header": list(part.header), "rows": rows}


def _chart(plot: Plot) -> dict[str, Any]:
    table, first = plot.table, plot.series[0]
    if plot.across:
        lines = [table.header, *(table.rows[i].entries for i in plot.series)]
        number_format = table.rows[first].formats[1]
    else:
        lines = [[table.header[i], *table.column(i)] for i in (plot.against, *plot.series)]
        number_format = table.rows[0].formats[first]
    series = [
        {"name": name, "values": [None if isinstance(value, str) else value for value in _finite(values)]}
        for name, *values in lines[1:]
    ]
    chart = {"type": "chart", "kind": plot.kind, "title": plot.title, "category_title": plot.category_title}
    return chart | {
        "percent": number_format.endswith("%"),
        "categories": _finite(lines[0][1:]),
        "series": series,
    }


def _finite(entries: Sequence[Entry]) -> list[Entry]:
    return [None if isinstance(entry, float) and not math.isfinite(entry) else entry for entry in entries]
