"""A cell function's call, as a series of short turns.

The function runs in a thread of its own. A turn ends when it has questions about the workbook (`?`), when it
has its answer (`=`), or after a moment (`?` and no questions). The VBA's next turn brings the replies.
"""

import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from queue import Empty, SimpleQueue

from robust2s import functions
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.hosts.excel.book import ExcelBook
from robust2s.hosts.excel.messages import Request, fields, flattened, grid, message, record
from robust2s.report.failure import Failure

#: Excel warns after about a minute in one call to another program, and sees Esc only between calls.
SECONDS_A_TURN = 2.0
#: Excel refuses a whole array if one of its texts is longer.
_LONGEST_TEXT = 255


class Call:
    def __init__(self, text: str) -> None:
        self._text = text
        self._to_excel: SimpleQueue[str] = SimpleQueue()
        self._from_excel: SimpleQueue[str | None] = SimpleQueue()
        self._is_asking = False
        self._replies: dict[Request, str] = {}
        self._asked: dict[Request, None] = {}
        self._expected: list[Request] = []

    def turn(self, replies: str) -> str:
        if self._is_asking:
            self._from_excel.put(replies)
        try:
            said = self._to_excel.get(timeout=SECONDS_A_TURN)
        except Empty:
            said = "?"
        self._is_asking = said != "?"
        return said

    def abandon(self) -> None:
        """Excel may drop a function half way, to calculate its inputs first."""
        self._from_excel.put(None)

    def run(self) -> None:
        try:
            self._to_excel.put("=" + record(flattened(self._answer())))
        except Exception as error:
            self._to_excel.put("=" + record([1, Failure.of(error).message]))

    def _answer(self) -> functions.Rows:
        (name, *place), *given = map(fields, self._text.split("^"))
        if not place and FUNCTIONS[name].reads_names:
            return [[f"{name} reads the names that its cell's sheet sees: enter it in a cell."]]
        arguments = [grid(values) if values else None for values in given]
        self._expected = _last_questions(*place)
        book = ExcelBook(self._exchange, is_in_function=True) if place else None
        rows = functions.call(name, arguments, book, place[1] if place else None)
        if self._asked:
            self._expected[:] = self._asked
        if len(rows) == len(rows[0]) == 1:
            return rows
        return [[value[:_LONGEST_TEXT] if isinstance(value, str) else value for value in row] for row in rows]

    def _exchange(self, requests: Sequence[Request]) -> list[str]:
        """The first round trip also asks all that this sheet's last call did, so one is usually enough."""
        self._asked |= dict.fromkeys(requests)
        if any(request not in self._replies for request in requests):
            wanted = [r for r in dict.fromkeys([*requests, *self._expected]) if r not in self._replies]
            self._to_excel.put("?" + message(wanted))
            if (replies := self._from_excel.get()) is None:
                self.abandon()
                raise InterruptedError
            self._replies |= zip(wanted, replies.split("^"), strict=True)
        return [self._replies[request] for request in requests]


@lru_cache(maxsize=256)
def _last_questions(*book_and_sheet: str) -> list[Request]:
    """Only the questions are kept, never their replies."""
    return []


class Turns:
    """Excel makes one call at a time."""

    def __init__(self) -> None:
        self._call = Call("")

    def take(self, text: str) -> str:
        if text.startswith("call"):
            self._call.abandon()
            self._call = Call(text)
            _waiting_calls().put(self._call)
        return self._call.turn(text.removeprefix("more"))


@cache
def _waiting_calls() -> "SimpleQueue[Call]":
    calls: SimpleQueue[Call] = SimpleQueue()

    def work() -> None:
        while True:
            calls.get().run()

    threading.Thread(target=work, daemon=True).start()
    return calls
