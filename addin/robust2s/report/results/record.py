"""How each kind of plan would have done on history that it had not seen."""

from collections.abc import Iterator

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Entry, Part, Row, Section, Table, Text, figures
from robust_core.analysis.backtesting import Backtest, Trial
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
    amounts = {
        f"Promised {wording.measure(problem)}": [trial.promised for trial in tried],
        f"Average {noun} in the test": [trial.mean_cost for trial in tried],
        f"Worst {noun} in the test": [trial.worst_cost for trial in tried],
    }
    code = model.money.code(at for row in amounts.values() for at in row)
    # The cell function's rows keep their places, so the newest come last.
    rows = [
        *(figures(label, row, code) for label, row in amounts.items()),
        figures("Rows that it cannot cope with", [trial.unmet for trial in tried]),
        *more_rows,
        figures("Promise kept", [_kept(trial) for trial in tried], total=True),
        figures("Single rows as good as promised", [trial.rows_kept for trial in tried], "0%"),
    ]
    again = f" They were made {found.origins:,} times in all, each time on every earlier row." * (
        found.origins > 1
    )
    sentence = (
        f"The plans were made on the first {found.planning_rows:,} rows of the history, and tried on "
        f"{found.test_rows:,} later {'row' if found.test_rows == 1 else 'rows'}.{again} This is a record, "
        "not a guarantee: a promise is about the long run, so a short test can miss it by chance."
    )
    remarks = [f"{plan}: {trial.message}" for plan, trial in zip(plans, tried, strict=True) if trial.message]
    if any(trial.unmet for trial in tried):
        remarks.append(f"A plan that cannot cope with some row has no average or worst {noun}.")
    remarks.append(
        "A promise is kept if the rows that a plan served were as good on the whole. Many single rows fall "
        "short even then."
    )
    is_beaten = found.best not in (None, "robust") and tried[0].mean_cost is not None
    # The last of the backtest's notes then says by which plan, and by how much.
    notes, beaten = (found.notes[:-1], found.notes[-1:]) if is_beaten else (found.notes, [])
    if found.best and found.best != "robust" and not is_beaten:
        beaten = [f"In this test the {wording.PLAN_NAMES[found.best].lower()} did best."]
    texts = [*(Text(text, "warning") for text in beaten), *(Text(text, "note") for text in remarks + notes)]
    return [Text(sentence), Table(["Plan", *plans], rows), *texts]


def _kept(trial: Trial) -> Entry:
    if trial.kept is None or not trial.stretches:
        return None
    if trial.stretches == 1:
        return "yes" if trial.kept else "no"
    return f"{round(trial.kept * trial.stretches):,} of {trial.stretches:,} times"
