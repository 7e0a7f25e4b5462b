import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from robust2s.install import calc
from robust2s.install.excel import addin_path
from tests.addin.live import office
from tests.addin.live.browser import Page, chromium, programs, serving
from tests.addin.live.emulation import EmulatedExcel, modules_of
from tests.addin.live.outside import Outside


@pytest.fixture(scope="session")
def calc_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("Zoë's home")
    calc.install(home / "profile")
    return home


@pytest.fixture(scope="session")
def running_calc(calc_home):
    with office.running(calc_home / "profile", calc_home) as started:
        yield started


@pytest.fixture
def libreoffice(running_calc):
    yield running_calc
    running_calc.close_all()


@pytest.fixture
def excel(monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setattr("robust2s.files.folders.documents", lambda: tmp_path)
    return EmulatedExcel(Outside(tmp_path))


@pytest.fixture(params=["excel", pytest.param("libreoffice", marks=pytest.mark.calc)])
def host(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def start_excel():
    """Starts the stand-in for Excel on Windows, with the add-in that is installed unless given another."""
    from tests.addin.live.standin import Windows

    def start(modules=None):
        started.append(outside := Windows(Path.home()))
        outside.excel = EmulatedExcel(outside, modules or modules_of(addin_path().read_bytes()))
        return outside.excel

    started = []
    yield start
    for outside in started:
        outside.close()


@pytest.fixture(scope="session")
def browser():
    if not all(programs()):
        reason = "Chromium and chromedriver are not both on the PATH"
        (pytest.fail if os.environ.get("ROBUST2S_REQUIRE_BROWSER") else pytest.skip)(reason)
    with chromium() as driver:
        yield driver


@pytest.fixture
def page(browser):
    yield (page := Page(browser))
    errors = page.script_errors()
    browser.get("about:blank")
    assert errors == []


@pytest.fixture
def edit(page):
    """Opens a file with `robust2s open`, and gives the page."""
    with ExitStack() as processes:

        def opened(path):
            page.open(processes.enter_context(serving(path))[1])
            return page

        yield opened
