"""What was read, and what was assumed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import MOST_ROWS, Entry, Part, Row, Section, Table, Text, by_column, main_rows
from robust_core import Problem
from robust_core.extensive.wording import listed

_MOST_NOTES = 20
_MOST_NAMED = 6


def notes(model: Model) -> Iterator[Section]:
    texts = [Text(note, "warning") for note in model.notes]
    if texts:
        yield Section("Notes on the inputs", texts[:_MOST_NOTES], "summary")
    if texts[_MOST_NOTES:]:
        yield Section("More notes on the inputs", texts[_MOST_NOTES:], "appendix")


def assumptions(model: Model, method: str, advice: list[Text]) -> Iterator[Section]:
    problem = model.problem
    if not problem.z_names:
        return
    parts: list[Part] = [Text(sentence) for sentence in _history(model)]
    if method == "scenarios":
        listed_rows = problem.history_scenarios if problem.z_scenarios is None else problem.z_scenarios
        parts.append(Text(f"The plan takes the {len(listed_rows):,} scenarios for all that can happen."))
    else:
        parts.append(
            Text(f"Only these figures are assumed, and no shape of distribution. {_together(problem)}")
        )
    parts += advice
    header = ["Uncertain quantity", "Mean", "Spread", "Lowest", "Highest"]
    rows, spread = _quantities(problem), _spreads(problem)
    shown = main_rows(np.where(np.isfinite(spread), spread, np.inf))
    parts.append(Table(header, [rows[j] for j in shown]))
    remark = "A spread is a standard deviation, at most."
    if problem.moments.about_zero.any():
        remark += " Where a mean square was given, the spread is what that leaves at the mean shown."
    if len(rows) > MOST_ROWS:
        remark += f" These are the {MOST_ROWS} widest of {len(rows):,}: the report lists all further down."
        yield Section("All the uncertain quantities", [Table(header, rows)], "appendix")
    yield Section(
        "What was assumed", [*parts, Text(remark, "note")], "summary" if model.history else "detail"
    )


def history_sentences(model: Model) -> list[str]:
    """What was read of a history, for an answer that has no table of assumptions."""
    if not model.history:
        return []
    problem = model.problem
    each = [
        f"{name}: mean {wording.amount(mean)}, spread {wording.amount(spread)}"
        for name, mean, spread in zip(
            problem.z_names, problem.moments.typical, _spreads(problem), strict=True
        )
    ]
    return [*_history(model), f"{listed(each, MOST_ROWS, '; ')}."]


def history_data(model: Model) -> dict[str, Any] | None:
    figures = {"mean": model.problem.moments.typical.tolist(), "stdev": _spreads(model.problem).tolist()}
    return vars(model.history) | figures if model.history else None


def _history(model: Model) -> Iterator[str]:
    if not (read := model.history):
        return
    problem = model.problem
    span = f", from {read.first} to {read.last}" if read.first and read.last else ""
    columns = [
        column if column == name else f"{column} for {name}"
        for column, name in zip(read.columns, problem.z_names, strict=False)
    ]
    left_out = (
        f"Left out: {listed(read.left_out, _MOST_NAMED, '; ')}." if read.left_out else "Nothing was left out."
    )
    yield (
        f"The history gave {read.rows:,} rows{span}, in the column{'s' * (len(columns) > 1)} "
        f"{listed(columns, MOST_ROWS)}. {left_out}"
    )
    patterns = [f"a cycle of {problem.history_period:g} rows"] * (problem.history_period > 1)
    if patterns := patterns + ["a trend"] * problem.history_trend:
        yield (
            f"It was read with {' and '.join(patterns)}: its means are the forecast for the row after the "
            "last, and its spreads are the errors of such forecasts."
        )
    if problem.history_confidence:
        level = wording.percent(problem.history_confidence)
        yield f"Its means and spreads are widened to a confidence of {level}."


def _together(problem: Problem) -> str:
    if len(problem.z_names) < 2:
        return ""
    if problem.dependence is None:
        return "The quantities may move together in any way."
    limits = [
        f"{name} has a spread of at most {wording.amount(limit)}"
        for name, limit in zip(problem.group_names, problem.group_stdev_max, strict=True)
        if math.isfinite(limit)
    ]
    sentences = [f"Of the sums, {listed(limits, _MOST_NAMED, '; ')}."] * bool(limits)
    if (stated := problem.correlation) is not None:
        source = (
            "the history's correlations allow" if isinstance(stated, str) else "the stated correlations allow"
        )
        source = f"a correlation of {stated:g} allows" if isinstance(stated, float) else source
        sentences.append(f"No sum of the quantities varies more than {source}.")
    return " ".join(sentences)


def _spreads(problem: Problem) -> np.ndarray:
    moments = problem.moments
    return np.sqrt(np.maximum(moments.mean_square_max - moments.about_zero * moments.typical**2, 0.0))


def _quantities(problem: Problem) -> list[Row]:
    def mean(least: float, greatest: float) -> Entry:
        if least == greatest:
            return least
        low, high = wording.amount(least), wording.amount(greatest)
        if math.isinf(least):
            return "any" if math.isinf(greatest) else f"at most {high}"
        return f"at least {low}" if math.isinf(greatest) else f"{low} to {high}"

    means = list(map(mean, problem.moments.mean_min.tolist(), problem.moments.mean_max.tolist()))
    limits = (_spreads(problem), problem.z_min, problem.z_max)
    columns = [[at if math.isfinite(at) else "no limit" for at in each.tolist()] for each in limits]
    return by_column([problem.z_names, means, *columns])
