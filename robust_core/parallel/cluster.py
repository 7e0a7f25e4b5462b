"""Jobs on a Dask cluster, which itself runs again whatever a lost worker held."""

import time
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from robust_core.model.errors import Fault, InputError
from robust_core.parallel.jobs import Job, Unfinished, attempt

T = TypeVar("T")

_SECONDS_TO_CONNECT = 10
#: Long enough for a cluster that starts its workers on demand.
_SECONDS_WITHOUT_WORKERS = 300.0


class ClusterRun(Generic[T]):
    def __init__(self, jobs: Sequence[Job[T]], scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            message = "A scheduler needs Dask: install robust2s with its cluster extra, robust2s[cluster]."
            raise InputError(Fault("scheduler", message)) from None
        try:
            self._client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            message = (
                f"No Dask scheduler answers at {scheduler} ({error}): check the address, and that it runs."
            )
            raise InputError(Fault("scheduler", message)) from None
        self._pending = dict(enumerate(self._client.map(attempt, jobs, pure=False)))
        self._last_worker = time.monotonic()

    def finished(self, seconds: float) -> dict[int, T | Exception]:
        """The outcomes not yet handed over, after waiting this long."""
        time.sleep(seconds)
        if trouble := self._trouble():
            outcomes: dict[int, T | Exception] = dict.fromkeys(self._pending, Unfinished(trouble))
        else:
            outcomes = {
                i: found for i, future in self._pending.items() if (found := _fetch(future)) is not None
            }
        for index in outcomes:
            del self._pending[index]
        return outcomes

    def close(self) -> None:
        self._pending.clear()
        self._client.close()

    def _trouble(self) -> str | None:
        if not self._pending:
            return None
        try:
            if self._client.status == "running" and self._client.nthreads():
                self._last_worker = time.monotonic()
        except OSError:
            return "The connection to the Dask scheduler was lost before this was solved."
        if time.monotonic() - self._last_worker > _SECONDS_WITHOUT_WORKERS:
            return "The Dask cluster has no worker: start one, with robust2s installed."
        return None


def _fetch(future: Any) -> Any:
    """None while there is no outcome. One that was lost with its worker is being computed again."""
    if not future.done():
        return None
    try:
        return future.result(timeout=_SECONDS_TO_CONNECT)
    except TimeoutError:
        return None
    except Exception as error:
        return Unfinished(f"The Dask cluster could not solve this ({type(error).__name__}: {error}).")
