"""The worst case, a scenario a column: its probability, its values of z, its cost and the response."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robust2s.report import wording
from robust2s.report.page import FIGURE_COLUMNS, MOST_ROWS, Page, format_for, main_rows
from robust2s.sheets.layout import Block
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation
from robust_core.analysis.outcomes import Outcomes

_MOST_BLOCKS = 2
#: A figure this small beside the largest in its row is the solver's rounding.
_NOISE = 1e-7


def add_worst_case(page: Page, problem: Problem, result: Result, found: Explanation) -> bool:
    """True if it had to leave something to `add_whole_worst_case`."""
    if not (found.joint or found.blocks) or not problem.z_names:
        return False
    page.heading("What the worst case looks like")
    if found.joint:
        page.text(_introduction(problem, result, "This mix of scenarios is"))
        top, cost_row, is_cut = _table(page, problem, result, found.joint, range(FIGURE_COLUMNS), brief=True)
    else:
        page.text(
            f"The model falls into {len(found.blocks):,} independent parts, and any combination of their "
            f"scenarios is a worst case. {_introduction(problem, result, 'Together they are')}"
        )
        swings = [-np.ptp(np.nan_to_num(block.later_cost)) for block in found.blocks]
        for index in np.argsort(swings, kind="stable")[:_MOST_BLOCKS].tolist()[::-1]:
            page.skip()
            top, cost_row, _ = _table(page, problem, result, found.blocks[index], range(FIGURE_COLUMNS), True)
        is_cut = True
    if is_cut:
        page.text("Only the main figures are shown here. The rest are listed further down.", "note")
    last = max(column for row, column in page.layout.cells if row == top)
    if last > 2:
        scenarios, frame = Block(top, 2, top, last), page.frame(10)
        part = "" if found.joint else f": {page.layout.cells[top + 2, 1].value}"
        for row, half in ((top + 1, replace(frame, right=3)), (cost_row, replace(frame, left=4))):
            page.chart("column", f"{page.layout.cells[row, 1].value}{part}", scenarios, [row], half)
    return is_cut


def add_whole_worst_case(page: Page, problem: Problem, result: Result, found: Explanation) -> None:
    page.heading("The whole worst case")
    for outcomes in [found.joint] if found.joint else found.blocks:
        for first in range(0, len(outcomes.probability), FIGURE_COLUMNS):
            _table(page, problem, result, outcomes, range(first, first + FIGURE_COLUMNS), brief=False)
        if outcomes.omitted:
            page.text(f"{outcomes.omitted:,} less likely scenarios are left out: --json lists them.", "note")


def add_later_decisions(page: Page, problem: Problem, outcomes: Outcomes) -> None:
    """With nothing uncertain, the second stage is part of the plan."""
    free = np.flatnonzero(problem.y_min != problem.y_max).tolist()
    if free:
        page.heading("The other decisions")
        page.header("Decision", "Amount")
        page.table([problem.y_names[j] for j in free], [outcomes.y[0, free].tolist()])


def _introduction(problem: Problem, result: Result, subject: str) -> str:
    rank = "the hardest" if result.status == "optimal" else "the hardest found so far"
    text = f"{subject} {rank} that the stated means, spreads and ranges allow."
    text += " It is a stress test, not a forecast."
    if problem.risk_weight:
        text += f" The {wording.measure(problem)} counts the bad scenarios for more than their probability."
    return text


def _table(
    page: Page, problem: Problem, result: Result, outcomes: Outcomes, wanted: Sequence[int], brief: bool
) -> tuple[int, int, bool]:
    """The row of the header, the row of the costs, and whether anything was left out."""
    points = [k for k in wanted if k < len(outcomes.probability)]
    probability, z, y = outcomes.probability[points], outcomes.z[points], outcomes.y[points]
    is_whole = len(outcomes.quantities) == len(problem.z_names)
    noun = wording.terms(problem).noun
    cost = outcomes.later_cost[points] + (problem.c_cost @ np.array(result.x) if is_whole else 0.0)
    y = np.where(np.abs(y) <= _NOISE * np.abs(np.nan_to_num(y)).max(initial=0.0), 0.0, y)
    free = (problem.y_min != problem.y_max)[outcomes.decisions]
    quantities, decisions = (
        list(range(z.shape[1])),
        np.flatnonzero(np.nan_to_num(y).any(axis=0) & free).tolist(),
    )
    is_cut = max(len(quantities), len(decisions)) > MOST_ROWS or len(points) < len(outcomes.probability)
    if brief:
        quantities = main_rows(np.ptp(z, axis=0))
        weights = np.abs(np.nan_to_num(y) * problem.d_cost[outcomes.decisions]).max(axis=0)
        decisions = [decisions[i] for i in main_rows(weights[decisions])]

    top = page.header("If this happens", *(f"Scenario {k + 1}" for k in points))
    shares = ["0.0%" if share >= 5e-4 or not share else "0.0E+00" for share in probability]
    page.figures("Probability", probability.tolist(), shares, total=True)
    for j in quantities:
        page.figures(problem.z_names[outcomes.quantities[j]], z[:, j].tolist(), _row_format(z[:, j]))
    costs = ["cannot cope" if np.isnan(value) else value for value in cost.tolist()]
    cost_row = page.figures(f"Total {noun}" if is_whole else f"Later {noun}", costs, total=True)
    if decisions:
        page.layout.put(
            page.row, 1, "Best response (zeros are left out)", "quiet_label", span=1 + len(points)
        )
        page.row += 1
    for j in decisions:
        # Beside real amounts, a trace that makes up for the plan's last digits shows as 0.00.
        is_trace = np.abs(np.nan_to_num(y[:, j])).max() < 1e-3 and (np.abs(y) >= 1).any()
        number_format = "0.00" if is_trace else _row_format(y[:, j])
        page.figures(problem.y_names[outcomes.decisions[j]], y[:, j].tolist(), number_format)
    if brief and not probability.all():
        page.text("A scenario of probability 0 is one that the plan must still be able to meet.", "note")
    return top, cost_row, is_cut


def _row_format(values: np.ndarray) -> str:
    """Set by the largest alone: the points of a worst case are not exact to their last digits."""
    largest = float(np.abs(np.nan_to_num(values)).max(initial=0.0))
    return "#,##0.00" if 1 <= largest < 1e4 else format_for([largest])
