"""Results as the tables that cell functions return. Formulas index into them: rows keep their places."""

from robust2s.errors import UserError
from robust2s.functions import Rows
from robust2s.inputs.model import Model
from robust2s.inputs.values import label_key
from robust2s.report import wording
from robust2s.report.questions.simulation import simulation_remarks
from robust2s.report.results.inputs import history_sentences
from robust2s.sheets.book import CellValue
from robust_core import Problem, Result
from robust_core.analysis.evaluation import Comparison
from robust_core.analysis.simulation import Simulation

#: Text rather than a blank, which a formula would take for 0.
_NOT_PROVEN = "not proven"
_REMEDIES = {
    "time": "allow a longer time_limit or a wider gap",
    "cancelled": "calculate again",
    "precision": "allow a wider gap",
}


def summary(model: Model, result: Result) -> Rows:
    _require_solution(result)
    problem = model.problem
    rows: Rows = [
        ["Status", result.status],
        [wording.headline(problem, result), _figure(_quotable(result))],
        ["Gap", _figure(result.gap)],
    ]
    rows += [[name, value] for name, value in zip(problem.x_names, result.x or (), strict=False)]
    return rows + _notes(model, [wording.why_stopped(result)])


def cost(problem: Problem, result: Result) -> Rows:
    _require_optimal(problem, result)
    return [[_figure(result.worst_case_cost)]]


def plan(problem: Problem, result: Result, label: str, typed: CellValue) -> Rows:
    _require_optimal(problem, result)
    if result.x is None:
        raise UserError(f"The {result.method} method gives a bound and no plan: use the robust method.")
    if not label:
        return [[value] for value in result.x] or [["The model decides nothing now."]]
    names = problem.x_names[: len(result.x)]
    matches = [j for j, name in enumerate(names) if label_key(name) == label_key(label)]
    if not matches and isinstance(typed, float) and typed.is_integer() and 1 <= typed <= len(result.x):
        matches = [int(typed) - 1]
    if len(matches) == 1:
        return [[result.x[matches[0]]]]
    cause = "Several decisions have" if matches else "No decision has"
    raise UserError(
        f"{cause} the label {label[:40]!r}: give a label such as {', '.join(names[:3])}, "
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


def evaluation(model: Model, found: Comparison) -> Rows:
    _require_solution(found.plan)
    headline = wording.headline(model.problem, found.plan)
    return [
        ["Status", found.plan.status.replace("optimal", "proven")],
        [headline, _figure(found.plan.worst_case_cost)],
        [f"{headline} of the best plan found", _figure(found.best.worst_case_cost)],
        ["Worse than the best by at least", _figure(found.excess_min)],
        ["Worse than the best by at most", _figure(found.excess_max)],
        *_notes(model, [wording.why_stopped(found.plan)]),
    ]


def simulation(model: Model, found: Simulation) -> Rows:
    remarks = simulation_remarks(found)
    if not found.draws:
        raise UserError(" ".join(" ".join(remarks).split()))
    amounts = {f"Average {wording.terms(model.problem).noun}": found.mean}
    amounts |= {f"{share}th percentile": value for share, value in found.percentiles.items()}
    rows: Rows = [[label, "cannot cope" if value is None else value] for label, value in amounts.items()]
    rows += [["Chance of a loss", _figure(found.chance_of_loss)], ["Draws", float(found.draws)]]
    return rows + _notes(model, ["An illustration, not a guarantee.", *remarks, *found.assumptions])


def _notes(model: Model, remarks: list[str]) -> Rows:
    return [["Note", note] for note in (*model.notes, *remarks, *history_sentences(model)) if note]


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
            f"The best {wording.measure(problem)} was not settled {wording.stopped(result)} ({bounds}): "
            f"{_REMEDIES[result.stop_reason or 'time']}, or see the best plan so far with ROBUST2S_SOLVE."
        )
