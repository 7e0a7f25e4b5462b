"""The table of means, spreads and ranges that the Uncertain button lays out, in the order of `z_cells`."""

from collections.abc import Sequence

from robust2s.actions.cells import gathered, linked_cells, values_of
from robust2s.area import Area
from robust2s.ribbon.drawing import draw, existing_title
from robust2s.sheets.book import Book, CellValue, DefinedName
from robust2s.sheets.layout import Calculated, Content, SheetLayout
from robust2s.sheets.live import LiveBook
from robust2s.sheets.references import address, find_name
from robust2s.sheets.snapshot import Snapshot
from robust_core.model.vocabulary import VOCABULARY

_TITLE = "Uncertainty"
_FIRST_ROW, _LINK = 5, 2
_HEADINGS = {
    "mean": "Mean",
    "stdev_max": "Standard deviation, at most",
    "z_min": "Least",
    "z_max": "Greatest",
}
_COLUMNS = dict(enumerate(_HEADINGS, _LINK + 1))
_ABOUT_Z = [
    name for name, term in VOCABULARY.items() if "z" in term.axes and name not in ("H_matrix", "z_names")
]
_ADVICE = (
    "Fill in the yellow cells, and press Solve. A blank spread or limit means that there is none. "
    "When the marks change, this sheet is laid out again, and only the yellow cells are kept."
)


def lay_out_moments(host: LiveBook, sheet: str, scope: str | None, cells: Sequence[Area]) -> None:
    book = Snapshot(host)
    title = existing_title(book, SheetLayout(_TITLE, scope))
    named = [
        defined for name in _ABOUT_Z if (defined := find_name(book, name, sheet)) and defined.scope == scope
    ]
    ours = [defined for defined in named if title and _is_on(defined, title) and defined.name in _HEADINGS]
    if title is None and named:
        order = ", ".join(map(address, gathered(cells)))[:400] or "none"
        host.tell(
            f"The workbook has its own {', '.join(defined.name for defined in named)}, so no table was laid "
            f"out. Keep them in the order of the uncertain cells, row by row: {order}."
        )
    elif not cells:
        for defined in ours:
            host.undefine(defined)
    else:
        layout = _layout(scope, cells, values_of(host, cells), _entries(book, title) if title else {})
        drawn = draw(host, [layout], sheet)
        taken = {defined.name.lower() for defined in named if defined not in ours}
        for column, name in _COLUMNS.items():
            if name not in taken:
                area = Area(drawn, _FIRST_ROW, column, _FIRST_ROW + len(cells) - 1, column)
                host.define(DefinedName(name, scope, address(area, absolute=True)), False)


def _is_on(defined: DefinedName, title: str) -> bool:
    return defined.refers_to.startswith(address(Area(title, 1, 1, 1, 1)).removesuffix("A1"))


def _entries(book: Book, title: str) -> dict[Area, list[Content]]:
    """What has been filled in so far, by the cell that it is about."""
    links, formulas = linked_cells(book, title, _LINK), book.formulas(title)
    if not links:
        return {}
    rows = book.values(Area(title, 1, 1, max(links), max(_COLUMNS)))

    def entry(row: int, column: int) -> Content:
        if formula := formulas.get((row, column)):
            return Calculated(formula.text, "")
        value = rows[row - 1][column - 1]
        return value if value is None or isinstance(value, float | str | bool) else str(value)

    return {cell: [entry(row, column) for column in _COLUMNS] for row, cell in links.items()}


def _layout(
    scope: str | None, cells: Sequence[Area], values: Sequence[CellValue], entries: dict[Area, list[Content]]
) -> SheetLayout:
    layout = SheetLayout(_TITLE, scope, widths={1: 26, _LINK: 14} | dict.fromkeys(_COLUMNS, 16))
    layout.put(1, 1, "What is known of the uncertain cells", "title")
    layout.put(2, 1, _ADVICE, "text", span=len(layout.widths))
    layout.put(_FIRST_ROW - 1, 1, "Cell", "label_header")
    layout.put_row(_FIRST_ROW - 1, _LINK, ["Holds now", *_HEADINGS.values()], "header")
    for row, (cell, value) in enumerate(zip(cells, values, strict=True), _FIRST_ROW):
        layout.put(row, 1, address(cell), "label")
        layout.put(row, _LINK, Calculated(address(cell, absolute=True), ""), "number")
        fresh = [value if isinstance(value, float) else None, None, None, None]
        layout.put_row(row, _LINK + 1, entries.get(cell, fresh), "input")
    return layout
