"""What cannot be proven is refused, with its cell, its formula and a remedy."""

import pytest

from robust2s.errors import UserError
from robust2s.inputs.marked import derive_model
from robust2s.inputs.workbook import read_model
from robust2s.sheets.book import ErrorValue
from tests.addin.inputs.formulas.sheets import Stored, area, book_of, derived


def model(cells):
    """A1 is decided now, A2 later, and A3 and A4 are uncertain. The objective uses C1."""
    data = {"A1:A4": [1, 2, 3, 4], "B1:B3": [30, 10, 20], "D1": "=C1+A1", "Y1:Y2": [3, 4]}
    return book_of(
        data | cells, x_cells="A1", y_cells="A2", z_cells="A3:A4", objective_cell="D1", mean="Y1:Y2"
    )


def refusal(book):
    with pytest.raises(UserError) as caught:
        read_model(book)
    return caught.value


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("=A1*A2", "multiplies a decision"),
        ("=A3*A4", "two uncertain cells"),
        ("=MMULT(TRANSPOSE(A1:A2),A1:A2)", "multiplies a decision"),
        ("=PRODUCT(A1:A2)", "multiplies a decision"),
        ("=A1*(A1-1)*(A1-2)", "multiplies a decision"),
        ("=A1*MIN(A1,A3)", "multiplies a decision"),
        ("=MAX(A2*A3,5)", "only in the objective"),
        ("=1/A3", "divides by an uncertain cell"),
        ("=A1^2", "straight lines"),
        ("=(1+A3)^2", "mark that as the uncertain cell"),
        ("=NORMSINV(A3)", "mark that as the uncertain cell"),
        ('=LEN(IF(A1>1,"a","bb"))', "a number in every case"),
        ('=1*(LEFT(IF(A1>1,"ab","cb"))="a")', "a number in every case"),
        ('=1*(IF(A1>1,"a","c")<"b")', "a number in every case"),
        ('=MAXIFS(B1:B2,A1:A2,">1")', "applies MAXIFS"),
        ("=2^A1", "straight lines"),
        ("=MIN(A2:A3)", "bends the wrong way"),
        ("=IF(A3,1,2)", "jumps"),
        ('=IF(A3>A1,A3-A1,"")', "a number in every case"),
        ("=MIN(IF({1,2}*A1>1,A1))", "a number in every case"),
        ("=SQRT(IF(A1>1,A1))", "a number in every case"),
        ("=GAMMALN(IF(A1>1,A1))", "a number in every case"),
        ("=1*(IF(A1>1,A1)<A3)", "a number in every case"),
        ("=AVERAGE(IF(A1*{1,2}>1,A1))", "averages an IF"),
        ("=IFERROR(IF(A1>1,1/0,2),3)", "#DIV/0! for some values"),
        ("=SUM(IF(A1>1,B1:B2,B2:B3))", "a whole range"),
        ("=CHOOSE(A1+1,1,2)", "looks up is <= 2"),
        ("=INDEX(B1:B3,MIN(A1,3))", "looks up is >= 1"),
        ("=IFS(A1<1,5,A1>1,6)", "when no case applies"),
        ("=VLOOKUP(A1,B1:B3,1,0)", "list every number between"),
        ("=ISNA(MATCH(A1,B1:B3,0))*1", "applies ISNA"),
        ("=MEDIAN(A1:A4)", "the middle one of three"),
        ('=SUMIF(B1:B2,">"&A1)', "makes text of a decision"),
        ("=VLOOKUP(2,A1:B2,2,0)", "fixed keys"),
        ("=MATCH(2,A1:A2)", "fixed keys"),
        ("=OFFSET(B1,A1,0)", "OFFSET"),
        ("=IFERROR(1/A1,0)", "divides by a decision"),
        ("=IF(ISERROR(SQRT(A1)),0,1)", "SQRT"),
        ("=STDEV(A1:B3)", "applies STDEV to a decision"),
        ("=_xlfn.BYROW(B1:B3,_xlfn.LAMBDA(_xlpm.r,_xlpm.r*A1))", "decision"),
        ("=GAMMALN(3)*A1", "a cell of its own"),
        ("=IF(GAMMALN(3)>0,A1,0)", "a cell of its own"),
        ("=IF(GAMMALN(3)>0,0,A1^2)", "a decision in a power"),
        ("=SUM(GAMMALN(3),A1:A2)", "a cell of its own"),
        ("=IFERROR(GAMMALN(3),A1)", "a cell of its own"),
        ("=INDEX(A1:A2,GAMMALN(4))", "a cell of its own"),
        ("=LOOKUP(15,B1:B3,A1:A3)", "not sorted"),
        ('="1,5"*A1', "'1,5'"),
        ("=SUMIF(B2:B3,GAMMALN(3),A5:A5)+SUMIF(Z1:AA1,GAMMALN(3),A1)", "a cell of its own"),
        ("=OFFSET(B1,0,-GAMMALN(4))", "may hide a decision"),
        ('=INDIRECT("R1C1",FALSE)', "may hide a decision"),
        ("=INDIRECT(ADDRESS(1,1))", "may hide a decision"),
        ('=GAMMALN(INDIRECT("A1"))', "applies GAMMALN to a decision"),
        ("=SUM(INDEX(B1:B3,GAMMALN(4)):A9)", "name the cells directly"),
        ("=TABLE(B1,)", "without showing it"),
        ("=MyMacro()", "without showing it"),
        ("=SUMPRODUCT(IF(B1:B2>10,A1:A2,0))", "array formula"),
        ("=SUM(A2:A3*B2:B3)", "use SUMPRODUCT"),
        ("=missing*A1", "not defined"),
        ("=Nowhere!A1", "does not exist"),
        ("=SUM(A1", "cannot be read"),
        ("=A1+#REF!", "#REF!"),
        ('=A1*VLOOKUP("Leeds",B1:B3,1,0)', "does not find 'Leeds'"),
        ('=__import__("os")+A1', "a cell of its own"),
    ],
)
def test_a_refusal_names_the_cell_though_it_stores_a_number(formula, advice):
    (complaint,) = refusal(model({"C1": Stored(formula, 7.0)})).complaints
    assert complaint.message.startswith(f"S!C1 ({formula}) ")
    assert advice in complaint.message
    assert complaint.area == area("C1")


