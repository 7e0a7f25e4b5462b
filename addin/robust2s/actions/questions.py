"""The questions that every way in can put to a model. Each takes one callback, and gives an `Answer`."""

import datetime
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import robust_core
from robust2s.actions.progress import Listener, Step, of_many, of_one
from robust2s.actions.reading import Origin
from robust2s.actions.what_if import Prepared, prepare
from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.report.document import Report
from robust2s.report.questions.backtest import backtest_report
from robust2s.report.questions.evaluation import evaluation_report
from robust2s.report.questions.simulation import simulation_remarks, simulation_report
from robust2s.report.questions.sweep import outcome_of, sweep_report
from robust2s.report.results import results_report
from robust2s.report.results.inputs import history_data, history_sentences
from robust_core import Progress, Result
from robust_core.analysis import backtesting, evaluation, explain, simulation, sweeping
from robust_core.analysis.tornado import Move
from robust_core.model.clock import Clock
from robust_core.model.result import ProgressCallback
from robust_core.parallel import run_jobs

__all__ = [
    "Answer",
    "Options",
    "Step",
    "backtest",
    "check",
    "evaluate",
    "simulate",
    "solve",
    "solve_all",
    "sweep",
]

T = TypeVar("T")

#: The share of the time limit that a solve leaves for the side figures.
_SIDE_SHARE = 0.2
#: After a quick solve they get this many seconds, so that one slow figure does not hold the report up.
_SIDE_SECONDS = 12.0


@dataclass(frozen=True)
class Options:
    method: str = "robust"
    gap: float = 1e-4
    time_limit: float = 60.0
    #: For many solves: how many cores, by default all, or the address of a Dask cluster.
    workers: int | None = None
    scheduler: str | None = None


_USUAL = Options()


@dataclass(frozen=True)
class Answer(Generic[T]):
    #: As the core gave it.
    found: T
    #: As `--json` prints it.
    data: Any
    describe: Callable[[], Report]

    @cached_property
    def report(self) -> Report:
        return self.describe()


def check(model: Model) -> list[str]:
    """A model that could be read is in order: these sentences say what it holds."""
    problem = model.problem
    now, later = problem.x_names[: problem.places.own_x], model.cells.get("y_cells", problem.y_names)
    uncertain = model.cells.get("z_cells", problem.z_names)
    sizes = f"{len(now):,} to decide now, {len(later):,} later, {len(uncertain):,} uncertain"
    return [f"The inputs are in order: {sizes}.", *history_sentences(model), *model.notes]


def solve(
    model: Model,
    options: Options = _USUAL,
    progress: Listener | None = None,
    explained: bool = True,
    origin: Origin | None = None,
) -> Answer[Result]:
    """`explained` adds the report's side figures. One time limit and one cancellation cover them too."""
    prices = origin.prices(model) if origin and explained and model.cells else None
    ended = threading.Event()
    return _solve(model, options, explained, prices, of_one(progress, ended.is_set), ended.set)


def solve_all(
    models: Sequence[Model], options: Options, progress: Listener | None, explained: bool
) -> list[Answer[Result] | Exception]:
    jobs = [partial(_solve, model, options, explained, None) for model in models]
    return run_jobs(jobs, options.workers, options.scheduler, of_many(progress)) if jobs else []


def evaluate(
    model: Model, plan: Any = None, options: Options = _USUAL, progress: Listener | None = None
) -> Answer[evaluation.Comparison]:
    found = evaluation.compare_plan(model.problem, plan, options.gap, options.time_limit, of_one(progress))
    data = found.plan.to_dict() | {"excess_min": found.excess_min, "excess_max": found.excess_max}
    data |= {"best": found.best.to_dict()}
    return Answer(found, data | _as_read(model), partial(evaluation_report, model, found))


