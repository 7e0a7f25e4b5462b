"""What xlwings' server calls."""

from collections.abc import Callable
from typing import Any

from robust2s.hosts.excel.calls import Turns
from robust2s.install.excel import OUTDATED
from robust2s.install.findings import load_xlwings

_Decorator = Callable[[Callable[..., str]], Callable[..., str]]
_function: _Decorator = load_xlwings().func
#: Or xlwings would take the annotation for the name of a converter.
_unconverted: _Decorator = load_xlwings().arg("arguments", "raw")
_turns = Turns()


@_function
def turn(text: str) -> str:
    return _turns.take(text)


@_function
@_unconverted
def _refusal(*arguments: Any) -> str:
    return OUTDATED


def __getattr__(name: str) -> Callable[..., str]:
    """The first release's add-in calls each function by its own name."""
    if name.startswith("ROBUST2S_"):
        return _refusal
    raise AttributeError(name)
