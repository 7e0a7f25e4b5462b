"""What if: the model solved again for each value of some of its inputs."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from robust_core.analysis.changes import SPREAD_SCALE, Target, changed, find_target
from robust_core.methods.solving import solve
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import ProgressCallback, Result
from robust_core.model.vocabulary import STATED_MOMENTS
from robust_core.parallel import CountCallback, run_jobs

MOST_POINTS = 100_000

_MOMENTS_AND_RANGES = (
    *(*STATED_MOMENTS, "z_min", "z_max", "history_confidence", SPREAD_SCALE),
    *("correlation", "group_matrix", "group_stdev_max"),
)


@dataclass(frozen=True)
class SweepPoint:
    parameters: dict[str, float]
    #: Exactly one of these two is None.
    result: Result | None
    error: Exception | None


def sweep(
    problem: Problem,
    vary: Mapping[str, Iterable[float]],
    method: str = "robust",
    gap: float = 1e-4,
    time_limit: float = 60,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: CountCallback | None = None,
) -> list[SweepPoint]:
    """A point for each combination of the values, the last name changing fastest.

    `time_limit` is for each point. `workers` is the number of cores to use, by default all.
    """
    return solve_cases(cases_of(problem, vary, method), method, gap, time_limit, workers, scheduler, progress)


@dataclass(frozen=True)
class Case:
    """A point that is yet to be solved."""

    parameters: dict[str, float]
    #: Before the changes; or why there is none.
    problem: Problem | Exception
    changes: list[tuple[Target, float]]


def cases_of(
    problem: Problem,
    vary: Mapping[str, Iterable[float]],
    method: str,
    outer: Sequence[str] = (),
    rebuilt: Callable[[dict[str, float]], Problem | Exception] | None = None,
) -> list[Case]:
    """The names in `outer` are not the problem's inputs: `rebuilt` gives it for each setting of them."""
    values = {name: [float(value) for value in listed] for name, listed in vary.items()}
    targets = _targets(problem, values, method, outer)
    problems = {
        setting: rebuilt(dict(zip(outer, setting, strict=True))) if rebuilt and outer else problem
        for setting in dict.fromkeys(itertools.product(*(values[name] for name in outer)))
    }
    grid = (dict(zip(values, point, strict=True)) for point in itertools.product(*values.values()))
    return [
        Case(at, problems[tuple(at[name] for name in outer)], [(t, at[name]) for name, t in targets.items()])
        for at in grid
    ]


def solve_cases(
    cases: Sequence[Case],
    method: str,
    gap: float,
    time_limit: float,
    workers: int | None,
    scheduler: str | None,
    progress: CountCallback | None,
) -> list[SweepPoint]:
    jobs = [partial(_solve_case, case, method, gap, time_limit) for case in cases]
    return [
        SweepPoint(case.parameters, *((None, outcome) if isinstance(outcome, Exception) else (outcome, None)))
        for case, outcome in zip(cases, run_jobs(jobs, workers, scheduler, progress), strict=True)
    ]


def _targets(
    problem: Problem, values: Mapping[str, list[float]], method: str, outer: Sequence[str]
) -> dict[str, Target]:
    targets: dict[str, Target] = {}
    faults: list[Fault] = []
    for name, listed in values.items():
        if not listed or any(map(math.isnan, listed)):
            faults.append(Fault(name, f"{name} needs values to take: list one or more numbers."))
        if name in outer:
            continue
        try:
            target = find_target(problem, name)
        except InputError as error:
            faults += error.faults
            continue
        if method == "scenarios" and target.name in _MOMENTS_AND_RANGES:
            remedy = "vary another input, or use the robust method"
            faults.append(Fault(name, f"{name} plays no part in the scenarios method: {remedy}."))
        for other in (other for other, earlier in targets.items() if earlier.overlaps(target)):
            faults.append(Fault(name, f"{name} and {other} set the same number: vary only one of them."))
        targets[name] = target
    if (count := math.prod(map(len, values.values()))) > MOST_POINTS:
        faults.append(Fault("vary", f"The sweep has {count:,} points: keep it to {MOST_POINTS:,}."))
    if faults:
        raise InputError(*faults)
    return targets


def _solve_case(
    case: Case, method: str, gap: float, seconds: float, progress: ProgressCallback | None
) -> Result:
    if isinstance(case.problem, Exception):
        raise case.problem
    return solve(changed(case.problem, case.changes), method, gap, seconds, progress)
