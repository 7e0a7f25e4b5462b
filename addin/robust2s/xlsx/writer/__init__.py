"""Writes layouts to a workbook file: a new one, or a copy of the user's with our sheets added."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lxml import etree

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.files.atomic import ChangedError, check_writable, write_atomically
from robust2s.files.sharing import is_same_file
from robust2s.files.text import read_bytes
from robust2s.formulas.recalculated import Recalculated
from robust2s.sheets.book import DefinedName
from robust2s.sheets.edits import Edits
from robust2s.sheets.freshness import out_of_date
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.placement import MARKER, Placed, place
from robust2s.xlsx.book import FileBook, open_book
from robust2s.xlsx.formats import other_kind, xlsx_bytes
from robust2s.xlsx.writer.drawing import draw
from robust2s.xlsx.writer.editing import drop_names, set_cells
from robust2s.xlsx.writer.graft import define_names, graft, sheet_titles
from robust2s.xlsx.writer.parts import MAIN, Parts

_CONTENT_TYPES = {
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml",
    ".xlsm": "application/vnd.ms-excel.sheet.macroEnabled.main+xml",
}
_MACRO_PARTS = ("vbaProject", "xlMacrosheet", "xlIntlMacrosheet")
#: Each writer that gets in first costs the others one try.
_MOST_TRIES = 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError, EOFError, OSError, KeyError, RuntimeError)


def write_sheets(
    layouts: Sequence[SheetLayout],
    out: str | Path,
    source: str | Path | None = None,
    as_read: bytes | None = None,
) -> bool:
    """Writes `out`, whole or not at all. With a `source` workbook, which may be `out`, it holds that too.

    `as_read` is what `source` held when the model was read. True if its cells have changed since, which
    the sheets then say.
    """
    out = Path(out)
    if source is None:
        check_output(out)
        sheets = place(layouts)
        write_atomically(out, _finished(Parts(draw(sheets)), sheets, out))
        return False
    return _rewrite(Path(source), out, Edits(sheets=[(layout, {}) for layout in layouts]), as_read=as_read)


def write_edits(edits: Edits, path: Path, outdated: Sequence[Area] = ()) -> None:
    """Changes a workbook in place, whole or not at all. The formulas in `outdated` lose their results."""
    _rewrite(path, path, edits, outdated)


def _rewrite(
    source: Path, out: Path, edits: Edits, outdated: Sequence[Area] = (), as_read: bytes | None = None
) -> bool:
    check_output(out)
    for _ in range(_MOST_TRIES):
        data = read_bytes(source)
        with _opened(source, data, out) as (book, parts):
            is_late = as_read is not None and as_read != data and _was_edited(source, as_read, book)
            layouts = list(map(out_of_date, edits.layouts)) if is_late else edits.layouts
            sheets = place(layouts, Recalculated(book, []), other_titles=sheet_titles(parts))
            drop_names(edits.dropped, parts)
            set_cells(edits.cells, outdated, parts)
            graft(Parts(draw(sheets)), sheets, parts)
            define_names(edits.all_names([sheet.title for sheet in sheets]), parts)
            finished = _finished(parts, sheets, out)
        with suppress(ChangedError):
            write_atomically(out, finished, data if is_same_file(source, out) else None)
            return is_late
    raise UserError(f"{out} keeps being changed by other programs, so it was not written: try again later.")


def check_output(out: str | Path, source: str | Path | None = None) -> None:
    """Raises now, before a long solve, what `write_sheets` can be foreseen to raise."""
    if Path(out).suffix.lower() not in _CONTENT_TYPES:
        raise UserError(f"{out} is not the name of a workbook that can be written: end it in .xlsx or .xlsm.")
    check_writable(out)
    if source is not None:
        with _opened(Path(source), read_bytes(Path(source)), Path(out)):
            pass


def _was_edited(source: Path, as_read: bytes, book: FileBook) -> bool:
    """Another report of ours is no edit, and neither is a save that changed nothing."""
    with open_book(source, as_read) as old:
        (sheets, names), before = map(_analysts_own, (book, old))
        return (sheets, names) != before or not all(book.has_same_cells(old, sheet) for sheet in sheets)


def _analysts_own(book: FileBook) -> tuple[set[str], set[DefinedName]]:
    reports = {name.scope for name in book.defined_names() if name.name.lower() == MARKER}
    names = (name for name in book.defined_names() if not name.name.lower().startswith(("result_", "_xl")))
    return set(book.sheet_names()) - reports, {name for name in names if name.scope not in reports}


@contextmanager
def _opened(source: Path, data: bytes, out: Path) -> Iterator[tuple[FileBook, Parts]]:
    if other_kind(data) and is_same_file(source, out):
        raise UserError(
            f"{source} is no .xlsx file, whatever its name says: write the report to another file."
        )
    with open_book(source, data) as book:
        try:
            parts = Parts(xlsx_bytes(source, data))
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
