"""The cell functions and the menu in a real, headless Calc."""

import re
import sys
from pathlib import Path

import openpyxl
import pytest
from openpyxl.worksheet.table import Table
from pytest import approx

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.hosts.calc.book import CalcBook
from robust2s.inputs.load import load_model
from robust2s.install import calc
from robust2s.install.oxt import extension_files
from robust_core import solve
from tests.addin.live import office
from tests.addin.live.models import (
    RANGES,
    example,
    matrix_sheet,
    name_cells,
    newsvendor,
    scarf,
    slow_model,
    with_second_model,
)

pytestmark = pytest.mark.calc


def near(value):
    return approx(value, rel=1e-4)


def test_steel_is_solved_in_a_cell_and_follows_its_mean(libreoffice, tmp_path):
    libreoffice.open(path := example(tmp_path, "steel"))
    libreoffice.select("c_cost")
    libreoffice.enter("M1:N4", "{=ROBUST2S_SOLVE()}")
    status, cost, gap, decision = libreoffice.read("M1:N4")
    assert (status, cost[1], decision[1]) == (["Status", "optimal"], near(-903), near(31.5))
    assert gap[1] <= 1e-4

    # The paper only bounds the means from above, where they play no part. These are exact.
    libreoffice.evaluate(
        "document.NamedRanges.addNewByName('mean_min', 'mean_max', cells('A1').CellAddress, 0)"
    )
    assert libreoffice.value("N2") == near(-940.7778)
    libreoffice.enter("mean_max", 22)
    changed = load_model(path).problem.replace(mean_min=[22, 9, 0], mean_max=[22, 9, 0])
    assert libreoffice.value("N2") == near(solve(changed).worst_case_cost) != near(-940.7778)


def test_a_table_s_formula_in_one_cell_shows_its_proven_figure(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path, with_second_model))
    libreoffice.enter("Model!J1:K2", "{=ROBUST2S_SOLVE()}")
    formulas = ["SOLVE()", "EVALUATE(100)", "WORSTCASE()", 'SOLVE("robust";1E-9)']
    for row, formula in enumerate(formulas, 1):
        libreoffice.enter(f"Model!H{row}", f"=ROBUST2S_{formula}")
    libreoffice.enter("Model!H5", "=INDEX(ROBUST2S_SOLVE();1;2)")
    libreoffice.enter("North!H1", "=ROBUST2S_SOLVE()")
    libreoffice.enter("Model!B6", 20)
    [cost], [own], [table], [unfinished], [status] = libreoffice.read("Model!H1:H5")
    assert (cost, own, status) == (near(scarf()[0]), near(-380), "optimal")
    assert "This is a table" in table and "Time ran out" in unfinished
    assert libreoffice.value("Model!K2") == cost
    assert libreoffice.value("North!H1") == near(scarf(200)[0])


def test_the_parts(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path))
    libreoffice.enter("H1", "=ROBUST2S_COST(;30)")
    libreoffice.enter("H2", '=ROBUST2S_PLAN("order")')
    libreoffice.enter("H3", "=INDEX(ROBUST2S_EVALUATE(100);2;2)")
    libreoffice.enter("J1:K3", "{=ROBUST2S_WORSTCASE()}")
    libreoffice.enter("J5:K7", '{=ROBUST2S_SWEEP("mean";{100;200})}')
    libreoffice.enter("H4", "=ROBUST2S_EVALUATE()")
    assert libreoffice.read("H1:H3") == [[near(scarf()[0])], [approx(scarf()[1], rel=1e-2)], [near(-380)]]
    assert libreoffice.read("J1:K3")[0] == ["Probability", "z1"]
    assert libreoffice.read("J7:K7") == [[200, near(scarf(mean=200)[0])]]
    assert "plan is blank" in libreoffice.value("H4")


def test_the_form_that_takes_ranges_works_in_a_data_table(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path, lambda book: book.defined_names.clear()))
    pairs = ";".join(f'"{name}";{place}' for name, place in RANGES.items())
    libreoffice.enter("H1", f'=ROBUST2S_RANGES("cost";{pairs})')
    libreoffice.evaluate("setattr(cells('H2'), 'FormulaLocal', '=MULTIPLE.OPERATIONS(H1;B5;G2)')")
    libreoffice.enter("G2", 300)
    assert libreoffice.read("H1:H2") == [[near(scarf()[0])], [near(scarf(mean=300)[0])]]


