import os
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest

import robust_core
from robust2s.actions.progress import Step
from robust2s.cli import console
from robust2s.cli.progress import monitored
from robust2s.report.failure import Failure
from robust_core import Result, SolverError
from tests.ctrl_c import ctrl_c_heard


def python(*words, **environment):
    return subprocess.run([sys.executable, *words], capture_output=True, env=os.environ | environment)


def test_help_imports_nothing_heavy():
    run = python("-X", "importtime", "-m", "robust2s", "--help")
    imported = {line.split("|")[-1].strip() for line in run.stderr.decode().splitlines()}
    assert run.returncode == 0
    assert b"sweep" in run.stdout
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "openpyxl", "highspy", "clarabel", "cvxpy", "robust_core"}


@pytest.mark.parametrize("name", ["solve", "evaluate", "sweep", "simulate", "backtest"])
def test_each_command_has_its_help(command, name):
    status, out, _ = command(name, "--help")
    assert status == 0
    assert "--time-limit" in out


def test_the_version(command):
    assert command("--version") == (0, f"robust2s {version('robust2s')}\n", "")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--gap", "-1"], "--gap: '-1' is not a share"),
        (["--gap", "nan"], "--gap: 'nan' is not a share"),
        (["--time-limit", "soon"], "'soon' is not a number of seconds"),
        (["--method", "best"], "invalid choice"),
        (["--workers", "1.5"], "not a whole number"),
        (["--confidence", "90"], "not a share between 0 and 1"),
        (["--confidence", "90%"], "has none: add z_history"),
        (["--sheet", "Plan"], "not a workbook"),
        (["--out", "plan.pdf"], "end it in .xlsx"),
        (["--method", "scenarios"], "needs a distribution"),
        (["--ga", "1"], "unrecognized"),
    ],
)
def test_a_wrong_request_is_status_2_and_still_json(command, vendor_file, words, complaint):
    status, data, err = command("solve", vendor_file(), *words, "--json")
    assert (status, data["status"], data["x"]) == (2, "error", None)
    assert complaint in data["message"]
    assert complaint in err


@pytest.mark.parametrize(
    ("error", "status", "told"),
    [
        (SolverError("Digits were lost."), 3, "no answer that could be trusted. Digits were lost."),
        (ImportError("No module named 'highspy'"), 3, "could not be loaded (No module named 'highspy')"),
        (MemoryError(), 3, "more memory"),
        (ZeroDivisionError("oops"), 3, "ZeroDivisionError: oops"),
        (KeyboardInterrupt(), 130, "Stopped before there was a result"),
    ],
)
def test_a_failure_is_said_plainly(command, vendor_file, monkeypatch, error, status, told):
    def fail(*_):
        raise error

    monkeypatch.setattr(robust_core, "solve", fail)
    outcome = command("solve", vendor_file(), "--json")
    assert outcome[0] == status
    assert told in outcome[1]["message"]
    assert "Traceback" not in outcome[2]


def test_a_failure_has_the_keys_of_a_result():
    assert list(Failure("", True).to_dict()) == list(Result(status="optimal", method="robust").to_dict())


def test_what_a_solver_prints_stays_out_of_the_json(command, vendor_file, monkeypatch):
    def noisy(*_):
        print("from Python")
        os.write(1, b"from C\n")
        return Result(status="time_limit", method="robust", gap=float("inf"))

    monkeypatch.setattr(robust_core, "solve", noisy)
    status, data, err = command("solve", vendor_file(), "--json")
    assert (status, data["status"], data["gap"]) == (3, "time_limit", None)
    assert "from Python" in err
    assert "from C" in err


@pytest.mark.parametrize("found", [{"x": [1.0]}, {"worst_case_cost": 0.0}, {"lower_bound": 0.0}])
def test_running_out_of_time_with_a_plan_or_a_value_is_status_0(command, vendor_file, monkeypatch, found):
    monkeypatch.setattr(robust_core, "solve", lambda *_: Result(status="time_limit", method="paper", **found))
    assert command("solve", vendor_file(), "--json")[0] == 0


@pytest.mark.parametrize(("broken", "status"), [("write_sheets", 130), ("layout", 3)])
def test_a_late_failure_leaves_one_json_object(command, vendor_file, monkeypatch, tmp_path, broken, status):
    def fail(*_):
        raise KeyboardInterrupt if broken == "write_sheets" else MemoryError

    owner = "xlsx.writer" if broken == "write_sheets" else "report.render.sheet"
    monkeypatch.setattr(f"robust2s.{owner}.{broken}", fail)
    outcome = command("evaluate", vendor_file(), "--plan", "20", "--json", "--out", tmp_path / "out.xlsx")
    assert (outcome[0], outcome[1]["status"]) == (status, "optimal" if broken == "write_sheets" else "error")


def test_a_console_that_is_not_utf_8_gets_the_nearest_spelling(vendor_file):
    run = python("-m", "robust2s", "solve", vendor_file(x_names=["café ≥ 鋼"]), PYTHONIOENCODING="ascii")
    assert run.returncode == 0
    assert rb"cafe >= \u92fc" in run.stdout


def test_a_reader_that_has_gone_does_not_stop_the_write(vendor_file, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = ["-m", "robust2s", "solve", vendor_file(), "--out", tmp_path / "out.xlsx"]
    with os.fdopen(writer, "wb") as pipe:
        run = subprocess.run([sys.executable, *words], stdout=pipe, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr) == (0, f"Wrote {tmp_path / 'out.xlsx'}\n")


def test_a_label_cannot_drive_the_terminal(capsys):
    console.say("a\x1b[2Jb\x9b\u202e\rc\nd")
    assert capsys.readouterr().out == "a?[2Jb???c\nd\n"


def test_a_terminal_is_shown_both_bounds_and_then_wiped(capfd, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with monitored() as monitor:
        assert not monitor(Step(1.0, 90.0, 100.0, 0.1))
    out, err = capfd.readouterr()
    assert not out
    assert "lower bound 90, upper bound 100, gap 10%" in err
    assert err.endswith(" \r")


def test_a_terminal_is_shown_a_bar(capfd, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with monitored() as monitor:
        monitor(Step(1.0, done=1, total=3))
    assert f"[{'#' * 10}{' ' * 20}] 1 of 3" in capfd.readouterr().err


@ctrl_c_heard()
def test_the_first_ctrl_c_asks_and_the_second_insists():
    with monitored() as monitor:
        signal.raise_signal(signal.SIGINT)
        assert monitor(Step(0, None, None, None))
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
