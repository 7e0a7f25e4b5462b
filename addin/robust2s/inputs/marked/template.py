"""The sheet that New model starts from: it solves as it is, and is meant to be typed over."""

from robust2s.errors import UserError
from robust2s.sheets.layout import Block, Calculated, SheetLayout

_MOST_PRODUCTS = 1000
_MONEY, _UNITS = "#,##0.00", "#,##0.0"
_COST, _PRICE, _SALVAGE, _DEMAND, _SPREAD = 6.0, 10.0, 1.0, 100.0, 25.0
_HEADINGS = "Order|Demand|Mean demand|Standard deviation|Least|Greatest|Cost|Price|Salvage|Sold|Profit"
_NAMES = ("x_cells", "z_cells", "mean", "stdev_max", "z_min", "z_max")
_HELP = (
    "Type your own products and figures over the yellow cells. Solve finds the orders, which are blue. "
    "Demand, in orange, is only a trial value: the plan follows its mean, standard deviation and range. "
    "Leave Greatest blank for no limit.",
    "These are ordinary formulas, so change them as you like: MIN, MAX, IF and lookups are understood. For "
    "another product, insert a row between two others and copy one of them into it.",
)


def starter_layout(products: int = 3) -> SheetLayout:
    if not 1 <= products <= _MOST_PRODUCTS:
        raise UserError(
            f"A template takes 1 to {_MOST_PRODUCTS:,} products, not {products:,}: choose among those."
        )
    headings = _HEADINGS.split("|")
    widths = dict(enumerate([18.0, *[10.5] * len(headings)], 1))
    sheet = SheetLayout("Model", replaceable=False, widths=widths, landscape=True)
    sheet.put(1, 1, "What to order before demand is known", "title", span=len(widths))
    for row, paragraph in enumerate(_HELP, 2):
        sheet.put(row, 1, paragraph, "text", span=len(widths))
    sheet.put(5, 1, "Product", "label_header")
    sheet.put_row(5, 2, headings, "header")
    top, bottom, profit = 6, 5 + products, (_PRICE - _COST) * _DEMAND
    for row in range(top, bottom + 1):
        sheet.put(row, 1, f"Product {row - 5}", "input_label")
        sheet.put(row, 2, _DEMAND, "decide_now", _UNITS)
        sheet.put(row, 3, _DEMAND, "uncertain", _UNITS)
        sheet.put_row(row, 4, [_DEMAND, _SPREAD, 0.0, None], "input")
        sheet.put_row(row, 8, [_COST, _PRICE, _SALVAGE], "input", _MONEY)
        sheet.put(row, 11, Calculated(f"MIN(B{row},C{row})", _DEMAND), "number", _UNITS)
        formula = f"I{row}*K{row}+J{row}*(B{row}-K{row})-H{row}*B{row}"
        sheet.put(row, 12, Calculated(formula, profit), "number", _MONEY)

    limit, total = bottom + 2, bottom + 4
    spent = Calculated(f"SUMPRODUCT(B{top}:B{bottom},H{top}:H{bottom})", products * _COST * _DEMAND)
    sheet.put(limit, 1, "Budget", "label")
    sheet.put_row(limit, 2, [spent, "<="], "number", _MONEY)
    sheet.put(limit, 4, spent.value, "input", _MONEY)
    sheet.put(total, 1, "Total profit", "total_label")
    sheet.put(total, 2, Calculated(f"SUM(L{top}:L{bottom})", products * profit), "total", _MONEY)
    sheet.put(total + 1, 1, "Maximise it", "label")
    sheet.put(total + 1, 2, True, "input")
    sheet.names = {name: Block(top, column, bottom, column) for column, name in enumerate(_NAMES, 2)} | {
        "constraint_cells": Block(limit, 3, limit, 3),
        "objective_cell": Block(total, 2, total, 2),
        "maximise": Block(total + 1, 2, total + 1, 2),
    }
    return sheet
