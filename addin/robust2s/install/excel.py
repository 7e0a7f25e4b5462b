"""The add-in's files on Windows and macOS."""

import ctypes
import importlib.metadata
import json
import locale
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.atomic import write_atomically
from robust2s.install import log, policies
from robust2s.install.findings import Finding, examine_packages
from robust2s.install.xlam import build_xlam, stamp
from robust2s.sources import source

_MAC_STARTUP = "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"
_MAC_SCRIPTS = "Library/Application Scripts/com.microsoft.Excel"
_REINSTALL = "close Excel and run 'robust2s addin install'"
OUTDATED = f"This add-in was built for another version of robust2s, and needs installing again: {_REINSTALL}."
_STORE_PYTHON = (
    "This Python is the Microsoft Store's, whose files in AppData are hidden from Excel. Use the robust2s "
    "installer, or a Python from python.org."
)
_MAC_CONSENT = (
    "macOS keeps this program out of {}. Allow it to access data from other apps when asked, or give it Full "
    "Disk Access in System Settings, and try again."
)
#: Enough for Excel to start, and for Python to compile its packages on a slow disk.
_SECONDS_FOR_EXCEL = 180


def is_available() -> bool:
    return sys.platform in ("win32", "darwin")


def is_installed() -> bool:
    return is_available() and os.path.exists(addin_path())  # noqa: PTH110  macOS may refuse to say.


def install() -> list[Path]:
    _require_excel()
    if _is_store_python():
        raise UserError(_STORE_PYTHON)
    _require_consent()
    # The add-in first: if Excel holds an earlier one open, it is left with its own Python.
    files = _programs() | {_setting_path(): _interpreter_line()}
    for path in files:
        path.parent.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        # Excel holds the add-in open, so a file that is right is left alone.
        if not (path.is_file() and path.read_bytes() == content):
            write_atomically(path, content)
    return list(files)


def uninstall(only_own: bool = False) -> list[Path]:
    """With `only_own`, an add-in that has since been pointed at another Python is kept."""
    _require_excel()
    _require_consent()
    if only_own and os.path.isfile(_named_interpreter()) and not _is_named():  # noqa: PTH113
        return []
    present = [path for path in (addin_path(), _script_path(), _setting_path(), log.path()) if path.exists()]
    for path in present:
        try:
            path.unlink()
        except PermissionError as error:
            raise UserError(f"{path} could not be removed: close Excel, and try again.") from error
    with suppress(OSError):
        _setting_path().parent.rmdir()
    return present


def examine() -> Iterator[Finding]:
    findings = [
        *examine_packages(["pywin32", "xlwings"] if _on_windows() else ["xlwings"]),
        *_examine_files(),
    ]
    yield from findings
    if _on_windows():
        yield from policies.examine()
    if not all(finding.is_sound for finding in findings):
        yield Finding(None, "Excel was not tried: put the above right first.")
    elif _on_windows() and not policies.has_excel():
        yield Finding(None, "Excel was not tried: it is not installed for this user.")
    elif not _on_windows() and not _is_running_on_mac():
        yield Finding(None, "Excel was not tried: start it, and try again.")
    else:
        yield from _examine_round_trip()


def _examine_files() -> Iterator[Finding]:
    if _is_store_python():
        yield Finding(False, _STORE_PYTHON)
    try:
        _require_consent()
    except UserError as error:
        yield Finding(False, str(error))
        return
    for path, content in _programs().items():
        if not path.is_file():
            yield Finding(False, f"{path} is missing: {_REINSTALL}.")
        elif path.read_bytes() != content:
            cause = "is damaged, or was built for another version of robust2s or xlwings"
            yield Finding(False, f"{path} {cause}: {_REINSTALL}.")
        else:
            yield Finding(True, f"{path} is up to date.")
    yield _examine_setting()
    if _on_windows():
        yield _examine_library()


def _examine_round_trip() -> Iterator[Finding]:
    """In a process of its own, since a call to Excel cannot be given a time limit."""
    command = [sys.executable, "-P", "-m", "robust2s.hosts.excel", f"check_up.{stamp()}."]
    try:
        done = subprocess.run(
            command, capture_output=True, stdin=subprocess.DEVNULL, timeout=_SECONDS_FOR_EXCEL
        )
    except subprocess.TimeoutExpired:
        yield Finding(
            False, f"Excel did not answer in {_SECONDS_FOR_EXCEL} s: close its dialogs, and try again."
        )
        return
    yield from (Finding(*json.loads(line)) for line in done.stdout.splitlines() if line.startswith(b"["))
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        yield Finding(False, f"The check of Excel stopped with the status {done.returncode}. {cause}")


