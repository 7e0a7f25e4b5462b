"""A backtest as a table of its plans, and a chart of their costs."""

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Plot, Report, Section, Table, by_column, figures
from robust2s.report.questions.frame import question_report
from robust2s.report.results.record import trials
from robust_core.analysis.backtesting import Backtest


def backtest_report(model: Model, found: Backtest) -> Report:
    problem, tried = model.problem, found.trials
    decisions = [
        figures(name, [trial.x[j] if trial.x else None for trial in tried])
        for j, name in enumerate(problem.x_names[: problem.places.own_x])
    ]
    columns = [range(1, found.test_rows + 1), *(trial.costs or [None] * found.test_rows for trial in tried)]
    costs = Table(["Test row", *(wording.PLAN_NAMES[trial.plan] for trial in tried)], by_column(columns))
    title = f"{wording.terms(problem).noun.capitalize()} in each test row"
    parts = trials(model, found, decisions)
    if series := [i for i, trial in enumerate(tried, 1) if trial.costs]:
        parts.append(Plot("line", title, costs, series, category_title="Test row"))
    sections = [Section("", parts, "summary"), Section(title, [costs], "appendix")]
    return question_report(model, "Backtest", sections)
