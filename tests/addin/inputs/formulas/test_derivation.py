"""From expressions to costs, bounds and rows."""

import math

import pytest

from robust2s.errors import UserError
from robust2s.formulas.values import places_in
from robust2s.inputs.marked import derive_model, describes_model, marked_cells
from robust2s.inputs.workbook import read_model
from robust_core import solve
from tests.addin.inputs.formulas.sheets import Stored, area, book_of, derived, place

INF = math.inf


def model(*constraints, objective="=A1+A2+A3+A4", cells=None):
    """A1:A2 are decided now, A3:A4 later, and A5:A6 are uncertain."""
    written = {f"E{row}": formula for row, formula in enumerate(constraints, 11)}
    marks = {"x_cells": "A1:A2", "y_cells": "A3:A4", "z_cells": "A5:A6", "objective_cell": "D1"}
    return book_of({"D1": objective} | written | (cells or {}), constraint_cells="E1:E30", **marks)


def test_rows_are_sorted_into_stages():
    inputs = derived(model("=A1+2*A2+1<=9", "=A3+5>=3*A5-A1", "=A2>=A6", "=A3=A4"))
    assert (inputs["B_matrix"], inputs["B_sense"], inputs["b_rhs"]) == ([[1, 2]], ["<="], [8])
    assert inputs["A_matrix"] == [[1, 0], [0, 1], [0, 0]]
    assert inputs["D_matrix"] == [[1, 0], [0, 0], [1, -1]]
    assert inputs["H_matrix"] == [[3, 0], [0, 1], [0, 0]]
    assert (inputs["D_sense"], inputs["h_offset"]) == ([">=", ">=", "="], [-5, 0, 0])


def test_a_constraint_on_one_decision_is_a_bound():
    inputs = derived(model("=-2*A1>=-10", "=A1<=7", "=3<=A2", "=0.1*A3=0.3", "=A4+0.1*A1+0.2*A1-0.3*A1<=6"))
    assert (inputs["x_min"], inputs["x_max"]) == ([0, 3], [5, INF])
    assert (inputs["y_min"], inputs["y_max"]) == ([3, 0], [3, 6])
    assert inputs["D_sense"] == []
    assert "B_matrix" not in inputs


def test_only_a_bound_on_the_cell_itself_lets_it_go_below_zero():
    inputs = derived(model("=A1>=-3", "=C1>=-3", "=-4<=A3", "=A4>=A5", cells={"C1": "=A2"}))
    assert (inputs["x_min"], inputs["y_min"]) == ([-3, 0], [-4, 0])


def test_constants_and_uncertain_terms_in_the_objective_tie_nothing_together():
    inputs = derived(model("=A3>=A5", "=A4>=A6", objective="=100+A1+A3+A4+2*A5-3*A6"))
    assert inputs["d_cost"] == [1, 1, 2, -3, 100]
    assert inputs["D_matrix"] == [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0]]
    assert inputs["H_matrix"] == [[1, 0], [0, 1], [1, 0], [0, 1]]
    assert (inputs["y_min"], inputs["y_max"]) == ([0, 0, -INF, -INF, 1], [INF, INF, INF, INF, 1])


@pytest.mark.parametrize(("sign", "maximise"), [(-1, "FALSE"), (1, "TRUE")])
def test_a_newsvendor_has_scarfs_value_in_the_objectives_own_sign(sign, maximise):
    cells = {"B1": f"={sign}*(9*A2-4*A1-50+0.5*A3)", "B2:B3": ["=A2<=A1", "=A2<=A3"], "C1:C3": [100, 20, 0]}
    book = book_of(
        cells, x_cells="A1", y_cells="A2", z_cells="A3", objective_cell="B1", constraint_cells="B2:B3"
    )
    book.mark(mean="C1", stdev_max="C2", z_min="C3").name("maximise", maximise)
    profit = 5 * 100 - 20 * math.sqrt(4 * 5) - 50 + 0.5 * 100
    assert solve(read_model(book).problem).worst_case_cost == pytest.approx(sign * profit, rel=1e-4)


@pytest.mark.parametrize(
    "cells",
    [
        {"E20": "=A3:A4>=A5:A6"},
        {"E20": "=AND(A3:A4>=A5:A6)"},
        {"E20": "=AND(A3>=A5,A4>=A6,TRUE)"},
        {"E20": "{=A3:A4>=A5:A6}"},
        {"E20:E21": "{=A3:A4>=A5:A6}"},
        {"E30:E31": "{=A3:A4>=A5:A6}"},
        {"E3": "=A3:A4>=B3:B4", "B3:B4": ["=A5", "=A6"]},
        {"E3": "=made>=B3", "E4": "=made-B4>=0", "B3:B4": ["=A5", "=A6"]},
        {"E3:E4": ["=$A$3:$A$4>=A5", "=$A$3:$A$4>=A6"]},
        {"E20:E23": ["=IF(1>0,A3>=A5,TRUE)", '=IF(1>2,A1<=0,"")', None, "=A4>=A6"]},
    ],
)
def test_ways_to_write_the_same_two_constraints(cells):
    inputs = derived(model(cells=cells).mark(made="A3:A4"))
    assert inputs["D_matrix"] == inputs["H_matrix"] == [[1, 0], [0, 1]]


