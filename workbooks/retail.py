"""Examples about stock that is bought before its demand is known. The figures are made up."""

import datetime
import random
from pathlib import Path

from robust2s.sheets.book import serial
from workbooks.page import MONEY, UNITS, WHOLE, Page, moments, save


def newsvendor(path: Path) -> None:
    page = Page(
        "Calendars",
        "How many calendars to order?",
        "A bookshop orders next year's calendars once, in August. It sells what it can, and sends the rest "
        "back for a small refund. Demand should be about 200, give or take 40.",
        "The sheet works like any other: type an order and a demand, and see the profit. Solve finds the "
        "order whose average profit is highest under the worst distribution of demand that fits the table "
        "under Uncertain. Try it: raise the refund to 6, and solve again.",
        "The prices are after Winston and Albright, Practical Management Science. The demand is made up.",
        widths=[24, *[13] * 5],
    )
    page.table(6, "Prices", ["Unit cost", "Selling price", "Refund"], ("Each", [7.5, 10, 2.5], MONEY))
    page.table(11, "Decide now", ["Order"], ("Calendars", 200, UNITS, "x_cells"))
    figures = moments(mean=[200], stdev_max=[40], z_min=[0], z_max=[400])
    page.table(14, "Uncertain", ["Demand"], ("Trial value", 200, UNITS, "z_cells"), *figures)
    page.table(17, "What follows", ["Sold", "Left over"], (None, ["=MIN(B12,B15)", "=MAX(B12-B15,0)"], UNITS))
    lines = {"Sales": "=B8*B18", "Refunds": "=B9*B19", "Purchases": "=B7*B12", "Profit": "=B20+B21-B22"}
    page.totals(20, lines, maximise=True)
    save(path, page)


def seasonal_buy(path: Path) -> None:
    page = Page(
        "Model",
        "A seasonal buy under a budget",
        "A shop buys its winter range in spring, with 250,000 to spend. For each garment it has a forecast "
        "and knows how far such forecasts miss, but nothing of the shape of demand. What is unsold is lost.",
        "The orders on the sheet are the buyer's draft: the report shows how far they are from the best. "
        "Try it: raise the budget by 10,000, and compare the gain with the rate that the report gives for "
        "it.",
        "The figures are made up.",
        widths=[18, *[11] * 6],
    )
    garments = ["Parka", "Wool coat", "Rain jacket", "Fleece", "Ski trousers"]
    forecast = [900, 500, 1200, 2000, 450]
    page.table(
        6,
        "Garment",
        garments,
        ("Order", [700, 600, 800, 1200, 500], WHOLE, "x_cells"),
        ("Cost", [95, 120, 42, 24, 66]),
        ("Price", [210, 230, 95, 59, 130]),
        ("Sold", [f"=MIN(B#,B{row})" for row in range(14, 19)], WHOLE),
        ("Margin", "=D#*E#-C#*B#", WHOLE),
    )
    page.name("x_current", "B7:B11")
    figures = moments(mean=forecast, stdev_max=[270, 250, 240, 400, 290], z_min=[0] * 5)
    demands = [f"{garment} demand" for garment in garments]
    page.table(13, "Uncertain", demands, ("Trial value", forecast, WHOLE, "z_cells"), *figures)
    spent = ("Spent", "=SUMPRODUCT(B7:B11,C7:C11)", WHOLE)
    page.table(
        20,
        "Limits",
        ["Budget"],
        spent,
        (None, "<=", "General", "constraint_cells"),
        ("Limit", 250_000, WHOLE),
    )
    page.totals(23, {"Profit": "=SUM(F7:F11)"}, maximise=True, number_format=WHOLE)
    save(path, page)


def weekly_demand() -> list[list[int]]:
    draw = random.Random(7).random
    history = []
    for _ in range(24):
        busy = draw() ** 2
        history.append([round(usual * (0.55 + 0.9 * busy + 0.3 * draw())) for usual in (120, 80, 50)])
    return history


