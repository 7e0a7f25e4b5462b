"""Each formula has the value that Excel gives it. LibreOffice checks the table, where the two agree."""

import datetime
from types import SimpleNamespace

import openpyxl
import pytest

from robust2s.formulas.linear import Linear
from robust2s.formulas.values import Error
from robust2s.sheets.book import ErrorValue, Table
from tests.addin.inputs.formulas.sheets import area, book_of, coefficients, place, recalculated, walker_of

DECISIONS = [2, 3, 5]
DATA = {
    "A1:A3": DECISIONS,
    "B1:B3": [10, 20, 30],
    "C1:C3": ["north", "South", "NORTH"],
    "D1:D4": [1, "7", True, None],
    "E1:G1": [1, 2, 4],
    "E2:G2": ["a*b", "axb", "[a]"],
    "E3:G3": [30, 20, 10],
    "H1": datetime.datetime(2026, 1, 31),
    "H2": "=1/0",
    "H3": '=""',
    "I1:I3": "{=A1:A3*B1:B3}",
    "J1:J2": ["=SUBTOTAL(9,A1:A2)", "=A3"],
    "Jan!A1": "=S!A1",
    "It's Feb!A1": "=2*S!A2",
    "Mar!A1": 100,
    "Mar!C1:E1": ["Item", "Unit [cost]", "Amount"],
    "Mar!C2:E2": ["bolt", 7, "=S!A1*Parts[[#This Row],[Unit '[cost']]]"],
    "Mar!C3:E3": ["nut", 9, "=S!A2*Parts[[#This Row],[Unit '[cost']]]"],
}
NAMES = {
    "ต้นทุน_€": "6",
    "rate": "0.25",
    "plan": "S!$A$1:$A$3",
    "weighted": "plan*S!$B$1:$B$3",
    "beside": "S!XFD1",
    "inf": "S!$B$1",
    "growing": "OFFSET(S!$A$1,0,0,COUNT(S!$B$1:$B$3)-1,1)",
}

