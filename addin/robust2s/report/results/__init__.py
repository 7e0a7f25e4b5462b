"""The report of a solve, section by section."""

import datetime

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report
from robust2s.report.results import comparison, decision, drivers, inputs, record, worst_case
from robust_core import Result
from robust_core.analysis.explain import Explanation


def results_report(
    model: Model, result: Result, found: Explanation, solved_at: datetime.datetime | None = None
) -> Report:
    problem = model.problem
    sections = [
        *decision.guarantee(problem, result),
        *decision.plan(problem, result, found.plans),
        *inputs.notes(model),
        *comparison.comparison(problem, found.plans),
        *worst_case.worst_case(problem, result, found),
        *drivers.drivers(problem, result, found),
        *(record.record(problem, found.backtest) if found.plans else ()),
        *decision.later_decisions(problem, found),
        *decision.unmet(problem, result),
    ]
    sections.sort(key=lambda section: section.rank == "appendix")
    title = wording.title(problem, result) + (f": {model.sheet}" if model.sheet else "")
    when = f" on {solved_at:%Y-%m-%d at %H:%M}" if solved_at else ""
    subtitle = f"Solved by robust2s{when}."
    return Report("Results", title, subtitle, wording.stamp(problem), sections, model.sheet, model.cells)
