"""Examples about making, planting, shipping and scheduling."""

import json
from pathlib import Path

from workbooks.page import MOMENTS, MONEY, UNITS, WHOLE, Page, moments, save

_TRANSPORT_CASE = Path(__file__).parent.parent / "tests" / "cases" / "transport-5x20.json"


def assemble_to_order(path: Path) -> None:
    page = Page(
        "Model",
        "Assemble to order",
        "A bicycle maker buys parts months ahead, and assembles only when the orders are in. Its three "
        "models share parts, so a frame bought for one can go to another.",
        "Which bicycles to build is a real choice, so those cells are decided later, within the limits below "
        "them. Try it: halve the spread of E-bikes ordered, as a better forecast might.",
        "The figures are made up.",
        widths=[22, *[13] * 5],
    )
    parts = ["Frames", "Gear sets", "Motors", "Batteries"]
    bicycles, orders = ["City bikes", "E-bikes", "Cargo bikes"], [300, 180, 60]
    page.table(
        6,
        "Decide now",
        parts,
        ("Buy", [540, 600, 240, 300], WHOLE, "x_cells"),
        ("Cost", [110, 45, 190, 160]),
        *zip(
            ("In a city bike", "In an e-bike", "In a cargo bike"),
            ([1, 1, 0, 0], [1] * 4, [1, 2, 1, 2]),
            strict=True,
        ),
    )
    figures = moments(mean=orders, stdev_max=[75, 70, 30], z_min=[0] * 3, z_max=[700, 500, 200])
    page.table(
        12,
        "Uncertain",
        [f"{b} ordered" for b in bicycles],
        ("Trial value", orders, WHOLE, "z_cells"),
        *figures,
    )
    page.table(
        17,
        "Decide later",
        [f"{bicycle} built" for bicycle in bicycles],
        ("Build", orders, WHOLE, "y_cells"),
        ("Price", [420, 1150, 1700]),
    )
    used = [f"=D{row}*B18+E{row}*B19+F{row}*B20" for row in range(7, 11)]
    page.table(
        22,
        "Limits",
        [*(f"{part} used" for part in parts), *(f"{bicycle} wanted" for bicycle in bicycles)],
        ("Units", [*used, "=B18", "=B19", "=B20"], WHOLE),
        (None, "<=", "General", "constraint_cells"),
        ("Limit", [f"=B{row}" for row in (7, 8, 9, 10, 13, 14, 15)], WHOLE),
    )
    lines = {
        "Sales": "=SUMPRODUCT(B18:B20,C18:C20)",
        "Parts": "=SUMPRODUCT(B7:B10,C7:C10)",
        "Profit": "=B31-B32",
    }
    page.totals(31, lines, maximise=True, number_format=WHOLE)
    save(path, page)


def clinic(path: Path) -> None:
    page = Page(
        "Model",
        "A clinic's appointment slots",
        "A doctor sees five patients in a session of 165 minutes. A visit that overruns its slot makes the "
        "next patient wait, and the delay carries on to the end. A minute of waiting costs 1, and a minute "
        "of overtime 2. How long should each slot be?",
        "The slots on the sheet are the clinic's habit: five equal ones. Try it: lengthen the session to "
        "180.",
        "The figures are made up.",
        widths=[26, *[12] * 4],
    )
    visits, usual = (
        ["Check-up", "Vaccination", "Follow-up", "New patient", "Minor surgery"],
        [20, 10, 20, 40, 45],
    )
    delays = ["=MAX(0,B14-B#)", *(f"=MAX(0,C{row - 1}+B{row + 7}-B#)" for row in range(8, 12))]
    page.table(
        6,
        "Decide now",
        [f"{visit} slot" for visit in visits],
        ("Minutes", 33, UNITS, "x_cells"),
        ("Delay after it", delays, UNITS),
        ("Cost of a minute", [1, 1, 1, 1, 2]),
    )
    page.name("x_current", "B7:B11")
    figures = moments(mean=usual, stdev_max=[5, 3, 8, 15, 20], z_min=[0] * 5)
    page.table(
        13, "Uncertain", [f"{v} minutes" for v in visits], ("Trial value", usual, UNITS, "z_cells"), *figures
    )
    booked = ("Booked", "=SUM(B7:B11)", UNITS)
    page.table(20, "Limits", ["Session"], booked, (None, "<=", "General", "constraint_cells"), ("Limit", 165))
    page.totals(23, {"Cost of delays": "=SUMPRODUCT(C7:C11,D7:D11)"})
    save(path, page)


