"""Progress on standard error, and Ctrl-C as a request to stop with the best so far."""

import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from robust2s.cli import console

if TYPE_CHECKING:
    from robust2s.actions.progress import Step

#: A terminal has one line, drawn over and over. A log gets a new line now and then.
_SECONDS_ON_TERMINAL, _SECONDS_IN_LOG = 0.1, 5.0
_BAR_WIDTH = 30


class Monitor:
    """Called with each step, it returns true once Ctrl-C has been pressed."""

    def __init__(self) -> None:
        self.stopped = False
        self._on_terminal = sys.stderr.isatty()
        self._due = time.monotonic() + (0.0 if self._on_terminal else _SECONDS_IN_LOG)
        self._drawn = 0

    def __call__(self, step: "Step") -> bool:
        if step.total:
            filled = _BAR_WIDTH * step.done // step.total
            left = step.seconds * (step.total - step.done) / max(step.done, 1)
            estimate = f", about {left:,.0f} s left" if 0 < step.done < step.total else ""
            self._show(f"[{'#' * filled:<{_BAR_WIDTH}}] {step.text}{estimate}")
        else:
            self._show(f"{step.seconds:5.1f} s  {step.text}")
        return self.stopped

    def clear(self) -> None:
        if self._drawn:
            print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)

    def _show(self, line: str) -> None:
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + (_SECONDS_ON_TERMINAL if self._on_terminal else _SECONDS_IN_LOG)
        if self._on_terminal:
            line = line[: shutil.get_terminal_size().columns - 1]
            self._drawn = max(self._drawn, len(line))
            print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)
        else:
            console.warn(line)


@contextmanager
def monitored() -> Iterator[Monitor]:
    """Meanwhile standard output is kept clean. A second Ctrl-C does not wait for the solver."""
    monitor, previous = Monitor(), signal.getsignal(signal.SIGINT)
    listens = threading.current_thread() is threading.main_thread() and previous != signal.SIG_IGN

    def request_stop(*_: object) -> None:
        if monitor.stopped:
            raise KeyboardInterrupt
        monitor.stopped = True

    if listens:
        signal.signal(signal.SIGINT, request_stop)
    try:
        with console.stray_output_diverted():
            yield monitor
    finally:
        if listens:
            signal.signal(signal.SIGINT, previous)
        monitor.clear()
    if monitor.stopped:
        console.warn("Stopped: this is the best so far.")
