"""Text and JSON on their way to a terminal, a pipe or a file."""

import codecs
import errno
import json
import math
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

_LOOKALIKES = dict(zip("−–—×‘’“”", "---x''\"\"", strict=True)) | {"≤": "<=", "≥": ">=", "∞": "inf"}
#: Control characters, and those that reverse the direction of the text around them.
_UNSAFE = [
    *range(0x0A),
    *range(0x0B, 0x20),
    *range(0x7F, 0xA0),
    *range(0x202A, 0x202F),
    *range(0x2066, 0x206A),
]
_DISARMED = dict.fromkeys(_UNSAFE, "?") | {ord("\t"): " "}


def _respell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    escaped = letter.encode("ascii", "backslashreplace").decode()
    return _LOOKALIKES.get(letter) or unaccented or escaped, error.start + 1


def tolerate_any_encoding() -> None:
    """Spell what the console's encoding lacks in ASCII, rather than fail on it."""
    codecs.register_error("robust2s", _respell)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="robust2s")


def say(text: str) -> None:
    """Print an answer. A label inside it cannot act as a terminal escape."""
    _print(text.translate(_DISARMED), sys.stdout)


def warn(text: str) -> None:
    """Print a note or an error, on standard error."""
    _print(text.translate(_DISARMED), sys.stderr)


def say_json(value: Any) -> None:
    """Print strict JSON, in ASCII: a number that is not finite becomes null."""
    _print(json.dumps(_finite(value), allow_nan=False), sys.stdout)


def _print(text: str, stream: TextIO) -> None:
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        # Windows calls a closed pipe an invalid argument.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        # The reader has gone, as `head` does. The command goes on, since it may have a file to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def stray_output_diverted() -> Iterator[None]:
    """Send to standard error whatever libraries print meanwhile, from Python, C or a worker process."""
    import ctypes

    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(OSError, AttributeError):
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
