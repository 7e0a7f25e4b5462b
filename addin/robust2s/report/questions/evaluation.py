"""A given plan beside the best one."""

from functools import partial

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report, Section, Table, Text, figures
from robust2s.report.questions.frame import question_report
from robust2s.report.results.decision import decision_formats
from robust2s.report.results.worst_case import worst_case
from robust_core import Result
from robust_core.analysis.evaluation import Comparison
from robust_core.analysis.explain import Explanation


def evaluation_report(model: Model, found: Comparison) -> Report:
    problem, plan, best = model.problem, found.plan, found.best
    names = problem.x_names[: problem.places.own_x]
    costs = [wording.denoised(problem, each.worst_case_cost) for each in (plan, best)]
    nothing = [None] * len(names)
    rows = [figures(wording.headline(problem, plan), costs, model.money.code(costs), total=True)]
    plans = plan.x or nothing, wording.denoised_plan(problem, best.x or []) or nothing
    listed = zip(names, decision_formats(model, *plans), *plans, strict=True)
    rows += [figures(name, x, code) for name, code, *x in listed]
    sentences = Text(_verdict(model, plan)), Text(_distance(model, found))
    opening = Section("", [*sentences, Table(["Plan", "Given", "Best"], rows)], "summary")
    worst = worst_case(model, plan, Explanation(), "The given plan's worst case")
    return question_report(model, "Evaluation", [opening, *worst])


def _verdict(model: Model, plan: Result) -> str:
    problem, money = model.problem, partial(wording.amount, unit=model.money)
    what, bounds = wording.measure(problem), wording.between(plan.lower_bound, plan.upper_bound, model.money)
    if plan.status in ("infeasible", "unbounded"):
        return plan.message
    if plan.status == "optimal" and plan.worst_case_cost is not None:
        case = "worst-case " if problem.z_names else ""
        return f"The given plan's {case}{what} is {money(plan.worst_case_cost)}."
    reason = plan.message or wording.why_stopped(plan)
    return f"The given plan's worst-case {what} was not settled: {bounds}. {reason}"


def _distance(model: Model, found: Comparison) -> str:
    problem, money = model.problem, partial(wording.amount, unit=model.money)
    best, least, most = found.best, found.excess_min, found.excess_max
    if best.status in ("infeasible", "unbounded"):
        return f"There is no best plan to compare it with. {best.message}"
    if least is None and most is None:
        if best.worst_case_cost is None:
            return f"No plan with a guarantee was found {wording.stopped(best)} to compare it with."
        promise = f"{wording.terms(problem).at_worst} {money(best.worst_case_cost)}"
        return f"The best plan found meets every limit, and its {wording.measure(problem)} is {promise}."
    if most is None:
        return f"It is at least {money(least or 0.0)} worse than the best plan."
    if not least:
        size = abs(found.plan.worst_case_cost or 0.0)
        if most <= 1e-6 * size:
            return "No plan can guarantee better."
        return f"No plan can guarantee better by more than {money(most)}."
    if money(least) == money(most):
        return f"The best plan's guarantee is better by {money(most)}."
    return f"The best plan's guarantee is better by {money(least)} to {money(most)}."
