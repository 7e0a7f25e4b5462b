"""From a call's arguments to its model, and on to the answer."""

from collections.abc import Sequence
from dataclasses import replace

from robust2s.actions import questions
from robust2s.actions.questions import Answer, Options
from robust2s.actions.reading import Origin
from robust2s.actions.what_if import prepare
from robust2s.errors import UserError
from robust2s.functions import Given, Rows, tables
from robust2s.functions.arguments import Arguments
from robust2s.functions.cache import cached
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.inputs.model import Model
from robust2s.inputs.workbook import model_from_values, read_model
from robust2s.report.render import cells
from robust2s.sheets.book import Book
from robust2s.sheets.snapshot import Snapshot
from robust_core.analysis.simulation import USUAL_DRAWS, USUAL_SEED

_PARTS = ("solve", "cost", "plan", "worstcase")
#: What may stand among the pairs of ROBUST2S_RANGES besides the model's inputs.
_SETTINGS = ("method", "time_limit", "gap", "decision")
_USUAL_TRAIN = 0.7


def answer(name: str, given: Sequence[Given], book: Book | None, sheet: str | None) -> Rows:
    function = FUNCTIONS[name]
    if book is None or not function.reads_names:
        return _from_ranges(given)
    arguments = Arguments({each.name: at for each, at in zip(function.arguments, given, strict=False)})
    origin, part = Origin(Snapshot(book), sheet), name.removeprefix("ROBUST2S_").lower()
    # The plain reading, since a cell shows no title and no formats.
    model = read_model(origin.book, sheet)
    return _sweep(model, origin, arguments) if part == "sweep" else _about(model, part, arguments)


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
    if part == "evaluate":
        plan = tuple(arguments.numbers("plan"))
        return tables.evaluation(model, cached(questions.evaluate, model, plan, options).found)
    if part == "simulate":
        given = tuple(arguments.numbers("plan")) if arguments.is_given("plan") else None
        settings = arguments.number("draws") or USUAL_DRAWS, arguments.number("seed") or USUAL_SEED
        return tables.simulation(model, cached(questions.simulate, model, given, *settings, options).found)
    if part == "backtest":
        train, origins = arguments.number("train") or _USUAL_TRAIN, arguments.number("origins") or None
        return cells.rows(cached(questions.backtest, model, train, options, None, origins).report)
    result = cached(_solve, model, options).found
    if part == "solve":
        return tables.summary(model, result)
    if part == "plan":
        return tables.plan(problem, result, arguments.text("decision"), arguments.single("decision"))
    return tables.cost(problem, result) if part == "cost" else tables.worst_case(problem, result)


def _solve(model: Model, options: Options) -> Answer:
    return questions.solve(model, options, explained=False)


def _sweep(model: Model, origin: Origin, arguments: Arguments) -> Rows:
    options = replace(arguments.options(), workers=1)
    if not isinstance(arguments.single("vary"), str):
        raise UserError('Say in quotes what to vary, such as "B2", "price" or "spread_scale".')
    prepared = prepare(model, {arguments.text("vary"): arguments.numbers("values")}, options.method, origin)
    return cells.rows(cached(questions.sweep, model, prepared, options).report)
