"""What xlwings' server calls."""

from collections.abc import Callable

from robust2s.hosts.excel.calls import Turns
from robust2s.install.excel import OUTDATED
from robust2s.install.findings import load_xlwings

_function: Callable[[Callable[..., str]], Callable[..., str]] = load_xlwings().func
_turns = Turns()


@_function
def turn(text: str) -> str:
    return _turns.take(text)


@_function
def _refusal(*arguments: object) -> str:
    return OUTDATED


def __getattr__(name: str) -> Callable[..., str]:
    """The first release's add-in calls each function by its own name."""
    if name.startswith("ROBUST2S_"):
        return _refusal
    raise AttributeError(name)
