import io
import posixpath
import zipfile
from dataclasses import replace

import openpyxl
import pytest
import xlsxwriter
from lxml import etree

from robust2s.errors import UserError
from robust2s.sheets.layout import Block, Calculated, Chart, Series, SheetLayout
from robust2s.xlsx.writer import check_output, write_sheets

pytestmark = pytest.mark.filterwarnings("ignore:Sparkline")

INDEXES = {"[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def report(value=31.5, label="Steel", model_sheet=None):
    layout = SheetLayout("Results", model_sheet, widths={1: 20})
    layout.put_row(1, 1, ["Decision", "Amount"], "header")
    layout.put(2, 1, label, "label")
    layout.put(2, 2, value, "number", "0.0000")
    layout.names["result_x"] = Block(2, 2, 2, 2)
    series = (Series((1, 2), Block(2, 2, 2, 2)),)
    layout.charts.append(Chart("bar", label, Block(2, 1, 2, 1), series, Block(4, 1, 14, 5)))
    return layout


def parts(path):
    with zipfile.ZipFile(path) as archive:
        assert len(set(archive.namelist())) == len(archive.namelist())
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, changes):
    """Each change is a part's new bytes, a function of its old ones, or None to drop it."""
    old = parts(path)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (old | changes).items():
            if content is not None:
                archive.writestr(name, content(old[name]) if callable(content) else content)


def link_from_workbook(path, kind, part, content):
    link = f'<Relationship Id="rId99" Type="http://schemas.example/{kind}" Target="{part}"/></Relationships>'
    changes = {"xl/_rels/workbook.xml.rels": lambda old: old.replace(b"</Relationships>", link.encode())}
    rewrite(path, changes | {f"xl/{part}": content})


def assert_consistent(path):
    """What Excel checks before it offers to repair a file."""
    found = parts(path)
    for entry in etree.fromstring(found["[Content_Types].xml"]).iterfind("{*}Override"):
        assert entry.get("PartName")[1:] in found
    for name in (name for name in found if name.endswith(".rels")):
        links = etree.fromstring(found[name])
        assert len({link.get("Id") for link in links}) == len(links)
        for link in (link for link in links if link.get("TargetMode") != "External"):
            assert posixpath.normpath(posixpath.join("/", name, "../..", link.get("Target")))[1:] in found
    workbook = etree.fromstring(found["xl/workbook.xml"])
    sheets = workbook.find("{*}sheets")
    assert (
        len({s.get("sheetId") for s in sheets}) == len({s.get("name").lower() for s in sheets}) == len(sheets)
    )
    order = [etree.QName(element).localname for element in workbook]
    assert order.index("sheets") < order.index("definedNames") < order.index("calcPr")
    for entries in etree.fromstring(found["xl/styles.xml"]).iterfind("*[@count]"):
        assert int(entries.get("count")) == len(entries)


def named_value(path, name, sheet=None):
    workbook = openpyxl.load_workbook(path)
    [(title, cells)] = (workbook[sheet] if sheet else workbook).defined_names[name].destinations
    return workbook[title][cells.replace("$", "")].value


@pytest.fixture
def book(tmp_path):
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path) as workbook:
        for title in ("North", "South"):
            sheet = workbook.add_worksheet(title)
            sheet.write("A1", "Price", workbook.add_format({"italic": True, "num_format": "0.0 %"}))
            sheet.write_formula("B1", "=2*3", None, 6)
            sheet.write_comment("A1", "Checked")
            sheet.add_sparkline("C1", {"range": "B1:B3"})
    return path


def assert_only_indexes_changed(source, out):
    before, after = parts(source), parts(out)
    assert {name for name in before if before[name] != after.get(name)} <= INDEXES
    old, new = (etree.fromstring(found["xl/styles.xml"]) for found in (before, after))
    for entries in old:
        kept = [etree.tostring(entry, method="c14n") for entry in new.find(entries.tag)[: len(entries)]]
        assert kept == [etree.tostring(entry, method="c14n") for entry in entries]
    assert_consistent(out)


