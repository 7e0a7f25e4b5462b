"""What drives the guarantee: each mean and spread, the limits that bind, and a perfect forecast."""

from collections.abc import Iterator, Sequence

import numpy as np

from robust2s.report import wording
from robust2s.report.document import MOST_ROWS, NONE, Part, Plot, Section, Table, Text, by_column, main_rows
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation
from robust_core.extensive.plans import whole_plan
from robust_core.extensive.wording import bound, first_stage_row

#: A limit binds when the room left in it is below this share of its terms.
_BINDING = 1e-5
#: A rate is the solver's rounding if a change of the input's whole size would move the cost by this share.
_NOISE = 1e-6


def drivers(problem: Problem, result: Result, found: Explanation) -> Iterator[Section]:
    if result.x is None:
        return
    limits, is_robust = _binding(problem, result), bool(problem.z_names) and result.method == "robust"
    if not (limits or is_robust):
        return
    parts: list[Part] = [Text(_forecast(problem, found))] if is_robust else []
    whole: list[Part] = []
    if problem.z_names and result.sensitivity:
        table, *notes = _rates(problem, result, brief=True)
        parts += [Text(_introduction(problem, result)), table, *notes]
        whole += _rates(problem, result, brief=False)
        if isinstance(table, Table) and any(at for i in (3, 4) for at in table.column(i)):
            parts.append(
                Plot("bar", f"Change in the {wording.headline(problem, result).lower()}", table, [3, 4])
            )
    if limits:
        parts.append(_limits([limits[i] for i in main_rows(abs(rate or 0.0) for _, rate in limits)]))
        whole.append(_limits(limits))
    elif len(problem.b_rhs):
        parts.append(Text("No limit on the decisions made now holds the plan back."))
    if any(isinstance(part, Table) and len(part.rows) > MOST_ROWS for part in whole):
        parts.append(Text("Only the main drivers are shown here. All are listed further down.", "note"))
        yield Section("All the drivers", whole, "appendix")
    yield Section(f"What drives the {wording.terms(problem).noun}", parts)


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


def _rates(problem: Problem, result: Result, brief: bool) -> Iterator[Part]:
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
    header = ["Uncertain quantity", "Mean", caption, "Per unit of mean", f"Per unit of {caption.lower()}"]
    marks = np.where(moments.about_zero & (not squared.all()), " (mean square)", "")
    labels = [f"{problem.z_names[j]}{marks[j]}" for j in shown]
    yield Table(header, by_column([labels, *inputs[:, shown].tolist(), *rates[:, shown].tolist()]))
    if np.isnan(rates[:, shown]).any():
        yield Text(
            f"{NONE}: no single rate holds there, as for a quantity that is fixed or at its limit.", "note"
        )


def _binding(problem: Problem, result: Result) -> list[tuple[str, float | None]]:
    """Each limit on the first stage that has no room left, and its rate where there is one."""
    x = whole_plan(problem, result.x or [])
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


def _limits(limits: Sequence[tuple[str, float | None]]) -> Table:
    rows = by_column([[text for text, _ in limits], [rate for _, rate in limits]])
    return Table(["Limits that bind", "Per unit it is raised"], rows, style="wide")