# A list holds the coefficients of A1, A2 and A3, and the constant. Each formula stands in row 2.
AGREED = {
    "=PERCENTILE(B1:C4,0.3)": 16,
    "=QUARTILE(B:B,3)": 25,
    "=CORREL(E1:G1,E3:G3)^2": 27 / 28,
    "=SLOPE(E3:G3,E1:G1)+INTERCEPT(B1:B4,{1;2;4;9})": 5 - 45 / 7,
    "=FORECAST(4,B1:B3,{1;2;3})*A1": [40, 0, 0, 0],
    '=_xlfn.MAXIFS(B1:B3,C1:C3,"north")+_xlfn.MINIFS(B1:B3,C1:C3,"west")': 30,
    "=-2^2": 4,
    "=2^3^2": 64,
    "=2^-1": 0.5,
    "=-B1^2*A1": [100, 0, 0, 0],
    "=0-B1^2*A1": [-100, 0, 0, 0],
    "=A1*50%^2": [0.25, 0, 0, 0],
    "=A1%": [0.01, 0, 0, 0],
    "=2*-A1--A2-+A3": [-2, 1, -1, 0],
    "=A1/2/4": [0.125, 0, 0, 0],
    "=A1-A2-A3+1": [1, -1, -1, 1],
    "=A1-(A2-A3)": [1, -1, 1, 0],
    "=A1^1": [1, 0, 0, 0],
    "= A1 +\n A2 ": [1, 1, 0, 0],
    "=1.5E+2*A1+25E-1+.5": [150, 0, 0, 3],
    "=1+2&3": "33",
    '=1&2="12"': True,
    "=0.1+0.2=0.3": True,
    "=D2*A1+D3+D4": [7, 0, 0, 1],
    "=C1*A1": "#VALUE!",
    "=H3*A1": "#VALUE!",
    "=A1/D4": "#DIV/0!",
    "=A1+H2": "#DIV/0!",
    "=(H1-46050)*A1": [3, 0, 0, 0],
    "=D4": 0,
    '=D4=""': True,
    "=D4=0": True,
    "=C1=C3": True,
    "=C1>99": True,
    '="He said ""no"""': 'He said "no"',
    "=SUM(A1:C3)": [1, 1, 1, 60],
    "=SUM(A:A)": [1, 1, 1, 0],
    "=SUM(A1:A2,A2,4)": [1, 2, 0, 4],
    "=SUM(A3:A1)": [1, 1, 1, 0],
    "=SUM((A1,A3))": [1, 0, 1, 0],
    "=SUM(A1:B2 A2:A3)": [0, 1, 0, 0],
    "=SUM(A1:INDEX(A1:A3,2))": [1, 1, 0, 0],
    "=SUM(INDEX(A1:A3,2):A3)": [0, 1, 1, 0],
    "=SUM('It''s Feb'!A1:'It''s Feb'!A2)": [0, 2, 0, 0],
    "=SUM(Jan:Mar!A1)": [1, 2, 0, 100],
    "='It''s Feb'!A1": [0, 2, 0, 0],
    "=SUM({1,2;3,-4}*A1)": [2, 0, 0, 0],
    "=sum(a1:a2)": [1, 1, 0, 0],
    "=AVERAGE(A1:A3,C1:C3,D4,5)": [0.25, 0.25, 0.25, 1.25],
    "=SUBTOTAL(9,J1:J2)": [0, 0, 1, 0],
    "=PRODUCT(A1,B1:B2)": [200, 0, 0, 0],
    "=NPV(1,A1:A3,16)": [0.5, 0.25, 0.125, 1],
    "=PMT(0.5,2,A1)": [-0.9, 0, 0, 0],
    "=PV(1,2,A1,A2,1)": [-1.5, -0.25, 0, 0],
    "=FV(0,3,A1,A2)": [-3, -1, 0, 0],
    "=A1:A3*B1:B3": [0, 20, 0, 0],
    "=SUM(A1:A3*B1:B3)": [0, 20, 0, 0],
    "=2*plan": [0, 2, 0, 0],
    "=E1:G1*2": "#VALUE!",
    "{=SUM(A1:A3*B1:B3)}": [10, 20, 30, 0],
    "{=SUM(A1:A3*E1:G1)}": [7, 7, 7, 0],
    "{=SUM(IF(B1:B3>10,A1:A3))}": [0, 1, 1, 0],
    "{=AVERAGE(IF(B1:B3>10,A1:A3))}": [0, 0.5, 0.5, 0],
    "{=SUM(TRANSPOSE(A1:A3)*E1:G1)}": [1, 2, 4, 0],
    "{=SUM(ROW(A1:A3)*A1:A3)}": [1, 2, 3, 0],
    '{=INDEX(A1:A3,MATCH(1,(C1:C3="north")*(B1:B3>10),0))}': [0, 0, 1, 0],
    "=I2+SUM(I1:I3)": [10, 40, 30, 0],
    "=SUMPRODUCT(A1:A3,B1:B3)": [10, 20, 30, 0],
    "=SUMPRODUCT(A:A,B:B)": [10, 20, 30, 0],
    '=SUMPRODUCT((C:C="north")*A:A)': [1, 0, 1, 0],
    '=SUMPRODUCT(--(C1:C3="north"),A1:A3,B1:B3)': [10, 0, 30, 0],
    "=SUMPRODUCT(A1:A3/(1+1)^(B1:B3/10))": [0.5, 0.25, 0.125, 0],
    "=SUMPRODUCT(A1:A3,B1:B2)": "#VALUE!",
    "=SUMPRODUCT(A1:A3,E1:G1)": "#VALUE!",
    "=SUMPRODUCT(SUMIF(C1:C3,C1:C2,A1:A3),B1:B2)": [10, 20, 10, 0],
    "=MMULT(E1:G1,A1:A3)": [1, 2, 4, 0],
    "=SUM(MMULT(A1:A3,E1:G1))": [7, 7, 7, 0],
    '=SUMIF(C1:C3,"North",A1:A3)': [1, 0, 1, 0],
    '=SUMIF(C:C,"<>north",A:A)': [0, 1, 0, 0],
    '=SUMIF(C1:C3,"north",A1)': [1, 0, 1, 0],
    '=SUMIF(C1:C3,"s*",A1:A3)': [0, 1, 0, 0],
    '=SUMIF(C1:C3,"?o?th",A1:A3)': [1, 1, 1, 0],
    '=SUMIF(C1:C3,"nor",A1:A3)': 0,
    '=SUMIF(C1:C3,">p",A1:A3)': [0, 1, 0, 0],
    '=SUMIF(E2:G2,"a*b",E1:G1)': 3,
    '=SUMIF(E2:G2,"a~*b",E1:G1)': 1,
    '=SUMIF(E2:G2,"[a]*",E1:G1)': 4,
    '=SUMIF(B1:B3,">="&B2,A1:A3)': [0, 1, 1, 0],
    '=SUMIF(B1:B3,"20",A1:A3)': [0, 1, 0, 0],
    '=SUMIF(B1:B3,"<30")': 30,
    '=SUM(SUMIF(C1:C3,{"north","south"},A1:A3))': [1, 1, 1, 0],
    '=SUMIFS(A1:A3,C1:C3,"north",B1:B3,">10")': [0, 0, 1, 0],
    '=SUMIFS(A1:A3,C1:C2,"north")': "#VALUE!",
    '=AVERAGEIF(C1:C3,"north",A1:A3)': [0.5, 0, 0.5, 0],
    '=AVERAGEIFS(A1:A3,C1:C3,"east")': "#DIV/0!",
    '=COUNTIF(C1:C9,"<>north")': 7,
    '=COUNTIF(H2:H5,"")': 3,
    '=COUNTIF(D1:D9,"<>")': 3,
    '=COUNTIFS(C:C,"north",B:B,">10")': 1,
    "=COUNT(A1:C9)+COUNTA(A1:C9)/10": 6.9,
    "=VLOOKUP(25,B1:C3,2)": "South",
    "=VLOOKUP(5,B1:C3,2)": "#N/A",
    "=VLOOKUP(25,B1:C3,2,)": "#N/A",
    '=VLOOKUP("SOUTH",C:I,7,FALSE)': [0, 20, 0, 0],
    '=VLOOKUP("*uth",C1:I3,7,0)': [0, 20, 0, 0],
    "=HLOOKUP(3,E1:G3,3,TRUE)*A1": [20, 0, 0, 0],
    "=LOOKUP(20,B1:B3,A1:A3)": [0, 1, 0, 0],
    "=LOOKUP(99,B1:C3)": "NORTH",
    '=MATCH("north",C1:C3,0)': 1,
    "=MATCH(15,E3:G3,-1)": 2,
    "=MATCH(7,D1:D3,0)": "#N/A",
    "=INDEX(E1:G1,3)*INDEX(A1:B3,3,1)": [0, 0, 4, 0],
    "=SUM(INDEX(A1:B3,0,1))": [1, 1, 1, 0],
    "=INDEX((B1:B3,A1:A3),2,1,2)": [0, 1, 0, 0],
    "=IF(B1>5,A1,MAX(A1,A2))": [1, 0, 0, 0],
    "=IF(D4,A1)": False,
    "=SUM(IF(B1>5,A1:A2,A3))": [1, 1, 0, 0],
    '=IF(A1="",0,A1)': [1, 0, 0, 0],
    "=IF(ISNUMBER(A1),A1,0)": [1, 0, 0, 0],
    "=IF(AND(B1>5,OR(ISBLANK(D4),FALSE),NOT(ISERROR(A1))),A1,A2)": [1, 0, 0, 0],
    "=CHOOSE(2.9,A1,A2,A1*A2)": [0, 1, 0, 0],
    "=_xlfn.IFS(B1>50,A1,TRUE,A2)": [0, 1, 0, 0],
    '=_xlfn.SWITCH(C2,"north",A1,"South",A2,A3)': [0, 1, 0, 0],
    "=IFERROR(A1/D4,A2)+IFERROR(A3,0)": [0, 1, 1, 0],
    '=_xlfn.IFNA(VLOOKUP("east",C1:D3,2,0),A1)': [1, 0, 0, 0],
    "=_xlfn.IFNA(H2,A1)": "#DIV/0!",
    "=ISNA(#N/A)": True,
    "=SUM(OFFSET(B1,1,-1,2))": [0, 1, 1, 0],
    '=INDIRECT("A"&ROW())': [0, 1, 0, 0],
    '=SUM(INDIRECT("plan"))': [1, 1, 1, 0],
    "=ROWS(A1:B3)*COLUMNS(A1:B3)+COLUMN(C9)": 9,
    "=N(C1)+N(A1)": [1, 0, 0, 0],
    "=rate*SUM(plan)+inf": [0.25, 0.25, 0.25, 10],
    "=SUM(growing)": [1, 1, 0, 0],
    "=SUM(Parts[Amount])": [7, 9, 0, 0],
    '=SUMIF(Parts[Item],"nut",Parts[Amount])': [0, 9, 0, 0],
    '=VLOOKUP("bolt",Parts[],3,FALSE)': [7, 0, 0, 0],
    "=MAX(B1:C3,5)*A1+MIN(C1:C3)": [30, 0, 0, 0],
    "=ROUND(2.675,2)+ROUND(-25,-1)": -27.32,
    "=ROUNDUP(0.1+0.2,1)+ROUNDDOWN(-1.9,0)+INT(-1.1)": -2.7,
    "=MOD(-7,3)+CEILING(7,5)+FLOOR(0.3,0.1)": 12.3,
    "=SQRT(16)*LN(EXP(2))*LOG(8,2)*ABS(-1)*SIGN(3)*POWER(2,2)": 96,
    "=YEAR(H1)+MONTH(H1+1)/10+DAY(H1)/1000": 2026.231,
    "=DATE(2025,14,0)=H1": True,
    '=SUMPRODUCT(ISNUMBER(SEARCH("OR",C1:C3))*A1:A3)': [1, 0, 1, 0],
    '=SUMPRODUCT(ISNUMBER(FIND("OR",C1:C3))*A1:A3)': [0, 0, 1, 0],
    "=MEDIAN(B1:B3,100)*A1+LARGE(B1:C3,1)*A2+SMALL(E3:G3,2)*A3": [25, 30, 20, 0],
    "=STDEV(B1:C3)*A1+_xlfn.VAR.S(B1:B3)*A2+SUMSQ(E1:G1)*A3": [10, 100, 21, 0],
    "=_xlfn.STDEV.P(B1:B2)+VARP(B1:B2)": 30,
    "=STDEV(B1)": "#DIV/0!",
    "=VALUE(D2)*A1+VALUE(A2)": [7, 1, 0, 0],
    "=MROUND(7.5,5)+QUOTIENT(-7,2)+NORMSDIST(0)": 7.5,
    "=DEGREES(ACOS(SIN(RADIANS(30))))*A1+TAN(ATAN(2))+COS(ASIN(0))": [60, 0, 0, 3],
    "=IF(ISEVEN(2.9),A1)+IF(ISODD(-3),A2)": [1, 1, 0, 0],
    "=_xlfn.NORM.INV(0.975,0,10)": 19.599639845,
    '=UPPER(LEFT(C1,2))&MID(C1,3,1)&RIGHT(C2)&LEN(TRIM(" a  b "))': "NOrh3",
}
# LibreOffice 7.4 lacks these, or differs: to it, for one, TRUE is a number.
EXCEL_ONLY = {
    "=SUM(D1:D4)": 1,
    '=SUM(D2,D3,"7",TRUE)': 8,
    "=SUMPRODUCT(A1:A3,D1:D3)": [1, 0, 0, 0],
    "=SUMPRODUCT(B1:B3>10,A1:A3)": 0,
    '=SUMIF(D1:D3,"*",A1:A3)': [0, 1, 0, 0],
    "=TRUE=1": False,
    "=SUM((A1~S!A3))+INDEX(B1:B3~A1:A3,2,1,2)": [1, 1, 1, 0],
    "=LARGE(B1:B3,4)": "#NUM!",
    "=MEDIAN(C1:C3)": "#NUM!",
    "=SUMIF(D1:D3,7,A1:A3)": [0, 1, 0, 0],
    "=MMULT(E1:F1,D3:D4)": "#VALUE!",
    "=ต้นทุน_€*A1": [6, 0, 0, 0],
    "=A1%%": [0.0001, 0, 0, 0],
    "{=SUM(A1:A3+B1:B2)}": "#N/A",
    "=SUM(weighted)": [10, 20, 30, 0],
    '=LOOKUP(2,1/(C1:C3="north"),A1:A3)': [0, 0, 1, 0],
    '=COUNTIF(C:C,"<>north")': 1_048_574,
    "=SUMPRODUCT(B:B+1,Jan!B:B+2)": 2_097_272,
    "=SUMPRODUCT(B:B+1)": 1_048_636,
    '=_xlfn.XLOOKUP("north",C1:C3,A1:A3)': [1, 0, 0, 0],
    '=XLOOKUP("north",C1:C3,A1:A3,,0,-1)': [0, 0, 1, 0],
    '=XLOOKUP("n*",C1:C3,A1:A3,A2)': [0, 1, 0, 0],
    "=XLOOKUP(15,E3:G3,E1:G1,,1)": 2,
    "=SUM(XLOOKUP(25,B1:B3,A1:B3,,-1))": [0, 1, 0, 20],
    '=SUM(_xlfn._xlws.FILTER(A1:B3,C1:C3="north"))': [1, 0, 1, 40],
    "=SUM(FILTER(E1:G1,E3:G3>99,A1))": [1, 0, 0, 0],
    '=XMATCH("s*",C1:C3,2)': 2,
    "=_xlfn.LET(_xlpm.a,A1+1,_xlpm.b,2*_xlpm.a,_xlpm.a+_xlpm.b)": [3, 0, 0, 3],
    "=SUM(_xlfn.ANCHORARRAY(I1))": [10, 20, 30, 0],
    "=SUM(S!$I$1#)": [10, 20, 30, 0],
    "{=_xlfn.SINGLE(A1:A3)+@A1:A3}": [0, 2, 0, 0],
    "=SUM('Jan:It''s Feb'!A1)": [1, 2, 0, 0],
    "=SUM(Parts[[#All],[Unit '[cost']]:[Amount]])": [7, 9, 0, 16],
    "=IFERROR(#REF!A1+S!#REF!,A1)+[0]!rate": [1, 0, 0, 0.25],
}


