"""How each kind of plan would have done on history that it had not seen."""

from collections.abc import Iterator

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Part, Row, Section, Table, Text, figures
from robust_core.analysis.backtesting import Backtest
from robust_core.analysis.explain import Explanation


def record(model: Model, found: Explanation) -> Iterator[Section]:
    if model.problem.z_history is not None and found.plans:
        cause = (
            "the solve was cancelled" if found.cancelled else "the history is too short, or the time ran out"
        )
        parts = (
            trials(model, found.backtest, []) if found.backtest else [Text(f"No backtest was made: {cause}.")]
        )
        yield Section("How it would have done", parts)


def trials(model: Model, found: Backtest, more_rows: list[Row]) -> list[Part]:
    problem = model.problem
    noun, tried = wording.terms(problem).noun, found.trials
    plans = [wording.PLAN_NAMES[trial.plan] for trial in tried]
    rows = [
        figures(f"Promised {wording.measure(problem)}", [trial.promised for trial in tried]),
        figures(f"Average {noun} in the test", [trial.mean_cost for trial in tried]),
        figures(f"Worst {noun} in the test", [trial.worst_cost for trial in tried]),
        figures("Rows that it cannot cope with", [trial.unmet for trial in tried]),
    ]
    sentence = (
        f"The plans were made on the first {found.planning_rows:,} rows of the history, and tried on "
        f"{found.test_rows:,} later {'row' if found.test_rows == 1 else 'rows'}. This is a record, not a "
        "guarantee: a promise is about the long run, so a short test can miss it by chance."
    )
    remarks = [f"{plan}: {trial.message}" for plan, trial in zip(plans, tried, strict=True) if trial.message]
    if any(trial.unmet for trial in tried):
        remarks.append(f"A plan that cannot cope with some row has no average or worst {noun}.")
    remarks += [note for note in found.notes if note not in problem.notes]
    table = Table(["Plan", *plans], rows + more_rows)
    return [Text(sentence), table, *(Text(remark, "note") for remark in remarks)]
