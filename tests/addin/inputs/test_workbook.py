"""Named ranges as people make them: each gives the clean model, or a message that names the cell."""

import datetime
import math
import random
import subprocess
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust2s.inputs.workbook import model_from_values
from robust2s.sheets.book import ErrorValue
from robust2s.sheets.references import column_letters
from robust_core import Problem
from robust_core.model.vocabulary import VOCABULARY
from tests.addin.inputs.books import PLANT, Formula, assert_plant, refusal, rewrite, write_book, write_plant

HEADINGS = {"B1": [["Cost", "Price", "Mean", "Spread"]]}
SIDEWAYS = {"K10": np.transpose(PLANT["D_matrix"]).tolist()}, {"D_matrix": "Data!K10:M13"}

SAME = {
    "clean": ({}, {}, {}),
    "letter case": ({}, {"c_cost": None, "C_COST": "Data!$B$2:$B$3"}, {}),
    "a row": ({"A9": [[58, 7]]}, {"c_cost": "Data!A9:B9"}, {}),
    "trailing rows": ({}, {"c_cost": "Data!B2:B50", "D_matrix": "Data!O2:Z50"}, {}),
    "headings": (HEADINGS, {"c_cost": "Data!B1:B3", "mean": "Data!D1:D4"}, {}),
    "whole columns": (
        HEADINGS,
        {"c_cost": "Data!$B:$B", "stdev_max": "Data!E:E", "D_matrix": "Data!O:R"},
        {},
    ),
    "whole columns with no heading": ({}, {"c_cost": "Data!B:B", "stdev_max": "Data!E:E"}, {}),
    "whole row": ({"A9": [["Cost", 58, 7]]}, {"c_cost": "Data!9:9"}, {}),
    "title above": ({"G1": ["Plan", None, "Cost", 58, 7]}, {"c_cost": "Data!G:G"}, {}),
    "labelled matrix": ({"J1": [[None, "a", "b"], "r", "s", "t"]}, {"A_matrix": "Data!J1:L4"}, {}),
    "labelled blank row": ({"A9": [["r", 0, 1], ["s"], ["t", -1]]}, {"A_matrix": "Data!A9:C11"}, {}),
    "labels beside a vector": ({"A2": ["steel", "tin"]}, {"c_cost": "Data!A2:B3"}, {}),
    "several areas": ({"G9": 7}, {"c_cost": "Data!B2,Data!G9"}, {}),
    "areas side by side": ({}, {"D_matrix": "Data!O2:P4,Data!Q2:R4"}, {}),
    "areas one under another": ({}, {"D_matrix": "(Data!O2:R2,Data!O3:R4)"}, {}),
    "constants": ({}, {"c_cost": "{58,7}", "A_matrix": "{0,1;0,0;-1,0}"}, {}),
    "single constants": (
        {},
        {"maximise": "TRUE", "risk_weight": "50%"},
        {"maximise": True, "risk_weight": 0.5},
    ),
    "through another name": ({}, {"prices": "{58;7}", "c_cost": "prices"}, {}),
    "growing range": (HEADINGS, {"c_cost": "OFFSET(Data!$B$2,0,0,COUNTA(Data!$B:$B)-1,1)"}, {}),
    "growing by INDEX": ({}, {"c_cost": "Data!$B$2:INDEX(Data!$B:$B,COUNT(Data!$B:$B)+1)"}, {}),
    "calculated constant": ({}, {"risk_weight": "1/4"}, {"risk_weight": 0.25}),
    "transposed": (*SIDEWAYS, {}),
    "text": ({"C2": ["(130)", "−100", " 0 ", "1,5 €"]}, {}, {}),
    "stored formula": ({"B2": Formula("50+8", 58), "C4": Formula("1-1", 0)}, {}, {}),
    "senses": ({"G2": ["≤", "=", "=>"]}, {"D_sense": "Data!G2:G4"}, {"D_sense": ["<=", "=", ">="]}),
    "blank tail of a bound": ({"G2": 5}, {"y_max": "Data!G2:G5"}, {"y_max": [5, None, None, None]}),
    "blank head of a bound": ({"G3": 5}, {"x_max": "Data!G2:G9"}, {"x_max": [None, 5]}),
    "blank head in a column": ({"G1": ["Most", None, 5]}, {"x_max": "Data!G:G"}, {"x_max": [None, 5]}),
    "blank head beside a full column": (
        {"G3": 5},
        {"x_max": "Data!G:G", "c_cost": "Data!B:B"},
        {"x_max": [None, 5]},
    ),
    "row of units": (
        {"G1": [["Most", "Cost"], [None, "per tonne"], [4, 58], [5, 7]]},
        {"x_max": "Data!G:G", "c_cost": "Data!H:H"},
        {"x_max": [4, 5]},
    ),
    "infinity": ({"G2": ["∞", "inf"]}, {"x_max": "Data!G2:G3"}, {"x_max": [math.inf] * 2}),
    "flags": ({"G1": ["Whole?", "yes"]}, {"x_integer": "Data!G1:G3"}, {"x_integer": [1, 0]}),
    "labels": ({"A2": ["=1+1", 2024]}, {"x_names": "Data!A2:A3"}, {"x_names": ["=1+1", "2024"]}),
    "labels under a heading": ({"A1": ["Metal", "a", "b"]}, {"x_names": "Data!A:A"}, {"x_names": ["a", "b"]}),
    "labels elsewhere": ({"A9": ["a", "b"]}, {"x_names": "Data!A9:A30"}, {"x_names": ["a", "b"]}),
    "no plan in use": ({}, {"x_current": "Data!G2:G3"}, {}),
    "entry list": (
        {"A9": [["Row", "Column", "Value"], [3, 1, -1], [1, 2, 1]]},
        {"A_matrix": "Data!A9:C20"},
        {},
    ),
    "scenarios": (
        {"A9": [["a", "b", "c"], [20, 8, None], [26, 10, 1]]},
        {"z_scenarios": "Data!A9:C99"},
        {"z_scenarios": [[20, 8, 0], [26, 10, 1]]},
    ),
}

