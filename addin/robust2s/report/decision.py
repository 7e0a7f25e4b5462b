"""The top of the report: the guarantee, its proof and the plan. These cells never move between solves."""

from collections.abc import Sequence

from robust2s.report import wording
from robust2s.report.page import LAST_COLUMN, NONE, Page, format_for, main_rows
from robust2s.sheets.layout import Block, Content
from robust_core import Problem, Result
from robust_core.analysis.explain import Plan

#: A longer plan is listed whole at the end of the sheet.
MOST_DECISIONS = 30


def add_guarantee(page: Page, problem: Problem, result: Result) -> None:
    layout, row = page.layout, page.row
    figures = [result.lower_bound, result.upper_bound]
    number_format = format_for([result.worst_case_cost, *figures])
    layout.put(row, 1, wording.headline(problem, result), "key_label", span=LAST_COLUMN - 2)
    key_format = "#,##0.00" if 1 <= abs(result.worst_case_cost or 0) < 1e9 else number_format
    layout.put(row, LAST_COLUMN - 1, _or_none(result.worst_case_cost), "key_number", key_format, span=2)
    layout.names["result_cost"] = Block(row, LAST_COLUMN - 1, row, LAST_COLUMN - 1)
    page.row += 1
    page.text(wording.verdict(problem, result), "warning" if result.status != "optimal" else "text")
    row = page.row
    layout.put(row, 1, "Status", "quiet_label")
    layout.put_row(row, 2, ["Lower bound", "Upper bound", "Gap", "Method"], "quiet")
    layout.put(row + 1, 1, result.status, "quiet_label")
    layout.put_row(row + 1, 2, map(_or_none, figures), "quiet", number_format)
    layout.put(row + 1, 4, _or_none(result.gap), "quiet", "0.000%")
    layout.put(row + 1, 5, result.method, "quiet")
    layout.names["result_status"] = Block(row + 1, 1, row + 1, 1)
    page.row += 2


def add_plan(page: Page, problem: Problem, result: Result) -> None:
    page.heading("The plan: what to decide now")
    names, x = problem.x_names, _amounts(problem, result)
    shown: Sequence[int] = range(len(names))
    if len(names) > MOST_DECISIONS:
        sizes = abs(problem.c_cost * (result.x or 0))
        shown = main_rows(sizes if sizes.any() else map(abs, result.x or sizes))
        page.text(f"The {len(shown)} weightiest of {len(names):,} decisions. The whole plan is further down.")
    page.header("Decision", "Amount")
    labels = page.table([names[i] for i in shown], [[x[i] for i in shown]])
    _name_plan(page, labels)
    if len(shown) > 1 and result.x:
        frame = Block(
            labels.top - 1, 4, max(labels.bottom, labels.top + 6, labels.top + len(shown) + 1), LAST_COLUMN
        )
        page.chart("bar", "The plan", labels, [2], frame)


def add_whole_plan(page: Page, problem: Problem, result: Result, plans: Sequence[Plan]) -> None:
    page.heading("The whole plan")
    rivals = [plan for plan in plans[1:] if plan.x]
    page.header("Decision", "Amount", *(wording.PLAN_NAMES[plan.kind] for plan in rivals))
    columns = [_amounts(problem, result), *(plan.x or [] for plan in rivals)]
    _name_plan(page, page.table(problem.x_names, columns))


def add_unmet(page: Page, problem: Problem, points: Sequence[Sequence[float]]) -> None:
    page.heading("What no plan can cope with")
    points = points[: LAST_COLUMN - 1]
    page.header("Uncertain quantity", *(f"Case {k + 1}" for k in range(len(points))))
    for name, *values in zip(problem.z_names, *points, strict=True):
        page.figures(name, values)


def _amounts(problem: Problem, result: Result) -> Sequence[Content]:
    return result.x or [None] * len(problem.x_names)


def _name_plan(page: Page, labels: Block) -> None:
    if labels.bottom >= labels.top:
        page.layout.names["result_x"] = Block(labels.top, 2, labels.bottom, 2)


def _or_none(value: float | None) -> Content:
    """A text, since a formula would read an empty cell as 0."""
    return NONE if value is None else value