def test_a_blank_in_an_argument_is_not_zero(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path))
    pairs = ";".join(f'"{name}";{place}' for name, place in RANGES.items())
    libreoffice.enter("H1", f'=ROBUST2S_RANGES("cost";{pairs};"x_max";G1;"y_max";G2:G2;"x_integer";FALSE())')
    libreoffice.enter("H2", '=ROBUST2S_SWEEP("mean";B7:B9)')
    libreoffice.enter("B8", 1)
    assert libreoffice.value("H1") == near(scarf()[0])
    assert "Cell 3 of values is blank" in libreoffice.value("H2")


def test_a_typed_formula_gets_its_own_model(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path, with_second_model))
    libreoffice.enter("Model!H1", "=ROBUST2S_COST()")
    for place, formula in (("North!H1", "=ROBUST2S_COST()"), ("North!H3", "=ROBUST2S_PLAN()")):
        libreoffice.select(place)
        libreoffice.type_in(formula)
    assert libreoffice.read("North!H1:H3") == [[near(scarf(200)[0])], [""], [approx(scarf(200)[1], rel=1e-2)]]


@pytest.mark.parametrize(
    ("content", "cause"), [("=NA()", "#N/A"), ("many", "many"), ("=DATE(2030;1;2)", "date")]
)
def test_bad_input_replaces_the_number_with_a_sentence(libreoffice, tmp_path, content, cause):
    libreoffice.open(newsvendor(tmp_path))
    libreoffice.enter("H1", "=ROBUST2S_COST()")
    assert libreoffice.value("H1") == near(scarf()[0])
    if cause == "date":
        libreoffice.evaluate("setattr(cells('B6'), 'NumberFormat', 36)")
    libreoffice.enter("stdev_max", content)
    assert cause in libreoffice.value("H1") and "B6" in libreoffice.value("H1")


@pytest.mark.parametrize("north", ["$North.H1", "H3", 'INDIRECT("North!H1")'])
def test_a_formula_that_compares_two_models(libreoffice, tmp_path, north):
    libreoffice.open(newsvendor(tmp_path, with_second_model))
    libreoffice.enter("North!H1", "=ROBUST2S_COST()")
    libreoffice.enter("Model!H3", "=$North.H1")
    libreoffice.enter("Model!H2", f"={north}-ROBUST2S_COST()")
    assert libreoffice.value("North!H1") == near(scarf(200)[0])
    libreoffice.enter("North!B5", 250)
    assert libreoffice.value("Model!H2") == approx(scarf(250)[0] - scarf()[0], rel=1e-3)


def test_a_call_inside_a_name_is_refused_where_the_sheet_matters(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path, with_second_model))
    libreoffice.evaluate(
        "document.NamedRanges.addNewByName('worst', 'ROBUST2S_COST()', cells('A1').CellAddress, 0)"
    )
    libreoffice.enter("Model!H1", "=ROBUST2S_COST()")
    libreoffice.enter("North!H1", "=worst")
    assert "put the call in a cell" in libreoffice.value("North!H1")


def test_each_sheet_and_document_gets_its_own_model(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path, name="other.xlsx"))
    libreoffice.enter("mean", 400)
    libreoffice.enter("H1", "=ROBUST2S_COST()")
    libreoffice.open(newsvendor(tmp_path, with_second_model))
    libreoffice.enter("North!H1", "=ROBUST2S_COST()")
    libreoffice.enter("Model!H1", "=ROBUST2S_COST()")
    libreoffice.enter("Model!H2", "=$North.H1-ROBUST2S_COST()")
    for mean in (200, 250):
        libreoffice.enter("North!B5", mean)
        assert libreoffice.value("North!H1") == near(scarf(mean)[0])
        assert libreoffice.read("Model!H1:H2") == [[near(scarf()[0])], [approx(-5 * (mean - 100), rel=1e-3)]]
    libreoffice.evaluate("documents[0].calculateAll()")
    assert libreoffice.evaluate("documents[0].Sheets[0]['H1'].Value") == near(scarf(400)[0])


def test_one_model_can_feed_another(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path, with_second_model))
    libreoffice.enter("North!H1", "=-ROBUST2S_COST()")
    libreoffice.enter("Model!B5", "=$North.H1")
    libreoffice.enter("Model!H1", "=ROBUST2S_COST()")
    libreoffice.enter("North!B5", 300)
    assert libreoffice.value("Model!H1") == approx(scarf(mean=-scarf(300)[0])[0], rel=1e-3)