REFUSED = {
    "ambiguous": ({"B3": "1,234"}, {}, "Data!B3", "ambiguous"),
    "point among commas": ({"B2": ["1.234", "7,5"]}, {}, "Data!B2", "ambiguous"),
    "words in the first cell": ({"B2": "tbd"}, {}, "Data!B2", "not a number"),
    "words before a blank": ({"G2": "tbd"}, {"x_max": "Data!G2:G3"}, "Data!G2", "not a number"),
    "words under a heading": (
        HEADINGS | {"E2": "tbd"},
        {"mean": "Data!D:D", "stdev_max": "Data!E:E"},
        "Data!E2",
        "not a number",
    ),
    "only words in a bound": ({"G7": ["ten", "six"]}, {"x_max": "Data!G7:G19"}, "Data!G7", "unclear"),
    "heading above the others": (
        {"G1": ["Most", None, 5], "H2": ["Cost", 58, 7]},
        {"x_max": "Data!G:G", "c_cost": "Data!H:H"},
        "Data!G1",
        "unclear",
    ),
    "twice": ({}, {"C_COST": "Data!C2:C3"}, "c_cost", "defined twice"),
    "unknown function": ({}, {"x_max": "LIMITS(1)"}, "x_max", "not a plain reference"),
    "words in a matrix": ({"P3": "x"}, {}, "Data!P3", "D_matrix[2, 2]"),
    "error": ({"D3": Formula("NA()", "#N/A")}, {}, "Data!D3", "#N/A"),
    "error in a bound": ({"E4": Formula("1/0", "#DIV/0!")}, {}, "Data!E4", "#DIV/0!"),
    "date": ({"B2": datetime.datetime(2024, 3, 1)}, {}, "Data!B2", "date"),
    "placeholder for a result": ({"O2": Formula("GAMMALN(3)")}, {}, "Data!O2", "no stored value"),
    "blank cost": ({"G2": 58}, {"c_cost": "Data!G2:G3"}, "Data!G3", "blank"),
    "broken": ({}, {"x_max": "Data!#REF!"}, "x_max", "deleted"),
    "other workbook": ({}, {"x_max": "[1]Data!A1:A2"}, "x_max", "another workbook"),
    "circle": ({}, {"x_max": "limits", "limits": "x_max"}, "x_max", "circle"),
    "short bound": ({"G2": 5}, {"y_max": "Data!G2:G3"}, "Data!G2:G3", "d_cost (Data!C2:C5) has 4 values"),
    "long bound": ({"G2": [None, 1, 2]}, {"x_max": "Data!G2:G4"}, "Data!G2:G4", "3 values"),
    "unclear start": ({"G7": 5}, {"x_max": "Data!G:G"}, "Data!G1", "unclear"),
    "block for a vector": ({}, {"d_cost": "Data!O2:P3"}, "Data!O2:P3", "one row or one column"),
    "label too many": ({"G9": ["a", "b", "c"]}, {"x_names": "Data!G9:G11"}, "Data!G9:G11", "3 values"),
    "sideways beside a square": (
        SIDEWAYS[0] | {"A20": [[1, 2, 0], [0, 1, 0], [0, 0, 1]]},
        SIDEWAYS[1] | {"H_matrix": "Data!A20:C22"},
        "Data!K10:M13",
        "D_matrix",
    ),
    "headings in another order": (
        {"K1": [["b", "a"]], "A2": ["a", "b"]},
        {"A_matrix": "Data!K1:L4", "x_names": "Data!A2:A3"},
        "Data!K1:L1",
        "order",
    ),
    "entry from 0": (
        {"A9": [["row", "column", "value"], [0, 1, 1]]},
        {"A_matrix": "Data!A9:C10"},
        "A10",
        "from 1",
    ),
    "the core's fault": ({"E3": -1}, {}, "Data!E3", "negative"),
    "no mean": ({}, {"mean": None}, "mean", "missing"),
}


