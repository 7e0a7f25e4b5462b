"""The solver's table: every case beside RSOME's lifted affine rule, in one run.

    python -m benchmarks.solver [--smps FOLDER] [NAME ...]

Each figure comes from a process of its own, after its imports and one small warm-up solve.
"""

import argparse
import gc
import json
import math
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from timeit import Timer
from typing import Any

from robust2s import functions
from robust2s.functions import cache
from robust2s.inputs.load import load_model
from robust2s.xlsx.book import open_book
from robust_core import Problem, Result, solve
from tests.core import families

ROOT = Path(__file__).parents[1]
RACED = ("transship-10", "transship-20", "transport-5x20", "assemble-8x10", "assemble-15x20", "appoint-20")
SMALL_SMPS, LARGE_SMPS = ("lands", "pgp2", "baa99", "cep"), ("20term", "ssn", "storm")
GENERATED: dict[str, Callable[[], Problem]] = {
    "newsvendor-10000": lambda: families.newsvendor(10_000),
    "newsvendor-10000-budget": lambda: families.newsvendor(10_000, budget=True),
    "sites-10x20": lambda: families.transport(10, 20, sites=True),
}
NAMES = (
    "steel-paper",
    *RACED,
    *SMALL_SMPS,
    *LARGE_SMPS,
    "newsvendor-1000",
    "newsvendor-1000-budget",
    *GENERATED,
)
#: Where the rule is exact, its gap is taken to be this.
_LEAST_GAP = 1e-6
_SECONDS_TO_REPEAT = 3.0


def load(name: str, smps: Path) -> Problem:
    if name in GENERATED:
        return GENERATED[name]()
    if name in SMALL_SMPS + LARGE_SMPS:
        return load_model(smps / name).problem
    return Problem(**json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text()))


def peak_megabytes() -> float:
    """From Linux's own record: `getrusage` would count the parent process too."""
    status = Path("/proc/self/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else math.nan


def measure(solver: Callable[..., Any], name: str, smps: Path, settings: dict) -> tuple[Any, float, float]:
    """The answer, the median seconds of as many runs as fit in a few seconds, and the peak memory."""
    solver(load("transship-3", smps))
    problem, seconds = load(name, smps), []
    while sum(seconds) < _SECONDS_TO_REPEAT:
        start = time.perf_counter()
        answer = solver(problem, **settings)
        seconds.append(time.perf_counter() - start)
    return answer, statistics.median(seconds), peak_megabytes()


def apart(solver: Callable[..., Any], name: str, smps: Path, **settings: float) -> tuple[Any, float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _silence) as pool:
        return pool.submit(measure, solver, name, smps, settings).result()


def _silence() -> None:
    """ECOS prints from C."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def figures(result: Result) -> list[str]:
    bounds = [
        "none" if bound is None else f"{bound:.9g}" for bound in (result.worst_case_cost, result.lower_bound)
    ]
    return [result.status, *bounds, "none" if result.gap is None else f"{result.gap:.1e}"]


def cell_function_milliseconds(runs: int = 100) -> float:
    """`=ROBUST2S_SOLVE()` on the steel workbook with nothing cached: all but the spreadsheet's own work."""
    seconds = []
    with open_book(ROOT / "workbooks" / "steel.xlsx") as book:
        for _ in range(runs):
            cache._outcome.cache_clear()
            start = time.perf_counter()
            table = functions.call("ROBUST2S_SOLVE", [], book, book.sheet_names()[0])
            seconds.append(time.perf_counter() - start)
    assert table[0][1] == "optimal", table
    return 1000 * statistics.median(seconds)


def growth(budget: bool, rounds: int = 3) -> float:
    """The time for 10,000 products over that for 1,000. They take turns, as a machine's speed drifts."""
    small, large = (families.newsvendor(count, budget=budget) for count in (1000, 10_000))
    timers = [Timer(partial(solve, problem), gc.enable) for problem in (small, large)]
    return statistics.median(10 * timers[1].timeit(1) / timers[0].timeit(10) for _ in range(rounds))


def main() -> None:
    from benchmarks.peer import rsome_value

    parser = argparse.ArgumentParser(description="Time the solver beside RSOME.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; all by default")
    parser.add_argument("--smps", type=Path, default=ROOT.parent / "shared" / "data" / "smps")
    arguments = parser.parse_args()
    smps, ratios = arguments.smps, []
    headings = ["model", "status", "guarantee (upper bound)", "lower bound", "gap", "s", "peak MB"]
    headings += ["RSOME's value", "its gap", "its s", "our s for that gap", "time ratio"]
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    for name in arguments.names or NAMES:
        if name in SMALL_SMPS + LARGE_SMPS and not (smps / name).is_dir():
            print(f"| {name} | not in the folder given by --smps |")
            continue
        result, seconds, memory = apart(solve, name, smps, time_limit=300 if name in LARGE_SMPS else 60)
        row = [name, *figures(result), f"{seconds:.3g}", f"{memory:.0f}"]
        if name in RACED + SMALL_SMPS:
            value, its_seconds, _ = apart(rsome_value, name, smps)
            gap = max((value - result.upper_bound) / max(abs(value), abs(result.upper_bound)), _LEAST_GAP)
            rough, our_seconds, _ = apart(solve, name, smps, gap=gap)
            ratio = our_seconds / its_seconds if rough.status == "optimal" else math.inf
            ratios += [ratio] * (name in RACED)
            row += [f"{value:.9g}", f"{gap:.2%}", f"{its_seconds:.3g}", f"{our_seconds:.3g}", f"{ratio:.2f}"]
        print("|", " | ".join(row + [""] * (len(headings) - len(row))), "|", flush=True)
    print(f"\nA cell function on steel.xlsx, warm: {cell_function_milliseconds():.0f} ms")
    if "newsvendor-10000" in (arguments.names or NAMES):
        print(
            f"Ten times the products: {growth(False):.1f} times the time; with a budget, {growth(True):.1f}"
        )
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"Time ratio, geometric mean over {len(ratios)} larger JSON cases: {mean:.2f}")


if __name__ == "__main__":
    main()
