"""Every button, in a real Calc and in the emulated Excel."""

import shutil

import pytest
from pytest import approx

from robust2s.inputs.load import load_model
from tests.addin.live.models import (
    MEAN,
    example,
    mark_the_shop,
    name_cells,
    newsvendor,
    scarf,
    unmarked_shop,
    with_history,
    with_second_model,
)


def row_of(host, place, first):
    return next(row for row in host.read(place) if row[0] == first)


@pytest.mark.parametrize(("name", "value"), [("steel", -903), ("steel_formulas", 940.7778)])
def test_solve_replaces_the_report_that_the_command_wrote(host, tmp_path, name, value):
    host.open(example(tmp_path, name))
    host.enter("result_cost", 0)
    assert host.press("solve") == []
    assert (host.value("result_cost"), host.value("result_x")) == approx((value, 31.5), rel=1e-4)
    assert [title for title in host.sheets() if "Results" in title] == [host.active_sheet()] == ["Results"]
    assert host.charts("Results") > 0 and "could not be drawn" not in str(host.read("Results!A1:G120"))


def test_an_edited_formula_puts_the_report_out_of_date(libreoffice, tmp_path):
    libreoffice.open(example(tmp_path, "steel_formulas"))
    assert libreoffice.press("solve") == []
    assert "OUT OF DATE" not in str(libreoffice.read("Results!A1:A5"))
    libreoffice.enter("objective_cell", "=1")
    assert "OUT OF DATE" in str(libreoffice.read("Results!A1:A5"))


def test_a_second_solve_replaces_only_our_sheet_and_keeps_formulas(host, tmp_path):
    host.open(newsvendor(tmp_path, lambda book: book.create_sheet("Results").append(["mine"])))
    assert host.press("solve") == []
    ours, charts = host.active_sheet(), host.charts(host.active_sheet())
    host.enter("Model!H1", "=result_cost*2")
    host.enter("mean", 150)
    assert "OUT OF DATE" in str(host.read(f"'{ours}'!A1:A5"))
    assert host.press("solve") == []
    assert host.sheets() == ["Model", "Results", ours]
    assert host.value("Results!A1") == "mine"
    assert host.value("Model!H1") == approx(2 * scarf(mean=150)[0], rel=1e-4)
    assert host.charts(ours) == charts
    assert "OUT OF DATE" not in str(host.read(f"'{ours}'!A1:A5"))


def test_solve_from_a_report_means_that_report_s_model(host, tmp_path):
    host.open(newsvendor(tmp_path, with_second_model))
    host.select("North!A1")
    host.press("solve")
    host.enter("North!B5", 300)
    host.press("solve")
    assert len(host.sheets()) == 3
    assert host.value("result_cost") == approx(scarf(mean=300)[0], rel=1e-4)


def test_a_merged_cell_counts_once(host, tmp_path):
    def merge(book):
        book.active.merge_cells("B5:C5")
        name_cells(book, book.active, {"mean": "B5:C5"})

    host.open(newsvendor(tmp_path, merge))
    assert "1 uncertain" in host.press("check")[0]


@pytest.mark.parametrize("label", ["=1+1", "007", "'quoted"])
def test_a_label_stays_text(host, tmp_path, label):
    def relabel(book):
        book.active["B8"] = label
        book.active["B8"].data_type = "s"

    host.open(newsvendor(tmp_path, relabel))
    host.press("solve")
    assert row_of(host, "Results!A1:B30", label)[1] == approx(scarf()[1], rel=1e-2)


@pytest.mark.parametrize(("content", "cause"), [("twenty", "twenty"), ("=1/0", "#DIV/0!")])
def test_check_selects_the_cell_at_fault(host, tmp_path, content, cause):
    host.open(newsvendor(tmp_path))
    assert host.press("check") == ["The inputs are in order: 1 to decide now, 1 later, 1 uncertain."]
    host.enter("stdev_max", content)
    (said,) = host.press("check")
    assert "B6" in said and cause in said
    assert host.selected() == "$B$6"


