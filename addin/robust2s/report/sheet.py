"""The Results sheet, section by section."""

import datetime

from robust2s.inputs.model import Model
from robust2s.report import backtest, comparison, decision, drivers, wording, worst_case
from robust2s.report.page import Page
from robust2s.sheets.layout import SheetLayout, Watch
from robust_core import Result
from robust_core.analysis.explain import Explanation

#: A long plan starts here however long the sections above it are, so that formulas keep pointing at it.
_WHOLE_PLAN_ROW = 200
_MOST_NOTES = 20


def results_sheet(
    model: Model, result: Result, found: Explanation, solved_at: datetime.datetime | None
) -> SheetLayout:
    problem = model.problem
    page = Page(SheetLayout("Results", model.sheet))
    page.text(wording.title(problem, result) + (f": {model.sheet}" if model.sheet else ""), "title")
    when = f" on {solved_at:%Y-%m-%d at %H:%M}" if solved_at else ""
    page.text(f"Solved by robust2s{when}. Stamp of the inputs: {wording.stamp(problem)}.", "note")
    page.layout.watch = Watch((page.row, 1), model.cells)
    page.text("", "alert")
    decision.add_guarantee(page, problem, result)
    decision.add_plan(page, problem, result)
    if model.notes:
        page.heading("Notes on the inputs")
        for note in model.notes[:_MOST_NOTES]:
            page.text(note, "warning")
    comparison.add_comparison(page, problem, found.plans)
    has_more_scenarios = worst_case.add_worst_case(page, problem, result, found)
    has_more_drivers = drivers.add_drivers(page, problem, result, found)
    if result.x:
        backtest.add_backtest(page, problem, found.backtest)

    if len(problem.x_names) > decision.MOST_DECISIONS:
        while page.row < _WHOLE_PLAN_ROW:
            page.skip(0.75)
        decision.add_whole_plan(page, problem, result, found.plans)
    if found.joint and not problem.z_names:
        worst_case.add_later_decisions(page, problem, found.joint)
    if result.unmet_z and problem.z_names:
        decision.add_unmet(page, problem, result.unmet_z)
    if has_more_drivers:
        drivers.add_whole_drivers(page, problem, result)
    if has_more_scenarios:
        worst_case.add_whole_worst_case(page, problem, result, found)
    if model.notes[_MOST_NOTES:]:
        page.heading("More notes on the inputs")
        for note in model.notes[_MOST_NOTES:]:
            page.text(note, "warning")
    return page.finish()
