"""Writes layouts to a workbook file: a new one, or a copy of the user's with our sheets added."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lxml import etree

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.files.atomic import check_writable, write_atomically
from robust2s.sheets.book import Book
from robust2s.sheets.edits import Edits
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.placement import Placed, place
from robust2s.xlsx.book import open_book
from robust2s.xlsx.writer.drawing import draw
from robust2s.xlsx.writer.editing import drop_names, set_cells
from robust2s.xlsx.writer.graft import define_names, graft, sheet_titles
from robust2s.xlsx.writer.parts import MAIN, Parts

_CONTENT_TYPES = {
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml",
    ".xlsm": "application/vnd.ms-excel.sheet.macroEnabled.main+xml",
}
_MACRO_PARTS = ("vbaProject", "xlMacrosheet", "xlIntlMacrosheet")
_DAMAGE = (zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError, EOFError, OSError, KeyError, RuntimeError)


def write_sheets(layouts: Sequence[SheetLayout], out: str | Path, source: str | Path | None = None) -> None:
    """Writes `out`, whole or not at all. With a `source` workbook, which may be `out`, it holds that too."""
    out = Path(out)
    check_output(out)
    if source is None:
        sheets = place(layouts)
        data = _finished(Parts(draw(sheets)), sheets, out)
    else:
        with _opened(Path(source), out) as (book, parts):
            sheets = place(layouts, book, other_titles=sheet_titles(parts))
            graft(Parts(draw(sheets)), sheets, parts)
            data = _finished(parts, sheets, out)
    write_atomically(out, data)


def write_edits(edits: Edits, path: Path, outdated: Sequence[Area] = ()) -> None:
    """Changes a workbook in place, whole or not at all. The formulas in `outdated` lose their results."""
    check_output(path)
    with _opened(path, path) as (book, parts):
        sheets = place(edits.layouts, book, other_titles=sheet_titles(parts))
        drop_names(edits.dropped, parts)
        set_cells(edits.cells, outdated, parts)
        graft(Parts(draw(sheets)), sheets, parts)
        define_names(edits.all_names([sheet.title for sheet in sheets]), parts)
        data = _finished(parts, sheets, path)
    write_atomically(path, data)


def check_output(out: str | Path, source: str | Path | None = None) -> None:
    """Raises now, before a long solve, what `write_sheets` can be foreseen to raise."""
    if Path(out).suffix.lower() not in _CONTENT_TYPES:
        raise UserError(f"{out} is not the name of a workbook that can be written: end it in .xlsx or .xlsm.")
    check_writable(out)
    if source is not None:
        with _opened(Path(source), Path(out)):
            pass


@contextmanager
def _opened(source: Path, out: Path) -> Iterator[tuple[Book, Parts]]:
    with open_book(source) as book:
        try:
            parts = Parts(source.read_bytes())
            if parts.read(parts.workbook).tag != f"{MAIN}workbook":
                remedy = "save it as an ordinary Excel Workbook (.xlsx)"
                raise UserError(f"{source} is a Strict Open XML file, to which no sheet is added: {remedy}.")
            has_macros = any(link.kind in _MACRO_PARTS for link in parts.links(parts.workbook))
            if has_macros and out.suffix.lower() == ".xlsx":
                raise UserError(
                    f"{source} has macros, which .xlsx cannot keep: write {out.stem}.xlsm instead."
                )
            yield book, parts
        except _DAMAGE as error:
            cause, remedy = str(error)[:80], "let Excel repair it and save it again"
            raise UserError(f"{source} is damaged ({cause!r}), so nothing was written: {remedy}.") from error


def _finished(parts: Parts, sheets: Sequence[Placed], out: Path) -> bytes:
    define_names((name for sheet in sheets for name in sheet.names), parts)
    # Excel refuses a file whose content disagrees with its extension.
    parts.set_content_type(parts.workbook, _CONTENT_TYPES[out.suffix.lower()])
    return parts.to_bytes()
