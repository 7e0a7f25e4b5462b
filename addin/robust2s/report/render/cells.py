"""A report as the rectangle that a cell function returns."""

from robust2s.report.document import Report, Table, Text


def rows(report: Report) -> list[list[float | str]]:
    """Its first table, then in the first column the remarks that follow it in the summary."""
    parts = [part for section in report.sections if section.rank == "summary" for part in section.parts]
    at, table = next((i, part) for i, part in enumerate(parts) if isinstance(part, Table))
    padding = [""] * (len(table.header) - 1)
    remarks = [[part.text, *padding] for part in parts[at:] if isinstance(part, Text)]
    listed = [table.header, *(row.entries for row in table.rows), *remarks]
    return [["none" if entry is None else entry for entry in row] for row in listed]
