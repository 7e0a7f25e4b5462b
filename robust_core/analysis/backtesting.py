"""Plans made on the first part of the history, and what they would have cost on the rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from robust_core.analysis.evaluation import first_stage_breaches
from robust_core.analysis.response import average_plan, respond
from robust_core.methods.solving import solve
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError, SolverError
from robust_core.model.history import complete_rows
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result
from robust_core.model.vocabulary import STATED_MOMENTS

#: They may have been worked out from the very rows on which the plans are tested.
_SET_ASIDE = (*STATED_MOMENTS, "z_scenarios")


@dataclass(frozen=True)
class Trial:
    """One plan on the test rows. With `maximise`, every cost is a profit."""

    #: `robust`, `average`, `scenarios` or `current`.
    plan: str
    #: None where there is no such plan; `message` says why.
    x: list[float] | None = None
    #: The objective value that its own method gave it.
    promised: float | None = None
    #: The total cost in each test row; None where the plan cannot cope.
    costs: list[float | None] | None = None
    unmet: int | None = None
    #: None unless the plan copes with every row: an average of the easy rows alone would flatter it.
    mean_cost: float | None = None
    worst_cost: float | None = None
    message: str = ""


@dataclass(frozen=True)
class Backtest:
    planning_rows: int
    test_rows: int
    trials: list[Trial]
    notes: list[str]


def backtest(
    problem: Problem,
    train: float = 0.7,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: ProgressCallback | None = None,
) -> Backtest:
    """`train` is the share of the rows to plan on, or their number. `time_limit` is for each plan."""
    past, future = _split(problem, train)
    points = complete_rows(future)
    notes = []
    if stated := [name for name in _SET_ASIDE if name in problem.inputs]:
        notes.append(f"Set aside, so that only the planning rows inform the plans: {', '.join(stated)}.")
    if skipped := len(future) - len(points):
        notes.append(
            f"Left out for their gaps: {skipped:,} of the {len(future):,} rows after the planning rows."
        )
    try:
        planning = problem.replace(z_history=past, **dict.fromkeys((*_SET_ASIDE, "scenario_probability")))
    except InputError as error:
        where = f"In the {len(past):,} planning rows"
        raise InputError(
            *(Fault("z_history", f"{where}, {fault.message}") for fault in error.faults)
        ) from None

    clock = Clock(math.inf, progress)
    makers: dict[str, Callable[[], Result]] = {
        "robust": partial(solve, planning, "robust", gap, time_limit, clock.relay),
        "average": partial(average_plan, planning, time_limit),
        "scenarios": partial(solve, planning, "scenarios", gap, time_limit, clock.relay),
    }
    with clock.running():
        trials = [_made_and_tried(problem, name, make, points) for name, make in makers.items()]
    if problem.x_current is not None:
        current = problem.x_current[: problem.places.own_x]
        if breaches := first_stage_breaches(problem, current):
            trials.append(Trial("current", current.tolist(), message=f"The plan breaks {breaches[0]}."))
        else:
            trials.append(_tried(problem, "current", current.tolist(), points))
    return Backtest(len(past), len(points), trials, notes)


def _split(problem: Problem, train: float) -> tuple[Floats, Floats]:
    if (history := problem.z_history) is None:
        raise InputError(Fault("z_history", "A backtest needs past observations: give z_history."))
    if not (0 < train < 1 or (train >= 2 and float(train).is_integer())):
        message = (
            f"train is {train:g}: enter a share below 1, such as 0.7, or a whole number of rows from 2 up."
        )
        raise InputError(Fault("train", message))
    count = int(train) if train > 1 else min(max(round(train * len(history)), 2), len(history) - 1)
    if count < 2 or not len(complete_rows(history[count:])):
        need = "a backtest needs two or more to plan on and a later one, without gaps, to test on"
        message = f"z_history has {len(history):,} rows, and {need}: add rows, or plan on fewer."
        raise InputError(Fault("z_history", message))
    return history[:count], history[count:]


def _made_and_tried(problem: Problem, name: str, make: Callable[[], Result], points: Floats) -> Trial:
    try:
        made = make()
        if made.x is None:
            return Trial(
                name, message="No plan was found in time." if made.status == "time_limit" else made.message
            )
        message = "" if made.status == "optimal" else "The solve stopped early: this is the best plan so far."
        return _tried(problem, name, made.x, points, made.worst_case_cost, message)
    except (InputError, SolverError) as error:
        return Trial(name, message=str(error))


def _tried(
    problem: Problem,
    name: str,
    x: list[float],
    points: Floats,
    promised: float | None = None,
    message: str = "",
) -> Trial:
    costs = [None if later is None else later.total for later in respond(problem, x, points)]
    met = [cost for cost in costs if cost is not None]
    if unmet := len(costs) - len(met):
        return Trial(name, x, promised, costs, unmet, message=message)
    worst = min(met) if problem.maximise else max(met)
    return Trial(name, x, promised, costs, 0, float(np.mean(met)), worst, message)