@pytest.mark.parametrize(
    "name", ["umya_aaa", "excelize_Book1", "closedxml_chartsheet_pivot", "xlsxwriter_table06", "freight_cost"]
)
def test_real_workbooks_keep_their_bytes_through_two_writes(shared_data, tmp_path, name):
    source, out = shared_data / "workbooks" / f"{name}.xlsx", tmp_path / "out.xlsx"
    write_sheets([report()], out, source)
    first = out.read_bytes()
    write_sheets([report(7.0)], out, out)
    assert_only_indexes_changed(source, out)
    write_sheets([report()], out, out)
    assert parts(out) == parts(io.BytesIO(first))


def test_the_sheet_arrives_with_its_formats_chart_and_name(book):
    original = io.BytesIO(book.read_bytes())
    write_sheets([report()], book, book)
    assert_only_indexes_changed(original, book)
    sheet = openpyxl.load_workbook(book)["Results"]
    assert (sheet["B2"].value, sheet["B2"].number_format) == (31.5, "0.0000")
    assert sheet["A1"].font.bold
    assert sheet["A1"].fill.fgColor.rgb == "FF1F4E79"
    assert not sheet.sheet_view.tabSelected
    assert sheet._charts[0].series[0].val.numRef.f == "Results!$B$2"
    assert named_value(book, "result_x") == 31.5


def test_a_new_workbook_is_the_same_every_time(tmp_path):
    model = SheetLayout("Model", replaceable=False)
    model.put(1, 1, Calculated("1+2", 3))
    for name in ("one.xlsx", "two.xlsx"):
        write_sheets([model, report()], tmp_path / name)
    assert (tmp_path / "one.xlsx").read_bytes() == (tmp_path / "two.xlsx").read_bytes()
    assert_consistent(tmp_path / "one.xlsx")
    assert openpyxl.load_workbook(tmp_path / "one.xlsx")["Model"]["A1"].value == "=1+2"
    assert openpyxl.load_workbook(tmp_path / "one.xlsx", data_only=True)["Model"]["A1"].value == 3


@pytest.mark.parametrize("grafted", [False, True])
@pytest.mark.parametrize(
    "label",
    [
        "=1+1",
        "{=A1}",
        "+1",
        "@x",
        "North!A1",
        "<r><t>x</t></r>",
        "<b>&amp;",
        " a\nb ",
        "http://a.example",
        "007",
    ],
)
def test_a_label_stays_text(book, tmp_path, label, grafted):
    out = tmp_path / "out.xlsx"
    write_sheets([report(label=label)], out, book if grafted else None)
    sheet = openpyxl.load_workbook(out)["Results"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["A2"].hyperlink) == (label, "s", None)
    assert sheet._charts[0].title.tx.strRef is None


@pytest.mark.parametrize("number", [0.1 + 0.2, -1e-300, 1e30, 2.0**53])
def test_a_number_keeps_all_its_digits(book, number):
    write_sheets([report(number)], book, book)
    assert named_value(book, "result_x") == number


def test_characters_that_xml_cannot_hold_are_replaced(book):
    write_sheets([report(label="a\x1b[0m\ud800")], book, book)
    assert openpyxl.load_workbook(book)["Results"]["A2"].value == "a\ufffd[0m\ufffd"


@pytest.mark.parametrize("kind", ["add_worksheet", "add_chartsheet"])
def test_a_users_sheet_of_the_same_name_is_kept(tmp_path, kind):
    source, out = tmp_path / "in.xlsx", tmp_path / "out.xlsx"
    with xlsxwriter.Workbook(source) as workbook:
        workbook.add_worksheet("Data").write("A1", 1)
        chart = workbook.add_chart({"type": "bar"})
        chart.add_series({"values": "=Data!$A$1"})
        sheet = getattr(workbook, kind)("RESULTS")
        sheet.set_chart(chart) if kind == "add_chartsheet" else sheet.write("A1", "mine")
    write_sheets([report()], out, source)
    write_sheets([report(7.0)], out, out)
    assert openpyxl.load_workbook(out).sheetnames == ["Data", "RESULTS", "Results 2"]
    assert named_value(out, "result_x") == 7
    assert_only_indexes_changed(source, out)


def test_a_renamed_report_is_kept_and_the_names_move_on(book):
    write_sheets([report()], book, book)
    rewrite(book, {"xl/workbook.xml": lambda old: old.replace(b"Results", b"March")})
    write_sheets([report(7.0)], book, book)
    assert openpyxl.load_workbook(book)["March"]["B2"].value == 31.5
    assert named_value(book, "result_x") == 7


