"""Marking and stating a model in a file, checked by what the reader then makes of that file."""

import shutil
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.workbook.defined_name import DefinedName
from pytest import approx

from robust2s.actions.marking import proposals, roles, settings, tables, totals
from robust2s.actions.marking.subject import Subject
from robust2s.editor.workbook import FileWorkbook
from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust2s.sheets.references import address, parse_area
from robust_core import solve

ROOT = Path(__file__).parents[2]
ROWS = [
    ("Order", 50),
    ("North", 100),
    ("South", 200),
    ("West", 300),
    ("Profit", "=12*MIN(B1,B2+B3+B4)-7*B1"),
    ("Spent", "=7*B1", "<=", 700),
    (),
    *[(None, 90 + i, 210 - i * i, 300 + 3 * i) for i in range(6)],
]


class Shop:
    def __init__(self, path, sheet="Shop"):
        self.path, self.sheet, self.workbook = path, sheet, FileWorkbook(path)

    def do(self, action, *arguments):
        edits = action(self.subject, *arguments)
        self.workbook.change(self.sheet, edits)
        return edits.remarks

    def mark(self, name, place, maximise=None):
        return self.do(roles.mark, {name: [parse_area(place, self.sheet)]}, maximise)

    def type_in(self, sheet, **cells):
        book = openpyxl.load_workbook(self.path)
        for cell, value in cells.items():
            book[sheet][cell] = value
        book.save(self.path)

    @property
    def subject(self):
        return Subject(self.workbook.book(), self.sheet)

    @property
    def problem(self):
        return load_model(self.path).problem


def unmarked(folder, **solver):
    book = openpyxl.Workbook()
    book.active.title = "Shop"
    for row in ROWS:
        book.active.append(row)
    for name, text in solver.items():
        book.active.defined_names[f"solver_{name}"] = DefinedName(f"solver_{name}", attr_text=text)
    book.save(folder / "shop.xlsx")
    return Shop(folder / "shop.xlsx")


@pytest.fixture
def shop(tmp_path):
    shop = unmarked(tmp_path)
    shop.mark("x_cells", "B1")
    shop.mark("objective_cell", "B5", True)
    shop.mark("z_cells", "B2:B4")
    shop.do(tables.set_entries, "stdev_max", {0: 10.0, 1: 20.0, 2: 30.0})
    return shop


@pytest.mark.parametrize("selection", ["B6:D6", "C6"])
def test_a_row_of_left_sign_and_right_is_a_constraint(shop, selection):
    shop.mark("constraint_cells", selection)
    assert solve(shop.problem).x == approx([100], rel=1e-4)


def test_a_side_of_such_a_row_keeps_its_own_role(shop):
    shop.type_in("Shop", C1="<=", D1=80)
    shop.mark("constraint_cells", "B1:D1")
    assert solve(shop.problem).x == approx([80], rel=1e-4)


def test_figures_and_formulas_follow_their_cells_when_the_marks_change(shop):
    shop.type_in("Shop", F1=50)
    shop.type_in("Uncertainty", D6="=0.5*C6+Shop!F1", D7="=D5*4", F7="=SUM(C5:C7)")
    shop.mark(None, "B2")
    shop.type_in("Shop", B3=400)
    problem = shop.problem
    assert (problem.z_names, problem.mean.tolist()) == (("South", "West"), [400, 300])
    assert (problem.stdev_max.tolist(), problem.z_max[1]) == ([250, 40], 600)


def test_a_typed_mean_stays_and_a_history_replaces_those_that_only_follow(shop):
    shop.do(tables.set_entries, "mean", {0: 95.0})
    shop.do(settings.set_range, "z_history", [parse_area("B8:D13", "Shop")])
    assert shop.problem.moments.typical == approx([95, 210 - 55 / 6, 307.5])
    shop.do(settings.set_values, {"correlation": "history", "history_trend": True, "risk_weight": 0.5})
    shop.do(settings.set_range, "z_history", [])
    problem = shop.problem
    assert (problem.mean.tolist(), problem.correlation, problem.risk_weight) == ([95, 200, 300], None, 0.5)


