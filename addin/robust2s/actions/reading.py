"""A workbook's model, with what it takes to read it again."""

from dataclasses import dataclass

from robust2s.inputs.model import Model
from robust2s.inputs.workbook import read_model
from robust2s.sheets.book import Book


@dataclass(frozen=True)
class Origin:
    book: Book
    sheet: str | None = None

    def read(self) -> Model:
        return read_model(self.book, self.sheet)
