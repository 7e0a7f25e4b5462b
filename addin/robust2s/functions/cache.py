"""The one cache of the cell functions, keyed by the inputs' content."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar

from robust2s.inputs.model import Model
from robust_core import SolverError

T = TypeVar("T")

CAPACITY = 256


@dataclass(frozen=True)
class _Question:
    work: Callable[..., Any]
    fingerprint: str
    as_read: Hashable
    settings: tuple[Hashable, ...]
    model: Model = field(compare=False)


def cached(work: Callable[..., T], model: Model, *settings: Hashable) -> T:
    """`work(model, *settings)`, done once while it is among the last `CAPACITY` questions."""
    outcome = _outcome(
        _Question(work, model.problem.fingerprint(), (model.notes, model.history), settings, model)
    )
    if isinstance(outcome, SolverError):
        raise SolverError(str(outcome))
    return outcome


@lru_cache(maxsize=CAPACITY)
def _outcome(question: _Question) -> Any:
    try:
        return question.work(question.model, *question.settings)
    except SolverError as error:
        # Kept too, or every recalculation would wait for the same failure.
        return error.with_traceback(None)
