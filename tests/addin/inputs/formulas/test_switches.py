"""Choices made now, against enumeration."""

import itertools
import re

import pytest

from robust2s.errors import UserError
from robust2s.inputs.workbook import read_model
from robust_core import evaluate, solve
from tests.addin.inputs.formulas.sheets import book_of

AT_MOST, AT_LEAST, INTEGER, BINARY, DIFFERENT = 1, 3, 4, 5, 6


def best(book):
    result = solve(read_model(book).problem)
    assert result.status == "optimal"
    return result


def test_set_up_charges_need_no_limit_on_the_lots():
    demands = [40, 10, 70, 20]
    cells = {"B1:B4": demands, "C1:C4": [f"=SUM(A$1:A{i})-SUM(B$1:B{i})" for i in range(1, 5)]}
    book = book_of(cells | {"D1": '=50*COUNTIF(A1:A4,">0")+SUM(C1:C4)'}).solver(
        "A1:A4", "D1", [("C1:C4", AT_LEAST, 0)]
    )

    def cost(starts):
        last = list(itertools.accumulate((i * start for i, start in enumerate((1, *starts))), max))
        return 50 * (1 + sum(starts)) + sum((i - last[i]) * demand for i, demand in enumerate(demands))

    result = best(book)
    assert result.worst_case_cost == pytest.approx(min(map(cost, itertools.product((0, 1), repeat=3))))
    assert [lot > 0 for lot in result.x] == [True, False, True, False]


@pytest.mark.parametrize(
    ("cost", "constraint", "plan", "value"),
    [
        ("=8*MIN(A1,200)+6*MAX(A1-200,0)", "=A1>=250", 250, 1900),
        ("=A1*IF(A1>=300,6,8)", "=A1>=250", 300, 1800),
        ("=A1*VLOOKUP(A1,B1:C3,2)", "=A1>=280", 300, 1800),
        ("=A1*INDEX(C1:C3,MATCH(A1,B1:B3))", "=A1>=190", 200, 1400),
        ("=A1*_xlfn.XLOOKUP(A1,B1:B3,C1:C3,,-1)", "=A1>=100", 100, 800),
        ("=ABS(A1-30)", "=OR(A1=0,A1>=50)", 50, 20),
        ("=ABS(A1-20)", "=IF(A1>0,A1>=50,TRUE)", 0, 20),
        ("=90*ROUNDUP(A1/24,0)-A1", "=A1>=50", 72, 198),
        ("=A1+IF(A1>100,0,50)", "=A1>=90", 100.001, 100.001),
    ],
)
def test_a_choice_made_now(cost, constraint, plan, value):
    cells = {"B1:C3": [0, 8, 200, 7, 300, 6], "D1:D2": [cost, constraint]}
    result = best(book_of(cells, x_cells="A1", objective_cell="D1", constraint_cells="D2"))
    assert (result.x, result.worst_case_cost) == ([pytest.approx(plan, abs=1e-9)], pytest.approx(value))


def test_an_amount_with_no_limit_is_refused_with_a_constraint_that_mends_it():
    cells = {"D1": "=IF(A1>0,50,0)+MAX(10-A1,0)*9"}
    with pytest.raises(UserError, match=r"S!D1 .* has no limit, S!A1") as caught:
        read_model(book_of(cells, x_cells="A1", objective_cell="D1"))
    cells["D2"] = re.search(r"such as (\S+)\.$", str(caught.value))[1]
    assert (
        best(book_of(cells, x_cells="A1", objective_cell="D1", constraint_cells="D2")).worst_case_cost == 50
    )


def test_yes_no_cells_in_criteria_and_logic():
    cells = {
        "B1:B4": [9, 8, 3, 6],
        "C1:C4": ["North", "North", "South", "South"],
        "D1": "=SUMIF(A1:A4,1,B1:B4)+IF(AND(A1=1,A3=1),7,0)-4*OR(A2,A4)",
        "D2": '=COUNTIFS(A1:A4,1,C1:C4,"North")+A3*A4',
    }
    book = book_of(cells).solver("A1:A4", "D1", [("A1:A4", BINARY, "binary"), ("D2", AT_MOST, 1)], typ=1)
    plans = [p for p in itertools.product((0, 1), repeat=4) if p[0] + p[1] + p[2] * p[3] <= 1]
    value = max(9 * a + 8 * b + 3 * c + 6 * d + 7 * a * c - 4 * (b or d) for a, b, c, d in plans)
    assert best(book).worst_case_cost == pytest.approx(value)


