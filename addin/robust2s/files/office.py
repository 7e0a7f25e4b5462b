"""An installed LibreOffice, which turns the workbook formats that are not read here into .xlsx."""

import contextlib
import functools
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

MOST_SECONDS = 120
#: Left to itself, LibreOffice takes a damaged workbook for a text file.
_FILTERS = {
    ".xls": "MS Excel 97",
    ".xlsb": "Calc MS Excel 2007 Binary",
    ".ods": "calc8",
    ".fods": "OpenDocument Spreadsheet Flat XML",
}


def find_office() -> str | None:
    usual = ["/Applications/LibreOffice.app/Contents/MacOS"]
    usual += [
        str(Path(os.environ[key], "LibreOffice/program")) for key in ["PROGRAMFILES"] if key in os.environ
    ]
    return shutil.which("soffice") or shutil.which("soffice", path=os.pathsep.join(usual))


@functools.lru_cache(maxsize=1)  # A solve opens its workbook again to write the report.
def as_xlsx(office: str, data: bytes, ending: str) -> bytes:
    """Empty if it cannot be converted. A profile of its own runs no macro and updates no link."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch, f"book{ending}")
        copy.write_bytes(data)
        profile = f"-env:UserInstallation={Path(scratch, 'profile').as_uri()}"
        task = [f"--infilter={_FILTERS[ending]}", "--convert-to", "xlsx", "--outdir", scratch, str(copy)]
        _run([office, profile, "--headless", *task])
        converted = copy.with_suffix(".xlsx")
        return converted.read_bytes() if converted.exists() else b""


def _run(command: list[str]) -> None:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
    ) as process:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(MOST_SECONDS)
        finally:
            # soffice only starts the program that does the work, which must go with it.
            if process.poll() is None and sys.platform == "win32":
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
            elif process.poll() is None and sys.platform != "win32":
                os.killpg(process.pid, signal.SIGKILL)
