"""One thread for linear algebra while any solve runs. More are slower, and change its sums."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit = threading.Lock(), ExitStack()
_solves = 0


@cache
def _libraries() -> ThreadpoolController:
    # SciPy has a copy of its own, which is found only once it is loaded.
    importlib.import_module("scipy.linalg")
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so the last solve to end puts it back."""
    global _solves
    with _lock:
        if not _solves:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                _limit.close()
