"""The one callback through which an action tells how far it is, and is stopped."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from robust2s.report import wording
from robust_core.model.result import ProgressCallback


@dataclass(frozen=True)
class Step:
    """For one solve, the bounds proven so far. For many, how many are done."""

    seconds: float
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    done: int = 0
    total: int = 0
    #: The solve has ended, and the report's side figures are being worked out.
    is_explaining: bool = False

    @property
    def text(self) -> str:
        if self.total:
            return f"{self.done:,} of {self.total:,} solved"
        bounds = (self.lower_bound, self.upper_bound)
        lower, upper = ("none yet" if bound is None else wording.amount(bound) for bound in bounds)
        gap = "" if self.gap is None else f", gap {wording.gap_text(self.gap)}"
        if self.is_explaining:
            return f"the search has ended{gap}; working out the report's other figures"
        return f"lower bound {lower}, upper bound {upper}{gap}"


#: Called on the action's own thread. A true value stops the action, with the best that it has so far.
Listener = Callable[[Step], bool | None]


def of_one(
    listener: Listener | None, is_explaining: Callable[[], bool] = lambda: False
) -> ProgressCallback | None:
    start = time.monotonic()
    if listener is None:
        return None
    return lambda at: listener(
        Step(time.monotonic() - start, at.lower_bound, at.upper_bound, at.gap, is_explaining=is_explaining())
    )


def of_many(listener: Listener | None) -> Callable[[int, int], bool | None] | None:
    start = time.monotonic()
    if listener is None:
        return None
    return lambda done, total: listener(Step(time.monotonic() - start, done=done, total=total))