def sweep(
    model: Model,
    vary: Mapping[str, Sequence[float]] | Prepared,
    options: Options = _USUAL,
    progress: Listener | None = None,
    origin: Origin | None = None,
) -> Answer[list[sweeping.SweepPoint]]:
    """With an `origin`, the workbook's own cells and names can be varied too."""
    _require_method(model, options)
    prepared = vary if isinstance(vary, Prepared) else prepare(model, vary, options.method, origin, progress)
    model = replace(model, notes=(*model.notes, *prepared.notes))
    limits = options.gap, options.time_limit, options.workers, options.scheduler
    points = sweeping.solve_cases(prepared.cases, options.method, *limits, of_many(progress))
    data, as_read = [], _as_read(model)
    for point in points:
        # JSON has no infinity, and the inputs' own spelling of it is this text.
        values = {name: f"{at}" if abs(at) == float("inf") else at for name, at in point.parameters.items()}
        data.append({"parameters": values} | outcome_of(point).to_dict() | as_read)
    return Answer(points, data, partial(sweep_report, model, points, prepared.labels))


def simulate(
    model: Model,
    plan: Any = None,
    draws: float = simulation.USUAL_DRAWS,
    seed: float = simulation.USUAL_SEED,
    options: Options = _USUAL,
    progress: Listener | None = None,
) -> Answer[simulation.Simulation]:
    found = simulation.simulate(
        model.problem, plan, draws, seed, options.gap, options.time_limit, of_one(progress)
    )
    status = found.result.status if found.result else "optimal"
    data: dict[str, Any] = {"status": "time_limit" if found.stop_reason else status} | found.to_dict()
    data["stop_reason"] = found.stop_reason or (found.result and found.result.stop_reason)
    data |= {"message": " ".join(simulation_remarks(found))} | _as_read(model)
    return Answer(
        found, data, partial(simulation_report, model, "robust" if plan is None else "given", found)
    )


def backtest(
    model: Model,
    train: float = 0.7,
    options: Options = _USUAL,
    progress: Listener | None = None,
    origins: Any = None,
) -> Answer[backtesting.Backtest]:
    limits = options.gap, options.time_limit
    found = backtesting.backtest(model.problem, train, *limits, of_one(progress), origins=origins)
    data = asdict(found) | _as_read(model) | {"notes": [*model.notes, *found.notes]}
    return Answer(found, data, partial(backtest_report, model, found))


def _solve(
    model: Model,
    options: Options,
    explained: bool,
    prices: list[Move] | None,
    progress: ProgressCallback | None,
    on_explaining: Callable[[], None] = lambda: None,
) -> Answer[Result]:
    _require_method(model, options)
    problem, start = model.problem, time.monotonic()
    clock, found = Clock(options.time_limit, progress), explain.Explanation()
    relay = _only_cancels(clock)
    with clock.running():
        seconds = (1 - _SIDE_SHARE * explained) * options.time_limit
        result = robust_core.solve(problem, options.method, options.gap, seconds, relay)
        if explained:
            on_explaining()
            spent = time.monotonic() - start
            # The analyst goes on seeing the bounds of the plan, not those of a side figure.
            proven = Progress(spent, result.lower_bound, result.upper_bound, result.gap)
            seconds = min(clock.remaining, max(_SIDE_SECONDS, 2 * spent))
            # The costs of a model written as formulas are not what the analyst typed.
            prices = prices or ([] if model.cells else None)
            found = explain.explain(problem, result, options.gap, seconds, partial(relay, proven), prices)
    describe = partial(results_report, model, result, found, datetime.datetime.now())
    return Answer(result, result.to_dict() | _as_read(model), describe)


def _only_cancels(clock: Clock) -> Callable[[Progress], bool]:
    """A solve that is told to stop takes itself for cancelled, so it is left to see its own time run out."""
    return lambda progress: clock.relay(progress) and clock.cancelled


def _require_method(model: Model, options: Options) -> None:
    if options.method == "scenarios" and model.scenarios_refusal:
        raise UserError(model.scenarios_refusal)


def _as_read(model: Model) -> dict[str, Any]:
    return {"notes": model.notes, "history": history_data(model)}
