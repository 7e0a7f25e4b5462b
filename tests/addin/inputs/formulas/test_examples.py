"""The examples in formulas are the same models as their matrix forms."""

import json
from pathlib import Path

import numpy as np
import pytest

from robust2s.inputs.load import load_model
from robust_core import Problem, solve
from workbooks.operations import steel_formulas, transport_formulas

CASES = Path(__file__).parents[3] / "cases"


def test_the_steel_plant_has_the_value_of_its_matrix_form(tmp_path):
    steel_formulas(tmp_path / "steel.xlsx")
    model = load_model(tmp_path / "steel.xlsx")
    result = solve(model.problem)
    assert result.worst_case_cost == pytest.approx(940.7778, rel=1e-4)
    assert result.x == pytest.approx([31.5], rel=1e-4)
    assert (model.problem.x_names, model.problem.y_names) == (("Steel",), ("Wrenches", "Pliers"))
    assert model.problem.z_names == ("Moulding hours", "Assembly hours")
    assert model.notes == ()


def test_the_transport_model_has_the_matrices_of_its_case(tmp_path):
    transport_formulas(tmp_path / "transport.xlsx")
    model = load_model(tmp_path / "transport.xlsx")
    found, case = model.problem, Problem(**json.loads((CASES / "transport-5x20.json").read_text()))
    # The sheet lists shipments market by market, and the case plant by plant.
    order = np.arange(120).reshape(6, 20).T.ravel()
    np.testing.assert_array_equal(found.d_cost, case.d_cost[order])
    np.testing.assert_array_equal(found.D_matrix.toarray(), case.D_matrix.toarray()[:, order])
    for name in ("A_matrix", "H_matrix"):
        np.testing.assert_array_equal(getattr(found, name).toarray(), getattr(case, name).toarray())
    for name in ("c_cost", "h_offset", "D_sense", "b_rhs", "mean", "stdev_max", "z_min", "z_max"):
        np.testing.assert_array_equal(getattr(found, name), getattr(case, name))
    assert model.notes == ()
