"""The report of a solve, section by section."""

import datetime
from dataclasses import replace
from typing import Any

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report
from robust2s.report.results import (
    comparison,
    decision,
    dependence,
    drivers,
    inputs,
    outcomes,
    record,
    worst_case,
)
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation


def results_report(
    model: Model, result: Result, found: Explanation, solved_at: datetime.datetime | None = None
) -> Report:
    problem, result = model.problem, _denoised(model.problem, result)
    sections = [
        *decision.guarantee(model, result),
        *decision.plan(model, result, found.plans),
        *inputs.notes(model),
        *comparison.comparison(model, found),
        *inputs.assumptions(model, result.method, dependence.advice(model, result, found)),
        *dependence.dependence(model, result, found),
        *outcomes.of_plans(model, found),
        *drivers.drivers(model, result, found),
        *worst_case.worst_case(model, result, found),
        *record.record(model, found),
        *decision.later_decisions(problem, found),
        *decision.unmet(problem, result),
    ]
    sections.sort(key=lambda section: section.rank == "appendix")
    kind = wording.title(problem, result) + (f": {model.sheet}" if model.sheet else "")
    when = f" on {solved_at:%Y-%m-%d at %H:%M}" if solved_at else ""
    title, subtitle = model.title or kind, f"{kind}. " * bool(model.title) + f"Solved by robust2s{when}."
    return Report("Results", title, subtitle, wording.stamp(problem), sections, model.sheet, model.cells)


def _denoised(problem: Problem, result: Result) -> Result:
    figures = ("worst_case_cost", "lower_bound", "upper_bound")
    cleaned: dict[str, Any] = {key: wording.denoised(problem, getattr(result, key)) for key in figures}
    x = result.x and wording.denoised_plan(problem, result.x)
    return replace(result, x=x, **cleaned)
