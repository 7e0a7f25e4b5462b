"""A newsvendor as an analyst writes it, whose guarantee is Scarf's."""

import math

import openpyxl

from tests.addin.live.models import name_cells

PLACES = {"x_cells": "B4", "z_cells": "B5", "objective_cell": "B6", "mean": "B7", "stdev_max": "B8"}


def scarf(price=12, cost=7, mean=100, stdev=20):
    return (price - cost) * mean - stdev * math.sqrt(cost * (price - cost))


def shop(folder, change=lambda sheet: None):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Shop"
    rows = [("Price", 12), ("Cost", 7), ("Order", 50), ("Demand", 100), ("Profit", "=B2*MIN(B4,B5)-B3*B4")]
    rows += [("Mean", 100), ("Spread", "=B7/5"), ("Least", 0), ("Maximise", True), ("Unused", 3)]
    for row in [("The corner shop",), *rows]:
        sheet.append(row)
    sheet["B4"].number_format, sheet["B6"].number_format = (
        '0.0" loaves"',
        "[$€-x-euro2] #,##0.00;[Red]-#,##0.00",
    )
    name_cells(book, sheet, PLACES | {"z_min": "B9", "maximise": "B10", "price": "B2"})
    book.create_sheet("Other")
    change(sheet)
    book.save(folder / "shop.xlsx")
    return folder / "shop.xlsx"
