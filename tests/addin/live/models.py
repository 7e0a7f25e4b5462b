"""Small workbooks whose answers are known in closed form."""

import math
import shutil
from pathlib import Path

import openpyxl
from openpyxl.workbook.defined_name import DefinedName

from robust2s.inputs.ranges.template import model_layout
from robust2s.xlsx.writer import write_sheets
from tests.core import families

ROOT = Path(__file__).parents[3]
COST, PRICE, MEAN, STDEV = 7.0, 12.0, 100.0, 20.0
#: The cells of `matrix_sheet`, as ROBUST2S_RANGES takes them.
RANGES = {
    "c_cost": "B1",
    "d_cost": "B2",
    "A_matrix": "B3:B4",
    "D_matrix": "C3:C4",
    "D_sense": "D3:D4",
    "H_matrix": "E3:E4",
    "mean": "B5",
    "stdev_max": "B6",
    "z_min": "B7",
    "x_names": "B8",
}


def scarf(mean=MEAN, stdev=STDEV, cost=COST):
    """The newsvendor's worst-case cost and order."""
    ratio = math.sqrt((PRICE - cost) / cost)
    return stdev * math.sqrt(cost * (PRICE - cost)) - (PRICE - cost) * mean, mean + stdev / 2 * (
        ratio - 1 / ratio
    )


def name_cells(owner, sheet, places):
    for name, place in places.items():
        absolute = ":".join(f"${corner[0]}${corner[1:]}" for corner in place.split(":"))
        owner.defined_names[name] = DefinedName(name, attr_text=f"'{sheet.title}'!{absolute}")


def matrix_sheet(sheet, mean):
    rows = [[COST], [-PRICE], [-1, 1, "<=", 0], [0, 1, "<=", 1], [mean], [STDEV], [0], ["Order"]]
    for row in rows:
        sheet.append([None, *row])


def newsvendor(folder, change=lambda book: None, name="newsvendor.xlsx"):
    book = openpyxl.Workbook()
    book.active.title = "Model"
    matrix_sheet(book.active, MEAN)
    name_cells(book, book.active, RANGES)
    change(book)
    book.save(folder / name)
    return folder / name


def with_second_model(book):
    """The sheet North has a mean of its own, 200."""
    north = book.create_sheet("North")
    matrix_sheet(north, 200)
    name_cells(north, north, RANGES)


def with_history(book):
    for row, demand in enumerate([80, 120, 100, 90, 110, 100, 95, 105, 70, 130], 1):
        book.active.cell(row, 7, demand)
    name_cells(book, book.active, {"z_history": "G1:G10"})
    del book.defined_names["mean"], book.defined_names["stdev_max"]


def unmarked_shop(folder, change=lambda sheet: None):
    """The newsvendor as an analyst writes it: order in B1, sales in B2, demand in B3, and a second demand."""
    book = openpyxl.Workbook()
    book.active.title = "Shop"
    rows = [("Order", 50), ("Sales", 40), ("Demand", MEAN), ("Profit", f"={PRICE}*B2-{COST}*B1")]
    for row in [*rows, ("In stock", "=B2<=B1"), ("Wanted", "=B2<=B3"), ("Next year", 150)]:
        book.active.append(row)
    change(book.active)
    book.save(folder / "shop.xlsx")
    return folder / "shop.xlsx"


def mark_the_shop(host):
    for action, place in {
        "decide_now": "B1",
        "decide_later": "B2",
        "maximise": "B4",
        "constraints": "B5:B6",
    }.items():
        host.select(f"Shop!{place}")
        assert host.press(action) == []
    host.select("Shop!B3")
    assert host.press("uncertain") == []
    host.enter("stdev_max", 20)
    host.enter("z_min", 0)


def example(folder, name):
    return Path(shutil.copy(ROOT / "workbooks" / f"{name}.xlsx", folder))


def slow_model(folder):
    """It has a guarantee at once, but its gap stays open for minutes."""
    write_sheets([model_layout(families.assemble(26, 34))], folder / "slow.xlsx")
    return folder / "slow.xlsx"
