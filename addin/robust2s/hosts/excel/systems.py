"""How a procedure of the add-in is run on Windows, and on macOS."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from robust2s.errors import UserError
from robust2s.hosts.excel.link import ADDIN, Busy, Run
from robust2s.install.findings import load_xlwings

#: In the user's own locale, which pywin32 would pass, some editions of Excel refuse a call.
_ENGLISH = 0x409
_OBJID_NATIVEOM = -16
#: In letters, of which each may take two of the 255 units that are safe to pass to VBA anywhere.
LONGEST_TEXT_ON_MAC = 120


def mac_excel() -> Run:
    """Only Excel is addressed, so no consent is needed for System Events."""
    for app in load_xlwings().apps:
        return partial(_run_on_mac, app.api)
    raise UserError("Excel is not running.")


def _run_on_mac(application: Any, procedure: str, *arguments: Any) -> Any:
    numbered = {f"arg{number}": argument for number, argument in enumerate(arguments, 1)}
    try:
        # With no time limit: a dialog may stay open for long.
        return application.run_VB_macro(f"'{ADDIN}'!{procedure}", **numbered, timeout=-1)
    except Exception as error:
        if getattr(error, "errornumber", None) == -1743:
            raise UserError(
                "macOS does not let Python control Excel: allow it in System Settings, under Privacy & "
                "Security, Automation"
            ) from error
        raise


def workbook_windows(process_id: int | None = None) -> list[int]:
    """Those of one Excel, or of all."""
    import win32gui
    import win32process

    def inside(parent: int, kind: str) -> Iterator[int]:
        window = 0
        with suppress(win32gui.error):  # There is no next one.
            while window := win32gui.FindWindowEx(parent, window, kind, None):
                yield window

    frames = inside(0, "XLMAIN")
    own = [f for f in frames if process_id in (None, win32process.GetWindowThreadProcessId(f)[1])]
    return [window for frame in own for desk in inside(frame, "XLDESK") for window in inside(desk, "EXCEL7")]


def windows_excel(process_id: int | None = None) -> Run:
    """Not through xlwings, which waits for ever on a busy Excel, and builds a cache that may be spoilt."""
    import pythoncom

    windows = workbook_windows(process_id)
    if not windows:
        raise UserError("Excel has no workbook open.")
    for window in windows:
        found, interface = ctypes.c_void_p(), bytes(memoryview(pythoncom.IID_IDispatch))
        oleacc = vars(ctypes)["windll"].oleacc
        # It fails for a window in Protected View, and for all while Excel is busy.
        if oleacc.AccessibleObjectFromWindow(window, _OBJID_NATIVEOM, interface, ctypes.byref(found)) == 0:
            held = pythoncom.ObjectFromAddress(found.value, pythoncom.IID_IDispatch)
            return _runner(_member(held, "Application"))
    raise Busy


@contextmanager
def hidden_excel(addin: Path) -> Iterator[Run]:
    """A new Excel of our own. Started by a program, it does not load the start-up folder."""
    import pythoncom

    local = pythoncom.CLSCTX_LOCAL_SERVER
    application = pythoncom.CoCreateInstance("Excel.Application", None, local, pythoncom.IID_IDispatch)
    try:
        _member(_member(application, "Workbooks"), "Open", str(addin))
        yield _runner(application)
    finally:
        _member(application, "Quit")


def _runner(application: Any) -> Run:
    import pythoncom

    run = partial(application.Invoke, application.GetIDsOfNames("Run"), _ENGLISH, pythoncom.DISPATCH_METHOD)
    return lambda procedure, *arguments: run(True, f"'{ADDIN}'!{procedure}", *arguments)


def _member(owner: Any, name: str, *arguments: Any) -> Any:
    import pythoncom

    either = pythoncom.DISPATCH_METHOD | pythoncom.DISPATCH_PROPERTYGET
    return owner.Invoke(owner.GetIDsOfNames(name), _ENGLISH, either, True, *arguments)
