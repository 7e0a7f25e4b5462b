"""A button's connection to the Excel in which it was pressed."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from robust2s.errors import UserError
from robust2s.hosts.excel.messages import Request, fields, message

#: Runs a procedure of the add-in, given its name and its arguments.
Run = Callable[..., Any]

ADDIN = "robust2s.xlam"
#: COM's RPC_E_CALL_REJECTED, RPC_E_SERVERCALL_RETRYLATER and VBA_E_IGNORE, and Apple's errAETimeout.
_BUSY_CODES = (-2147418111, -2147417846, -2146777998, -1712)
_SECONDS_BETWEEN_TRIES = 0.1
#: Long enough that a cell left open over a break does not cost a solve.
PATIENCE = 30 * 60.0
#: Closes every reply, and cannot occur inside one.
END = "~."


class Busy(Exception):
    """Excel turns calls away while the analyst holds a mouse button, types, or has a dialog open."""


class Superseded(BaseException):
    """The add-in no longer knows this job. Like an interrupt, it is not a failure to be told in a dialog."""


class NoAnswer(BaseException):
    """Excel has stayed busy, so a dialog would wait in its turn. The add-in shows the cause from the log."""


def is_busy(error: Exception) -> bool:
    """A COM error has its code first, or else last among the details that come third."""
    code, _, details, *_ = (*error.args, None, None, None)
    codes = (code, details[-1] if isinstance(details, tuple) else None, getattr(error, "errornumber", None))
    return isinstance(error, Busy) or any(code in _BUSY_CODES for code in codes)


def patiently(work: Callable[..., Any], *arguments: Any) -> Any:
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return work(*arguments)
        except Exception as error:
            if not is_busy(error):
                raise
        if time.monotonic() > deadline:
            raise NoAnswer(
                f"Excel was busy for {PATIENCE / 60:.0f} minutes, so robust2s gave up. Finish editing the "
                "cell or close the dialog, and press the button again."
            )
        time.sleep(_SECONDS_BETWEEN_TRIES)


class Link:
    def __init__(self, run: Run, key: str, longest_text: int | None = None) -> None:
        self._run = run
        self._key = key
        self._longest_text = longest_text

    def exchange(self, requests: Sequence[Request], waits: bool = True) -> list[str]:
        """Unless it `waits`, it raises `Busy` where Excel is. Only a short message may be sent so."""
        return self.send(message(requests), waits).split("^")

    def send(self, text: str, waits: bool = True) -> str:
        while self._longest_text and len(text) > self._longest_text:
            piece, text = text[: self._longest_text], text[self._longest_text :]
            patiently(self._call, "Robust2sHear", piece)
            waits = True
        reply = patiently(self._call, "Robust2sServe", text) if waits else self._call("Robust2sServe", text)
        while not reply.endswith(END):
            reply += patiently(
                self._call, "Robust2sGoOn", len(reply.encode("utf-16-le", "surrogatepass")) // 2
            )
        if reply.startswith("ended"):
            raise Superseded
        if reply.startswith("failed"):
            cause = fields(reply.removesuffix(END))[0]
            raise UserError(f"The workbook has been closed, or cannot be reached ({cause}).")
        return reply.removeprefix("done").removesuffix(END)

    def _call(self, procedure: str, argument: str | int) -> str:
        try:
            reply = self._run(procedure, self._key, argument)
        except Exception as error:
            if is_busy(error):
                raise Busy from error
            raise UserError(f"Excel has been closed, or cannot be reached ({error}).") from error
        # These procedures always give text, so anything else means that Excel did not run them.
        if not (reply and isinstance(reply, str)):
            raise Busy
        return reply
