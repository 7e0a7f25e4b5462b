"""Messages, questions and the status bar."""

import time
from collections.abc import Sequence

from robust2s.actions.progress import Step
from robust2s.sheets.live import LiveBook

#: A message box shows 1,024 letters.
_ROOM = 950
_SECONDS_BETWEEN_UPDATES = 0.25


class Declined(Exception):
    """The analyst closed a question without answering it."""


def ask(host: LiveBook, question: str, default: str) -> str:
    if not (reply := host.ask(question, default).strip()):
        raise Declined
    return reply


def tell_all(host: LiveBook, sentences: Sequence[str]) -> None:
    shown = [sentence[:_ROOM] for sentence in sentences]
    while len("\n\n".join(shown)) > _ROOM:
        shown.pop()
    rest = [f"And {len(sentences) - len(shown):,} more."] * (len(shown) < len(sentences))
    if shown:
        host.tell("\n\n".join(shown + rest))


class StatusBar:
    """Called with each step, it returns true once Cancel has been pressed."""

    def __init__(self, host: LiveBook) -> None:
        self.cancelled = False
        self._host = host
        self._start = self._due = time.monotonic()

    def __call__(self, step: Step) -> bool:
        if not self.cancelled and (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_BETWEEN_UPDATES
            self.cancelled = self._host.progress(f"robust2s, {now - self._start:.0f} s: {step.text}")
        return self.cancelled
