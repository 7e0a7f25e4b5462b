"""The Model button: the editor, on the workbook that is open."""

from collections.abc import Sequence

from robust2s.actions.questions import Answer
from robust2s.area import Area
from robust2s.inputs.marked import MARKS
from robust2s.inputs.model import Model
from robust2s.ribbon import marks, solving
from robust2s.ribbon.drawing import model_sheet
from robust2s.sheets.book import Book
from robust2s.sheets.edits import Edits
from robust2s.sheets.live import LiveBook
from robust2s.sheets.snapshot import Snapshot


def open_editor(host: LiveBook) -> None:
    from robust2s.editor.server import Server, open_browser

    def started(address: str) -> None:
        if not open_browser(address):
            host.tell(f"No browser was found. Press OK, and open this address in one: {address}")
        host.detach()

    Server(_OpenWorkbook(host), model_sheet(host)).run(started)


class _OpenWorkbook:
    name: str | None = None

    def __init__(self, host: LiveBook) -> None:
        self._host = host

    def book(self) -> Book:
        return Snapshot(self._host)

    def calculate(self) -> None:
        self._host.calculate()

    def glance(self) -> tuple[str, Sequence[Area]]:
        self._host.refresh()
        return "", self._host.selection()

    def select(self, areas: Sequence[Area]) -> None:
        if areas:
            self._host.select(areas[-1])

    def change(self, sheet: str, edits: Edits) -> None:
        selection = self.glance()[1]
        marks.carry_out(self._host, sheet, edits)
        if any(name.name in MARKS for name in (*edits.names, *edits.dropped)):
            marks.colour(self._host, sheet)
        if edits.sheets:  # Drawing brought one of ours to the front.
            self.select(selection)

    def deliver(self, sheet: str, model: Model, answer: Answer) -> list[str]:
        return solving.deliver(self._host, sheet, model, answer)
