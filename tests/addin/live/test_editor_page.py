"""The editor in a real browser, on a file and on a live Calc."""

import math
import zipfile
from pathlib import Path

import openpyxl
import pytest
from pytest import approx
from selenium.webdriver import Keys

from robust2s.inputs.load import load_model
from tests.addin.live.browser import calendars
from tests.addin.live.models import ROOT, name_cells, slow_model

#: Scarf's, with 2.5 to gain on each calendar sold and 5 to lose on each left over.
PROFIT, ORDER = 2.5 * 200 - 40 * math.sqrt(2.5 * 5), 200 + 20 * (math.sqrt(0.5) - math.sqrt(2))


def named_value(path, name):
    book = openpyxl.load_workbook(path)
    ((sheet, cell),) = book.defined_names[name].destinations
    return book[sheet][cell.split(":")[0]].value


def state_and_solve(page):
    page.tab("Uncertainty")
    page.fill("#stdev_max-0", "40")
    page.fill("#z_min-0", "0")
    page.press("Solve")
    page.says("#solve-report .key", f"{PROFIT:.2f}")


def test_the_tutorial_from_an_unmarked_file_to_a_saved_report(edit, tmp_path):
    path = calendars(tmp_path)
    sheet = zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    page = edit(path)
    page.says("#cell-B8", "500")
    page.press("Solve")
    page.says("#notice", "mark what you decide now")
    page.press("Use all of these")
    assert [page.role(cell) for cell in ("B5", "B6", "B7", "B8")] == [
        "x_cells",
        "z_cells",
        "",
        "objective_cell",
    ]
    state_and_solve(page)
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for figure in (f"{ORDER:.2f}", f"{PROFIT:.2f}", "464.64", "350.00"):
        assert figure in page.text("#solve-report") and figure in tutorial
    assert all(image.get_property("naturalWidth") for image in page.all("#solve-report img"))
    assert len(page.all("#solve-report img")) >= 2

    page.driver.refresh()
    page.says("#solve-report .key", f"{PROFIT:.2f}")
    page.tab("Options")
    page.find("#x_integer-0").click()
    page.tab("Results")
    page.says("#solve-report .warning", "Out of date")
    page.press("Solve")
    page.says("#solve-report", "Order = 186")

    page.tab("What if")
    page.select("B2")
    page.press("Try these values")
    page.says("#what_if-report", "8.25")
    assert "Unit cost (B2)" in page.text("#what_if-report")
    page.tab("Results")
    page.press("Save the report")
    page.says(".saved", "in the workbook")
    assert (named_value(path, "result_x"), named_value(path, "result_cost")) == approx(
        (186, PROFIT), rel=1e-4
    )
    assert zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml") == sheet
    page.press("Close")
    page.says("body", "The editor has closed")


@pytest.mark.calc
def test_from_an_unmarked_sheet_in_calc_to_a_saved_report(page, libreoffice, calc_home, tmp_path):
    # The plan will go into the cell that is also the current plan, and must not outdate itself.
    libreoffice.open(calendars(tmp_path, lambda sheet: name_cells(sheet.parent, sheet, {"x_current": "B5"})))
    address = calc_home / "address.txt"
    libreoffice.choose('macro:///Standard.robust2s.Robust2sChosen("model")')
    page.open(page.until(lambda: address.exists() and address.read_text()))
    for cell, button in (("B5", "Decide now"), ("B6", "Uncertain")):
        libreoffice.select(f"Shop!{cell}")
        page.says("#address", cell)
        page.press(button)
    page.mark("Profit", "B8")
    assert (libreoffice.active_sheet(), libreoffice.selected()) == ("Shop", "$B$8")
    assert [row[1] for row in libreoffice.fills("Shop")[4:]] == ["#BDD7EE", "#F8CBAD", "", "#FFE699"]
    state_and_solve(page)
    page.press("Put the plan and report")
    page.says(".saved", "in the workbook")
    assert (libreoffice.value("Shop!B5"), libreoffice.value("result_cost")) == approx(
        (ORDER, PROFIT), rel=1e-3
    )
    libreoffice.save(tmp_path / "saved.xlsx")
    assert named_value(tmp_path / "saved.xlsx", "result_cost") == approx(PROFIT, rel=1e-4)

    # The menu stays free while the editor is open, and the page follows what is typed in Calc.
    libreoffice.choose('macro:///Standard.robust2s.Robust2sChosen("hide_model")')
    libreoffice.finish_action()
    assert libreoffice.highlights("Shop") == 0
    libreoffice.enter("Shop!B3", "ten")
    libreoffice.select("Shop!B4")
    page.says("#status", "to put right")
    libreoffice.close_all()
    page.says("body", "The editor has closed")


