"""On Windows, the emulated Excel with nothing imitated around it.

This process owns windows of Excel's classes, and serves `Application.Run` over COM. The VBA reads real files,
loads xlwings' real DLL, and starts real processes with its own command lines.
"""

import ctypes
import locale
import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from unittest import mock

import pythoncom
import win32com.client
import win32con
import win32event
import win32gui
import winerror
from pyopenvba.exceptions import VBARuntimeError
from win32com.server.exception import COMException
from win32com.server.policy import BasicWrapPolicy

from tests.addin.live.com import from_vba, to_vba
from tests.addin.live.outside import STILL_ACTIVE, Outside, Reachable

_WM_GETOBJECT, _OBJID_NATIVEOM, _VBA_E_IGNORE = 0x3D, -16, -2146777998
_MEMBERS = ["", "Application", "Run", "Workbooks", "Open", "Quit"]
_DISPATCH = pythoncom.TypeIIDs[pythoncom.IID_IDispatch]


class Foreign(Reachable):
    """A COM object, bound late as VBA binds it."""

    def __init__(self, inner, count=lambda calls: None):
        self.inner, self.count = inner, count

    def vba_get(self, name, args=(), named=None):
        # xlwings asks the first release's workbook for its sheets, so it is not passed on.
        given = [from_vba(each) for each in args[:3]]
        either = pythoncom.DISPATCH_METHOD | pythoncom.DISPATCH_PROPERTYGET
        self.count(2)
        try:
            found = self.inner.Invoke(self.inner.GetIDsOfNames(name), 0, either, True, *given)
        except pythoncom.com_error as error:
            raise VBARuntimeError(440, str(error)) from error
        if name == "ExpandEnvironmentStrings":
            return found.rstrip("\0")  # Wine counts the terminator in.
        return Foreign(found) if isinstance(found, _DISPATCH) else to_vba(found)


class Application(BasicWrapPolicy):
    """It has no type library, so pywin32 could not generate a cache from it."""

    def __init__(self, windows):
        self.windows, self._com_interfaces_ = windows, []

    def _QueryInterface_(self, iid):
        return 0

    def _GetIDsOfNames_(self, names, lcid):
        self.windows.calls += 1
        return (_MEMBERS.index(names[0]),)

    def _invokeex_(self, dispid, lcid, flags, args, named, provider):
        windows = self.windows
        windows.asked.append(_MEMBERS[dispid])
        if _MEMBERS[dispid] != "Run":
            windows.calls += 1
            return pythoncom.WrapObject(self, pythoncom.IID_IDispatch)
        if lcid != 0x409:
            raise COMException(scode=winerror.TYPE_E_INVDATAREAD)
        if windows.refuses_every and len(windows.asked) % windows.refuses_every == 0:
            raise COMException("busy", _VBA_E_IGNORE)
        addin, _, procedure = args[0].partition("!")
        assert addin == "'robust2s.xlam'"
        return windows.excel.run(procedure, *args[1:])


_serving = {}


def _window_procedure(window, message, first, second):
    if message == _WM_GETOBJECT and ctypes.c_int32(second).value == _OBJID_NATIVEOM and window in _serving:
        # pywin32 shows an interface's address only in its description.
        address = int(repr(_serving[window]).rpartition(" ")[2].rstrip(">"), 16)
        hand_over = ctypes.WINFUNCTYPE(ctypes.c_ssize_t, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_void_p)
        interface = bytes(memoryview(pythoncom.IID_IDispatch))
        return hand_over(("LresultFromObject", ctypes.windll.oleacc))(interface, first, address)
    return win32gui.DefWindowProc(window, message, first, second)


@cache
def _window_class(name):
    described = win32gui.WNDCLASS()
    described.lpszClassName, described.lpfnWndProc = name, _window_procedure
    return win32gui.RegisterClass(described)


def _window(kind, parent=0):
    style = win32con.WS_CHILD if parent else 0
    return win32gui.CreateWindow(_window_class(kind), "", style, 0, 0, 1, 1, parent, 0, 0, None)


