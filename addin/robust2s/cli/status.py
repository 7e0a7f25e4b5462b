"""The command's exit status."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from robust2s.report.failure import Failure

if TYPE_CHECKING:
    from robust_core import Result

FOUND, NO_SOLUTION, WRONG_INPUT, NO_ANSWER, INTERRUPTED = 0, 1, 2, 3, 130


def status_of(outcome: "Result | Failure") -> int:
    if isinstance(outcome, Failure):
        return WRONG_INPUT if outcome.is_input else NO_ANSWER
    if outcome.status in ("infeasible", "unbounded"):
        return NO_SOLUTION
    found = (outcome.x, outcome.worst_case_cost, outcome.lower_bound, outcome.upper_bound)
    return NO_ANSWER if all(each is None for each in found) else FOUND


def gravest(statuses: Iterable[int]) -> int:
    return max(statuses, key=(FOUND, NO_SOLUTION, NO_ANSWER, WRONG_INPUT, INTERRUPTED).index)
