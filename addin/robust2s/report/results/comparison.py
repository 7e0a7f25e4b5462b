"""What the protection costs and saves, against the plan on averages, the scenario plan and the one in use."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Entry, Part, Row, Section, Table, Text, figures, main_rows
from robust2s.report.results.decision import decision_formats
from robust2s.sheets.numbers import bounded_format
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation, Plan

_CANNOT_COPE = "cannot cope"
_NOT_ALLOWED = "breaks a limit"
#: The last digits of one plan, found in two ways, move its worst case by this share.
_NOISE = 1e-6
_MOST_COMPARED = 6

#: A cell's content, and the sign that marks it as only a bound, if it is one.
_Figure = tuple[Entry, str]


def comparison(model: Model, found: Explanation) -> Iterator[Section]:
    if len(found.plans) < 2:
        return
    problem, plans = model.problem, [plan for plan in found.plans if plan.x is not None]
    best = next((plan for plan in plans if plan.kind == "robust"), None if problem.z_names else plans[0])
    parts: list[Part] = [Text(" ".join(_findings(model, found, best)))]
    if len(plans) > 1:
        parts += [
            _side_by_side(model, plans, best),
            *(Text(r, "note") for r in _remarks(model, found, plans)),
        ]
    yield Section(
        "What the protection costs and saves" if problem.z_names else "Against the current plan", parts
    )


def _side_by_side(model: Model, plans: Sequence[Plan], best: Plan | None) -> Table:
    problem = model.problem
    what = wording.measure(problem).capitalize()
    rows = {}
    if problem.z_names:
        rows[f"{wording.terms(problem).noun.capitalize()} in an ordinary year"] = [
            _at_mean(problem, plan) for plan in plans
        ]
        what += " in its worst case"
    rows[what] = [_worst(problem, plan.worst) for plan in plans]
    if best:
        distances = [
            ("", "") if plan is best else _distance(problem, plan.worst, best.worst) for plan in plans
        ]
        if any(distance not in ("", None) for distance, _ in distances):
            rows[f"Worse than the {_name(problem, best).lower()} by"] = list(distances)
    plain = model.money.code(value for row in rows.values() for value, _ in row)
    totals = [
        figures(
            label, [at for at, _ in row], [bounded_format(s, plain) if s else plain for _, s in row], True
        )
        for label, row in rows.items()
    ]
    return Table(["", *(_name(problem, plan) for plan in plans)], [*totals, *_decisions(model, plans)])


def _name(problem: Problem, plan: Plan) -> str:
    return wording.PLAN_NAMES[plan.kind] if problem.z_names or plan.kind == "current" else "Best plan"


def _breaks_own_limits(worst: Result | None) -> bool:
    return worst is not None and worst.status == "infeasible" and not worst.unmet_z


def _at_mean(problem: Problem, plan: Plan) -> _Figure:
    if plan.at_mean == math.inf:
        return _CANNOT_COPE, ""
    return (_NOT_ALLOWED if _breaks_own_limits(plan.worst) else wording.denoised(problem, plan.at_mean)), ""


def _worst(problem: Problem, worst: Result | None) -> _Figure:
    if worst is None:
        return None, ""
    if worst.status == "infeasible":
        return (_NOT_ALLOWED if _breaks_own_limits(worst) else _CANNOT_COPE), ""
    if worst.status == "optimal":
        return wording.denoised(problem, worst.worst_case_cost), ""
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
        return (wording.denoised(problem, distance) if distance > _NOISE * abs(figure) else 0.0), ""
    return (distance, "≥") if distance > 0 else (None, "")


def _findings(model: Model, found: Explanation, best: Plan | None) -> Iterator[str]:
    problem, cut_short = model.problem, wording.cut_short(found.cancelled)
    ranked = []
    for plan in found.plans:
        name = f"the {_name(problem, plan).lower()}"
        if plan is best:
            continue
        if plan.x is None:
            lack = f"was not found {cut_short}" if plan.unfinished else "does not exist"
            yield f"{name.capitalize()} {lack}."
            continue
        if best and plan.kind == "average" and (price := _price(model, best, plan)):
            yield f"In an ordinary year the protection costs {price}, against planning on averages."
            yield from _on_draws(model, found)
        if plan.worst and plan.worst.status == "infeasible":
            failing = "breaks a limit" if _breaks_own_limits(plan.worst) else "cannot cope with some outcomes"
            yield f"{name.capitalize()} {failing}."
        elif best:
            distance, sign = _distance(problem, plan.worst, best.worst)
            if isinstance(distance, float) and distance:
                size = ("at least " if sign else "") + wording.amount(distance, model.money)
                better = f"earns {size} more" if problem.maximise else f"costs {size} less"
                ranked.append(f"{better} than {name}")
            elif distance is None:
                yield f"The bounds are too wide to rank the {_name(problem, best).lower()} against {name}."
            else:
                ranked.append(f"does as well as {name}")
    if best and ranked:
        opening = "In the worst case, the" if problem.z_names else "The"
        yield f"{opening} {_name(problem, best).lower()} {', and '.join(ranked)}."


def _price(model: Model, best: Plan, average: Plan) -> str:
    if best.at_mean is None or average.at_mean is None or math.inf in (best.at_mean, average.at_mean):
        return ""
    price = wording.denoised(model.problem, model.problem.sign * (best.at_mean - average.at_mean)) or 0.0
    return wording.amount(price, model.money) if price > _NOISE * abs(average.at_mean) else "nothing"


def _on_draws(model: Model, found: Explanation) -> Iterator[str]:
    """A year at the mean flatters the plan that was made for it."""
    own, average = (found.simulations.get(kind) for kind in ("robust", "average"))
    if not (own and average and own.mean is not None and average.mean is not None):
        return

    def effect(excess: float) -> str:
        size = wording.amount(float(f"{abs(excess):.2g}"), replace(model.money, decimals=None))
        return f"{'costs' if excess > 0 else 'saves'} about {size}"

    sign = model.problem.sign
    noise = _NOISE * float(np.abs(own.totals).max())
    ours, theirs = (each.percentiles["5" if each.maximise else "95"] or 0.0 for each in (own, average))
    # Within two standard errors, other draws could turn the sign. A 5th percentile's is twice a mean's.
    is_clear = abs(ours - theirs) > 4 * own.totals.std() / math.sqrt(own.draws) + noise
    in_bad_year = effect(sign * (ours - theirs)) if is_clear else "makes little difference"
    told = [f"{in_bad_year} in a bad year (1 in 20 is worse)"]
    excess = sign * (own.totals - average.totals)
    if abs(excess.mean()) > 2 * excess.std() / math.sqrt(own.draws) + noise:
        told.append(f"{effect(excess.mean())} on average")
    yield f"In random draws it {', and '.join(told)}."


def _remarks(model: Model, found: Explanation, plans: Sequence[Plan]) -> Iterator[str]:
    problem, cut_short = model.problem, wording.cut_short(found.cancelled)
    if problem.z_names:
        is_bounded = (problem.moments.mean_min != problem.moments.mean_max).any()
        yield (
            "In an ordinary year every uncertain quantity lands on its mean"
            + " (the middle of its interval, or its one stated end)" * bool(is_bounded)
            + ". A plan's worst case is the hardest mix of good and bad years that the assumptions allow."
            + wording.sign_note(problem, plans[0].at_mean)
        )
    if len(plans[0].x or ()) > _MOST_COMPARED:
        yield f"These are the {_MOST_COMPARED} decisions on which the plans differ most."
    for plan in plans:
        name, worst = _name(problem, plan), plan.worst
        if plan.unfinished:
            yield f"{name}: the best found {cut_short}."
        if worst is None:
            yield f"{name}: its worst case could not be worked out {cut_short}."
        elif worst.status == "time_limit":
            bounds = wording.between(worst.lower_bound, worst.upper_bound, model.money)
            yield f"{name}: its worst case was not settled {wording.stopped(worst)}; {bounds}."
        elif worst.status != "optimal":
            yield f"{name}: {worst.message}"


def _decisions(model: Model, plans: Sequence[Plan]) -> list[Row]:
    problem = model.problem
    amounts = np.array([wording.denoised_plan(problem, plan.x or []) for plan in plans])
    codes = decision_formats(model, *amounts.tolist())
    shown = main_rows(np.ptp(amounts, axis=0), _MOST_COMPARED)
    return [figures(problem.x_names[i], amounts[:, i].tolist(), codes[i]) for i in shown]