def test_all_different_finds_the_shortest_tour():
    miles = [[0, 9, 4, 7], [3, 0, 8, 2], [6, 1, 0, 9], [5, 8, 7, 0]]
    legs = [f"=INDEX($E$1:$H$4,A{i + 1},A{(i + 1) % 4 + 1})" for i in range(4)]
    cells = {"A1:A4": [1, 2, 3, 4], "B1:B4": legs, "E1:H4": [*itertools.chain(*miles)], "C1": "=SUM(B1:B4)"}
    result = best(book_of(cells).solver("A1:A4", "C1", [("A1:A4", DIFFERENT, "alldifferent")]))
    tours = itertools.permutations(range(4))
    assert result.worst_case_cost == pytest.approx(
        min(sum(miles[t[i - 1]][t[i]] for i in range(4)) for t in tours)
    )
    assert sorted(result.x) == [1, 2, 3, 4]


def test_a_whole_number_picks_from_a_list():
    cells = {"B1:C3": [1, 7, 2, 3, 3, 5], "D1": "=VLOOKUP(A1,B1:C3,2,FALSE)+CHOOSE(A1,0,3,0)"}
    limits = [("A1", INTEGER, "integer"), ("A1", AT_LEAST, 1), ("A1", AT_MOST, 3)]
    assert best(book_of(cells).solver("A1", "D1", limits)).x == [3]


@pytest.mark.parametrize(
    ("cost", "holds"),
    [
        ("=A1+A2+A3+IF(A1+A2+A3>=100,0,500)", lambda x: sum(x) >= 100),
        ("=A1+IF(7*MIN(A1,40)>=100,0,500)", lambda x: 7 * x[0] >= 100),
        ("=A1+IF(AND(7*A1>=100-0.001,7*A1<=100+0.001),0,500)", lambda x: 100 - 0.001 <= 7 * x[0] <= 100.001),
        ("=A1+IF(7*A1>=100,0,500)", lambda x: 7 * x[0] >= 100),
        ("=60*ROUNDUP((A1+A2+A3)/20,0)-A1-A2-A3+9*MAX(10-A1-A2-A3,0)", lambda x: 19.9 < sum(x) <= 20),
    ],
)
def test_a_plan_on_a_threshold_stays_on_its_side_of_it(cost, holds):
    cells = {"D1:D4": [cost, "=A1=A2", "=A2=A3", "=A1<=50"]}
    assert holds(best(book_of(cells, x_cells="A1:A3", objective_cell="D1", constraint_cells="D2:D4")).x)


def test_a_threshold_that_a_constraint_only_just_allows_is_still_reached():
    cells = {"D1:D2": ["=A1+2*A2+IF(A1+A2>=100,0,500)", "=A1+A2<=100"]}
    result = best(book_of(cells, x_cells="A1:A2", objective_cell="D1", constraint_cells="D2"))
    assert (result.x, result.worst_case_cost) == ([pytest.approx(100), 0], pytest.approx(100))


def test_a_plan_of_nothing_is_allowed_beside_several_thresholds():
    cells = {"D1:D2": ["=IF(A1=7,14,0)-IF(A1>0,3,0)", "=A1<=20"]}
    problem = read_model(book_of(cells, x_cells="A1", objective_cell="D1", constraint_cells="D2")).problem
    assert evaluate(problem, [0]).worst_case_cost == 0


def test_exact_equality_of_fractions_may_be_asked_for_but_not_rewarded():
    marks = {"x_cells": "A1:A2", "objective_cell": "D1", "constraint_cells": "D2:D4"}
    cells = {"D2:D4": ["=A1<=50", "=A2<=50", "=OR(3*A1=A2+4,A1>=40)"]}
    assert best(book_of(cells | {"D1": "=A1+A2"}, **marks)).x == pytest.approx([4 / 3, 0], abs=1e-6)
    with pytest.raises(UserError, match="exactly equal"):
        read_model(book_of(cells | {"D1": "=A1+IF(7*A1=A2+100,0,500)"}, **marks))


def test_a_whole_number_may_fill_its_truck_beside_a_fraction():
    cells = {"D1:D3": ["=11*ROUNDUP((A1+A2)/7,0)-2*A1", "=A1<=7", "=A2<=9"], "E1:E2": [True, False]}
    book = book_of(cells, x_cells="A1:A2", objective_cell="D1", constraint_cells="D2:D3", x_integer="E1:E2")
    problem = read_model(book).problem
    assert problem.B_matrix[:, [0]].toarray().min() == -1 / 7
    assert solve(problem).x == [7, 0]
