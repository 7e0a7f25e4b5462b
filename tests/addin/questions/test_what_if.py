"""What if, on the analyst's own cells."""

import pytest
from pytest import approx

from robust2s.actions import questions
from robust2s.actions.reading import Origin
from robust2s.errors import UserError
from robust2s.functions import call
from robust2s.xlsx.book import open_book
from robust_core.model import clock
from tests.addin.inputs.formulas.sheets import book_of
from tests.addin.live import models
from tests.addin.report.shop import scarf, shop


def swept(path, vary):
    with open_book(path) as book:
        origin = Origin(book)
        return questions.sweep(origin.read(), vary, questions.Options(workers=1), origin=origin).data


@pytest.mark.parametrize(
    ("name", "keyword", "values"),
    [("Shop!B3", "cost", [6, 8]), ("$B$3", "cost", [6]), ("PRICE", "price", [11]), ("mean", "mean", [90])],
)
def test_a_cell_a_name_or_an_input(tmp_path, name, keyword, values):
    data = swept(shop(tmp_path), {name: values})
    assert [row["worst_case_cost"] for row in data] == approx(
        [scarf(**{keyword: v}) for v in values], rel=1e-4
    )
    assert (data[0]["parameters"], len(data[0]["x"])) == ({name: values[0]}, 1)


def test_the_formulas_that_follow_a_cell_move_with_it_in_a_grid_with_an_input(tmp_path):
    data = swept(shop(tmp_path), {"spread_scale": [1, 2], "B7": [100, 200]})
    expected = [scarf(mean=mean, stdev=scale * mean / 5) for scale in (1, 2) for mean in (100, 200)]
    assert [row["worst_case_cost"] for row in data] == approx(expected, rel=1e-4)


def test_a_cell_of_a_model_in_named_ranges(tmp_path):
    [row] = swept(models.newsvendor(tmp_path), {"B1": [8]})
    assert row["worst_case_cost"] == approx(models.scarf(cost=8)[0], rel=1e-4)


def test_a_wrong_value_fails_only_its_own_point(tmp_path):
    wrong, right = swept(shop(tmp_path), {"B8": [-1, 10]})
    assert (wrong["status"], right["worst_case_cost"]) == ("error", approx(scarf(stdev=10), rel=1e-4))
    assert "B8" in wrong["message"]


def test_a_cell_that_changes_nothing_is_pointed_out(tmp_path):
    assert "does not depend on B11" in swept(shop(tmp_path), {"B11": [1, 2]})[0]["notes"][-1]


@pytest.mark.parametrize(
    ("vary", "told"),
    [
        ({"B4": [1, 2]}, "is marked as a decision"),
        ({"A2": [1]}, "holds a number"),
        ({"spread_scal": [1]}, "did you mean spread_scale"),
        ({"B2": [1], "Shop!B2": [2]}, "same cell"),
        ({"z_min": [-5]}, "vary the cell that holds the number"),
    ],
)
def test_refusals(tmp_path, vary, told):
    with pytest.raises(UserError, match=told):
        swept(shop(tmp_path), vary)


def test_the_cell_function_sees_an_edit_that_leaves_the_present_model_as_it_was(tmp_path):
    for factor in (1, 2):
        path = shop(tmp_path, lambda sheet, by=factor: sheet.__setitem__("B3", f"=7+{by}*(B11-3)"))
        with open_book(path) as book:
            header, row = call("ROBUST2S_SWEEP", [[["B11"]], [[4.0]]], book, "Shop")[:2]
        assert header == ["B11", "Guaranteed average profit", "Status", "Order"]
        assert row[1] == approx(scarf(cost=7 + factor), rel=1e-4)


def test_the_cell_function_wants_the_address_in_quotes(tmp_path):
    with open_book(shop(tmp_path)) as book:
        assert "in quotes" in call("ROBUST2S_SWEEP", [[[7.0]], [[4.0]]], book, "Shop")[0][0]


def kinked(folder, profit, least, most):
    cells = {"A1:D1": [1, 100, None, profit], "M1:Q1": [100, 20, least, most, True]}
    marks = {"mean": "M1", "stdev_max": "N1", "z_min": "O1", "x_max": "P1", "maximise": "Q1"}
    return book_of(cells, x_cells="A1", z_cells="B1", objective_cell="D1", **marks).save(folder / "a.xlsx")


def test_a_mean_far_beyond_the_derived_limit_of_a_switch_gets_its_own(tmp_path):
    data = swept(kinked(tmp_path, "=10*MIN(A1,B1)-6*A1-IF(A1>0,150,0)", 0, None), {"mean": [100, 10_000]})
    expected = [4 * mean - 20 * 24**0.5 - 150 for mean in (100, 10_000)]
    assert [row["worst_case_cost"] for row in data] == approx(expected, rel=1e-4)


def test_a_bound_that_hid_a_kink_is_not_varied_by_its_name(tmp_path):
    with pytest.raises(UserError, match="vary the cell"):
        swept(kinked(tmp_path, "=10*MIN(A1,B1)-6*A1", 60, 50), {"x_max": [50, 500]})


def test_progress_tells_the_search_from_the_figures_that_follow_it(tmp_path, monkeypatch):
    steps = []
    monkeypatch.setattr(clock, "_SECONDS_BETWEEN_CALLS", 0.0)
    with open_book(shop(tmp_path)) as book:
        questions.solve(Origin(book).read(), progress=steps.append)
    told = ["the search has ended" in step.text for step in steps]
    assert told == sorted(told) and set(told) == {False, True}


def test_a_confidence_level_is_applied_before_the_limit_of_a_switch_is_derived(tmp_path):
    cells = {"A1:D1": [1, 100, None, "=50*MAX(B1-A1,0)+A1+IF(A1>0,5,0)"], "M1:M3": [90, 100, 110]}

    def read(confidence, **marks):
        marks |= {"x_cells": "A1", "z_cells": "B1", "objective_cell": "D1", "z_history": "M1:M3"}
        with open_book(book_of(cells | {"N1": 0.99999}, **marks).save(tmp_path / "a.xlsx")) as book:
            return Origin(book, confidence=confidence).read().problem

    assert read(None).x_max[0] < read(0.99999).x_max[0] == read(None, history_confidence="N1").x_max[0]
