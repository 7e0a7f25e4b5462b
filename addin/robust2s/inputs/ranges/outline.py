"""Where the values lie inside one range, as far as the range alone can tell: past headings, before blanks."""

from dataclasses import dataclass, field

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.ranges.grid import Covered, Entry, Grid
from robust2s.inputs.source import Where, complaint_at
from robust2s.inputs.values import is_wording, label_key, to_flag, to_number
from robust_core.model.vocabulary import VOCABULARY, Axis

#: The headings of a matrix that is written as a list of its entries.
ENTRY_HEADINGS = ("row", "column", "value")


@dataclass
class Span:
    """One direction of a range, in lines: its rows, or its columns."""

    name: str
    axis: Axis | None
    length: int
    #: The lines before the first value, and how many of them hold words.
    lead: int
    headings: int
    #: The first line that holds a value, and one past the last.
    first: int
    end: int
    endless: bool
    #: The sheet, whether the lines are its rows, and the number of the first; None off a sheet.
    origin: tuple[str, bool, int] | None
    #: How many lines are read, once the ranges have been fitted to each other.
    count: int = 0

    @property
    def needs(self) -> int:
        return max(self.end - self.lead, 0)

    @property
    def holds(self) -> int:
        return self.length - self.lead


@dataclass
class Outline:
    name: str
    #: A vector stands in its first column.
    grid: Grid
    spans: list[Span]
    #: Whether the grid was made from a list of entries, so that its size is open.
    listed: bool = False
    #: The labels that a vector's range holds, as column -1.
    beside: dict[tuple[int, int], Entry] = field(default_factory=dict)

    def headings(self, direction: int) -> tuple[Where, list[Entry]]:
        """The range's own headings of its rows, or its columns: none, or one for each that is read."""
        span = self.spans[direction]
        across = self.spans[1 - direction].lead - 1 if len(self.spans) == 2 else -1
        places = [(across, k) if direction else (k, across) for k in range(span.lead, span.lead + span.count)]
        cells = self.beside if len(self.spans) == 1 else self.grid.cells
        found = [cells.get(place) for place in places]
        return (self.grid.between(places[0], places[-1]), found) if any(found) else ("", [])

    def place(self, index: tuple[int, ...]) -> Where:
        """Of one entry, or of all that is read for an empty index."""
        leads, counts = ([getattr(span, part) for span in self.spans] + [0] for part in ("lead", "count"))
        if index:
            return self.grid.place(leads[0] + index[0], leads[1] + (*index, 0)[1])
        last = leads[0] + max(counts[0] - 1, 0), leads[1] + max(counts[1] - 1, 0)
        return self.grid.between((leads[0], leads[1]), last)


def outline(name: str, grid: Grid) -> Outline:
    term = VOCABULARY[name]
    if term.kind == "matrix" and _is_entry_list(grid):
        matrix = _from_entry_list(name, grid)
        spans = _spans(name, matrix, term.axes)
        for span in spans:
            span.lead, span.endless, span.origin = 0, True, None
        return Outline(name, matrix, spans, listed=True)
    # Where it is one value for all pairs, it is read as any single value is.
    is_single = name == "correlation" and min(grid.shape) == 1
    if term.kind == "matrix" and not is_single:
        return Outline(name, grid, _spans(name, grid, term.axes))
    column, beside = _as_column(name, grid)
    axis = term.axes[0] if term.axes and not is_single else None
    return Outline(name, column, _spans(name, column, (axis,))[:1], beside=beside)


def _is_heading(name: str, value: Entry) -> bool:
    kind = VOCABULARY[name].kind
    if kind == "labels":
        return label_key(value) == label_key(name)
    if kind in ("flag", "flags") and isinstance(value, str):
        try:
            to_flag(value)
        except ValueError:
            return is_wording(value)
        return False
    return is_wording(value) and not means_history(name, value)


def means_history(name: str, value: object) -> bool:
    return name == "correlation" and label_key(value) == "history"


