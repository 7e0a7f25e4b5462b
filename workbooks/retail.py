"""Examples about stock that is bought before its demand is known. The figures are made up."""

from pathlib import Path

from workbooks.page import MONEY, UNITS, Page, save

MOMENTS = {"mean": "Mean", "stdev_max": "Standard deviation", "z_min": "Least", "z_max": "Greatest"}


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
    page.header(6, "Prices", "Each")
    page.put("A7:B9", ["Unit cost", 7.5, "Selling price", 10.0, "Refund", 2.5], MONEY)
    page.header(11, "Decide now", "Calendars")
    page.put("A12", "Order")
    page.put("B12", 200.0, UNITS, "x_cells")
    page.header(14, "Uncertain", "Trial value", *MOMENTS.values())
    page.put("A15", "Demand")
    page.put("B15", 200.0, UNITS, "z_cells")
    for letter, name, figure in zip("CDEF", MOMENTS, (200.0, 40.0, 0.0, 400.0), strict=True):
        page.put(f"{letter}15", figure, name=name)
    page.header(17, "What follows", None)
    page.put("A18:B19", ["Sold", "=MIN(B12,B15)", "Left over", "=MAX(B12-B15,0)"], UNITS)
    lines = {"Sales": "=B8*B18", "Refunds": "=B9*B19", "Purchases": "=B7*B12", "Profit": "=B20+B21-B22"}
    page.totals(20, lines, maximise=True)
    save(path, page)