def wait_until(is_done, seconds=600):
    """Serves COM meanwhile."""
    deadline = time.monotonic() + seconds
    while not is_done():
        assert time.monotonic() < deadline, "it took too long"
        win32event.MsgWaitForMultipleObjects((), False, 100, win32event.QS_ALLINPUT)
        pythoncom.PumpWaitingMessages()


def _ansi(text):
    """As VBA passes text to a program or a DLL: a letter outside the code page is lost."""
    return text.encode(locale.getencoding(), "replace")


class Windows(Outside):
    def set_up(self):
        self.excel, self.refuses_every = None, 0
        self.children, self.servers, self.loadings, self.asked = [], set(), [], []
        self.application = pythoncom.WrapObject(Application(self), pythoncom.IID_IDispatch)
        self.frame = _window("XLMAIN")
        self.book_window = _window("EXCEL7", _window("XLDESK", self.frame))
        _serving[self.book_window] = self.application

    def close_window(self):
        if _serving.pop(self.book_window, None):
            win32gui.DestroyWindow(self.frame)

    def close(self):
        for command in self.servers:
            self.activate(command, -1)
        # The next Excel must not find the DLL's memory of these servers, nor its file in use.
        while self.loadings:
            ctypes.windll.kernel32.FreeLibrary(ctypes.c_void_p(self.loadings.pop()))
        self.servers.clear()
        for child in self.children:
            child.kill()
            child.wait()
        self.close_window()

    @contextmanager
    def started_on_demand(self, class_id):
        """Meanwhile, whoever asks COM for a new object of this class gets this Excel."""
        with mock.patch("win32com.server.policy.CreateInstance", lambda *_: self.application):
            factory = pythoncom.MakePyFactory(class_id)
            local, shared = pythoncom.CLSCTX_LOCAL_SERVER, pythoncom.REGCLS_MULTIPLEUSE
            registration = pythoncom.CoRegisterClassObject(class_id, factory, local, shared)
            try:
                yield
            finally:
                pythoncom.CoRevokeClassObject(registration)

    def create_object(self, kind):
        return Foreign(win32com.client.dynamic.Dispatch(kind)._oleobj_)

    def process_id(self):
        return os.getpid()

    def shell(self, command):
        self.commands.append(command)
        nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        self.children.append(subprocess.Popen(_ansi(command).decode(locale.getencoding()), **nowhere))
        return len(self.children)

    def exit_code(self, process):
        status = self.children[process - 1].poll()
        return STILL_ACTIVE if status is None else status

    def finish(self, excel):
        wait_until(lambda: not self.children or self.children[-1].poll() is not None)

    def run_program(self, *command):
        """Its status and its output. It may call this Excel."""
        code = dict(os.environ, PYTHONIOENCODING="utf-8")
        child = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=code
        )
        self.children.append(child)
        with ThreadPoolExecutor(1) as pool, child:
            output = pool.submit(child.stdout.read)
            try:
                wait_until(lambda: child.poll() is not None)
            finally:
                child.kill()
        return child.returncode, output.result().decode(errors="replace")

    def load_library(self, location):
        load = ctypes.WINFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)(("LoadLibraryA", ctypes.windll.kernel32))
        if not (handle := load(_ansi(location))):
            return 0
        self.loadings.append(handle)
        return 1

    def activate(self, command, mode):
        if mode == 1:
            self.servers.add(command)
        # The DLL asks whether its server is still there.
        self.calls += 1
        variant = (ctypes.c_uint64 * 3)()
        library = ctypes.WinDLL("xlwings", handle=self.loadings[-1])
        status = library.XLPyDLLActivateAuto(variant, _ansi(command), mode)
        if status or mode != 1:
            return Reachable(status=status, result=ctypes.wstring_at(variant[1]) if status else None)
        server = pythoncom.ObjectFromAddress(variant[1], pythoncom.IID_IDispatch)
        return Reachable(status=0, result=Foreign(server, self._count))

    def _count(self, calls):
        self.calls += calls
