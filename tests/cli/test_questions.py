import json
import math

import openpyxl
import pytest


def sheet_rows(path, title):
    sheet = openpyxl.load_workbook(path)[title]
    return sheet, [[value for value in row if value is not None] for row in sheet.iter_rows(values_only=True)]


def test_evaluate_gives_the_worst_case_and_the_distance(command, vendor_file):
    status, data, _ = command("evaluate", vendor_file(), "--plan", "23", "--json", "--gap", "1e-7")
    assert (status, data["x"]) == (0, [23])
    assert data["worst_case_cost"] == pytest.approx(-98, rel=1e-6)
    assert data["best"]["worst_case_cost"] == pytest.approx(-120 + 4 * math.sqrt(24), rel=1e-6)
    assert [data["excess_min"], data["excess_max"]] == pytest.approx([22 - 4 * math.sqrt(24)] * 2, abs=1e-4)


def test_a_plan_may_start_with_a_minus_sign(command, vendor_file):
    path = vendor_file(c_cost=[4, 1], x_names=None, x_min=[-9, 0], A_matrix=[[0, -1], [0, 0]])
    status, data, _ = command("evaluate", path, "--plan", "-1e0,0", "--json")
    assert (status, data["x"], data["worst_case_cost"]) == (0, [-1, 0], pytest.approx(-4))


def test_evaluate_takes_x_current_and_writes_a_sheet(command, vendor_file, tmp_path):
    status, out, _ = command("evaluate", vendor_file(x_current=[23]), "--out", tmp_path / "out.xlsx")
    assert status == 0
    assert "worst-case average cost is -98." in out
    assert "better by 2.40" in out
    assert ["order", 23, pytest.approx(20.82, abs=0.05)] in sheet_rows(tmp_path / "out.xlsx", "Evaluation")[1]


def test_evaluate_reads_the_output_of_solve(command, vendor_file, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(command("solve", vendor_file(), "--json")[1]))
    status, out, _ = command("evaluate", vendor_file(), "--plan", tmp_path / "plan.json")
    assert status == 0
    assert "No plan can guarantee better" in out


def test_a_plan_that_breaks_is_status_1_and_no_plan_is_status_2(command, vendor_file):
    path = vendor_file(D_sense=["<=", "="], z_max=[40])
    status, out, _ = command("evaluate", path, "--plan", "order=30")
    assert status == 1
    assert "cannot cope with demand = " in out
    status, _, err = command("evaluate", path)
    assert status == 2
    assert "--plan" in err


def test_a_sweep_lists_every_point_with_its_parameters(command, vendor_file):
    words = ["--vary", "spread_scale=0,-1,1", "--vary", "x_max[order]=inf,-1"]
    status, data, _ = command("sweep", vendor_file(), *words, "--json")
    assert status == 0
    assert [row["status"] for row in data] == [
        "optimal",
        "infeasible",
        "error",
        "error",
        "optimal",
        "infeasible",
    ]
    assert data[0]["parameters"] == {"spread_scale": 0, "x_max[order]": "inf"}
    assert data[0]["worst_case_cost"] == pytest.approx(-120)
    assert "spread_scale is -1" in data[2]["message"]
    assert set(data[0]) == set(data[2])


@pytest.mark.parametrize(
    ("vary", "status"), [("x_max=-1,-2", 1), ("stdev_max=-1", 2), ("cost=1", 2), ("mean", 2)]
)
def test_a_sweep_with_no_figure_fails(command, vendor_file, vary, status):
    assert command("sweep", vendor_file(), "--vary", vary)[0] == status


def test_a_sweep_is_a_table_and_charts_and_a_label_stays_text(command, vendor_file, tmp_path):
    path, out = vendor_file(x_names=["=1+1"], stdev_max=[0]), tmp_path / "out.xlsx"
    status, text, _ = command("sweep", path, "--vary", "mean=-10:20:15", "--out", out)
    sheet, rows = sheet_rows(out, "Sweep")
    assert status == 0
    assert ["20", "-120", "optimal", "20"] in [line.split() for line in text.splitlines()]
    assert "At mean = -10: mean of demand is -10, outside its range" in text
    assert ["mean", "Guaranteed average cost", "Status", "=1+1"] in rows
    assert [5, pytest.approx(-30), "optimal", pytest.approx(5)] in rows
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    assert len(sheet._charts) == 2


def test_a_backtest_compares_the_plans(command, vendor_file, tmp_path):
    history = tmp_path / "sales.csv"
    history.write_text("demand\n16\n20\n24\n10\n30\n")
    words = ["backtest", vendor_file(), "--history", history, "--train", "3"]
    status, data, _ = command(*words, "--json")
    assert (status, data["planning_rows"], data["test_rows"]) == (0, 3, 2)
    assert [trial["plan"] for trial in data["trials"]] == ["robust", "average", "scenarios"]
    assert data["trials"][1]["costs"] == pytest.approx([-20, -120])
    _, text, _ = command(*words, "--out", tmp_path / "out.xlsx")
    assert "Plan on averages" in text
    assert "Set aside" in text
    sheet, rows = sheet_rows(tmp_path / "out.xlsx", "Backtest")
    assert next(row for row in rows if row[:1] == ["Average cost in the test"])[2] == pytest.approx(-70)
    assert len(sheet._charts) == 1


def test_simulate_gives_the_outcomes_of_the_robust_plan_or_of_a_given_one(command, vendor_file, tmp_path):
    status, data, _ = command("simulate", vendor_file(), "--json", "--out", tmp_path / "out.xlsx")
    assert (status, data["x"], data["draws"]) == (0, pytest.approx([20.82], abs=0.05), 10_000)
    assert list(data["percentiles"]) == ["5", "25", "50", "75", "95"]
    assert -120 < data["mean"] < -120 + 4 * math.sqrt(24)
    assert len(sheet_rows(tmp_path / "out.xlsx", "Simulation")[0]._charts) == 1
    words = ["--plan", "60", "--draws", "7", "--seed", "1", "--json"]
    _, data, _ = command("simulate", vendor_file(stdev_max=[0]), *words)
    assert (data["mean"], data["chance_of_loss"], data["draws"]) == (pytest.approx(40), 1, 7)


@pytest.mark.parametrize(
    ("changes", "words", "status", "told"),
    [
        ({"x_max": [5]}, ["--plan", "9"], 1, "breaks x_max"),
        ({"x_min": [9], "x_max": [5]}, [], 1, "No plan"),
        ({}, ["--draws", "0"], 2, "draws is 0"),
        ({}, ["--plan", "9", "--time-limit", "0"], 3, "Only 0 draws"),
    ],
)
def test_simulate_with_nothing_to_show(command, vendor_file, changes, words, status, told):
    code, out, err = command("simulate", vendor_file(**changes), *words)
    assert (code, told in out + err) == (status, True)


def test_a_rolling_backtest_counts_promises_kept_and_owns_up_to_a_better_plan(command, vendor_file, tmp_path):
    # The plan on averages orders 20, all of which then sells: 120 a row, as it promised, and more than ours.
    (tmp_path / "sales.csv").write_text("demand\n5\n35\n" + "20\n" * 6)
    words = ["backtest", vendor_file(), "--history", tmp_path / "sales.csv", "--train", "2", "--origins", "3"]
    status, text, _ = command(*words)
    flat = " ".join(text.split())
    assert (status, command(*words, "--json")[1]["origins"]) == (0, 3)
    assert "made 3 times in all" in flat
    assert "Promise kept 3 of 3 times 3 of 3 times" in flat
    assert "the plan for the average did better than the robust plan" in flat
