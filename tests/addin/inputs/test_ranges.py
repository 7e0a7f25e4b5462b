"""Ranges that are more than a vector or a matrix: terms, correlations, and headings that give an order."""

import numpy as np
import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust2s.inputs.workbook import model_from_values
from tests.addin.inputs.books import PLANT, Formula, assert_plant, refusal, write_book, write_plant

STORES = ["North", "South", "East"]
LABELLED = {"H2": STORES, "A2": ["Steel", "Labour"]}, {"z_names": "Data!H2:H4", "x_names": "Data!A2:A3"}


def labelled(folder, cells, **names):
    return write_plant(folder, LABELLED[0] | cells, LABELLED[1] | names)


@pytest.mark.parametrize("place", ["A9:D13", "A10:D11", "A9:E11"])
def test_terms_go_by_label_or_by_number(tmp_path, place):
    cells = {
        "A9": [["Row", "Decision", "Quantity", "Value"], [3, " steel", "EAST", -1], ["row1", "2", 1, "5%"]]
    }
    problem = load_model(labelled(tmp_path, cells, A_z_terms=f"Data!{place}")).problem
    assert problem.A_z_terms.tolist() == [[2, 0, 2, -1], [0, 1, 0, 0.05]]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"A9": [[0, 1, 1, 1]]}, "Data!A9: A_z_terms[1, 1] holds 0, which is no row of the model"),
        ({"A9": [[1, "Iron", 1, 1]]}, "Data!B9: A_z_terms[1, 2] holds the text 'Iron'"),
        ({"A9": [[1, 1, 4, 1]]}, "a number from 1 to 3"),
        ({"A9": [[1, 1, 1]]}, "Data!D9: A_z_terms[1, 4] is blank"),
        ({"A9": [[1, 1, 1, 1]], "A2": [2, 1]}, "may be a position or the label"),
        ({"A9": [[1, "Steel", 1, 1]], "A3": "Steel"}, "labels more than one"),
        ({"A9": [["row", "z", "x", "value"], [1, 1, 2, 1]]}, "columns in another order"),
    ],
)
def test_terms_that_are_unclear(tmp_path, cells, words):
    assert words in str(refusal(labelled(tmp_path, cells, A_z_terms="Data!A9:D10")))


@pytest.mark.parametrize(
    ("cells", "definition", "read"),
    [
        ([[0.3]], "Data!A9", 0.3),
        ([["Correlation", "30%"]], "Data!A9:B9", 0.3),
        ([], "0", 0),
        ([], "Data!A9:C11", None),
        ([[None], [0.5], [0, -0.2]], "Data!A9:C11", [[np.nan] * 3, [0.5, np.nan, np.nan], [0, -0.2, np.nan]]),
        (
            [[None, *STORES], ["North", 1, 0.5], ["South", None, 1], ["East", None, None, 1]],
            "Data!A9:D12",
            [[1, 0.5, np.nan], [np.nan, 1, np.nan], [np.nan, np.nan, 1]],
        ),
    ],
)
def test_a_correlation_tells_blank_from_zero(tmp_path, cells, definition, read):
    problem = load_model(labelled(tmp_path, {"A9": cells}, correlation=definition)).problem
    np.testing.assert_array_equal(problem.inputs.get("correlation"), read)


@pytest.mark.parametrize(("weights", "place"), [([[1, 1, 0]], "A9:C9"), ([1, 1, 0], "A9:A11")])
def test_a_sum_may_be_a_row_or_a_column(tmp_path, weights, place):
    names = {"group_matrix": f"Data!{place}", "group_stdev_max": "2.5"}
    assert_plant(
        load_model(write_plant(tmp_path, {"A9": weights}, names)),
        group_matrix=[[1, 1, 0]],
        group_stdev_max=[2.5],
    )


def headed(headings, down):
    rows = [headings, [0, 0, 0], PLANT["mean"]]
    return {"Other!A1": [list(line) for line in zip(*rows, strict=True)] if down else rows}


@pytest.mark.parametrize("down", [False, True])
@pytest.mark.parametrize("spelling", ["{}", "{} (kg)", "Demand, {}"])
def test_headings_near_a_vector_must_be_in_order(tmp_path, down, spelling):
    def book(order):
        cells = headed([spelling.format(STORES[i]) for i in order], down)
        return labelled(tmp_path, cells, mean="Other!C1:C3" if down else "Other!A3:C3")

    assert load_model(book([0, 1, 2])).problem.mean.tolist() == PLANT["mean"]
    assert "mean is not in the order of z_names" in str(refusal(book([1, 0, 2])))


@pytest.mark.parametrize("headings", [["South", "North", "East"], ["South", "East", "West"]])
def test_headings_inside_a_vector_must_be_in_order(tmp_path, headings):
    path = labelled(tmp_path, {"A9": [headings, PLANT["mean"]]}, mean="Data!A9:C10")
    assert "Data!A9:C9: mean is not in the order of z_names" in str(refusal(path))
    rows = {name: value if name.endswith("matrix") else [value] for name, value in PLANT.items()}
    with pytest.raises(UserError, match="mean is not in the order of z_names"):
        model_from_values(rows | {"z_names": [STORES], "mean": [headings, PLANT["mean"]]})


def test_without_labels_the_ranges_are_held_to_each_other(tmp_path):
    cells = {"A9": [STORES, PLANT["mean"], STORES[::-1], PLANT["stdev_max"]]}
    path = write_plant(tmp_path, cells, {"mean": "Data!A10:C10", "stdev_max": "Data!A12:C12"})
    assert "stdev_max is not in the order of the headings of mean" in str(refusal(path))


def test_moments_are_held_to_the_labels_of_marked_cells(tmp_path):
    cells = {
        "A1": [["North", 5], ["South", 7], ["Buy", 0], ["Cost", Formula("B3")], [None, Formula("B3>=B1+B2")]],
        "Other!A1": [["South", "North"], [7, 5]],
    }
    names = {"z_cells": "B1:B2", "x_cells": "B3", "objective_cell": "B4", "constraint_cells": "B5"}
    names = {name: "Data!" + place.replace("B", "$B$") for name, place in names.items()}
    path = write_book(tmp_path / "marked.xlsx", cells, names | {"mean": "Other!A2:B2"})
    assert "mean is not in the order" in str(refusal(path))
