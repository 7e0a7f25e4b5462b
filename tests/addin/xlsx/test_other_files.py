"""Workbooks that are linked, in other formats or date systems, or changed while we work."""

import datetime
import os
import subprocess
import threading
import zipfile
from pathlib import Path

import openpyxl
import pyopenvba
import pytest

from robust2s.cli import main
from robust2s.files import atomic
from robust2s.inputs.load import book_model, load_model
from robust2s.sheets.freshness import ALERT
from robust2s.sheets.layout import SheetLayout
from robust2s.xlsx.book import open_book
from robust2s.xlsx.writer import write_sheets
from robust_core import solve
from tests.addin.inputs.books import Formula, assert_plant, refusal, rewrite, write_book, write_plant

MARKS = {"x_cells": "Data!$A$1:$B$1", "objective_cell": "Data!$A$2", "constraint_cells": "Data!$A$3"}
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
LINK = """<externalLink><externalBook>
<sheetNames><sheetName val="Costs"/><sheetName val="Bob's list"/><sheetName val="Unread"/></sheetNames>
<definedNames><definedName name="Prices" refersTo="='Costs'!$A$1:$B$1"/></definedNames><sheetDataSet>
<sheetData sheetId="0"><row r="1"><cell r="A1"><v>4</v></cell><cell r="B1"><v>7</v></cell></row></sheetData>
<sheetData sheetId="1"><row r="2"><cell r="A2" t="str"><v>steel</v></cell><cell r="B2"><v>3</v></cell></row>
</sheetData><sheetData sheetId="2" refreshError="1"/></sheetDataSet></externalBook></externalLink>"""


def linked(path):
    reference = '<externalReferences><externalReference r:id="link"/></externalReferences><definedNames>'
    entry = '<Relationship Id="link" Type="' + RELATION + '/{}" Target="{}"/></Relationships>'
    rewrite(
        path,
        lambda name, text: (
            text.replace("</Relationships>", entry.format("externalLink", "link.xml"))
            if name.endswith("workbook.xml.rels")
            else text.replace("<definedNames>", reference)
        ),
    )
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/link.xml", LINK)
        target = entry.format("externalLinkPath", r"file:///C:\Data\unit%20costs.xlsx")
        archive.writestr("xl/_rels/link.xml.rels", f"<Relationships>{target}")
    return path


def buy_ten(folder, cost, **cells):
    cells = {"A1": [[0, 0], Formula(cost), Formula("A1+B1>=10")]} | cells
    return write_book(folder / "buy.xlsx", cells, MARKS)


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        ("SUMPRODUCT(A1:B1,[1]Costs!A1:B1)", 40),
        ("SUMPRODUCT(A1:B1,[1]!Prices)", 40),
        ("A1*[1]costs!$B$1+B1*VLOOKUP(\"steel\",'[1]Bob''s list'!$A:$B,2,FALSE)", 30),
    ],
)
def test_linked_cells_count_as_stored(tmp_path, cost, least):
    model = load_model(linked(buy_ten(tmp_path, cost)))
    assert solve(model.problem).worst_case_cost == pytest.approx(least)
    assert "Costs in unit costs.xlsx count as they were" in model.notes[0]


@pytest.mark.parametrize("cells", ["[1]Unread!A1", "[1]Costs!A9", "[2]Costs!A1"])
def test_a_linked_cell_that_is_not_stored_is_no_zero(tmp_path, cells):
    assert "another workbook" in str(refusal(linked(buy_ten(tmp_path, f"(A1+B1)*{cells}"))))


def test_a_name_for_linked_cells(tmp_path):
    path = linked(write_plant(tmp_path, names={"c_cost": "[1]Costs!$A$1:$B$1"}))
    assert_plant(load_model(path), c_cost=[4, 7])


@pytest.mark.parametrize("shown", [datetime.datetime(1899, 12, 31, 12), datetime.datetime(2022, 1, 9)])
def test_a_date_is_the_number_in_its_cell_whatever_day_is_zero(tmp_path, shown):
    path = buy_ten(tmp_path, "A1+B1+C1", C1=shown)
    usual = solve(load_model(path).problem).worst_case_cost
    rewrite(path, lambda _, text: text.replace("<workbookPr", '<workbookPr date1904="1"'))
    assert solve(load_model(path).problem).worst_case_cost == pytest.approx(usual)


