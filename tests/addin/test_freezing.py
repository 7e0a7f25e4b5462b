"""Which formulas Freeze results replaces."""

import openpyxl
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

from robust2s.ribbon.dependents import dependent_formulas
from robust2s.sheets.references import address
from robust2s.xlsx.book import open_book

NAMES = {"best": "ROBUST2S_COST()", "twice": "2*best", "plan": "Model!$H$1#", "circle": "circle+1"}
SPILLS = {"H1:H3": "robust2s.xlam!ROBUST2S_PLAN()", "C1:C3": "2*H1#", "D1:D3": "SEQUENCE(3)"}
FROZEN = {"A1": "SUM(C1#)", "A2": "twice+1", "A3": "SUM(plan)", "A4": "SUM(Model!$H$1#)"}
KEPT = {
    "B1": "SUM(D1#)",
    "B2": "SUM(H1:H3)",
    "B3": '"H1# best ROBUST2S_COST("',
    "B4": "circle",
    "B5": "Gone!A1#",
}


def test_names_and_spills_are_followed(tmp_path):
    book = openpyxl.Workbook()
    (sheet := book.active).title = "Model"
    for name, text in NAMES.items():
        book.defined_names[name] = DefinedName(name, attr_text=text)
    for place, text in SPILLS.items():
        sheet[place[:2]] = ArrayFormula(place, f"={text}")
    for place, text in (FROZEN | KEPT).items():
        sheet[place] = f"={text}"
    book.save(tmp_path / "shared.xlsx")
    with open_book(tmp_path / "shared.xlsx") as opened:
        found = {address(area).removeprefix("Model!") for area in dependent_formulas(opened)}
    assert found == {"H1:H3", "C1:C3", *FROZEN}
