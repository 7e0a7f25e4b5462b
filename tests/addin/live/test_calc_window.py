"""What Calc draws, as against what its document holds."""

import openpyxl
import pytest
from openpyxl.formatting.rule import DataBarRule, FormulaRule
from openpyxl.styles import PatternFill
from openpyxl.worksheet.formula import ArrayFormula

from tests.addin.live.models import mark_the_shop, scarf, unmarked_shop

pytestmark = pytest.mark.calc

NOW, LATER, UNCERTAIN, OBJECTIVE, LIMIT = "#BDD7EE", "#C6E0B4", "#F8CBAD", "#FFE699", "#D9D2E9"
MARKED = [NOW, LATER, UNCERTAIN, OBJECTIVE, LIMIT, LIMIT, ""]


def column_b(calc):
    return [row[1] for row in calc.fills("Shop")]


def test_marks_are_coloured_at_once_and_unmark_takes_off_only_its_own(libreoffice, tmp_path):
    libreoffice.open(unmarked_shop(tmp_path))
    mark_the_shop(libreoffice)
    assert column_b(libreoffice) == MARKED
    libreoffice.select("Shop!B1")
    libreoffice.press("unmark")
    assert column_b(libreoffice) == ["", *MARKED[1:]]


def test_hide_model_works_on_a_reopened_file(libreoffice, tmp_path):
    libreoffice.open(unmarked_shop(tmp_path))
    mark_the_shop(libreoffice)
    libreoffice.save(tmp_path / "marked.xlsx")
    libreoffice.open(tmp_path / "marked.xlsx")
    assert column_b(libreoffice) == MARKED
    libreoffice.press("hide_model")
    assert column_b(libreoffice) == [""] * 7
    libreoffice.press("show_model")
    assert column_b(libreoffice) == MARKED


def test_the_analyst_s_conditional_formats_are_kept_and_those_of_version_0_1_go(libreoffice, tmp_path):
    def add_formats(sheet):
        for place, rule, colour in (("B5", "B5", "FF0000"), ("B7", "1", NOW[1:])):
            fill = PatternFill(bgColor=colour, fill_type="solid")
            sheet.conditional_formatting.add(place, FormulaRule(formula=[rule], fill=fill))
        sheet.conditional_formatting.add("B1", DataBarRule("num", 0, "num", 99, color="00FF00"))

    libreoffice.open(unmarked_shop(tmp_path, add_formats))
    mark_the_shop(libreoffice)
    assert column_b(libreoffice) == ["", LATER, UNCERTAIN, OBJECTIVE, "#FF0000", LIMIT, ""]
    libreoffice.press("hide_model")
    assert column_b(libreoffice) == ["", "", "", "", "#FF0000", "", ""]
    assert libreoffice.highlights("Shop") == 2


def test_a_question_keeps_its_underscores(libreoffice, tmp_path):
    libreoffice.open(unmarked_shop(tmp_path))
    assert libreoffice.question_shown("Vary c_cost or z_min?") == "Vary c_cost or z_min?"


def test_formulas_are_read_as_the_file_has_them(libreoffice, tmp_path):
    texts = ["MIN($A$1,A2:B$3)*-2.5^2", 'IF(A1<>0,"a;b",1)', "Other!A1+1", "STDEV.S(A1:A3)", "SUM(A1,A3)"]
    book = openpyxl.Workbook()
    book.create_sheet("Other")
    for index, text in enumerate(texts):
        book.active.cell(5 + index // 2, 3 + index % 2, f"={text.replace('STDEV', '_xlfn.STDEV')}")
    book.active["F9"] = ArrayFormula("F9:F10", "=A1:A2*2")
    book.save(tmp_path / "formulas.xlsx")
    libreoffice.open(tmp_path / "formulas.xlsx")
    *single, array = libreoffice.formulas_read("Sheet")
    read = [[row, column, text.removeprefix("_xlfn."), fills] for row, column, text, fills in single]
    assert read == [[5 + i // 2, 3 + i % 2, text, None] for i, text in enumerate(texts)]
    assert (array[:3], array[3]["bottom"]) == ([9, 6, "A1:A2*2"], 10)


def test_precision_as_displayed_is_seen(libreoffice, tmp_path):
    def add_cost(sheet):
        sheet["C1"], sheet["B4"] = "=7.4*1", "=12*B2-C1*B1"
        sheet["C1"].number_format = "0"
        sheet.parent.calculation.fullPrecision = False

    libreoffice.open(unmarked_shop(tmp_path, add_cost))
    mark_the_shop(libreoffice)
    libreoffice.press("solve")
    assert libreoffice.value("result_cost") == pytest.approx(-scarf(cost=7)[0], rel=1e-3)