def test_the_first_cell_in_a_chain_is_blamed_and_only_once():
    book = model({"C1": "=SUM(Other!A1:A2)", "Other!A1:A2": ["=2*A3", "=A3+1"], "Other!A3": "=S!A1*S!A2"})
    assert [complaint.area for complaint in refusal(book).complaints] == [area("Other!A3")]


def test_many_faults_are_counted_rather_than_listed():
    book = model({"E1:E30": [f"=A1*A2<={i}" for i in range(30)]}).mark(constraint_cells="E1:E30")
    assert "There are 20 more" in refusal(book).complaints[-1].message


@pytest.mark.parametrize(
    ("cells", "loop"),
    [
        ({"C1": "=C1+A2"}, "S!C1 → S!C1"),
        ({"C1": "=C2", "C2": "=0.5*D1"}, "S!D1 → S!C1 → S!C2 → S!D1"),
        ({"C1": Stored("=SUM(C:C)", 0.0)}, "S!C1 → S!C1"),
        ({"C1": "=IFERROR(C2,0)", "C2": Stored("=GAMMALN(C1)", 1.0)}, "S!C1 → S!C2 → S!C1"),
    ],
)
def test_a_circular_reference_shows_its_loop(cells, loop):
    assert f"circular reference ({loop})" in str(refusal(model(cells)))


def test_names_are_followed_into_circles_and_functions():
    book = model({"C1": "=one", "E1": Stored("=twice(2)<=1", True)}).mark(constraint_cells="E1")
    book.name("one", "other+1")
    book.name("other", "one")
    book.name("twice", "_xlfn.LAMBDA(_xlpm.n,_xlpm.n*S!$A$1)")
    circle, function = refusal(book).complaints
    assert "circular reference" in circle.message
    assert function.area == area("E1")


def test_an_error_is_traced_to_the_cell_that_holds_it():
    error = refusal(model({"C1": "=A1*B9", "B9": ErrorValue("#N/A")}))
    assert str(error).startswith("S!B9 gives the error #N/A")