def book_with(formulas):
    book = book_of(DATA)
    for column, formula in enumerate(formulas, 20):
        book.put(f"{openpyxl.utils.get_column_letter(column)}2", formula)
    for name, text in NAMES.items():
        book.name(name, text)
    book.table_list.append(Table("Parts", area("Mar!C1:E3"), ("Item", "Unit [cost]", "Amount"), 1, 0))
    return book


def exactly(expected):
    return expected if isinstance(expected, str | bool) else pytest.approx(expected)


@pytest.mark.parametrize(("formula", "expected"), (AGREED | EXCEL_ONLY).items())
def test_a_formula_has_excels_value(formula, expected):
    value = walker_of(book_with([formula]), "A1:A3").value(place("T2"))
    if isinstance(value, Linear):
        value = coefficients(value, 3)
    assert (value.text if isinstance(value, Error) else value) == exactly(expected)
    assert isinstance(value, bool) == isinstance(expected, bool)


@pytest.mark.calc
def test_libreoffice_agrees_with_the_table(tmp_path):
    (copy,) = recalculated([book_with(AGREED).save(tmp_path / "table.xlsx")], tmp_path / "out")
    sheet = openpyxl.load_workbook(copy, data_only=True)["S"]
    found = {formula: sheet.cell(2, column).value for column, formula in enumerate(AGREED, 20)}
    for formula, expected in AGREED.items():
        if isinstance(expected, list):
            expected = sum(c * x for c, x in zip(expected, [*DECISIONS, 1], strict=True))
        if found[formula] == exactly(expected):
            del found[formula]
    assert not found


