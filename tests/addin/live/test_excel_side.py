"""What only Excel's buttons have, and how the add-in fails."""

import ast
import datetime
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from pyopenvba.exceptions import VBARuntimeError
from pytest import approx

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.hosts.excel import __main__ as entry
from robust2s.hosts.excel import link, systems
from robust2s.hosts.excel.check_up import round_trip
from robust2s.hosts.excel.link import Link
from robust2s.hosts.excel.live import LiveExcel
from robust2s.install.excel import OUTDATED
from robust2s.sheets.layout import Block, Chart, Series
from tests.addin.live.emulation import EmulatedExcel, first_release_modules
from tests.addin.live.models import example, newsvendor, scarf, slow_model
from tests.addin.live.outside import Outside, Reachable
from tests.addin.live.recorded import recorded


def near(value):
    return approx(value, rel=1e-4)


def started(excel, action="check", run=None, **options):
    """The link of a job whose Python has just started."""
    excel.click(action)
    return Link(run or excel.run, excel.outside.last_job()[1], **options)


def logged(excel):
    return (excel.outside.profile / ".robust2s/log.txt").read_text("ascii")


def log(excel, text):
    with (excel.outside.profile / ".robust2s/log.txt").open("a") as file:
        file.write(text)


def test_solve_on_the_steel_plant_takes_few_calls(excel, tmp_path):
    excel.open(example(tmp_path, "steel"))
    assert excel.press("solve") == []
    assert excel.outside.calls < 190


class AppleError(Exception):
    errornumber = -1712


@pytest.mark.parametrize(
    "refusal",
    [
        Exception(-2147417846, "busy", None, None),
        Exception(-2147352567, "", (0, None, None, None, 0, -2146777998), None),
        AppleError(),
        None,
    ],
    ids=["COM", "VBA", "macOS", "no reply"],
)
def test_a_solve_outlasts_an_excel_that_turns_calls_away(excel, tmp_path, monkeypatch, refusal):
    def every_other(*call):
        tries.append(call)
        if len(tries) % 2 == 0:
            return excel.run(*call)
        if refusal:
            raise refusal
        return None

    tries = []
    monkeypatch.setattr(link, "_SECONDS_BETWEEN_TRIES", 0)
    excel.open(newsvendor(tmp_path))
    entry.press(started(excel, "solve", every_other), "solve")
    assert excel.told() == [] and excel.value("result_cost") == near(scarf()[0])
    assert (excel.api.StatusBar, excel.api.Calculation) == (False, -4105)


def test_waiting_for_a_busy_excel_ends(excel, tmp_path, monkeypatch):
    monkeypatch.setattr(link, "PATIENCE", 0.01)
    excel.open(newsvendor(tmp_path))
    with pytest.raises(link.NoAnswer, match="Excel was busy"):
        entry.press(started(excel, run=lambda *_: None), "check")


def test_a_solve_as_on_a_mac_that_cuts_long_texts(excel, tmp_path):
    def run_VB_macro(macro, timeout, **numbered):
        assert all(len(str(value)) <= 255 for value in numbered.values())
        return excel.run(macro.removeprefix("'robust2s.xlam'!"), *numbered.values())[:255]

    def run(*call):
        return systems._run_on_mac(SimpleNamespace(run_VB_macro=run_VB_macro), *call)

    excel.open(newsvendor(tmp_path))
    entry.press(started(excel, "solve", run, longest_text=systems.LONGEST_TEXT_ON_MAC), "solve")
    assert excel.told() == [] and excel.value("result_cost") == near(scarf()[0])


def test_a_workbook_has_no_say_in_what_runs(excel, tmp_path):
    def tamper(book):
        book.create_sheet("robust2s.conf").append(["INTERPRETER_WIN", "other.exe"])
        book.create_sheet("xlwings.conf").append(["INTERPRETER_WIN", "other.exe"])

    excel.open(newsvendor(tmp_path, tamper, "a;b & c.xlsx"))
    excel.click("solve")
    interpreter = (tmp_path / ".robust2s/interpreter.txt").read_text("utf-8")
    for command in (*excel.outside.commands, excel.run("XLPyCommand")):
        assert command.startswith(f'"{interpreter}" -P -c "') and "xlsx" not in command
    assert excel.run("GetConfig", "INTERPRETER_WIN") == interpreter


def test_any_profile_reaches_python_in_ascii(tmp_path):
    profile = tmp_path / "O'Neil $(Жук) 100% 鋼"
    profile.mkdir()
    code = EmulatedExcel(Outside(profile)).run("XLPyCommand").split('"')[3]
    assert code.isascii() and "$(" not in code
    assert Path(ast.parse(code).body[1].value.value) == profile


