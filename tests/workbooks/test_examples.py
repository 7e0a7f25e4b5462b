import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.optimize import brentq, linprog

from robust2s.files.examples import example_paths
from robust2s.inputs.load import load_model
from robust2s.report.wording import stamp
from robust_core import solve
from tests.workbooks import matrix_forms
from workbooks.build import EXAMPLES, build

ROOT = Path(__file__).parents[2]


def seasonal_profit():
    """Scarf's closed form, with a multiplier on the budget."""
    problem = matrix_forms.seasonal_buy()
    cost, price, mean, stdev = -problem.c_cost, problem.d_cost, problem.mean, problem.stdev_max

    def orders(multiplier):
        odds = np.sqrt(price / (cost * multiplier) - 1)
        return mean + stdev / 2 * (odds - 1 / odds)

    x = orders(brentq(lambda multiplier: cost @ orders(multiplier) - problem.b_rhs[0], 1, 1.5))
    return price @ (x - (np.hypot(stdev, x - mean) + x - mean) / 2) - cost @ x


VALUES = {
    "newsvendor": 2.5 * 200 - 40 * np.sqrt(2.5 * 5),
    "steel": -903.0,
    "steel_experiments": -903.0,
    "seasonal_buy": seasonal_profit(),
    "bakery": 969.745,
    "farmer": 108250,
    "stores": 3692.08,
    "assemble_to_order": 175460.42,
    "clinic": 44.1303,
    "steel_formulas": 940.7778,
    "transport_formulas": 13962.57,
}


def path_of(name):
    return ROOT / "workbooks" / f"{name}.xlsx"


def test_every_example_is_built_and_checked():
    assert {path.stem for path in example_paths()} == set(EXAMPLES) == set(VALUES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_solves_to_its_value_and_its_report_is_fresh(name, tmp_path):
    problem = load_model(path_of(name)).problem
    assert solve(problem).worst_case_cost == pytest.approx(VALUES[name], rel=1e-4)
    workbook = openpyxl.load_workbook(path_of(name), data_only=True)
    [(sheet, cell)] = workbook.defined_names["result_cost"].destinations
    assert workbook[sheet][cell].value == pytest.approx(VALUES[name], rel=1e-4)
    assert stamp(problem) in workbook[sheet]["A2"].value
    EXAMPLES[name](tmp_path / "again.xlsx")
    assert load_model(tmp_path / "again.xlsx").problem.fingerprint() == problem.fingerprint()


@pytest.mark.parametrize("name", ["stores", "assemble_to_order", "clinic"])
def test_a_value_with_no_closed_form_is_what_its_worst_case_costs_in_matrix_form(name):
    problem, result = getattr(matrix_forms, name)(), solve(load_model(path_of(name)).problem)
    side = np.where(problem.D_sense == ">=", -1.0, 1.0)
    sign = -1 if problem.maximise else 1
    later = [
        linprog(sign * problem.d_cost, side[:, None] * problem.D_matrix.toarray(), side * room).fun
        for room in (problem.H_matrix @ z - problem.A_matrix @ result.x for z in result.worst_case["z"])
    ]
    total = problem.c_cost @ result.x + sign * np.dot(result.worst_case["probability"], later)
    assert total == pytest.approx(VALUES[name], rel=1e-4)


def test_the_bakery_plans_for_a_saturday_and_keeps_a_reserve_only_given_the_correlation():
    problem = load_model(path_of("bakery")).problem
    assert problem.moments.typical == pytest.approx(1.35 * np.array([140, 110, 80, 60]), rel=0.08)
    result = solve(problem)
    *delivered, reserve = result.x
    demand = np.array(result.worst_case["z"])
    topped_up = np.minimum(reserve, np.maximum(demand - delivered, 0).sum(axis=1))
    profit = 3.5 * np.minimum(demand, delivered).sum(axis=1) + 3.3 * topped_up - 1.4 * sum(result.x)
    assert profit @ result.worst_case["probability"] == pytest.approx(VALUES["bakery"], rel=1e-4)
    assert reserve > 50
    assert solve(problem.replace(correlation=None)).x[-1] == pytest.approx(0, abs=0.5)


def test_the_experiments_hold_the_exact_figures():
    sheet = openpyxl.load_workbook(path_of("steel_experiments"))["Experiments"]
    exact = [-961.8889, -903, -903, -1146.6667, -901, -903, -989, -940.7778]
    assert [cell.value for cell in sheet["C"][4:12]] == pytest.approx(exact, rel=1e-4)


def test_a_build_leaves_the_analysts_cells_alone(tmp_path):
    build("steel_formulas", tmp_path)
    EXAMPLES["steel_formulas"](tmp_path / "unsolved.xlsx")
    paths = (tmp_path / "unsolved.xlsx", tmp_path / "steel_formulas.xlsx")
    assert len({zipfile.Path(path, "xl/worksheets/sheet1.xml").read_bytes() for path in paths}) == 1