@pytest.mark.parametrize("case", SAME)
def test_reads_as_the_clean_model(tmp_path, case):
    cells, names, changes = SAME[case]
    assert_plant(load_model(write_plant(tmp_path, cells, names)), **changes)


@pytest.mark.parametrize("case", REFUSED)
def test_names_the_place_and_the_cause(tmp_path, case):
    cells, names, place, cause = REFUSED[case]
    error = refusal(write_plant(tmp_path, cells, names))
    assert any(place in c.message and cause in c.message for c in error.complaints), str(error)
    assert len(error.complaints) == 1 or case == "sideways beside a square", str(error)


def test_what_was_assumed_is_noted(tmp_path):
    path = write_plant(
        tmp_path, HEADINGS | SIDEWAYS[0] | {"B3": "7.000"}, SIDEWAYS[1] | {"mean": "Data!D1:D4"}
    )
    notes = "\n".join(load_model(path).notes)
    assert all(part in notes for part in ("Data!D1 was taken as a heading", "transposed", "Data!B3"))
    assert load_model(write_plant(tmp_path)).notes == ()


def test_a_square_matrix_is_never_transposed(tmp_path):
    square = [[1, 2, 0], [0, 1, 0], [0, 0, 1]]
    assert_plant(
        load_model(write_plant(tmp_path, {"A9": square}, {"H_matrix": "Data!A9:C11"})), H_matrix=square
    )


def test_all_problems_are_reported_at_once(tmp_path):
    cells = {"B3": "abc", "P3": Formula("NA()", "#N/A"), "E2": -2, "G2": ["<=", "="], "H2": 7}
    names = {"D_sense": "Data!G2:G3", "A_matrix": "#REF!", "z_mn": "Data!D2:D4", "risk_weight": "Data!H2"}
    error = refusal(write_plant(tmp_path, cells, names))
    cells_named = {(c.area.top, c.area.left) for c in error.complaints if c.area}
    assert cells_named == {(3, 2), (3, 16), (2, 5), (2, 7), (2, 8), (2, 4)}
    assert len(error.complaints) == 7


def test_many_like_problems_are_counted(tmp_path):
    error = refusal(write_plant(tmp_path, {"O2": [["1,234"] * 4] * 3}))
    assert error.complaints[-1].message == "D_matrix has 2 more to correct."


