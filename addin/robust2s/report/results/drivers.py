"""What drives the guarantee: real moves of the inputs, the limits that bind, and a perfect forecast."""

from collections.abc import Iterator, Sequence

import numpy as np

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import (
    MOST_ROWS,
    NONE,
    Entry,
    Part,
    Plot,
    Section,
    Table,
    Text,
    by_column,
    figures,
    main_rows,
)
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation
from robust_core.extensive.plans import whole_plan
from robust_core.extensive.wording import listed
from robust_core.model.arrays import Flags

#: A limit binds when the room left in it is below this share of its terms.
_BINDING = 1e-5
#: A rate is the solver's rounding if a change of the input's whole size would move the cost by this share.
_NOISE = 1e-6
_MOST_TERMS = 4
_SENSES = {"<=": "at most", ">=": "at least", "=": "exactly"}
_NO_OPTIMUM: dict[Entry, Entry] = {"infeasible": "no plan", "unbounded": "no limit"}


def drivers(model: Model, result: Result, found: Explanation) -> Iterator[Section]:
    if result.x is None or not found.plans:
        return
    problem = model.problem
    limits, parts = _binding(problem, result), list(_tornado(model, result, found))
    if found.forecast_value is not None:
        parts.append(Text(_forecast(model, found.forecast_value, found)))
    if not (parts or limits):
        return
    if limits:
        parts.append(_limits([limits[i] for i in main_rows(abs(rate or 0.0) for _, rate in limits)]))
    elif _own_rows(problem).any():
        parts.append(Text("No limit on the decisions made now holds the plan back."))
    if len(limits) > MOST_ROWS:
        parts.append(Text("Only the main limits are shown here. All are listed further down.", "note"))
        yield Section("All the limits that bind", [_limits(limits)], "appendix")
    if problem.z_names and result.sensitivity:
        rates = [Text(_introduction(problem, result)), *_rates(problem, result)]
        yield Section("Rates for small changes", rates, "appendix")
    yield Section(f"What drives the {wording.terms(problem).noun}", parts)


def _tornado(model: Model, result: Result, found: Explanation) -> Iterator[Part]:
    if not (found.tornado and (swings := found.tornado.swings)):
        return
    shown, what = swings[:MOST_ROWS], wording.headline(model.problem, result).lower()
    ends = [[_NO_OPTIMUM.get(at, at) for at in (swing.lower, swing.higher)] for swing in shown]
    code = model.money.code(at for pair in ends for at in pair)
    rows = [figures(f"{s.label} ±{s.share:.0%}", pair, code) for s, pair in zip(shown, ends, strict=True)]
    sign = wording.sign_note(model.problem, result.worst_case_cost)
    table = Table(["Input, and how far it moves", "If it is lower", "If it is higher"], rows)
    yield Text(f"How the {what} changes when one input moves, and the plan is made afresh.{sign}")
    if any(swing.size for swing in shown):
        yield Plot("tornado", f"Change in the {what}", table, [1, 2])
    yield table
    remarks = [f"{NONE}: the input cannot move that far, as for a mean at the end of its range."]
    remarks *= any(None in pair for pair in ends)
    if smaller := len(swings) - len(shown):
        remarks.append(f"{smaller:,} more {'input matters' if smaller == 1 else 'inputs matter'} less.")
    if untried := found.tornado.untried:
        remarks.append(f"{untried:,} more {'was' if untried == 1 else 'were'} not tried: use What if.")
    if remarks:
        yield Text(" ".join(remarks), "note")


def _forecast(model: Model, value: float, found: Explanation) -> str:
    if not wording.denoised(model.problem, value):
        return "A perfect forecast would not improve the guarantee."
    claim = f"A perfect forecast could improve the guarantee by at most {wording.amount(value, model.money)}."
    caveat = " That bound is not settled: the true ceiling may be lower."
    return claim if found.forecast_settled else claim + caveat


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


