"""A backtest as a table of its plans."""

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.questions.answer import Answer, Entry, Plot, Table
from robust_core.analysis.backtesting import Backtest


def backtest_answer(model: Model, found: Backtest) -> Answer:
    problem, trials = model.problem, found.trials
    noun, plans = wording.terms(problem).noun, [wording.PLAN_NAMES[trial.plan] for trial in trials]
    rows: list[list[Entry]] = [
        [f"Promised {wording.measure(problem)}", *(trial.promised for trial in trials)],
        [f"Average {noun} in the test", *(trial.mean_cost for trial in trials)],
        [f"Worst {noun} in the test", *(trial.worst_cost for trial in trials)],
        ["Rows that it cannot cope with", *(trial.unmet for trial in trials)],
    ]
    rows += [
        [name, *(trial.x[j] if trial.x else None for trial in trials)]
        for j, name in enumerate(problem.x_names)
    ]
    costs: list[list[Entry]] = [
        [k + 1, *(trial.costs[k] if trial.costs else None for trial in trials)]
        for k in range(found.test_rows)
    ]
    title = f"{noun.capitalize()} in each test row"
    tables = [Table(["Plan", *plans], rows, by_row=True), Table(["Test row", *plans], costs, title, False)]
    series = [i for i, trial in enumerate(trials, 1) if trial.costs]
    sentence = (
        f"The plans were made on the first {found.planning_rows:,} rows of the history, and tried on "
        f"{found.test_rows:,} later {'row' if found.test_rows == 1 else 'rows'}. "
        "A promise is about the long run, so a short test can miss it by chance."
    )
    remarks = [f"{plan}: {trial.message}" for plan, trial in zip(plans, trials, strict=True) if trial.message]
    if any(trial.unmet for trial in trials):
        remarks.append(f"A plan that cannot cope with some row has no average or worst {noun}.")
    plots = [Plot("line", title, 1, 0, series)] if series else []
    return Answer(model, "Backtest", [sentence], tables, plots, [*remarks, *found.notes])
