"""A given plan beside the best one."""

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report, Section, Table, Text, figures
from robust2s.report.questions.frame import question_report
from robust2s.report.results.worst_case import worst_case
from robust_core import Problem, Result
from robust_core.analysis.evaluation import Comparison
from robust_core.analysis.explain import Explanation


def evaluation_report(model: Model, found: Comparison) -> Report:
    problem, plan, best = model.problem, found.plan, found.best
    names = problem.x_names[: problem.places.own_x]
    nothing = [None] * len(names)
    rows = [
        figures(wording.headline(problem, plan), [plan.worst_case_cost, best.worst_case_cost], total=True)
    ]
    rows += [figures(name, x) for name, *x in zip(names, plan.x or nothing, best.x or nothing, strict=True)]
    sentences = Text(_verdict(problem, plan)), Text(_distance(problem, found))
    opening = Section("", [*sentences, Table(["Plan", "Given", "Best"], rows)], "summary")
    worst = worst_case(problem, plan, Explanation(), "The given plan's worst case")
    return question_report(model, "Evaluation", [opening, *worst])


def _verdict(problem: Problem, plan: Result) -> str:
    what, bounds = wording.measure(problem), wording.between(plan.lower_bound, plan.upper_bound)
    if plan.status in ("infeasible", "unbounded"):
        return plan.message
    if plan.status == "optimal" and plan.worst_case_cost is not None:
        case = "worst-case " if problem.z_names else ""
        return f"The given plan's {case}{what} is {wording.amount(plan.worst_case_cost)}."
    reason = f" {plan.message}" if plan.worst_case_cost is None else ""
    return f"The solve stopped before it settled the given plan's worst-case {what}: {bounds}.{reason}"


def _distance(problem: Problem, found: Comparison) -> str:
    best, least, most = found.best, found.excess_min, found.excess_max
    if best.status in ("infeasible", "unbounded"):
        return f"There is no best plan to compare it with. {best.message}"
    if least is None and most is None:
        if best.worst_case_cost is None:
            return "No plan with a guarantee was found in time to compare it with."
        promise = f"{wording.terms(problem).at_worst} {wording.amount(best.worst_case_cost)}"
        return f"The best plan found meets every limit, and its {wording.measure(problem)} is {promise}."
    if most is None:
        return f"It is at least {wording.amount(least or 0.0)} worse than the best plan."
    if not least:
        size = abs(found.plan.worst_case_cost or 0.0)
        if most <= 1e-6 * size:
            return "No plan can guarantee better."
        return f"No plan can guarantee better by more than {wording.amount(most)}."
    if wording.amount(least) == wording.amount(most):
        return f"The best plan's guarantee is better by {wording.amount(most)}."
    return f"The best plan's guarantee is better by {wording.amount(least)} to {wording.amount(most)}."
