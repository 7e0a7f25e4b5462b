"""A model from a path, whatever its format."""

from collections.abc import Mapping
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.text import unreadable
from robust2s.inputs.model import Model
from robust2s.inputs.smps.files import is_smps
from robust2s.inputs.source import Adjust, Source
from robust2s.sheets.book import Book
from robust2s.sheets.linked import with_links
from robust2s.sheets.references import find_sheet
from robust_core.model.vocabulary import STATED_MOMENTS

_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xltx", ".xltm", ".xls", ".xlsb", ".ods", ".fods")


def load_model(
    path: str | Path,
    sheet: str | None = None,
    history: str | Path | None = None,
    adjust: Adjust | None = None,
) -> Model:
    """The model in a workbook, a JSON file or SMPS files. `history` is a CSV file of observations."""
    return _model(_read(Path(path), sheet, with_history=history is None), history, adjust)


def book_model(
    book: Book,
    sheet: str | None = None,
    history: str | Path | None = None,
    changes: Mapping[str, float] | None = None,
    adjust: Adjust | None = None,
) -> Model:
    """The model of `book`, as it would be with other numbers in cells or names such as `Model!B2`."""
    from robust2s.inputs.workbook import read_workbook

    if not changes:
        return _model(read_workbook(book, sheet, with_history=history is None), history, adjust)
    from robust2s.inputs.overridden import Overridden, find_target

    sheet, book = sheet and find_sheet(book, sheet), with_links(book)
    targets = {find_target(book, text, sheet): value for text, value in changes.items()}
    if len(targets) < len(changes):
        raise UserError(f"Two of {', '.join(changes)} are the same cell: vary it once.")
    varied = Overridden(book, targets)
    try:
        model = book_model(varied, sheet, history, adjust=adjust)
    except UserError as error:
        raise varied.explained(error) from None
    varied.check_against(model)
    return model


def _model(source: Source, history: str | Path | None, adjust: Adjust | None) -> Model:
    if history is not None:
        from robust2s.inputs.history.csv_file import read_history_csv

        source.inputs.pop("z_history", None)
        if source.inputs.keys() & STATED_MOMENTS:
            source.notes.append("The model's own moments were kept: the history supplies only the others.")
        read_history_csv(Path(history), source)
    return source.model(adjust)


def is_workbook(path: Path) -> bool:
    """By its ending or, failing that, by its first bytes."""
    if not path.is_file():  # A pipe can be read only once, so it is not looked into.
        return False
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise UserError(unreadable(path, error)) from None
    return path.suffix.lower() in _WORKBOOK_ENDINGS or start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _read(path: Path, sheet: str | None, with_history: bool) -> Source:
    if not path.exists():
        raise UserError(f"{path} does not exist: check the path.")
    if is_workbook(path):
        from robust2s.inputs.workbook import read_workbook
        from robust2s.xlsx.book import open_book

        with open_book(path) as book:
            return read_workbook(book, sheet, with_history)
    if sheet is not None:
        raise UserError(f"{path.name} is not a workbook, so it has no sheet {sheet!r}: leave out --sheet.")
    if is_smps(path):
        from robust2s.inputs.smps.model import read_smps

        return read_smps(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise UserError(f"{path.name} holds no model: give a workbook or JSON, and a history with --history.")
    from robust2s.inputs.json_file import read_json

    return read_json(path)
