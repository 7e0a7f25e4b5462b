"""What a manager reads in a report."""

import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from pytest import approx

from robust2s.actions import questions
from robust2s.actions.reading import Origin
from robust2s.functions import call
from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report, Section, Table, figures
from robust2s.report.render import data, sheet, terminal
from robust2s.sheets.numbers import Unit, formatted
from robust2s.xlsx.book import open_book
from robust_core import InputError, Problem, Result, simulate, solve
from robust_core.analysis.explain import Explanation, Plan
from tests.addin.live import models
from tests.addin.report.reading import Sheet, drawn, reported
from tests.addin.report.shop import scarf, shop

#: Buy at 7, and sell at 12 up to the total of two demands.
POOLED = Problem(
    c_cost=[-7], d_cost=[12], A_matrix=[[-1], [0]], D_matrix=[[1], [1]], H_matrix=[[0, 0], [1, 1]],
    D_sense=["<=", "<="], y_min=[-np.inf], mean=[100, 100], stdev_max=[20, 20], maximise=True,
)  # fmt: skip


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    with open_book(shop(tmp_path_factory.mktemp("shop"))) as book:
        model = Origin(book).read()
        # A slow machine must not lose the side figures to their few seconds.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(questions, "_SIDE_SECONDS", 60.0)
            return model, questions.solve(model, origin=Origin(book))


def test_it_opens_in_the_sheets_own_words_and_units(solved):
    lines = terminal.text(solved[1].report).splitlines()
    assert lines[:2] == ["The corner shop", f"Guaranteed average profit: € {scarf():.2f}"]
    assert lines[2].startswith("We recommend Order = 96.6 loaves.")
    text = Sheet(sheet.layout(solved[1].report)).text
    assert not any(word in text for word in ("MIN", "Fixed part", "Best response"))


def test_the_protection_is_priced_against_the_plan_on_averages(solved):
    page, [order] = Sheet(sheet.layout(solved[1].report)), solved[1].found.x
    assert f"the protection costs € {5 * (100 - order):.2f}" in page.text
    assert f"earns € {scarf() - 380:.2f}"[:-1] in page.text
    assert page.row("Demand") == [100, 20, 0, "no limit"]
    ours, theirs = page.row("Bad: 1 in 20 is lower")
    [saved] = re.findall(r"saves about € ([\d.]+) in a bad year", page.text)
    assert float(saved) == approx(7 * (100 - order), abs=0.5) and ours - theirs == approx(7 * (100 - order))
    assert [formatted(c.value, c.number_format) for c in page.cells("Order", last=True)] == [
        "96.6 loaves",
        "100.0 loaves",
    ]


def test_the_outcomes_are_those_of_simulate_and_the_histogram_holds_them(solved):
    model, answer = solved
    page, found = Sheet(sheet.layout(answer.report)), simulate(model.problem, answer.found.x)
    assert page.row("Average")[0] == approx(found.mean)
    assert page.row("Bad: 1 in 20 is lower")[0] == approx(found.percentiles["5"])
    assert page.row("Chance of a loss")[0] == found.chance_of_loss
    assert "an illustration, not a guarantee" in page.text
    [chart] = (chart for chart in page.layout.charts if chart.kind == "column")
    assert 9960 <= sum(page.layout.plotted(chart.series[:1])) <= 10_000


def test_the_histogram_counts_the_draws_that_a_plan_cannot_cope_with():
    rows = {"A_matrix": [[1], [0]], "D_matrix": [[0], [1]], "H_matrix": [[1], [1]], "D_sense": [">=", ">="]}
    must_serve = Problem(c_cost=[1], d_cost=[1], mean=[10], stdev_max=[2], z_min=[5], z_max=[15], **rows)
    page = reported(must_serve)[1]
    assert page.row("cannot cope") == approx([0, 5000], abs=200)
    [chart] = (chart for chart in page.layout.charts if chart.kind == "column")
    assert sum(page.layout.plotted(chart.series[1:])) > 9950


def test_a_report_with_no_draws_says_why():
    problem = Problem(c_cost=[1], d_cost=[1], A_matrix=[[0]], D_matrix=[[1]], y_min=[-np.inf], mean=[10])
    with pytest.raises(InputError) as refusal:
        simulate(problem)
    assert str(refusal.value) in reported(problem)[1].text


