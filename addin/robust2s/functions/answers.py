"""From a call's arguments to its model, and on to the answer."""

from collections.abc import Sequence

import robust_core
from robust2s.errors import UserError
from robust2s.functions import Given, Rows, tables
from robust2s.functions.arguments import Arguments, Options
from robust2s.functions.cache import cached
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.inputs.model import Model
from robust2s.inputs.workbook import model_from_values, read_model
from robust2s.report.questions.backtest import backtest_answer
from robust2s.report.questions.sweep import sweep_answer
from robust2s.sheets.book import Book
from robust2s.sheets.snapshot import Snapshot
from robust_core.analysis.backtesting import backtest
from robust_core.analysis.evaluation import compare_plan
from robust_core.analysis.sweeping import SweepPoint, sweep

_PARTS = ("solve", "cost", "plan", "worstcase")
#: What may stand among the pairs of ROBUST2S_RANGES besides the model's inputs.
_SETTINGS = ("method", "time_limit", "gap", "decision")
_USUAL_TRAIN = 0.7


def answer(name: str, given: Sequence[Given], book: Book | None, sheet: str | None) -> Rows:
    function = FUNCTIONS[name]
    if book is None or not function.reads_names:
        return _from_ranges(given)
    arguments = Arguments({each.name: cells for each, cells in zip(function.arguments, given, strict=False)})
    return _about(read_model(Snapshot(book), sheet), name.removeprefix("ROBUST2S_").lower(), arguments)


def _from_ranges(given: Sequence[Given]) -> Rows:
    first, *rest = given
    part = Arguments({"part": first}).text("part").strip().lower()
    if part not in _PARTS:
        raise UserError(f"The first argument says what to show: make it one of {', '.join(_PARTS)}.")
    if len(rest) % 2 or not rest:
        raise UserError('After the first argument, give pairs of a name and its cells: "c_cost", B2:B4, ...')
    ranges = {}
    for position in range(0, len(rest), 2):
        subject = f"Argument {position + 2}, which should be a name in quotes,"
        name = Arguments({subject: rest[position]}).text(subject).strip()
        name = name.lower() if name.lower() in _SETTINGS else name
        if name in ranges:
            raise UserError(f"{name} is given twice: keep one.")
        ranges[name] = rest[position + 1] or [[None]]
    settings = {name: ranges.pop(name) for name in _SETTINGS if name in ranges}
    return _about(model_from_values(ranges), part, Arguments(settings))


def _about(model: Model, part: str, arguments: Arguments) -> Rows:
    problem, options = model.problem, arguments.options()
    limits = (options.gap, options.time_limit)
    if part == "evaluate":
        return tables.evaluation(
            problem, cached(compare_plan, problem, tuple(arguments.numbers("plan")), *limits)
        )
    if part == "sweep":
        points = cached(_sweep, problem, arguments.text("vary"), tuple(arguments.numbers("values")), options)
        return tables.first_table(sweep_answer(model, points))
    if part == "backtest":
        found = cached(backtest, problem, arguments.number("train") or _USUAL_TRAIN, *limits)
        return tables.first_table(backtest_answer(model, found))
    result = cached(robust_core.solve, problem, options.method, *limits)
    if part == "solve":
        return tables.summary(model, result)
    if part == "plan":
        return tables.plan(problem, result, arguments.text("decision"), arguments.single("decision"))
    return tables.cost(problem, result) if part == "cost" else tables.worst_case(problem, result)


def _sweep(
    problem: robust_core.Problem, vary: str, values: Sequence[float], options: Options
) -> list[SweepPoint]:
    if not vary:
        raise UserError('Say what to vary, such as "c_cost[1]" or "spread_scale".')
    return sweep(problem, {vary: values}, options.method, options.gap, options.time_limit, workers=1)