def _is_running_on_mac() -> bool:
    with suppress(OSError):
        return subprocess.run(["pgrep", "-x", "Microsoft Excel"], capture_output=True).returncode == 0
    return False


def _is_store_python() -> bool:
    """A virtual environment made from it is no better, so its base is what counts."""
    return _on_windows() and "pythonsoftwarefoundation." in sys.base_prefix.lower()


def _require_consent() -> None:
    """Since macOS 15, a program needs the user's consent to look into Office's shared folder."""
    if not _on_windows():
        shared = addin_path().parents[3]
        try:
            with suppress(FileNotFoundError):
                list(shared.iterdir())
        except PermissionError as error:
            raise UserError(_MAC_CONSENT.format(shared)) from error


def _on_windows() -> bool:
    return sys.platform == "win32"


def _require_excel() -> None:
    if not is_available():
        raise UserError("Excel runs on Windows and macOS only. For LibreOffice Calc, add --libreoffice.")


def addin_path() -> Path:
    if _on_windows():
        roaming = os.environ.get("APPDATA") or _home() / "AppData/Roaming"
        return Path(roaming, "Microsoft/Excel/XLSTART/robust2s.xlam")
    return _home() / _MAC_STARTUP / "robust2s.xlam"


def _home() -> Path:
    return Path((_on_windows() and os.environ.get("USERPROFILE")) or Path.home())


def _script_path() -> Path:
    return _home() / _MAC_SCRIPTS / "robust2s.applescript"


def _setting_path() -> Path:
    return _home() / ".robust2s/interpreter.txt"


def _programs() -> dict[Path, bytes]:
    script = {} if _on_windows() else {_script_path(): source("excel/robust2s.applescript").encode()}
    return script | {addin_path(): build_xlam()}


def _encoding() -> str:
    """VBA reads text, and xlwings starts Python, in the system's ANSI code page."""
    return locale.getencoding() if _on_windows() else "utf-8"


def _interpreter_line() -> bytes:
    # Not resolved: a virtual environment's python is a link to one that lacks our packages.
    with suppress(UnicodeEncodeError):
        return sys.executable.encode(_encoding())
    with suppress(UnicodeEncodeError):
        return _short_path(sys.executable).encode(_encoding())
    raise UserError(
        f"Excel cannot start {sys.executable}, since the system's code page ({_encoding()}) lacks some of "
        "its letters. Install robust2s in a folder with a plainer name."
    )


def _short_path(path: str) -> str:
    """Windows' 8.3 spelling of a path, which is ASCII where the drive keeps one."""
    buffer = ctypes.create_unicode_buffer(32_768)
    if system := getattr(ctypes, "windll", None):
        system.kernel32.GetShortPathNameW(path, buffer, len(buffer))
    return buffer.value or path


def _named_interpreter() -> str:
    with suppress(OSError):
        return _setting_path().read_bytes().rstrip(b"\r\n").decode(_encoding(), "replace")
    return ""


def _is_named() -> bool:
    """Whether the add-in starts this interpreter, by its long name or its short one."""
    return Path(_named_interpreter()) in map(Path, (sys.executable, _short_path(sys.executable)))


def _examine_setting() -> Finding:
    path = _setting_path()
    if not path.is_file():
        return Finding(False, f"{path}, which names the interpreter, is missing: {_REINSTALL}.")
    named = _named_interpreter()
    if _is_named():
        return Finding(True, f"{path} names this interpreter, {named}.")
    fault = "is not this interpreter" if os.path.isfile(named) else "does not exist"  # noqa: PTH113
    return Finding(False, f"{path} names {named!r}, which {fault}: {_REINSTALL}.")


def _examine_library() -> Finding:
    """xlwings looks for its DLL beside the interpreter, and one folder up."""
    version = importlib.metadata.version("xlwings")
    folders = list(Path(sys.executable).parents)[:2]
    if any(any(folder.glob(f"xlwings??-{version}.dll")) for folder in folders):
        return Finding(True, f"xlwings {version} has its DLL beside the interpreter.")
    return Finding(
        False,
        f"xlwings64-{version}.dll is not in {' or '.join(map(str, folders))}, so cell functions cannot "
        "start: install robust2s in a virtual environment, not with --user.",
    )
