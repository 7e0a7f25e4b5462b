"""An .xlsx or .xlsm file as a `Book`.

openpyxl's reader is not used: it loads every shared text of a workbook before the first cell, and gives
a formula or its stored value but never both, so it cannot tell an uncalculated cell from a blank.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cache, cached_property
from pathlib import Path

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.files.text import read_bytes
from robust2s.sheets.book import (
    CellValue,
    DefinedName,
    DoubtfulZero,
    Formula,
    Saved,
    Table,
    Uncalculated,
    day_zero,
)
from robust2s.sheets.references import address, overlap, parse_area
from robust2s.xlsx.formats import xlsx_bytes
from robust2s.xlsx.links import read_link
from robust2s.xlsx.package import Element, Package, unescape
from robust2s.xlsx.sheet import MOST_SHEET_CELLS, SharedText, Sheet, Styles, read_shared_texts

_BUILT_IN_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
#: The mark of libraries that write formulas without calculating them. XlsxWriter stores 0 for each.
LIBRARY_CALCULATION_ID = "124519"


@contextmanager
def open_book(path: str | Path, data: bytes | None = None) -> Iterator["FileBook"]:
    """The workbook at `path`, or a `UserError` that says why it cannot be read. `data` is its content."""
    path = Path(path)
    data = read_bytes(path) if data is None else data
    readable = xlsx_bytes(path, data)
    notes = [] if readable is data else [f"{path.name} was read as LibreOffice converts it to .xlsx."]
    with closing(Package(path.name, readable)) as package:
        with package.reading():
            book = FileBook(package, notes)
        yield book


class FileBook:
    def __init__(self, package: Package, notes: Sequence[str]) -> None:
        self._package = package
        main = package.main_part()
        relations = package.relations(main)
        self._related = dict(relations.values())
        self._parts: dict[str, str] = {}
        self._names: list[DefinedName] = []
        self._sheets: dict[str, Sheet] = {}
        self._texts: dict[int, str] = {}
        titles, linked = [], []
        settings = Element("calcPr", "", {})
        from_1904 = False
        for element in package.elements(
            main, "workbookPr", "sheet", "externalReference", "definedName", "calcPr"
        ):
            fields = element.attributes
            kind, part = relations.get(fields.get("id", ""), ("", ""))
            if element.tag == "sheet":
                titles.append(unescape(fields["name"]))
                if kind == "worksheet":
                    self._parts[titles[-1]] = part
            elif element.tag == "definedName" and element.parent == "definedNames":
                scope = titles[int(fields["localSheetId"])] if "localSheetId" in fields else None
                refers_to = unescape(element.text).strip().removeprefix("=")
                self._names.append(DefinedName(fields["name"], scope, refers_to))
            elif element.tag == "externalReference":
                linked.append(part)
            elif element.tag == "calcPr":
                settings = element
            from_1904 |= element.is_set("date1904")
        is_library = settings.attributes.get("calcId") == LIBRARY_CALCULATION_ID
        self._never_calculated = is_library and settings.is_set("fullCalcOnLoad")
        is_manual = settings.attributes.get("calcMode") == "manual" and not settings.is_set(
            "calcOnSave", True
        )
        self.saved = Saved(
            self._has_formulas,
            cache(lambda: [read_link(package, part) for part in linked]),
            notes,
            from_1904,
            rounds_as_shown=not settings.is_set("fullPrecision", True),
            is_uncalculated=is_manual or not settings.is_set("calcCompleted", True),
        )
        if not self._parts:
            raise UserError(f"{package.name} has no worksheet: give an .xlsx or .xlsm workbook.")

    def sheet_names(self) -> Sequence[str]:
        return list(self._parts)

    def defined_names(self) -> Sequence[DefinedName]:
        return self._names

    def tables(self) -> Sequence[Table]:
        return self._tables

    def used_area(self, sheet: str) -> Area | None:
        return self._sheet(sheet).used_area

    def values(self, area: Area) -> list[list[CellValue]]:
        rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
        if area.size > MOST_SHEET_CELLS:
            raise UserError(f"{address(area)} has over {MOST_SHEET_CELLS:,} cells: use a smaller range.")
        sheet = self._sheet(area.sheet)
        sheet.read_through(area.bottom)
        placeholders = self._never_calculated

        def value(place: tuple[int, int]) -> CellValue:
            cell = sheet.cells.get(place)
            if cell == 0 and place in sheet.written:
                if placeholders:
                    return Uncalculated()
                # LibreOffice keeps those zeros when it saves such a file, and calculates only its arrays.
                if isinstance(cell, float) and not sheet.has_result_other_than_zero:
                    return DoubtfulZero()
            return self._shared_text(cell.index, sheet) if isinstance(cell, SharedText) else cell

        values = [[value((row, column)) for column in columns] for row in rows]
        for first, filled in sheet.arrays.items() if placeholders or sheet.lacks_results else ():
            if isinstance(value(first), Uncalculated) and (part := overlap(filled, area)):
                for line in values[part.top - area.top : part.bottom - area.top + 1]:
                    for column in range(part.left, part.right + 1):
                        line[column - area.left] = Uncalculated()
        return values

    def formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        with self._package.reading():
            return self._sheet(sheet).formulas

    def number_format(self, cell: Area) -> str:
        sheet = self._sheet(cell.sheet)
        sheet.read_through(cell.top)
        return sheet.formats.get((cell.top, cell.left), "General")

    def merged_areas(self, area: Area) -> Sequence[Area]:
        with self._package.reading():
            return [merged for merged in self._sheet(area.sheet).merged_areas if overlap(merged, area)]

    def has_same_cells(self, other: "FileBook", sheet: str) -> bool:
        """Whether both hold the same formulas and typed values on a sheet that both have."""
        pair = self, other
        parts = [(book._parts[sheet], book._related.get("sharedStrings", "")) for book in pair]
        if len({tuple(map(book._package.checksum, own)) for book, own in zip(pair, parts, strict=True)}) == 1:
            return True
        return self.formulas(sheet) == other.formulas(sheet) and self._typed(sheet) == other._typed(sheet)

    def _typed(self, title: str) -> dict[tuple[int, int], CellValue]:
        sheet = self._sheet(title)
        return {
            at: self._shared_text(cell.index, sheet) if isinstance(cell, SharedText) else cell
            for at, cell in sheet.cells.items()
            if at not in sheet.written
        }

    def _has_formulas(self, area: Area) -> bool:
        sheet = self._sheet(area.sheet)
        sheet.read_through(area.bottom)
        rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
        return any(row in rows and column in columns for row, column in sheet.written) or any(
            overlap(area, filled) for filled in sheet.arrays.values()
        )

    def _sheet(self, title: str) -> Sheet:
        if title not in self._sheets:
            self._sheets[title] = Sheet(self._package, self._parts[title], title, self._styles)
        return self._sheets[title]

    def _shared_text(self, index: int, sheet: Sheet) -> str:
        if index not in self._texts:
            with self._package.reading():
                wanted = sheet.shared_indices - self._texts.keys()
                self._texts |= read_shared_texts(self._package, self._related["sharedStrings"], wanted)
        return self._texts[index]

    @cached_property
    def _styles(self) -> Styles:
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        with self._package.reading():
            part = self._related.get("styles")
            elements = self._package.elements(part, "numFmt", "xf") if part else []
            own = [element.attributes for element in elements if element.parent == "numFmts"]
            codes = {int(fields["numFmtId"]): fields["formatCode"] for fields in own}
            ids = [int(e.attributes.get("numFmtId", 0)) for e in elements if e.parent == "cellXfs"]
        is_date = dict.fromkeys(_BUILT_IN_DATE_FORMATS, True) | {
            n: is_date_format(c) for n, c in codes.items()
        }
        codes = BUILTIN_FORMATS | codes
        formats = {str(i): codes[n] for i, n in enumerate(ids) if codes.get(n, "General") != "General"}
        return Styles(
            formats,
            frozenset(str(i) for i, n in enumerate(ids) if is_date.get(n)),
            day_zero(self.saved.from_1904),
        )

    @cached_property
    def _tables(self) -> list[Table]:
        with self._package.reading():
            return [
                self._table(title, part)
                for title, sheet_part in self._parts.items()
                for kind, part in self._package.relations(sheet_part).values()
                if kind == "table"
            ]

    def _table(self, sheet: str, part: str) -> Table:
        table, *columns = self._package.elements(part, "table", "tableColumn")
        fields = table.attributes
        area = parse_area(fields["ref"], sheet)
        if area is None:
            raise ValueError("a table has no range")
        return Table(
            fields.get("displayName") or fields["name"],
            area,
            tuple(unescape(column.attributes["name"]) for column in columns if column.tag == "tableColumn"),
            int(fields.get("headerRowCount", 1)),
            int(fields.get("totalsRowCount", 0)),
        )
