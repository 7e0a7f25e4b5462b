"""The one service that the Basic module calls."""

from __future__ import annotations

import gc
import itertools
import threading
from typing import Any, ClassVar

import unohelper
from com.sun.star.task import XJob

from . import office
from .actions import Action, ScriptedAction, run_action
from .cells import Cells
from .main_thread import MainThread

_SERVICE = "org.robust2s.Bridge"
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class Bridge(unohelper.Base, XJob):  # type: ignore[misc]
    # Basic forgets its instance whenever a macro is edited.
    _cells = Cells()
    #: By number, so that no thread holds one.
    _actions: ClassVar[dict[int, Action]] = {}
    _numbers = itertools.count()

    def __init__(self, _context: Any = None) -> None:
        pass

    def execute(self, request: Any) -> Any:
        return getattr(self, "_" + request[0].Name)(*request[0].Value)

    def _connect(self, context: Any) -> None:
        office.context = context

    def _evaluate(self, function: str, reads_names: bool, arguments: Any) -> Any:
        return self._cells.evaluate(function, reads_names, arguments)

    def _opened(self, document: Any) -> None:
        self._cells.opened(document)

    def _script(self, document: Any, name: str, replies: Any) -> tuple[str, ...]:
        action = ScriptedAction(document, list(replies))
        run_action(name, action.serve)
        return tuple(action.said)

    def _is_busy(self) -> bool:
        return self._running() is not None

    def _running(self) -> Action | None:
        return next((action for action in self._actions.values() if not action.is_detached), None)

    def _choose(self, document: Any, name: str) -> None:
        running = self._running()
        if running is None and name != "cancel":
            number = next(self._numbers)
            self._actions[number] = Action(document)
            # Garbage may hold a document's objects, so while a thread runs it is collected on the main one.
            gc.disable()
            # On a thread, so that Calc stays usable and Cancel can be chosen.
            threading.Thread(target=self._run, args=(MainThread(), name, number), daemon=True).start()
        elif running is not None and name == "cancel":
            running.cancelled.set()
        elif running is not None:
            running.tell("robust2s is still at work: wait, or choose Cancel from its menu.")

    def _run(self, main: MainThread, name: str, number: int) -> None:
        """The action is reached only on the main thread."""
        try:
            run_action(name, lambda *request: main.run(lambda: self._serve(number, *request)))
        finally:
            main.run(lambda: self._release(number))

    def _serve(self, number: int, request: str, arguments: list[Any]) -> Any:
        if gc.get_count()[0] > _OBJECTS_BETWEEN_COLLECTIONS:
            gc.collect()
        return self._actions[number].serve(request, arguments)

    def _release(self, number: int) -> None:
        del self._actions[number]
        gc.collect()
        if not self._actions:
            gc.enable()


g_ImplementationHelper = unohelper.ImplementationHelper()
g_ImplementationHelper.addImplementation(Bridge, _SERVICE, (_SERVICE,))
