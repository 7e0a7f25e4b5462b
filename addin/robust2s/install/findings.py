"""What `robust2s doctor` reports."""

import atexit
import importlib
import importlib.metadata
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Finding:
    #: None for a remark, or what could not be checked.
    is_sound: bool | None
    #: For a fault: the file or setting, the cause and the remedy.
    text: str


def examine_packages(names: list[str]) -> Iterator[Finding]:
    for name in names:
        try:
            _LOADERS.get(name, importlib.import_module)(name)
            yield Finding(True, f"{name} {importlib.metadata.version(name)} loads.")
        except Exception as error:
            yield Finding(False, f"{name} does not load ({error}): install robust2s again.")


def load_xlwings() -> Any:
    """The only way to import it. At exit it would kill each Excel with no window, or on macOS run a macro."""
    try:
        return importlib.import_module("xlwings")
    finally:
        for backend in filter(None, map(sys.modules.get, ("xlwings._xlwindows", "xlwings._xlmac"))):
            atexit.unregister(backend.cleanup)


_LOADERS = {
    "xlwings": lambda _: load_xlwings(),
    "pywin32": lambda _: [importlib.import_module(name) for name in ("pythoncom", "win32api", "win32gui")],
}
