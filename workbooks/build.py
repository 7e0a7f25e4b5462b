"""Builds the example workbooks, each with its solved report: python -m workbooks.build [FOLDER [NAME ...]]"""

import sys
from collections.abc import Callable
from pathlib import Path

from robust2s.actions.reading import Origin
from robust2s.report.render import sheet
from robust2s.report.results import results_report
from robust2s.xlsx.book import open_book
from robust2s.xlsx.writer import write_sheets
from robust_core import solve
from robust_core.analysis.explain import explain
from workbooks import operations, paper, retail

EXAMPLES: dict[str, Callable[[Path], None]] = {
    example.__name__: example
    for example in (
        retail.newsvendor,
        retail.seasonal_buy,
        retail.bakery,
        retail.stores,
        operations.farmer,
        operations.assemble_to_order,
        operations.clinic,
        operations.steel_formulas,
        operations.transport_formulas,
        paper.steel,
        paper.steel_experiments,
    )
}


def build(name: str, folder: Path) -> Path:
    path = folder / f"{name}.xlsx"
    EXAMPLES[name](path)
    with open_book(path) as book:
        origin = Origin(book)
        model = origin.read()
        result = solve(model.problem)
        prices = origin.prices(model) if model.cells else None
        # Neither a time limit nor a time of day may change the file from one build to the next.
        found = explain(model.problem, result, time_limit=600, prices=prices)
    report = sheet.layout(results_report(model, result, found, solved_at=None))
    write_sheets([report], path, source=path)
    return path


if __name__ == "__main__":
    for example in sys.argv[2:] or EXAMPLES:
        print(build(example, Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent))