def farmer(path: Path) -> None:
    page = Page(
        "Farm",
        "The farmer's 500 acres",
        "A farmer divides 500 acres between wheat, corn and sugar beet before the weather is known. The "
        "cattle need 200 tons of wheat and 240 of corn: a shortfall is bought, and a surplus sold. Beet "
        "fetches 36 a ton up to a quota of 6,000 tons, and 10 beyond it.",
        "An uncertain yield multiplies each decision. Try it: raise the quota to 7,000, and solve again.",
        "The figures are from J. R. Birge and F. Louveaux, Introduction to Stochastic Programming. Each "
        "yield has the mean, spread and range of their three scenarios.",
        widths=[22, *[12] * 6],
    )
    crops, yields = ["Wheat", "Corn", "Sugar beet"], [2.5, 3, 20]
    page.table(
        6,
        "Decide now",
        crops,
        ("Acres", [120, 80, 300], UNITS, "x_cells"),
        ("Cost of an acre", [150, 230, 260]),
    )
    figures = moments(mean=yields, stdev_max=[0.41, 0.49, 3.27], z_min=[2, 2.4, 16], z_max=[3, 3.6, 24])
    page.table(
        11,
        "Uncertain",
        [f"{crop} yield" for crop in crops],
        ("Trial value", yields, UNITS, "z_cells"),
        *figures,
    )
    page.table(
        16,
        "Grain",
        crops[:2],
        ("Harvest", ["=B7*B12", "=B8*B13"], UNITS),
        ("Feed", [200, 240]),
        ("Selling price", [170, 150]),
        ("Buying price", [238, 210]),
        ("Income", "=D#*MAX(B#-C#,0)-E#*MAX(C#-B#,0)", WHOLE),
    )
    page.table(
        20,
        "Beet",
        crops[2:],
        ("Harvest", "=B9*B14", UNITS),
        ("Quota", 6000),
        ("Price within", 36),
        ("Price beyond", 10),
        ("Income", "=D#*MIN(B#,C#)+E#*MAX(B#-C#,0)", WHOLE),
    )
    planted = ("Planted", "=SUM(B7:B9)", UNITS)
    page.table(23, "Limits", ["Land"], planted, (None, "<=", "General", "constraint_cells"), ("Limit", 500))
    lines = {"Income": "=F17+F18+F21", "Planting": "=SUMPRODUCT(B7:B9,C7:C9)", "Profit": "=B26-B27"}
    page.totals(26, lines, maximise=True, number_format=WHOLE)
    save(path, page)


def steel_formulas(path: Path) -> None:
    page = Page(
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
    page.table(6, "Decide now", ["Steel"], ("Order", 30, UNITS, "x_cells"), ("Price", 58))
    page.table(9, "Decide later", ["Make", "Selling price"], ("Wrenches", [18, 130]), ("Pliers", [3, 100]))
    page.put("B10:C10", [18, 3], UNITS, "y_cells")
    figures = moments(mean=[23, 9], stdev_max=[2, 1], z_min=[21, 8], z_max=[25, 10])
    page.table(
        13,
        "Uncertain",
        ["Moulding hours", "Assembly hours"],
        ("Trial value", [23, 9], UNITS, "z_cells"),
        *figures,
    )
    page.table(
        17,
        "Limits",
        ["Moulding", "Assembly", "Steel used"],
        ("Per wrench", [1, 0.3, 1.5]),
        ("Per pliers", [1, 0.5, 1]),
        ("Used", "=SUMPRODUCT(B#:C#,$B$10:$C$10)", UNITS),
        ("Available", ["=B14", "=B15", "=B7"], UNITS),
        ("Holds?", ["=D#<=E#", "=D#<=E#", "=D#=E#"], "General", "constraint_cells"),
    )
    page.totals(
        22, {"Sales": "=SUMPRODUCT(B10:C10,B11:C11)", "Cost of steel": "=B7*C7", "Profit": "=B22-B23"}, True
    )
    save(path, page)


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
    page = Page(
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
    page.layout.page_starts = [36, 80]
    costs = {
        "Capacity cost": "=SUMPRODUCT(B11:F11,B12:F12)",
        "Freight and penalties": "=SUMPRODUCT(B15:G34,B37:G56)",
        "Total cost": "=B6+B7",
    }
    page.totals(6, costs)
    page.table(10, "Decide now", ["Capacity", "Price of a unit"], *((plant, None) for plant in plants))
    page.put("B11:F11", capacity, UNITS, "x_cells")
    page.put("B12:F12", case["c_cost"], MONEY)
    page.table(14, "Decide later", markets, *((source, None) for source in (*plants, "Short")))
    page.put("B15:G34", [units for row in shipped for units in row], UNITS, "y_cells")
    page.table(36, "Freight for a unit", markets, *((source, None) for source in (*plants, "Penalty")))
    page.put("B37:G56", [rate for row in rates for rate in row], MONEY)
    figures = [(heading, case[name], UNITS, name) for name, heading in MOMENTS.items()]
    page.table(58, "Uncertain", markets, ("Demand", case["mean"], UNITS, "z_cells"), *figures)
    page.table(
        80,
        "Limits",
        [*(f"{plant} capacity" for plant in plants), *(f"{market} demand" for market in markets)],
        (
            "Units",
            [*(f"=SUM({c}15:{c}34)" for c in "BCDEF"), *(f"=SUM(B{r}:G{r})" for r in range(15, 35))],
            UNITS,
        ),
        (None, ["<="] * 5 + [">="] * 20, "General", "constraint_cells"),
        ("Limit", [*(f"={c}11" for c in "BCDEF"), *(f"=B{r}" for r in range(59, 79))], UNITS),
    )
    save(path, page)
