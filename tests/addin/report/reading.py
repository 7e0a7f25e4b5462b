"""Reading a report's layout as a person would: by its labels."""

from robust2s.actions.questions import Options, solve
from robust2s.inputs.model import Model
from robust2s.report.render import sheet, terminal
from robust2s.report.results import results_report
from robust_core.analysis.explain import Explanation


class Sheet:
    def __init__(self, layout):
        self.layout = layout
        self.text = "\n".join(c.value for _, c in sorted(layout.cells.items()) if isinstance(c.value, str))

    def cells(self, label, last=False):
        """Those to the right of the first such label."""
        cells = sorted(self.layout.cells.items())
        row = [row for (row, column), cell in cells if column == 1 and cell.value == label][-last]
        return [cell for (at, column), cell in cells if at == row and column > 1]

    def row(self, label):
        return [cell.value for cell in self.cells(label)]

    def named(self, name):
        block = self.layout.names[name]
        return [self.layout.cells[row, block.left].value for row in range(block.top, block.bottom + 1)]


def reported(problem, method="robust", progress=None, **options):
    answer = solve(Model(problem), Options(method, **options), progress)
    return answer.found, Sheet(sheet.layout(answer.report))


def drawn(problem, result, found=None, notes=()):
    return Sheet(sheet.layout(results_report(Model(problem, notes=notes), result, found or Explanation())))


def summary_text(model, result):
    return terminal.text(results_report(model, result, Explanation()))
