"""LibreOffice works out the alert, and the analyst's formulas that point at results."""

import subprocess

import openpyxl
import pytest

from robust2s.actions.questions import Options, solve
from robust2s.inputs.load import load_model
from robust2s.inputs.ranges.template import model_layout
from robust2s.report.render.sheet import layout
from robust2s.sheets.freshness import ALERT
from robust2s.xlsx.writer import write_sheets
from tests.addin.inputs.books import Formula, write_book
from tests.workbooks import matrix_forms
from workbooks.build import EXAMPLES

pytestmark = pytest.mark.calc


def solve_in_place(path):
    answer = solve(load_model(path), Options(time_limit=5))
    result, layouts = answer.found, [layout(answer.report)]
    write_sheets(layouts, path, path)
    return result


def edited(path, out, edits):
    """A copy with no stored values, so that LibreOffice must calculate. An edit picks a cell of a name."""
    workbook = openpyxl.load_workbook(path)
    for (name, index), value in edits.items():
        if name in workbook.defined_names:
            [(sheet, area)] = workbook.defined_names[name].destinations
            first, last = area.replace("$", "").split(":")[0], area.replace("$", "").split(":")[-1]
            [cell for row in workbook[sheet][first:last] for cell in row][index].value = value
        else:
            workbook[name][index] = value
    workbook.save(out)
    return out


def recalculated(paths, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "calc", *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=240)
    return [folder / "calc" / path.name for path in paths]


def test_the_alert_shows_when_an_input_changes_and_only_then(tmp_path):
    cases = [
        ("seasonal_buy", {}, False),
        ("seasonal_buy", {("x_names", 0): "Anorak", ("Model", "K1"): 5}, False),
        ("seasonal_buy", {("mean", 2): 1200.01}, True),
        ("seasonal_buy", {("mean", 0): 500, ("mean", 1): 900}, True),
        ("seasonal_buy", {("D_matrix", 1): 1}, True),
        ("seasonal_buy", {("D_sense", 3): ">="}, True),
        ("seasonal_buy", {("b_rhs", 0): "=1/0"}, True),
        ("seasonal_buy", {("maximise", 0): False}, True),
        ("steel_formulas", {("x_cells", 0): 31.5, ("y_cells", 0): 1}, False),
        ("steel_formulas", {("Steel plant", "C7"): 80}, True),
        ("steel_formulas", {("stdev_max", 0): 1}, True),
        ("steel_formulas", {("Steel plant", "B24"): "=B23-B22"}, True),
        ("steel_formulas", {("Steel plant", "B23"): "=B7*C7*1.1"}, True),
        ("steel_formulas", {("Steel plant", "F18"): "=D18>=E18"}, True),
        ("steel_formulas", {("Steel plant", "E18"): 25}, True),
    ]
    matrices = model_layout(matrix_forms.seasonal_buy())
    writers = EXAMPLES | {"seasonal_buy": lambda path: write_sheets([matrices], path)}
    for name in {name for name, _, _ in cases}:
        writers[name](tmp_path / f"{name}.xlsx")
        solve_in_place(tmp_path / f"{name}.xlsx")
    paths = [edited(tmp_path / f"{n}.xlsx", tmp_path / f"{i}.xlsx", e) for i, (n, e, _) in enumerate(cases)]
    alerts = [
        openpyxl.load_workbook(p, data_only=True)["Results"]["A3"].value
        for p in recalculated(paths, tmp_path)
    ]
    assert [alert or "" for alert in alerts] == [ALERT if is_stale else "" for _, _, is_stale in cases]


def test_formulas_that_calc_spells_otherwise_raise_no_alert(tmp_path):
    formulas = [
        "SUM('My data'!A1:A3)*1.5",
        "Other!$A$1+ sum(B2:A1)",
        'IF(B1>0.5,"it\'s, a;b",1)',
        "1e3*.5+1.50",
    ]
    formulas += [
        "VLOOKUP(1,Other!A:B,2,FALSE)",
        "SUM((A1,B1))",
        "SUM(A1:B1 A1:A2)",
        "CEILING(A1,1)",
        'A1&"é"',
    ]
    cells = {"A1": [0, Formula("A1*2"), Formula("A1>=10")], "D1": list(map(Formula, formulas))}
    marks = {"x_cells": "Data!$A$1", "objective_cell": "Data!$A$2", "constraint_cells": "Data!$A$3"}
    solve_in_place(path := write_book(tmp_path / "a.xlsx", cells | {"My data!A1": 1, "Other!A1": 1}, marks))
    edits = [{}, {("Data", "D1"): "=SUM('My data'!A1:A3)*15"}]
    paths = recalculated([edited(path, tmp_path / f"{i}.xlsx", e) for i, e in enumerate(edits)], tmp_path)
    alerts = [openpyxl.load_workbook(path, data_only=True)["Results"]["A3"].value or "" for path in paths]
    assert alerts == ["", ALERT]


def test_formulas_that_point_at_results_survive_a_save_and_a_second_solve(tmp_path):
    path = tmp_path / "steel.xlsx"
    EXAMPLES["steel"](path)
    solve_in_place(path)
    formulas = {
        ("Model", "K1"): "=result_cost",
        ("Model", "K2"): "=SUM(result_x)",
        ("Model", "K3"): "=Results!F4",
    }
    [saved] = recalculated([edited(path, path, formulas | {("c_cost", 0): 59})], tmp_path)
    solve_in_place(saved)
    assert openpyxl.load_workbook(saved).sheetnames == ["Model", "Results"]
    [saved] = recalculated([edited(saved, path, {})], tmp_path)
    sheet = openpyxl.load_workbook(saved, data_only=True)["Model"]
    assert [sheet[f"K{row}"].value for row in (1, 2, 3)] == pytest.approx([-871.5, 31.5, -871.5])
