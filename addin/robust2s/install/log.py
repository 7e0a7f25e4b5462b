"""The Excel add-in's log, which its VBA and its Python both write, and `doctor` shows."""

import logging
from contextlib import suppress
from pathlib import Path

_MOST_BYTES = 200_000


def path() -> Path:
    return Path.home() / ".robust2s/log.txt"


def start() -> None:
    logger = logging.getLogger("robust2s")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(_Appender())


def last_lines(count: int) -> list[str]:
    try:
        return path().read_text("ascii", "replace").splitlines()[-count:]
    except OSError:
        return []


class _Appender(logging.Handler):
    """In ASCII, which VBA reads in any code page. The file is not held open, or VBA could not write to it."""

    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s Python: %(message)s", "%Y-%m-%d %H:%M:%S"))

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError), path().open("a+b") as file:
            if file.tell() > _MOST_BYTES:
                file.seek(-_MOST_BYTES // 2, 2)
                kept = file.read().partition(b"\n")[2]
                file.truncate(0)
                file.write(kept)
            file.write(self.format(record).encode("ascii", "backslashreplace") + b"\n")
