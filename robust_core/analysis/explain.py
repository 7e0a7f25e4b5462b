"""The figures that stand beside a result: rival plans, the worst case in detail, and what drives the cost."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from robust_core.analysis.backtesting import Backtest, backtest
from robust_core.analysis.draws import draw
from robust_core.analysis.evaluation import evaluate, first_stage_breaches
from robust_core.analysis.outcomes import Outcomes, block_outcomes, joint_outcomes
from robust_core.analysis.response import average_plan, respond
from robust_core.analysis.simulation import USUAL_DRAWS, USUAL_SEED, Simulation, simulate_on
from robust_core.analysis.tornado import Move, Tornado, has_ended, tornado
from robust_core.methods.paper import perfect_information
from robust_core.methods.solving import solve
from robust_core.model.clock import Clock
from robust_core.model.errors import InputError, SolverError
from robust_core.model.problem import Problem
from robust_core.model.result import Progress, Result

_T = TypeVar("_T")

#: Two solves of one optimum differ by this share.
_PRECISION = 1e-7
#: Independent blocks are shown one by one where their coupling has more points than this.
_MOST_COUPLED = 12
#: Fewer draws say too little of the tails; more numbers than these take too long to draw for a side figure.
_LEAST_DRAWS, _MOST_DRAWN = 200, 2_000_000
#: Up to this many quantities, independence is tried as a correlation of 0; beyond, as a limit on their total.
_MOST_CORRELATED = 8


@dataclass(frozen=True)
class Plan:
    #: The method that made it, or `average` for the plan made for the mean, or `current`.
    kind: str
    #: None where no such plan was found.
    x: list[float] | None
    #: True where the search for the plan itself was cut short.
    unfinished: bool = False
    #: With every quantity at its typical value. Infinite where the plan cannot cope there.
    at_mean: float | None = None
    #: The plan's own worst case; None where there was no time for it.
    worst: Result | None = None


@dataclass
class Explanation:
    """Whatever could be worked out in time. With `maximise`, every cost is a profit."""

    #: The result's own plan comes first.
    plans: list[Plan] = field(default_factory=list)
    #: The worst case over all of z, or else for each independent block.
    joint: Outcomes | None = None
    blocks: list[Outcomes] = field(default_factory=list)
    #: The most that a perfect forecast adds to the guarantee. More time may lower it, until settled.
    forecast_value: float | None = None
    forecast_settled: bool = False
    backtest: Backtest | None = None
    #: By the kind of plan, all on the same draws.
    simulations: dict[str, Simulation] = field(default_factory=dict)
    #: Why the model gives nothing to draw from.
    draws_refusal: str = ""
    #: Where dependence is stated: the best plan without it, and this plan's worst case without it.
    best_if_free: Result | None = None
    own_if_free: Result | None = None
    #: Where none is stated: a guarantee that would hold if the quantities were uncorrelated.
    if_uncorrelated: Result | None = None
    tornado: Tornado | None = None
    #: True where what is missing was cancelled, rather than out of time.
    cancelled: bool = False


class _Budget:
    """Shares the time that is left among the solves still to come."""

    def __init__(self, seconds: float, solves: int, cancelled: Callable[[], bool]) -> None:
        self._deadline = time.monotonic() + seconds
        self._solves = solves
        self._cancelled = cancelled

    def spend(self, work: Callable[[float], _T], solves: int = 1) -> _T | None:
        """A side figure that fails is left out: it must not cost the analyst the result."""
        seconds = (self._deadline - time.monotonic()) * solves / max(self._solves, solves)
        self._solves -= solves
        if seconds <= 0 or self.should_stop():
            return None
        return _unless_it_fails(lambda: work(seconds))

    def should_stop(self, _: Progress | None = None) -> bool:
        if self._cancelled():
            self._deadline = 0.0
        return not self._deadline


def explain(
    problem: Problem,
    result: Result,
    gap: float = 1e-4,
    time_limit: float = 60,
    cancelled: Callable[[], bool] = lambda: False,
    prices: Sequence[Move] | None = None,
) -> Explanation:
    """With no time, or once `cancelled` is true, only what takes a few linear programs is worked out.

    `prices` are for the tornado, where the problem's costs are not what the analyst typed.
    """
    found = Explanation()
    if result.x is None:
        return found
    rivals = _rivals(problem, result.method)
    # A backtest makes plans of these many kinds, and its time limit is for each.
    kinds = 0 if problem.z_history is None else 3 + (problem.dependence is not None)
    slots = 2 * len(rivals) + 4 + kinds
    budget = _Budget(time_limit, slots, cancelled)
    _unless_it_fails(lambda: _add_outcomes(found, problem, result))
    own = result if result.method == "robust" or not problem.z_names else None
    found.plans.append(_costed(problem, Plan(result.method, result.x, worst=own), [], gap, budget))
    for kind in rivals:
        plan = _plan(problem, kind, gap, budget)
        found.plans.append(_costed(problem, plan, found.plans, gap, budget))
    if problem.z_names:
        found.simulations = budget.spend(lambda s: _simulations(problem, found, s, budget)) or {}
    if result.method == "robust" and problem.z_names:
        _add_dependence(found, problem, result, gap, budget)
        _add_forecast(found, problem, result, gap, budget)
    if kinds:
        stop = budget.should_stop
        found.backtest = budget.spend(lambda s: backtest(problem, 0.7, gap, s / kinds, stop), kinds)
    if (
        has_ended(result)
        and result.worst_case_cost is not None
        and (result.method == "robust" or not problem.z_names)
    ):
        found.tornado = budget.spend(
            lambda seconds: tornado(problem, result, prices, gap, Clock(seconds, budget.should_stop)), slots
        )
    found.cancelled = budget.should_stop()
    return found


def compared_on_draws(
    problem: Problem, plans: dict[str, list[float]], count: int, seed: int, clock: Clock
) -> dict[str, Simulation]:
    """The plans on the same draws: as many of them as the time allows."""
    drawn, found = draw(problem, count, seed), {}
    for done, (kind, x) in enumerate(plans.items()):
        share = Clock(clock.remaining / (len(plans) - done), lambda _: clock.should_stop())
        found[kind] = simulate_on(problem, x, drawn, share)
        drawn = replace(drawn, z=drawn.z[: found[kind].draws])
    return {kind: replace(each, totals=each.totals[: len(drawn.z)]) for kind, each in found.items()}


def _simulations(
    problem: Problem, found: Explanation, seconds: float, budget: _Budget
) -> dict[str, Simulation]:
    wanted = [plan for plan in found.plans if plan is found.plans[0] or plan.kind in ("average", "current")]
    allowed = {
        p.kind: p.x for p in wanted if p.x is not None and not first_stage_breaches(problem, np.array(p.x))
    }
    count = min(USUAL_DRAWS, max(_MOST_DRAWN // len(problem.z_names), _LEAST_DRAWS))
    try:
        made = compared_on_draws(problem, allowed, count, USUAL_SEED, Clock(seconds, budget.should_stop))
    except InputError as error:
        found.draws_refusal = str(error)
        return {}
    return made if all(each.draws >= _LEAST_DRAWS for each in made.values()) else {}


def _add_dependence(
    found: Explanation, problem: Problem, result: Result, gap: float, budget: _Budget
) -> None:
    stop = budget.should_stop
    if problem.dependence:
        free = problem.for_any_dependence()
        found.best_if_free = budget.spend(lambda seconds: solve(free, "robust", gap, seconds, stop))
        found.own_if_free = budget.spend(lambda seconds: evaluate(free, result.x, gap, seconds, stop))
        return
    # Among independent parts, dependence changes no average.
    sizes = [len(block["components"]) for block in result.worst_case_blocks or ()]
    if max(sizes, default=len(problem.z_names)) > 1:
        found.if_uncorrelated = budget.spend(lambda s: solve(_uncorrelated(problem), "robust", 1e-3, s, stop))


def _uncorrelated(problem: Problem) -> Problem:
    """Or, for many quantities, with only what follows from that for their total."""
    if len(problem.z_names) <= _MOST_CORRELATED:
        return problem.replace(correlation=0)
    moments = problem.moments
    counted = np.isfinite(moments.mean_square_max) & ~moments.about_zero
    limit = np.sqrt(moments.mean_square_max[counted].sum())
    return problem.for_any_dependence().replace(group_matrix=[counted.astype(float)], group_stdev_max=[limit])


def _unless_it_fails(work: Callable[[], _T]) -> _T | None:
    try:
        return work()
    except (InputError, SolverError):
        return None


def _rivals(problem: Problem, method: str) -> list[str]:
    has_scenarios = problem.z_scenarios is not None or problem.z_history is not None
    wanted = {
        "robust": bool(problem.z_names),
        "average": bool(problem.z_names),
        "scenarios": has_scenarios,
        "current": problem.x_current is not None,
    }
    return [kind for kind, applies in wanted.items() if applies and kind != method]


def _plan(problem: Problem, kind: str, gap: float, budget: _Budget) -> Plan:
    if kind == "current" and problem.x_current is not None:
        return Plan(kind, problem.x_current[: problem.places.own_x].tolist())
    if kind == "average":
        made = budget.spend(lambda seconds: average_plan(problem, seconds))
    else:
        made = budget.spend(lambda seconds: solve(problem, kind, gap, seconds, budget.should_stop))
    if made is None:
        return Plan(kind, None, unfinished=True)
    return Plan(kind, made.x, made.status == "time_limit", worst=made if kind == "robust" else None)


def _costed(problem: Problem, plan: Plan, earlier: list[Plan], gap: float, budget: _Budget) -> Plan:
    if (x := plan.x) is None:
        return plan
    # Plans often coincide, and two solves of one plan would differ in the last digits.
    twins = (other.worst for other in earlier if other.x and np.allclose(other.x, x, rtol=1e-9, atol=1e-12))
    worst = plan.worst or next((twin for twin in twins if twin and twin.status != "time_limit"), None)
    worst = worst or budget.spend(lambda seconds: evaluate(problem, x, gap, seconds, budget.should_stop))
    return Plan(plan.kind, x, plan.unfinished, _unless_it_fails(lambda: _at_mean(problem, x)), worst)


def _at_mean(problem: Problem, x: list[float]) -> float:
    [response] = respond(problem, x, problem.moments.typical[None, :])
    return np.inf if response is None else response.total


def _add_outcomes(found: Explanation, problem: Problem, result: Result) -> None:
    assert result.x is not None
    joint, blocks = result.worst_case, result.worst_case_blocks
    if not problem.z_names:
        joint = {"z": [[]], "probability": [1.0]}
    elif result.method != "robust":
        return
    if blocks and (joint is None or (len(blocks) > 1 and len(joint["probability"]) > _MOST_COUPLED)):
        found.blocks = block_outcomes(problem, result.x, blocks)
    elif joint:
        found.joint = joint_outcomes(problem, result.x, joint)


def _add_forecast(found: Explanation, problem: Problem, result: Result, gap: float, budget: _Budget) -> None:
    if result.worst_case_cost is None:
        return
    informed = budget.spend(
        lambda seconds: perfect_information(problem, gap, Clock(seconds, budget.should_stop))
    )
    if informed is None:
        return
    bound = informed.upper_bound if problem.maximise else informed.lower_bound
    if bound is not None:
        saving = result.worst_case_cost - bound
        saving = -saving if problem.maximise else saving
        found.forecast_value = saving if saving > _PRECISION * abs(bound) else 0.0
        found.forecast_settled = informed.status == result.status == "optimal"
