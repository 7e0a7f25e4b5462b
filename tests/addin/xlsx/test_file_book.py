import datetime
import random
import re
import zipfile

import openpyxl
import pytest

from robust2s.area import Area
from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust2s.sheets.book import ErrorValue, Formula, Uncalculated
from robust2s.xlsx import package as file_book_package
from robust2s.xlsx import sheet as file_book_sheet
from robust2s.xlsx.book import open_book
from tests.addin.inputs.books import assert_plant, refusal, rewrite, write_book, write_plant

LABELS = {"A2": ["steel", "tin"]}, {"x_names": "Data!A2:A3"}


def with_rows(folder, rows):
    path = write_book(folder / "book.xlsx", {"A1": datetime.datetime(2024, 1, 2)}, {})
    return rewrite(path, lambda _, text: re.sub("(?<=<sheetData>).*(?=</sheetData>)", rows, text))


def test_every_kind_of_cell(tmp_path):
    cells = {
        "<c><v>1.5</v></c>": 1.5,
        '<c s="1"><v>45293.5</v></c>': datetime.datetime(2024, 1, 2, 12),
        '<c t="d"><v>2024-01-02</v></c>': datetime.datetime(2024, 1, 2),
        '<c t="b"><v>0</v></c>': False,
        '<c t="e"><v>#N/A</v></c>': ErrorValue("#N/A"),
        '<c t="inlineStr"><is><r><t>a</t></r><r><t>_x000A_b</t></r><rPh><t>c</t></rPh></is></c>': "a\nb",
        '<c t="str"><f>""</f><v></v></c>': "",
        '<c t="str"><f>""</f></c>': Uncalculated(),
        "<c><f>1+1</f><v/></c>": Uncalculated(),
        '<c s="1"/>': None,
    }
    with open_book(with_rows(tmp_path, f"<row>{''.join(cells)}</row>")) as book:
        assert book.values(Area("Data", 1, 1, 1, len(cells))) == [list(cells.values())]
        assert book.used_area("Data") == Area("Data", 1, 1, 1, len(cells) - 1)


def test_shared_and_array_formulas(tmp_path):
    rows = (
        '<row r="1"><c r="A1"><f t="shared" ref="A1:A2" si="0">B1*$C$1</f><v>1</v></c>'
        '<c r="D1"><f t="array" ref="D1:D2">B1:B2</f></c></row>'
        '<row r="2"><c r="A2"><f t="shared" si="0"/><v>2</v></c></row>'
    )
    with open_book(with_rows(tmp_path, rows)) as book:
        assert book.formulas("Data") == {
            (1, 1): Formula("B1*$C$1"),
            (2, 1): Formula("B2*$C$1"),
            (1, 4): Formula("B1:B2", Area("Data", 1, 4, 2, 4)),
        }
        assert book.values(Area("Data", 2, 3, 3, 4)) == [[None, Uncalculated()], [None, None]]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_workbooks_agree_with_openpyxl(shared_data):
    compared = 0
    for path in (shared_data / "workbooks").glob("*.xlsx"):
        with open_book(path) as book:
            for sheet in openpyxl.load_workbook(path, data_only=True).worksheets:
                for cell in (cell for row in sheet.iter_rows() for cell in row):
                    if cell.value is not None and cell.data_type in "nsb":
                        ((value,),) = book.values(Area(sheet.title, *(cell.row, cell.column) * 2))
                        # openpyxl does not know the East Asian date formats.
                        assert value == cell.value or isinstance(value, datetime.datetime)
                        compared += 1
    assert compared > 500


def prefixed(name, text):
    if not name.startswith("xl/") or "spreadsheetml/2006/main" not in text:
        return text
    return re.sub(r"<(/?)(?=[a-z])", r"<\1x:", text).replace("xmlns=", "xmlns:x=")


@pytest.mark.parametrize(
    "change",
    [
        prefixed,
        lambda _, text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda _, text: text.replace("><", ">\n  <"),
        lambda _, text: text.replace('Target="worksheets', 'Target="/xl/worksheets'),
        lambda _, text: re.sub('<dimension ref="[^"]*"', '<dimension ref="A1"', text),
    ],
    ids=["prefixed", "UTF-16", "indented", "absolute targets", "wrong dimension"],
)
def test_other_writers_spelling(tmp_path, change):
    path = rewrite(write_plant(tmp_path, LABELS[0], LABELS[1] | {"d_cost": "Data!C:C"}), change)
    assert_plant(load_model(path), x_names=["steel", "tin"])


