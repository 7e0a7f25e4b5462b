"""Stored values that are out of date, and cells that What if overrides."""

import openpyxl
import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import book_model, load_model
from robust2s.xlsx.book import open_book
from robust_core import solve
from tests.addin.inputs.books import Formula, assert_plant, refusal, rewrite, write_book, write_plant

#: A function that the formula reader does not calculate. BESSELJ(0, 0) is 1.
UNKNOWN = "BESSELJ({}*0,0)"
MARKS = {"x_cells": "Data!$A$1", "objective_cell": "Data!$A$2", "constraint_cells": "Data!$A$3"}


def varied(path, changes):
    with open_book(path) as book:
        return book_model(book, changes=changes)


def with_settings(path, settings):
    return rewrite(path, lambda _, text: text.replace('calcId="124519" fullCalcOnLoad="1"', settings))


def shop(folder, price="B2*2", names=(), stored=6):
    """Buy at least B3 at the price in B1."""
    cells = {"A1": [0, Formula("A1*B1"), Formula("A1>=B3")], "B1": [Formula(price, stored), 3, 10, "word"]}
    return write_book(folder / "shop.xlsx", cells, MARKS | dict(names))


def test_a_stale_input_is_calculated_and_noted(tmp_path):
    cells = {"B2": Formula("Other!A2+1", 58), "Other!A1": [40, Formula("A1*2", 57)]}
    model = load_model(write_plant(tmp_path, cells))
    assert_plant(model, c_cost=[81, 7])
    assert "Data!B2 stores 58 but gives 81" in model.notes[0]


def test_stale_texts_flags_and_small_numbers(tmp_path):
    cells = {"H2": ["=", "=", Formula('IF(I1>0,"<=","=")', "=")], "I1": [1, Formula("I1>0", "FALSE")]}
    cells |= {"K2": Formula("I1/1000000", 2e-6)}
    model = load_model(write_plant(tmp_path, cells, {"D_sense": "Data!H2:H4", "maximise": "Data!I2"}))
    assert_plant(model, D_sense=["=", "=", "<="], maximise=True, A_matrix=[[1e-6, 1], [0, 0], [-1, 0]])


def test_values_that_are_up_to_date_get_no_note(tmp_path):
    model = load_model(write_plant(tmp_path, {"B2": [Formula("B3+51", 58), Formula(UNKNOWN.format(1), 7)]}))
    assert_plant(model)
    assert not model.notes


@pytest.mark.parametrize("formula", [f"58*{UNKNOWN.format('I2')}", "I3", "1/(I1-5)"])
def test_a_stale_input_that_cannot_be_calculated_is_refused(tmp_path, formula):
    cells = {"B2": Formula(formula, 58), "I1": [5, Formula("I1", 4), Formula(UNKNOWN.format("I2"), 58)]}
    assert "Data!B2: c_cost[1] holds a formula" in str(refusal(write_plant(tmp_path, cells)))


def test_a_stored_value_is_noted_where_nothing_was_calculated_before_saving(tmp_path):
    path = write_plant(tmp_path, {"B2": Formula(UNKNOWN.format(1), 58)})
    [note] = load_model(with_settings(path, 'calcMode="manual" calcOnSave="0"')).notes
    assert "Data!B2 is not calculated here" in note


@pytest.mark.parametrize("limit", ["precedents.MOST_READS", "recalculated.MOST_CHECKED"])
def test_formulas_too_many_to_check_count_as_stored(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"robust2s.formulas.{limit}", 0)
    model = load_model(write_plant(tmp_path, {"B2": Formula("B3", 58)}))
    assert_plant(model)
    assert "too many to check" in model.notes[0]