def test_a_constraint_on_fixed_data_is_noted_or_makes_the_model_infeasible():
    assert any("S!E11: it always holds" in note for note in derive_model(model("=1<=2"), None, None).notes)
    cells = {"B1": "=A1", "A2:B2": ["Stock", "=3<=2"]}
    book = book_of(cells, x_cells="A1", objective_cell="B1", constraint_cells="B2")
    result = solve(read_model(book).problem)
    assert result.status == "infeasible"
    assert "Stock (B2)" in result.message


def test_named_bounds_replace_the_default_but_no_constraint():
    cells = {"G1:G2": [-5, -5], "H1:H2": [9, None], "I1:I2": [1, 1], "J1:J2": ["Bolts", None]}
    book = model("=2*A1>=-4", "=A3<=20", "=A4<=20", objective="=A1+A3+7", cells=cells)
    problem = read_model(book.mark(x_min="G1:G2", y_max="H1:H2", mean="I1:I2", y_names="J1:J2")).problem
    assert (problem.x_min.tolist(), problem.y_max.tolist()) == ([-2, -5], [9, 20, 1])
    assert problem.y_names == ("Bolts", "S!A4", "Fixed part of the objective")


def test_moments_must_match_the_uncertain_cells():
    with pytest.raises(UserError, match="mean"):
        read_model(model(cells={"I1:I3": [1, 1, 1]}).mark(mean="I1:I3"))


def test_cells_go_area_by_area_and_row_by_row():
    book = book_of({"A1": "=B1"}, x_cells="B1", z_cells="Other!C1:D2,A9", objective_cell="A1")
    book.put("Other!A1", 1)
    expected = ["Other!C1", "Other!D1", "Other!C2", "Other!D2", "A9"]
    assert derive_model(book, None, None).cells["z_cells"] == tuple(map(area, expected))


def test_a_half_marked_sheet_shows_what_it_has():
    book = book_of({}, y_cells="B2:C3")
    book.name("z_cells", "S!#REF!")
    assert describes_model(book, "S")
    assert {mark: areas for mark, areas in marked_cells(book, "S").items() if areas} == {
        "y_cells": [area("B2:C3")]
    }
    assert not describes_model(book_of({}), None)


def test_no_formula_outside_the_model_is_read():
    callers = {"B3": Stored("=ROBUST2S_SOLVE()", 1.0), "D2": "=B3+1", "C11": "=ROBUST2S_PLAN(A1)"}
    book = model("=A3>=SUM(B1:B2)*A5", cells=callers | {"B1:B2": [1, 2]})
    derive_model(book, None, None)
    assert not {cell for read in book.areas_read for cell in places_in(read)} & set(map(place, callers))


def test_a_long_running_total_needs_neither_a_deep_stack_nor_a_row_for_each_step():
    count = 6_000
    book = book_of({"B1": "=A1", "E1": f"=SUM(B1:C{count})", "E2": f"=B{count}>=1"})
    book.put(f"B2:B{count}", [f"=B{row - 1}+A{row}" for row in range(2, count + 1)])
    book.put(f"C1:C{count}", [f"=SUM(A$1:A{row})" for row in range(1, count + 1)])
    inputs = derived(book.mark(x_cells=f"A1:A{count}", objective_cell="E1", constraint_cells="E2"))
    assert inputs["c_cost"] == list(range(2 * count, 0, -2))
    assert inputs["B_matrix"] == [[1] * count]


def test_cells_that_are_used_twice_are_not_walked_twice():
    book = book_of({"B1": "=A1", "B2:B61": [f"=B{row}+B{row}" for row in range(1, 61)]})
    assert derived(book.mark(x_cells="A1", objective_cell="B61"))["c_cost"] == [2**60]


def test_a_stray_cell_in_the_far_corner_is_not_paid_for():
    cells = {"C1": "=SUMPRODUCT(A:A,B:B)", "B1:B2": [3, 4], "XFD1048555": "=solver_tol", "Z99": 1}
    book = book_of(cells, x_cells="A1:A2", objective_cell="C1")
    assert derived(book)["c_cost"] == [3, 4]
    assert len(book.areas_read) < 20


def test_a_number_stored_as_text_counts_as_nothing_but_is_noted():
    result = derive_model(model(objective="=SUMPRODUCT(A1:A2,B1:B2)", cells={"B1:B2": [3, "4"]}), None, None)
    assert result.inputs["c_cost"].tolist() == [3, 0]
    assert any("stored as text in S!B2" in note for note in result.notes)


def test_moments_without_uncertain_cells_are_refused():
    book = book_of({"B1:B2": ["=A1", 5]}, x_cells="A1", objective_cell="B1", mean="B2")
    with pytest.raises(UserError, match="mark the cells that it describes as z_cells"):
        read_model(book)
