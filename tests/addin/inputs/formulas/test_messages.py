"""What the solver says of a model written as formulas leads to its cells."""

import pickle

import pytest

from robust2s.errors import UserError
from robust2s.inputs.workbook import read_model
from robust_core import evaluate, solve
from tests.addin.inputs.formulas.sheets import book_of


def farm(*constraints, objective="=3*B1+2*B2", scope=None):
    cells = {"A1:A2": ["Wheat", "Barley"], "A4:A5": ["Contract", "Storage"], "D1": objective, "Notes!A1": 1}
    cells |= {f"B{row}": formula for row, formula in enumerate(constraints, 4)}
    return book_of(cells).mark(scope, x_cells="B1:B2", objective_cell="D1", constraint_cells="B4:B5")


def test_rows_and_bounds_that_conflict_are_named_by_their_cells():
    problem = read_model(farm("=B1>=40", "=B1+B2<=35")).problem
    message = solve(pickle.loads(pickle.dumps(problem))).message
    assert "Storage (B5) (Wheat + Barley <= 35); Contract (B4) (Wheat >= 40), Barley >= 0." in message


def test_a_bound_that_was_changed_is_no_longer_the_cells():
    message = solve(read_model(farm("=B1>=40", "=B1+B2<=35")).problem.replace(x_min=[50, 0])).message
    assert "Storage (B5) (Wheat + Barley <= 35); Wheat >= 50," in message


def test_an_unbounded_decision_is_named_by_its_cell():
    message = solve(read_model(farm("=B1<=40", objective="=B1-B2")).problem).message
    assert message.endswith("Limit Barley (S!B2) with a constraint, or check its sign in S!D1.")


def test_a_plan_that_breaks_a_constraint_is_told_which():
    message = evaluate(read_model(farm("=B1>=40", "=B1+B2<=50")).problem, [30, 30]).message
    assert "Contract (B4) (Wheat = 30, below 40); Storage (B5) (Wheat + Barley <= 50)" in message


def test_the_model_has_a_sheet_only_where_its_marks_have_one():
    assert [read_model(farm("=B1>=1"), sheet).sheet for sheet in (None, "S", "Notes")] == [None] * 3
    assert [read_model(farm("=B1>=1", scope="S"), sheet).sheet for sheet in (None, "S")] == ["S"] * 2


def test_a_sum_that_takes_one_cell_of_a_range_is_pointed_out():
    [note] = read_model(farm("=B1+B2>=1", objective="=SUM(2*B1:B2)")).notes
    assert note.startswith("In S!D1, arithmetic on a range takes only the cell in the formula's own row")
    assert not read_model(farm("=B1+B2>=1", objective="=SUMPRODUCT(2*B1:B2)")).notes


def test_labels_caught_inside_the_marks_are_left_out():
    clean, book = farm("=B1>=40", "=B1+B2<=50"), farm("=B1>=40", "=B1+B2<=50")
    book.names.clear()
    model = read_model(book.mark(x_cells="A1:B2", objective_cell="D1", constraint_cells="A4:B5"))
    assert model.cells == read_model(clean).cells
    assert solve(model.problem).x == pytest.approx([40, 0])
    assert ["S!A1, S!A2" in model.notes[0], "S!A4, S!A5" in model.notes[1]] == [True, True]


def test_text_that_stands_for_a_decision_or_a_constraint_is_no_label():
    book = farm("=B1>=40", objective="=SUM(B1:B2)")
    book.put("B2", "to be found")
    assert read_model(book).problem.c_cost.tolist() == [1, 1]
    with pytest.raises(UserError, match="S!B4 is in constraint_cells but holds no comparison"):
        read_model(farm("B1>=40"))


def test_a_solver_model_keeps_its_direction_beside_the_analysts_own_names():
    book = book_of({"B1": 0, "D1": "=3*B1", "E1": 7}).solver("B1", "D1", [("B1", 1, "4")], typ=1)
    book.mark(Maximise="D1", Risk_Level="E1", StDev="E1", x_names="E1")
    assert solve(read_model(book).problem).worst_case_cost == pytest.approx(12)


def test_a_direction_that_overrules_solvers_is_pointed_out():
    book = book_of({"B1": 0, "D1": "=3*B1", "E1": False}).solver("B1", "D1", typ=1).mark(maximise="E1")
    assert read_model(book).notes == (
        "S!D1 is minimised, as the name maximise says, though Solver is not set so.",
    )
