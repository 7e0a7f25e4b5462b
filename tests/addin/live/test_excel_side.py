"""What only the Excel side has, through the add-in's VBA and xlwings' own server and converters."""

import datetime
import importlib
import io
import re
import types

import pytest
from pytest import approx

from robust2s.area import Area
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.sheets.book import ErrorValue, Formula, Uncalculated
from tests.addin.live.com import Com, ComError
from tests.addin.live.emulation import INTERPRETER, built_modules
from tests.addin.live.models import RANGES, example, from_case, newsvendor, scarf, with_second_model


def near(value):
    return approx(value, rel=1e-4)


def book_of(excel):
    return importlib.import_module("robust2s.hosts.excel.book").ExcelBook(excel.app.books.active)


def pairs(excel):
    return [item for name, place in RANGES.items() for item in (name, excel.cells(place))]


def test_the_wrappers_have_the_signatures_that_xlwings_would_write(xlwings):
    written = io.StringIO()
    module = importlib.import_module("robust2s.hosts.excel.udfs")
    xlwings.udfs.generate_vba_wrapper(module.__name__, module, written, types.SimpleNamespace(Name="a.xlam"))
    theirs, ours = written.getvalue(), built_modules()["Robust2sCells"]
    for pattern in (r"^Function ROBUST2S_.*", r"Array\(Nothing[^)]*\)"):
        assert set(re.findall(pattern, ours, re.MULTILINE)) == set(re.findall(pattern, theirs, re.MULTILINE))
    assert len(re.findall("^Function ROBUST2S_", theirs, re.MULTILINE)) == len(FUNCTIONS)


def test_solve_spills_a_table(excel, tmp_path):
    excel.open(example(tmp_path, "steel"))
    status, cost, _, decision, *_ = excel.call("M1", "ROBUST2S_SOLVE")
    assert (status, cost[1], decision[1]) == (["Status", "optimal"], near(-903), near(31.5))
    assert excel.call("M1", "ROBUST2S_COST", "ldr") == near(-901)


def test_the_model_is_the_calling_cell_s_not_the_active_one(excel, tmp_path):
    excel.open(newsvendor(tmp_path, with_second_model))
    north, model = excel.cells("North!H1"), excel.cells("Model!H1")
    excel.open(example(tmp_path, "steel"))
    assert excel.call(north, "ROBUST2S_COST") == near(scarf(200)[0])
    assert excel.call(model, "ROBUST2S_COST") == near(scarf()[0])


