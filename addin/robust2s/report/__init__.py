"""A result as a report: tables and charts, described once for every host."""

import datetime
import time
from typing import TYPE_CHECKING

from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.sheets.layout import SheetLayout

if TYPE_CHECKING:
    from robust_core import Result
    from robust_core.model.result import ProgressCallback

#: The share of the time limit that the solve leaves for the side figures.
_SIDE_SHARE = 0.2
#: After a quick solve they get this many seconds, so that one slow figure does not hold the report up.
_SIDE_SECONDS = 4.0


def solve_and_report(
    model: Model,
    method: str = "robust",
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: "ProgressCallback | None" = None,
) -> tuple["Result", list[SheetLayout]]:
    """The solve and the side figures together keep to the time limit, and one cancellation ends both."""
    start = time.monotonic()
    from robust2s.report.sheet import results_sheet
    from robust_core import Progress, solve
    from robust_core.analysis.explain import explain
    from robust_core.model.clock import Clock

    if method == "scenarios" and model.scenarios_refusal:
        raise UserError(model.scenarios_refusal)
    clock = Clock(time_limit - min(time.monotonic() - start, time_limit / 2), progress)
    with clock.running():
        result = solve(model.problem, method, gap, (1 - _SIDE_SHARE) * clock.remaining, clock.relay)
        spent = time.monotonic() - start
        # The analyst goes on seeing the bounds of the plan, not those of a side figure.
        proven = Progress(spent, result.lower_bound, result.upper_bound, result.gap)
        seconds = min(clock.remaining, max(_SIDE_SECONDS, 2 * spent))
        found = explain(model.problem, result, gap, seconds, lambda: clock.relay(proven))
    return result, [results_sheet(model, result, found, datetime.datetime.now())]
