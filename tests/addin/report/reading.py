"""Reading a report's layout as a person would: by its labels."""

from robust2s.inputs.model import Model
from robust2s.report import solve_and_report


class Sheet:
    def __init__(self, layout):
        self.layout = layout
        self.text = "\n".join(c.value for _, c in sorted(layout.cells.items()) if isinstance(c.value, str))

    def cells(self, label):
        """Those to the right of the first such label."""
        cells = sorted(self.layout.cells.items())
        row = next(row for (row, column), cell in cells if column == 1 and cell.value == label)
        return [cell for (at, column), cell in cells if at == row and column > 1]

    def row(self, label):
        return [cell.value for cell in self.cells(label)]

    def named(self, name):
        block = self.layout.names[name]
        return [self.layout.cells[row, block.left].value for row in range(block.top, block.bottom + 1)]


def reported(problem, method="robust", **options):
    result, [layout] = solve_and_report(Model(problem), method, **options)
    return result, Sheet(layout)
