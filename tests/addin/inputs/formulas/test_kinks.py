"""Sheets with kinks, prices, yields and roundings, as textbooks and analysts write them."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust2s.inputs.workbook import read_model
from robust_core import Problem, evaluate, solve
from robust_core.analysis.response import respond
from tests.addin.inputs.formulas.sheets import area, book_of

SHEETS = Path(__file__).parents[3] / "cases" / "sheets"


@pytest.mark.parametrize(
    ("name", "guarantee", "plan"),
    [
        ("newsvendor_minmax", 358.5786, [185.86]),
        ("newsvendor_if", 358.5786, [185.86]),
        ("multi_product_budget", 232671.04, [863.7, 404.2, 1168.1, 2001.0, 338.7]),
        ("production_12_months", 18063.53, None),
        ("excel_table", 12959.07, [362.9, 237.1, 542.6, 157.4]),
        ("farmer_yields", 108250, [150, 100, 250]),
        ("exchange_rate", 27750, [1300]),
        ("overbooking", 28514.91, [166]),
        ("quantity_discount", 951.5132, [300]),
        ("countifs_on_binaries", 12, [1, 0, 1]),
    ],
)
def test_a_textbook_sheet_solves_unchanged(name, guarantee, plan):
    result = solve(load_model(SHEETS / f"{name}.xlsx").problem)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(guarantee, rel=1.1e-4))
    assert plan is None or result.x == pytest.approx(plan, rel=2e-3)


def test_whole_overtime_shifts_get_a_true_guarantee():
    result = solve(load_model(SHEETS / "staffing_overtime.xlsx").problem)
    assert 19113.08 <= result.worst_case_cost <= 1.05 * 19113.09


def shop(profit, cells=None, price=(8, 14), **marks):
    """A1 and A2 are decided now. B1 and B2 are demands, and B3 is a price."""
    moments = {
        "M1:P3": [100, 20, 0, 200, 60, 15, 0, 120, 10, 1, *price],
        "Q1": True,
        "A1:B3": [90, 100, 50, 60, None, 10],
    }
    marks |= {"mean": "M1:M3", "stdev_max": "N1:N3", "z_min": "O1:O3", "z_max": "P1:P3", "maximise": "Q1"}
    return book_of(
        moments | {"D1": profit} | (cells or {}),
        x_cells="A1:A2",
        z_cells="B1:B3",
        objective_cell="D1",
        **marks,
    )


@pytest.mark.parametrize(
    "profit",
    [
        "=10*MIN(A1,B1)+2*MAX(A1-B1,0)-6*A1",
        "=IF(B1>=A1,4*A1,10*B1+2*(A1-B1)-6*A1)",
        "=4*B1-4*ABS(A1-B1)-4*(B1-A1)*(A1>B1)+4*(B1-A1)*(B1<A1)",
        "=4*A1-8*MEDIAN(0,A1-B1,A1)",
        "=4*A1+8*SMALL(C1:C2,1)",
        '=4*A1+8*SUMIF(C1:C2,"<0")',
        "{=4*A1+SUM(IF(C1:C2<0,8*C1:C2,0))}",
        "=4*A1+8*SUMPRODUCT(--(C1:C2<0),C1:C2)",
        "{=4*A1+SUM(IF(C1:C2<0,8*C1:C2))}",
        "=4*A1+8*IF(B1<A1,B1-A1)",
        '{=4*A1+SUM(IF(C1:C2<0,8*C1:C2,""))}',
        "=4*A1+8*C3*C1",
        "=4*A1+IF(C4=TRUE,8*C1,0)",
        "=4*A1-IF(MAX(A1-B1,0)>0,8*(A1-B1),0)",
        "=_xlfn.IFS(B1<A1,8*B1-4*A1,B1>=A1,4*A1)",
        '=4*A1+IF(C5="short",0,8*C1)',
        '=4*A1+8*SUMIF(C5,"s*",C2)+8*SUMIF(C5,"<>short",C1)',
        '=4*A1+8*C1*COUNTIF(C6,"left")',
        '=4*A1+SWITCH(C6,"short",0,"left",8*C1,"even",0,99)',
        '=4*A1+8*_xlfn.MINIFS(C1:C3,F1:F3,"in")',
        "=IFERROR(MIN(4*A1,8*B1-4*A1),0)",
    ],
)
def test_every_spelling_of_the_newsvendor_has_scarfs_value(profit):
    cells = {"C1:C4": ["=B1-A1", 0, "=IF(B1<A1,1,0)", "=B1<A1"], "F1:F3": ["in", "in", "out"]}
    cells |= {"C5:C6": ['=IF(B1>A1,"Short","")', '=IF(B1>A1,"short",IF(B1<A1,"left","even"))']}
    problem = read_model(shop(profit, cells)).problem
    result = solve(problem)
    assert result.worst_case_cost == pytest.approx(4 * 100 - 20 * math.sqrt(4 * 4), rel=1e-4)
    assert (len(result.x), problem.places.own_y, problem.x_integer.any()) == (2, 0, False)


def transfers(a, b, d, e, _):
    moved = min(max(a - d, 0), max(e - b, 0)) + min(max(b - e, 0), max(d - a, 0))
    return 10 * (min(a, d) + min(b, e)) + 9 * moved


@pytest.mark.parametrize(
    ("profit", "expected"),
    [
        ("=B3*MIN(A1,B1)+2*MAX(A1-B1,0)", lambda a, b, d, e, p: p * min(a, d) + 2 * max(a - d, 0)),
        ("=-B3*MAX(B1-A1,0)", lambda a, b, d, e, p: -p * max(d - a, 0)),
        ("=IF(B1<A1,B3*B1,B3*A1)", lambda a, b, d, e, p: p * min(a, d)),
        ("=MIN(A1*B3/10,B1)", lambda a, b, d, e, p: min(a * p / 10, d)),
        ("=A1*MAX(B3-11,0)", lambda a, b, d, e, p: a * max(p - 11, 0)),
        ("=A1*MIN(B3,11)", lambda a, b, d, e, p: a * min(p, 11)),
        ("=MIN(A1,A2/2,B1)", lambda a, b, d, e, p: min(a, b / 2, d)),
        ("=9*MIN(A1,B1)+5*MIN(A1-MIN(A1,B1),B2)", lambda a, b, d, e, p: 4 * min(a, d) + 5 * min(a, d + e)),
        (
            "=-3*MIN(MAX(B1-A1,0),20)-5*MAX(B1-A1-20,0)",
            lambda a, b, d, e, p: min(0, 3 * (a - d), 5 * (a - d) + 40),
        ),
        (
            "=-IF(B1<A1,0,IF(B1<A1+20,3*(B1-A1),60+5*(B1-A1-20)))",
            lambda a, b, d, e, p: min(0, 3 * (a - d), 5 * (a - d) + 40),
        ),
        (
            "=-IF(AND(B1>80,B1<=120),B1-80,0)-(B1>120)*(40+2*(B1-120))",
            lambda a, b, d, e, p: -max(d - 80, 0) - max(d - 120, 0),
        ),
        (
            "=9*MIN(A1,B1)-7*A1-30%*MAX(9*MIN(A1,B1)-7*A1,0)",
            lambda a, b, d, e, p: min(rate * (9 * min(a, d) - 7 * a) for rate in (1, 0.7)),
        ),
        (
            "=10*(MIN(A1,B1)+MIN(A2,B2))+9*(MIN(MAX(A1-B1,0),MAX(B2-A2,0))+MIN(MAX(A2-B2,0),MAX(B1-A1,0)))",
            transfers,
        ),
        ("=-MAX(0,ROUNDUP((B1-A1)/8,0))", lambda a, b, d, e, p: -max(0, math.ceil((d - a) / 8))),
        (
            "=-CEILING(B1,12)+INT(MIN(A1,B1)/7)",
            lambda a, b, d, e, p: -12 * math.ceil(d / 12) + min(a, d) // 7,
        ),
    ],
)
def test_the_derived_model_earns_what_the_sheet_does(profit, expected):
    problem = read_model(shop(profit)).problem
    points = list(itertools.product((0, 71, 96, 130), (10, 85), (8, 13)))
    for x in ([90, 50], [40, 130]):
        found = [response.total for response in respond(problem, x, points)]
        assert found == pytest.approx([expected(*x, *point) for point in points], abs=1e-6)


def refused(book):
    with pytest.raises(UserError) as caught:
        read_model(book)
    (complaint,) = caught.value.complaints
    return complaint


def test_a_refund_above_the_price_is_blamed_on_its_own_cell_and_the_advice_errs_on_the_safe_side():
    cells = {"C1:C2": ["=MIN(A1,B1)", "=MAX(0,A1-B1)"]}
    complaint = refused(shop("=10*C1+11*C2-12*A1", cells))
    assert complaint.area == area("C2")
    assert complaint.message.endswith(
        "Replace MAX(0,A1-B1) with one of its cases, such as 0, which errs on the safe side."
    )
    result = solve(read_model(shop("=10*C1+11*C2-12*A1", cells | {"C2": "=0"})).problem)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize(
    ("jump", "worse"),
    [
        ("IF(B1>=110,50,0)", "0"),
        ("IF(B1>A1,-50)", "-50"),
        ("IF(B1>A1,-100-9*(B1-A1),0)", "MIN(-100-9*(B1-A1),0)"),
    ],
)
def test_a_jump_is_to_be_replaced_by_its_worse_case(jump, worse):
    said = re.search(r"Replace (\S+) with (\S+), which errs", refused(shop(f"={jump}-A1")).message)
    assert (said[1], said[2].strip("()")) == (jump, worse.strip("()"))
    assert solve(read_model(shop(f"={said[2]}-A1")).problem).status == "optimal"


@pytest.mark.parametrize("profit", ["=C1*MIN(A1,B1)-6*A1", "=-C1*MAX(B1-A1,0)-6*A1"])
def test_a_capped_price_of_a_later_amount_is_to_be_the_uncertain_cell_itself(profit):
    complaint = refused(shop(profit, {"C1": "=MIN(B3,11)"}))
    assert complaint.area == area("C1") and "mark that as the uncertain cell" in complaint.message
    assert solve(read_model(shop(profit.replace("C1", "B3"), price=(8, 11))).problem).status == "optimal"


@pytest.mark.parametrize(
    "cost",
    ["IF(A1>0,150+6*A1,0)", "IF(A1=0,0,150+6*A1)", "(A1>0)*(150+6*A1)", '6*A1+150*COUNTIF(C1,"yes")'],
)
@pytest.mark.parametrize("whole", [False, True])
def test_a_set_up_charge_needs_no_typed_limit_however_it_is_spelt(cost, whole):
    cells = {"C1": '=IF(A1>0,"Yes","No")', "F1:F2": [whole, False]}
    profit = f"=10*MIN(A1,B1)+2*MAX(A1-B1,0)-({cost})"
    result = solve(read_model(shop(profit, cells, x_integer="F1:F2")).problem)
    assert result.worst_case_cost == pytest.approx(4 * 100 - 20 * 4 - 150, rel=1e-4)


def test_stock_is_held_back_for_a_dearer_week_only_once_the_analyst_says_so():
    cells = {"C1:C3": ["=MIN(A1,B1)", "=A1-C1", "=MIN(C2,B2)"]}
    assert solve(read_model(shop("=10*C1+9*C3-6*A1", cells)).problem).status == "optimal"
    complaint = refused(shop("=10*C1+12*C3-6*A1", cells))
    said = re.search(
        r"put a number in (\w+), add it to y_cells, and add the constraints (.*)\.$", complaint.message
    )
    assert said[1] == "C1"
    cells = {"C1:C3": [0, *cells["C1:C3"][1:]], "E1:E2": said[2].split(" and ")}
    problem = read_model(shop("=10*C1+12*C3-6*A1", cells, y_cells=said[1], constraint_cells="E1:E2")).problem
    assert solve(problem).status == "optimal"
    assert respond(problem, [100, 0], [[100, 60, 10]])[0].total == pytest.approx(10 * 40 + 12 * 60 - 600)


def test_a_min_that_is_typed_twice_in_one_formula_is_to_be_one_later_decision():
    profit = "=10*MIN(A1,B1)+12*MIN(A1-MIN(A1,B1),B2)-6*A1"
    said = re.search(r"write (\w+) for each (\S+), .* constraints (.*)\.$", refused(shop(profit)).message)
    marks = {said[1]: "C1", "y_cells": "C1", "constraint_cells": "E1:E2"}
    book = shop(profit.replace(said[2], said[1]), {"E1:E2": said[3].split(" and ")}, **marks)
    (response,) = respond(read_model(book).problem, [100, 0], [[100, 60, 10]])
    assert response.total == pytest.approx(10 * 40 + 12 * 60 - 600)


def test_a_later_decision_that_is_set_equal_to_a_kink_is_to_be_bounded_by_it_or_be_it():
    profit, marks = "=-4*A1-8*C1", {"y_cells": "C1", "constraint_cells": "E1"}
    assert "Use <= or >= there" in refused(shop(profit, {"E1": "=C1=MAX(B1-A1,0)"}, **marks)).message
    for book in (shop(profit, {"E1": "=C1>=MAX(B1-A1,0)"}, **marks), shop(profit, {"C1": "=MAX(B1-A1,0)"})):
        assert solve(read_model(book).problem).worst_case_cost == pytest.approx(-480, rel=1e-4)


def test_an_uncertain_yes_or_no_is_to_be_multiplied_by():
    event = {"M3:N3": [0.9, 0.3]}
    assert "multiply by it" in refused(shop("=9*MIN(IF(B3=1,A1,0),B1)-A1", event, price=(0, 1))).message
    problem = read_model(shop("=9*MIN(B3*A1+(1-B3)*0,B1)-A1", event, price=(0, 1))).problem
    assert solve(problem).status == "optimal"


def test_a_price_that_may_fall_below_the_refund_needs_the_floor_that_is_advised():
    profit = "=B3*MIN(A1,B1)+2.5*MAX(A1-B1,0)-6*A1"
    floor = re.search(r"a z_min of at least ([\d.]+)\.$", refused(shop(profit, price=(None, 14))).message)[1]
    assert floor == "2.5"
    assert solve(read_model(shop(profit, price=(float(floor), 14))).problem).status == "optimal"


def test_a_service_level_is_a_constraint_and_its_opposite_is_refused():
    book = shop("=-A1", {"E1": "=MIN(A1,B1)>=90%*B1"}, constraint_cells="E1")
    assert solve(read_model(book).problem).x[0] == pytest.approx(180, rel=1e-4)
    assert (
        "a constraint gains"
        in refused(shop("=-A1", {"E1": "=MIN(A1,B1)<=50"}, constraint_cells="E1")).message
    )


def test_a_conflict_is_told_by_the_analysts_labels():
    cells = {"E1:F2": ["Space", "=A1<=150", "Service", "=MAX(B1-A1,0)<=10"]}
    result = solve(read_model(shop("=-A1", cells, constraint_cells="F1:F2")).problem)
    assert result.status == "infeasible"
    assert "Service (F2)" in result.message and "Space (F1)" in result.message


def test_a_choice_that_the_bounds_rule_out_is_not_blamed_alone():
    cells = {"E1:F3": ["Lot", "=OR(A1=0,A1>=140)", "Budget", "=6*A1<=500", "Launch", "=A1>=10"]}
    result = solve(read_model(shop("=-A1", cells, constraint_cells="F1:F3")).problem)
    assert result.status == "infeasible" and "Lot (F1) within the limits on its cells" in result.message


def test_a_number_typed_into_an_uncertain_cell_is_explained():
    profit = "=B3*MIN(A1,B1)+MIN(A2,B2)"
    assert read_model(shop(profit)).notes == ()
    (note,) = read_model(shop(profit, {"B1": 130})).notes
    assert "S!B1 holds 130, but its mean is 100" in note


@pytest.mark.parametrize("marked", ["F1:F2", "E1:G2"])
def test_solver_style_rows_are_constraints(marked):
    cells = {"E1:G2": ["=A1+A2", "<=", 150, 40, "≥", "=A2"]}
    result = solve(read_model(shop("=A1+2*A2", cells, constraint_cells=marked)).problem)
    assert result.x == pytest.approx([110, 40], rel=1e-5)


def test_signs_may_lie_between_two_rows():
    cells = {"E1:F3": ["=A1", "=A2", "=", "<=", 7, 9]}
    assert solve(read_model(shop("=A2-A1", cells, constraint_cells="E2:F2")).problem).x == pytest.approx(
        [7, 9]
    )


def test_a_marked_sheet_takes_limits_on_dependence():
    cells = {"F1:H2": [1, 1, 0, 5, None, None], "F3": 0}
    alone = solve(read_model(shop("=10*MIN(A1,B1+B2)-5*A1")).problem).worst_case_cost
    assert alone == pytest.approx(5 * 160 - 5 * 35, rel=1e-4)
    for marks, spread in (
        ({"group_matrix": "F1:H1", "group_stdev_max": "F2"}, 5),
        ({"correlation": "F3"}, 25),
    ):
        problem = read_model(shop("=10*MIN(A1,B1+B2)-5*A1", cells, **marks)).problem
        assert solve(problem).worst_case_cost == pytest.approx(5 * 160 - 5 * spread, rel=1e-4)


def test_a_plan_on_either_side_of_a_price_break_is_evaluated_at_its_own_price():
    problem = load_model(SHEETS / "quantity_discount.xlsx").problem
    for order, cost in ((199, 8), (200, 7.5), (299.5, 7.5), (300, 6.8)):
        unsold = (np.hypot(60, order - 250) + order - 250) / 2
        assert evaluate(problem, [order]).worst_case_cost == pytest.approx(
            (12 - cost) * order - 9.5 * unsold, rel=1e-4
        )


def test_a_backlog_over_many_months_is_the_network_that_an_expert_would_write():
    count, cells = 20, {"H1": "=SUM(G2:G21)"}
    means = [100.0 + 10 * (month % 4) for month in range(count)]
    for r, mean in enumerate(means, 2):
        cost = f"=6*A{r}+MAX(F{r},0)+9*MAX(-F{r},0)"
        cells[f"C{r}:G{r}"] = [mean, mean / 5, 0, f"=F{r - 1}+A{r}-B{r}", cost]
    marks = {
        name: f"{c}2:{c}21"
        for name, c in zip(("x_cells", "z_cells", "mean", "stdev_max", "z_min"), "ABCDE", strict=True)
    }
    problem = read_model(book_of(cells, objective_cell="H1", **marks)).problem
    assert problem.H_matrix.nnz == len(problem.h_offset) == count
    change = np.eye(count) - np.eye(count, k=-1)
    rows = {
        "A_matrix": np.eye(count),
        "D_matrix": np.c_[-change, change],
        "d_cost": [1] * count + [9] * count,
    }
    expert = Problem(c_cost=[6] * count, mean=means, stdev_max=problem.stdev_max, z_min=problem.z_min, **rows)
    assert solve(problem).worst_case_cost == pytest.approx(solve(expert).worst_case_cost, rel=2e-4)