def test_formulas_that_the_model_does_not_use_may_be_anything():
    book = model({"C1": "=A2", "F1:F3": ["=A1*A2", "=F2", "=)("]})
    assert derived(book)["d_cost"] == [1]


@pytest.mark.parametrize(
    "formula",
    [
        "=GAMMALN(B1)",
        "='[1]Price list'!$A$1",
        "=LOOKUP(15,B1:B3)",
        "=IF(RAND()>0,B1,B2)",
        "=Mine(B1)",
        "=SUMPRODUCT(IF(B1:B3>10,1,0))",
    ],
)
def test_a_formula_of_fixed_data_is_its_stored_value(formula):
    assert derived(model({"C1": "=C2*A2", "C2": Stored(formula, 7.0)}))["d_cost"] == [7]
    assert "S!C2" in str(error := refusal(model({"C1": "=C2*A2", "C2": formula})))
    assert "recalculate it and save it" in str(error)


def test_a_stale_value_is_worked_out_again_and_noted():
    result = derive_model(model({"C1": "=C2*A2", "C2": Stored("=B1+B2", 7.0)}), None, None)
    assert result.inputs["d_cost"].tolist() == [40]
    assert any("S!C2 (the first stores 7 but gives 40)" in note for note in result.notes)


def test_a_placeholder_of_zero_is_not_taken_for_a_value():
    cells = {"C1": "=C2*A2+C3*A1", "C2": Stored("=B1+B2", 0.0), "C3": Stored("=GAMMALN(B1)", 0.0)}
    assert str(refusal(model(cells))).startswith("S!C3 (=GAMMALN(B1)) stores 0")


def test_a_subtotal_that_shows_hidden_rows_is_not_read_as_a_sum():
    assert derived(model({"C1": "=C2*A2", "C2": Stored("=SUBTOTAL(109,B1:B3)", 50.0)}))["d_cost"] == [50]
    assert "hidden" in str(refusal(model({"C1": Stored("=SUBTOTAL(109,A1:A2)", 1.0)})))


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("=A1<B1", "use <= or >="),
        ("=A1<>B1", "use <= or >="),
        ("=0<=A1<=B1", "a constraint of its own"),
        ("=OR(A1<=1,A2<=1)", "jumps"),
        ('=IF(A1<=B1,"OK","Too much")', "keep only the comparison"),
        ('=A1<="30"', "text"),
        ("=A1-B1", "holds no comparison"),
        (True, "holds no comparison"),
    ],
)
def test_a_constraint_cell_must_hold_a_comparison(content, advice):
    assert advice in str(refusal(model({"E1": content}).mark(constraint_cells="E1")))


@pytest.mark.parametrize("formula", ["=MIN(A1,A3)", "=2*A1"])
def test_a_marked_cell_may_not_follow_from_others(formula):
    assert "ties it to other marked cells" in str(refusal(model({"C1": "=A2", "A2": formula})))
    assert derived(model({"C1": "=A3", "A3": "=B1*RAND()"}))["H_matrix"] == [[1, 0]]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"x_cells": "A1:A2", "y_cells": "A2", "objective_cell": "B1"}, "Both x_cells and y_cells list S!A2"),
        ({"x_cells": "A1", "z_cells": "A2:A3,A3", "objective_cell": "B1"}, "z_cells lists S!A3 twice"),
        ({"x_cells": "A1"}, "objective_cell is missing"),
        ({"z_cells": "A1", "objective_cell": "B1"}, "No cell is marked as a decision"),
        ({"x_cells": "A1", "objective_cell": "B1:B2"}, "name one cell"),
        ({"x_cells": "A1", "objective_cell": "B2"}, "holds the text 'Total'"),
        ({"x_cells": "A:A", "objective_cell": "B1"}, "select only the cells of the model"),
        ({"x_cells": "A1", "objective_cell": "B3"}, "S!B3 holds a factor too large"),
    ],
)
def test_wrong_marks(marks, message):
    assert message in str(refusal(book_of({"B1:B3": ["=A1", "Total", "=A1*1E+300*1E+300"]}, **marks)))
