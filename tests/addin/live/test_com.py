"""Every cell function and button on Windows, through xlwings' DLL and COM, against the stand-in process."""

import json
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from robust2s.functions.catalogue import FUNCTIONS
from robust2s.install import excel as installation
from robust2s.install import log
from robust2s.sources import button_groups
from tests.addin.live.emulation import built_modules, first_release_modules
from tests.addin.live.models import (
    RANGES,
    example,
    newsvendor,
    scarf,
    slow_model,
    unmarked_shop,
    with_history,
)

pytestmark = [pytest.mark.com, pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")]


@pytest.fixture(autouse=True)
def profile(tmp_path, monkeypatch):
    """With letters that no one code page has, and with the add-in installed."""
    home = tmp_path / "Анна 山田's"
    for variable, folder in {"USERPROFILE": "", "APPDATA": "Roaming", "TEMP": "Temp", "TMP": "Temp"}.items():
        (home / folder).mkdir(exist_ok=True)
        monkeypatch.setenv(variable, str(home / folder))
    installation.install()
    return home


@pytest.fixture
def excel(start_excel):
    return start_excel()


def near(value):
    return approx(value, rel=1e-4)


def doctor(excel):
    return excel.outside.run_program(sys.executable, "-m", "robust2s", "doctor")


def test_every_cell_function(excel, tmp_path):
    def call(name, *arguments):
        called.add(f"ROBUST2S_{name}")
        return excel.call("M1", f"ROBUST2S_{name}", *arguments)

    called = set()
    excel.open(example(tmp_path, "steel"))
    excel.enter("x_names", "Stål ≥ 鋼")
    status, cost, _, decision, *_ = call("SOLVE")
    assert (status[1], cost[1], decision) == ("optimal", near(-903), ["Stål ≥ 鋼", near(31.5)])
    assert call("COST", "ldr") == near(-901)

    excel.open(newsvendor(tmp_path))
    assert call("PLAN", excel.cells("B8"), None, 30.0) == approx(scarf()[1], rel=1e-2)
    assert sum(row[0] for row in call("WORSTCASE")[1:]) == near(1)
    # Ordering the mean, the worst expected shortfall of sales is half a standard deviation.
    assert call("EVALUATE", 100.0)[1][1] == near(700 - 12 * 90)
    assert call("SWEEP", "mean", (100.0, 200.0))[2][1] == near(scarf(200)[0])
    pairs = [item for name, place in RANGES.items() for item in (name, excel.cells(place))]
    assert scarf()[0] > call("SIMULATE", None, 2000.0)[0][1] > -500
    assert call("RANGES", "cost", *pairs) == near(scarf()[0])
    excel.enter("stdev_max", "=NA()")
    assert "#N/A" in call("COST")

    excel.open(newsvendor(tmp_path, with_history, "history.xlsx"))
    assert isinstance(call("BACKTEST", 0.8)[1][1], float)
    assert called == FUNCTIONS.keys()


@pytest.mark.parametrize("name", ["steel", "steel_formulas"])
def test_few_calls_cross_com(excel, tmp_path, name):
    excel.open(example(tmp_path, name))
    place = f"'{excel.sheets()[0]}'!Z1"
    for number in range(200):
        excel.api.ActiveWorkbook.Names.Add(f"dead_{number}", "=#REF!")
    cost = excel.call(place, "ROBUST2S_COST")
    excel.outside.calls = 0
    assert excel.call(place, "ROBUST2S_COST") == cost
    cached, excel.outside.calls = excel.outside.calls, 0
    assert excel.press("solve") == [] and excel.value("result_cost") == near(cost)
    print(f"COM calls on {name}: {cached} for a cached function, {excel.outside.calls} for Solve")
    assert cached <= 15 and (name != "steel" or excel.outside.calls <= 200)


def test_every_button(excel, tmp_path):
    from tests.addin.live.standin import wait_until

    def press(action, *replies, at=None):
        pressed.add(action)
        if at:
            excel.select(at)
        return " ".join(excel.press(action, *replies))

    pressed = {"cancel", "model"}  # The next test has Model.
    excel.outside.refuses_every = 5
    excel.open(unmarked_shop(tmp_path))
    marks = {"decide_now": "B1", "decide_later": "B2", "minimise": "B4", "maximise": "B4"}
    for action, place in (marks | {"constraints": "B5:B7", "unmark": "B7", "uncertain": "B3"}).items():
        assert press(action, at=f"Shop!{place}") == ""
    excel.enter("stdev_max", 20)
    excel.enter("z_min", 0)
    assert press("hide_model") == "" and excel.highlights("Shop") == 0
    assert "constraints (2)" in press("show_model")
    assert "1 uncertain" in press("check")
    assert press("solve") == "" and excel.charts("Results") > 0
    assert (excel.value("result_cost"), excel.value("Shop!B1")) == approx((-scarf()[0], scarf()[1]), rel=1e-2)
    assert press("restore") == "" and excel.value("Shop!B1") == 50

    excel.open(newsvendor(tmp_path, with_history))
    assert press("solve_with", "scenarios", "30", "0.01%") == "" and excel.value("result_x") == near(100)
    assert press("what_if", "spread_scale=0.5,1.5") == "" and excel.charts("Sweep") > 0
    assert press("evaluate", "100") == "" and excel.active_sheet() == "Evaluation"
    assert press("backtest", "80%") == "" and excel.active_sheet() == "Backtest"
    # The stand-in's cells cannot call the add-in, so this formula gives its figure without it.
    excel.enter("Model!H1", "=IF(TRUE,42,ROBUST2S_COST())")
    assert press("freeze", "yes") == "" and excel.cells("Model!H1").Formula == "42"
    assert press("new_model", "2, 3, 4, 1") == "" and len(excel.read("D_matrix")) == 4
    assert press("examples", "steel") == "" and excel.api.ActiveWorkbook.Name == "steel.xlsx"
    assert press("help") == "" and "ROBUST2S_PLAN(" in str(excel.read("A1:A80"))

    excel.open(slow_model(tmp_path))
    excel.click("solve")
    wait_until(lambda: "gap" in str(excel.api.StatusBar))
    excel.click("cancel")
    excel.outside.finish(excel)
    assert excel.told() == [] and excel.value("result_status") == "time_limit"
    assert pressed == {button.action for group in button_groups() for button in group}


def test_the_model_window_solves_and_ends_with_its_workbook(excel, tmp_path, monkeypatch):
    from tests.addin.live.standin import wait_until

    def page(name, **fields):
        with ThreadPoolExecutor(1) as pool:
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            reply = pool.submit(opener.open, f"{address}api/{name}", json.dumps(fields).encode(), 200)
            wait_until(reply.done)
        with reply.result() as body:
            return json.load(body)

    (browser := tmp_path / "browser.cmd").write_text('@echo %1 >"%~dp0address.txt"')
    monkeypatch.setenv("BROWSER", str(browser))
    excel.open(newsvendor(tmp_path))
    excel.click("model")
    noted, window = tmp_path / "address.txt", excel.outside.children[0]
    wait_until(lambda: excel.api.StatusBar is False and noted.exists() and noted.stat().st_size)
    address = noted.read_text().strip()
    assert "in order" in excel.press("check")[0]
    excel.select("B5")
    assert [area["top"] for area in page("glance")["selection"]] == [5]
    page("start", kind="solve")
    wait_until(lambda: not page("jobs")["solve"]["running"])
    page("save", kind="solve")
    assert excel.value("result_cost") == near(scarf()[0])
    excel.api.ActiveWorkbook.Close(False)
    wait_until(lambda: window.poll() is not None)
    assert window.returncode == 0


def test_a_python_that_cannot_start_gives_its_cause(excel, tmp_path, monkeypatch):
    (tmp_path / "robust2s.py").write_text("raise ImportError('spoilt for the test')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    excel.open(newsvendor(tmp_path))
    assert "ImportError: spoilt for the test" in excel.press("solve")[0]
    assert "ImportError: spoilt for the test" in excel.call("M1", "ROBUST2S_COST")
    assert log.path().read_text("ascii").count("Traceback") == 2 and excel.api.StatusBar is False


def test_a_python_that_is_killed_is_noticed(excel, tmp_path):
    excel.open(newsvendor(tmp_path))
    excel.click("solve")
    excel.outside.children[0].kill()
    excel.outside.finish(excel)
    excel.ring()
    assert "exit status was 1" in excel.told()[0]


@pytest.mark.parametrize("is_first_release", [True, False], ids=["the first release", "another build"])
def test_an_earlier_add_in_asks_to_be_installed_again(start_excel, tmp_path, monkeypatch, is_first_release):
    for variable in ("TEMP", "TMP"):  # The first release could never start its server from the profile's.
        monkeypatch.setenv(variable, str(tmp_path))
    another = built_modules() | {"Robust2sBuild": 'Public Const STAMP As String = "another"'}
    excel = start_excel(first_release_modules(sys.executable) if is_first_release else another)
    excel.open(newsvendor(tmp_path))
    assert installation.OUTDATED in excel.call("M1", "ROBUST2S_SOLVE")
    assert installation.OUTDATED in excel.press("solve")[0] and excel.api.StatusBar is False


@pytest.fixture
def registered_excel():
    """The stand-in's class id, under Excel's name. Never where there is a real one."""
    import winreg

    from robust2s.install.policies import has_excel

    if has_excel():
        pytest.skip("a real Excel is installed, so doctor would try that")
    key, class_id = r"Excel.Application\CLSID", "{6F3B1D52-41C7-4E0A-9A55-0D2F7C8E1B34}"
    winreg.SetValue(winreg.HKEY_CLASSES_ROOT, key, winreg.REG_SZ, class_id)
    yield class_id
    for name in (key, "Excel.Application"):
        winreg.DeleteKey(winreg.HKEY_CLASSES_ROOT, name)


def test_doctor_makes_a_round_trip(registered_excel, excel):
    status, output = doctor(excel)
    assert status == 0 and "gave the right answer, 818.3" in output, output
    assert "Quit" not in excel.outside.asked

    excel.outside.close_window()
    with excel.outside.started_on_demand(registered_excel):
        status, output = doctor(excel)
    assert status == 0 and "A hidden Excel" in output and "gave the right answer" in output, output
    assert excel.outside.asked[-1] == "Quit"


def test_doctor_reads_a_policy_from_the_registry(registered_excel, excel):
    import winreg

    key = r"Software\Policies\Microsoft\Office\16.0\Excel\Security"
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, key) as opened:
        winreg.SetValueEx(opened, "RequireAddinSig", 0, winreg.REG_DWORD, 1)
        try:
            status, output = doctor(excel)
        finally:
            winreg.DeleteValue(opened, "RequireAddinSig")
    assert status == 1 and "PROBLEM Add-ins must be signed" in output
