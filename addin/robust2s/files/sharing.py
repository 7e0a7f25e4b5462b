"""Files that another program may be reading or replacing at this moment."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")

#: In seconds. Longer than a reading takes, and short enough to report a file that stays open.
_PATIENCE = 3.0


def once_free(step: Callable[[], _Result]) -> _Result:
    """Repeats `step` for a short while if access is denied.

    Windows neither replaces a file that is being read, as by a virus scanner or another solve, nor opens
    one that is being replaced.
    """
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return step()
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def is_same_file(one: Path, other: Path) -> bool:
    """Names come first: a file that is replaced between two looks at it differs from itself."""
    if one == other or os.path.realpath(one) == os.path.realpath(other):
        return True
    return one.exists() and other.exists() and one.samefile(other)
