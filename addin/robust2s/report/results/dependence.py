"""What the stated dependence is worth and risks, or that stating some would pay."""

import math
from collections.abc import Iterator

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Section, Text
from robust_core import Result
from robust_core.analysis.explain import Explanation

#: A gain below this share of the guarantee is not worth the analyst's trouble.
_WORTH_SAYING = 0.01


def dependence(model: Model, result: Result, found: Explanation) -> Iterator[Section]:
    if (value := result.worst_case_cost) is None or result.method != "robust" or not found.plans:
        return
    if model.problem.dependence:
        sentences = _worth(model, result, value, found), _if_wrong(model, value, found)
        yield Section("What the stated dependence is worth", [Text(sentence) for sentence in sentences])


def advice(model: Model, result: Result, found: Explanation) -> list[Text]:
    """Against the bound that no plan can beat today, so that the gain is proven."""
    problem, other = model.problem, found.if_uncorrelated
    if not other or (best := wording.best_possible(problem, result)) is None:
        return []

    def gain_to(figure: float | None) -> float:
        gain = math.inf if figure is None else problem.sign * (best - figure)
        return gain if gain > _WORTH_SAYING * abs(best) and wording.denoised(problem, gain) else 0.0

    if other.worst_case_cost is None or not (gain := gain_to(other.worst_case_cost)):
        is_open = other.status == "time_limit" and gain_to(wording.best_possible(problem, other))
        doubt = f"Whether knowing more of that would pay was not settled {wording.stopped(other)}."
        return [Text(doubt)] if is_open else []
    remedy = "If you know how they move together, state correlation, or a limit on their total."
    if problem.z_history is not None:
        remedy = "To count on their moving together as they did in the past, set correlation to history."
    sentence = (
        "That matters here: if they were known to be uncorrelated, the guarantee would be better by at "
        f"least {wording.amount(gain, model.money)}. {remedy}"
    )
    return [Text(sentence)]


def _worth(model: Model, result: Result, value: float, found: Explanation) -> str:
    problem, free, unit = model.problem, found.best_if_free, model.money
    if free and free.status == "infeasible":
        return "Without it no plan could be guaranteed at all."
    if not free or (best := wording.best_possible(problem, free)) is None:
        return f"What it is worth could not be worked out {wording.cut_short(found.cancelled)}."
    worth = problem.sign * (best - value)
    if free.status != "optimal" or result.status != "optimal" or free.worst_case_cost is None:
        if worth > 0:
            return f"It improves the guarantee by at least {wording.amount(worth, unit)}."
        return f"No gain from it could be proven {wording.cut_short(found.cancelled)}."
    if wording.denoised(problem, max(worth, 0.0)) == 0:
        return "It does not improve the guarantee: the worst case keeps within it anyway."
    size, without = (
        wording.amount(at, unit) for at in (abs(free.worst_case_cost - value), free.worst_case_cost)
    )
    return (
        f"It improves the guarantee by {size}: without it, the best that a plan could guarantee is {without}."
    )


def _if_wrong(model: Model, value: float, found: Explanation) -> str:
    problem, own = model.problem, found.own_if_free
    opening = "If it were wrong, and the quantities could move together in any way, this plan"
    if own and own.status == "infeasible":
        return f"{opening} could not cope with some outcomes."
    if not own or own.worst_case_cost is None:
        return (
            f"What this plan risks if it is wrong could not be bounded {wording.cut_short(found.cancelled)}."
        )
    promise = f"{wording.terms(problem).at_worst} {wording.amount(own.worst_case_cost, model.money)}"
    now = wording.amount(value, model.money)
    return f"{opening}'s {wording.measure(problem)} would be {promise}, against {now} now."
