"""The solver benchmarks' models, and their measurement: each in a process of its own, after a warm-up."""

import json
import math
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from robust2s.inputs.load import load_model
from robust_core import Problem, Progress, Result, solve
from tests.core import business, families

ROOT = Path(__file__).parents[1]
GENERATED: dict[str, Callable[[], Problem]] = {
    "newsvendor-10000": lambda: families.newsvendor(10_000),
    "newsvendor-10000-budget": lambda: families.newsvendor(10_000, budget=True),
    "sites-10x20": lambda: families.transport(10, 20, sites=True),
}
_SECONDS_TO_REPEAT = 2.0


class Measured(NamedTuple):
    answer: Any
    #: The median of as many runs as fit in a few seconds.
    seconds: float
    megabytes: float


def load(name: str) -> Problem:
    """A case, an SMPS problem's folder, or a business model as family-size or family-size-seed."""
    if name in GENERATED:
        return GENERATED[name]()
    if Path(name).is_dir():
        return load_model(Path(name)).problem
    for folder in ("", "dependence"):
        if (path := ROOT / "tests" / "cases" / folder / f"{name}.json").exists():
            return Problem(**json.loads(path.read_text()))
    family, *numbers = name.split("-")
    return Problem(**getattr(business, family)(*map(int, numbers)))


def watched(problem: Problem, **settings: float) -> tuple[Result, float, float]:
    """With the seconds to the first guarantee, and the peak memory of the second core's process."""
    first, helper = [], [0.0]

    def note(now: Progress) -> None:
        if now.upper_bound is not None and not first:
            first.append(now.seconds)
        children = Path(f"/proc/self/task/{os.getpid()}/children")
        helper.extend(map(_peak_megabytes, children.read_text().split() if children.exists() else []))

    return solve(problem, progress=note, **settings), min(first, default=math.nan), max(helper)


def _peak_megabytes(process: str = "self") -> float:
    """From Linux's own record: `getrusage` would count the parent process too."""
    try:
        return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    except (OSError, IndexError):
        return 0.0


def _measure(solver: Callable[..., Any], name: str, cores: int | None, settings: dict) -> Measured:
    # ECOS prints from C.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if cores:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    solver(load("transship-3"))
    problem, seconds = load(name), []
    while sum(seconds) < _SECONDS_TO_REPEAT:
        start = time.perf_counter()
        answer = solver(problem, **settings)
        seconds.append(time.perf_counter() - start)
    return Measured(answer, statistics.median(seconds), _peak_megabytes())


def apart(solver: Callable[..., Any], name: str, cores: int | None = None, **settings: float) -> Measured:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, solver, name, cores, settings).result()


def peer(name: str, seconds: float) -> Measured | None:
    """None where RSOME gives no value in that time."""
    from benchmarks.peer import rsome_value

    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_measure, (rsome_value, name, None, {})).get(seconds)
        except (multiprocessing.TimeoutError, RuntimeError):
            return None


HEADINGS = ["model", "guarantee", "lower bound", "gap", "first guarantee, s", "s", "peak MB"]
PEER_HEADINGS = ["RSOME's value", "its gap", "its s"]


def ours(name: str, seconds: float) -> tuple[Result, list[str]]:
    """The result, and its row under `HEADINGS`."""
    (result, first, helper), spent, memory = apart(watched, name, time_limit=seconds)
    bounds = [
        "none" if bound is None else f"{bound:.8g}" for bound in (result.upper_bound, result.lower_bound)
    ]
    gap = "closed" if result.status == "optimal" else "none" if result.gap is None else f"{result.gap:.2%}"
    return result, [Path(name).name, *bounds, gap, f"{first:.2g}", f"{spent:.3g}", f"{memory + helper:.0f}"]


def gap_of(value: float, result: Result) -> float:
    """Of another guarantee, from our lower bound."""
    return max(value - result.lower_bound, 0.0) / max(abs(value), abs(result.lower_bound))


def theirs(found: Measured | None, result: Result) -> list[str]:
    if found is None:
        return ["none", "", ""]
    return [f"{found.answer:.8g}", f"{gap_of(found.answer, result):.2%}", f"{found.seconds:.3g}"]


def print_row(cells: list[str], width: int = 0) -> None:
    print("|", " | ".join(cells + [""] * (width - len(cells))), "|", flush=True)


def print_headings(headings: list[str]) -> None:
    print_row(headings)
    print("|---" * len(headings) + "|")
