"""One worksheet's cells and the workbook's shared texts, each parsed only as far as is needed."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from xml.parsers import expat

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import CellValue, ErrorValue, Formula, Uncalculated
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW, column_letters, column_number, parse_area
from robust2s.xlsx.package import Package, check_nesting, unescape

MOST_SHEET_CELLS = 10_000_000
#: Formats only dress a report, and a sheet may have them on millions of empty cells.
_MOST_FORMATS = 500_000
_MERGE = re.compile(rb"mergeCell\s+ref\s*=\s*[\"']([A-Z]+[0-9]+:[A-Z]+[0-9]+)[\"']")
_column_number = lru_cache(maxsize=LAST_COLUMN)(column_number)


@dataclass(frozen=True, slots=True)
class SharedText:
    index: int


@dataclass(frozen=True)
class Styles:
    """By style, the number formats other than General; the styles of dates; and the day that counts as 0."""

    formats: dict[str, str]
    dates: frozenset[str]
    epoch: datetime.datetime

    def moment(self, serial: float) -> datetime.datetime | float:
        try:
            return self.epoch + datetime.timedelta(days=serial)
        except (OverflowError, ValueError):
            return serial


def read_shared_texts(package: Package, part: str, wanted: set[int]) -> dict[int, str]:
    """The texts with these indices. The others, which may be millions, are only counted."""
    pieces: dict[int, list[str]] = {}
    index, depth, phonetic = -1, 0, False
    parser = expat.ParserCreate()

    def count(tag: str, _: object) -> None:
        nonlocal index
        if tag == "si" or tag.endswith(":si"):
            index += 1
            if index in wanted:
                pieces[index] = []
                parser.StartElementHandler, parser.EndElementHandler = start, end

    def start(tag: str, _: object) -> None:
        nonlocal depth, phonetic
        depth += 1
        check_nesting(depth)
        tag = tag.rpartition(":")[2]
        phonetic = phonetic or tag == "rPh"
        if tag == "t" and not phonetic:
            parser.CharacterDataHandler = pieces[index].append

    def end(_: str) -> None:
        nonlocal depth, phonetic
        parser.CharacterDataHandler = None
        if depth:
            depth -= 1
        else:
            parser.StartElementHandler, parser.EndElementHandler, phonetic = count, None, False

    parser.StartElementHandler = count
    last = max(wanted)
    for _ in package.feed(part, parser):
        if index > last:
            break
    return {i: unescape("".join(pieces[i])) for i in wanted}


class Sheet:
    def __init__(self, package: Package, part: str, title: str, styles: Styles) -> None:
        self._package, self._part, self._title, self._styles = package, part, title, styles
        self.cells: dict[tuple[int, int], CellValue | SharedText] = {}
        self.formats: dict[tuple[int, int], str] = {}
        self.shared_indices: set[int] = set()
        #: Each formula's text and attributes, as the file has them.
        self.written: dict[tuple[int, int], tuple[str, dict[str, str]]] = {}
        #: The areas that array formulas fill, by their first cell.
        self.arrays: dict[tuple[int, int], Area] = {}
        self.lacks_results = self.has_result_other_than_zero = False
        self._row = self._column = self._depth = self._chunks_read = 0
        self._in_data = self._phonetic = False
        self._cell: dict[str, str] = {}
        self._value: list[str] | None = None
        self._formula: tuple[list[str], dict[str, str]] | None = None
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._steps: Iterator[None] | None = package.feed(part, self._parser)
        self._failure: UserError | None = None

    def read_through(self, row: int = LAST_ROW) -> None:
        if self._failure:
            raise self._failure
        try:
            with self._package.reading():
                while self._steps and self._row <= row:
                    # Doubling keeps the passes over the shared texts few.
                    for _ in range(self._chunks_read + 2):
                        self._chunks_read += 1
                        if next(self._steps, True):
                            self._steps = None
                            break
        except UserError as error:
            self._failure = error
            raise

    @cached_property
    def used_area(self) -> Area | None:
        self.read_through()
        if not self.cells:
            return None
        rows, columns = {row for row, _ in self.cells}, {column for _, column in self.cells}
        for area in self.arrays.values():
            rows.add(area.bottom)
            columns.add(area.right)
        return Area(self._title, min(rows), min(columns), max(rows), max(columns))

    @cached_property
    def merged_areas(self) -> list[Area]:
        """They are listed after the cells, so they are searched for, which is far quicker than parsing."""
        found: dict[bytes, None] = {}
        tail = b""
        for chunk in self._package.chunks(self._part):
            window = tail + chunk.replace(b"\0", b"")  # which makes ASCII of UTF-16
            found.update(dict.fromkeys(_MERGE.findall(window)))
            tail = window[-100:]
        return [area for text in found if (area := parse_area(text.decode(), self._title))]

    @cached_property
    def formulas(self) -> dict[tuple[int, int], Formula]:
        from openpyxl.formula.tokenizer import TokenizerError
        from openpyxl.formula.translate import Translator, TranslatorError

        self.read_through()
        origins = {
            fields["si"]: (text, place)
            for place, (text, fields) in self.written.items()
            if text and fields.get("t") == "shared"
        }
        translators: dict[str, Translator] = {}
        formulas = {}
        for place, (text, fields) in self.written.items():
            if fields.get("t") == "dataTable":
                text = f"TABLE({fields.get('r1', '')},{fields.get('r2', '')})"
            elif not text and fields.get("t") == "shared":
                group = fields["si"]
                try:
                    if group not in translators:
                        translators[group] = Translator(f"={origins[group][0]}", _a1(origins[group][1]))
                    text = translators[group].translate_formula(_a1(place))[1:]
                except (TokenizerError, TranslatorError):
                    text = "#REF!"
            if text:
                formulas[place] = Formula(text.removeprefix("="), self.arrays.get(place))
        return formulas

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > 5:
            check_nesting(self._depth)
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if not self._in_data:
            self._in_data = tag == "sheetData"
        elif tag == "c":
            self._cell, self._value, self._formula, self._phonetic = attributes, None, None, False
        elif tag == "v" or (tag == "t" and not self._phonetic):
            self._value = self._value or []
            self._parser.CharacterDataHandler = self._value.append
        elif tag == "f":
            self._formula = [], attributes
            self._parser.CharacterDataHandler = self._formula[0].append
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if len(self.cells) > MOST_SHEET_CELLS:
                raise UserError(
                    f"The sheet {self._title!r} has over {MOST_SHEET_CELLS:,} cells, which is the limit: "
                    "move the model to a sheet of its own."
                )
        elif tag == "rPh":
            self._phonetic = True

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self._parser.CharacterDataHandler = None
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c" and self._in_data:
            self._store_cell()
        elif tag == "sheetData":
            self._in_data = False

    def _store_cell(self) -> None:
        row = self._row
        if reference := self._cell.get("r"):
            letters = reference.rstrip("0123456789")
            row, self._column = int(reference[len(letters) :]), _column_number(letters)
        else:
            self._column += 1
        if not (0 < row <= LAST_ROW and 0 < self._column <= LAST_COLUMN):
            raise ValueError(f"a cell lies off the sheet {self._title}")
        place = row, self._column
        value = None if self._value is None else self._typed("".join(self._value))
        if (code := self._styles.formats.get(self._cell.get("s", "0"))) and len(self.formats) < _MOST_FORMATS:
            self.formats[place] = code
        if self._formula:
            pieces, fields = self._formula
            self.written[place] = unescape("".join(pieces)), fields
            if fields.get("t") in ("array", "dataTable"):
                area = parse_area(fields.get("ref", ""), self._title)
                self.arrays[place] = area or Area(self._title, *place, *place)
            if value is None:
                value, self.lacks_results = Uncalculated(), True
            elif value != 0 and place not in self.arrays:
                self.has_result_other_than_zero = True
        if value is not None:
            self.cells[place] = value

    def _typed(self, text: str) -> CellValue | SharedText:
        kind = self._cell.get("t", "n")
        if kind in ("str", "inlineStr"):
            return unescape(text)
        if not text.strip():
            return None
        if kind == "n":
            number = float(text)
            return self._styles.moment(number) if self._cell.get("s", "0") in self._styles.dates else number
        if kind == "s":
            self.shared_indices.add(int(text))
            return SharedText(int(text))
        if kind == "b":
            return {"1": True, "true": True, "0": False, "false": False}[text.strip().lower()]
        if kind == "d":
            epoch = self._styles.epoch
            return epoch.fromisoformat(text if "-" in text else f"{epoch.date()}T{text.lstrip('T')}")
        return ErrorValue(text)


def _a1(place: tuple[int, int]) -> str:
    return f"{column_letters(place[1])}{place[0]}"
