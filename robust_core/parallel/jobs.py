"""One piece of work that can be sent elsewhere."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from robust_core.model.result import ProgressCallback

T = TypeVar("T")

#: It can be pickled, and takes the callback through which a solve is stopped.
Job = Callable[[ProgressCallback | None], T]
#: Other jobs keep the other cores busy.
is_one_of_many = ContextVar("is_one_of_many", default=False)


class Unfinished(RuntimeError):
    """A job was stopped, or the process that ran it was lost."""


def attempt(job: Job[T], progress: ProgressCallback | None = None) -> T | Exception:
    token = is_one_of_many.set(True)
    try:
        return job(progress)
    except Exception as error:
        return error
    finally:
        is_one_of_many.reset(token)
