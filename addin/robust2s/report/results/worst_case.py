"""The worst case, a scenario a column: its probability, its values of z, its cost and the response."""

from collections.abc import Iterator

import numpy as np

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import (
    MOST_ROWS,
    Part,
    Row,
    Section,
    Table,
    Text,
    figures,
    format_for,
    main_rows,
)
from robust_core import Problem, Result
from robust_core.analysis.explain import Explanation
from robust_core.analysis.outcomes import Outcomes, listed_outcomes

_MOST_BLOCKS = 2
#: A smaller probability shows as 0.
_UNSEEN = 1e-5
_MOST_SCENARIOS = 6
#: A figure this small beside the largest in its row is the solver's rounding.
_NOISE = 1e-7


def worst_case(
    model: Model, result: Result, found: Explanation, heading: str = "What the worst case looks like"
) -> Iterator[Section]:
    """Where `found` has not worked out the plan's responses, the scenarios stand alone."""
    problem = model.problem
    every = [found.joint] if found.joint else found.blocks
    if not every and result.worst_case and result.method == "robust":
        every = [listed_outcomes(result.worst_case)]
    if not (every and problem.z_names):
        return
    swings = [-np.ptp(np.nan_to_num(outcomes.cost)) for outcomes in every]
    main = [every[i] for i in np.argsort(swings, kind="stable")[:_MOST_BLOCKS].tolist()[::-1]]
    tables = [_table(model, outcomes, 0, brief=True) for outcomes in main]
    whole = [part for outcomes in every for part in _whole(model, outcomes)]
    parts: list[Part] = [Text(_introduction(problem, result, len(every))), *tables]
    if any(outcomes.probability[:_MOST_SCENARIOS].min() < _UNSEEN for outcomes in main):
        parts.append(
            Text(
                "A scenario shown at 0.0% has next to no chance, but the plan must be able to meet it.",
                "note",
            )
        )
    if len(whole) > len(tables) or _height(whole) > _height(tables):
        parts.append(
            Text("Only the main figures are shown here. The report lists the rest further down.", "note")
        )
        yield Section("The whole worst case", whole, "appendix")
    yield Section(heading, parts, "summary")


def _height(parts: list[Part] | list[Table]) -> int:
    return sum(len(part.rows) for part in parts if isinstance(part, Table))


def _whole(model: Model, outcomes: Outcomes) -> Iterator[Part]:
    for first in range(0, len(outcomes.probability), _MOST_SCENARIOS):
        yield _table(model, outcomes, first, brief=False)
    if outcomes.omitted:
        yield Text(f"{outcomes.omitted:,} less likely scenarios are left out: --json lists them.", "note")


def _introduction(problem: Problem, result: Result, blocks: int) -> str:
    text = "This mix of scenarios is"
    if blocks > 1:
        text = (
            f"The model falls into {blocks:,} independent parts, and any combination of their scenarios is a "
            "worst case. Together they are"
        )
    rank = "the hardest" if result.status == "optimal" else "the hardest found so far"
    text += f" {rank} that the assumptions allow. It is a stress test, not a forecast."
    if problem.risk_weight:
        text += f" The {wording.measure(problem)} counts the bad scenarios for more than their probability."
    return text


def _table(model: Model, outcomes: Outcomes, first: int, brief: bool) -> Table:
    problem, points = model.problem, slice(first, first + _MOST_SCENARIOS)
    probability, z, y = outcomes.probability[points], outcomes.z[points], outcomes.y[points]
    shares = ["0.000%" if _UNSEEN <= share < 1e-3 else "0.0%" for share in probability]
    rows = [figures("Probability", probability.tolist(), shares, total=True)]
    for j in main_rows(np.ptp(z, axis=0)) if brief else range(z.shape[1]):
        rows.append(figures(problem.z_names[outcomes.quantities[j]], z[:, j].tolist(), _row_format(z[:, j])))
    if outcomes.has_responses:
        costs = [
            "cannot cope" if np.isnan(at) else wording.denoised(problem, at)
            for at in outcomes.cost[points].tolist()
        ]
        which = "Total" if len(outcomes.quantities) == len(problem.z_names) else "Later"
        rows.append(
            figures(f"{which} {wording.terms(problem).noun}", costs, model.money.code(costs), total=True)
        )
        rows += _responses(problem, outcomes, y, brief)
    return Table(["If this happens", *(f"Scenario {first + k + 1}" for k in range(len(z)))], rows)


def _responses(problem: Problem, outcomes: Outcomes, y: np.ndarray, brief: bool) -> Iterator[Row]:
    sizes = np.abs(np.nan_to_num(y))
    y = np.where(np.abs(y) <= _NOISE * sizes.max(initial=0.0), 0.0, y)
    free = (problem.y_min != problem.y_max)[outcomes.decisions]
    decisions = np.flatnonzero(np.nan_to_num(y).any(axis=0) & free).tolist()
    if brief and len(decisions) > MOST_ROWS:
        weights = (sizes * np.abs(problem.d_cost[outcomes.decisions])).max(axis=0)
        decisions = [decisions[i] for i in main_rows(weights[decisions])]
    if decisions:
        yield Row(["Best response (zeros are left out)"], ["General"], "quiet")
    for j in decisions:
        # Beside real amounts, a trace that makes up for the plan's last digits shows as 0.00.
        is_trace = sizes[:, j].max() < 1e-3 and (sizes >= 1).any()
        number_format = "0.00" if is_trace else _row_format(y[:, j])
        yield figures(problem.y_names[outcomes.decisions[j]], y[:, j].tolist(), number_format)


def _row_format(values: np.ndarray) -> str:
    """Set by the largest alone: the points of a worst case are not exact to their last digits."""
    largest = float(np.abs(np.nan_to_num(values)).max(initial=0.0))
    return "#,##0.00" if 1 <= largest < 1e4 else format_for([largest])
