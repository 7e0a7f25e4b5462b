"""The steel plant and the transport model, written as an analyst would write them: in formulas."""

import json
from pathlib import Path

from robust2s.sheets.layout import Block, Calculated, SheetLayout
from robust2s.xlsx.writer import write_sheets

_TRANSPORT_CASE = Path(__file__).parent.parent / "tests" / "cases" / "transport-5x20.json"
_MONEY, _UNITS = "#,##0.00", "#,##0.0"
_MOMENTS = {"mean": "Mean", "stdev_max": "Standard deviation", "z_min": "Least", "z_max": "Greatest"}


def steel_formulas(path: Path) -> None:
    sheet = _page(
        "Steel plant",
        "The steel plant",
        "A plant orders next month's steel today. Only then does it learn how many hours of moulding and "
        "assembly it has, and it splits them between wrenches and pliers. All the steel must be used.",
        "The sheet works like any other: type a plan, and see the profit and whether the limits hold. Solve "
        "finds the order whose average profit is highest under the worst distribution of hours that fits "
        "the table under Uncertain. Try it: raise the price of steel to 80, and solve again.",
        'The figures are from S. Y. Gao, L. Kong and J. Sun, "Robust Two-Stage Stochastic Linear Programs '
        'with Moment Constraints" (2014), after Bertsimas and Freund, with the mean hours taken as known.',
        widths=[24, 13, 13, 13, 13, 13],
    )
    _header(sheet, 6, "Decide now", "Order", "Price")
    sheet.put(7, 1, "Steel", "label")
    sheet.put(7, 2, 30.0, "decide_now", _UNITS)
    sheet.put(7, 3, 58.0, "input")

    _header(sheet, 9, "Decide later", "Wrenches", "Pliers")
    sheet.put(10, 1, "Make", "label")
    sheet.put_row(10, 2, [18.0, 3.0], "decide_later", _UNITS)
    sheet.put(11, 1, "Selling price", "label")
    sheet.put_row(11, 2, [130.0, 100.0], "input")

    _header(sheet, 13, "Uncertain", "This month", *_MOMENTS.values())
    hours = {"Moulding hours": [23.0, 2.0, 21.0, 25.0], "Assembly hours": [9.0, 1.0, 8.0, 10.0]}
    for row, (label, moments) in enumerate(hours.items(), 14):
        sheet.put(row, 1, label, "label")
        sheet.put(row, 2, moments[0], "uncertain", _UNITS)
        sheet.put_row(row, 3, moments, "input")

    _header(sheet, 17, "Limits", "Per wrench", "Per pliers", "Used", "Available", "Holds?")
    limits = [
        ("Moulding", 1.0, 1.0, "<=", Calculated("B14", 23.0)),
        ("Assembly", 0.3, 0.5, "<=", Calculated("B15", 9.0)),
        ("Steel used", 1.5, 1.0, "=", Calculated("B7", 30.0)),
    ]
    for row, (label, wrench, pliers, sense, available) in enumerate(limits, 18):
        used = Calculated(f"SUMPRODUCT(B{row}:C{row},$B$10:$C$10)", 18 * wrench + 3 * pliers)
        sheet.put(row, 1, label, "label")
        sheet.put_row(row, 2, [wrench, pliers], "input")
        sheet.put_row(row, 4, [used, available], "number", _UNITS)
        sheet.put(row, 6, Calculated(f"D{row}{sense}E{row}", True), "number")

    sales, steel = Calculated("SUMPRODUCT(B10:C10,B11:C11)", 2640.0), Calculated("B7*C7", 1740.0)
    _totals(sheet, 22, {"Sales": sales, "Cost of steel": steel, "Profit": Calculated("B22-B23", 900.0)})
    sheet.put(25, 1, "Maximise it", "label")
    sheet.put(25, 2, True, "input")

    sheet.names = {
        "x_cells": Block(7, 2, 7, 2),
        "y_cells": Block(10, 2, 10, 3),
        "z_cells": Block(14, 2, 15, 2),
        "constraint_cells": Block(18, 6, 20, 6),
        "objective_cell": Block(24, 2, 24, 2),
        "maximise": Block(25, 2, 25, 2),
    } | {name: Block(14, column, 15, column) for column, name in enumerate(_MOMENTS, 3)}
    write_sheets([sheet], path)