@pytest.mark.parametrize("sheet", ["My plan", "Bob's, 2 (new)", "Données!é", "A1", "表"])
def test_any_sheet_title(tmp_path, sheet):
    prefix = "'" + sheet.replace("'", "''") + "'!"
    assert_plant(load_model(write_plant(tmp_path, names={"c_cost": f"{prefix}B2,{prefix}B3"}, sheet=sheet)))


@pytest.mark.parametrize("reference", ["Metals[Cost '[€']]", "Metals[[#All],[Cost '[€']]]", "Data!H:H"])
def test_table_columns_without_their_totals(tmp_path, reference):
    def add_table(_, sheet):
        columns = [{"header": "Metal"}, {"header": "Cost [€]", "total_function": "sum", "total_value": 65}]
        sheet.add_table("G1:H4", {"name": "Metals", "columns": columns, "total_row": True})

    path = write_plant(
        tmp_path, {"H2": [58, 7]}, {"c_cost": reference, "mean": "{23,9,0}"}, prepare=add_table
    )
    assert_plant(load_model(path))


def test_merged_cells_that_serve_as_cells(tmp_path):
    def merge(_, sheet):
        sheet.merge_range("A9:B9", 58)
        sheet.merge_range("C9:D9", 7)
        sheet.merge_range("A11:C12", 0.25)

    path = write_plant(tmp_path, names={"c_cost": "Data!A9:D9", "risk_weight": "Data!A11:C12"}, prepare=merge)
    assert_plant(load_model(path), risk_weight=0.25)


@pytest.mark.parametrize("place", ["Data!G2:G5", "Data!G3:G6", "Data!G2:G40"])
def test_a_value_merged_over_some_entries_is_refused(tmp_path, place):
    path = write_plant(
        tmp_path, names={"y_max": place}, prepare=lambda _, sheet: sheet.merge_range("G2:G3", 9)
    )
    (complaint,) = refusal(path).complaints
    assert complaint.area == Area("Data", 3, 7, 3, 7)
    assert "merged" in complaint.message


def test_one_merged_value_is_not_spread_over_a_vector(tmp_path):
    path = write_plant(
        tmp_path, names={"x_max": "Data!G2:G3"}, prepare=lambda _, sheet: sheet.merge_range("G2:G3", 9)
    )
    assert "Data!G2:G3: merged cells of x_max count as one" in str(refusal(path))


def test_a_formula_that_openpyxl_left_without_a_value(tmp_path):
    path = write_plant(tmp_path, names={"x_max": "Data!G2:G3"})
    workbook = openpyxl.load_workbook(path)
    workbook["Data"]["G2"], workbook["Data"]["G3"] = '=IF(B2>0,"",1)', "=2*B2"
    workbook.save(path)
    assert_plant(load_model(path), x_max=[None, 116])
    for unknown in ("=GAMMALN(B2)", "=G3+1", "=SUBTOTAL(9,B2:B3)"):
        workbook["Data"]["G3"] = unknown
        workbook.save(path)
        assert "Data!G3: x_max[2] holds a formula with no stored value" in str(refusal(path))


def test_xlsxwriters_zero_is_no_result_even_beside_real_ones(tmp_path):
    assert_plant(load_model(write_plant(tmp_path, {"B2": [Formula("2*29", 58), Formula("B2-51")]})))


def test_zeros_that_another_program_kept_from_xlsxwriter_are_no_results(tmp_path):
    def resaved(*formulas):
        path = write_plant(tmp_path, {"G2": list(map(Formula, formulas))}, {"x_min": "Data!G2:G3"})
        return rewrite(path, lambda _, text: text.replace('fullCalcOnLoad="1"', ""))

    assert_plant(load_model(resaved("B2-50", "B3-7")), x_min=[8, 0])
    assert_plant(load_model(resaved("GAMMALN(1)", "B3-7")), x_min=[0, 0])
    assert "Data!G2: x_min[1] holds a formula whose stored" in str(refusal(resaved("GAMMALN(3)", "B3")))


def test_areas_joined_as_libreoffice_joins_them(tmp_path):
    assert_plant(load_model(write_plant(tmp_path, names={"c_cost": "(Data!$B$2~Data!$B$3)"})))