def test_precision_as_displayed(tmp_path):
    named = with_settings(write_plant(tmp_path, {"B2": Formula("175/3", 58)}), 'fullPrecision="0"')
    assert_plant(load_model(named))
    marked = with_settings(shop(tmp_path, "1/B2", stored=0.33), 'fullPrecision="0"')
    model = load_model(marked)
    assert solve(model.problem).worst_case_cost == pytest.approx(3.3)
    assert "precision as displayed" in model.notes[0]
    with pytest.raises(UserError, match="precision as displayed"):
        varied(marked, {"B2": 4})


def test_precision_as_displayed_needs_the_stored_value_of_a_formatted_formula(tmp_path):
    workbook = openpyxl.load_workbook(path := write_plant(tmp_path))
    workbook.calculation.fullPrecision = False
    workbook.active["B2"] = "=116/2"
    workbook.save(path)
    assert_plant(load_model(path))
    workbook.active["B2"], workbook.active["B2"].number_format = "=175/3", "0"
    workbook.save(path)
    with pytest.raises(UserError, match=r"B2.*no stored value"):
        load_model(path)


@pytest.mark.parametrize("target", ["Other!A1", "'other'!$A$1", "rate", "RATE"])
def test_a_cell_behind_named_ranges_is_varied(tmp_path, target):
    cells = {"B2": Formula("SUM(Other!A:A)", 58), "Other!A1": [29, Formula("rate", 29)]}
    cells |= {"B3": Formula(UNKNOWN.format("C2"), 7)}
    model = varied(write_plant(tmp_path, cells, {"rate": "Other!$A$1"}), {target: 40})
    assert_plant(model, c_cost=[80, 7])
    assert not model.notes


@pytest.mark.parametrize(
    ("price", "changes", "cost"),
    [
        ("B2*2", {"B2": 4}, 80),
        ("B2*2", {"B1": 1.5, "Data!B3": 2}, 3),
        ("B2*tax", {"tax": 1e-7}, 3e-6),
        ("6+SUM(C1:C99)", {"C50": 1}, 70),
        ("OFFSET(B1,1,0)*2", {"B2": 4}, 80),
        (f"6*{UNKNOWN.format('B2')}", {"B3": 4}, 24),
    ],
)
def test_a_cell_behind_formulas_is_varied(tmp_path, price, changes, cost):
    model = varied(shop(tmp_path, price, {"tax": "2"}), changes)
    assert solve(model.problem).worst_case_cost == pytest.approx(cost)
    assert not model.notes


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"B2": 4}, "Data!B1 follows what is varied, but needs BESSELJ"),
        ({"B4": 4}, "holds the text 'word'"),
        ({"B2:B3": 4}, "holds 2 values"),
        ({"nothing": 4}, "nothing cannot be varied"),
        ({"A1": 4}, "Data!A1 is marked as a decision"),
        ({"A2": 4}, "Data!A2 follows a cell that is marked"),
        ({"B3": 4, "Data!B3": 5}, "the same cell"),
    ],
)
def test_what_cannot_be_varied(tmp_path, changes, words):
    with pytest.raises(UserError, match=words):
        varied(shop(tmp_path, f"6*{UNKNOWN.format('B2')}"), changes)


def test_a_stored_value_that_follows_a_varied_cell_is_never_used(tmp_path):
    path = write_plant(tmp_path, {"B2": Formula("I2", 58), "I1": [1, Formula(UNKNOWN.format("I1"), 58)]})
    with pytest.raises(UserError, match="Data!I2 follows what is varied"):
        varied(path, {"I1": 2})


@pytest.mark.parametrize("cell", ["B3", "C3"])
def test_an_uncertain_cell_that_gives_the_mean_may_be_varied(tmp_path, cell):
    cells = {"A1": [0, Formula("A1"), Formula("A1>=B3")], "B3": [[10, Formula("B3", 10)]]}
    path = write_book(tmp_path / "shop.xlsx", cells, MARKS | {"z_cells": "Data!$B$3", "mean": "Data!$C$3"})
    assert varied(path, {cell: 12}).problem.mean.tolist() == [12]