def transport_formulas(path: Path) -> None:
    case = json.loads(_TRANSPORT_CASE.read_text(encoding="utf-8"))
    plants, markets = [f"Plant {letter}" for letter in "ABCDE"], [f"Market {j}" for j in range(1, 21)]
    # For each market, the freight from each plant and then the penalty for a unit short.
    rates = [case["d_cost"][j :: len(markets)] for j in range(len(markets))]
    # The plan on the sheet serves each market's mean demand from its cheapest plant.
    shipped = [
        [mean * (rate == min(own)) for rate in own] for mean, own in zip(case["mean"], rates, strict=True)
    ]
    capacity = [round(sum(column), 1) for column in zip(*shipped, strict=True)][:-1]
    sheet = _page(
        "Transport",
        "Capacity for twenty markets",
        "A firm reserves capacity at five plants before the season. Once it knows the demand in its twenty "
        "markets, it ships what it can, and pays a penalty for each unit that a market is short.",
        "The plan on the sheet serves the mean demand from the cheapest plant, and has nothing to spare. "
        "Solve finds the capacities whose average cost is lowest under the worst distribution of demand that "
        "fits the table under Uncertain. Try it: halve the price at Plant B, and solve again.",
        "The figures are made up.",
        widths=[24, *[12] * 6],
    )
    sheet.page_starts = [36, 80]
    building = sum(price * size for price, size in zip(case["c_cost"], capacity, strict=True))
    running = sum(mean * min(own) for mean, own in zip(case["mean"], rates, strict=True))
    costs = {
        "Capacity cost": Calculated("SUMPRODUCT(B11:F11,B12:F12)", building),
        "Freight and penalties": Calculated("SUMPRODUCT(B15:G34,B37:G56)", running),
        "Total cost": Calculated("B6+B7", building + running),
    }
    _totals(sheet, 6, costs)

    _header(sheet, 10, "Decide now", *plants)
    sheet.put(11, 1, "Capacity", "label")
    sheet.put_row(11, 2, capacity, "decide_now", _UNITS)
    sheet.put(12, 1, "Price of a unit", "label")
    sheet.put_row(12, 2, case["c_cost"], "input", _MONEY)

    _header(sheet, 14, "Decide later", *plants, "Short")
    _header(sheet, 36, "Freight for a unit", *plants, "Penalty")
    _header(sheet, 58, "Uncertain", "Demand", *_MOMENTS.values())
    for j, market in enumerate(markets):
        for top in (15, 37, 59):
            sheet.put(top + j, 1, market, "label")
        sheet.put_row(15 + j, 2, shipped[j], "decide_later", _UNITS)
        sheet.put_row(37 + j, 2, rates[j], "input", _MONEY)
        sheet.put(59 + j, 2, case["mean"][j], "uncertain", _UNITS)
        sheet.put_row(59 + j, 3, [case[name][j] for name in _MOMENTS], "input", _UNITS)

    _header(sheet, 80, "Limits", "Units", None, "Limit", "Holds?")
    limits = [
        (f"{plant} capacity", f"SUM({letter}15:{letter}34)", "<=", f"{letter}11", size)
        for plant, letter, size in zip(plants, "BCDEF", capacity, strict=True)
    ] + [
        (f"{market} demand", f"SUM(B{15 + j}:G{15 + j})", ">=", f"B{59 + j}", case["mean"][j])
        for j, market in enumerate(markets)
    ]
    for row, (label, units, sense, limit, value) in enumerate(limits, 81):
        sheet.put(row, 1, label, "label")
        sheet.put_row(row, 2, [Calculated(units, value), sense, Calculated(limit, value)], "number", _UNITS)
        sheet.put(row, 5, Calculated(f"B{row}{sense}D{row}", True), "number")

    sheet.names = {
        "x_cells": Block(11, 2, 11, 6),
        "y_cells": Block(15, 2, 34, 7),
        "z_cells": Block(59, 2, 78, 2),
        "constraint_cells": Block(81, 5, 105, 5),
        "objective_cell": Block(8, 2, 8, 2),
    } | {name: Block(59, column, 78, column) for column, name in enumerate(_MOMENTS, 3)}
    write_sheets([sheet], path)


def _page(name: str, title: str, *paragraphs: str, widths: list[float]) -> SheetLayout:
    sheet = SheetLayout(name, replaceable=False, widths=dict(enumerate(widths, 1)))
    sheet.put(1, 1, title, "title", span=len(widths))
    for row, paragraph in enumerate(paragraphs, 2):
        sheet.put(row, 1, paragraph, "text", span=len(widths))
    return sheet


def _header(sheet: SheetLayout, row: int, first: str, *others: str | None) -> None:
    sheet.put(row, 1, first, "label_header")
    sheet.put_row(row, 2, others, "header")


def _totals(sheet: SheetLayout, top: int, lines: dict[str, Calculated]) -> None:
    for row, (label, figure) in enumerate(lines.items(), top):
        is_last = row == top + len(lines) - 1
        sheet.put(row, 1, label, "total_label" if is_last else "label")
        sheet.put(row, 2, figure, "total" if is_last else "number", _MONEY)
