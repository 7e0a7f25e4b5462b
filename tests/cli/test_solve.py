import math
import signal
from pathlib import Path

import openpyxl
import pytest

from robust2s.cli.progress import Monitor
from robust2s.errors import UserError
from robust2s.xlsx import writer as file_writer
from tests.ctrl_c import ctrl_c_heard

CASES = Path(__file__).parents[1] / "cases"
SCARF = -120 + 4 * math.sqrt(24)
INFEASIBLE = {"x_min": [10], "x_max": [5]}


def named_value(path, name):
    book = openpyxl.load_workbook(path, data_only=True)
    [(sheet, address)] = book.defined_names[name].destinations
    return book[sheet][address.replace("$", "")].value


def test_json_holds_the_result_and_nothing_is_written_or_reported(
    command, vendor_file, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delattr("robust_core.analysis.explain.explain")
    status, data, err = command("solve", vendor_file(), "--json")
    assert (status, data["status"], err) == (0, "optimal", "")
    assert data["worst_case_cost"] == pytest.approx(SCARF, rel=1e-4)
    assert {"x", "lower_bound", "upper_bound", "gap", "worst_case", "worst_case_blocks"} <= set(data)
    assert [path.name for path in tmp_path.iterdir()] == ["vendor.json"]


def test_the_summary_has_the_labelled_plan(command, vendor_file):
    status, out, _ = command("solve", vendor_file())
    assert status == 0
    assert ["order", "20.82"] in [line.split() for line in out.splitlines()]
    assert "-100.40" in out


def test_the_paper_method_finds_a_value_and_no_plan(command):
    status, data, _ = command("solve", CASES / "steel-paper.json", "--method", "paper", "--json")
    assert (status, data["x"]) == (0, None)
    assert data["worst_case_cost"] == pytest.approx(-903, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("lands", 381.85333), ("pgp2", 447.32436), ("baa99", -238.77830), ("cep", 355158.30)],
)
def test_the_scenarios_method_finds_the_published_optima(command, shared_data, name, optimum):
    _, data, _ = command("solve", shared_data / "smps" / name, "--method", "scenarios", "--json")
    assert data["worst_case_cost"] == pytest.approx(optimum, rel=1e-7)


def test_a_distribution_too_large_to_list_is_refused(command, shared_data):
    status, _, err = command("solve", shared_data / "smps" / "ssn", "--method", "scenarios")
    assert status == 2
    assert "scenarios" in err


@pytest.mark.parametrize(
    ("changes", "status", "named"),
    [(INFEASIBLE, "infeasible", "order >= 10"), ({"c_cost": [-1]}, "unbounded", "order")],
)
def test_no_solution_is_status_1(command, vendor_file, changes, status, named):
    code, data, _ = command("solve", vendor_file(**changes), "--json")
    assert (code, data["status"], data["x"]) == (1, status, None)
    assert named in data["message"]


def test_a_history_file_supplies_the_moments_and_its_gaps_are_told(command, vendor_file, tmp_path):
    history = tmp_path / "sales.csv"
    history.write_text("week;demand\n1;16,0\n2;\n3;20\n4;24\n")
    words = ["solve", vendor_file(mean=None, stdev_max=None), "--history", history, "--json"]
    _, plain, _ = command(*words)
    _, widened, _ = command(*words, "--confidence", "0.8")
    assert plain["worst_case_cost"] == pytest.approx(SCARF, rel=1e-4)
    assert any("lacks 1 of 4" in note for note in plain["notes"])
    assert widened["worst_case_cost"] > plain["worst_case_cost"] + 10


def test_a_history_that_stated_moments_overrule_is_pointed_out(command, vendor_file, tmp_path):
    (tmp_path / "sales.csv").write_text("1\n2\n3\n")
    _, data, _ = command("solve", vendor_file(), "--history", tmp_path / "sales.csv", "--json")
    assert data["worst_case_cost"] == pytest.approx(SCARF, rel=1e-4)
    assert "remove mean, stdev_max" in data["notes"][-1]


@ctrl_c_heard()
def test_ctrl_c_prints_the_best_so_far(command, monkeypatch):
    bounds = Monitor.__call__

    def press_once_there_is_a_plan(monitor, state):
        if state.upper_bound is not None and not monitor.stopped:
            signal.raise_signal(signal.SIGINT)
        return bounds(monitor, state)

    monkeypatch.setattr(Monitor, "__call__", press_once_there_is_a_plan)
    status, data, err = command("solve", CASES / "assemble-15x20.json", "--gap", "0", "--json")
    assert (status, data["status"], len(data["x"])) == (0, "time_limit", 15)
    assert data["upper_bound"] >= -23240.24
    assert "best so far" in err


def test_out_writes_the_report(command, vendor_file, tmp_path):
    status, data, _ = command("solve", vendor_file(), "--out", tmp_path / "out.xlsx", "--json")
    assert status == 0
    assert named_value(tmp_path / "out.xlsx", "result_cost") == pytest.approx(data["worst_case_cost"])


def test_a_failed_write_does_not_lose_the_answer(command, vendor_file, tmp_path, monkeypatch):
    def full(*_):
        raise UserError("The disk is full.")

    monkeypatch.setattr(file_writer, "write_sheets", full)
    status, data, err = command("solve", vendor_file(), "--out", tmp_path / "out.xlsx", "--json")
    assert (status, data["status"], err) == (2, "optimal", "The disk is full.\n")


def test_several_files_give_a_list_and_the_gravest_status(command, vendor_file, tmp_path):
    files = [vendor_file(), tmp_path / "absent.json", vendor_file("none.json", **INFEASIBLE)]
    status, data, _ = command("solve", *files, "--json")
    assert status == 2
    assert [(row["file"], row["status"]) for row in data] == list(
        zip(map(str, files), ["optimal", "error", "infeasible"], strict=True)
    )
    status, out, _ = command("solve", files[0], files[2])
    assert status == 1
    assert f"== {files[2]}\nNo plan is possible" in out


def test_a_wildcard_that_the_shell_left_is_expanded(command, vendor_file, tmp_path):
    files = [vendor_file(name) for name in ("b.json", "a.json", "~$a.json", "c.txt")]
    _, data, _ = command("solve", tmp_path / "*.json", "--json")
    assert [row["file"] for row in data] == [str(files[1]), str(files[0])]
    assert command("solve", tmp_path / "*.xlsx")[0] == 2


def test_several_reports_go_to_a_folder_under_different_names(command, vendor_file, tmp_path):
    (tmp_path / "b").mkdir()
    files = vendor_file(), vendor_file("b/VENDOR.json", stdev_max=[0])
    assert command("solve", *files, "--out", tmp_path / "one.xlsx")[0] == 2
    assert command("solve", *files, "--out", tmp_path / "out")[0] == 0
    costs = [
        named_value(tmp_path / "out" / name, "result_cost")
        for name in ("vendor-results.xlsx", "VENDOR-results-2.xlsx")
    ]
    assert costs == pytest.approx([SCARF, -120], rel=1e-4)
