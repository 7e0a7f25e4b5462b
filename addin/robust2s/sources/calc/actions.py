"""A menu action: robust2s in a process of its own, with the document, the status bar and dialogs."""

from __future__ import annotations

import threading
from typing import Any, Callable  # noqa: UP035

import uno

from .editing import Editor
from .link import UNREACHABLE, Link
from .office import service
from .question import ask

#: Not the cell functions' process, which must stay free to answer during a solve.
_LINK = Link()
#: The editor stays open beside the other actions, so each has a process of its own.
_EDITOR = "model"


def run_action(name: str, serve: Callable[[str, list[Any]], Any]) -> None:
    """`serve` passes each request on to an `Action`, the last of them being `end`."""
    link = Link() if name == _EDITOR else _LINK
    try:
        link.call({"action": name}, serve)
    except OSError:
        serve("tell", [UNREACHABLE])
    finally:
        if link is not _LINK:
            link.close()
        serve("end", [])


class Action(Editor):
    def __init__(self, document: Any) -> None:
        super().__init__(document)
        self.cancelled = threading.Event()
        self.is_detached = False
        self._frame = self._view.getFrame()
        self._status = self._frame.createStatusIndicator()
        self._status.start("robust2s: starting", 1)

    def serve(self, request: str, arguments: list[Any]) -> Any:
        return getattr(self, request)(*arguments)

    def end(self) -> None:
        try:
            self.stop_editing()
        finally:
            self.detach()

    def detach(self) -> None:
        if not self.is_detached:
            self.is_detached = True
            self._status.end()

    def progress(self, text: str) -> bool:
        if not self.is_detached:
            self._status.setText(text)
        return self.cancelled.is_set()

    def tell(self, text: str) -> None:
        window = self._frame.getContainerWindow()
        kind = uno.Enum("com.sun.star.awt.MessageBoxType", "INFOBOX")
        window.getToolkit().createMessageBox(window, kind, 1, "robust2s", text).execute()

    def ask(self, question: str, default: str) -> str:
        return ask(question, default, self._frame.getContainerWindow())

    def open_workbook(self, path: str) -> None:
        desktop = service("com.sun.star.frame.Desktop")
        desktop.loadComponentFromURL(uno.systemPathToFileUrl(path), "_default", 0, ())


class ScriptedAction(Action):
    """For a Calc with no screen: the replies are given beforehand, and what is said is kept."""

    def __init__(self, document: Any, replies: list[str]) -> None:
        super().__init__(document)
        self._replies = replies
        self.said: list[str] = []

    def tell(self, text: str) -> None:
        self.said.append(text)

    def ask(self, question: str, default: str) -> str:
        return self._replies.pop(0) if self._replies else default