def test_a_total_follows_the_marks_and_goes_with_any_part_of_it(shop):
    shop.do(totals.add, "=South and West", [1, 2], 25.0)
    shop.do(totals.add, "All", [0, 1, 2], 30.0)
    assert "limit on All was removed" in shop.mark(None, "B2")[0]
    shop.mark("z_cells", "B2")
    problem = shop.problem
    assert (problem.group_names, problem.z_names) == (("=South and West",), ("South", "West", "North"))
    assert problem.group_matrix.toarray().tolist() == [[1, 1, 0]]
    shop.do(totals.remove, 0)
    assert shop.problem.group_matrix.shape[0] == 0


def test_a_saved_solver_model_is_proposed_and_keeps_its_whole_numbers(tmp_path):
    cell = "Shop!$B$1"
    shop = unmarked(tmp_path, adj=cell, opt="Shop!$B$5", typ="1", num="1", lhs1=cell, rel1="4")
    shop.mark("z_cells", "B2")
    assert list(map(address, proposals.proposals(shop.subject).areas["x_cells"])) == ["Shop!B1"]
    shop.do(proposals.accept, ["x_cells"])
    shop.do(tables.set_entries, "x_max", {0: 70.5})
    shop.do(tables.set_entries, "stdev_max", {0: 1.0})
    assert [entry.value for entry in tables.column(shop.subject, "x_integer")] == [True]
    assert solve(shop.problem).x == approx([70])


def test_a_sheet_of_very_many_formulas_gets_no_guess(tmp_path, monkeypatch):
    shop = unmarked(tmp_path)
    assert "objective_cell" in proposals.proposals(shop.subject).areas
    monkeypatch.setattr(proposals, "MOST_FORMULAS", 1)
    assert not proposals.proposals(shop.subject).areas


def test_the_analyst_s_own_cells_are_written_in_place_and_nothing_else_is(tmp_path):
    path = Path(shutil.copy(ROOT / "workbooks" / "newsvendor.xlsx", tmp_path))
    shop = Shop(path, "Calendars")
    before = openpyxl.load_workbook(path)
    shop.do(tables.set_entries, "stdev_max", {0: 20.0})
    shop.do(tables.set_entries, "z_max", {0: 900.0})
    after = openpyxl.load_workbook(path)
    assert after.sheetnames == before.sheetnames
    pairs = zip(*(sum(book["Calendars"].iter_rows(), ()) for book in (before, after)), strict=True)
    changed = {
        new.coordinate: new.value
        for old, new in pairs
        if (old.value, old.fill.fgColor) != (new.value, new.fill.fgColor)
    }
    assert changed == {"D15": 20, "F15": 900}
    shop.type_in("Calendars", D15="=C15/5")
    with pytest.raises(UserError, match="D15 holds a formula"):
        shop.do(tables.set_entries, "stdev_max", {0: 1.0})


def test_a_stored_result_does_not_outlive_the_figure_behind_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "shop.xlsx") as book:
        sheet = book.add_worksheet("Shop")
        sheet.write_column("A1", [100, 100, 50])
        sheet.write_formula("A4", "=A2/5", None, 20)
        sheet.write_formula("A5", "=A3*2", None, 100)
        book.define_name("z_cells", "=Shop!$A$1")
        book.define_name("mean", "=Shop!$A$2")
    Shop(tmp_path / "shop.xlsx").do(tables.set_entries, "mean", {0: 95.0})
    stored = openpyxl.load_workbook(tmp_path / "shop.xlsx", data_only=True)["Shop"]
    assert [cell.value for cell in stored["A"]] == [100, 95, 50, None, 100]


def test_a_model_of_matrices_takes_whole_numbers_and_risk(tmp_path):
    path = Path(shutil.copy(ROOT / "workbooks" / "steel.xlsx", tmp_path))
    shop = Shop(path, openpyxl.load_workbook(path).sheetnames[0])
    shop.do(tables.set_entries, "x_integer", {0: True})
    shop.do(settings.set_values, {"risk_weight": 0.25})
    assert (shop.problem.x_integer.tolist(), shop.problem.risk_weight) == ([True], 0.25)


def test_the_table_of_version_0_1_keeps_its_figures(tmp_path):
    shop = Shop(Path(shutil.copy(Path(__file__).with_name("marked_by_0.1.xlsx"), tmp_path)))
    shop.mark("z_cells", "B7")
    problem = shop.problem
    assert (problem.mean.tolist(), problem.stdev_max[0]) == ([100, 150], 20)
    assert "Uncertainty 2" not in shop.workbook.book().sheet_names()