def test_arguments_as_cells_arrays_and_gaps(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert excel.call("H1", "ROBUST2S_PLAN", excel.cells("B8"), None, 30.0) == approx(scarf()[1], rel=1e-2)
    assert excel.call("H1", "ROBUST2S_SWEEP", "mean", (100.0, 200.0))[2][1] == near(scarf(200)[0])
    assert excel.call("H1", "ROBUST2S_RANGES", "cost", *pairs(excel)) == near(scarf()[0])
    assert "several areas" in excel.call("H1", "ROBUST2S_EVALUATE", excel.cells("B5,B7"))


def test_an_error_in_a_bound_is_not_taken_for_a_blank(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.enter("stdev_max", "=NA()")
    assert "#N/A" in excel.call("H1", "ROBUST2S_COST")
    assert "#N/A" in excel.call("H1", "ROBUST2S_RANGES", "cost", *pairs(excel))


def test_a_formula_that_has_not_had_its_turn_is_not_blank(excel, xlwings, tmp_path, monkeypatch):
    excel.open(newsvendor(tmp_path))
    excel.enter("H1", "=1+1")
    monkeypatch.setattr(xlwings._xlwindows.Range, "raw_value", ((None,), (None,)))
    assert book_of(excel).values(Area("Model", 1, 8, 2, 8)) == [[Uncalculated()], [None]]


def test_values_keep_their_kind_and_their_digits(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    for column, content in zip("HIJKL", [0.000123456, 47485.0, True, "=1/0", '=""'], strict=True):
        excel.enter(f"{column}1", content)
    excel.cells("H1").NumberFormat, excel.cells("I1").NumberFormat = "$#,##0.00", "yyyy-mm-dd"
    expected = [0.000123456, datetime.datetime(2030, 1, 2), True, ErrorValue("#DIV/0!"), None]
    assert book_of(excel).values(Area("Model", 1, 8, 1, 12)) == [expected]


def test_formulas_arrays_and_merged_cells(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.enter("H1", "'=text")
    excel.enter("H2", "=B1*2")
    excel.cells("I1:I2").FormulaArray = "=B3:B4*2"
    excel.cells("J1").Formula2 = "=B1:B3+1"
    excel.cells("L1:M2").Merge()
    assert book_of(excel).formulas("Model") == {
        (2, 8): Formula("B1*2"),
        (1, 9): Formula("B3:B4*2", Area("Model", 1, 9, 2, 9)),
        (1, 10): Formula("B1:B3+1", Area("Model", 1, 10, 3, 10)),
    }
    assert book_of(excel).merged_areas(Area("Model", 2, 11, 2, 13)) == [Area("Model", 1, 12, 2, 13)]


def test_an_array_is_whole_where_excel_gives_each_cell_as_its_own(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    for place in ("I1", "J1", "I2", "J2", "I4"):
        excel.cells(place).FormulaArray = "=H1:H2*B1"
    excel.cells("K1").FormulaArray = "=SUM(H1:H2)"
    book = importlib.import_module("robust2s.hosts.excel.book").ExcelBook(excel.app.books.active, True)
    assert book.formulas("Model") == {
        (1, 9): Formula("H1:H2*B1", Area("Model", 1, 9, 2, 10)),
        (4, 9): Formula("H1:H2*B1", Area("Model", 4, 9, 4, 9)),
        (1, 11): Formula("SUM(H1:H2)", Area("Model", 1, 11, 1, 11)),
    }


def test_on_macos_an_error_that_comes_as_nothing_is_not_blank(excel, tmp_path, monkeypatch):
    def getting(values):
        return types.SimpleNamespace(get=lambda: values)

    excel.open(newsvendor(tmp_path))
    book, values = book_of(excel), [1.5, "", "", object(), "#1"]
    shown = getting(["####", "", "#N/A", "#DIV/0!", "#1"])
    cells = types.SimpleNamespace(
        raw_value=values, api=types.SimpleNamespace(value2=getting(values), string_value=shown)
    )
    monkeypatch.setattr(book, "_range", lambda _: cells)
    monkeypatch.setattr("robust2s.hosts.excel.book._on_mac", lambda: True)
    expected = [1.5, None, ErrorValue("#N/A"), ErrorValue("#DIV/0!"), "#1"]
    assert book.values(Area("Model", 1, 1, 1, 5)) == [expected]


@pytest.mark.parametrize(
    "refusal",
    [(-2147417846, "busy", None, None), (-2147352567, "", (0, None, None, None, 0, -2146777998), None)],
)
def test_a_solve_outlasts_an_excel_that_turns_calls_away(excel, tmp_path, monkeypatch, refusal):
    turned_away = set()

    def refuse_once(self, name, args, named, get=Com._get):
        call = args[0] if name == "Run" else name
        if name in ("Run", "Value", "Merge", "Calculate", "Select") and call not in turned_away:
            turned_away.add(call)
            raise ComError(*refusal)
        return get(self, name, args, named)

    def refuse_each_setting_once(self, name, value, put=Com.__setattr__):
        if name == "Calculation" and value not in turned_away:
            turned_away.add(value)
            raise ComError(*refusal)
        put(self, name, value)

    excel.open(newsvendor(tmp_path))
    monkeypatch.setattr(Com, "_get", refuse_once)
    monkeypatch.setattr(Com, "__setattr__", refuse_each_setting_once)
    assert excel.press("solve") == []
    assert {"Value", "'robust2s.xlam'!JobProgress", "'robust2s.xlam'!AddSeries"} <= turned_away
    assert excel.value("result_cost") == near(scarf()[0])
    assert (excel.api.StatusBar, excel.api.Calculation) == (False, -4105) and -4105 in turned_away


def test_tables(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.cells("G1:G3").Value = (("Demand",), (80.0,), (120.0,))
    excel.api.ActiveSheet.ListObjects.Add(1, excel.cells("G1:G3"), None, 1).Name = "Past"
    (table,) = book_of(excel).tables()
    assert (table.name, table.area, table.columns) == ("Past", Area("Model", 1, 7, 3, 7), ("Demand",))


def test_reading_a_small_model_takes_few_round_trips(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    before = Com.calls
    excel.call("H1", "ROBUST2S_COST")
    assert Com.calls - before < 12 * len(RANGES)


def test_nothing_is_solved_in_the_function_wizard(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.vba.application.toolbar.state["controls"].items[0].state["enabled"] = False
    assert "Not solved" in excel.call("H1", "ROBUST2S_COST")


def test_the_wizard_gets_a_description_of_every_argument(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.vba.run("DescribeFunctions")
    described = {macro.rpartition("!")[2]: rest for macro, *rest in excel.vba.application.described}
    for name, function in FUNCTIONS.items():
        summary, _, arguments, _ = described[name]
        assert [summary, *arguments.elements()] == [
            each.description for each in (function, *function.arguments)
        ]
        assert max(map(len, [summary, *arguments.elements()])) <= 255


def test_a_workbook_has_no_say_in_what_runs(excel, tmp_path):
    def tamper(book):
        book.create_sheet("robust2s.conf").append(["INTERPRETER_WIN", "other.exe"])
        book.create_sheet("xlwings.conf").append(["INTERPRETER_WIN", "other.exe"])

    excel.open(newsvendor(tmp_path, tamper, "a;b & c.xlsx"))
    assert excel.click("solve") == f'"{INTERPRETER}" -P -m robust2s.hosts.excel solve 42'
    assert (
        excel.vba.run("XLPyCommand") == f'"{INTERPRETER}" -P -c "import xlwings; xlwings.serve(\'$(CLSID)\')"'
    )
    assert excel.vba.run("GetConfig", "INTERPRETER_WIN") == INTERPRETER


def test_only_a_plain_action_reaches_the_command_line(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert excel.click("solve & more") == ""
    assert "no such action" in excel.vba.dialogs[0][1]
    assert excel.api.StatusBar is False


@pytest.mark.parametrize("calculation", [-4105, -4135])
def test_excel_s_state_is_restored_after_a_failure(excel, xlwings, tmp_path, monkeypatch, calculation):
    def fail(*_):
        assert (excel.api.ScreenUpdating, excel.api.Calculation) == (False, -4135)
        raise MemoryError

    excel.open(newsvendor(tmp_path))
    excel.api.Calculation = calculation
    monkeypatch.setattr(importlib.import_module("robust2s.hosts.excel.live").LiveExcel, "add_chart", fail)
    assert "memory" in excel.press("solve")[0]
    state = (excel.api.ScreenUpdating, excel.api.EnableEvents, excel.api.Calculation, excel.api.StatusBar)
    assert state == (True, True, calculation, False)


def test_the_status_bar_shows_both_bounds_until_cancel(excel, xlwings, tmp_path, monkeypatch):
    live, shown = importlib.import_module("robust2s.hosts.excel.live").LiveExcel, []

    def watch(self, text, progress=live.progress):
        cancelled = progress(self, text)
        shown.append(excel.api.StatusBar)
        if "gap" in text:
            excel.click("cancel")
        return cancelled

    monkeypatch.setattr(live, "progress", watch)
    excel.open(from_case(tmp_path, "assemble-15x20"))
    assert excel.press("solve") == []
    assert any(re.search(r"lower bound -[\d,.]+, upper bound -?[\d,.]+, gap", text) for text in shown)
    assert excel.value("result_status") == "time_limit"
    assert excel.value("result_cost") >= -23240.24  # A lower bound on the best guarantee.


def test_a_second_press_waits_for_the_first(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    first = excel.click("solve")
    excel.vba.answer_dialogs(7)  # No
    assert excel.click("check") == first
    assert "still at work" in excel.vba.dialogs[0][1]


def test_a_model_edited_during_the_solve_is_reported_as_out_of_date(excel, xlwings, tmp_path, monkeypatch):
    def edit(self, text):
        if "writing" in text:
            excel.enter("mean", 22.0)

    monkeypatch.setattr(importlib.import_module("robust2s.hosts.excel.live").LiveExcel, "progress", edit)
    excel.open(example(tmp_path, "steel_formulas"))
    excel.select("x_cells")
    before = excel.read("x_cells")
    assert "changed while" in excel.press("solve")[0]
    assert excel.read("x_cells") == before
    assert "OUT OF DATE" in str(excel.read("A1:A5"))


def test_examples_and_help_open_the_analyst_s_own_copies(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert "no example" in excel.press("examples", "../steel")[0]
    assert excel.press("examples", "Steel") == []
    assert excel.api.ActiveWorkbook.FullName == str(tmp_path / "robust2s examples" / "steel.xlsx")
    assert excel.press("help") == []
    assert "ROBUST2S_PLAN([decision], [method], [time_limit], [gap])" in str(excel.read("A1:A80"))