def test_other_sheets_and_later_texts_and_rows_are_not_parsed(tmp_path):
    """Each is damaged far past what the model needs, so parsing it would fail."""
    rng = random.Random(8)
    padding = f"<!--{rng.randbytes(400_000).hex()}--><"

    def change(name, text):
        text = text.replace("</sst>", padding).replace("</sheetData>", f'<row r="99"/>{padding}')
        return "<" if name.endswith("sheet2.xml") else text

    path = rewrite(write_plant(tmp_path, LABELS[0] | {"Big!A1": ["more", "texts"]}, LABELS[1]), change)
    assert_plant(load_model(path), x_names=["steel", "tin"])
    with open_book(path) as book:
        for sheet in ("Big", "Data", "Data"):
            with pytest.raises(UserError, match="damaged"):
                book.used_area(sheet)


COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xls", COMPOUND, "(.xls)"),
        ("a.xlsx", COMPOUND + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        ("a.xlsx", b"", "empty"),
        ("a.xls", b"<html>", "not an .xlsx"),
        ("a.xlsx", {"content.xml": ""}, "(.ods)"),
        ("a.zip", {"notes.txt": ""}, "not a workbook"),
        ("a.xlsb", {"xl/workbook.bin": ""}, "(.xlsb), which is read through LibreOffice: install"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_say_what_to_do(tmp_path, monkeypatch, name, content, message):
    monkeypatch.setattr("robust2s.xlsx.formats.find_office", lambda: None)
    if isinstance(content, bytes):
        (tmp_path / name).write_bytes(content)
    else:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(*next(iter(content.items())))
    assert message in str(refusal(tmp_path / name))


def test_a_truncated_file(tmp_path):
    path = write_plant(tmp_path)
    path.write_bytes(path.read_bytes()[:-200])
    assert "truncated" in str(refusal(path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<sheetData>", "<sheetData>" + " " * 2**25, "past the limit"),
        ("<sheetData>", "<sheetData>" + "<a>" * 200, "nested past the limit"),
        ("<worksheet ", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet ', "document type"),
        ("Data'!B2:B3", "Data'!A1:XFD1048576", "c_cost"),
    ],
    ids=["packing", "nesting", "entities", "whole sheet"],
)
def test_limits(tmp_path, old, new, message):
    path = write_plant(tmp_path, {"XFD1048576": 1})
    assert message in str(refusal(rewrite(path, lambda _, text: text.replace(old, new))))


def test_limits_on_cells_and_bytes(tmp_path, monkeypatch):
    path = write_plant(tmp_path)
    monkeypatch.setattr(file_book_sheet, "MOST_SHEET_CELLS", 10)
    assert "over 10 cells" in str(refusal(path))
    monkeypatch.setattr(file_book_package, "MOST_HELD_BYTES", 100)
    assert "past the limit" in str(refusal(path))


def test_damaged_files_give_a_model_or_a_complaint(tmp_path):
    rng = random.Random(9)
    path = write_plant(tmp_path, *LABELS)
    clean = path.read_bytes()
    words = [
        "",
        "0",
        "-1",
        "99999999999",
        "nan",
        "A0",
        "s",
        "b",
        "d",
        "e",
        "Data!A:A",
        "{1",
        "../x",
        "_xD800_",
    ]

    def change(_, text):
        spots = [*re.finditer(r'(?<==")[^"]*|(?<=>)[^<\n]+', text)]
        spot = rng.choice(spots)
        return text if rng.random() < 0.6 else text[: spot.start()] + rng.choice(words) + text[spot.end() :]

    for trial in range(400):
        data = bytearray(clean)
        if trial % 2:
            data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        try:
            assert load_model(path if trial % 2 else rewrite(path, change))
        except UserError as error:
            assert error.complaints


def test_number_formats(tmp_path):
    def prepare(workbook, sheet):
        sheet.write("A1", 1, workbook.add_format({"num_format": '#,##0 "kg"'}))
        sheet.write_blank("A2", None, workbook.add_format({"num_format": 9}))

    with open_book(write_book(tmp_path / "formats.xlsx", {"A3": 1}, {}, prepare=prepare)) as book:
        codes = [book.number_format(Area("Data", row, 1, row, 1)) for row in (1, 2, 3, 4)]
    assert codes == ['#,##0 "kg"', "0%", "General", "General"]