def test_an_excel_2007_file_is_solved_twice_in_place(tmp_path):
    path = write_plant(
        tmp_path, {"A9": [[Formula("BESSELJ(0,1)"), 0], Formula("1+1", 2)]}, {"x_min": "Data!A9:B9"}
    )
    rewrite(path, lambda _, text: text.replace(' fullCalcOnLoad="1"', ""))
    write_sheets([SheetLayout("Results")], path, path)
    assert_plant(load_model(path), x_min=[0, 0])


@pytest.mark.calc
@pytest.mark.parametrize("ending", ["ods", "xls"])
def test_other_formats_are_solved_into_an_xlsx(tmp_path, ending):
    path = buy_ten(tmp_path, "SUMPRODUCT(A1:B1,Other!A1:B1)", **{"Other!A1": [[4, Formula("A1-1", 3)]]})
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", ending, "--outdir", tmp_path, path]
    subprocess.run(command, check=True, capture_output=True, timeout=240)
    out = tmp_path / "out.xlsx"
    assert main(["solve", str(path.with_suffix(f".{ending}")), "--out", str(out)]) == 0
    workbook = openpyxl.load_workbook(out)
    [(sheet, cell)] = workbook.defined_names["result_cost"].destinations
    assert workbook[sheet][cell].value == pytest.approx(30)
    assert workbook["Other"]["B1"].value == "=A1-1"


@pytest.mark.calc
def test_a_binary_workbook_opens():
    [path] = Path(pyopenvba.__file__).parent.rglob("*.xlsb")
    with open_book(path) as book:
        assert book.sheet_names() == ["Sheet1"]


@pytest.mark.calc
def test_a_damaged_xls_is_called_that(tmp_path):
    path = tmp_path / "old.xls"
    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504) + write_plant(tmp_path).read_bytes())
    assert "(.xls) that LibreOffice could not convert" in str(refusal(path))


@pytest.mark.parametrize(("edit", "is_late"), [("A1*3+B1*3", True), ("A1*2+B1*3", False)])
def test_a_workbook_saved_during_the_solve(tmp_path, monkeypatch, capsys, edit, is_late):
    path = buy_ten(tmp_path, "A1*2+B1*3")

    def save_once_opened(*arguments):
        workbook = openpyxl.load_workbook(path)
        workbook["Data"]["A2"] = f"={edit}"
        workbook.save(path)
        return book_model(*arguments)

    monkeypatch.setattr("robust2s.actions.reading.book_model", save_once_opened)
    assert main(["solve", str(path), "--out", str(path)]) == 0
    workbook = openpyxl.load_workbook(path)
    assert workbook["Data"]["A2"].value == f"={edit}"
    assert (ALERT in {cell.value for cell in workbook["Results"]["A"]}) == is_late
    assert ("OUT OF DATE" in capsys.readouterr().err) == is_late


def test_writers_at_the_same_time_keep_each_others_sheets(tmp_path, monkeypatch):
    path, titles = write_plant(tmp_path), ["One", "Two", "Three"]
    as_read, together, late = path.read_bytes(), threading.Barrier(len(titles)), []
    copy_access = atomic._copy_access

    def once_all_have_read(*_):
        together.wait(60)
        monkeypatch.setattr(atomic, "_copy_access", copy_access)

    def write(title):
        late.append(write_sheets([SheetLayout(title)], path, path, as_read))

    monkeypatch.setattr(atomic, "_copy_access", once_all_have_read)
    threads = [threading.Thread(target=write, args=[title]) for title in titles]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert set(openpyxl.load_workbook(path).sheetnames) == {"Data", *titles}
    assert late == [False] * 3 and list(tmp_path.iterdir()) == [path]


def test_a_lock_that_was_left_behind_only_delays(tmp_path, monkeypatch):
    path = write_plant(tmp_path)
    monkeypatch.setattr(atomic, "_LONGEST_TURN", 0.1)
    with atomic._turn(path):
        atomic.write_atomically(path, b"new", path.read_bytes())
    assert path.read_bytes() == b"new"


@pytest.mark.skipif(not hasattr(os, "chown"), reason="files have no group here")
def test_the_group_survives(tmp_path):
    path = write_plant(tmp_path)
    groups = {*os.getgroups(), *[4321] * (os.getuid() == 0)} - {path.stat().st_gid}
    if not groups:
        pytest.skip("this user is in one group only")
    os.chown(path, -1, group := groups.pop())
    atomic.write_atomically(path, b"new")
    assert path.stat().st_gid == group
