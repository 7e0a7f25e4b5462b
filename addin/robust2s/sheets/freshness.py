"""A formula that speaks up when the cells behind a report change.

It compares checksums of those cells with what they were. An alert is certain; silence is not a proof, since
the formula has limited room.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.book import Book, CellValue
from robust2s.sheets.formula_text import wording_test
from robust2s.sheets.layout import Calculated, SheetLayout
from robust2s.sheets.references import address, find_name, overlap, resolve
from robust2s.sheets.snapshot import Snapshot
from robust_core.model.vocabulary import VOCABULARY

ALERT = "OUT OF DATE: cells of the model have changed since this report was made. Solve again."
#: Excel allows a formula 8,192 characters, a function 255 arguments and a text 255 letters.
_ROOM, _MOST_TESTS, _LONGEST_TEXT = 7800, 250, 100
#: The formula is worked out again on every change to these.
_MOST_CELLS = 200_000
_MOST_TEXTS = 4


def alert_formula(book: Book, layout: SheetLayout) -> Calculated | None:
    """For the cell of the layout's `watch`. None where there is nothing to watch."""
    assert layout.watch
    marked = {(cell.sheet, cell.top, cell.left) for group in layout.watch.cells.values() for cell in group}
    sheets = _model_sheets(book, sorted({sheet for sheet, _, _ in marked}))
    areas = itertools.chain(_named_inputs(book, layout.model_sheet), _typed_numbers(book, sheets, marked))
    tests = _fitting((test for area in areas for test in _tests(area, book.values(area))), _ROOM)
    # The formulas take what room is left, and a share of it in any case.
    room = max(_ROOM - sum(len(test) + 1 for test in tests), _ROOM // 3)
    if wording := wording_test(book, sheets, marked, layout.watch.at, room):
        tests = [wording, *_fitting(tests, _ROOM - len(wording))]
    return Calculated(f'IF(IFERROR(AND({",".join(tests)}),FALSE),"","{ALERT}")', "") if tests else None


def out_of_date(layout: SheetLayout) -> SheetLayout:
    """The layout with its alert showing for good."""
    if not layout.watch:
        return layout
    alert = replace(layout.cells[layout.watch.at], value=ALERT)
    return replace(layout, cells=layout.cells | {layout.watch.at: alert}, watch=None)


def _fitting(tests: Iterable[str], room: int) -> list[str]:
    kept = []
    for test in itertools.islice(tests, _MOST_TESTS):
        if (room := room - len(test) - 1) < 0:
            break
        kept.append(test)
    return kept


def _named_inputs(book: Book, sheet: str | None) -> Iterator[Area]:
    for name, term in VOCABULARY.items():
        defined = find_name(book, name, sheet)
        try:
            areas = resolve(book, name, sheet) if defined and term.kind != "labels" else []
        except UserError:
            continue  # A constant has no cells.
        for area in areas:
            used = book.used_area(area.sheet) if area.size > _MOST_CELLS else area
            if used and (part := overlap(area, used)) and part.size <= _MOST_CELLS:
                yield part


def _model_sheets(book: Book, own: list[str]) -> list[Area]:
    """For a model written as formulas: the used areas of its sheets, and of those that they refer to."""
    text = " ".join(formula.text for sheet in own for formula in book.formulas(sheet).values())
    others = [s for s in book.sheet_names() if address(Area(s, 1, 1, 1, 1)).removesuffix("A1") in text]
    areas = map(book.used_area, dict.fromkeys(own + others))
    return [used for used in areas if used and used.size <= _MOST_CELLS]


def _typed_numbers(book: Book, sheets: list[Area], marked: set[tuple[str, int, int]]) -> Iterator[Area]:
    book = book.original if isinstance(book, Snapshot) else book  # No formula needs calculating for this.
    for used in sheets:
        sheet = used.sheet
        formulas = book.formulas(sheet)
        calculated = {*formulas, *(p for f in formulas.values() if f.fills for p in _places(f.fills))}
        values = itertools.chain.from_iterable(book.values(used))
        typed = [
            place
            for place, value in zip(_places(used), values, strict=True)
            if _is_number(value) and place not in calculated and (sheet, *place) not in marked
        ]
        yield from _rectangles(sheet, typed)


def _places(area: Area) -> Iterator[tuple[int, int]]:
    return itertools.product(range(area.top, area.bottom + 1), range(area.left, area.right + 1))


def _rectangles(sheet: str, places: Sequence[tuple[int, int]]) -> list[Area]:
    """Cells, given row by row, gathered into runs and the runs into blocks. The largest come first."""
    tops: dict[tuple[int, int, int], int] = {}
    for (row, _), group in itertools.groupby(enumerate(places), lambda e: (e[1][0], e[1][1] - e[0])):
        columns = [column for _, (_, column) in group]
        left, right = columns[0], columns[-1]
        tops[row, left, right] = tops.pop((row - 1, left, right), row)
    areas = [Area(sheet, top, left, bottom, right) for (bottom, left, right), top in tops.items()]
    return sorted(areas, key=lambda area: area.size, reverse=True)


def _is_number(value: CellValue) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _tests(area: Area, rows: list[list[CellValue]]) -> Iterator[str]:
    """Comparisons that are true for as long as the area holds these values."""
    values = list(itertools.chain.from_iterable(rows))
    if not all(value is None or isinstance(value, int | float | str) for value in values):
        return
    cells = address(area, absolute=True)
    corner = address(Area(area.sheet, area.top, area.left, area.top, area.left), absolute=True)
    # Each cell has a weight of its own, so that a swap shows, and rows inserted above do not.
    weights = [
        math.sqrt(1 + row - area.top + math.pi * (column - area.left)) for row, column in _places(area)
    ]
    weighting = f"SQRT(1+ROW({cells})-ROW({corner})+PI()*(COLUMN({cells})-COLUMN({corner})))"

    def checksum(expression: str, figures: Sequence[float]) -> Iterator[str]:
        terms = [figure * weight for figure, weight in zip(figures, weights, strict=True)]
        total, tolerance = sum(terms), 1e-10 * sum(map(abs, terms))
        weighted = f"SUMPRODUCT({expression},{weighting})" if len(values) > 1 else f"N({expression})"
        if math.isfinite(total) and tolerance < 1e290:
            yield f"ABS({weighted}{-total:+.15G})<={tolerance:.1G}"

    if not any(isinstance(value, bool) for value in values):
        yield from checksum(cells, [value if isinstance(value, int | float) else 0.0 for value in values])
    elif not any(map(_is_number, values)):
        # Excel leaves TRUE out of a sum and Calc counts it as 1, so it is compared instead.
        yield from checksum(f"--({cells}=TRUE)", [value is True for value in values])
    texts = {value for value in values if isinstance(value, str) and 0 < len(value) <= _LONGEST_TEXT}
    for text in sorted(filter(str.isprintable, texts))[:_MOST_TEXTS]:
        quoted = text.replace('"', '""')
        yield from checksum(f'--EXACT({cells},"{quoted}")', [value == text for value in values])