def test_a_name_without_dollars_moves_with_the_cell_that_uses_it():
    book = book_with([])
    book.put("B9", "=3*beside")
    assert coefficients(walker_of(book, "A9").value(place("B9")), 1) == [3, 0]


def test_a_sheets_own_name_wins_there_and_only_there():
    book = book_with(["=rate+Mar!rate"])
    book.name("RATE", "8", "Mar")
    book.put("Mar!A9", "=rate")
    walker = walker_of(book, "A1")
    assert (walker.value(place("T2")), walker.value(place("Mar!A9"))) == (8.25, 8)


@pytest.mark.parametrize("name", ["Inv0", "Yes1", "Sku2000000"])
def test_what_looks_like_a_cell_off_the_sheet_is_a_name(name):
    book = book_of({"B1": f"={name}*A1+S!{name}"})
    book.name(name, "4")
    assert coefficients(walker_of(book, "A1").value(place("B1")), 1) == [4, 4]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=MATCH(9.99E+307,B:B)", 4),
        ("=LOOKUP(1E+99,B:B)", 2),
        ('=MATCH(REPT("z",255),C:C)', 3),
        ("=SUM(B2:INDEX(B:B,MATCH(9.99E+307,B:B)))", 18),
    ],
)
def test_a_search_past_every_key_finds_the_last_in_any_order(formula, expected):
    book = book_of({"B1:B4": ["Mean", 7, 9, 2], "C1:C3": ["Store", "West (new)", "East"], "E1": formula})
    assert walker_of(book, "A1").value(place("E1")) == expected


