"""The model in Solver's hidden names."""

import itertools
import math

import pytest

from robust2s.errors import UserError
from robust2s.inputs.marked import derive_model, describes_model, marked_cells, model_sheets
from robust2s.inputs.workbook import read_model
from robust2s.xlsx.book import open_book
from robust_core import solve
from tests.addin.inputs.formulas.sheets import area, book_of, derived

AT_MOST, EQUAL, AT_LEAST, INTEGER, BINARY, DIFFERENT = range(1, 7)
VALUES, WEIGHTS = [10, 7, 4], [5, 4, 3]
FITS = ("D2", AT_MOST, "7.5")


def knapsack(*constraints, objective="D1", **options):
    cells = {
        "A1:A3": ["Tent", "Stove", "Rope"],
        "E1:E3": VALUES,
        "F1:F3": WEIGHTS,
        "G1:I1": [1, 2, 3],
        "D1:D2": ["=SUMPRODUCT(B1:B3,E1:E3)+100", "=SUMPRODUCT(B1:B3,F1:F3)"],
    }
    return book_of(cells).solver("B1:B3", objective, constraints, **({"typ": 1} | options))


def optimum(book, sheet=None):
    return solve(read_model(book, sheet).problem).worst_case_cost


@pytest.mark.parametrize(("code", "word", "most"), [(BINARY, "binary", 1), (INTEGER, '"integer"', 3)])
def test_whole_numbers_give_the_best_of_all_packings(code, word, most):
    def total(figures, counts):
        return sum(figure * count for figure, count in zip(figures, counts, strict=True))

    packings = itertools.product(range(most + 1), repeat=3)
    best = max(total(VALUES, counts) for counts in packings if total(WEIGHTS, counts) <= 7.5)
    assert optimum(knapsack(FITS, ("B1:B3", code, word))) == pytest.approx(100 + best)


def test_integer_constraints_are_ignored_only_where_the_sheets_plan_ignores_them():
    book = knapsack(FITS, ("B1:B3", BINARY, "binary"), rlx=1)
    assert optimum(book) == pytest.approx(100 + 7 + 4)
    book.put("B1:B2", [1, 0.625])
    assert optimum(book) == pytest.approx(100 + 10 + 7 * 2.5 / 4)
    assert any("Ignore Integer" in note for note in read_model(book).notes)


def test_a_value_to_reach_is_the_optimum():
    assert optimum(knapsack(FITS, typ=3, val=112.5)) == pytest.approx(112.5)


def test_a_model_may_have_no_objective():
    assert derived(knapsack(FITS, objective=None))["c_cost"] == [0, 0, 0]


@pytest.mark.parametrize(("option", "least"), [(1, 0), (None, 0), (2, -math.inf), (0, -math.inf)])
def test_non_negativity_leaves_a_cell_with_its_own_lower_bound_alone(option, least):
    assert derived(knapsack(("B1", AT_LEAST, "-3"), neg=option))["x_min"] == [-3, least, least]


@pytest.mark.parametrize(
    ("right", "greatest"),
    [
        ("4", [4, 4, 4]),
        ("S!$E$1", [10, 10, 10]),
        ("S!$E$1:$E$3", VALUES),
        ("S!$G$1:$I$1", [1, 2, 3]),
        ("S!$Z$1:$Z$3", [0, 0, 0]),
        ("2*S!$F$1:$F$3", [10, 8, 6]),
        ("50%*SUM(S!$F$1:$F$3)", [6, 6, 6]),
        ("stock", WEIGHTS),
    ],
)
def test_kinds_of_right_side(right, greatest):
    assert derived(knapsack(("B1:B3", AT_MOST, right)).mark(stock="F1:F3"))["x_max"] == greatest


def test_a_right_side_may_hold_decisions():
    assert derived(knapsack(("B1:B2", EQUAL, "S!$B$2:$B$3")))["B_matrix"] == [[1, -1, 0], [0, 1, -1]]


def test_deleted_constraints_stay_behind_unread():
    book = knapsack(FITS, ("B1", AT_MOST, "0"), ("B2", AT_MOST, "#REF!"), num=1)
    assert derived(book)["x_max"] == [math.inf] * 3


