"""The cell functions and the reading of a workbook, through the add-in's VBA."""

import datetime
import math
import random
import threading

from pyopenvba.apps.excel import Range
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import _values as vba
from pytest import approx, mark

from robust2s import functions
from robust2s.area import Area
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.hosts.excel import calls, messages
from robust2s.hosts.excel.book import ExcelBook
from robust2s.sheets.book import DefinedName, ErrorValue, Formula, Saved, Uncalculated, serial
from tests.addin.live.models import RANGES, example, name_cells, newsvendor, scarf, with_second_model


def near(value):
    return approx(value, rel=1e-4)


def book_of(excel, is_in_function=False):
    def exchange(requests):
        return excel.run("RepliesTo", excel.api.ActiveWorkbook, messages.message(requests), False).split("^")

    return ExcelBook(exchange, is_in_function)


def pairs(excel):
    return [item for name, place in RANGES.items() for item in (name, excel.cells(place))]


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


def test_a_whole_column_ends_with_the_sheet_s_contents(excel, tmp_path):
    excel.open(newsvendor(tmp_path, lambda book: book.create_sheet("Means").append([200])))
    assert excel.call("Model!H1", "ROBUST2S_SWEEP", "mean", excel.cells("Means!A:A"))[1][1] == near(
        scarf(200)[0]
    )


