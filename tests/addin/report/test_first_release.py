"""Workbooks with reports that release 0.1.0 wrote."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from robust2s.cli import main
from tests.addin.test_freshness import edited, recalculated

FOLDER = Path(__file__).parent / "first_release"
#: With an edit to an input of each.
BOOKS = {
    "stores": {("z_history", 4): 1},
    "steel_formulas": {("Steel plant", "C7"): 80},
    "long_plan": {("mean", 30): 99},
}


def results(path):
    """The sheets, and by name each result's address and values."""
    book, found = openpyxl.load_workbook(path), {}
    for name in ("result_cost", "result_status", "result_x"):
        [(sheet, cells)] = book.defined_names[name].destinations
        first, *rest = cells.replace("$", "").split(":")
        found[name] = cells, [row[0].value for row in book[sheet][first : (rest or [first])[0]]]
    return book.sheetnames, found


@pytest.fixture(scope="module")
def solved_again(tmp_path_factory):
    folder = tmp_path_factory.mktemp("again")
    for name in BOOKS:
        path = str(shutil.copy(FOLDER / f"{name}.xlsx", folder))
        assert main(["solve", path, "--out", path]) == 0
    return folder


@pytest.mark.parametrize("name", BOOKS)
def test_a_new_report_takes_the_place_of_the_old_with_each_result_in_its_cell(solved_again, name):
    (sheets, old), (sheets_now, new) = (results(at / f"{name}.xlsx") for at in (FOLDER, solved_again))
    assert sheets_now == sheets
    for key, (cells, values) in old.items():
        assert new[key] == (cells, values if key == "result_status" else pytest.approx(values, rel=2e-3))
    texts = [cell.value for cell in openpyxl.load_workbook(solved_again / f"{name}.xlsx")["Results"]["A"]]
    assert "What was assumed" in texts


def test_the_sheets_of_the_questions_are_replaced_too(tmp_path):
    path = str(shutil.copy(FOLDER / "stores.xlsx", tmp_path))
    assert main(["sweep", path, "--vary", "spread_scale=2", "--out", path]) == 0
    assert main(["backtest", path, "--out", path]) == 0
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Model", "Results", "Sweep", "Backtest"]
    assert [cell.value for cell in book["Sweep"]["A"] if isinstance(cell.value, int | float)] == [2]


@pytest.mark.calc
def test_old_and_new_reports_are_out_of_date_after_an_edit_and_only_then(solved_again, tmp_path):
    cases = [
        (folder / f"{name}.xlsx", edits)
        for folder in (FOLDER, solved_again)
        for name, edit in BOOKS.items()
        for edits in ({}, edit)
    ]
    paths = [edited(path, tmp_path / f"{i}.xlsx", edits) for i, (path, edits) in enumerate(cases)]
    books = [openpyxl.load_workbook(path, data_only=True) for path in recalculated(paths, tmp_path)]
    alerts = [(book["Results"]["A3"].value or "")[:11] for book in books]
    assert alerts == ["OUT OF DATE" if edits else "" for _, edits in cases]
