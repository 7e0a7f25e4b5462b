"""A given plan beside the best one."""

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.questions.answer import Answer, Entry, Table
from robust_core import Problem, Result
from robust_core.analysis.evaluation import Comparison

_MOST_SCENARIOS = 200


def evaluation_answer(model: Model, found: Comparison) -> Answer:
    problem, plan, best = model.problem, found.plan, found.best
    nothing = [None] * len(problem.x_names)
    rows: list[list[Entry]] = [
        [wording.headline(problem, plan), plan.worst_case_cost, best.worst_case_cost],
        *map(list, zip(problem.x_names, plan.x or nothing, best.x or nothing, strict=True)),
    ]
    tables = [Table(["Plan", "Given", "Best"], rows, by_row=True), *_worst_case(problem, plan)]
    return Answer(model, "Evaluation", [_verdict(problem, plan), _distance(problem, found)], tables)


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


def _worst_case(problem: Problem, plan: Result) -> list[Table]:
    if not (plan.worst_case and problem.z_names):
        return []
    pairs = sorted(zip(plan.worst_case["probability"], plan.worst_case["z"], strict=True), reverse=True)
    heading = "The given plan's worst case" + ("" if plan.status == "optimal" else " found so far")
    if len(pairs) > _MOST_SCENARIOS:
        heading += f": the likeliest {_MOST_SCENARIOS} of {len(pairs):,} scenarios"
    rows: list[list[Entry]] = [[share, *z] for share, z in pairs[:_MOST_SCENARIOS]]
    return [Table(["Probability", *problem.z_names], rows, heading, on_terminal=len(rows) <= 12)]
