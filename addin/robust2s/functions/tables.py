"""Results as the tables that cell functions return. Formulas index into them: rows keep their places."""

from robust2s.errors import UserError
from robust2s.functions import Rows
from robust2s.inputs.model import Model
from robust2s.inputs.values import label_key
from robust2s.report import wording
from robust2s.sheets.book import CellValue
from robust_core import Problem, Result
from robust_core.analysis.evaluation import Comparison

#: Text rather than a blank, which a formula would take for 0.
_NOT_PROVEN = "not proven"


def summary(model: Model, result: Result) -> Rows:
    _require_solution(result)
    problem = model.problem
    rows: Rows = [
        ["Status", result.status],
        [wording.headline(problem, result), _figure(_quotable(result))],
        ["Gap", _figure(result.gap)],
    ]
    rows += [[name, value] for name, value in zip(problem.x_names, result.x or (), strict=False)]
    return rows + [["Note", note] for note in model.notes]


def cost(problem: Problem, result: Result) -> Rows:
    _require_optimal(problem, result)
    return [[_figure(result.worst_case_cost)]]


def plan(problem: Problem, result: Result, label: str, typed: CellValue) -> Rows:
    _require_optimal(problem, result)
    if result.x is None:
        raise UserError(f"The {result.method} method gives a bound and no plan: use the robust method.")
    if not label:
        return [[value] for value in result.x] or [["The model decides nothing now."]]
    matches = [j for j, name in enumerate(problem.x_names) if label_key(name) == label_key(label)]
    if not matches and isinstance(typed, float) and typed.is_integer() and 1 <= typed <= len(result.x):
        matches = [int(typed) - 1]
    if len(matches) == 1:
        return [[result.x[matches[0]]]]
    cause = "Several decisions have" if matches else "No decision has"
    raise UserError(
        f"{cause} the label {label[:40]!r}: give a label such as {', '.join(problem.x_names[:3])}, "
        f"or a position from 1 to {len(result.x)}."
    )


def worst_case(problem: Problem, result: Result) -> Rows:
    _require_optimal(problem, result)
    if result.method != "robust":
        raise UserError(f"The {result.method} method finds no worst case for a plan: use the robust method.")
    if result.worst_case is None:
        raise UserError("The worst case is too large to list here: press Solve, and read it in the report.")
    scenarios = zip(result.worst_case["probability"], result.worst_case["z"], strict=True)
    rows: Rows = [[share, *z] for share, z in scenarios]
    return [["Probability", *problem.z_names], *rows]


def evaluation(problem: Problem, found: Comparison) -> Rows:
    _require_solution(found.plan)
    headline = wording.headline(problem, found.plan)
    return [
        ["Status", found.plan.status.replace("optimal", "proven")],
        [headline, _figure(found.plan.worst_case_cost)],
        [f"{headline} of the best plan found", _figure(found.best.worst_case_cost)],
        ["Worse than the best by at least", _figure(found.excess_min)],
        ["Worse than the best by at most", _figure(found.excess_max)],
    ]


def _figure(value: float | None) -> float | str:
    return _NOT_PROVEN if value is None else value


def _quotable(result: Result) -> float | None:
    """A plan's figure holds even if a better plan exists. A figure with no plan needs a finished solve."""
    return result.worst_case_cost if result.status == "optimal" or result.x is not None else None


def _require_solution(result: Result) -> None:
    if result.status in ("infeasible", "unbounded"):
        raise UserError(f"{result.status.capitalize()}: {' '.join(result.message.split())}")


def _require_optimal(problem: Problem, result: Result) -> None:
    """A bare number has no status beside it, so it is shown only when the gap asked for is proven."""
    _require_solution(result)
    if result.status != "optimal":
        bounds = wording.between(result.lower_bound, result.upper_bound)
        raise UserError(
            f"The best {wording.measure(problem)} was not settled in time ({bounds}): allow a longer "
            "time_limit or a wider gap, or see the best plan so far with ROBUST2S_SOLVE."
        )
