"""What a plan's outcomes look like on random draws: an illustration, never a guarantee."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_core.analysis.costing import total_costs
from robust_core.analysis.draws import Draws, draw
from robust_core.analysis.evaluation import first_stage_breaches, given_plan
from robust_core.methods.solving import solve
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result, StopReason

USUAL_DRAWS, USUAL_SEED = 10_000, 0
PERCENTILES = (5, 25, 50, 75, 95)
#: The draws of all the quantities together, which are held in memory.
MOST_NUMBERS = 50_000_000
#: A total this small beside the plan's usual ones is the solver's way of writing 0.
_NOISE = 1e-9


@dataclass(frozen=True)
class Simulation:
    """With `maximise`, every figure is a profit."""

    #: None where no plan was found, or the given one breaks a limit: `result` says why.
    x: list[float] | None
    #: The total in each draw; NaN where the plan cannot cope.
    totals: Floats
    maximise: bool
    assumptions: Sequence[str] = ()
    #: The solve that made the plan, or the verdict on a given plan that breaks a limit.
    result: Result | None = None
    #: Why there are fewer draws than were asked for.
    stop_reason: StopReason | None = None

    @property
    def draws(self) -> int:
        return len(self.totals)

    @property
    def unmet(self) -> int:
        return int(np.isnan(self.totals).sum())

    @property
    def mean(self) -> float | None:
        """None unless the plan copes with every draw: the easy ones alone would flatter it."""
        return float(self.totals.mean()) if self.draws and not self.unmet else None

    @property
    def percentiles(self) -> dict[str, float | None]:
        """A draw that the plan cannot cope with counts as the worst, and gives None where it is reached."""
        ranked = np.where(np.isnan(self.totals), -np.inf if self.maximise else np.inf, self.totals)
        found = np.percentile(ranked, PERCENTILES, method="inverted_cdf") if self.draws else [np.nan] * 5
        return {
            f"{p}": float(at) if np.isfinite(at) else None for p, at in zip(PERCENTILES, found, strict=True)
        }

    @property
    def chance_of_loss(self) -> float | None:
        """Of a profit below 0, a cost above 0, or a draw that the plan cannot cope with."""
        if not self.draws:
            return None
        gains = self.totals if self.maximise else -self.totals
        return float(np.mean(~(gains >= -_NOISE * np.abs(np.nan_to_num(gains)).mean())))

    def to_dict(self) -> dict[str, Any]:
        keys = ("x", "mean", "percentiles", "chance_of_loss", "draws", "unmet", "assumptions", "stop_reason")
        return {key: getattr(self, key) for key in keys}


def simulate(
    problem: Problem,
    plan: ArrayLike | None = None,
    draws: float = USUAL_DRAWS,
    seed: float = USUAL_SEED,
    gap: float = 1e-4,
    time_limit: float = 60,
    progress: ProgressCallback | None = None,
) -> Simulation:
    """Costs a plan, by default the robust one, on random draws. Finding it takes up to half the time."""
    _check(problem, draws, seed)
    drawn, clock, result = draw(problem, int(draws), int(seed)), Clock(time_limit, progress), None
    with clock.running():
        if plan is None:
            result = solve(
                problem, "robust", gap, time_limit / 2, lambda at: clock.relay(at) and clock.cancelled
            )
            x = result.x if result.status in ("optimal", "time_limit") else None
        elif breaches := first_stage_breaches(problem, given := given_plan(problem, plan)):
            message = f"The plan breaks {breaches[0]}."
            result, x = Result(status="infeasible", method="robust", message=message), None
        else:
            x = given[: problem.places.own_x].tolist()
        if x is None:
            return Simulation(None, np.zeros(0), problem.maximise, result=result)
        totals = total_costs(problem, x, drawn.z, clock.should_stop)
    reason: StopReason | None = None if len(totals) == draws else "cancelled" if clock.cancelled else "time"
    return Simulation(x, totals, problem.maximise, drawn.assumptions, result, reason)


def simulate_on(problem: Problem, x: list[float], drawn: Draws, clock: Clock) -> Simulation:
    """For plans that are compared on the same draws."""
    return Simulation(
        x, total_costs(problem, x, drawn.z, clock.should_stop), problem.maximise, drawn.assumptions
    )


def _check(problem: Problem, draws: float, seed: float) -> None:
    most = min(MOST_NUMBERS // max(len(problem.z_names), 1), 10_000_000)
    for name, value, least, greatest in (("draws", draws, 1, most), ("seed", seed, 0, 2**53)):
        if not (
            isinstance(value, numbers.Real) and least <= float(value) <= greatest and value == int(value)
        ):
            message = f"{name} is {value!r}: give a whole number from {least} to {greatest:,}."
            raise InputError(Fault(name, message))
