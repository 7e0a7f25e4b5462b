"""The time limit, progress and cancellation of one solve: all that the solvers know of their caller."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from robust_core.model.result import Progress, ProgressCallback, relative_gap

_SECONDS_BETWEEN_CALLS = 0.1


class Stopped(Exception):
    """Time ran out, or the user cancelled."""


class Clock:
    def __init__(self, time_limit: float, progress: ProgressCallback | None = None) -> None:
        self._start = time.monotonic()
        self._deadline = self._start + time_limit
        self._progress, self._next_call = progress, self._start
        self._bounds = -math.inf, math.inf
        self._failure: BaseException | None = None
        self.cancelled = False

    @property
    def remaining(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def is_nearly_over(self) -> bool:
        return self.remaining <= (time.monotonic() - self._start) / 2

    def report(self, lower: float, upper: float) -> None:
        if (lower, upper) != self._bounds:
            self._bounds, self._next_call = (lower, upper), self._start
            self.should_stop()

    def part(
        self, seconds: float = math.inf, shown: Callable[[float, float], tuple[float, float]] | None = None
    ) -> "Clock":
        """A clock for one piece of the work, which stops when this one does.

        `shown` turns its bounds into bounds on the whole. Without it, they are not passed on.
        """

        def relay(progress: Progress) -> bool:
            if shown is not None:
                lower, upper = shown(*progress.bounds)
                self.report(max(lower, self._bounds[0]), min(upper, self._bounds[1]))
            return self.should_stop()

        return Clock(min(seconds, self.remaining), relay)

    def relay(self, progress: Progress) -> bool:
        """A progress callback for a solve that keeps its own time."""
        self.report(*progress.bounds)
        return self.should_stop()

    def should_stop(self) -> bool:
        """Safe to call from inside a solver: what the callback raises is raised when the solve ends."""
        now = time.monotonic()
        if self._progress is not None and now >= self._next_call and not self.cancelled:
            self._next_call = now + _SECONDS_BETWEEN_CALLS
            lower, upper = (bound if math.isfinite(bound) else None for bound in self._bounds)
            try:
                if self._progress(Progress(now - self._start, lower, upper, relative_gap(*self._bounds))):
                    self.cancelled = True
            except KeyboardInterrupt:
                self.cancelled = True
            except BaseException as failure:
                self.cancelled, self._failure = True, failure
        return self.cancelled or now >= self._deadline

    def check(self) -> None:
        if self.should_stop():
            raise Stopped

    @contextmanager
    def running(self) -> Iterator[None]:
        """Let the first Ctrl-C cancel, unless the program has its own use for it."""

        def cancel(*_: object) -> None:
            self.cancelled = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        is_ours = threading.current_thread() is threading.main_thread()
        is_ours = is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if is_ours:
            signal.signal(signal.SIGINT, cancel)
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._failure is not None:
            raise self._failure
