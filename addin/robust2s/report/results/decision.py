"""The top of the report: the guarantee, its proof and the plan. These cells never move between solves."""

from collections.abc import Iterator, Sequence

import numpy as np

from robust2s.report import wording
from robust2s.report.document import (
    Entry,
    Key,
    Part,
    Plot,
    Row,
    Section,
    Table,
    Text,
    by_column,
    figures,
    format_for,
    main_rows,
)
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation, Plan

#: A longer plan is listed whole further down, from this row however long the sections above it are.
_MOST_DECISIONS, _WHOLE_PLAN_ROW = 30, 200
_MOST_CASES = 6


def guarantee(problem: Problem, result: Result) -> Iterator[Section]:
    value, bounds = result.worst_case_cost, [result.lower_bound, result.upper_bound]
    number_format = format_for([value, *bounds])
    key_format = "#,##0.00" if 1 <= abs(value or 0) < 1e9 else number_format
    formats = ["General", number_format, number_format, "0.000%", "General"]
    proof = Row([result.status, *bounds, result.gap, result.method], formats, "quiet")
    parts: list[Part] = [
        Key(wording.headline(problem, result), value, key_format, "result_cost"),
        Text(wording.verdict(problem, result), "text" if result.status == "optimal" else "warning"),
        Table(
            ["Status", "Lower bound", "Upper bound", "Gap", "Method"], [proof], {"result_status": 0}, "quiet"
        ),
    ]
    yield Section("", parts, "summary")


def plan(problem: Problem, result: Result, plans: Sequence[Plan]) -> Iterator[Section]:
    names = problem.x_names[: problem.places.own_x]
    x: Sequence[Entry] = result.x or [None] * len(names)
    shown: Sequence[int] = range(len(names))
    parts: list[Part] = []
    named = {"result_x": 1}
    if len(names) > _MOST_DECISIONS:
        sizes = abs(problem.c_cost[: len(names)] * (result.x or 0))
        shown = main_rows(sizes if sizes.any() else map(abs, result.x or sizes))
        where = "The whole plan is further down in the report."
        parts.append(Text(f"The {len(shown)} weightiest of {len(names):,} decisions. {where}"))
        rivals = [plan for plan in plans[1:] if plan.x]
        header = ["Decision", "Amount", *(wording.PLAN_NAMES[plan.kind] for plan in rivals)]
        whole = Table(header, by_column([names, x, *(plan.x or [] for plan in rivals)]), named)
        yield Section("The whole plan", [whole], "appendix", _WHOLE_PLAN_ROW)
        named = {}
    rows = by_column([[names[i] for i in shown], [x[i] for i in shown]])
    parts.append(table := Table(["Decision", "Amount"], rows, named))
    if len(shown) > 1 and result.x:
        parts.append(Plot("bar", "The plan", table, [1], size="beside"))
    yield Section("The plan: what to decide now", parts, "summary" if result.x else "detail")


def later_decisions(problem: Problem, found: Explanation) -> Iterator[Section]:
    """With nothing uncertain, the second stage is part of the plan."""
    free = np.flatnonzero((problem.y_min != problem.y_max)[: problem.places.own_y]).tolist()
    if free and found.joint and not problem.z_names:
        rows = by_column([[problem.y_names[j] for j in free], found.joint.y[0, free].tolist()])
        yield Section("The other decisions", [Table(["Decision", "Amount"], rows)])


def unmet(problem: Problem, result: Result) -> Iterator[Section]:
    if problem.z_names and (points := (result.unmet_z or [])[:_MOST_CASES]):
        header = ["Uncertain quantity", *(f"Case {k + 1}" for k in range(len(points)))]
        rows = [figures(name, values) for name, *values in zip(problem.z_names, *points, strict=True)]
        yield Section("What no plan can cope with", [Table(header, rows)])