def test_a_protected_report_is_refused_before_the_solve(host, tmp_path):
    host.open(newsvendor(tmp_path))
    host.press("solve")
    host.protect("Results")
    assert "The sheet Results is protected" in host.press("solve")[0]
    assert host.value("result_cost") == approx(scarf()[0], rel=1e-4)


def test_solve_with_takes_a_method_and_can_be_declined(host, tmp_path):
    host.open(newsvendor(tmp_path, with_history))
    assert host.press("solve_with", "") == [] and host.sheets() == ["Model"]
    assert "no method 'best'" in host.press("solve_with", "best", "5", "1%")[0]
    assert host.press("solve_with", "Scenarios", "5", "0.01%") == []
    assert host.value("result_x") == approx(100)  # The 5/12 quantile of the history.


def test_what_if_tabulates_and_charts(host, tmp_path):
    host.open(newsvendor(tmp_path))
    assert host.press("what_if", "spread_scale=0.5,1.5") == []
    assert row_of(host, "Sweep!A1:B60", 1.5)[1] == approx(scarf(stdev=30)[0], rel=1e-4)
    assert host.charts("Sweep") == 2


@pytest.mark.parametrize("reply", ["100", "H1"])
def test_evaluate_takes_values_or_cells(host, tmp_path, reply):
    host.open(newsvendor(tmp_path))
    host.enter("H1", 100)
    assert host.press("evaluate", reply) == []
    # Ordering the mean, the worst expected shortfall of sales is half a standard deviation.
    assert row_of(host, "Evaluation!A1:C20", "Guaranteed average cost")[1] == approx(700 - 12 * 90, rel=1e-4)


def test_backtest(host, tmp_path):
    host.open(newsvendor(tmp_path, with_history))
    assert host.press("backtest", "80%") == []
    assert "first 8 rows" in host.value("Backtest!A4")


