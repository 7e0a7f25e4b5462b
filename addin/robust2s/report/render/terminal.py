"""A report's summary as text for a terminal."""

import textwrap

from robust2s.report.document import Key, Part, Report, Table, Text
from robust2s.report.render.data import key_text, shown

_WIDTH = 100
_LONGEST_TEXT = 50
_MOST_COLUMNS = 12
_MOST_ROWS = 1000


def text(report: Report) -> str:
    """Labels are kept to one line, but not disarmed: print it with `robust2s.cli.console.say`."""
    lines = [" ".join(report.title.split())]
    for section in report.sections:
        if section.rank == "summary":
            lines += ["", section.heading] * bool(section.heading)
            lines += [line for part in section.parts for line in _lines(part)]
    return "\n".join([*lines, "", f"Stamp of the inputs: {report.stamp}"])


def _lines(part: Part) -> list[str]:
    if isinstance(part, Text):
        return textwrap.wrap(part.text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    if isinstance(part, Key):
        return [key_text(part)]
    return _table(part) if isinstance(part, Table) else []


def _table(table: Table) -> list[str]:
    rows = [row for row in table.rows[:_MOST_ROWS] if row.entries[1:]]
    texts = [table.header, *(list(map(shown, row.entries, row.formats)) for row in rows)]
    cells = [[_clipped(cell) for cell in row[:_MOST_COLUMNS]] for row in texts]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells]
    for rest, what in ((table.rows[_MOST_ROWS:], "row"), (table.header[_MOST_COLUMNS:], "column")):
        if rest:
            lines.append(f"  and {len(rest):,} more {what}{'s' * (len(rest) > 1)}: use --out or --json")
    return lines


def _clipped(cell: str) -> str:
    line = " ".join(cell.split())
    return line if len(line) <= _LONGEST_TEXT else f"{line[: _LONGEST_TEXT - 3]}..."
