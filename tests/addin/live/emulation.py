"""A stand-in for Excel on Windows: the built add-in's VBA, run on pyOpenVBA's model of Excel."""

import re
import warnings
from functools import cache
from pathlib import Path

from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject

from robust2s.install.xlam import build_xlam
from tests.addin.live.com import Com, from_vba, to_vba
from tests.addin.live.outside import DECLARED
from tests.addin.live.recorded import complete_the_model, recorded

built_addin = cache(build_xlam)


@cache
def modules_of(addin):
    """An add-in's VBA by module, as oletools reads it from the file's bytes."""
    with warnings.catch_warnings(action="ignore"):  # Its use of pyparsing is deprecated.
        from oletools.olevba import VBA_Parser

    parser = VBA_Parser("robust2s.xlam", data=addin)
    return {name.split(".")[0]: code.replace("\r\n", "\n") for *_, name, code in parser.extract_macros()}


def built_modules():
    return modules_of(built_addin())


def first_release_modules(interpreter):
    """Of the add-in that the first release built. The interpreter cannot run its way of reading a file."""
    modules = modules_of(Path(__file__).with_name("first_release.xlam").read_bytes())
    replacements = {"= SavedInterpreter()": f'= "{interpreter}"', "If IsInWizard()": "If False"}
    for old, new in replacements.items():
        modules = {name: code.replace(old, new) for name, code in modules.items()}
    return modules


class _Control(VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, tag):
        self.tag = tag

    def vba_get(self, name, args=(), named=None):
        assert name == "Tag"
        return self.tag


class EmulatedExcel:
    """It has the same methods as `Office`, where both hosts can do the thing."""

    def __init__(self, outside, modules=None):
        complete_the_model()
        self.outside, self.vba = outside, ExcelApplication()
        application = self.vba.application
        vars(application).update(described=[], converted={}, timer=None, protected_view=vba.NOTHING)
        application.caller = vba.VBAErrorValue(2023)
        for name, code in (modules or built_modules()).items():
            if name not in ("ThisWorkbook", "Sheet1"):
                # The interpreter has no DLLs or pointers, and takes no comment after a directive.
                code = re.sub(r"(Private )?Declare .*|'Adjust when.*", "", code).replace("LongPtr", "Long")
                self.vba.add_module(code, name=name)
        self.vba.add_module(DECLARED, name="Declared")
        self.vba.run("Connect", outside)
        self.api = Com(application)

    def run(self, procedure, *arguments):
        """`Application.Run`."""
        self.outside.calls += 1
        return from_vba(self.vba.interpreter.run(procedure, list(map(to_vba, arguments))))

    def cells(self, place):
        return self.api.Range(place)

    def open(self, path):
        self.vba.open_workbook(path)

    def save(self, path):
        self.vba.save(path)

    def sheets(self):
        return [sheet.Name for sheet in self.api.Worksheets]

    def active_sheet(self):
        return self.api.ActiveSheet.Name

    def selected(self):
        return self.api.Selection.Address

    def read(self, place):
        rows = self.cells(place).Value2
        rows = rows if isinstance(rows, tuple) else [[rows]]
        return [["" if value is None else value for value in row] for row in rows]

    def value(self, place):
        return self.read(place)[0][0]

    def enter(self, place, content):
        self.cells(place).Cells(1, 1).Formula = content

    def select(self, *places):
        self.cells(places[0]).Worksheet.Activate()
        self.cells(",".join(place.rpartition("!")[2] for place in places)).Select()

    def protect(self, sheet):
        self.api.Worksheets(sheet).Protect()

    def insert_row(self, place):
        self.cells(place).EntireRow.Insert()

    def charts(self, sheet):
        return len(recorded(self.api.Worksheets(sheet).target, "ChartObjects").items)

    def highlights(self, sheet):
        return len(recorded(self.api.Worksheets(sheet).target, "FormatConditions").items)

    def click(self, action):
        """The VBA's part of a press."""
        self.vba.run("Robust2sCancel" if action == "cancel" else "Robust2sPressed", _Control(action))

    def press(self, action, *replies):
        """Returns what the dialogs said."""
        self.vba.dialogs.clear()
        self.vba.answer_dialogs(*replies)
        self.click(action)
        self.outside.finish(self)
        self.ring()
        return self.told()

    def told(self):
        return [prompt for kind, prompt, *_ in self.vba.dialogs if kind == "MsgBox"]

    def ring(self):
        """Runs the macro that waits on the timer, if one does."""
        application = self.vba.application
        macro, application.timer = application.timer, None
        if macro:
            self.vba.run(macro)

    def call(self, place, function, *arguments):
        """A cell function's result, through its VBA wrapper."""
        application = self.vba.application
        nobody = application.caller
        application.caller = (self.cells(place) if isinstance(place, str) else place).target
        try:
            return self.vba.run(function, *(vba.MISSING if a is None else to_vba(a) for a in arguments))
        finally:
            application.caller = nobody