def test_a_saved_formula_keeps_its_name_and_is_fresh_on_opening(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path))
    libreoffice.enter("H1", "=ROBUST2S_COST()")
    libreoffice.save(saved := tmp_path / "saved.xlsx")
    book = openpyxl.load_workbook(saved)
    assert book.active["H1"].value == "=ROBUST2S_COST()"
    book.active["B5"] = 150
    book.save(saved)
    libreoffice.open(saved)
    assert libreoffice.value("H1") == near(scarf(150)[0])
    libreoffice.enter("mean", 170)
    assert libreoffice.value("H1") == near(scarf(170)[0])


def test_names_over_tables_and_several_areas(libreoffice, tmp_path):
    def rename(book):
        sheet = book.active
        for row, value in enumerate(["Demand", 80, 100, 120], 1):
            sheet.cell(row, 7, value)
        sheet.add_table(Table(displayName="Past", ref="G1:G4"))
        book.defined_names["mean"].attr_text = "Past[Demand]"
        book.defined_names["mean"].name = "z_history"
        book.defined_names["z_history"] = book.defined_names.pop("mean")
        book.defined_names["A_matrix"].attr_text = "Model!$B$3,Model!$B$4"
        book.defined_names["z_min"].attr_text = "0"

    libreoffice.open(newsvendor(tmp_path, rename))
    libreoffice.enter("H1", "=ROBUST2S_COST()")
    assert libreoffice.value("H1") == near(scarf()[0])


def test_a_model_in_formulas_is_solved_and_left_as_it_is(libreoffice, tmp_path):
    libreoffice.open(example(tmp_path, "steel_formulas"))
    libreoffice.select("x_cells")
    before = libreoffice.read("A1:F30")
    libreoffice.enter("H7", "=ROBUST2S_COST()")
    libreoffice.enter("H8", "=H7*2")
    libreoffice.evaluate("document.calculateAll()")
    assert libreoffice.read("H7:H8") == [[near(940.7778)], [near(2 * 940.7778)]]
    assert libreoffice.read("A1:F30") == before


def test_cancel_from_the_menu_reports_the_best_so_far(libreoffice, tmp_path):
    urls = re.findall(r"macro:[^<]+", extension_files()["Addons.xcu"].decode())
    menu = {url.split('"')[1]: url for url in urls}
    libreoffice.open(slow_model(tmp_path))
    libreoffice.choose(menu["solve"])
    libreoffice.choose(menu["cancel"])
    libreoffice.finish_action()
    assert libreoffice.value("result_status") == "time_limit"


def test_a_profile_that_is_in_use_is_left_alone(libreoffice, calc_home):
    libreoffice.close_all()  # It answers once Calc has started.
    with pytest.raises(UserError, match="LibreOffice is running"):
        calc.install(calc_home / "profile")


def test_it_works_in_a_calc_started_from_a_virtual_environment(tmp_path):
    means = {"North": 200, "South": 300, "East": 400, "West": 500}

    def with_regions(book):
        for title, mean in means.items():
            matrix_sheet(sheet := book.create_sheet(title), mean)
            name_cells(sheet, sheet, RANGES)

    calc.install(tmp_path / "profile")
    with office.running(tmp_path / "profile", tmp_path, Path(sys.executable).parent) as libreoffice:
        libreoffice.open(newsvendor(tmp_path, with_regions))
        # Calls are slow here, so a redraw, which starts another cell, falls due in the middle of one.
        for title in means:
            libreoffice.select(f"{title}!H1")
            libreoffice.type_in("=ROBUST2S_COST()")
        costs = [libreoffice.value(f"{title}!H1") for title in means]
        assert costs == [near(scarf(mean)[0]) for mean in means.values()]
        libreoffice.enter("West!B5", 150)
        assert libreoffice.value("West!H1") == near(scarf(150)[0])
        assert libreoffice.press("solve") == []
        assert libreoffice.value("result_cost") == near(scarf(150)[0])


def test_the_extension_of_version_0_1_may_refuse_the_newer_requests():
    def refuse(name, *_):
        raise RuntimeError(f"Calc refused {name}")

    book = CalcBook(refuse)
    assert (book.saved, book.number_format(Area("Model", 1, 1, 1, 1))) == (None, "General")
