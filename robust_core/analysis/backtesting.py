"""Plans made on the earlier rows of the history, and what they would have cost on the later ones."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from robust_core.analysis.costing import total_costs
from robust_core.analysis.evaluation import first_stage_breaches
from robust_core.analysis.response import average_plan
from robust_core.extensive.head_start import risk_weighted
from robust_core.methods.solving import solve
from robust_core.model.arrays import Floats, Indices
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError, SolverError
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result
from robust_core.model.vocabulary import STATED_MOMENTS

#: They may have been worked out from the very rows on which the plans are tested.
_SET_ASIDE = (*STATED_MOMENTS, "z_scenarios")
#: With a forecast and no number of origins, about this many plans of each kind are made.
_USUAL_PLANS = 24
#: Costing takes a little time even when the solves have used all of theirs.
_LEAST_COSTING_SECONDS = 1.0
_RIVALS = {
    "any_dependence": "the robust plan for any dependence",
    "average": "the plan for the average",
    "scenarios": "the scenario plan",
    "current": "the current plan",
}


@dataclass(frozen=True)
class Trial:
    """One kind of plan on the test rows. With `maximise`, every cost is a profit."""

    #: `robust`, `any_dependence`, `average`, `scenarios` or `current`.
    plan: str
    #: The latest plan. None where one could not be made; `message` says why.
    x: list[float] | None = None
    #: The objective value that its own method gave it, averaged over the test rows.
    promised: float | None = None
    #: The total cost in each test row; None where the plan cannot cope.
    costs: list[float | None] | None = None
    unmet: int | None = None
    #: None unless the plan copes with every row: an average of the easy rows alone would flatter it.
    mean_cost: float | None = None
    worst_cost: float | None = None
    message: str = ""
    #: The share of the stretches between origins whose real average (with a risk weight, its mix with
    #: the bad outcomes) was as good as promised.
    kept: float | None = None
    #: The same share of single rows, of which a promise about the average says little.
    rows_kept: float | None = None
    stretches: int | None = None


@dataclass(frozen=True)
class Backtest:
    #: Those before the first origin.
    planning_rows: int
    test_rows: int
    trials: list[Trial]
    notes: list[str]
    origins: int = 1
    #: The plan with the best real average, among those that cope with every row.
    best: str | None = None


@dataclass(frozen=True)
class _Turn:
    """Test rows that one plan serves, and what was known when it was made."""

    known: Problem
    #: Positions among the test rows.
    rows: Indices
    stretch: int


def backtest(
    problem: Problem,
    train: float = 0.7,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: ProgressCallback | None = None,
    *,
    origins: int | None = None,
) -> Backtest:
    """`train` is the share of the rows to plan on first, or their number.

    The plans are made anew `origins` times, each time on all the earlier rows: by default once, or a few
    times if the history has a season or a trend. `time_limit` is for all the plans of one kind.
    """
    history, count = _planning_rows(problem, train)
    tested = count + np.flatnonzero(~np.isnan(history[count:]).any(axis=1))
    if origins is None:
        origins = (
            1 if problem.forecast is None else max(_USUAL_PLANS // max(int(problem.history_period), 2), 1)
        )
    elif not (isinstance(origins, numbers.Real) and origins >= 1 and float(origins).is_integer()):
        raise InputError(Fault("origins", f"origins is {origins!r}: enter a whole number from 1 up."))
    origins = min(int(origins), len(tested))
    notes = []
    if stated := [name for name in _SET_ASIDE if name in problem.inputs]:
        notes.append(f"Set aside, so that only the planning rows inform the plans: {', '.join(stated)}.")
    if skipped := len(history) - count - len(tested):
        later = f"{len(history) - count:,} rows after the planning rows"
        notes.append(f"Left out for their gaps: {skipped:,} of the {later}.")

    clock, points = Clock(math.inf, progress), history[tested]
    makers: dict[str, Callable[[Problem, float], Result]] = {
        "robust": lambda known, seconds: solve(known, "robust", gap, seconds, clock.relay),
        "any_dependence": lambda known, seconds: makers["robust"](known.for_any_dependence(), seconds),
        "average": average_plan,
        "scenarios": lambda known, seconds: solve(known, "scenarios", gap, seconds, clock.relay),
    }
    if problem.dependence is None:
        del makers["any_dependence"]
    with clock.running():
        turns = _turns(problem, history, count, tested, origins)
        trials = [
            _made_and_tried(name, make, turns, points, clock, time_limit) for name, make in makers.items()
        ]
        if problem.x_current is not None:
            current = problem.x_current[: problem.places.own_x].tolist()
            if breaches := first_stage_breaches(problem, np.array(current)):
                trials.append(Trial("current", current, message=f"The plan breaks {breaches[0]}."))
            else:
                whole = [_Turn(problem, np.arange(len(points)), 0)]
                trials.append(_tried("current", whole, [current], None, points, clock, time_limit))
    best, verdict = _verdict(problem, trials, gap)
    return Backtest(count, len(points), trials, notes + verdict, origins, best)


def _planning_rows(problem: Problem, train: float) -> tuple[Floats, int]:
    if (history := problem.z_history) is None:
        raise InputError(Fault("z_history", "A backtest needs past observations: give z_history."))
    if not (0 < train < 1 or (train >= 2 and float(train).is_integer())):
        message = (
            f"train is {train:g}: enter a share below 1, such as 0.7, or a whole number of rows from 2 up."
        )
        raise InputError(Fault("train", message))
    count = int(train) if train > 1 else min(max(round(train * len(history)), 2), len(history) - 1)
    if count < 2 or np.isnan(history[count:]).any(axis=1).all():
        need = "a backtest needs two or more to plan on and a later one, without gaps, to test on"
        message = f"z_history has {len(history):,} rows, and {need}: add rows, or plan on fewer."
        raise InputError(Fault("z_history", message))
    return history, count


def _turns(problem: Problem, history: Floats, count: int, tested: Indices, origins: int) -> list[_Turn]:
    """In each stretch, a turn for each season."""
    period, turns = int(problem.history_period), []
    for stretch, rows in enumerate(np.array_split(np.arange(len(tested)), origins)):
        origin = int(tested[rows[0]]) if stretch else count
        ahead = (tested[rows] - origin) % period
        for steps in np.unique(ahead).tolist():
            # Blank rows move the forecast on to this season.
            past = np.vstack([history[:origin], np.full((steps, history.shape[1]), np.nan)])
            try:
                known = problem.replace(
                    z_history=past, **dict.fromkeys((*_SET_ASIDE, "scenario_probability"))
                )
            except InputError as error:
                faults = (
                    Fault("z_history", f"In the {origin:,} planning rows, {f.message}") for f in error.faults
                )
                raise InputError(*faults) from None
            turns.append(_Turn(known, rows[ahead == steps], stretch))
    return sorted(turns, key=lambda turn: turn.rows[-1])


def _made_and_tried(
    name: str,
    make: Callable[[Problem, float], Result],
    turns: Sequence[_Turn],
    points: Floats,
    clock: Clock,
    time_limit: float,
) -> Trial:
    budget, plans, promises, message = Clock(time_limit), [], [], ""
    try:
        for done, turn in enumerate(turns):
            if done and clock.should_stop():
                return Trial(name, message="It was stopped before every plan was made.")
            # Most solves end early, so each may take more than its share.
            made = make(turn.known, budget.remaining * min(3 / (len(turns) - done + 2), 1))
            if made.x is None:
                return Trial(
                    name,
                    message="No plan was found in time." if made.status == "time_limit" else made.message,
                )
            if made.status != "optimal":
                message = "The solve stopped early: this is the best plan so far."
            plans.append(made.x)
            promises.append(made.worst_case_cost)
        return _tried(name, turns, plans, promises, points, clock, budget.remaining, message)
    except (InputError, SolverError) as error:
        return Trial(name, message=str(error))


def _tried(
    name: str,
    turns: Sequence[_Turn],
    plans: Sequence[list[float]],
    promises: Sequence[float | None] | None,
    points: Floats,
    clock: Clock,
    seconds: float,
    message: str = "",
) -> Trial:
    costs, promised, stretches = (
        np.zeros(len(points)),
        np.full(len(points), np.nan),
        np.zeros(len(points), int),
    )
    costing, sign = clock.part(max(seconds, _LEAST_COSTING_SECONDS)), turns[0].known.sign
    for k, (turn, plan) in enumerate(zip(turns, plans, strict=True)):
        found = total_costs(turn.known, plan, points[turn.rows], costing.should_stop)
        if len(found) < len(turn.rows):
            return Trial(name, plans[-1], message="It was stopped before every test row was costed.")
        costs[turn.rows], stretches[turn.rows] = found, turn.stretch
        promised[turn.rows] = promises[k] if promises else None
    unmet, listed = (
        int(np.isnan(costs).sum()),
        [None if math.isnan(cost) else cost for cost in costs.tolist()],
    )
    mean, worst = (None, None) if unmet else (float(costs.mean()), float(sign * (sign * costs).max()))
    if np.isnan(promised).any():
        return Trial(name, plans[-1], None, listed, unmet, mean, worst, message)
    # A row that the plan cannot cope with breaks the promise of its stretch.
    excess = np.nan_to_num(sign * (costs - promised), nan=math.inf, posinf=math.inf) - 1e-6 * np.abs(promised)
    kept = np.array([_objective(turns[0].known, excess[stretches == k]) <= 0 for k in np.unique(stretches)])
    shares = float(kept.mean()), float((excess <= 0).mean())
    return Trial(
        name, plans[-1], float(promised.mean()), listed, unmet, mean, worst, message, *shares, len(kept)
    )


def _objective(problem: Problem, costs: Floats) -> float:
    """What a promise is about: the mean, or its mix with that of the dearest outcomes."""
    if not problem.weighs_risk or np.isinf(costs).any():
        return float(costs.mean())
    return risk_weighted(problem, costs, np.full(len(costs), 1 / len(costs)))


def _verdict(problem: Problem, trials: Sequence[Trial], gap: float) -> tuple[str | None, list[str]]:
    """The best plan, and a sentence if that is not the robust one. A lead within the gap is none."""
    costs = {
        trial.plan: problem.sign * np.array(trial.costs, float)
        for trial in trials
        if trial.mean_cost is not None
    }
    best = min(costs, key=lambda name: costs[name].mean(), default=None)
    if best is None or "robust" not in costs:
        return best, []
    lead, size = costs["robust"] - costs[best], abs(costs["robust"].mean())
    if lead.mean() <= max(gap, 1e-6) * size:
        return "robust", []
    amount = float(f"{lead.mean():.3g}")
    share = f" ({lead.mean() / size:.2%})" if lead.mean() < size else ""
    is_clear = len(lead) > 4 and lead.mean() > 2 * lead.std(ddof=1) / math.sqrt(len(lead))
    return best, [
        f"In this test, {_RIVALS[best]} did better than the robust plan, by {amount:,.12g} a row{share}. "
        + ("That is more than chance would explain." if is_clear else "A lead of that size may be chance.")
    ]
