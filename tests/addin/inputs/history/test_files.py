import datetime
import json
import math
import random

import numpy as np
import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from tests.addin.inputs.books import PLANT, Formula, refusal, write_plant

NAMES = ["Nord", "Süd", "West"]
ROWS = [[1020.5, 8, -1], [24, math.nan, 0.25], [22, 10, 1]]
TWO = {"c_cost": [1], "d_cost": [1], "A_matrix": [[1]], "D_matrix": [[1]], "H_matrix": [[1, 1]]}
ONE = TWO | {"H_matrix": [[1]]}


def load(folder, content, model=None, encoding="utf-8"):
    model = model or {name: PLANT[name] for name in list(PLANT)[:4]} | {"z_names": NAMES}
    (folder / "model.json").write_text(json.dumps(model))
    (folder / "past.csv").write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return load_model(folder / "model.json", history=folder / "past.csv")


CLEAN = "Nord,Süd,West\n1020.5,8,-1\n24,,0.25\n22,10,1\n"
FILES = {
    "clean": CLEAN,
    "no headings": CLEAN.partition("\n")[2],
    "other headings": CLEAN.replace("Nord,Süd,West", "a,b,c"),
    "semicolons": "Nord;Süd;West\r\n1.020,5;8;-1\r\n24;;0,25\r\n22;10;1",
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "Nord  Süd  West\n1020.5   8  -1\n  24  NA  0.25\n22 10 1\n",
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": 'Nord,Süd,West\n"1,020.5", "8",(1)\n24,n/a,25%\n22,10,1\n',
    "reordered": " WEST ,süd,Price,nord\n-1,8,5,1020.5\n0.25,,5,24\n1,10,5,22\n",
    "dates": "When,a,b,c\n01/02/2024,1020.5,8,-1\n02/02/2024,24,,0.25\n03/02/2024,22,10,1\n",
    "dates with no headings": "2024-01-01,1020.5,8,-1\n2024-01-02,24,,0.25\n2024-01-03,22,10,1\n",
    "years": "Year,a,b,c\n2021,1020.5,8,-1\n2022,24,,0.25\n2023,22,10,1\n",
    "index": ",a,b,c\n0,1020.5,8,-1\n1,24,,0.25\n2,22,10,1\n",
    "numbers as headings": "Date,101,102,103\nJan,1020.5,8,-1\nFeb,24,,0.25\nMar,22,10,1\n",
    "title": "Sales by region\nExported,2024\n\n" + CLEAN + "\n,,\n",
    "comments": "# sales, 2024\n" + CLEAN + "# end\n",
    "headings as a comment": "# West,Süd,Nord\n-1,8,1020.5\n0.25,,24\n1,10,22\n",
    "sideways": "Shop,Jan,Feb,Mar\nWest,-1,0.25,1\nNord,1020.5,24,22\nSüd,8,,10\n",
    "empty lines": CLEAN.replace("\n", "\n  \n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "totals": "Month,Nord,Süd,West\nJan,1020.5,8,-1\nFeb,24,,0.25\nMar,22,10,1\nTotal,1066.5,18,0.25\n",
}


@pytest.mark.parametrize("case", FILES)
def test_a_csv_file_as_people_save_it(tmp_path, case):
    model = load(tmp_path, FILES[case])
    np.testing.assert_array_equal(model.problem.z_history, ROWS)
    assert "1 of 3 observations of Süd" in model.notes[-1]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
)
def test_any_encoding(tmp_path, encoding):
    np.testing.assert_array_equal(
        load(tmp_path, FILES["reordered"].replace("süd", "Süd"), None, encoding).problem.z_history, ROWS
    )


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("Demand\n1,5\n2\n\n3,25\n", [1.5, 2, math.nan, 3.25]),
        ("Demand\n1,5\n2,5\n", [1.5, 2.5]),
        ("Daily demand\n1 200\n1 300\n", [1200, 1300]),
        ("Day,Demand\n1,5\n2,7\n", [5, 7]),
        ("4;5;9\n", [4, 5, 9]),
        ("1.125\n2.250\n", [1.125, 2.25]),
        ("Demand\n1.200\n950,5\n", [1200, 950.5]),
        ('Demand\n"1,200"\n950.5\n', [1200, 950.5]),
    ],
)
def test_a_single_quantity(tmp_path, content, column):
    np.testing.assert_array_equal(load(tmp_path, content, ONE).problem.z_history[:, 0], column)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1.234;5\n2;6\n", "line 2, column 1: .*ambiguous"),
        ("a;b\n1,234;5\n2;6\n", "line 2, column 1: .*ambiguous"),
        ("a,b\n1,2\n3,4 kg\n5,6\n", "line 3, column 2: .*not a number"),
        ("a,b\n1,2\n3,-\n5,6\n", "line 3, column 2: .*not a number"),
        ("a,b\n1,2\n3,5,4\n5,6\n", "line 3: it has 3 fields"),
        ("a,b\n1,2\n3\n5,6\n", "line 3: it has 1 field"),
        ("a,b,c\n1,2,3\n4,5,6\n", "3 columns of numbers"),
        ("Year,b\n2021,2\n2022,5\n", "1 column"),
        ("1,2,3,4\n5,6,7,8\n", "4 columns of numbers"),
        ("a,b\n", "no rows"),
        ("", "no rows"),
        (b"PK\x03\x04\x00\x00" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, content, message):
    with pytest.raises(UserError, match=message):
        load(tmp_path, content, TWO)


