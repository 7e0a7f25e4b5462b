"""The extension in a user's LibreOffice profile.

Calc finds a cell function only in the profile's Standard library, so the Basic module goes there.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from string import Template
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from robust2s.errors import UserError
from robust2s.files.atomic import write_atomically
from robust2s.files.office import find_office
from robust2s.install.archive import zipped
from robust2s.install.findings import Finding
from robust2s.install.oxt import PACKAGE, basic_functions, extension_files
from robust2s.sources import source

_LIBRARY = "user/basic/Standard"
_MODULE, _SETUP = "robust2s", "robust2s_setup"
_REINSTALL = "close LibreOffice and run 'robust2s addin install --libreoffice'"
_PATIENCE = 180


def is_installed(profile: Path | None) -> bool:
    return _module_path(_folder(profile), _MODULE).exists()


def install(profile: Path | None) -> Path:
    folder = _closed(_folder(profile))
    if not (folder / _LIBRARY / "script.xlb").exists():
        _run_office(folder, "--terminate_after_init")
    _deploy(folder, zipped(extension_files()))
    _set_module(folder, _MODULE, basic_functions())
    return folder


def uninstall(profile: Path | None) -> list[Path]:
    folder = _folder(profile)
    present = [path for path in (_deployed(folder), _module_path(folder, _MODULE)) if path and path.exists()]
    if present:
        _deploy(_closed(folder), None)
        _set_module(folder, _MODULE, None)
    return present


def examine(profile: Path | None) -> Iterator[Finding]:
    folder = _folder(profile)
    module, deployed = _module_path(folder, _MODULE), _deployed(folder)
    if not module.is_file() or f'"{_MODULE}"' not in _index(folder):
        yield Finding(False, f"{module}, which holds the cell functions, is missing: {_REINSTALL}.")
    elif _code_in(module) != basic_functions().strip():
        yield Finding(False, f"{module} is damaged, or from another version of robust2s: {_REINSTALL}.")
    else:
        yield Finding(True, f"{module} holds the cell functions.")
    if deployed is None:
        yield Finding(False, f"The profile {folder} has no robust2s extension: {_REINSTALL}.")
        return
    files = extension_files()
    stale = [
        deployed / n for n in files if not (deployed / n).is_file() or (deployed / n).read_bytes() != files[n]
    ]
    if not stale:
        yield Finding(True, f"{deployed} is up to date, and names this interpreter.")
    elif stale[0] == deployed / PACKAGE / "interpreter.json" and stale[0].is_file():
        named = stale[0].read_text("ascii", "replace")
        yield Finding(False, f"{stale[0]} names {named}, not {json.dumps(sys.executable)}: {_REINSTALL}.")
    else:
        yield Finding(False, f"{stale[0]} is damaged, or from another version of robust2s: {_REINSTALL}.")


def _folder(profile: Path | None) -> Path:
    if profile:
        return profile.absolute()
    if os.name == "nt":
        return Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming", "LibreOffice/4")
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/LibreOffice/4"
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "libreoffice/4")


def _closed(folder: Path) -> Path:
    if (folder / ".lock").exists() and _may_be_running():
        raise UserError(
            "LibreOffice is running, and would undo the change: close it, and try again. "
            f"If it is not running, delete the leftover file {folder / '.lock'}."
        )
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if "SUDO_UID" in os.environ and os.geteuid() == 0 and nearest.stat().st_uid != 0:
        raise UserError(
            f"{nearest} is another user's, who could not change root's files: run this without sudo."
        )
    return folder


def _may_be_running() -> bool:
    """A LibreOffice that was killed leaves its lock behind. Linux lists the programs that run."""
    listed = list(Path("/proc").glob("[0-9]*/comm"))
    for name in listed:
        with suppress(OSError):
            if name.read_bytes().startswith(b"soffice"):
                return True
    return not listed


def _office() -> str:
    found = find_office()
    if found is None:
        raise UserError("LibreOffice was not found: install it, or put the folder of soffice on the PATH.")
    return found


def _run_office(folder: Path, task: str) -> None:
    command = [_office(), f"-env:UserInstallation={folder.as_uri()}", "--headless", "--norestore", task]
    # A distribution's LibreOffice takes its Python library from the first python3 on the PATH.
    first = ["/usr/bin"] if os.name == "posix" else []
    environment = os.environ | {"PATH": os.pathsep.join([*first, *os.get_exec_path()])}
    try:
        subprocess.run(command, env=environment, input=b"", capture_output=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired as error:
        raise UserError(f"LibreOffice did not finish in {_PATIENCE} s: close it, and try again.") from error


def _deploy(folder: Path, extension: bytes | None) -> None:
    """Removes any earlier extension, and adds this one."""
    with tempfile.TemporaryDirectory() as scratch:
        if extension:
            Path(scratch, "robust2s.oxt").write_bytes(extension)
        _set_module(
            folder, _SETUP, Template(source("calc/setup.bas")).substitute(folder=Path(scratch).as_uri())
        )
        try:
            _run_office(folder, f"macro:///Standard.{_SETUP}.Main")
        finally:
            _set_module(folder, _SETUP, None)
        report = Path(scratch, "outcome.txt")
        outcome = " ".join(report.read_text(errors="replace").split()) if report.exists() else "no macro ran"
    if outcome != "done":
        raise UserError(
            f"LibreOffice did not take the extension ({outcome}). It must be closed, allow macros, and have "
            "its Python support: on Debian and Ubuntu, the package python3-uno."
        )


def _deployed(folder: Path) -> Path | None:
    """Removed copies lie about until LibreOffice's next start: its list of settings names the live one."""
    cache = folder / "user/uno_packages/cache"
    listing = (
        cache / "registry/com.sun.star.comp.deployment.configuration.PackageRegistryBackend/configmgr.ini"
    )
    live = listing.is_file() and re.search(r"uno_packages/[^/]+/robust2s\.oxt", listing.read_text("latin-1"))
    return cache / live[0] if live else None


def _module_path(folder: Path, name: str) -> Path:
    return folder / _LIBRARY / f"{name}.xba"


def _code_in(module: Path) -> str:
    try:
        return (ElementTree.parse(module).getroot().text or "").strip()
    except ElementTree.ParseError:
        return ""


def _index(folder: Path) -> str:
    path = folder / _LIBRARY / "script.xlb"
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def _set_module(folder: Path, name: str, code: str | None) -> None:
    """Writes one module of the Standard library, or removes it, and leaves the user's own as they are."""
    index = re.sub(rf'[ \t]*<library:element library:name="{name}"/>\r?\n?', "", _index(folder))
    index = re.sub(r"(<library:library [^>]*)/>", r"\1>\n</library:library>", index)
    end = "</library:library>"
    if end not in index:
        raise UserError(f"{folder / _LIBRARY / 'script.xlb'} is missing or damaged: start LibreOffice once.")
    if code is not None:
        module = (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<script:module xmlns:script="http://openoffice.org/2000/script" '
            f'script:name="{name}" script:language="StarBasic">{escape(code)}</script:module>'
        )
        write_atomically(_module_path(folder, name), module.encode())
        index = index.replace(end, f' <library:element library:name="{name}"/>\n{end}')
    write_atomically(folder / _LIBRARY / "script.xlb", index.encode())
    if code is None:
        _module_path(folder, name).unlink(missing_ok=True)
