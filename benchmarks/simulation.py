"""10,000 draws, beside solving the second stage for each draw by itself.

python benchmarks/simulation.py
"""

import json
import time
from pathlib import Path

import numpy as np

from robust_core import Problem, simulate, solve
from robust_core.analysis.draws import draw
from robust_core.analysis.response import respond

CASES = Path(__file__).parents[1] / "tests" / "cases"
DRAWS, CHECKED = 10_000, 500


def main() -> None:
    print("| model | plan, CPU s | 10,000 draws, CPU s | one by one, CPU s | ratio | largest difference |")
    print("|---|---|---|---|---|---|")
    for case in ("steel-wide", "transship-3", "transship-20", "newsvendor-1000"):
        problem = Problem(**json.loads((CASES / f"{case}.json").read_text()))
        start = time.process_time()
        x = solve(problem).x
        planned = time.process_time()
        found = simulate(problem, x, DRAWS)
        simulated = time.process_time() - planned
        points, before = draw(problem, DRAWS, 0).z[:CHECKED], time.process_time()
        totals = [each.total for each in respond(problem, x, points)]
        alone = (time.process_time() - before) * DRAWS / CHECKED
        difference = np.abs(found.totals[:CHECKED] - totals).max() / np.abs(totals).max()
        figures = f"{planned - start:.2f} | {simulated:.2f} | {alone:.1f} | {alone / simulated:.1f}"
        print(f"| {case} | {figures} | {difference:.0e} |")


if __name__ == "__main__":
    main()
