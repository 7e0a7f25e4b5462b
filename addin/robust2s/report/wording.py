"""What a result means, in sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust2s.sheets.numbers import Unit, formatted
from robust_core import Problem, Result

PLAN_NAMES = {
    "robust": "Robust plan",
    "ldr": "Affine-rule plan",
    "scenarios": "Scenario plan",
    "average": "Plan on averages",
    "current": "Current plan",
    "given": "Given plan",
    "any_dependence": "Plan for any dependence",
}
_PLAIN = Unit()
_WHY_STOPPED = {
    "time": "The time ran out: a longer time limit may narrow the bounds.",
    "cancelled": "The solve was cancelled: solve again to let it finish.",
    "precision": "The solver could get no closer, and more time would not help: accept a wider gap.",
}


@dataclass(frozen=True)
class Terms:
    """The words that change sides with `maximise`."""

    noun: str
    at_worst: str


def terms(problem: Problem) -> Terms:
    return Terms("profit", "at least") if problem.maximise else Terms("cost", "at most")


def denoised(problem: Problem, value: float | None, is_money: bool = True) -> float | None:
    """0 for the solver's way of writing it: a figure that is tiny, also beside the model's usual ones."""
    if not value or not abs(value) < 1e-5:
        return value
    amounts = np.r_[problem.moments.typical, problem.h_offset, problem.b_rhs]
    usual = 1.0
    for sizes in map(np.abs, (amounts, np.r_[problem.c_cost, problem.d_cost])[: 1 + is_money]):
        usual *= float(np.median(kept)) if len(kept := sizes[(sizes > 0) & np.isfinite(sizes)]) else 1.0
    return 0.0 if abs(value) <= 1e-7 * usual else value


def denoised_plan(problem: Problem, x: Sequence[float]) -> list[float]:
    return [denoised(problem, at, is_money=False) or 0.0 for at in x]


def amount(value: float, unit: Unit = _PLAIN) -> str:
    """A figure inside a sentence: the sheet's decimals, else two, or four digits where it is small."""
    if unit.decimals is not None and not unit.is_percent and 10 <= abs(value) * 10**unit.decimals < 1e15:
        return formatted(value, unit.code([100]))
    if unit != _PLAIN:
        digits = percent(round(abs(value), 6)) if unit.is_percent else amount(abs(value))
        return f"{'-' * (value < 0)}{unit.before}{digits}{unit.after}"
    if 0 < abs(value) < 1e-4 or abs(value) >= 1e15:
        return f"{value:.4g}"
    decimals = 2 if abs(value) >= 1 or not value else 3 - math.floor(math.log10(abs(value)))
    text = f"{value + 0.0:,.{decimals}f}".rstrip("0")
    whole, _, fraction = text.partition(".")
    return f"{whole}.{fraction:0<2}" if fraction else whole


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def gap_text(gap: float) -> str:
    """Rounded up, so that it never claims more than is proven."""
    if gap <= 1e-5:
        return "0.001%" if gap > 0 else "0%"
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return percent(math.ceil(gap / step - 1e-9) * step)


def measure(problem: Problem) -> str:
    """What the objective is, such as `average cost`."""
    noun = terms(problem).noun
    if not problem.z_names:
        return noun
    return f"risk-weighted {noun}" if problem.risk_weight else f"average {noun}"


def title(problem: Problem, result: Result) -> str:
    if result.status in ("infeasible", "unbounded"):
        return "No plan is possible" if result.status == "infeasible" else "The model has no limit"
    if result.method == "paper":
        return "Perfect-forecast bound"
    if result.x is None:
        return f"No plan was found {stopped(result)}"
    return PLAN_NAMES[result.method] if problem.z_names else "Plan"


def headline(problem: Problem, result: Result) -> str:
    """The label of `worst_case_cost`."""
    what = measure(problem)
    if not problem.z_names:
        return f"Total {what}"
    if result.method == "paper":
        return f"Worst {what} with a perfect forecast"
    if result.method == "scenarios":
        return f"{what.capitalize()} over the scenarios"
    return f"Guaranteed {what}"


def verdict(problem: Problem, result: Result, unit: Unit = _PLAIN) -> str:
    """What is guaranteed and how tightly it is proven, or why there is no plan."""
    if result.status in ("infeasible", "unbounded"):
        return result.message
    sentences = (_claim(problem, result, unit), _risk(problem), _proof(problem, result, unit))
    return " ".join(filter(None, (*sentences, result.message or why_stopped(result))))


def why_stopped(result: Result) -> str:
    """And what to do about it. Empty for a solve that ended."""
    return _WHY_STOPPED[result.stop_reason or "time"] if result.status == "time_limit" else ""