def test_by_keyboard_alone_with_a_fault_shown_at_its_cell(edit, tmp_path):
    path = calendars(tmp_path, lambda sheet: sheet.__setitem__("B7", "=B5*B5"))
    page = edit(path)

    def tab_to(wanted):
        for _ in range(40):
            if page.driver.switch_to.active_element.get_attribute("id") == wanted:
                return
            page.keys(Keys.TAB)
        pytest.fail(f"Tab does not reach {wanted}")

    tab_to("grid")
    page.keys(Keys.RIGHT, Keys.DOWN * 4, "n", Keys.DOWN, "u", Keys.DOWN * 2, "p")
    assert page.role("B7") == "fault" and page.text("#faults").startswith("B7 (=B5*B5) ")
    page.keys(Keys.UP * 3, Keys.SHIFT + Keys.DOWN, Keys.DELETE)
    assert (page.text("#address"), page.role("B5")) == ("B5:B6", "x_cells guess")
    page.keys(Keys.UP, "n", Keys.DOWN, "u")

    # The analyst mends the file in another program.
    book = openpyxl.load_workbook(path)
    book["Shop"]["B7"] = "=MIN(B5,B6)"
    book.save(path)
    page.says("#status", "Ready to solve")
    tab_to("tab-cells")
    page.keys(Keys.RIGHT)
    tab_to("stdev_max-0")
    page.keys("-40", Keys.ENTER)
    assert page.find("#stdev_max-0").get_attribute("aria-invalid") == "true"
    page.keys(Keys.CONTROL + "a", "forty", Keys.ENTER)
    assert "not a number" in page.text("#notice")
    page.keys(Keys.CONTROL + "a", "20%", Keys.CONTROL + Keys.ENTER)
    page.says("#solve-report .key", f"{PROFIT:.2f}")


def two_shops(folder):
    book = openpyxl.Workbook()
    rows = [
        ("Stock", 100),
        ("North demand", 50),
        ("South demand", 60),
        ("Profit", "=10*MIN(B1,B2+B3)-4*B1"),
        (),
    ]
    history = [(40, 70), (60, 55), (45, 65), (55, 50), (50, 62), (52, 58), (38, 71), (61, 49)]
    for row in [*rows, ("North demand", "South demand"), *history]:
        book.active.append(row)
    book.save(folder / "shops.xlsx")
    return folder / "shops.xlsx"


def test_history_dependence_and_risk_reach_the_file(edit, tmp_path):
    path = two_shops(tmp_path)
    page = edit(path)
    page.mark("Decide now", "B1")
    page.mark("Uncertain", "B2", "B3")
    page.mark("Profit", "B4")
    page.tab("Uncertainty")
    page.mark("Use the selection as history", "A6", "B14")
    assert page.find("#mean-0").get_attribute("placeholder") == "50.125"
    page.choose("#correlation-kind", "as in the past figures")
    page.press("Limit how much a total varies")
    page.fill("#total_limit", "4%")
    page.press("Add this limit")
    page.says("#totals", "at most 4.405")
    page.tab("Options")
    assert page.find("#x_min-0").get_attribute("placeholder") == "0"
    page.fill("#x_max-0", "-5")
    page.says("#faults", "Stock must be at least 0, but at most -5")
    page.fill("#x_max-0", "")
    page.choose("#risk_weight", "half the average, half the bad outcomes")
    page.choose("#risk_level", "the worst 1 in 10")
    problem = load_model(path).problem
    assert (problem.correlation, problem.risk_weight, problem.risk_level) == ("history", 0.5, 0.9)
    assert (problem.z_history.shape, problem.group_matrix.toarray().tolist()) == ((8, 2), [[1, 1]])
    assert problem.group_stdev_max == approx([0.04 * 110.125])


def test_stop_keeps_the_bounds_proven_so_far(edit, tmp_path):
    page = edit(slow_model(tmp_path))
    page.tab("Options")
    page.fill("#gap", "0")
    page.fill("#time_limit", "3600")
    page.press("Solve")
    page.find("#solve-progress img")
    page.driver.refresh()
    page.says("#solve-progress", "Best possible")
    page.press("Stop")
    page.says("#solve-report", "ancelled")


def test_cell_text_stays_text_and_nothing_is_loaded_from_elsewhere(edit, tmp_path):
    label = "<img src=x id=planted></svg>&amp;"

    def relabel(sheet):
        sheet.title, sheet["A1"], sheet["A6"] = "<i id=planted>'s", label, f"Demand {label}"

    page = edit(calendars(tmp_path, relabel))
    page.press("Use all of these")
    state_and_solve(page)
    assert page.text("#solve-report h1") == page.find("#cell-A1").get_property("textContent") == label
    assert not page.all("#planted")
    assert all(image.get_property("naturalWidth") for image in page.all("#solve-report img"))
    loaded = page.driver.execute_script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert loaded and all(address.startswith(page.driver.current_url) for address in loaded)
    sources = (Path(ROOT, "addin/robust2s/editor/page")).glob("*.js")
    assert not any("innerHTML" in source.read_text(encoding="utf-8") for source in sources)