def test_headings_that_half_match_are_not_taken_in_order(tmp_path):
    with pytest.raises(UserError, match="no column for 'Süd'"):
        load(tmp_path, CLEAN.replace("Nord,Süd,West", "West,Sued,Nord"))


def test_stated_moments_are_kept_and_that_is_said(tmp_path):
    model = load(tmp_path, "1\n3\n", ONE | {"mean": [5]})
    assert model.problem.moments.typical.tolist() == [5]
    assert "own moments were kept" in model.notes[0]


def test_headings_become_labels(tmp_path):
    problem = load(tmp_path, "Date,North,South\n2024-01-01,1,2\n2024-01-02,3,6\n", TWO).problem
    assert problem.z_names == ("North", "South")
    assert problem.moments.typical.tolist() == [2, 4]


def test_an_observation_that_equals_a_label_is_no_heading(tmp_path):
    problem = load(tmp_path, "a,b\n5,6\n1,2\n3,4\n", TWO | {"z_names": ["1", "2"]}).problem
    assert problem.z_history.tolist() == [[5, 6], [1, 2], [3, 4]]


def history_book(folder, reference, changes=(), prepare=None):
    days = [datetime.datetime(2024, 1, day) for day in (1, 2, 3)]
    rows = [[day, w, None if math.isnan(s) else s, n] for day, (n, s, w) in zip(days, ROWS, strict=True)]
    cells = {"T1": [["Day", *NAMES[::-1]], *rows], "G2": NAMES} | dict(changes)
    names = {"z_history": reference, "z_names": "Data!G2:G4", "mean": None, "stdev_max": None}
    return write_plant(folder, cells, names, prepare=prepare)


@pytest.mark.parametrize(
    "reference", ["Data!T1:W4", "Data!T1:W99", "Data!$T:$W", "Past[#All]", "Past", "Data!U2:W4"]
)
def test_a_range_or_table_is_matched_by_its_headings(tmp_path, reference):
    def add_table(_, sheet):
        columns = [{"header": heading} for heading in ("Day", *NAMES[::-1])]
        sheet.add_table("T1:W4", {"name": "Past", "columns": columns})

    problem = load_model(history_book(tmp_path, reference, prepare=add_table)).problem
    np.testing.assert_array_equal(problem.z_history, ROWS)


def test_an_error_in_the_history_is_no_gap(tmp_path):
    path = history_book(tmp_path, "Data!T1:W4", {"V3": Formula("NA()", "#N/A")})
    assert str(refusal(path)).startswith("Data!V3: z_history holds the error #N/A")


def test_a_file_replaces_the_workbooks_history(tmp_path):
    (tmp_path / "past.csv").write_text("1,2,3\n3,4,5\n")
    problem = load_model(history_book(tmp_path, "#REF!"), history=tmp_path / "past.csv").problem
    assert problem.z_history.tolist() == [[1, 2, 3], [3, 4, 5]]


def test_damaged_files_give_a_model_or_a_complaint(tmp_path):
    rng = random.Random(4)
    for _ in range(400):
        data = bytearray(rng.choice(list(FILES.values())).encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 6)] = rng.choices(b',;\t"\n\r .#0e-\x00\xff', k=rng.randint(0, 3))
        try:
            assert load(tmp_path, bytes(data), rng.choice([None, ONE, TWO])).problem.z_history.size
        except UserError as error:
            assert error.complaints