def stopped(result: Result) -> str:
    """To end a sentence on what an unfinished solve did not reach."""
    if result.stop_reason == "precision":
        return "within the solver's precision"
    return cut_short(result.stop_reason == "cancelled")


def cut_short(is_cancelled: bool) -> str:
    return "before it was cancelled" if is_cancelled else "in time"


def best_possible(problem: Problem, result: Result) -> float | None:
    """The bound on the other side from `worst_case_cost`."""
    return result.upper_bound if problem.maximise else result.lower_bound


def _claim(problem: Problem, result: Result, unit: Unit) -> str:
    value, words, what = result.worst_case_cost, terms(problem), measure(problem)
    if result.method == "paper" and problem.z_names:
        return (
            "This is a bound, not a plan: it is the worst case for a planner who could see the uncertain "
            "quantities before deciding anything. No real plan can guarantee better."
        )
    if result.x is None:
        return ""
    if value is None:
        return "This is the best plan found so far. Nothing is guaranteed for it."
    if not problem.z_names:
        return f"Nothing in this model is uncertain: the plan's {what} is {amount(value, unit)}."
    if result.method == "scenarios":
        return (
            f"If the listed scenarios and their probabilities are right, this plan's {what} is "
            f"{amount(value, unit)}. Nothing is guaranteed for outcomes that are not listed."
        )
    promise = f"{what} is {words.at_worst} {amount(value, unit)}"
    if value < 0:
        other_way = "at most" if problem.maximise else "at least"
        promise = f"{as_gain_or_loss(problem, what)} is {other_way} {amount(-value, unit)}"
    stated = "means, spreads, ranges and dependence" if problem.dependence else "means, spreads and ranges"
    return (
        f"However the uncertain quantities behave within their stated {stated}, this plan's "
        f"{promise}; a single outcome can be worse."
    )


def as_gain_or_loss(problem: Problem, text: str) -> str:
    """Words on a cost or a profit, turned to suit its size where it is negative."""
    return (
        text.replace("profit", "loss")
        if problem.maximise
        else text.replace("cost", "gain").replace("Cost", "Gain")
    )


def sign_note(problem: Problem, typical: float | None) -> str:
    """To follow another sentence, where the figures below are gains written as costs."""
    return " A negative cost is a gain." * (not problem.maximise and (typical or 0) < 0)


def _risk(problem: Problem) -> str:
    if not (problem.risk_weight and problem.z_names):
        return ""
    tail = f"average of the worst {percent(1 - problem.risk_level)} of outcomes"
    if problem.risk_weight == 1:
        return f"Risk-weighted means the {tail}."
    rest, weight = percent(1 - problem.risk_weight), percent(problem.risk_weight)
    return f"Risk-weighted means {rest} of the overall average plus {weight} of the {tail}."


def _proof(problem: Problem, result: Result, unit: Unit) -> str:
    best, value = best_possible(problem, result), result.worst_case_cost
    if result.method == "paper":
        bounds = between(result.lower_bound, result.upper_bound, unit)
        return "" if result.status == "optimal" else f"It is not known exactly: {bounds}."
    if result.method == "ldr" and problem.z_names:
        return "Later decisions were held to an affine rule, so the robust method may guarantee better."
    if best is None:
        return "" if value is None else "How far it is from the best is not proven."
    rival = "plan in whole numbers" if problem.x_integer[: problem.places.own_x].any() else "plan"
    deed = "does" if result.method == "scenarios" or not problem.z_names else "can guarantee"
    claim = f"It is proven that no {rival} {deed} better"
    limit = amount(best, unit)
    if best < 0:
        limit = f"a {as_gain_or_loss(problem, terms(problem).noun)} of {amount(-best, unit)}"
    if value is None or result.gap is None:
        return f"{claim} than {limit}."
    if result.status != "optimal":
        return f"{claim} than {limit}, a gap of {gap_text(result.gap)}."
    return f"{claim} by more than {gap_text(result.gap)}." if result.gap else f"{claim}."


def between(lower: float | None, upper: float | None, unit: Unit = _PLAIN) -> str:
    if lower is not None and upper is not None:
        return f"it lies between {amount(lower, unit)} and {amount(upper, unit)}"
    if lower is not None:
        return f"it is at least {amount(lower, unit)}"
    return "no bound is proven" if upper is None else f"it is at most {amount(upper, unit)}"


def stamp(problem: Problem) -> str:
    """Equal for equal inputs, whatever file they came from."""
    return problem.fingerprint()[:10]
