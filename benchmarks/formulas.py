"""How long a model in formulas takes to read, from file to Problem: python -m benchmarks.formulas

The peer is openpyxl merely loading the same file. Ten times the cells should take at most 15 times as long.
Then 1,000 products with MIN are read and solved, beside their matrix form: at most 3 times as long.
"""

import gc
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import openpyxl
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from robust2s.inputs.load import load_model
from robust2s.inputs.ranges.template import model_layout
from robust2s.xlsx.writer import write_sheets
from robust_core import Problem, solve

SIZES = (2_000, 20_000)
REPEATS = 3
CASE = Path(__file__).parent.parent / "tests" / "cases" / "newsvendor-1000-budget.json"

#: Writes a model with about this many decision cells, and returns its names.
Layout = Callable[[Worksheet, int], dict[str, str]]


def grid(sheet: Worksheet, count: int) -> dict[str, str]:
    """Shipments from 40 plants, with SUM along the edges and one SUMPRODUCT."""
    markets = count // 40
    for row in range(2, markets + 2):
        sheet.write_row(row - 1, 0, [f"Market {row}", *[0] * 40, f"=SUM(B{row}:AO{row})>=AQ{row}", 50])
        sheet.write_row(row - 1, 44, [1 + (row * plant) % 9 for plant in range(40)])
    last = markets + 1
    for column in range(1, 41):
        letter = xl_col_to_name(column)
        check = f"=SUM({letter}2:{letter}{last})<={letter}{last + 1}"
        sheet.write(0, column, f"Plant {column}")
        sheet.write_column(last, column, [0, check])
    sheet.write("A1", f"=SUMPRODUCT(B2:AO{last},AS2:CF{last})+5*SUM(B{last + 1}:AO{last + 1})")
    return {
        "x_cells": f"$B${last + 1}:$AO${last + 1}",
        "y_cells": f"$B$2:$AO${last}",
        "z_cells": f"$AQ$2:$AQ${last}",
        "mean": f"$AQ$2:$AQ${last}",
        "constraint_cells": f"$AP$2:$AP${last},S!$B${last + 2}:$AO${last + 2}",
    }


def lookups(sheet: Worksheet, count: int) -> dict[str, str]:
    """A list of arcs, each with a VLOOKUP for its cost, and a SUMIF balance for each node."""
    nodes = count // 10
    for row in range(1, count + 1):
        ends = [f"Node {row % nodes}", f"Node {(7 * row + row // nodes) % nodes}"]
        sheet.write_row(row - 1, 1, [*ends, 0, f"=D{row}*VLOOKUP(B{row},$G$1:$H${nodes},2,FALSE)"])
    for row in range(1, nodes + 1):
        balance = f"=SUMIF(B:B,G{row},D:D)-SUMIF(C:C,G{row},D:D)<=10"
        sheet.write_row(row - 1, 6, [f"Node {row - 1}", 1 + row % 9, balance])
    sheet.write("A1", "=SUM(E:E)")
    return {"x_cells": f"$D$1:$D${count}", "constraint_cells": f"$I$1:$I${nodes}"}


def chain(sheet: Worksheet, count: int) -> dict[str, str]:
    """Stock as the last stock plus what is made, with a cost on each."""
    return _stock(sheet, count, lambda row: f"=D{row - 1}+C{row}-5")


def running_sums(sheet: Worksheet, count: int) -> dict[str, str]:
    """The same, with the stock as SUM(C$2:C9)."""
    return _stock(sheet, count, lambda row: f"=SUM(C$2:C{row})-5*{row - 1}")


def _stock(sheet: Worksheet, count: int, stock: Callable[[int], str]) -> dict[str, str]:
    for row in range(2, count + 2):
        sheet.write_row(row - 1, 1, [f"Day {row}", 0, stock(row), f"=C{row}<=9"])
    sheet.write("E1", f"=D{count + 1}>=0")
    sheet.write("A1", f"=3*SUM(C2:C{count + 1})+1%*SUM(D2:D{count + 1})")
    return {"x_cells": f"$C$2:$C${count + 1}", "constraint_cells": f"$E$1:$E${count + 1}"}


def write(layout: Layout, count: int, path: Path) -> None:
    with xlsxwriter.Workbook(path) as workbook:
        names = layout(workbook.add_worksheet("S"), count) | {"objective_cell": "$A$1"}
        for name, cells in names.items():
            workbook.define_name(name, f"=S!{cells}")


def products_with_min(problem: Problem, path: Path) -> None:
    """The newsvendors of `problem`, a row for each, under their budget."""
    count = len(problem.c_cost)
    columns = problem.c_cost, -problem.d_cost, problem.mean, problem.stdev_max, problem.z_min
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet("S")
        for row, figures in enumerate(zip(*columns, strict=True), 2):
            cost = f"=B{row}*G{row}-C{row}*MIN(G{row},H{row})"
            sheet.write_row(row - 1, 0, [f"Product {row}", *figures, 0, 0, cost])
        budget = f"=SUMPRODUCT(B2:B{count + 1},G2:G{count + 1})<={problem.b_rhs[0]}"
        sheet.write_row(0, 0, [f"=SUM(I2:I{count + 1})", budget])
        for name, letter in zip(("mean", "stdev_max", "z_min", "x_cells", "z_cells"), "DEFGH", strict=True):
            workbook.define_name(name, f"=S!${letter}$2:${letter}${count + 1}")
        workbook.define_name("objective_cell", "=S!$A$1")
        workbook.define_name("constraint_cells", "=S!$B$1")


def kinks(folder: Path) -> None:
    def guarantee(path: Path) -> float | None:
        return solve(load_model(path).problem).worst_case_cost

    problem = load_model(CASE).problem
    forms = {"MIN in each row": folder / "min.xlsx", "named matrices": folder / "matrices.xlsx", "JSON": CASE}
    products_with_min(problem, forms["MIN in each row"])
    write_sheets([model_layout(problem)], forms["named matrices"])
    times = {name: seconds(guarantee, path) for name, path in forms.items()}
    print("\n| 1,000 products as | guarantee | seconds to read and solve | × the named matrices |")
    print("|---|---|---|---|")
    for name, path in forms.items():
        ratio = times[name] / times["named matrices"]
        print(f"| {name} | {guarantee(path):,.2f} | {times[name]:.2f} | {ratio:.2f} |")


def seconds(read: Callable[[Path], object], path: Path) -> float:
    """The median processor time. The least would flatter a short run, which can fall in a quiet moment."""
    times: list[float] = []
    while len(times) < REPEATS or sum(times) < 4:
        gc.collect()
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return statistics.median(times)


def main() -> None:
    print("| layout | decision cells | seconds | × openpyxl's load | × the smaller model |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for layout in (grid, lookups, chain, running_sums):
            times = []
            for count in SIZES:
                path = Path(folder) / f"{layout.__name__}-{count}.xlsx"
                write(layout, count, path)
                times.append(seconds(load_model, path))
                peer = times[-1] / seconds(openpyxl.load_workbook, path)
                growth = f"{times[-1] / times[0]:.1f}" if times[1:] else ""
                print(
                    f"| {layout.__name__} | {count:,} | {times[-1]:.2f} | {peer:.1f} | {growth} |", flush=True
                )
        kinks(Path(folder))


if __name__ == "__main__":
    main()