def test_new_model_is_a_template_with_its_names(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    assert "four whole numbers" in host.press("new_model", "2, 3")[0]
    assert host.press("new_model", "2, 3, 4, 1") == []
    assert [len(rows := host.read("D_matrix")), len(rows[0])] == [4, 3]


def test_new_model_starts_as_a_sheet_of_formulas_that_solves(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    assert host.press("new_model", "2") == []
    assert "2 to decide now" in host.press("check")[0]


def test_mark_solve_and_restore(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    mark_the_shop(host)
    assert (host.active_sheet(), host.value("mean")) == ("Uncertainty", MEAN)
    assert host.press("solve") == []
    cost, order = scarf()
    assert host.value("result_cost") == approx(-cost, rel=1e-4)
    assert [row[0] for row in host.read("Shop!B1:B4")] == approx([order, order, MEAN, 5 * order], rel=1e-2)

    host.enter("stdev_max", 10)
    host.press("solve")
    assert host.value("Shop!B1") == approx(scarf(stdev=10)[1], rel=1e-2)
    host.insert_row("Shop!A1")
    assert host.press("restore") == []
    assert host.read("Shop!B1:B3") == [[""], [50], [40]]
    assert "Earlier values" not in host.sheets()
    assert "nothing to restore" in host.press("restore")[0]


def test_a_marked_workbook_solves_from_its_file(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    mark_the_shop(host)
    host.save(tmp_path / "marked.xlsx")
    problem = load_model(tmp_path / "marked.xlsx").problem
    assert (problem.maximise, problem.mean.tolist(), problem.stdev_max.tolist()) == (True, [MEAN], [20])


def test_restore_leaves_what_was_typed_since(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    mark_the_shop(host)
    host.press("solve")
    host.enter("Shop!B1", 77)
    assert "Shop!B1" in host.press("restore")[0]
    assert host.read("Shop!B1:B2") == [[77], [40]]


def test_the_moments_follow_their_cells(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    host.select("Shop!B7")
    host.press("uncertain")
    host.enter("stdev_max", "=3*10")
    host.select("Shop!B3")
    host.press("uncertain")
    host.enter("Uncertainty!D6", 20)
    assert host.read("Uncertainty!C5:D6") == [[150, 30], [MEAN, 20]]
    assert host.read("mean") == [[150], [MEAN]]
    host.select("Shop!B7")
    host.press("unmark")
    assert (host.read("mean"), host.read("stdev_max"), host.read("z_cells")) == ([[MEAN]], [[20]], [[MEAN]])


def test_the_table_is_labelled_and_a_mean_follows_its_cell_or_says_that_it_does_not(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    mark_the_shop(host)
    assert host.value("Uncertainty!A5") == "Demand" and "unlimited" in host.value("Uncertainty!A2")
    host.enter("Shop!B3", 150)
    host.press("solve")
    assert host.value("result_cost") == approx(-scarf(mean=150)[0], rel=1e-4)
    assert host.value("Uncertainty!G5") == ""
    host.enter("mean", 120)
    assert "uses the mean" in host.value("Uncertainty!G5")


def test_solve_on_an_unmarked_sheet_says_how_to_mark_it(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    (said,) = host.press("solve")
    assert "mark the cells" in said and "A_matrix" not in said


@pytest.mark.calc
def test_freeze_asks_first_and_keeps_the_values_and_a_list_of_the_formulas(libreoffice, tmp_path):
    libreoffice.open(newsvendor(tmp_path))
    assert "nothing to freeze" in libreoffice.press("freeze")[0]
    libreoffice.enter("H1", "=2*ROBUST2S_COST()")
    libreoffice.enter("H3:I9", "{=ROBUST2S_SOLVE()}")
    libreoffice.enter("H11", '="ROBUST2S_COST("&mean')
    assert libreoffice.press("freeze", "no") == [] and libreoffice.sheets() == ["Model"]
    assert libreoffice.press("freeze", "yes") == []
    libreoffice.enter("mean", 150)
    assert libreoffice.value("Model!H1") == approx(2 * scarf()[0], rel=1e-4)
    assert libreoffice.value("Model!I4") == approx(scarf()[0], rel=1e-4)
    assert libreoffice.value("Model!H11") == "ROBUST2S_COST(150"
    assert libreoffice.read("'Frozen formulas'!A5:B5") == [["Model!H1", "=2*ROBUST2S_COST()"]]


def test_the_analyst_s_own_moments_are_kept(host, tmp_path):
    host.open(example(tmp_path, "steel_formulas"))
    sheets = host.sheets()
    host.select("z_cells")
    assert "its own mean" in host.press("uncertain")[0]
    assert host.sheets() == sheets


def test_show_model_and_hide_model(host, tmp_path):
    host.open(unmarked_shop(tmp_path))
    assert "No cells are marked" in host.press("show_model")[0]
    mark_the_shop(host)
    host.press("hide_model")
    assert host.highlights("Shop") == 0
    assert "Purple: constraints (2)" in host.press("show_model")[0]
    host.press("show_model")
    assert host.highlights("Shop") == 5


# Without the calc marker, which would forbid the skip where the public data is absent.
@pytest.mark.parametrize("host", ["excel", *["libreoffice"] * bool(shutil.which("soffice"))], indirect=True)
def test_a_saved_solver_model_is_solved_in_its_own_cells(shared_data, host, tmp_path):
    host.open(shutil.copyfile(shared_data / "workbooks" / "freight_cost.xlsx", tmp_path / "freight.xlsx"))
    host.select("Cost_Calculator_v2!A1")
    host.press("solve")
    assert host.value("result_cost") == approx(1328800)


def test_a_chart_that_fails_leaves_a_note_and_the_rest_of_the_report(excel, tmp_path, monkeypatch):
    def refuse(*_):
        raise RuntimeError("no charts here")

    monkeypatch.setattr("robust2s.hosts.excel.live.LiveExcel.add_chart", refuse)
    excel.open(newsvendor(tmp_path))
    excel.press("solve")
    assert excel.value("result_cost") == approx(scarf()[0], rel=1e-4)
    assert "could not be drawn (no charts here)" in str(excel.read("Results!A1:A99"))
