"""What the add-in's VBA reaches outside Excel: files, processes and xlwings' DLL, all imitated."""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import VBAObject

from robust2s.hosts.excel.__main__ import press
from robust2s.hosts.excel.link import Link
from tests.addin.live.com import from_vba, to_vba

STILL_ACTIVE = 259
#: In place of what the VBA declares, and of what the interpreter lacks.
DECLARED = """
Private outside As Object
Sub Connect(given)
    Set outside = given
End Sub
Function CreateObject(kind)
    Set CreateObject = outside.create_object(kind)
End Function
Function Shell(command, style)
    Shell = outside.shell(command)
End Function
Function GetCurrentProcessId()
    GetCurrentProcessId = outside.process_id()
End Function
Function OpenProcess(rights, inherits, id)
    OpenProcess = id
End Function
Function GetExitCodeProcess(process, ByRef code)
    code = outside.exit_code(process)
End Function
Function CloseHandle(process)
End Function
Function LoadLibrary(location)
    LoadLibrary = outside.load_library(location)
End Function
Function XLPyDLLActivateAuto(ByRef result, command, mode)
    Dim outcome As Object
    Set outcome = outside.activate(command, mode)
    XLPyDLLActivateAuto = outcome.status
    If outcome.status <> 0 Then result = outcome.result Else If mode = 1 Then Set result = outcome.result
End Function
"""


class Reachable(VBAObject):
    """A Python object as VBA sees it."""

    def __init__(self, inner=None, **members):
        self.inner = inner or SimpleNamespace(**members)

    def vba_get(self, name, args=(), named=None):
        found = getattr(self.inner, name)
        try:
            return to_vba(found(*map(from_vba, args)) if callable(found) else found)
        except OSError as error:
            raise VBARuntimeError(53, str(error)) from error


def _path(location):
    return Path(location.replace("\\", "/"))


def _text_file(location, mode, creates=False):
    if mode == 8:
        file = _path(location).open("a", encoding="ascii")
        return Reachable(WriteLine=lambda line: print(line, file=file), Close=file.close)
    text = _path(location).read_bytes().decode()
    return Reachable(AtEndOfStream=not text, ReadAll=text, Close=None)


class Outside(Reachable):
    def __init__(self, profile):
        super().__init__(self)
        self.profile, self.commands, self.status = profile, [], STILL_ACTIVE
        #: How often Excel has called Python, or Python Excel.
        self.calls = 0
        self.set_up()

    def set_up(self):
        (self.profile / ".robust2s").mkdir(exist_ok=True)
        (self.profile / ".robust2s/interpreter.txt").write_bytes(sys.executable.replace("/", "\\").encode())

    def create_object(self, kind):
        return {
            "WScript.Shell": Reachable(ExpandEnvironmentStrings=lambda _: str(self.profile)),
            "Scripting.FileSystemObject": Reachable(
                FileExists=lambda location: _path(location).is_file(),
                GetFile=lambda location: Reachable(Size=_path(location).stat().st_size),
                OpenTextFile=_text_file,
            ),
        }[kind]

    def process_id(self):
        return 42

    def shell(self, command):
        self.commands.append(command)
        self.status = STILL_ACTIVE
        return len(self.commands)

    def exit_code(self, process):
        return self.status

    def last_job(self):
        """Its action and its key."""
        action, _, key = self.commands[-1].split()[-2].split(".")
        return action, key

    def finish(self, excel):
        if self.commands and self.status == STILL_ACTIVE:
            action, key = self.last_job()
            press(Link(excel.run, key), action)
            self.status = 0

    def load_library(self, location):
        return 1

    def activate(self, command, mode):
        return Reachable(status=0, result=Reachable(CallUDF=self.call_udf))

    def call_udf(self, module, function, arguments, *_):
        self.calls += 1
        return getattr(importlib.import_module(module), function)(*arguments)
