import random

import pytest
from openpyxl.utils import get_column_letter

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.sheets.references import LAST_COLUMN, LAST_ROW, address, column_letters, column_number, resolve
from robust2s.xlsx.book import open_book
from tests.addin.inputs.books import write_book

ODD = "Bob's, (é)"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    def prepare(_, sheet):
        columns = [{"header": "Item"}, {"header": "Cost, net"}, {"header": "#No's"}]
        sheet.add_table("B2:D6", {"name": "Stock", "columns": columns, "total_row": True})
        sheet.write_dynamic_array_formula("H1:H3", "=B3:B5")

    names = {"rate": "Data!$A$1", "Two!rate": "Two!$A$2", "alias": "rate", "five": "5"}
    path = tmp_path_factory.mktemp("references") / "book.xlsx"
    with open_book(write_book(path, {"Two!A1": 1, f"{ODD}!A1": 1}, names, prepare=prepare)) as opened:
        yield opened


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b2", "Two!B2"),
        ("=data!$C$4:$B$2", "Data!B2:C4"),
        ("Data!B2:Data!C4", "Data!B2:C4"),
        ("$B:$C", f"Two!B1:C{LAST_ROW}"),
        ("Data!2:3", "Data!A2:XFD3"),
        ("('Bob''s, (é)'!A1,Data!B1)", "'Bob''s, (é)'!A1 Data!B1"),
        ("RATE", "Two!A2"),
        ("Data!rate", "Data!A1"),
        ("[0]!rate", "Data!A1"),
        ("Stock", "Data!B3:D5"),
        ("stock[cost, net]", "Data!C3:C5"),
        ("Stock['#No''s]", "Data!D3:D5"),
        ("Stock[#All]", "Data!B2:D6"),
        ("Stock[[#Headers],[#Data],[Item]:[Cost, net]]", "Data!B2:C5"),
        ("Stock[[#Totals],[Item]]", "Data!B6"),
        ("Stock[[#This Row],[Item]],Stock[@[Cost, net]]", "Data!B4 Data!C4"),
        ("_xlfn.ANCHORARRAY(Data!$H$1)", "Data!H1:H3"),
    ],
)
def test_resolves(book, text, expected):
    assert " ".join(map(address, resolve(book, text, "Two", row=4))) == expected


@pytest.mark.parametrize(
    "text",
    ["", "#REF!", "#REF!A1", "Three!A1", "Data:Two!A1", "[1]Data!A1", "five", "absent", "A0", "A1:B", "A1+1",
     "XFE1", "Stock[Price]", "Stock[@Item]", "SUM(A1)", "(" * 999 + "A1" + ")" * 999],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_refuses(book, text):
    with pytest.raises(UserError):
        resolve(book, text, "Two")


def test_columns_agree_with_openpyxl():
    for column in range(1, LAST_COLUMN + 1):
        assert column_letters(column) == get_column_letter(column)
        assert column_number(column_letters(column)) == column


@pytest.mark.parametrize("title", ["A1", "R2C3", "rc", "2024", "My sheet"])
def test_a_title_that_could_be_misread_is_quoted(title):
    assert address(Area(title, 1, 2, 1, 2), absolute=True) == f"'{title}'!$B$1"


def test_random_text_gives_areas_or_a_complaint(book):
    rng = random.Random(7)
    pieces = [*"!:,()[]'\"$#@ ", "Data", "A", "1", "B2", "Stock", "Item", "#All", "rate", "alias"]
    for _ in range(10_000):
        try:
            areas = resolve(book, "".join(rng.choices(pieces, k=rng.randint(1, 7))), "Data")
        except UserError:
            continue
        assert areas
        assert all(0 < area.top <= area.bottom and 0 < area.left <= area.right for area in areas)
