"""Small workbooks for the tests of formulas: in memory, and as files that LibreOffice recalculates."""

import subprocess
from dataclasses import dataclass, field

import numpy as np
import openpyxl
from openpyxl.workbook.defined_name import DefinedName as SavedName
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.worksheet.table import Table as SavedTable

from robust2s.area import Area
from robust2s.formulas.linear import Linear, multiply_out
from robust2s.formulas.values import places_in
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked import derive_model
from robust2s.sheets.book import DefinedName, Formula, Uncalculated
from robust2s.sheets.references import address, parse_area


def area(text):
    """Such as `B2:C3` or `Data!B2`. The first sheet is called S."""
    sheet, _, cells = text.rpartition("!")
    return parse_area(cells, sheet or "S")


def place(text):
    return places_in(area(text))[0]


@dataclass
class Stored:
    formula: str
    value: object


@dataclass
class MemoryBook:
    titles: list = field(default_factory=lambda: ["S"])
    cells: dict = field(default_factory=dict)
    written: dict = field(default_factory=dict)
    names: list = field(default_factory=list)
    table_list: list = field(default_factory=list)
    merged: list = field(default_factory=list)
    areas_read: list = field(default_factory=list)

    def put(self, where, content):
        """A list fills the area row by row. `=...` is a formula, and `{=...}` an array formula."""
        target = area(where)
        if target.sheet not in self.titles:
            self.titles.append(target.sheet)
        if isinstance(content, list):
            for cell, each in zip(places_in(target), content, strict=True):
                self._put(Area(cell[0], *cell[1:], *cell[1:]), each)
        else:
            self._put(target, content)

    def _put(self, target, content):
        first = target.sheet, target.top, target.left
        value = Uncalculated()
        if isinstance(content, Stored):
            content, value = content.formula, content.value
        if isinstance(content, str) and content.startswith(("=", "{=")) and content != "=":
            fills = target if content[0] == "{" else None
            text = content[2:-1] if fills else content[1:]
            self.written.setdefault(target.sheet, {})[first[1:]] = Formula(text, fills)
            content = value
        if content is not None:
            self.cells[first] = float(content) if type(content) is int else content

    def name(self, name, refers_to, scope=None):
        self.names.append(DefinedName(name, scope, str(refers_to)))

    def mark(self, scope=None, **marks):
        for name, cells in marks.items():
            self.name(name, ",".join(address(area(part), absolute=True) for part in cells.split(",")), scope)
        return self

    def solver(self, changing, objective=None, constraints=(), sheet="S", **options):
        """Each constraint is its left cells, Solver's code, and the text of its right side."""
        self.mark(sheet, solver_adj=changing, **({"solver_opt": objective} if objective else {}))
        for i, (left, code, right) in enumerate(constraints, 1):
            self.mark(sheet, **{f"solver_lhs{i}": left})
            self.name(f"solver_rel{i}", code, sheet)
            self.name(f"solver_rhs{i}", right, sheet)
        for option, value in ({"num": len(constraints), "typ": 2} | options).items():
            if value is not None:
                self.name(f"solver_{option}", value, sheet)
        return self

    def sheet_names(self):
        return self.titles

    def defined_names(self):
        return self.names

    def tables(self):
        return self.table_list

    def used_area(self, sheet):
        found = np.array([cell[1:] for cell in self.cells if cell[0] == sheet])
        return Area(sheet, *found.min(0).tolist(), *found.max(0).tolist()) if len(found) else None

    def values(self, area):
        self.areas_read.append(area)
        columns = range(area.left, area.right + 1)
        return [
            [self.cells.get((area.sheet, r, c)) for c in columns] for r in range(area.top, area.bottom + 1)
        ]

    def formulas(self, sheet):
        return self.written.get(sheet, {})

    def merged_areas(self, area):
        return [merged for merged in self.merged if merged.sheet == area.sheet]

    def save(self, path):
        """With no stored values."""
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        sheets = {title: workbook.create_sheet(title) for title in self.titles}
        for (title, row, column), value in self.cells.items():
            if formula := self.formulas(title).get((row, column)):
                value = f"={formula.text}"
                value = ArrayFormula(_local(formula.fills), value) if formula.fills else value
            sheets[title].cell(row, column, value)
        for name in self.names:
            owner = sheets[name.scope] if name.scope else workbook
            owner.defined_names[name.name] = SavedName(name.name, attr_text=name.refers_to)
        for table in self.table_list:
            sheets[table.area.sheet].add_table(SavedTable(displayName=table.name, ref=_local(table.area)))
        workbook.save(path)
        return path


def _local(cells):
    return address(cells).rpartition("!")[2]


def book_of(cells, **marks):
    book = MemoryBook()
    for where, content in cells.items():
        book.put(where, content)
    return book.mark(**marks)


def derived(book, maximise=None, sheet=None):
    """The derived inputs, as plain lists."""
    inputs = derive_model(book, sheet, maximise).inputs
    arrays = {name: value.toarray() if hasattr(value, "toarray") else value for name, value in inputs.items()}
    return {name: value.tolist() if hasattr(value, "tolist") else value for name, value in arrays.items()}


def walker_of(book, decisions):
    walker = Walker(book)
    cells = places_in(area(decisions))
    walker.mark({p: Linear((), 0.0, book.cells.get(p, 0.0), True, column=j) for j, p in enumerate(cells)})
    return walker


def coefficients(value, count):
    """Those of each decision, and then the constant."""
    columns = multiply_out([value])
    constant = value.constant if isinstance(value, Linear) else value
    return [columns.get(j, {}).get(0, 0.0) for j in range(count)] + [constant]


def recalculated(paths, folder):
    """Copies of the workbooks in `folder`, with the values that LibreOffice calculates."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [folder / path.name for path in paths]