def test_dates_are_calculated_from_1904_where_the_workbook_counts_so():
    book = book_of({"B1:B2": ["=DATE(2026,1,10)", "=YEAR(44570)"]})
    assert [walker_of(book, "A1").value(place(cell)) for cell in ("B1", "B2")] == [46032, 2022]
    book.saved = SimpleNamespace(from_1904=True)
    assert [walker_of(book, "A1").value(place(cell)) for cell in ("B1", "B2")] == [46032 - 1462, 2026]


def test_blank_decisions_outside_the_used_area_count():
    book = book_of({"A1": '=SUM(C:D)+SUMIF(B:B,"<>x",C:C)'})
    assert coefficients(walker_of(book, "C500:C501").value(place("A1")), 2) == [2, 2, 0]


def test_an_array_formula_repeats_a_single_column_and_runs_out_below():
    walker = walker_of(book_of({"C1:D3": "{=A1:A2*2}"}), "A1:A2")
    assert coefficients(walker.value(place("D2")), 2) == [0, 2, 0]
    assert walker.value(place("C3")).text == "#N/A"


def test_an_error_in_a_row_that_is_not_picked_does_no_harm():
    book = book_of({"B1:B2": ["in", "out"], "A2": ErrorValue("#N/A"), "C1": '=SUMIF(B1:B2,"in",A1:A2)'})
    assert coefficients(walker_of(book, "A1").value(place("C1")), 1) == [1, 0]
