"""A second core for one solve. What is worked out does not depend on whether there is one."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from robust_core.model.clock import Clock
from robust_core.model.result import ProgressCallback
from robust_core.parallel.jobs import is_one_of_many
from robust_core.parallel.local import usable_cores
from robust_core.parallel.worker import Worker

T = TypeVar("T")
U = TypeVar("U")

#: A solve that is done by then starts no process.
_SECONDS_ALONE = 0.4
_SECONDS_BETWEEN_LOOKS = 0.05


class _Partner:
    """A process that is started when first wanted. It is given work only once it is ready."""

    def __init__(self) -> None:
        self._wait = Clock(_SECONDS_ALONE)
        self._worker: Worker | None = None
        self._last: Future | None = None

    def offer(self, job: Callable[[ProgressCallback | None], T]) -> "Future[T | Exception] | None":
        if self._last is None and not self._wait.remaining:
            self._last = Future()
            with suppress(OSError):
                self._worker = Worker()
                self._last = _in_background(self._worker.wait_until_ready)
        if not (self._worker and self._last and self._last.done()) or self._last.exception():
            return None
        self._last = _in_background(partial(self._worker.run, job))
        return self._last

    def close(self) -> None:
        if self._worker and self._last:
            self._worker.kill()
            wait([self._last])
            self._worker.close()


_partner: ContextVar[_Partner | None] = ContextVar("partner", default=None)


@contextmanager
def second_core() -> Iterator[None]:
    """Within this, `side_by_side` may use another process. None is left afterwards."""
    if _partner.get() or is_one_of_many.get() or usable_cores() < 2:
        yield
        return
    token = _partner.set(partner := _Partner())
    try:
        yield
    finally:
        _partner.reset(token)
        partner.close()


def side_by_side(here: Callable[[Clock], T], there: Callable[[Clock], U], clock: Clock) -> tuple[T, U | None]:
    """`there` can be pickled. It has no answer if the clock stops before one comes back."""
    partner = _partner.get()
    future = partner.offer(partial(_within, there, clock.remaining)) if partner else None
    first = here(clock)
    while future and not future.done():
        if clock.should_stop():
            return first, None
        wait([future], _SECONDS_BETWEEN_LOOKS)
    if future and not future.exception() and not isinstance(second := future.result(), Exception):
        return first, second
    return first, there(clock)


def _within(job: Callable[[Clock], T], seconds: float, _: ProgressCallback | None) -> T:
    return job(Clock(seconds))


def _in_background(call: Callable[[], T]) -> "Future[T]":
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
