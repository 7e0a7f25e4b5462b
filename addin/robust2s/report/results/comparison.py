"""The plan beside its rivals: the plan on averages, the scenario plan and the one in use."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from robust2s.report import wording
from robust2s.report.document import (
    MOST_ROWS,
    Entry,
    Part,
    Plot,
    Row,
    Section,
    Table,
    Text,
    figures,
    format_for,
    main_rows,
)
from robust2s.sheets.numbers import bounded_format
from robust_core import Problem, Result
from robust_core.analysis.explain import Plan

_CANNOT_COPE = "cannot cope"
_NOT_ALLOWED = "breaks a limit"
#: The last digits of one plan, found in two ways, move its worst case by this share.
_NOISE = 1e-6

#: A cell's content, and the sign that marks it as only a bound, if it is one.
_Figure = tuple[Entry, str]


def comparison(problem: Problem, every_plan: Sequence[Plan]) -> Iterator[Section]:
    if len(every_plan) < 2:
        return
    plans = [plan for plan in every_plan if plan.x is not None]
    best = next((plan for plan in plans if plan.kind == "robust"), None if problem.z_names else plans[0])
    parts: list[Part] = [Text(" ".join(_findings(problem, every_plan, best)))]
    parts += _side_by_side(problem, plans, best) if len(plans) > 1 else ()
    yield Section("Why not plan on averages?" if problem.z_names else "Against the current plan", parts)


def _side_by_side(problem: Problem, plans: Sequence[Plan], best: Plan | None) -> Iterator[Part]:
    what = wording.measure(problem).capitalize()
    rows = {}
    if problem.z_names:
        rows[f"{wording.terms(problem).noun.capitalize()} at the mean"] = [_at_mean(plan) for plan in plans]
        what += " in its worst case"
    rows[what] = [_worst(problem, plan.worst) for plan in plans]
    charted = range(len(rows))
    if best:
        distances = [
            ("", "") if plan is best else _distance(problem, plan.worst, best.worst) for plan in plans
        ]
        if any(distance not in ("", None) for distance, _ in distances):
            rows[f"Worse than the {_name(problem, best).lower()} by"] = list(distances)
    plain = format_for(value for row in rows.values() for value, _ in row)
    totals = [
        figures(
            label, [at for at, _ in row], [bounded_format(s, plain) if s else plain for _, s in row], True
        )
        for label, row in rows.items()
    ]
    table = Table(["", *(_name(problem, plan) for plan in plans)], [*totals, *_decisions(problem, plans)])
    yield table
    yield from (Text(remark, "note") for remark in _remarks(problem, plans))
    title = "At the mean and in the worst case" if problem.z_names else what
    drawn = [figure for row in list(rows.values())[: len(charted)] for figure in row]
    if any(sign for _, sign in drawn):
        title += " (some are only bounds: see the table)"
    elif any(not isinstance(value, float) for value, _ in drawn):
        title += " (no bar: see the table)"
    yield Plot("column", title, table, charted, across=True)


def _name(problem: Problem, plan: Plan) -> str:
    return wording.PLAN_NAMES[plan.kind] if problem.z_names or plan.kind == "current" else "Best plan"


def _breaks_own_limits(worst: Result | None) -> bool:
    return worst is not None and worst.status == "infeasible" and not worst.unmet_z


def _at_mean(plan: Plan) -> _Figure:
    if plan.at_mean == math.inf:
        return _CANNOT_COPE, ""
    return (_NOT_ALLOWED if _breaks_own_limits(plan.worst) else plan.at_mean), ""


def _worst(problem: Problem, worst: Result | None) -> _Figure:
    if worst is None:
        return None, ""
    if worst.status == "infeasible":
        return (_NOT_ALLOWED if _breaks_own_limits(worst) else _CANNOT_COPE), ""
    if worst.status == "optimal":
        return worst.worst_case_cost, ""
    if worst.worst_case_cost is not None:
        return worst.worst_case_cost, "≥" if problem.maximise else "≤"
    return wording.best_possible(problem, worst), "≤" if problem.maximise else "≥"


def _distance(problem: Problem, worst: Result | None, best: Result | None) -> _Figure:
    """Exact where both solves ended, and else the least that their bounds prove."""
    if worst is None or best is None or best.worst_case_cost is None:
        return None, ""
    is_exact = worst.status == best.status == "optimal"
    figure = worst.worst_case_cost if is_exact else wording.best_possible(problem, worst)
    if figure is None:
        return None, ""
    distance = (figure - best.worst_case_cost) * (-1 if problem.maximise else 1)
    if is_exact:
        return (distance if distance > _NOISE * abs(figure) else 0.0), ""
    return (distance, "≥") if distance > 0 else (None, "")


def _findings(problem: Problem, plans: Sequence[Plan], best: Plan | None) -> Iterator[str]:
    for plan in plans:
        name = f"The {_name(problem, plan).lower()}"
        if plan is best:
            continue
        if plan.x is None:
            yield (
                f"{name} was not found in the time allowed." if plan.unfinished else f"{name} does not exist."
            )
        elif plan.worst and plan.worst.status == "infeasible":
            failing = "breaks a limit" if _breaks_own_limits(plan.worst) else "cannot cope with some outcomes"
            yield f"{name} {failing}."
        elif best:
            rival = f"the {_name(problem, best).lower()}"
            distance, sign = _distance(problem, plan.worst, best.worst)
            where = " in its worst case" if problem.z_names else ""
            if isinstance(distance, float) and distance:
                verb = "earns" if problem.maximise else "costs"
                size = ("at least " if sign else "") + wording.amount(distance)
                side = "less" if problem.maximise else "more"
                yield f"{name} {verb} {size} {side}{where} than {rival}."
            elif distance is None:
                yield f"{name} could not be ranked against {rival} in the time allowed."
            else:
                yield f"{name} does as well{where} as {rival}."
    if problem.z_names:
        yield "“At the mean” supposes that every uncertain quantity lands exactly on its mean."


def _remarks(problem: Problem, plans: Sequence[Plan]) -> Iterator[str]:
    if len(plans[0].x or ()) > MOST_ROWS:
        yield f"The {MOST_ROWS} decisions on which the plans differ most."
    for plan in plans:
        name, worst = _name(problem, plan), plan.worst
        if plan.unfinished:
            yield f"{name}: the best found within the time limit."
        if worst is None:
            yield f"{name}: its worst case could not be worked out within the time limit."
        elif worst.status == "time_limit":
            bounds = wording.between(worst.lower_bound, worst.upper_bound)
            yield f"{name}: its worst case is only bounded within the time limit; {bounds}."
        elif worst.status != "optimal":
            yield f"{name}: {worst.message}"
    if (problem.moments.mean_min != problem.moments.mean_max).any():
        yield "Where a mean is only bounded, the middle of its interval or its one stated end stands for it."


def _decisions(problem: Problem, plans: Sequence[Plan]) -> list[Row]:
    amounts = np.array([plan.x for plan in plans], dtype=float)
    shown = main_rows(np.ptp(amounts, axis=0))
    number_format = format_for(amounts[:, shown].ravel().tolist())
    return [figures(problem.x_names[i], amounts[:, i].tolist(), number_format) for i in shown]
