"""A model as it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from robust2s.area import Area
from robust2s.sheets.numbers import Unit

if TYPE_CHECKING:
    from robust_core import Problem


@dataclass(frozen=True)
class HistoryRead:
    """What was taken from a table of past observations."""

    #: For each uncertain quantity, the heading of its column, or else the column's number.
    columns: tuple[str, ...]
    rows: int
    #: The dates or other labels of the first and the last row; empty where the rows have none.
    first: str = ""
    last: str = ""
    #: Rows and columns that were not taken, each with its reason, in words.
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model:
    problem: "Problem"
    #: The sheet whose names make the model; None where they are the workbook's, or there is no workbook.
    sheet: str | None = None
    #: What the analyst should know, though the model could be read. It includes the problem's own notes.
    notes: tuple[str, ...] = ()
    #: For a model written as formulas, the single cells behind `x_cells`, `y_cells` and `z_cells`, in order.
    cells: Mapping[str, tuple[Area, ...]] = field(default_factory=dict)
    #: Why the `scenarios` method cannot be used, where the source's distribution is too large to list.
    scenarios_refusal: str | None = None
    #: None where the model has no history.
    history: HistoryRead | None = None
    #: Whether its formulas hold kinks, jumps or products, which were read for these ranges and moments.
    has_pieces: bool = False
    #: What its sheet calls it, and how that shows the objective and, if known, each decision made now.
    title: str = ""
    money: Unit = field(default_factory=Unit)
    units: tuple[Unit, ...] = ()
