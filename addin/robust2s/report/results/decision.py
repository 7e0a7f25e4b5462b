"""The top of the report: the guarantee, its proof and the plan. These cells never move between solves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robust2s.inputs.model import Model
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
from robust2s.sheets.numbers import Unit, formatted
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation, Plan

#: A longer plan is listed whole further down, from this row however long the sections above it are.
_MOST_DECISIONS, _WHOLE_PLAN_ROW = 30, 200
_MOST_CASES = 6
#: So many decisions fit in the opening sentence.
_MOST_TOLD = 5
_PATTERN_NOTES = ("z_history has a season", "z_history has a trend")


def guarantee(model: Model, result: Result) -> Iterator[Section]:
    problem, bounds = model.problem, [result.lower_bound, result.upper_bound]
    number_format = format_for(bounds) if model.money.decimals is None else model.money.code(bounds)
    header = ["Status", "Lower bound", "Upper bound", "Gap", "Method"]
    proof: list[Entry] = [result.status, *bounds, result.gap, result.method]
    formats = ["General", number_format, number_format, "0.000%", "General"]
    if result.stop_reason:
        header, proof, formats = [*header, "Stopped by"], [*proof, result.stop_reason], [*formats, "General"]
    verdict = f"{_recommendation(model, result)} {wording.verdict(problem, result, model.money)}".strip()
    if is_doubtful := any(note.startswith(_PATTERN_NOTES) for note in problem.notes):
        verdict += " This ignores a season or a trend in the history, and may be far off: see the notes."
    parts: list[Part] = [
        _key(model, result),
        Text(verdict, "text" if result.status == "optimal" and not is_doubtful else "warning"),
        Table(header, [Row(proof, formats, "quiet")], {"result_status": 0}, "quiet"),
    ]
    yield Section("", parts, "summary")


def _key(model: Model, result: Result) -> Key:
    problem, value = model.problem, result.worst_case_cost
    if value is None:
        is_open = result.status == "time_limit" and result.x
        label = "Nothing is guaranteed yet" if is_open else wording.title(problem, result)
        return Key(label, None, "General", "result_cost")
    label, unit = wording.headline(problem, result), model.money
    if unit.decimals is None and 1 <= abs(value) < 1e9:
        unit = replace(unit, decimals=2)
    code = unit.code([value])
    if value >= 0:
        return Key(label, value, code, "result_cost")
    if problem.maximise:
        label = label.replace("Guaranteed", "Worst-case")
    aside = f'"as a {wording.terms(problem).noun}: "'
    label = f"{wording.as_gain_or_loss(problem, label)}: {formatted(-value, code)}"
    return Key(label, value, f"{aside}{code};{aside}-{code}", "result_cost", is_aside=True)


def _recommendation(model: Model, result: Result) -> str:
    if not result.x or result.status not in ("optimal", "time_limit"):
        return ""
    if len(result.x) > _MOST_TOLD:
        return "We recommend the plan below."
    amounts = map(formatted, result.x, decision_formats(model, result.x))
    told = [f"{name} = {amount}" for name, amount in zip(model.problem.x_names, amounts, strict=False)]
    return f"We recommend {'; '.join(told)}."


def decision_formats(model: Model, *plans: Sequence[Entry]) -> list[str]:
    """One for each decision. Those in one unit share their decimals."""
    units = model.units if len(model.units) == len(plans[0]) else [Unit()] * len(plans[0])
    shared = {
        unit: unit.code(at for x in plans for at, own in zip(x, units, strict=True) if own == unit)
        for unit in set(units)
    }
    return [shared[unit] for unit in units]


def plan(model: Model, result: Result, plans: Sequence[Plan]) -> Iterator[Section]:
    problem = model.problem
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
    codes = decision_formats(model, x)
    rows = [figures(names[i], [x[i]], codes[i]) for i in shown]
    parts.append(table := Table(["Decision", "Amount"], rows, named))
    if len(shown) > 1 and result.x:
        parts.append(Plot("bar", "The plan", table, [1], is_beside=True))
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