def test_a_name_that_calculates_its_values(tmp_path):
    cells = {"G2": [130, 100, 0, -1.5], "A10": [[0, 0, -1], [1, 0, 0]]}
    names = {"d_cost": "-Data!$G$2:$G$5", "A_matrix": "TRANSPOSE(Data!$A$10:$C$11)"}
    assert_plant(load_model(write_plant(tmp_path, cells, names)))
    assert "x_max" in str(refusal(write_plant(tmp_path, names={"x_max": "2*Data!$B:$B"})))


@pytest.mark.calc
def test_a_workbook_that_libreoffice_calculated_and_saved(tmp_path):
    path = write_plant(
        tmp_path, HEADINGS, {"x_max": "'Bob''s é'!$G$2:$G$3", "c_cost": "'Bob''s é'!$B:$B"}, "Bob's é"
    )
    workbook = openpyxl.load_workbook(path)
    for cell, formula in {"G2": '=IF(B2>0,"",1)', "G3": "=2*B2", "K2": "=B2-58"}.items():
        workbook.active[cell] = formula
    workbook.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for ending in ("xlsx", "ods", "xls"):
        command = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            ending,
            "--outdir",
            tmp_path / "out",
            path,
        ]
        subprocess.run(command, check=True, capture_output=True, timeout=180)
        assert_plant(load_model(tmp_path / "out" / f"plant.{ending}"), x_max=[None, 116])


def as_ranges(inputs):
    return {name: [row if isinstance(row, list) else [row] for row in rows] for name, rows in inputs.items()}


def test_ranges_passed_by_value():
    assert_plant(model_from_values(as_ranges(PLANT | {"c_cost": ["Cost", 58.0, "7", None]})))
    with pytest.raises(UserError, match=r"(?s)mean\[2\] holds the error #N/A.*did you mean x_max"):
        model_from_values(as_ranges(PLANT | {"mean": [1.0, ErrorValue("#N/A"), 1.0], "x_mx": [1.0]}))


def test_untidy_ranges_are_never_misread(tmp_path):
    """Headings, spare cells and blanks at random: the true model comes back, or nothing does."""
    rng = random.Random(10)
    read = 0
    for _ in range(150):
        truth = PLANT | {"x_max": rng.choices([None, 5, 6], k=2), "y_min": rng.choices([None, 1, 2], k=4)}
        truth["stdev_max"] = rng.choices([None, 1, 2], k=3)
        top, titles = rng.randint(3, 5), rng.choice([[], ["Heading"], ["Heading", "unit"]])
        cells, names = {}, {}
        for k, (name, rows) in enumerate(as_ranges(truth).items()):
            left, right = (column_letters(5 * k + j) for j in (1, len(rows[0])))
            above = [title if i == 0 or rng.random() < 0.7 else None for i, title in enumerate(titles)]
            rows = [[value or None for value in row] for row in rows] if "matrix" in name else rows
            cells[f"{left}{top - len(above)}"] = [[title] * len(rows[0]) for title in above] + rows
            start, end = top - rng.choice([0, len(above)]), top + len(rows) - 1 + rng.choice([0, 0, 1, 9])
            names[name] = rng.choice([f"Data!{left}{start}:{right}{end}"] * 2 + [f"Data!{left}:{right}"])
        with suppress(UserError):
            problem = load_model(write_book(tmp_path / "book.xlsx", cells, names)).problem
            assert problem.fingerprint() == Problem(**truth).fingerprint(), (cells, names)
            read += 1
    assert read > 75


def test_random_ranges_give_a_model_or_a_complaint():
    rng = random.Random(3)
    pool = [
        None,
        None,
        0.0,
        1.0,
        0.5,
        -2.0,
        1e300,
        "",
        "abc",
        "<=",
        "1,234",
        "∞",
        "row",
        True,
        ErrorValue("#N/A"),
    ]
    models = 0
    for _ in range(400):
        ranges = as_ranges(PLANT)
        for name in rng.sample(list(VOCABULARY), rng.randint(1, 3)):
            width, choices = rng.randint(0, 4), rng.sample(pool, rng.randint(1, 3))
            ranges[name] = [rng.choices(choices, k=width) for _ in range(rng.randint(0, 5))]
        try:
            models += bool(model_from_values(ranges))
        except UserError as error:
            assert error.complaints
    assert models
