"""What each kind of plan really costs on demands that it has not seen, and whether it keeps its promise.

    python -m benchmarks.out_of_sample [--histories N] [--origins N] [--time-limit S] [NAME or SALES.csv ...]

A name is a family of models, tried on simulated demands. A file holds daily sales, a column for each shop.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from robust2s.inputs.history.csv_file import read_history_csv
from robust2s.inputs.source import Source
from robust_core import Problem, Result, backtest, solve
from robust_core.analysis.costing import total_costs
from robust_core.analysis.response import average_plan
from robust_core.model.arrays import Floats
from tests.core import families

FAMILIES: dict[str, Callable[[], Problem]] = {
    "transship-8": lambda: families.transship(8),
    "transport-4x10": lambda: families.transport(4, 10),
    "assemble-6x8": lambda: families.assemble(6, 8),
    "appoint-8": lambda: families.appoint(8),
}
TEST_DRAWS, BEST_DRAWS, HISTORY_ROWS = 20_000, 3_000, 30
WEEK = 7
_NO_MOMENTS = {"mean": None, "stdev_max": None}


def lognormal(problem: Problem, correlation: float, count: int, rng: np.random.Generator) -> Floats:
    """Draws with the stated means and spreads, and this correlation between every pair."""
    variation = problem.stdev_max / problem.mean
    pairs = np.where(np.eye(len(variation)), 1.0, correlation)
    covariance = np.log1p(pairs * np.outer(variation, variation))
    logs = rng.standard_normal((count, len(variation))) @ np.linalg.cholesky(covariance).T
    return problem.mean * np.exp(logs - np.diag(covariance) / 2)


def simulated(problem: Problem, correlation: float, histories: int, seconds: float) -> dict[str, str]:
    """For each plan: its cost over the best plan's, and how often its promise was kept."""
    rng = np.random.default_rng(0)
    test = lognormal(problem, correlation, TEST_DRAWS, rng)
    spreads = problem.stdev_max
    total = np.sqrt(correlation * spreads.sum() ** 2 + (1 - correlation) * spreads @ spreads)
    on_total = problem.replace(group_matrix=[np.ones(len(spreads))], group_stdev_max=[total])
    pasts = [
        problem.replace(z_history=lognormal(problem, correlation, HISTORY_ROWS, rng), **_NO_MOMENTS)
        for _ in range(histories)
    ]

    def robust(model: Problem, **changes: object) -> Result:
        return solve(model.replace(**changes), gap=1e-3, time_limit=seconds)

    plans = {
        "averages": [average_plan(problem)],
        "any dependence": [robust(problem)],
        "limit on the total": [robust(on_total)],
        "correlation": [robust(problem, correlation=correlation)],
        "history: scenarios": [solve(past, "scenarios") for past in pasts],
        "history: any dependence": [robust(past) for past in pasts],
        "history: correlation": [robust(past, correlation="history") for past in pasts],
    }
    near_best = solve(problem.replace(z_scenarios=test[:BEST_DRAWS]), "scenarios", time_limit=600)
    costs = {
        name: np.array([total_costs(problem, r.x, test).mean() for r in made]) for name, made in plans.items()
    }
    best = min(total_costs(problem, near_best.x, test).mean(), *(each.min() for each in costs.values()))
    cells = {}
    for name, made in plans.items():
        promises = np.array([result.worst_case_cost for result in made], dtype=float)
        cells[name] = _cell(costs[name].mean(), best, int((costs[name] <= promises).sum()), len(made))
    return cells


def shops_with(sales: Path) -> Problem:
    """Stock with transfers between the file's shops, at made-up costs."""
    source = Source()
    read_history_csv(sales, source)
    if source.complaints:
        raise source.error()
    history = source.inputs["z_history"]
    return families.transship(history.shape[1]).replace(z_history=history, z_max=None, **_NO_MOMENTS)


def real(problem: Problem, origins: int, seconds: float) -> Iterator[tuple[str, dict[str, str]]]:
    """On the last 30% of the days, against the best plan for each weekday in hindsight."""
    best = None
    for label, period in (("no season", 1), ("weekdays", WEEK)):
        model = problem.replace(history_period=period, correlation="history")
        found = backtest(model, 0.7, 1e-3, seconds * origins * period, origins=origins)
        best = best or _in_hindsight(problem, problem.z_history[found.planning_rows :])
        yield (
            label,
            {
                trial.plan: trial.message
                if trial.kept is None or trial.mean_cost is None
                else _cell(trial.mean_cost, best, round(trial.kept * trial.stretches), trial.stretches)
                for trial in found.trials
            },
        )


def _in_hindsight(problem: Problem, days: Floats) -> float:
    weekdays = [problem.replace(z_history=days[k::WEEK]) for k in range(WEEK)]
    costs = [solve(each, "scenarios").worst_case_cost for each in weekdays]
    return float(np.average(costs, weights=[len(each.history_scenarios) for each in weekdays]))


def _cell(cost: float, best: float, kept: int, promises: int) -> str:
    return f"{(cost - best) / abs(best):.2%}, {kept}/{promises}"


def _print_table(corner: str, rows: Iterator[tuple[str, dict[str, str]]]) -> None:
    for k, (label, cells) in enumerate(rows):
        if not k:
            print(f"\n| {corner} | {' | '.join(cells)} |\n{'|---' * (len(cells) + 1)}|")
        print(f"| {label} | {' | '.join(cells.values())} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(FAMILIES), metavar="NAME or SALES.csv")
    parser.add_argument(
        "--histories", type=int, default=5, help=f"simulated ones, of {HISTORY_ROWS} rows each"
    )
    parser.add_argument("--origins", type=int, default=8, help="times that plans are made anew on real sales")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each solve")
    options = parser.parse_args()
    print("Each cell: the real average cost over the best plan's, and promises kept of promises made.")
    rows = (
        (
            f"{name}, {correlation:g}",
            simulated(FAMILIES[name](), correlation, options.histories, options.time_limit),
        )
        for name in options.cases
        if name in FAMILIES
        for correlation in (0, 0.5)
    )
    _print_table("model, true correlation", rows)
    for path in (Path(case) for case in options.cases if case not in FAMILIES):
        _print_table(path.stem, real(shops_with(path), options.origins, options.time_limit))


if __name__ == "__main__":
    main()
