"""What the buttons do, in Excel's ribbon and in Calc's menu alike."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from robust2s.errors import UserError
from robust2s.report.failure import Failure
from robust2s.ribbon import editing, freezing, marks, own_cells, solving, starting
from robust2s.ribbon.dialogs import Declined, tell_all
from robust2s.sheets.live import LiveBook

ACTIONS: dict[str, Callable[[LiveBook], None]] = {
    "model": editing.open_editor,
    "solve": solving.solve,
    "solve_with": solving.solve_with,
    "check": solving.check,
    "what_if": solving.what_if,
    "evaluate": solving.evaluate,
    "backtest": solving.backtest,
    "decide_now": partial(marks.mark, name="x_cells"),
    "decide_later": partial(marks.mark, name="y_cells"),
    "uncertain": partial(marks.mark, name="z_cells"),
    "constraints": partial(marks.mark, name="constraint_cells"),
    "minimise": partial(marks.mark, name="objective_cell", maximise=False),
    "maximise": partial(marks.mark, name="objective_cell", maximise=True),
    "unmark": partial(marks.mark, name=None),
    "show_model": marks.show,
    "hide_model": marks.hide,
    "restore": own_cells.restore,
    "freeze": freezing.freeze,
    "new_model": starting.new_model,
    "examples": starting.open_example,
    "help": starting.open_help,
}


def run(action: str, host: LiveBook) -> None:
    """Whatever goes wrong is told in a dialog, with the first cell at fault selected."""
    try:
        ACTIONS[action](host)
    except Declined:
        pass
    except Exception as error:
        complaints = error.complaints if isinstance(error, UserError) else ()
        if area := next((complaint.area for complaint in complaints if complaint.area), None):
            with suppress(Exception):  # A protected sheet may refuse, and the message matters more.
                host.select(area)
        tell_all(host, Failure.of(error).message.splitlines())
