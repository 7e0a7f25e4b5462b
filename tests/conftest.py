import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture
def shared_data():
    """Other people's test files, which the project does not contain."""
    folder = Path(os.environ.get("ROBUST2S_PUBLIC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data is absent: set ROBUST2S_PUBLIC_DATA to its folder")
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    is_absent = shutil.which("soffice") is None
    for item in items:
        if "calc_home" in item.fixturenames:
            item.add_marker(pytest.mark.calc)
        if is_absent and item.get_closest_marker("calc"):
            item.add_marker(pytest.mark.skip(reason="LibreOffice (soffice) is not on the PATH"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.get_closest_marker("calc") and os.environ.get("ROBUST2S_REQUIRE_CALC"):
        report.outcome = "failed"
        report.longrepr = f"ROBUST2S_REQUIRE_CALC is set, so this test may not be skipped: {report.longrepr}"
    return report
