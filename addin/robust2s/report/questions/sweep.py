"""A sweep as a table, with charts of the guarantee and the plan."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Entry, Part, Plot, Report, Section, Table, Text, by_column
from robust2s.report.failure import Failure
from robust2s.report.questions.frame import question_report
from robust2s.sheets.layout import SERIES_COLOURS
from robust_core import Result
from robust_core.analysis.sweeping import SweepPoint

_MOST_SERIES = len(SERIES_COLOURS)
#: A sheet has 16,384 columns.
_MOST_DECISIONS = 16_000


def outcome_of(point: SweepPoint) -> Result | Failure:
    return point.result or Failure.of(point.error or ValueError())


def sweep_report(
    model: Model, points: Sequence[SweepPoint], labels: Mapping[str, str] | None = None
) -> Report:
    """The first table has a row for each point: its values, objective, status and plan."""
    problem, names, labels = model.problem, list(points[0].parameters), labels or {}
    solved = [point.result for point in points if point.result]
    objective = wording.headline(problem, solved[0] if solved else Result(status="optimal", method="robust"))
    if {"risk_weight", "risk_level"} & set(map(str.lower, names)):
        objective = objective.replace(
            wording.measure(problem), f"risk-weighted {wording.terms(problem).noun}"
        )
    decisions = problem.x_names[
        : min(max((len(each.x or ()) for each in solved), default=0), _MOST_DECISIONS)
    ]
    rows: list[list[Entry]] = []
    reasons: dict[str, list[SweepPoint]] = {}
    for point in points:
        outcome, result = outcome_of(point), point.result
        x = wording.denoised_plan(problem, result.x or []) if result else []
        plan: Sequence[Entry] = x[: len(decisions)] or [None] * len(decisions)
        value = wording.denoised(problem, result.worst_case_cost) if result else None
        rows.append([*point.parameters.values(), value, _status(result), *plan])
        reason = outcome.message or (wording.why_stopped(result) if result else "")
        if reason and not (result and result.status == "optimal"):
            reasons.setdefault(reason, []).append(point)
    main = Table(
        [*names, objective, "Status", *decisions], by_column(list(zip(*rows, strict=True)), len(names))
    )
    remarks = [Text(f"{_where(those)}: {reason}") for reason, those in reasons.items()]
    found = sum(result.worst_case_cost is not None for result in solved)
    varied = " and ".join(labels.get(name, name) for name in names)
    sentence = f"The model was solved again for {len(points):,} settings of {varied}, each with its own plan."
    if found < len(points):
        sentence += f" {len(points) - found:,} gave no figure: the reasons are below the table."
    plots = _plots(main, len(names), labels) if found else []
    # The charts stand above the table, which may be long.
    parts: list[Part] = [Text(sentence), *plots, main, *remarks]
    grids = [Section(f"Charted: {p.title}", [p.table], "appendix") for p in plots if p.table is not main]
    return question_report(model, "Sweep", [Section("", parts, "summary"), *grids], "What if")


def _status(result: Result | None) -> str:
    if result is None:
        return "error"
    if result.status != "time_limit":
        return result.status
    status = {"cancelled": "cancelled", "precision": "stalled"}.get(result.stop_reason or "", result.status)
    return status if result.gap is None else f"{status}, gap {wording.gap_text(result.gap)}"


def _settings(names: Sequence[str], values: Sequence[Entry]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in zip(names, values, strict=True))


def _where(points: list[SweepPoint]) -> str:
    first = _settings(list(points[0].parameters), list(points[0].parameters.values()))
    return f"At {first}" + (f" and {len(points) - 1:,} more" if points[1:] else "")


def _plots(main: Table, varied: int, labels: Mapping[str, str]) -> list[Plot]:
    def plot(title: str, table: Table, series: Sequence[int]) -> Plot:
        axis = labels.get(table.header[0], table.header[0])
        return Plot(_kind(table.column(0)), title, table, series, category_title=axis)

    moving = sorted(range(varied + 2, len(main.header)), key=lambda i: -_spread(main.column(i)))
    if varied == 1:
        shown = sorted(moving[:_MOST_SERIES])
        title = "The plan" if len(shown) == len(moving) else "The decisions that change most"
        return [plot(main.header[1], main, [1]), *([plot(title, main, shown)] if shown else [])]
    grids = {column: _crossed(main, varied, column) for column in (varied, *moving[:1])}
    return [plot(main.header[column], grid, range(1, len(grid.header))) for column, grid in grids.items()]


def _crossed(main: Table, varied: int, column: int) -> Table:
    """One figure, with the input that has most values down the side and a few settings of the rest across."""
    down = max(range(varied), key=lambda i: len(set(main.column(i))))
    others = [i for i in range(varied) if i != down]
    rows = [row.entries for row in main.rows]
    figures = {(row[down], tuple(row[i] for i in others)): row[column] for row in rows}
    across = list(dict.fromkeys(setting for _, setting in figures))
    across = across[:: math.ceil(len(across) / _MOST_SERIES)]
    header = [main.header[down], *(_settings([main.header[i] for i in others], values) for values in across)]
    side = list(dict.fromkeys(main.column(down)))
    return Table(header, by_column([side, *([figures[at, each] for at in side] for each in across)], exact=1))


def _numbers(column: list[Entry]) -> list[float]:
    return [entry for entry in column if isinstance(entry, float) and math.isfinite(entry)]


def _spread(column: list[Entry]) -> float:
    return max(_numbers(column), default=0.0) - min(_numbers(column), default=0.0)


def _kind(values: list[Entry]) -> Literal["line", "scatter"]:
    """A numeric axis needs finite values in order."""
    return "scatter" if values in (sorted(_numbers(values)), sorted(_numbers(values))[::-1]) else "line"
