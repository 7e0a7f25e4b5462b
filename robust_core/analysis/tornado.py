"""How far the best guarantee moves when one input really moves, found by solving again."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from robust_core.analysis.changes import Target, changed, moved_means, scaled_spreads
from robust_core.analysis.response import respond
from robust_core.methods.solving import solve
from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.model.errors import InputError, SolverError
from robust_core.model.problem import Problem
from robust_core.model.result import Result

#: A spread is known less well than a mean or a price.
USUAL_MOVE, SPREAD_MOVE = 0.1, 0.5
MOST_MOVES = 36


@dataclass(frozen=True)
class Move:
    label: str
    #: The problem with the input multiplied by a factor.
    scaled: Callable[[float], Problem]
    share: float = USUAL_MOVE


@dataclass(frozen=True)
class Swing:
    label: str
    share: float
    #: The change in `worst_case_cost` with the input lower, and higher; None where the input cannot move
    #: so far, and else the status of a model that has no optimum there.
    lower: float | str | None
    higher: float | str | None

    @property
    def size(self) -> float:
        return max((abs(at) for at in (self.lower, self.higher) if isinstance(at, float)), default=0.0)


@dataclass(frozen=True)
class Tornado:
    #: The largest first.
    swings: list[Swing]
    #: How many inputs were not tried, or not settled in time.
    untried: int


def tornado(
    problem: Problem, result: Result, prices: Sequence[Move] | None, gap: float, clock: Clock
) -> Tornado:
    """`prices` are the analyst's, where the problem's own costs are not what was typed."""
    assert result.worst_case_cost is not None
    kinds = (*_moments(problem, result), _costs(problem, result) if prices is None else prices)
    moves = [move for some in itertools.zip_longest(*kinds) for move in some if move]
    swings = []
    for move in moves[:MOST_MOVES]:
        ends = [_moved(move, 1 + side * move.share, gap, clock) for side in (-1, 1)]
        if all(end is None or has_ended(end) for end in ends):
            swings.append(Swing(move.label, move.share, *(_change(result, end) for end in ends)))
    return Tornado(sorted(swings, key=lambda swing: -swing.size), len(moves) - len(swings))


def has_ended(result: Result) -> bool:
    """Whether more time would give the same guarantee."""
    if result.status != "time_limit":
        return True
    return result.stop_reason == "precision" and result.worst_case_cost is not None


def _moved(move: Move, factor: float, gap: float, clock: Clock) -> Result | None:
    try:
        if not clock.should_stop():
            return solve(move.scaled(factor), "robust", gap, clock.remaining, lambda _: clock.should_stop())
    except InputError:
        return None
    except SolverError:
        pass
    return Result(status="time_limit", method="robust")


def _change(before: Result, after: Result | None) -> float | str | None:
    if after is None or after.worst_case_cost is None or before.worst_case_cost is None:
        return after.status if after else None
    # Between two optima, what lies within the solves' own gaps is no change.
    doubt = sum(each.bounds[1] - each.bounds[0] for each in (before, after) if each.status == "optimal")
    change = after.worst_case_cost - before.worst_case_cost
    return change if abs(change) > doubt + 1e-7 * abs(before.worst_case_cost) else 0.0


def _moments(problem: Problem, result: Result) -> Iterator[list[Move]]:
    """The spreads, then the means: all of them together, then each, the likeliest to matter first."""
    moments, count = problem.moments, len(problem.z_names)
    spread = np.sqrt(np.maximum(moments.mean_square_max - (moments.typical - moments.centre) ** 2, 0.0))
    room = np.minimum(moments.typical - problem.z_min, problem.z_max - moments.typical)
    # A mean in a narrow range moves less, so that it can move both ways.
    fitting = [
        next((share for share in (USUAL_MOVE, 0.05, 0.02, 0.01) if share * abs(mean) < left), USUAL_MOVE)
        for mean, left in zip(moments.typical, room, strict=True)
    ]
    for kind, sizes, change, shares in (
        ("spread", np.where(np.isfinite(spread), spread, 0.0), scaled_spreads, [SPREAD_MOVE] * count),
        ("mean", np.abs(moments.typical), moved_means, fitting),
    ):
        rates = np.array(dict(result.sensitivity or {}).get(kind, [1.0] * count), dtype=float)
        order = [j for j in np.argsort(-np.nan_to_num(np.abs(rates * sizes)), kind="stable") if sizes[j]]
        each = [
            Move(f"{problem.z_names[j]}: {kind}", partial(change, problem, only=j), shares[j]) for j in order
        ]
        yield [Move(f"All {kind}s", partial(change, problem), min(shares)), *each] if each[1:] else each


def _costs(problem: Problem, result: Result) -> list[Move]:
    """The weightiest first. A cost that is paid only in bad outcomes, such as a penalty, comes last."""
    [response] = respond(problem, result.x or [], problem.moments.typical[None, :])
    amounts = {"c_cost": result.x or [], "d_cost": response.y if response else [0.0] * len(problem.d_cost)}
    noun, weighed = "profit" if problem.maximise else "cost", []
    for (name, used), labels in zip(amounts.items(), (problem.x_names, problem.y_names), strict=True):
        costs: Floats = getattr(problem, name)
        for j in np.flatnonzero(costs[: len(used)]).tolist():
            kind = noun if costs[j] > 0 else "cost" if problem.maximise else "revenue"
            scaled = partial(_with_cost, problem, Target(name, (j,)), costs[j])
            weighed.append((abs(costs[j] * used[j]), Move(f"{labels[j]}: {kind}", scaled)))
    return [move for _, move in sorted(weighed, key=lambda pair: -pair[0])]


def _with_cost(problem: Problem, target: Target, cost: float, factor: float) -> Problem:
    return changed(problem, [(target, cost * factor)])