def test_only_a_plain_action_reaches_the_command_line(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert "no such action" in excel.press("solve & more")[0]
    assert excel.outside.commands == [] and excel.api.StatusBar is False


def test_only_a_job_s_own_python_can_edit(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.click("check")
    for key in ("", "0"):
        with pytest.raises(link.Superseded):
            Link(excel.run, key).exchange([("Write", "Model", "B1", 1, 0)])
    assert excel.value("B1") == 7


@pytest.mark.parametrize("calculation", [-4105, -4135])
def test_excel_s_state_is_restored_after_a_failure(excel, tmp_path, monkeypatch, calculation):
    def fail(*_):
        assert (excel.api.ScreenUpdating, excel.api.Calculation) == (False, -4135)
        raise MemoryError

    excel.open(newsvendor(tmp_path))
    excel.api.Calculation = calculation
    monkeypatch.setattr(LiveExcel, "write", fail)
    assert "memory" in excel.press("solve")[0]
    state = (excel.api.ScreenUpdating, excel.api.EnableEvents, excel.api.Calculation, excel.api.StatusBar)
    assert state == (True, True, calculation, False)


def test_the_status_bar_shows_both_bounds_until_cancel(excel, tmp_path, monkeypatch):
    shown = []

    def watch(self, text, progress=LiveExcel.progress):
        cancelled = progress(self, text)
        shown.append(excel.api.StatusBar)
        if "gap" in text:
            excel.click("cancel")
        return cancelled

    monkeypatch.setattr(LiveExcel, "progress", watch)
    excel.open(slow_model(tmp_path))
    assert excel.press("solve") == []
    assert any(re.search(r"lower bound -[\d,.]+, upper bound -?[\d,.]+, gap", text) for text in shown)
    assert excel.value("result_status") == "time_limit"
    assert excel.value("result_cost") >= -81246  # A lower bound on the best guarantee.


def test_a_model_edited_during_the_solve_is_reported_as_out_of_date(excel, tmp_path, monkeypatch):
    def edit(self, text):
        if "writing" in text:
            excel.enter("mean", 22.0)

    monkeypatch.setattr(LiveExcel, "progress", edit)
    excel.open(example(tmp_path, "steel_formulas"))
    excel.select("x_cells")
    before = excel.read("x_cells")
    assert "changed while" in excel.press("solve")[0]
    assert excel.read("x_cells") == before
    assert "OUT OF DATE" in str(excel.read("A1:A5"))


def test_examples_and_help_open_the_analyst_s_own_copies(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    assert "no example" in excel.press("examples", "../steel")[0]
    assert excel.press("examples", "Steel") == []
    assert excel.api.ActiveWorkbook.FullName == str(tmp_path / "robust2s examples" / "steel.xlsx")
    assert excel.press("help") == []
    assert "ROBUST2S_PLAN([decision], [method], [time_limit], [gap])" in str(excel.read("A1:A80"))


def test_a_second_press_waits_for_the_first_or_replaces_it(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    first = started(excel, "solve")
    excel.vba.answer_dialogs(7, 6)  # No, then Yes.
    excel.click("check")
    assert "still at work" in excel.told()[0] and len(excel.outside.commands) == 1
    excel.click("check")
    entry.press(first, "solve")
    assert excel.sheets() == ["Model"] and excel.api.StatusBar == "robust2s: starting"


def test_a_detached_job_keeps_its_workbook_and_leaves_the_buttons_free(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    editor = started(excel)
    host = LiveExcel(editor)
    host.detach()
    assert "in order" in excel.press("check")[0]
    excel.select("B3:C4", "B6")
    host.refresh()
    assert host.selection() == [Area("Model", 3, 2, 4, 3), Area("Model", 6, 2, 6, 2)]
    excel.open(example(tmp_path, "steel"))
    excel.click("solve")
    host.refresh()
    assert (host.selection(), host.values(Area("Model", 1, 2, 1, 2))) == ([], [[7]])
    excel.api.Workbooks("newsvendor.xlsx").Close(False)
    with pytest.raises(UserError, match="has been closed"):
        host.refresh()
    editor.send("end")
    assert excel.api.StatusBar == "robust2s: starting"


def test_a_slow_python_is_waited_for(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.click("check")
    for _ in range(30):
        excel.ring()
    excel.outside.finish(excel)
    assert len(excel.told()) == 1 and "in order" in excel.told()[0]
    assert excel.vba.application.timer is None


@pytest.mark.parametrize(
    ("output", "cause"),
    [("Traceback\nImportError: no numpy\n", "ImportError: no numpy"), ("", "status was 3")],
)
def test_a_python_that_dies_while_drawing_is_noticed(excel, tmp_path, output, cause):
    excel.open(newsvendor(tmp_path))
    log(excel, "An earlier failure\n")
    started(excel).exchange([("Hold",)])
    log(excel, output)
    excel.outside.status = 3
    excel.ring()
    assert cause in excel.told()[0] and cause in logged(excel).splitlines()[-1]
    assert (excel.api.StatusBar, excel.api.Calculation, excel.api.EnableEvents) == (False, -4105, True)


def test_a_python_that_is_gone_or_forbidden_is_named(excel, tmp_path, monkeypatch):
    def forbid(command):
        raise VBARuntimeError(70, "Permission denied")

    excel.open(newsvendor(tmp_path))
    setting = tmp_path / ".robust2s/interpreter.txt"
    setting.write_text("C:/gone/python.exe\n")
    assert "no Python at 'C:/gone/python.exe'" in excel.press("solve")[0]
    assert "no Python at 'C:/gone/python.exe'" in excel.call("H1", "ROBUST2S_COST")
    setting.unlink()
    assert "interpreter.txt is missing" in excel.press("solve")[0]
    excel.outside.set_up()
    monkeypatch.setattr(excel.outside, "shell", forbid)
    assert "Permission denied (error 70). A security policy" in excel.press("solve")[0]
    assert len(logged(excel).splitlines()) == 4
    assert [finding.is_sound for finding in round_trip(excel.run, has_functions=False)] == [True, False]


def test_a_server_that_does_not_start_is_tried_once_and_gives_its_cause(excel, tmp_path, monkeypatch):
    def fail(command, mode):
        log(excel, "ModuleNotFoundError: No module named 'pythoncom'\n")
        return Reachable(status=1, result=f"Python process exited.\nCommand: {command}")

    excel.open(newsvendor(tmp_path))
    monkeypatch.setattr(excel.outside, "activate", fail)
    for second, tries in {0: 1, 1: 1, 5: 2}.items():
        excel.vba.interpreter.frozen_now = datetime.datetime(2025, 1, 1, 9, 0, second)
        assert "No module named 'pythoncom'" in excel.call("H1", "ROBUST2S_COST")
        assert logged(excel).count("Python process exited") == tries


def test_protected_view_is_named(excel):
    excel.vba.application.protected_view = Reachable()
    assert "Enable Editing" in excel.press("solve")[0]
    assert excel.api.Workbooks.Count == 0


def test_a_chart_that_fails_is_removed_and_gives_its_cause(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    host, cells = LiveExcel(started(excel)), Block(1, 2, 2, 2)
    host.add_chart("Model", Chart("tornado", "Fine", cells, (Series((1, 1), cells),), cells), ["#1F4E79"], "")
    with pytest.raises(UserError, match=r"AddChart.*error 1004"):
        broken = Series((1, 1), Block(0, 2, 0, 2))
        host.add_chart("Model", Chart("bar", "Broken", cells, (broken,), cells), ["#1F4E79"], "")
    (kept,) = recorded(excel.api.ActiveSheet.target, "ChartObjects").items
    assert kept.state["chart"].state["chartgroups", 1].state["overlap"] == 100


def test_a_format_that_fails_does_not_cost_the_report(excel, tmp_path, monkeypatch):
    excel.open(newsvendor(tmp_path))
    monkeypatch.setattr(LiveExcel, "set_width", lambda *given, it=LiveExcel.set_width: it(*given[:3], 999))
    assert "not all of their formats" in excel.press("solve")[0]
    assert excel.value("result_cost") == near(scarf()[0]) and excel.charts("Results") > 0


def test_doctor_s_round_trip(excel):
    assert [finding.is_sound for finding in round_trip(excel.run)] == [True] * 3
    assert [finding.text for finding in round_trip(lambda _: "|sanother")] == [OUTDATED]


def test_an_add_in_of_another_version_is_refused():
    with pytest.raises(UserError, match="needs installing again"):
        entry.main("solve.another.key", "42")


def test_the_first_release_s_add_in_is_told_to_install_again(tmp_path, monkeypatch):
    excel = EmulatedExcel(Outside(tmp_path), first_release_modules(r"C:\env\Scripts\python.exe"))
    excel.open(newsvendor(tmp_path))
    assert excel.call("H1", "ROBUST2S_SOLVE") == OUTDATED
    excel.click("solve")
    monkeypatch.setattr(systems, "windows_excel", lambda _: excel.run)
    entry.main(*excel.outside.commands[0].split(" -m robust2s.hosts.excel ")[1].split())
    assert excel.told() == [OUTDATED] and excel.api.StatusBar is False