def _rates(problem: Problem, result: Result) -> Iterator[Part]:
    assert result.sensitivity
    moments, scale = problem.moments, abs(result.worst_case_cost or 0.0)
    spread = np.where(moments.about_zero, moments.mean_square_max, np.sqrt(moments.mean_square_max))
    inputs = np.array([moments.typical, np.where(np.isfinite(spread), spread, np.nan)])
    rates = np.array([result.sensitivity["mean"], result.sensitivity["spread"]], dtype=float)
    effects = np.nan_to_num(np.abs(rates * inputs))
    rates[(inputs != 0) & np.isfinite(inputs * rates) & (effects <= _NOISE * scale / len(spread))] = 0.0
    squared = moments.about_zero[np.isfinite(spread)]
    caption = "Spread" if not squared.any() else "Mean square" if squared.all() else "Spread or mean square"
    header = ["Uncertain quantity", "Mean", caption, "Per unit of mean", f"Per unit of {caption.lower()}"]
    marks = np.where(moments.about_zero & (not squared.all()), " (mean square)", "")
    labels = [f"{name}{mark}" for name, mark in zip(problem.z_names, marks, strict=True)]
    yield Table(header, by_column([labels, *inputs.tolist(), *rates.tolist()]))
    if np.isnan(rates).any():
        yield Text(
            f"{NONE}: no single rate holds there, as for a quantity that is fixed or at its limit.", "note"
        )


def _binding(problem: Problem, result: Result) -> list[tuple[str, float | None]]:
    """Each limit on the first stage that has no room left, and its rate where there is one."""
    x = whole_plan(problem, result.x or [])
    room = np.abs(problem.b_rhs - problem.B_matrix @ x)
    rates = result.sensitivity["b_rhs"] if result.sensitivity else [None] * len(room)
    binding = np.flatnonzero(room <= _BINDING * (abs(problem.B_matrix) @ np.abs(x))).tolist()
    is_own = _own_rows(problem)
    limits = [(_row(problem, row), rates[row]) for row in binding if is_own[row]]
    for bounds, sense in ((problem.x_max, "<="), (problem.x_min, ">=")):
        # Neither a floor of 0 nor the ceiling of a yes/no choice is news.
        is_news = (bounds != 0) & ~(problem.x_integer & (bounds == 1))
        is_reached = np.abs(bounds - x) <= _BINDING * np.abs(x)
        for i in np.flatnonzero((is_news & is_reached)[: problem.places.own_x]).tolist():
            label = problem.places.bounds.get((i, sense, bounds[i]), "")
            limits.append((_limit(label, problem.x_names[i], sense, bounds[i]), None))
    return limits


def _own_rows(problem: Problem) -> Flags:
    """A row that ties a reader's switches to the plan is no limit of the analyst's."""
    own = len(problem.x_names[: problem.places.own_x])
    return np.diff(problem.B_matrix[:, own:].indptr) == 0


def _row(problem: Problem, row: int) -> str:
    entries, terms = problem.B_matrix[[row]], []
    for size, j in sorted(zip(entries.data, entries.indices, strict=True), key=lambda term: term[0] < 0):
        factor = "" if abs(size) == 1 else f"{abs(size):,.10g} × "
        terms.append(f"{'-' if size < 0 else '+'} {factor}{problem.x_names[j]}")
    left = listed(terms, _MOST_TERMS, " ").removeprefix("+ ")
    return _limit(problem.places.first_rows.get(row, ""), left, problem.B_sense[row], problem.b_rhs[row])


def _limit(label: str, left: str, sense: str, side: float) -> str:
    return f"{label}: " * bool(label) + f"{left} {_SENSES[sense]} {side + 0.0:,.10g}"


def _limits(limits: Sequence[tuple[str, float | None]]) -> Table:
    rows = by_column([[text for text, _ in limits], [rate for _, rate in limits]])
    return Table(["Limits that bind", "Per unit it is raised"], rows, style="wide")
