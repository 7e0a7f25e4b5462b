"""What drives the guarantee: each mean and spread, the limits that bind, and a perfect forecast."""

from collections.abc import Sequence

import numpy as np

from robust2s.report import wording
from robust2s.report.page import LAST_COLUMN, MOST_ROWS, NONE, Page, format_for, main_rows
from robust2s.sheets.layout import Block, Content, Series
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation
from robust_core.extensive.wording import bound, first_stage_row

#: A limit binds when the room left in it is below this share of its terms.
_BINDING = 1e-5
#: A rate is the solver's rounding if a change of the input's whole size would move the cost by this share.
_NOISE = 1e-6


def add_drivers(page: Page, problem: Problem, result: Result, found: Explanation) -> bool:
    """True if it had to leave something to `add_whole_drivers`."""
    if result.x is None:
        return False
    limits = _binding(problem, result)
    has_rates = bool(problem.z_names and result.sensitivity)
    if not (limits or (problem.z_names and result.method == "robust")):
        return False
    page.heading(f"What drives the {wording.terms(problem).noun}")
    if problem.z_names and result.method == "robust":
        page.text(_forecast(problem, found))
    if has_rates:
        page.text(_introduction(problem, result))
        labels = _rates(page, problem, result, brief=True)
        title = f"Change in the {wording.headline(problem, result).lower()}"
        rates = Series((labels.top - 1, 4), Block(labels.top, 4, labels.bottom, 5))
        if any(page.layout.plotted([rates])):
            page.chart("bar", title, labels, [4, 5], page.frame(max(10, labels.bottom - labels.top + 7)))
    if limits:
        page.skip()
        sizes = [abs(rate or 0.0) for _, rate in limits]
        _limits(page, [limits[i] for i in main_rows(sizes)])
    elif len(problem.b_rhs):
        page.text("No limit on the decisions made now holds the plan back.")
    is_cut = len(limits) > MOST_ROWS or (has_rates and len(problem.z_names) > MOST_ROWS)
    if is_cut:
        page.text("Only the main drivers are shown here. All are listed further down.", "note")
    return is_cut


def add_whole_drivers(page: Page, problem: Problem, result: Result) -> None:
    page.heading("All the drivers")
    if problem.z_names and result.sensitivity:
        _rates(page, problem, result, brief=False)
    if limits := _binding(problem, result):
        page.skip()
        _limits(page, limits)


def _forecast(problem: Problem, found: Explanation) -> str:
    value = found.forecast_value
    if value is None:
        return "The worth of a perfect forecast could not be bounded within the time limit."
    claim = (
        f"could improve the guarantee by at most {wording.amount(value)}"
        if value
        else "would not improve the guarantee"
    )
    caveat = " This is only bounded within the time limit: the true ceiling may be lower."
    return f"A perfect forecast {claim}.{'' if found.forecast_settled or not value else caveat}"


def _introduction(problem: Problem, result: Result) -> str:
    text = (
        f"The table shows how the {wording.headline(problem, result).lower()} moves for each unit by which a "
        "mean or a spread rises. The rates hold for small changes"
    )
    if problem.x_integer.any():
        text += ", with the whole-number decisions kept as they are"
    return text + (
        "." if result.status == "optimal" else ", and are estimates, since the solve stopped early."
    )


def _rates(page: Page, problem: Problem, result: Result, brief: bool) -> Block:
    assert result.sensitivity
    moments, scale = problem.moments, abs(result.worst_case_cost or 0.0)
    spread = np.where(moments.about_zero, moments.mean_square_max, np.sqrt(moments.mean_square_max))
    inputs = np.array([moments.typical, np.where(np.isfinite(spread), spread, np.nan)])
    rates = np.array([result.sensitivity["mean"], result.sensitivity["spread"]], dtype=float)
    effects = np.nan_to_num(np.abs(rates * inputs))
    rates[(inputs != 0) & np.isfinite(inputs * rates) & (effects <= _NOISE * scale / len(spread))] = 0.0
    shown = main_rows(effects.sum(axis=0)) if brief else list(range(len(spread)))
    squared = moments.about_zero[np.isfinite(spread)]
    caption = "Spread" if not squared.any() else "Mean square" if squared.all() else "Spread or mean square"
    page.header("Uncertain quantity", "Mean", caption, "Per unit of mean", f"Per unit of {caption.lower()}")
    marks = np.where(moments.about_zero & (not squared.all()), " (mean square)", "")
    columns: list[list[Content]] = [*inputs[:, shown].tolist(), *rates[:, shown].tolist()]
    labels = page.table([f"{problem.z_names[j]}{marks[j]}" for j in shown], columns)
    if np.isnan(rates[:, shown]).any():
        page.text(
            f"{NONE}: no single rate holds there, as for a quantity that is fixed or at its limit.", "note"
        )
    return labels


def _binding(problem: Problem, result: Result) -> list[tuple[str, float | None]]:
    """Each limit on the first stage that has no room left, and its rate where there is one."""
    x = np.array(result.x)
    room = np.abs(problem.b_rhs - problem.B_matrix @ x)
    rates = result.sensitivity["b_rhs"] if result.sensitivity else [None] * len(room)
    binding = np.flatnonzero(room <= _BINDING * (abs(problem.B_matrix) @ np.abs(x))).tolist()
    limits = [(first_stage_row(problem, row).removeprefix("first-stage "), rates[row]) for row in binding]
    for bounds, sense in ((problem.x_max, "<="), (problem.x_min, ">=")):
        # Neither a floor of 0 nor the ceiling of a yes/no choice is news.
        is_news = (bounds != 0) & ~(problem.x_integer & (bounds == 1))
        for i in np.flatnonzero(is_news & (np.abs(bounds - x) <= _BINDING * np.abs(x))).tolist():
            limits.append((bound(problem, i, sense, bounds[i]), None))
    return limits


def _limits(page: Page, limits: Sequence[tuple[str, float | None]]) -> None:
    layout, number_format = page.layout, format_for(rate for _, rate in limits)
    layout.put(page.row, 1, "Limits that bind", "label_header", span=LAST_COLUMN - 2)
    layout.put(page.row, LAST_COLUMN - 1, "Per unit it is raised", "header", span=2)
    for row, (text, rate) in enumerate(limits, page.row + 1):
        layout.put(row, 1, text, "label", span=LAST_COLUMN - 2)
        layout.put(row, LAST_COLUMN - 1, rate, "number", number_format, span=2)
    page.row += 1 + len(limits)