def test_changing_cells_may_overlap_and_lie_on_other_sheets():
    book = book_of({"C1": "=A1+2*A2+3*Other!A1+4*A9", "Other!B1": 1}).solver("A1:A2,A2,Other!A1", "C1")
    assert derived(book.mark("S", solver_adj1="A9"))["c_cost"] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("marks", "now", "later"),
    [
        ({}, ["B1:B3"], []),
        ({"x_cells": "B2"}, ["B2"], ["B1", "B3"]),
        ({"z_cells": "G1"}, [], ["B1:B3"]),
        ({"y_cells": "B3", "z_cells": "G1"}, ["B1:B2"], ["B3"]),
        ({"x_cells": "B1", "y_cells": "B3"}, ["B1"], ["B3"]),
    ],
)
def test_solver_supplies_the_cells_that_are_not_marked(marks, now, later):
    found = marked_cells(knapsack(FITS).mark(**marks), "S")
    assert (found["x_cells"], found["y_cells"]) == (list(map(area, now)), list(map(area, later)))
    assert (found["objective_cell"], found["constraint_cells"]) == ([area("D1")], [area("D2")])


def test_an_uncertain_right_side_makes_a_second_stage_row():
    inputs = derived(knapsack(("D2", AT_MOST, "S!$G$1")).mark(x_cells="B1", z_cells="G1"))
    assert (inputs["A_matrix"], inputs["D_matrix"], inputs["H_matrix"]) == ([[5]], [[4, 3, 0]], [[1]])
    assert inputs["maximise"]


def test_what_is_named_wins():
    book = knapsack(FITS, ("B1", INTEGER, "integer")).mark(objective_cell="D2", constraint_cells="D3")
    book.put("D3", "=D1>=150")
    inputs = derived(book, maximise=False)
    assert (inputs["c_cost"], inputs["B_matrix"], inputs["maximise"]) == (WEIGHTS, [VALUES], False)
    assert inputs["x_integer"] == [True, False, False]


def test_a_whole_number_may_be_decided_later():
    inputs = derived(knapsack(("B1:B3", INTEGER, "integer")).mark(x_cells="B1:B2"))
    assert (inputs["x_integer"], inputs["y_integer"][0]) == ([True, True], True)


@pytest.mark.parametrize(
    ("constraint", "options", "message"),
    [
        (("B1:B3", DIFFERENT + 1, "semi"), {}, "unknown kind 7"),
        (("B1:B3", AT_MOST, "S!$E$1:$E$2"), {}, "differ in size"),
        (("B1", AT_MOST, "S!#REF!"), {}, "solver_rhs1"),
        (("B1", AT_MOST, "S!$A$1"), {}, "S!A1 is a side of a Solver constraint but holds the text 'Tent'"),
        (("D2", INTEGER, "integer"), {}, "S!D2 .* is integer in Solver but is no decision"),
        (FITS, {"num": 2}, "constraint 2 is incomplete"),
        (FITS, {"typ": "max"}, "solver_typ is not a number"),
    ],
)
def test_a_broken_model_is_explained(constraint, options, message):
    with pytest.raises(UserError, match=message):
        derived(knapsack(constraint, **options))


def test_remnants_of_other_models_do_not_count():
    book = knapsack(FITS)
    book.put("Old!A1", 1)
    book.name("solver_adj", "Old!#REF!", "Old")
    book.name("solver_adj", "S!$A$1")
    assert derived(book)["c_cost"] == VALUES


def test_several_models_are_told_apart_by_sheet_or_by_the_marks():
    book = knapsack(FITS)
    book.put("Two!B1", "=8*A1")
    book.put("Opened!A1", 1)
    book.solver("Two!A1", "Two!B1", sheet="Two").name("solver_num", 0, "Opened")
    assert model_sheets(book) == ["S", "Two"]
    assert not describes_model(book, "Opened")
    assert derived(book, sheet="Two")["c_cost"] == [8]
    with pytest.raises(UserError, match="'S', 'Two': pick one"):
        derived(book)
    assert derive_model(book.mark(x_cells="Two!A1"), None, None).sheet == "Two"
    with pytest.raises(UserError, match="belong to the Solver model on 'Two'"):
        derived(book, sheet="S")


@pytest.mark.parametrize(
    ("sheet", "cost"), [("Cost_Calculator_v1", 1235400), ("Cost_Calculator_v2", 1328800)]
)
def test_a_real_workbook_solves_to_the_value_that_solver_found(shared_data, sheet, cost):
    with open_book(shared_data / "workbooks" / "freight_cost.xlsx") as book:
        assert optimum(book, sheet) == pytest.approx(cost)
        assert derive_model(book, sheet, None).notes == ()
