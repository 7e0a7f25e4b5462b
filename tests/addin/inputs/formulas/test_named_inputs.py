"""Bounds, moments and histories that are named beside a marked sheet."""

import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import book_model
from robust2s.inputs.workbook import read_model
from robust_core import solve
from tests.addin.inputs.formulas.sheets import Stored, area, book_of

NAMES, CODES = ["Apples", "Pears"], [1007, 1002]
SALES = [[80, 40], [100, 50], [120, 60]]


def grocer(cells=None, heading="Product", labels=NAMES, **marks):
    """Orders in D2:D3 and demands in E2:E3. The cost happens to count up."""
    sheet = {"A1:E1": [None, heading, "Cost", "Order", "Demand"], "B2:B3": labels, "C2:C3": [2, 3]}
    sheet |= {"G1": "=SUMPRODUCT(C2:C3,D2:D3)-5*MIN(D2,E2)-9*MIN(D3,E3)", "E2:E3": [100, 50]}
    if "z_history" not in marks:
        sheet |= {"U!C2:D3": [100, 20, 50, 10]}
        marks = {"mean": "U!C2:C3", "stdev_max": "U!D2:D3"} | marks
    return book_of(sheet | (cells or {}), x_cells="D2:D3", z_cells="E2:E3", objective_cell="G1", **marks)


def refusal(book):
    with pytest.raises(UserError) as caught:
        read_model(book)
    return caught.value.complaints[0]


@pytest.mark.parametrize(
    ("cells", "marks", "blamed", "advice"),
    [
        ({"H2:H3": ["=D3", 500]}, {"x_max": "H2:H3"}, "H2", "constraint_cells"),
        ({"H2:H3": [500, "=2*SQRT(E3)"]}, {"x_max": "H2:H3"}, "H3", "constraint_cells"),
        ({}, {"x_max": "E2:E3"}, "E2", "constraint_cells"),
        ({"U!D3": "=10%*S!D3"}, {}, "U!D3", "no decision affects"),
        ({"U!C2": "=90+0.4*S!D2"}, {}, "U!C2", "no decision affects"),
    ],
)
def test_a_bound_or_a_moment_that_would_move_with_the_plan_is_refused(cells, marks, blamed, advice):
    complaint = refusal(grocer(cells, **marks))
    assert complaint.area == area(blamed) and advice in complaint.message


def test_moments_may_follow_the_forecast_in_an_uncertain_cell_or_a_lookup_past_the_decisions():
    cells = {"U!C2:D3": ["=S!E2", "=2*SQRT(S!E2)", '=VLOOKUP("Pears",S!B2:E3,4,0)', 10], "H2:H3": ["=D2", 1]}
    problem = read_model(grocer(cells, x_current="H2:H3")).problem
    assert (problem.mean.tolist(), problem.stdev_max.tolist()) == ([100, 50], [20, 10])


def test_product_codes_are_the_labels():
    problem = read_model(grocer(heading="SKU", labels=CODES)).problem
    assert (problem.x_names, problem.z_names) == (
        ("Order 1007", "Order 1002"),
        ("Demand 1007", "Demand 1002"),
    )


@pytest.mark.parametrize(
    ("sheet", "table"),
    [
        ({}, ["Fruit", "Apple", "Pear"]),
        ({"heading": "SKU", "labels": CODES}, ["Item no.", *CODES]),
        ({"cells": {"A1:A3": ["Code", *CODES]}}, ["Code", *CODES]),
    ],
)
def test_moments_in_another_order_are_refused_by_their_codes_or_near_spellings(sheet, table):
    def book(beside):
        return grocer(**sheet | {"cells": sheet.get("cells", {}) | {"U!B1:B3": beside}})

    assert solve(read_model(book(table)).problem).status == "optimal"
    assert "mean is not in the order" in refusal(book([table[0], *table[:0:-1]])).message


@pytest.mark.parametrize(
    ("sheet", "headings"),
    [
        ({}, NAMES),
        ({"heading": "SKU", "labels": CODES}, CODES),
        ({"cells": {"A1:A3": ["Code", *CODES]}}, CODES),
    ],
)
def test_a_history_is_matched_by_names_or_by_codes(tmp_path, sheet, headings):
    rows = [["Week", *headings[::-1]], *([k, b, a] for k, (a, b) in enumerate(SALES, 1))]
    cells = sheet.get("cells", {}) | {"H!A1:C4": [value for row in rows for value in row]}
    for cut in ("H!A1:C4", "H!B2:C4"):
        book = grocer(**sheet | {"cells": cells}, z_history=cut)
        assert read_model(book).problem.z_history.tolist() == SALES
    (tmp_path / "past.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    assert book_model(book, history=tmp_path / "past.csv").problem.z_history.tolist() == SALES


@pytest.mark.parametrize("between", [["kg", "kg"], [55, 90]])
def test_a_history_that_starts_well_below_its_headings_heeds_them(between):
    rows = [NAMES[::-1], between, *(row[::-1] for row in SALES)]
    book = grocer({"H!A1:B5": [value for row in rows for value in row]}, z_history="H!A3:B5")
    assert read_model(book).problem.z_history.tolist() == SALES


def test_a_stored_value_that_follows_a_stale_one_is_never_used():
    cells = {"H1:H2": [Stored("=H2-1", 9), 3], "C2": Stored("=GAMMALN(H1)", 10.6)}
    complaint = refusal(grocer(cells))
    assert complaint.area == area("C2") and "follows a value that is out of date" in complaint.message
    assert read_model(grocer(cells | {"C2": Stored("=GAMMALN(H2)", 0.69)})).problem.c_cost[
        0
    ] == pytest.approx(0.69 - 5)
