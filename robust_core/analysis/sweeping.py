"""What if: the model solved again for each value of some of its inputs."""

import itertools
import math
from collections.abc import Iterable, Mapping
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

_MOMENTS_AND_RANGES = (*STATED_MOMENTS, "z_min", "z_max", "history_confidence", SPREAD_SCALE)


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
    values = {name: [float(value) for value in listed] for name, listed in vary.items()}
    targets = _targets(problem, values, method)
    grid = list(itertools.product(*values.values()))
    solver = partial(_solve_point, problem, method, gap, time_limit)
    jobs = [partial(solver, list(zip(targets, point, strict=True))) for point in grid]
    points = []
    for point, outcome in zip(grid, run_jobs(jobs, workers, scheduler, progress), strict=True):
        found = (None, outcome) if isinstance(outcome, Exception) else (outcome, None)
        points.append(SweepPoint(dict(zip(values, point, strict=True)), *found))
    return points


def _targets(problem: Problem, values: Mapping[str, list[float]], method: str) -> list[Target]:
    targets: dict[str, Target] = {}
    faults: list[Fault] = []
    for name, listed in values.items():
        try:
            target = find_target(problem, name)
        except InputError as error:
            faults += error.faults
            continue
        if not listed or any(map(math.isnan, listed)):
            faults.append(Fault(name, f"{name} needs values to take: list one or more numbers."))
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
    return list(targets.values())


def _solve_point(
    problem: Problem,
    method: str,
    gap: float,
    time_limit: float,
    changes: list[tuple[Target, float]],
    progress: ProgressCallback | None,
) -> Result:
    return solve(changed(problem, changes), method, gap, time_limit, progress)
