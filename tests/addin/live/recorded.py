"""What pyOpenVBA's model of Excel lacks, such as charts: recorded, and checked against the type library."""

import json
from functools import cache
from importlib.resources import files

from pyopenvba.apps.excel import Application, Range, Workbook, Worksheet
from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import MemberSpec, VBAObject


@cache
def _type_library():
    types = json.loads(files("pyvbaanalysis").joinpath("data/excel_host_model.json").read_bytes())["types"]
    return {name: {m["name"].lower(): m for m in entry["members"]} for name, entry in types.items()}


class Recorded(VBAObject):
    """An object of Excel's that keeps what is set on it, and has only the members that the real one has."""

    def __init__(self, kind, owner=None):
        self.kind, self.owner, self.items, self.state = kind, owner, [], {}
        self.vba_type_name = kind.split(".")[1]

    def vba_default_member(self):
        return MemberSpec("Item", "property", default=True)

    def vba_get(self, name, args=(), named=None):
        member, name = _type_library()[self.kind][name.lower()], name.lower()
        if name == "count":
            return vba.VBAInt(len(self.items), "Long")
        if name == "item":
            return self.items[args[0] - 1]
        if name == "delete":
            return self.owner.items.remove(self)
        if name in ("add", "newseries"):
            self.items.append(Recorded(self.kind.removesuffix("Collection" if name != "add" else "s"), self))
            self.items[-1].state = {key.lower(): value for key, value in (named or {}).items()}
            return self.items[-1]
        if kind := {"axes": "Excel.Axis", "chartgroups": "Excel.ChartGroup"}.get(name):
            return self.state.setdefault((name, int(args[0])), Recorded(kind))
        if name not in self.state:
            self.state[name] = Recorded(
                "Excel.SeriesCollection" if name[0:7] == "seriesc" else member["returns"]
            )
        return self.state[name].items[args[0] - 1] if args else self.state[name]

    def vba_set(self, name, value, args=(), named=None, *, by_ref=False):
        assert _type_library()[self.kind][name.lower()]["access"] != "read-only"
        self.state[name.lower()] = value


def recorded(sheet, kind):
    return vars(sheet).setdefault("recorded", {}).setdefault(kind, Recorded(f"Excel.{kind}"))


@cache
def complete_the_model():
    def add(owner, name, getter, kind="method"):
        assert name.lower() in _type_library()[f"Excel.{owner.__name__}"]
        names = ("Macro", "Description", "Category", "ArgumentDescriptions", "Schedule")
        owner.vba_add_member(MemberSpec(name, kind, getter, parameters=names))

    def part(kind):
        def get(self, index, *_):
            found = recorded(getattr(self, "sheet", self), kind)
            return found if index is vba.MISSING else found.items[index - 1]

        return get

    def set_timer(self, _, macro, *rest):
        self.timer = None if rest[-1] is False else macro.rpartition("!")[2]

    for kind in ("ChartObjects", "PageSetup", "HPageBreaks"):
        add(Worksheet, kind, part(kind))
    add(Range, "FormatConditions", part("FormatConditions"))
    add(Worksheet, "ResetAllPageBreaks", lambda self, *_: recorded(self, "HPageBreaks").items.clear())
    add(Range, "SavedAsArray", lambda *_: False)
    for setting in ("Date1904", "PrecisionAsDisplayed"):
        add(Workbook, setting, lambda self, *_, setting=setting: vars(self).get(setting, False))
    add(Application, "OnTime", set_timer)
    add(Application, "ActiveProtectedViewWindow", lambda self, *_: self.protected_view)
    add(Application, "ConvertFormula", lambda self, formula, *_: self.converted[formula])
    Application.vba_add_member(MemberSpec("EnableCancelKey", "property", setter=lambda self, value: None))
    add(Application, "Caller", lambda self, *_: self.caller)
    add(Application, "MacroOptions", lambda self, *given: self.described.append(given))
