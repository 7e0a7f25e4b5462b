"""A report as plain values, which know nothing of where they will be shown."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from robust2s.area import Area
from robust2s.sheets.layout import ChartKind
from robust2s.sheets.numbers import number_format_for

#: None where there is no such figure.
Entry = float | str | None

#: A longer table shows its main rows in its section, and all of them in an appendix.
MOST_ROWS = 12
NONE = "n/a"


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["text", "note", "warning"] = "text"


@dataclass(frozen=True)
class Key:
    """The figure to quote."""

    label: str
    value: float | None
    number_format: str
    #: The workbook's name for its cell.
    name: str
    #: True where the label holds the figure, as a gain or a loss, and `value` only stands by for formulas.
    is_aside: bool = False


@dataclass(frozen=True)
class Row:
    entries: Sequence[Entry]
    formats: Sequence[str]
    style: Literal["plain", "total", "quiet"] = "plain"


@dataclass(frozen=True, eq=False)
class Table:
    header: Sequence[str]
    rows: Sequence[Row]
    #: The workbook's names for some of its columns, counted from 0.
    names: Mapping[str, int] = field(default_factory=dict)
    #: `wide` leaves the labels all the room that the figures do not need.
    style: Literal["plain", "quiet", "wide"] = "plain"

    def column(self, index: int) -> list[Entry]:
        return [row.entries[index] for row in self.rows]


@dataclass(frozen=True)
class Plot:
    """Columns of a table against its first."""

    kind: ChartKind
    title: str
    table: Table
    series: Sequence[int]
    #: Next to the table just before it, rather than across the page.
    is_beside: bool = False
    category_title: str = ""


Part = Text | Key | Table | Plot


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[Part]
    #: A terminal shows only the summary. An appendix has the long tables, for those who look them up.
    rank: Literal["summary", "detail", "appendix"] = "detail"
    #: On a sheet it starts at this row whatever comes before, so that formulas keep pointing at it.
    pinned_row: int | None = None


@dataclass(frozen=True)
class Report:
    #: The title wanted for its sheet.
    name: str
    title: str
    subtitle: str
    #: Equal for equal inputs.
    stamp: str
    sections: Sequence[Section]
    model_sheet: str | None = None
    #: As `Model.cells`, where a sheet should speak up once the model has changed.
    watched: Mapping[str, tuple[Area, ...]] | None = None


def format_for(entries: Iterable[Entry]) -> str:
    return number_format_for(entry for entry in entries if isinstance(entry, int | float))


def figures(
    label: str, values: Sequence[Entry], formats: str | Sequence[str] = "", total: bool = False
) -> Row:
    """A labelled row. `formats` is one for all, one for each, or none to let the values choose."""
    if isinstance(formats, str):
        formats = [formats or format_for(values)] * len(values)
    return Row([label, *values], ["General", *formats], "total" if total else "plain")


def by_column(columns: Sequence[Sequence[Entry]], exact: int = 0) -> list[Row]:
    """Rows whose formats go by column. The first `exact` columns were typed, and are shown in full."""
    formats = ["General" if i < exact else format_for(column) for i, column in enumerate(columns)]
    return [Row(entries, formats) for entries in zip(*columns, strict=True)]


def main_rows(sizes: Iterable[float], most: int = MOST_ROWS) -> list[int]:
    """The indices of the largest few, in their own order."""
    ranked = sorted(enumerate(sizes), key=lambda entry: -entry[1])
    return sorted(index for index, _ in ranked[:most])
