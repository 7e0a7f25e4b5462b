"""The buttons that read the model: Solve, Check model, and the questions."""

from robust2s.actions import questions
from robust2s.actions.cells import cells_of, gathered, values_of
from robust2s.actions.questions import Answer, Options
from robust2s.actions.reading import Origin
from robust2s.actions.typed import read_plan, read_vary
from robust2s.errors import UserError
from robust2s.functions.arguments import Arguments
from robust2s.inputs.model import Model
from robust2s.inputs.workbook import read_model
from robust2s.report.render.sheet import layout
from robust2s.ribbon.dialogs import StatusBar, ask, tell_all
from robust2s.ribbon.drawing import draw, model_sheet, require_room
from robust2s.ribbon.own_cells import put_plan
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.live import LiveBook
from robust2s.sheets.references import address, resolve
from robust2s.sheets.snapshot import Snapshot
from robust_core import Result

_CHANGED = (
    "The model changed while it was being solved. The report is for the inputs as they were, and your own "
    "cells were left alone: solve again."
)


def solve(host: LiveBook, options: Options | None = None) -> None:
    sheet, origin, model = _read(host)
    require_room(host, SheetLayout("Results", model.sheet))
    answer = questions.solve(model, options or Options(), StatusBar(host), origin=origin)
    tell_all(host, deliver(host, sheet, model, answer))


def deliver(host: LiveBook, sheet: str, model: Model, answer: Answer) -> list[str]:
    """Draws the report, and puts a solve's plan in the analyst's cells. Returns what they should be told."""
    host.progress("robust2s: writing the report")
    drawn, remarks = layout(answer.report), []
    if drawn.watch and not _is_unchanged(host, sheet, model):
        remarks.append(_CHANGED)
        # The alert would compare the cells with what they are now, and so call the report fresh.
        drawn.put(*drawn.watch.at, f"OUT OF DATE. {_CHANGED}", "alert")
        drawn.watch = None
    elif isinstance(answer.found, Result) and model.cells and answer.found.x is not None:
        remarks += put_plan(host, sheet, model, answer.found.x)
    draw(host, [drawn], sheet)
    return remarks


def solve_with(host: LiveBook) -> None:
    asked = {
        "method": ("Which method: robust, paper, ldr or scenarios?", Options.method),
        "time_limit": ("How many seconds at most?", f"{Options.time_limit:g}"),
        "gap": ("Stop when the bounds are how close?", f"{Options.gap:.2%}"),
    }
    solve(host, Arguments({name: [[ask(host, *each)]] for name, each in asked.items()}).options())


def check(host: LiveBook) -> None:
    tell_all(host, questions.check(_read(host)[2]))


def what_if(host: LiveBook) -> None:
    sheet, origin, model = _read(host)
    question = (
        "What to vary, and over which values? A cell or a name, as B2=50,55,60 or mean[North]=80:120:10.\n"
        "For a grid, put | between two of them."
    )
    vary = read_vary(ask(host, question, "spread_scale=0.5,0.75,1,1.25,1.5").split("|"))
    answer = questions.sweep(model, vary, progress=StatusBar(host), origin=origin)
    tell_all(host, deliver(host, sheet, model, answer))


def evaluate(host: LiveBook) -> None:
    sheet, _, model = _read(host)
    usual = gathered(model.cells.get("x_cells", ())) or host.selection()
    default = "x_current" if model.problem.x_current is not None else ",".join(map(address, usual))
    reply = ask(host, "Which cells hold the plan? Or type its values.", default)
    try:
        areas = resolve(Snapshot(host), reply, sheet)
    except UserError:
        plan = read_plan([reply], model.problem)
    else:
        count = sum(area.size for area in areas)
        if count != (wanted := len(model.problem.x_names[: model.problem.places.own_x])):
            raise UserError(f"{reply} has {count:,} cells: give {wanted:,}, one a decision.")
        plan = Arguments({reply: [values_of(host, cells_of(areas))]}).numbers(reply)
    tell_all(host, deliver(host, sheet, model, questions.evaluate(model, plan, progress=StatusBar(host))))


def backtest(host: LiveBook) -> None:
    sheet, _, model = _read(host)
    reply = ask(host, "Plan on what share of the history, or on how many of its rows?", "70%")
    train = Arguments({"The answer": [[reply]]}).numbers("The answer")[0]
    tell_all(host, deliver(host, sheet, model, questions.backtest(model, train, progress=StatusBar(host))))


def _read(host: LiveBook) -> tuple[str, Origin, Model]:
    host.progress("robust2s: reading the model")
    host.calculate()
    sheet = model_sheet(host)
    origin = Origin(Snapshot(host), sheet)
    return sheet, origin, origin.read()


def _is_unchanged(host: LiveBook, sheet: str, model: Model) -> bool:
    """The analyst can go on editing during a solve."""
    try:
        now = read_model(Snapshot(host), sheet)
    except UserError:
        return False
    return now.cells == model.cells and now.problem.fingerprint() == model.problem.fingerprint()
