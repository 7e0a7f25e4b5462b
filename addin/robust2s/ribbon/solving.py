"""The buttons that read the model: Solve, Check model, and the questions."""

from robust2s.actions.cells import cells_of, gathered, values_of
from robust2s.actions.typed import read_plan, read_vary
from robust2s.errors import UserError
from robust2s.functions.arguments import Arguments, Options
from robust2s.inputs.model import Model
from robust2s.inputs.workbook import read_model
from robust2s.report import solve_and_report
from robust2s.report.questions.backtest import backtest_answer
from robust2s.report.questions.evaluation import evaluation_answer
from robust2s.report.questions.sweep import sweep_answer
from robust2s.ribbon.dialogs import StatusBar, ask, tell_all
from robust2s.ribbon.drawing import draw, model_sheet, require_room
from robust2s.ribbon.own_cells import put_plan
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.live import LiveBook
from robust2s.sheets.references import address, resolve
from robust2s.sheets.snapshot import Snapshot
from robust_core.analysis import backtesting, evaluation, sweeping

_CHANGED = (
    "The model changed while it was being solved. The report is for the inputs as they were, and your own "
    "cells were left alone: solve again."
)


def solve(host: LiveBook, options: Options | None = None) -> None:
    options = options or Options()
    sheet, model = _read(host)
    require_room(host, SheetLayout("Results", model.sheet))
    progress = StatusBar(host).bounds
    result, layouts = solve_and_report(model, options.method, options.gap, options.time_limit, progress)
    host.progress("robust2s: writing the report")
    remarks = []
    if not _is_unchanged(host, sheet, model):
        remarks.append(_CHANGED)
        for layout in layouts:
            # The alert would compare the cells with what they are now, and so call the report fresh.
            if layout.watch:
                layout.put(*layout.watch.at, f"OUT OF DATE. {_CHANGED}", "alert")
                layout.watch = None
    elif model.cells and result.x is not None:
        remarks += put_plan(host, sheet, model, result.x)
    draw(host, layouts, sheet)
    tell_all(host, remarks)


def solve_with(host: LiveBook) -> None:
    questions = {
        "method": ("Which method: robust, paper, ldr or scenarios?", Options.method),
        "time_limit": ("How many seconds at most?", f"{Options.time_limit:g}"),
        "gap": ("Stop when the bounds are how close?", f"{Options.gap:.2%}"),
    }
    solve(host, Arguments({name: [[ask(host, *asked)]] for name, asked in questions.items()}).options())


def check(host: LiveBook) -> None:
    _, model = _read(host)
    problem = model.problem
    later = model.cells.get("y_cells", problem.y_names)
    uncertain = model.cells.get("z_cells", problem.z_names)
    sizes = f"{len(problem.x_names):,} to decide now, {len(later):,} later, {len(uncertain):,} uncertain"
    tell_all(host, [f"The inputs are in order: {sizes}.", *model.notes])


def what_if(host: LiveBook) -> None:
    sheet, model = _read(host)
    question = (
        "What to vary, and over which values? For example c_cost[1]=50,55,60 or mean[North]=80:120:10.\n"
        "For a grid, put | between two of them."
    )
    vary = read_vary(ask(host, question, "spread_scale=0.5,0.75,1,1.25,1.5").split("|"))
    points = sweeping.sweep(model.problem, vary, progress=StatusBar(host).count)
    draw(host, [sweep_answer(model, points).layout()], sheet)


def evaluate(host: LiveBook) -> None:
    sheet, model = _read(host)
    usual = gathered(model.cells.get("x_cells", ())) or host.selection()
    default = "x_current" if model.problem.x_current is not None else ",".join(map(address, usual))
    reply = ask(host, "Which cells hold the plan? Or type its values.", default)
    try:
        areas = resolve(Snapshot(host), reply, sheet)
    except UserError:
        plan = read_plan([reply], model.problem)
    else:
        count = sum(area.size for area in areas)
        if count != len(model.problem.x_names):
            raise UserError(
                f"{reply} has {count:,} cells: give {len(model.problem.x_names):,}, one a decision."
            )
        plan = Arguments({reply: [values_of(host, cells_of(areas))]}).numbers(reply)
    found = evaluation.compare_plan(model.problem, plan, progress=StatusBar(host).bounds)
    draw(host, [evaluation_answer(model, found).layout()], sheet)


def backtest(host: LiveBook) -> None:
    sheet, model = _read(host)
    reply = ask(host, "Plan on what share of the history, or on how many of its rows?", "70%")
    train = Arguments({"The answer": [[reply]]}).numbers("The answer")[0]
    found = backtesting.backtest(model.problem, train, progress=StatusBar(host).bounds)
    draw(host, [backtest_answer(model, found).layout()], sheet)


def _read(host: LiveBook) -> tuple[str, Model]:
    host.progress("robust2s: reading the model")
    host.calculate()
    sheet = model_sheet(host)
    return sheet, read_model(Snapshot(host), sheet)


def _is_unchanged(host: LiveBook, sheet: str, model: Model) -> bool:
    """The analyst can go on editing during a solve."""
    try:
        now = read_model(Snapshot(host), sheet)
    except UserError:
        return False
    return now.cells == model.cells and now.problem.fingerprint() == model.problem.fingerprint()
