"""The add-in's files on Windows and macOS."""

import ctypes
import importlib.metadata
import locale
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.atomic import write_atomically
from robust2s.install.findings import Finding
from robust2s.install.xlam import build_xlam
from robust2s.sources import source

_MAC_STARTUP = "Library/Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel"
_MAC_SCRIPTS = "Library/Application Scripts/com.microsoft.Excel"
_REINSTALL = "close Excel and run 'robust2s addin install'"


def is_available() -> bool:
    return sys.platform in ("win32", "darwin")


def is_installed() -> bool:
    return is_available() and addin_path().exists()


def install() -> list[Path]:
    _require_excel()
    files = {_setting_path(): _interpreter_line()} | _programs()
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        # Excel holds the add-in open, so a file that is right is left alone.
        if not (path.is_file() and path.read_bytes() == content):
            write_atomically(path, content)
    return list(files)


def uninstall() -> list[Path]:
    _require_excel()
    present = [path for path in (addin_path(), _script_path(), _setting_path()) if path.exists()]
    for path in present:
        try:
            path.unlink()
        except PermissionError as error:
            raise UserError(f"{path} could not be removed: close Excel, and try again.") from error
    with suppress(OSError):
        _setting_path().parent.rmdir()
    return present


def examine() -> Iterator[Finding]:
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


def _examine_setting() -> Finding:
    path = _setting_path()
    if not path.is_file():
        return Finding(False, f"{path}, which names the interpreter, is missing: {_REINSTALL}.")
    line = path.read_bytes().rstrip(b"\r\n")
    named = line.decode(_encoding(), "replace")
    if line == _interpreter_line():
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
