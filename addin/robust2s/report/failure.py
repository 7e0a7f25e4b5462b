"""A question that got no result, told so that it can stand in a list of results."""

import logging
from dataclasses import dataclass
from typing import Any

from robust2s.errors import UserError

#: Listed here since the failure may be that the solver's own modules could not be imported.
_RESULT_KEYS = (
    *("status", "stop_reason", "method", "x", "worst_case_cost", "lower_bound", "upper_bound", "gap"),
    *("worst_case", "worst_case_blocks", "sensitivity", "unmet_z", "message"),
)


@dataclass(frozen=True)
class Failure:
    message: str
    #: True where the input is wrong; False where the solver or a worker gave up.
    is_input: bool

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, UserError):
            return cls(str(error), is_input=True)
        if isinstance(error, ImportError):
            return cls(f"A part of robust2s could not be loaded ({error}): install it again.", is_input=False)
        from robust_core import InputError, SolverError
        from robust_core.parallel.jobs import Unfinished

        if isinstance(error, InputError):
            return cls(str(error), is_input=True)
        if isinstance(error, OSError) and error.filename:
            return cls(f"{error.filename}: {error.strerror}.", is_input=True)
        if isinstance(error, SolverError):
            return cls(f"The solver gave no answer that could be trusted. {error}", is_input=False)
        if isinstance(error, Unfinished):
            return cls(str(error), is_input=False)
        if isinstance(error, MemoryError):
            return cls("The model needs more memory than this machine has free.", is_input=False)
        logging.getLogger("robust2s").debug("Unexpected failure", exc_info=error)
        cause = f"{type(error).__name__}: {error}"
        return cls(f"robust2s failed, through no fault of the input ({cause}).", is_input=False)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a result, so that a program can read both alike."""
        return dict.fromkeys(_RESULT_KEYS) | {"status": "error", "message": self.message}
