"""A real Excel with the add-in installed: `robust2s addin install`, then `pytest -m excel`."""

import sys
import time

import pytest
from pytest import approx

from robust2s.install import excel
from robust2s.install.findings import load_xlwings
from tests.addin.live.models import RANGES, newsvendor, scarf

pytestmark = [
    pytest.mark.excel,
    pytest.mark.skipif(not excel.is_installed(), reason="needs Excel, with the add-in installed"),
]
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="cell functions need Excel for Windows")


@pytest.fixture
def sheet(tmp_path):
    with load_xlwings().App(add_book=False) as app:
        # An Excel that a program starts does not load the start-up folder.
        app.books.open(excel.addin_path())
        yield app.books.open(newsvendor(tmp_path)).sheets["Model"]


def press(sheet, action):
    sheet.book.app.macro("'robust2s.xlam'!JobStart")(action)
    for _ in range(120):
        time.sleep(1)
        if sheet.book.app.status_bar is False:
            return
    pytest.fail(f"{action} did not end")


@on_windows
def test_a_function_spills_and_follows_its_input(sheet):
    sheet["H1"].formula2 = "=ROBUST2S_SOLVE()"
    assert sheet["I1:I2"].value == ["optimal", approx(scarf()[0], rel=1e-4)]
    sheet["B5"].formula = "=100+50"
    assert sheet["I2"].value == approx(scarf(150)[0], rel=1e-4)
    sheet["B6"].formula = "=NA()"
    assert "#N/A" in sheet["H1"].value


@on_windows
def test_the_form_that_takes_ranges(sheet):
    pairs = ",".join(f'"{name}",{place}' for name, place in RANGES.items())
    sheet["H1"].formula2 = f'=ROBUST2S_RANGES("cost",{pairs})'
    assert sheet["H1"].value == approx(scarf()[0], rel=1e-4)


def test_solve_twice(sheet):
    press(sheet, "solve")
    sheet["H1"].formula, sheet["B5"].value = "=result_cost", 150
    press(sheet, "solve")
    assert sheet["H1"].value == approx(scarf(150)[0], rel=1e-4)
    assert sheet.book.sheet_names == ["Model", "Results"]
    assert len(sheet.book.sheets["Results"].charts) > 0
