"""The objects of pyOpenVBA's model of Excel, with the face that pywin32 gives the real ones."""

import datetime
import decimal

from pyopenvba.interpreter import _values as vba
from pyopenvba.interpreter._objects import VBAObject

_ERROR_BASE = -0x7FF60000


class Com:
    def __init__(self, target):
        vars(self)["target"] = target

    def __getattr__(self, name):
        member = self.target.vba_member(name)
        if member is None:
            raise AttributeError(name)
        if member.kind == "method" or (name in ("Range", "Item") and member.parameters):
            return lambda *args: self._get(name, args)
        return self._get(name, ())

    def __setattr__(self, name, value):
        self.target.vba_set(name, to_vba(value))

    def __call__(self, *args):
        return self._get("Item", args)

    def __iter__(self):
        return (self(index) for index in range(1, self.Count + 1))

    def _get(self, name, args):
        return from_vba(self.target.vba_get(name, [vba.MISSING if a is None else to_vba(a) for a in args]))


def to_vba(value):
    if isinstance(value, Com):
        return value.target
    if isinstance(value, list | tuple) and not isinstance(value[0], list | tuple):
        return vba.VBAArray([(0, len(value) - 1)], items=[to_vba(each) for each in value])
    if isinstance(value, list | tuple):
        by_column = [to_vba(each) for column in zip(*value, strict=True) for each in column]
        return vba.VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=by_column)
    if type(value) is int:
        return vba.VBAInt(value, "Long")
    return vba.EMPTY if value is None else value


def from_vba(value):
    if isinstance(value, vba.VBAArray) and value.dimensions == 2:
        (top, bottom), (left, right) = value.bounds
        return tuple(
            tuple(from_vba(value.get([r, c])) for c in range(left, right + 1)) for r in range(top, bottom + 1)
        )
    conversions = {
        vba.VBAArray: lambda: tuple(map(from_vba, value.elements())),
        vba.VBAErrorValue: lambda: _ERROR_BASE + value.number,
        vba.VBACurrency: lambda: decimal.Decimal(value),
        vba.VBADate: lambda: value.to_datetime().replace(tzinfo=datetime.UTC),
        vba.VBAInt: lambda: int(value),
        VBAObject: lambda: Com(value),
    }
    for kind, convert in conversions.items():
        if isinstance(value, kind):
            return convert()
    return None if value in (vba.EMPTY, vba.NULL, vba.NOTHING, vba.MISSING) else value