def stores(path: Path) -> None:
    page = Page(
        "Model",
        "Stock across stores, with transfers",
        "A grocer stocks three stores for the week. When demand is known, a van can move stock between them; "
        "what is still short costs a penalty.",
        "No means or spreads are typed in: they come from 24 weeks of history, which also lets the report "
        "try each plan on weeks that it has not seen. Try it: make every transfer ten times as dear, and see "
        "what pooling the stock was worth.",
        "The figures are made up.",
        widths=[24, *[12] * 5],
    )
    towns = ["Harbour", "Old Town", "Airport"]
    stock = ("Units", [120, 80, 50], UNITS, "x_cells")
    page.table(6, "Decide now", [f"Stock at {town}" for town in towns], stock, ("Unit cost", [10, 11, 12]))
    demands = [f"{town} demand" for town in towns]
    trial = ("Trial value", [f"=AVERAGE({letter}42:{letter}65)" for letter in "BCD"], UNITS, "z_cells")
    page.table(11, "Uncertain", demands, trial, *moments(z_min=[0] * 3, z_max=[300, 200, 150]))
    routes = [(start, end) for start in towns for end in towns if start != end]
    page.table(
        16,
        "Decide later",
        [f"{start} to {end}" for start, end in routes],
        ("Moved", 0, UNITS, "y_cells"),
        ("Haulage", [2, 5, 2, 4, 5, 4]),
        ("From", [start for start, _ in routes]),
        ("To", [end for _, end in routes]),
    )
    page.table(
        24,
        "What follows",
        towns,
        ("Sent", "=SUMIF($D$17:$D$22,A#,$B$17:$B$22)", UNITS),
        ("Received", "=SUMIF($E$17:$E$22,A#,$B$17:$B$22)", UNITS),
        ("Short", [f"=MAX(0,B{12 + i}-B{7 + i}+B#-C#)" for i in range(3)], UNITS),
        ("Penalty", [45, 45, 60]),
    )
    page.table(
        29,
        "Limits",
        [f"Sent from {town}" for town in towns],
        ("Sent", [f"=B{25 + i}" for i in range(3)], UNITS),
        (None, "<=", "General", "constraint_cells"),
        ("Stock", [f"=B{7 + i}" for i in range(3)], UNITS),
    )
    costs = {
        "Purchases": "=SUMPRODUCT(B7:B9,C7:C9)",
        "Haulage": "=SUMPRODUCT(B17:B22,C17:C22)",
        "Penalties": "=SUMPRODUCT(D25:D27,E25:E27)",
        "Total cost": "=SUM(B34:B36)",
    }
    page.totals(34, costs)
    weeks = [f"Week {number}" for number in range(1, 25)]
    page.table(41, "History", weeks, *zip(demands, zip(*weekly_demand(), strict=True), strict=True))
    page.name("z_history", "B42:D65")
    page.layout.page_starts = [41]
    save(path, page)


def bakery(path: Path) -> None:
    shops, usual = ["Station", "Market", "Campus", "Riverside"], (140, 110, 80, 60)
    page = Page(
        "Plan",
        "Saturday's bread, from the sales table",
        "A bakery delivers to four shops at dawn, and keeps a reserve from which a van tops up any shop that "
        "runs out. What is unsold at night is lost. How much should go to each shop, and how much be kept "
        "back?",
        "Nothing about demand is typed in. The sheet Sales has 20 weeks up to a Friday. A season of 7 days "
        "makes the forecast a Saturday's, and the correlation says that the shops seldom run out together, "
        "which is what makes a reserve pay. Try it: clear the correlation, and watch the reserve go.",
        "The sales are made up, by a random generator with a weekly pattern. So are the prices.",
        widths=[24, *[12] * 5],
    )
    page.table(
        6, "Prices", ["Cost of a loaf", "Selling price", "Van, for a loaf"], ("Each", [1.4, 3.5, 0.2], MONEY)
    )
    loaves = ("Loaves", [190, 150, 110, 80, 0], UNITS, "x_cells")
    page.table(11, "Decide now", [*(f"Deliver to {shop}" for shop in shops), "Reserve"], loaves)
    page.table(
        18,
        "Uncertain",
        shops,
        ("Trial demand", [f"=AVERAGE(Sales!{letter}2:{letter}141)" for letter in "BCDE"], UNITS, "z_cells"),
        *moments(z_min=[0] * 4),
        ("Sold", [f"=MIN(B{12 + i},B#)" for i in range(4)], UNITS),
        ("Short", "=B#-D#", UNITS),
    )
    page.table(
        24,
        "From the history",
        ["Days in a season", "Correlation"],
        (None, [7, "history"], "General", "", "input"),
    )
    page.name("history_period", "B25")
    page.name("correlation", "B26")
    lines = {
        "Loaves topped up": "=MIN(B16,SUM(E19:E22))",
        "Sales": "=B8*(SUM(D19:D22)+B28)",
        "Baking and van": "=B7*SUM(B12:B16)+B9*B28",
        "Profit": "=B29-B30",
    }
    page.totals(28, lines, maximise=True)

    sales = Page("Sales", widths=[16, *[12] * 4])
    sales.header(1, "Date", *shops)
    draw, first = random.Random(3).gauss, datetime.datetime(2026, 5, 2)
    for day in range(140):
        level = (1.35, 1.1, 0.85, 0.85, 0.9, 0.9, 1.05)[day % 7] * draw(1, 0.04)
        sales.put(f"A{day + 2}", serial(first + datetime.timedelta(days=day)), "ddd d mmm yyyy")
        sales.put(f"B{day + 2}:E{day + 2}", [round(each * level * draw(1, 0.17)) for each in usual])
    sales.name("z_history", "A1:E141")
    save(path, page, sales)
