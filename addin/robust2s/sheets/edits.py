"""A change to a workbook as plain data, for any host to carry out: a file, Excel or Calc."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from robust2s.area import Area
from robust2s.sheets.book import DefinedName
from robust2s.sheets.layout import Block, SheetLayout
from robust2s.sheets.live import Constant
from robust2s.sheets.placement import reference


@dataclass
class Edits:
    #: To define, each in place of any with the same name and scope.
    names: list[DefinedName] = field(default_factory=list)
    dropped: list[DefinedName] = field(default_factory=list)
    #: Single cells.
    cells: dict[Area, Constant] = field(default_factory=dict)
    #: Sheets of ours, each with the inputs that it holds. Their scope is the layout's `model_sheet`.
    sheets: list[tuple[SheetLayout, dict[str, Block]]] = field(default_factory=list)
    #: What the analyst should be told.
    remarks: list[str] = field(default_factory=list)

    @property
    def layouts(self) -> list[SheetLayout]:
        return [layout for layout, _ in self.sheets]

    def all_names(self, titles: Sequence[str]) -> list[DefinedName]:
        """`titles` are those that the sheets were given."""
        return self.names + [
            DefinedName(name, layout.model_sheet, reference(title, block))
            for (layout, blocks), title in zip(self.sheets, titles, strict=True)
            for name, block in blocks.items()
        ]
