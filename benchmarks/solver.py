"""The solver's table: every case beside RSOME's lifted affine rule, in one run.

    python -m benchmarks.solver [--smps FOLDER] [--cores] [NAME ...]

Each figure comes from a process of its own, after its imports and one small warm-up solve.
"""

import argparse
import gc
import math
import statistics
import time
from functools import partial
from pathlib import Path
from timeit import Timer

from benchmarks import measuring
from benchmarks.measuring import GENERATED, ROOT, apart, print_headings, print_row
from robust2s import functions
from robust2s.functions import cache
from robust2s.xlsx.book import open_book
from robust_core import solve
from tests.core import families

RACED = ("transship-10", "transship-20", "transport-5x20", "assemble-8x10", "assemble-15x20", "appoint-20")
SMALL_SMPS, LARGE_SMPS = ("lands", "pgp2", "baa99", "cep"), ("20term", "ssn", "storm")
NAMES = (
    "steel-paper",
    *RACED,
    *SMALL_SMPS,
    *LARGE_SMPS,
    "newsvendor-1000",
    "newsvendor-1000-budget",
    *GENERATED,
)
ON_TWO_CORES = ("dispatch-24", "airline-60-2", "hydro-36-1", "blending-60", "flexibility-48")
#: Where the rule is exact, its gap is taken to be this.
_LEAST_GAP = 1e-6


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


def compare_cores() -> None:
    print_headings(["model", "one core, s", "two cores, s", "speed-up", "same answer"])
    for name in ON_TWO_CORES:
        one, two = (apart(solve, name, cores, time_limit=300) for cores in (1, 2))
        seconds = [f"{figure:.3g}" for figure in (one.seconds, two.seconds, one.seconds / two.seconds)]
        print_row([name, *seconds, "yes" if one.answer == two.answer else "no"])


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the solver beside RSOME.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; all by default")
    parser.add_argument("--smps", type=Path, default=ROOT.parent / "shared" / "data" / "smps")
    parser.add_argument("--cores", action="store_true", help="compare one core with two instead (Linux)")
    arguments, ratios = parser.parse_args(), []
    if arguments.cores:
        compare_cores()
        return
    headings = [*measuring.HEADINGS, *measuring.PEER_HEADINGS, "our s for that gap", "time ratio"]
    print_headings(headings)
    for name in arguments.names or NAMES:
        source = str(arguments.smps / name) if name in SMALL_SMPS + LARGE_SMPS else name
        if source != name and not Path(source).is_dir():
            print_row([name, "not in the folder given by --smps"])
            continue
        result, row = measuring.ours(source, 120 if name in LARGE_SMPS else 60)
        if name in RACED + SMALL_SMPS and (found := measuring.peer(source, 120)):
            rough = apart(solve, source, gap=max(measuring.gap_of(found.answer, result), _LEAST_GAP))
            ratio = rough.seconds / found.seconds if rough.answer.status == "optimal" else math.inf
            ratios += [ratio] * (name in RACED)
            row += [*measuring.theirs(found, result), f"{rough.seconds:.3g}", f"{ratio:.2f}"]
        print_row(row, len(headings))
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