def test_among_many_typed_numbers_whole_lists_are_moved_first(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Item", "Order", "Demand", "Cost", "Price", "Spread", "Profit"])
    for row in range(2, 14):
        book.active.append([f"Item {row}", 0, 100, 7, 12, 20, f"=E{row}*MIN(B{row},C{row})-D{row}*B{row}"])
    book.active.append(["Loss", "=-SUM(G2:G13)"])
    places = {"x_cells": "B2:B13", "z_cells": "C2:C13", "mean": "H2:H13", "stdev_max": "F2:F13"}
    for row in range(2, 14):
        book.active.cell(row, 8, 100)
    models.name_cells(book, book.active, places | {"objective_cell": "B14"})
    book.save(tmp_path / "items.xlsx")
    with open_book(tmp_path / "items.xlsx") as opened:
        moves = Origin(opened).prices(Origin(opened).read())
        assert solve(moves[0].scaled(1.1)).worst_case_cost == approx(-12 * scarf(price=13.2), rel=2e-4)
    labels = [move.label for move in moves[:3]]
    assert labels == ["Price, all (E2:E13)", "Cost, all (D2:D13)", "Item 2, Price (E2)"]


def test_what_if_calls_a_cell_by_its_label(tmp_path):
    with open_book(shop(tmp_path)) as book:
        answer = questions.sweep(Origin(book).read(), {"B3": [6, 7]}, origin=Origin(book))
    assert "2 settings of Cost (B3)" in terminal.text(answer.report)
    assert {chart.category_title for chart in sheet.layout(answer.report).charts} == {"Cost (B3)"}


def test_sentences_keep_the_sheets_decimals_and_a_gain_stays_a_gain():
    bounds = {"worst_case_cost": -1200.4, "lower_bound": -1300.4, "upper_bound": -1200.4, "gap": 0.08}
    result = Result(status="time_limit", stop_reason="time", method="robust", x=[1.0], **bounds)
    said = wording.verdict(POOLED.replace(maximise=False), result, Unit("$", "", 0))
    assert "gain is at least $1,200;" in said and "better than a gain of $1,300," in said


def test_the_tornado_is_sorted_and_each_bar_is_a_real_move(solved):
    parts = [part for each in data.plain(solved[1].report)["sections"] for part in each["parts"]]
    [chart] = (
        part for part in json.loads(json.dumps(parts, allow_nan=False)) if part.get("kind") == "tornado"
    )
    moves = {
        "Price (B2) ±10%": {"price": (10.8, 13.2)},
        "Cost (B3) ±10%": {"cost": (6.3, 7.7)},
        "Demand: spread ±50%": {"stdev": (10, 30)},
        "Demand: mean ±10%": {"mean": (90, 110)},
    }
    assert chart["categories"] == list(moves)
    for side, series in enumerate(chart["series"]):
        expected = [scarf(**{k: ends[side]}) - scarf() for move in moves.values() for k, ends in move.items()]
        assert series["values"] == approx(expected, abs=0.1)


@pytest.mark.parametrize(
    ("reason", "said"), [("time", "time ran out"), ("cancelled", "was cancelled"), ("precision", "no closer")]
)
def test_a_stop_is_worded_by_its_reason_everywhere(tmp_path, monkeypatch, reason, said):
    result = Result(status="time_limit", stop_reason=reason, method="robust", lower_bound=-1.0)
    monkeypatch.setattr("robust_core.solve", lambda *_: result)
    monkeypatch.setattr("robust_core.analysis.sweeping.solve", lambda *_: result)
    monkeypatch.setattr("robust2s.functions.answers.cached", lambda work, *given: work(*given))
    with open_book(models.newsvendor(tmp_path)) as book:
        table, cost = (str(call(f"ROBUST2S_{name}", [], book, "Model")) for name in ("SOLVE", "COST"))
        swept = str(call("ROBUST2S_SWEEP", [[["mean"]], [[1.0]]], book, "Model"))
    page = drawn(POOLED, result).text
    assert all(said in text for text in (table, swept, page))
    assert ("longer time" in table + cost + swept + page) == ("in time" in cost + page) == (reason == "time")


def test_every_answer_from_a_history_says_what_was_read(tmp_path):
    with open_book(models.newsvendor(tmp_path, models.with_history)) as book:
        model = Origin(book).read()
        cells = [call(f"ROBUST2S_{name}", [], book, "Model") for name in ("SOLVE", "BACKTEST", "SIMULATE")]
    answers = [
        questions.solve(model, explained=False),
        questions.evaluate(model, [90]),
        questions.simulate(model, [90], 10),
        questions.backtest(model),
    ]
    for text in (
        *map(str, cells),
        *(terminal.text(each.report) for each in answers),
        *questions.check(model)[1:2],
    ):
        assert "The history gave 10 rows" in text
    assert all("17.80" in terminal.text(each.report) for each in answers)
    assert all(each.data["history"]["stdev"] == approx([17.795], abs=1e-3) for each in answers)


def test_the_solvers_noise_reads_as_nothing():
    noise = {"worst_case_cost": -5.9e-10, "lower_bound": -5.9e-10, "upper_bound": 1e-11, "gap": 0.0}
    worst = {"z": [[100.0, 100.0], [0.0, 0.0]], "probability": [1.0, 4.6e-13]}
    result = Result(status="optimal", method="robust", x=[2e-11], worst_case=worst, **noise)
    plans = [Plan(kind, result.x, at_mean=-3e-10, worst=result) for kind in ("robust", "average")]
    page = drawn(POOLED, result, Explanation(plans))
    numbers = [cell for cell in page.layout.cells.values() if isinstance(cell.value, float)]
    assert not re.search(
        r"\d[eE]-\d", page.text + " ".join(formatted(c.value, c.number_format) for c in numbers)
    )
    assert page.named("result_cost") == page.named("result_x") == [0]
    tiny = POOLED.replace(c_cost=[-7e-9], d_cost=[12e-9])
    assert drawn(tiny, replace(result, worst_case_cost=7e-7)).named("result_cost") == [7e-7]


@pytest.mark.parametrize("names", [{}, {"listed": 1}])
def test_every_printed_page_has_a_heading(names):
    table = Table(["Item", "Amount"], [figures(f"Item {i}", [i]) for i in range(200)], names)
    layout = sheet.layout(Report("Results", "Title", "", "", [Section("Long", [table])]))
    assert len(layout.page_starts) >= 3
    for start in layout.page_starts:
        top = " ".join(
            str(cell.value) for (row, _), cell in layout.cells.items() if row in (start, start + 1)
        )
        assert "Long (continued)" in top and "Amount" in top
    if names:
        assert Sheet(layout).named("listed") == list(range(200))


def test_a_long_plan_keeps_its_cells_below_however_much_comes_before():
    problem = Problem(c_cost=[1] * 31, d_cost=[], A_matrix=[], D_matrix=[])
    report = questions.solve(Model(problem), explained=False).report
    long = Section("Long", [Table(["Item", "Amount"], [figures("Item", [1])] * 300)])
    layouts = [sheet.layout(replace(report, sections=[*before, *report.sections])) for before in ([], [long])]
    assert [layout.names["result_x"].top for layout in layouts] == [204, 204]


@pytest.mark.parametrize(
    ("code", "number", "text"),
    [
        ('_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_)', -1234.5, "-$1,234.50"),
        ("#,##0\\ [$kr.-406]", 1234.6, "1,235 kr."),
        ('0" m2"', 2.46, "2.46 m2"),
        ("0.0%", 0.256, "25.6%"),
        ('#,##0,"k"', 12345.0, "12,345"),
        ("yyyy-mm-dd", 12.0, "12"),
        (";;;", 12.0, "12"),
        ("General", 12.5, "12.50"),
    ],
)
def test_a_sheets_format_lends_its_unit_and_never_hides_the_figure(code, number, text):
    assert formatted(number, Unit.of(code).code([number])) == text


@pytest.mark.parametrize(("period", "is_warned"), [(None, True), (4, False)])
def test_a_season_that_was_read_as_noise_is_told_beside_the_guarantee(period, is_warned):
    history = np.tile([[20.0], [60], [180], [140]], (8, 2)) + np.random.default_rng(0).normal(0, 3, (32, 2))
    problem = POOLED.replace(mean=None, stdev_max=None, z_history=history, history_period=period)
    verdict = questions.solve(Model(problem), explained=False).report.sections[0].parts[1]
    assert ("ignores a season" in verdict.text) == (verdict.style == "warning") == is_warned


def test_dependence_that_would_matter_is_pointed_out():
    gain = scarf(stdev=20 * 2**0.5) - scarf(stdev=40)
    [told] = re.findall(
        r"uncorrelated, the guarantee would be better by at least ([\d.]+)\.", reported(POOLED)[1].text
    )
    assert gain - 1 <= float(told) <= gain + 0.01


@pytest.mark.parametrize(("best_possible", "is_open"), [(700.0, True), (502.0, False)])
def test_dependence_that_may_matter_is_not_passed_over_for_lack_of_time(best_possible, is_open):
    figures = {"method": "robust", "x": [1.0], "worst_case_cost": 500.0, "lower_bound": 500.0}
    result = Result(status="optimal", upper_bound=500.0, gap=0.0, **figures)
    other = Result(status="time_limit", stop_reason="time", upper_bound=best_possible, **figures)
    assert (
        "not settled in time" in drawn(POOLED, result, Explanation(if_uncorrelated=other)).text
    ) == is_open


def test_stated_dependence_is_valued_and_so_is_its_failure():
    result, page = reported(POOLED.replace(group_matrix=[[1, 1]], group_stdev_max=[10]))
    [worth] = re.findall(r"improves the guarantee by ([\d.]+):", page.text)
    [if_wrong] = re.findall(r"would be at least ([\d.]+),", page.text)
    [order] = result.x
    short = (np.hypot(40, order - 200) + order - 200) / 2
    assert float(worth) == approx(scarf(stdev=10) - scarf(stdev=40), abs=0.2)
    assert float(if_wrong) == approx(5 * order - 12 * short, abs=0.2)