def _spans(name: str, grid: Grid, axes: tuple[Axis | None, ...]) -> list[Span]:
    filled = {place: value for place, value in grid.cells.items() if not isinstance(value, Covered)}
    words = {place for place, value in filled.items() if isinstance(value, str) and _is_heading(name, value)}
    values = filled.keys() - words
    first_row = min((i for i, _ in values), default=grid.shape[0])
    # Row labels are looked for first: a row of blanks beside its label is no heading.
    has_row_labels = (
        grid.shape[1] > 1
        and any(j == 0 and (i > 0 or first_row == 0) for i, j in words)
        and not any(j == 0 for _, j in values)
    )
    heading_rows = {i for i, j in words if j >= has_row_labels and i < first_row and grid.shape[0] > 1}
    leads = [max(heading_rows, default=-1) + 1, int(has_row_labels)]
    headings = [len(heading_rows), int(has_row_labels)]
    spans = []
    for direction, axis in enumerate((*axes, None)[:2]):
        lines = [place[direction] for place in filled if place[0] >= leads[0] and place[1] >= leads[1]]
        endless = grid.endless[direction]
        first, end = min(lines, default=0), max(lines, default=-1) + 1
        # Whole columns start at the top of the sheet, wherever the values do.
        lead = first if endless and not headings[direction] else leads[direction]
        length, origin = grid.shape[direction], _origin(grid, direction)
        spans.append(Span(name, axis, length, lead, headings[direction], first, end, endless, origin))
    return spans


def _origin(grid: Grid, direction: int) -> tuple[str, bool, int] | None:
    first, second = grid.place(0, 0), grid.place(1 - direction, direction)
    if not (isinstance(first, Area) and isinstance(second, Area)):
        return None
    down = first.left == second.left
    return first.sheet, down, first.top if down else first.left


def _as_column(name: str, grid: Grid) -> tuple[Grid, dict[tuple[int, int], Entry]]:
    """A row is turned; from a block, the one line is taken that holds more than labels and blanks."""
    if grid.shape[1] <= 1:
        return grid, {}
    if grid.shape[0] == 1:
        return grid.transposed(), {}
    rows, columns = _spans(name, grid, (None, None))
    if min(rows.needs, columns.needs) > 1:
        size = f"{rows.needs} rows and {columns.needs} columns"
        wanted = "one row or one column" if VOCABULARY[name].axes else "one cell"
        raise UserError(complaint_at(grid.whole(), f"{name} has values in {size}: point it at {wanted}."))
    if (columns.needs, columns.holds) > (rows.needs, rows.holds):
        grid, columns = grid.transposed(), rows
    line = columns.lead
    cells = {(i, 0): value for (i, j), value in grid.cells.items() if j == line}
    beside = {(i, -1): value for (i, j), value in grid.cells.items() if j == line - 1}
    column = Grid((grid.shape[0], 1), cells, lambda i, j: grid.place(i, line + j), (grid.endless[0], False))
    return column, beside


def _is_entry_list(grid: Grid) -> bool:
    return grid.shape[1] == 3 and tuple(label_key(grid.cells.get((0, j))) for j in range(3)) == ENTRY_HEADINGS


def _from_entry_list(name: str, grid: Grid) -> Grid:
    largest = 10_000_000
    lines: dict[tuple[int, int], int] = {}
    complaints = []
    for line in sorted({i for i, _ in grid.cells} - {0}):
        position = []
        for j in range(2):
            value = grid.cells.get((line, j))
            try:
                number = to_number(None if isinstance(value, Covered) else value)
                if not (1 <= number <= largest and number.is_integer()):
                    raise ValueError(f"holds {number:g}: enter the number of a {ENTRY_HEADINGS[j]}, from 1")
                position.append(int(number) - 1)
            except ValueError as error:
                complaints.append(complaint_at(grid.place(line, j), f"{name} {error}."))
        if len(position) == 2 and lines.setdefault((position[0], position[1]), line) != line:
            complaints.append(complaint_at(grid.place(line, 0), f"{name} lists this entry twice: keep one."))
    if complaints:
        raise UserError(*complaints)
    cells = {position: grid.cells.get((line, 2), 0.0) for position, line in lines.items()}

    def place(i: int, j: int) -> Where:
        return grid.place(lines[i, j], 2) if (i, j) in lines else grid.whole()

    return Grid((largest, largest), cells, place)
