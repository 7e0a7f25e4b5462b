"""The workbook behind the page: a file here, or an open one through `robust2s.ribbon.editing`."""

import weakref
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from robust2s.area import Area
from robust2s.files.text import read_bytes
from robust2s.formulas.precedents import Precedents
from robust2s.formulas.values import area_of
from robust2s.formulas.walker import Walker
from robust2s.sheets.book import Book
from robust2s.sheets.edits import Edits
from robust2s.sheets.snapshot import Snapshot
from robust2s.xlsx.book import open_book

if TYPE_CHECKING:
    from robust2s.actions.questions import Answer
    from robust2s.inputs.model import Model


class Workbook(Protocol):
    """Used from one thread only, as COM demands."""

    #: A file's name; None for a workbook that is open in Excel or Calc.
    name: str | None

    def book(self) -> Book:
        """As it is now. The same object again means that nothing has changed."""

    def glance(self) -> tuple[str, Sequence[Area]]:
        """A text that changes with a file, and a live workbook's selection. It raises once that closes."""

    def calculate(self) -> None: ...

    def select(self, areas: Sequence[Area]) -> None: ...

    def change(self, sheet: str, edits: Edits) -> None: ...

    def deliver(self, sheet: str, model: "Model", answer: "Answer") -> list[str]:
        """Stores a report, and returns what the analyst should be told."""


class FileWorkbook:
    """Each change is written at once. The file is not held open, so other programs may replace it."""

    def __init__(self, path: Path) -> None:
        self.name: str | None = path.name
        self._path, self._data = path, b""
        self._book: Book | None = None
        self.book()

    def book(self) -> Book:
        data = read_bytes(self._path)
        if self._book is None or data != self._data:
            # An earlier one may still serve a solve, and is closed when nothing refers to it any more.
            opened = ExitStack()
            self._book, self._data = Snapshot(opened.enter_context(open_book(self._path, data))), data
            weakref.finalize(self._book, opened.close)
        return self._book

    def glance(self) -> tuple[str, Sequence[Area]]:
        with suppress(OSError):  # A program that saves may take the file away for a moment.
            status = self._path.stat()
            return f"{status.st_mtime_ns} {status.st_size}", ()
        return "", ()

    def calculate(self) -> None:
        """The readers calculate what a file does not store."""

    def select(self, areas: Sequence[Area]) -> None:
        """A file has no selection but the page's."""

    def change(self, sheet: str, edits: Edits) -> None:
        from robust2s.xlsx.writer import write_edits

        write_edits(edits, self._path, self._following(list(edits.cells)))

    def deliver(self, sheet: str, model: "Model", answer: "Answer") -> list[str]:
        from robust2s.report.render.sheet import layout
        from robust2s.xlsx.writer import write_sheets

        write_sheets([layout(answer.report)], self._path, self._path, self._data)
        return []

    def _following(self, cells: Sequence[Area]) -> list[Area]:
        """The formulas whose stored results a change to `cells` would outdate."""
        changed, walker = {(cell.sheet, cell.top, cell.left) for cell in cells}, Walker(self.book())
        formulas = (at for title in walker.directory.titles if cells for at in walker.sheet(title).anchors)
        following = Precedents(walker, changed, cautious=False).following(formulas)
        return [area_of(place) for place in following if place not in changed]
