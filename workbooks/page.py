"""A sheet as an analyst would type it, cell by cell, with its story on top."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from robust2s.formulas.walker import Walker
from robust2s.sheets.layout import Block, Calculated, Content, SheetLayout
from robust2s.sheets.references import parse_area
from robust2s.xlsx.book import open_book
from robust2s.xlsx.writer import write_sheets

MONEY, UNITS, WHOLE = "#,##0.00", "#,##0.0", "#,##0"
MOMENTS = {"mean": "Mean", "stdev_max": "Standard deviation", "z_min": "Least", "z_max": "Greatest"}
_STYLE_OF = {"x_cells": "decide_now", "y_cells": "decide_later", "z_cells": "uncertain"}
#: A heading and the contents; then perhaps a number format, and a name.
Column = tuple[Any, ...]


class Page:
    def __init__(self, name: str, title: str = "", *paragraphs: str, widths: Sequence[float]) -> None:
        self.layout = SheetLayout(name, replaceable=False, widths=dict(enumerate(widths, 1)))
        self.layout.landscape = sum(widths) > 100
        if title:
            self.layout.put(1, 1, title, "title", span=len(widths))
        for row, paragraph in enumerate(paragraphs, 2):
            self.layout.put(row, 1, paragraph, "text", span=len(widths))

    def header(self, row: int, first: str, *others: str | None) -> None:
        self.layout.put(row, 1, first, "label_header")
        self.layout.put_row(row, 2, others, "header")

    def put(
        self,
        cells: str,
        content: Content | Sequence[Content],
        number_format: str = "General",
        name: str = "",
        style: str = "",
    ) -> None:
        """A list fills the cells row by row. In a formula, # is the cell's row."""
        area = parse_area(cells, "")
        assert area
        places = [(r, c) for r in range(area.top, area.bottom + 1) for c in range(area.left, area.right + 1)]
        contents = content if isinstance(content, list | tuple) else [content] * len(places)
        for (row, column), value in zip(places, contents, strict=True):
            if isinstance(value, str) and value.startswith("=") and value != "=":
                value = Calculated(value[1:].replace("#", str(row)), 0.0)
            value = float(value) if type(value) is int else value
            usual = "label" if column == 1 else "number" if isinstance(value, Calculated | str) else "input"
            self.layout.put(row, column, value, style or _STYLE_OF.get(name, usual), number_format)
        if name:
            self.name(name, cells)

    def table(self, row: int, first: str, labels: Sequence[str], *columns: Column) -> None:
        """A header, and under it a row for each label."""
        self.header(row, first, *(column[0] for column in columns))
        top, bottom = row + 1, row + len(labels)
        self.put(f"A{top}:A{bottom}", list(labels))
        for letter, (_, content, *rest) in zip("BCDEFGHIJKL", columns, strict=False):
            self.put(f"{letter}{top}:{letter}{bottom}", content, *rest)

    def name(self, name: str, cells: str) -> None:
        area = parse_area(cells, "")
        assert area
        self.layout.names[name] = Block(area.top, area.left, area.bottom, area.right)

    def totals(
        self, top: int, lines: dict[str, str], maximise: bool = False, number_format: str = MONEY
    ) -> None:
        """The last line is the objective."""
        *parts, (label, formula) = lines.items()
        for row, (own_label, own_formula) in enumerate(parts, top):
            self.put(f"A{row}:B{row}", [own_label, own_formula], number_format)
        row = top + len(parts)
        self.put(f"A{row}", label, style="total_label")
        self.put(f"B{row}", formula, number_format, "objective_cell", "total")
        if maximise:
            self.put(f"A{row + 1}", "Maximise it")
            self.put(f"B{row + 1}", True, name="maximise")


def moments(**figures: Sequence[float]) -> list[Column]:
    return [(MOMENTS[name], list(values), "General", name) for name, values in figures.items()]


def save(path: Path, *pages: Page) -> None:
    """With the formulas' values stored, for readers that do not calculate."""
    layouts = [page.layout for page in pages]
    write_sheets(layouts, path)
    with open_book(path) as book:
        walker = Walker(book)
        for layout in layouts:
            for (row, column), cell in layout.cells.items():
                if isinstance(cell.value, Calculated):
                    value = walker.value((layout.title, row, column))
                    assert isinstance(value, float | bool | str), (layout.title, row, column, value)
                    layout.cells[row, column] = replace(cell, value=replace(cell.value, value=value))
    write_sheets(layouts, path)
