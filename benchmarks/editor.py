"""How long a sheet of 100,000 cells takes to open in the editor, in Chromium.

python -m benchmarks.editor

It includes Python's start, so leave PYTHONDONTWRITEBYTECODE unset.
"""

import os
import tempfile
import time
from pathlib import Path

import xlsxwriter

from tests.addin.live.browser import Page, chromium, serving

ROWS, COLUMNS, RUNS = 5_000, 20, 3


def sheet(path: Path, formulas: int) -> Path:
    """An unmarked newsvendor above a table with a label, numbers and so many formulas in each row."""
    model = [("Order", 200), ("Demand", 200), ("Profit", "=10*MIN(B1,B2)-7.5*B1")]
    with xlsxwriter.Workbook(path) as book:
        cells = book.add_worksheet()
        for row, entries in enumerate(model):
            cells.write_row(row, 0, entries)
        cells.write_formula("B3", model[2][1], None, 500)
        for row in range(4, 4 + ROWS):
            cells.write_row(row, 0, [f"Item {row}", *(row + i / 8 for i in range(COLUMNS - 1 - formulas))])
            for i in range(COLUMNS - formulas, COLUMNS):
                cells.write_formula(row, i, f"=B{row + 1}*{i}", None, row * i)
    return path


def opening(page: Page, path: Path) -> tuple[float, float, float]:
    """From the start of `robust2s open`: until the cells show, and until the model has been read.

    The third figure is that process's own CPU time, which a busy machine changes less.
    """
    start, before = time.perf_counter(), _children_seconds()
    with serving(path) as (_, address):
        page.driver.get(address)
        page.says("#cell-B3", "500")
        shown = time.perf_counter() - start
        page.settle()
        ready = time.perf_counter() - start
    return shown, ready, _children_seconds() - before


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def main() -> None:
    print("| 100,000 cells, of which formulas | cells shown, s | model read, s | CPU s |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, chromium() as driver:
        for formulas in (0, 4, 18):
            path = sheet(Path(folder, f"{formulas}.xlsx"), formulas)
            shown, ready, spent = sorted(opening(Page(driver), path) for _ in range(RUNS))[RUNS // 2]
            print(f"| {formulas * ROWS:,} | {shown:.1f} | {ready:.1f} | {spent:.1f} |", flush=True)


if __name__ == "__main__":
    main()