def test_each_model_has_its_own_sheet_and_names(book):
    for sheet, value in (("South", 1.0), ("North", 2.0), ("South", 3.0), ("North", 4.0)):
        write_sheets([report(value, model_sheet=sheet)], book, book)
    assert openpyxl.load_workbook(book).sheetnames == ["North", "South", "Results", "Results North"]
    assert [named_value(book, "result_x", sheet) for sheet in ("South", "North", None)] == [3, 4, 3]


def test_a_users_own_name_is_kept_and_the_sheet_says_so(book):
    name = b'<definedNames><definedName name="RESULT_X">North!$A$1</definedName></definedNames><calcPr'
    rewrite(book, {"xl/workbook.xml": lambda old: old.replace(b"<calcPr", name)})
    write_sheets([report()], book, book)
    workbook = openpyxl.load_workbook(book)
    assert list(workbook.defined_names) == ["RESULT_X"]
    assert "its own use for result_x" in workbook["Results"]["A3"].value


def test_a_second_template_gets_names_of_its_own_sheet(book):
    for value in (1.0, 2.0):
        write_sheets([replace(report(value), title="Model", replaceable=False)], book, book)
    assert [named_value(book, "result_x", sheet) for sheet in (None, "Model 2")] == [1, 2]


def test_an_index_of_formulas_goes_only_if_it_lists_our_sheet(book):
    write_sheets([report()], book, book)
    link_from_workbook(
        book, "calcChain", "calcChain.xml", f'<calcChain xmlns="{MAIN}"><c r="B1" i="1"/></calcChain>'
    )
    write_sheets([report()], book, book)
    rewrite(book, {"xl/calcChain.xml": lambda old: old.replace(b"</", b'<c r="A3" i="3"/></')})
    write_sheets([report()], book, book)
    assert "xl/calcChain.xml" not in parts(book)
    assert_consistent(book)


def test_prefixed_xml_keeps_our_formats(book):
    def prefixed(old):
        root = etree.fromstring(old)
        new = etree.Element(root.tag, nsmap={"x": MAIN})
        new.extend(root)
        return etree.tostring(new)

    rewrite(book, {"xl/workbook.xml": prefixed, "xl/styles.xml": prefixed})
    write_sheets([report()], book, book)
    assert b"<x:numFmt " in parts(book)["xl/styles.xml"]
    assert openpyxl.load_workbook(book)["Results"]["B2"].number_format == "0.0000"


def test_a_workbook_with_no_formats_gains_ours(tmp_path):
    path = tmp_path / "bare.xlsx"
    xlsxwriter.Workbook(path).close()
    rewrite(path, {"xl/styles.xml": None})
    write_sheets([report()], path, path)
    assert_consistent(path)
    assert openpyxl.load_workbook(path)["Results"]["B2"].number_format == "0.0000"


def test_macros_are_kept_and_never_put_in_an_xlsx(book, tmp_path):
    link_from_workbook(book, "vbaProject", "vbaProject.bin", b"\xd0\xcf macros")
    with pytest.raises(UserError, match=r"write out\.xlsm"):
        check_output(tmp_path / "out.xlsx", book)
    write_sheets([report()], tmp_path / "out.xlsm", book)
    assert_only_indexes_changed(book, tmp_path / "out.xlsm")
    assert b"macroEnabled.main" in parts(tmp_path / "out.xlsm")["[Content_Types].xml"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"xl/styles.xml": b"<styleSheet"}, "damaged"),
        (
            {"xl/workbook.xml": lambda old: old.replace(MAIN.encode(), b"http://purl.oclc.org/ooxml")},
            "Strict",
        ),
    ],
)
def test_a_source_that_cannot_be_extended_is_left_alone(book, change, cause):
    rewrite(book, change)
    before = book.read_bytes()
    with pytest.raises(UserError, match=cause):
        write_sheets([report()], book, book)
    assert book.read_bytes() == before


def test_only_workbooks_are_written(tmp_path):
    with pytest.raises(UserError, match=r"end it in \.xlsx"):
        write_sheets([report()], tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_a_sheet_whose_id_is_no_number_does_not_stop_the_write(book):
    rewrite(book, {"xl/workbook.xml": lambda old: old.replace(b'sheetId="1"', b'sheetId="one"')})
    write_sheets([report()], book, book)
    assert_consistent(book)
