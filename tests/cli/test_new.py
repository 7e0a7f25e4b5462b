import openpyxl
import pytest

from robust2s.cli import main
from robust2s.inputs.load import load_model
from robust2s.inputs.ranges.template import template_layout
from robust2s.sheets.layout import Calculated
from robust_core import solve
from tests.addin.inputs.books import PLANT, refusal


def fill(path, inputs):
    workbook = openpyxl.load_workbook(path)
    for name, value in inputs.items():
        ((title, place),) = workbook.defined_names[name].destinations
        block = workbook[title][place]
        rows = [row if isinstance(row, list) else [row] for row in value]
        for cells, row in zip(block if isinstance(block, tuple) else [[block]], rows, strict=True):
            for cell, entry in zip(cells, row, strict=True):
                cell.value = entry or None if name.endswith("matrix") else entry
    workbook.save(path)


def test_a_template_filled_in_is_the_model(tmp_path):
    path = tmp_path / "plan.xlsx"
    assert main(["new", str(path), "--x", "2", "--y", "4", "--z", "3", "--first-rows", "1"]) == 0
    assert {c.message.split()[1].partition("[")[0] for c in refusal(path).complaints} == {
        "c_cost",
        "d_cost",
        "b_rhs",
        "mean",
    }
    inputs = PLANT | {"B_matrix": [[1, 2]], "b_rhs": [9]}
    fill(path, inputs)
    model = load_model(path)
    for name, value in inputs.items():
        given = getattr(model.problem, name)
        assert (given.toarray() if name.endswith("matrix") else given).tolist() == value
    assert model.problem.H_matrix.toarray().tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert model.notes == ()


def test_the_sheet_in_formulas_solves_as_it_is_to_scarfs_value(tmp_path):
    assert main(["new", str(tmp_path / "plan.xlsx"), "--products", "2"]) == 0
    model = load_model(tmp_path / "plan.xlsx")
    assert (model.problem.x_names, model.notes) == (("Product 1", "Product 2"), ())
    assert solve(model.problem).worst_case_cost == pytest.approx(
        2 * (4 * 100 - 25 * (4 * 5) ** 0.5), rel=1e-4
    )


def test_the_headings_of_a_matrix_follow_the_labels():
    layout = template_layout(x=2, y=1, rows=3, z=1)
    matrix, labels = layout.names["A_matrix"], layout.names["x_names"]
    assert layout.cells[matrix.top - 1, matrix.right].value == Calculated(f"$A${labels.bottom}", "x2")


def test_an_existing_file_is_replaced_only_on_request(tmp_path, capsys):
    path = tmp_path / "plan.xlsx"
    path.write_text("mine")
    assert main(["new", str(path)]) == 2
    assert (path.read_text(), "--force" in capsys.readouterr().err) == ("mine", True)
    assert main(["new", str(path), "--force", "--matrices"]) == 0
    assert "c_cost" in openpyxl.load_workbook(path).defined_names


@pytest.mark.parametrize(
    "words",
    [
        ["a.xlsx", "--x", "0"],
        ["a.xlsx", "--products", "0"],
        ["a.xlsx", "--products", "2", "--x", "2"],
        ["a.xlsx", "--z", "999999"],
        ["a.json"],
        ["no/a.xlsx"],
    ],
)
def test_a_wrong_request_writes_nothing(tmp_path, words):
    assert main(["new", str(tmp_path / words[0]), *words[1:]]) == 2
    assert not list(tmp_path.iterdir())