def test_a_function_outside_a_cell_does_not_guess_its_model(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert "enter it in a cell" in excel.run("ROBUST2S_COST")


def test_a_formula_that_has_not_had_its_turn_is_not_blank(excel, tmp_path, monkeypatch):
    excel.open(newsvendor(tmp_path))
    excel.enter("H1", "=1+1")
    monkeypatch.setattr(Range._vba_members["value2"], "getter", lambda _: vba.VBAArray([(1, 2), (1, 1)]))
    (waiting,), (blank,) = book_of(excel).values(Area("Model", 1, 8, 2, 8))
    assert isinstance(waiting, Uncalculated) and blank is None


def test_values_keep_their_kind_and_their_digits(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    for column, content in zip("HIJKL", [0.000123456, 47485.0, True, "=1/0", '=""'], strict=True):
        excel.enter(f"{column}1", content)
    excel.cells("H1").NumberFormat, excel.cells("I1").NumberFormat = "$#,##0.00", "yyyy-mm-dd"
    expected = [0.000123456, datetime.datetime(2030, 1, 2), True, ErrorValue("#DIV/0!"), None]
    assert book_of(excel).values(Area("Model", 1, 8, 1, 12)) == [expected]


def test_any_number_and_text_crosses_both_ways(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    draw = random.Random(1)
    numbers = [draw.uniform(-1, 1) * 10.0 ** draw.randint(-300, 300) for _ in range(100)]
    texts = ["".join(draw.choices("|^~012.\n'\"Ж鋼", k=6)) for _ in range(50)]
    for value in [*numbers, 0.1 + 0.2, 1e15 + 1, *texts, True, False, None]:
        (arrived,) = excel.run("FieldsOf", messages.record([value]))
        assert arrived == value and messages.fields(excel.run("Field", value)) == [value]
    assert excel.run("FieldsOf", messages.record([math.inf])) == ("inf",)


def test_a_date_keeps_its_number_where_days_count_from_1904(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    (date,) = messages.fields(excel.run("DateField", 47485.5, 47485.5 - 1462))
    assert (date, serial(date)) == (datetime.datetime(2030, 1, 2, 12), 47485.5 - 1462)


def test_the_workbook_s_way_of_calculating_is_seen(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert book_of(excel).saved is None
    excel.api.ActiveWorkbook.target.PrecisionAsDisplayed = True
    assert book_of(excel).saved == Saved(rounds_as_shown=True)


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
    book = book_of(excel, is_in_function=True)
    assert book.formulas("Model") == {
        (1, 9): Formula("H1:H2*B1", Area("Model", 1, 9, 2, 10)),
        (4, 9): Formula("H1:H2*B1", Area("Model", 4, 9, 4, 9)),
        (1, 11): Formula("SUM(H1:H2)", Area("Model", 1, 11, 1, 11)),
    }


def test_tables(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.cells("G1:G3").Value = (("Demand",), (80.0,), (120.0,))
    excel.api.ActiveSheet.ListObjects.Add(1, excel.cells("G1:G3"), None, 1).Name = "Past"
    (table,) = book_of(excel).tables()
    assert (table.name, table.area, table.columns) == ("Past", Area("Model", 1, 7, 3, 7), ("Demand",))


def test_a_relative_name_is_read_as_seen_from_a1(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    defined = excel.api.ActiveWorkbook.Names.Add("beside", "=Model!C5")
    excel.vba.application.converted[defined.RefersToR1C1] = "=Model!B1"
    assert DefinedName("beside", None, "Model!B1") in book_of(excel).defined_names()


@mark.parametrize("name", ["steel", "steel_formulas"])
def test_a_cached_function_takes_two_calls_however_many_names(excel, tmp_path, name, monkeypatch):
    monkeypatch.setattr(calls, "SECONDS_A_TURN", 60)
    excel.open(example(tmp_path, name))
    for number in range(200):
        excel.api.ActiveWorkbook.Names.Add(f"dead_{number}", "=#REF!")
    sheet = excel.sheets()[0]
    first = excel.call(f"'{sheet}'!Z1", "ROBUST2S_COST")
    excel.outside.calls = 0
    assert excel.call(f"'{sheet}'!Z2", "ROBUST2S_COST") == first and isinstance(first, float)
    assert excel.outside.calls == 2


def test_what_was_asked_last_time_is_never_answered_from_memory(excel, tmp_path):
    def elsewhere(book):
        name_cells(book, (other := book.create_sheet("Other")), {"mean": "A1"})
        other.append([200])

    excel.open(newsvendor(tmp_path, elsewhere))
    assert excel.call("Model!H1", "ROBUST2S_COST") == near(scarf(200)[0])
    excel.enter("Other!A1", 300)
    assert excel.call("Model!H1", "ROBUST2S_COST") == near(scarf(300)[0])
    excel.api.ActiveWorkbook.Names.Add("mean", "=Model!$B$5")
    excel.api.Worksheets("Other").Name = "Renamed"
    assert excel.call("Model!H1", "ROBUST2S_COST") == near(scarf()[0])


def test_a_long_function_returns_to_excel_while_it_works(excel, tmp_path, monkeypatch):
    third_turn = threading.Event()

    def count(*given, call_udf=excel.outside.call_udf):
        if excel.outside.calls == 2:
            third_turn.set()
        return call_udf(*given)

    excel.open(newsvendor(tmp_path))
    monkeypatch.setattr(calls, "SECONDS_A_TURN", 0.01)
    monkeypatch.setattr(functions, "call", lambda *_: [[float(third_turn.wait(30))]])
    monkeypatch.setattr(excel.outside, "call_udf", count)
    assert excel.call("H1", "ROBUST2S_COST") == 1


def test_a_call_that_excel_drops_does_not_hold_up_the_next(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    dropped = "call" + messages.record(["ROBUST2S_COST", "gone.xlsx", "Model"])
    assert excel.outside.call_udf("robust2s.hosts.excel.udfs", "turn", [dropped]).startswith("?")
    assert excel.call("H1", "ROBUST2S_COST") == near(scarf()[0])


def test_escape_stops_a_function_and_its_python(excel, tmp_path, monkeypatch):
    def escape(*_):
        raise VBARuntimeError(18, "User interrupt occurred")

    def note(command, mode, activate=excel.outside.activate):
        modes.append(mode)
        return activate(command, mode)

    modes = []
    excel.open(newsvendor(tmp_path))
    monkeypatch.setattr(excel.outside, "call_udf", escape)
    monkeypatch.setattr(excel.outside, "activate", note)
    assert "Stopped with Esc" in excel.call("H1", "ROBUST2S_COST")
    assert modes == [1, -1]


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
