"""A workbook together with what it stores of the workbooks that it links to, as further sheets."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from robust2s.area import Area
from robust2s.sheets.book import Book, CellValue, Formula, Saved, saved
from robust2s.sheets.references import parse_area
from robust2s.sheets.snapshot import Snapshot

#: `[1]Costs!A1:B2`, `'[1]Unit costs'!A:A` or `[1]!price`. Text is matched so that it is passed over.
_LINKED = re.compile(
    r"""  "(?:[^"]|"")*"
        | (?: '\[(?P<number>[0-9]+)\](?P<quoted>(?:[^']|'')*)' | \[(?P<bare_number>[0-9]+)\](?P<bare>[\w.]*) )
          !(?P<target>\$?[A-Za-z]*\$?[0-9]*:\$?[A-Za-z]*\$?[0-9]*(?![\w(\[!']) | [$\w.]+)""",
    re.VERBOSE,
)


def with_links(book: Book) -> Book:
    file = saved(book)
    return _Linked(book, file) if file and file.links() else book


class _Linked(Snapshot):
    def __init__(self, book: Book, file: Saved) -> None:
        super().__init__(book)
        self._links = dict(enumerate(file.links(), 1))
        self._titles: dict[tuple[int, str], str] = {}
        self._cells: dict[str, Mapping[tuple[int, int], CellValue]] = {}
        self._notes = list(file.notes)
        taken = {title.lower() for title in book.sheet_names()}
        for number, link in self._links.items():
            for sheet, cells in link.sheets.items():
                title = re.sub(r"[\[\]:]", " ", f"{sheet} in {link.file}")
                while title.lower() in taken:
                    title += f" ({number})"
                taken.add(title.lower())
                self._titles[number, sheet.lower()], self._cells[title] = title, cells
        self._formulas = cache(self._own_formulas)
        self._defined_names = cache(
            lambda: [replace(name, refers_to=self._local(name.refers_to)) for name in book.defined_names()]
        )
        has_formulas = file.has_formulas or bool
        self.saved = replace(
            file,
            has_formulas=lambda area: area.sheet not in self._cells and has_formulas(area),
            links=lambda: (),
            notes=self._notes,
        )

    def sheet_names(self) -> Sequence[str]:
        return [*super().sheet_names(), *self._cells]

    def used_area(self, sheet: str) -> Area | None:
        if sheet not in self._cells:
            return super().used_area(sheet)
        rows, columns = zip(*self._cells[sheet] or [(1, 1)], strict=True)
        return Area(sheet, min(rows), min(columns), max(rows), max(columns))

    def values(self, area: Area) -> list[list[CellValue]]:
        if area.sheet not in self._cells:
            return super().values(area)
        note = f"The cells of {area.sheet} count as they were when the workbook's links were last updated."
        self._notes += [note] * (note not in self._notes)
        cells, columns = self._cells[area.sheet], range(area.left, area.right + 1)
        return [[cells.get((row, column)) for column in columns] for row in range(area.top, area.bottom + 1)]

    def number_format(self, cell: Area) -> str:
        return "General" if cell.sheet in self._cells else super().number_format(cell)

    def merged_areas(self, area: Area) -> Sequence[Area]:
        return () if area.sheet in self._cells else super().merged_areas(area)

    def _own_formulas(self, sheet: str) -> Mapping[tuple[int, int], Formula]:
        formulas = {} if sheet in self._cells else self.original.formulas(sheet)
        return {at: replace(each, text=self._local(each.text)) for at, each in formulas.items()}

    def _local(self, formula: str) -> str:
        return _LINKED.sub(self._reference, formula) if "[" in formula else formula

    def _reference(self, match: re.Match[str]) -> str:
        """It stays a link unless the file stores some of its cells: it may store none of them."""
        number = int(match["number"] or match["bare_number"] or 0)
        if number not in self._links:
            return match[0]
        sheet, target = match["quoted"] or match["bare"], match["target"]
        if not sheet:
            sheet, _, target = self._links[number].names.get(target.lower(), "").rpartition("!")
            sheet = sheet.removeprefix("'").removesuffix("'")
        title = self._titles.get((number, sheet.replace("''", "'").lower()))
        if not (title and (area := parse_area(target, title))):
            return match[0]
        cells = self._cells[title]
        is_stored = (area.top, area.left) in cells or any(
            area.top <= row <= area.bottom and area.left <= column <= area.right for row, column in cells
        )
        return "'" + title.replace("'", "''") + f"'!{target}" if is_stored else match[0]
