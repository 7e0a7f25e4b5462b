import math
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from robust2s.cli import main
from robust2s.inputs.json_file import json_text
from robust2s.inputs.load import load_model
from robust_core import Problem, solve
from robust_core.model.vocabulary import VOCABULARY
from tests.addin.inputs.books import PLANT, assert_same

CASES = Path(__file__).parent.parent / "cases"
EVERYTHING = PLANT | {
    "c_cost": [0.1 + 0.2, 1 / 3],
    "H_matrix": [[1, 0, 0], [0, 1e-300, 0], [0, 0, 0]],
    "h_offset": [0, math.inf, 1],
    "D_sense": ["=", "<=", ">="],
    "B_matrix": [[1, 0], [0, 0]],
    "b_rhs": [5, 0],
    "B_sense": ["<=", "="],
    "x_min": [-math.inf, 0],
    "x_max": [None, None],
    "y_min": [0, 0, 0, 0],
    "y_max": [None, 3, None, None],
    "x_integer": [True, False],
    "y_integer": [False, True, False, False],
    "c_z_matrix": [[0, 2, 0], [0, 0, 0]],
    "d_z_matrix": [[0, 0, 0], [0, 0, 0], [0, 0, -1], [0, 0, 0]],
    "A_z_terms": [[0, 1, 2, 0.5], [2, 0, 0, -1], [1, 0, 1, 3]],
    "group_matrix": [[1, 1, 0], [0, 0, 0]],
    "group_stdev_max": [2.5, None],
    "group_names": ["All", "2"],
    "correlation": [[1, None, None], [0, None, None], [None, None, None]],
    "history_period": 1,
    "history_trend": False,
    "x_current": [0, 0],
    "mean": [23, None, None],
    "mean_min": [None, 8, None],
    "mean_max": [None, 9, None],
    "stdev_max": [2, None, None],
    "second_moment_max": [None, 99, None],
    "z_min": [0, None, -5],
    "z_max": [None, None, None],
    "z_history": [[1, None, 3], [None, None, None], [2, 5, 0], [3, 6, 1], [None, None, None]],
    "history_confidence": 0.9,
    "z_scenarios": [[1, 2, 0], [0, 0, 0]],
    "scenario_probability": [0.25, 0.75],
    "risk_weight": 0.5,
    "risk_level": 0.9,
    "maximise": True,
    "x_names": ["=1+1", "x_names"],
    "y_names": ["007", "", " <r>é表</r>", "a_x000D_\nb"],
    "z_names": ["row", "column", "value"],
    "row_names": ["row_names", "TRUE", ""],
}
ORDINARY = {
    "c_cost": [1, 2],
    "d_cost": [],
    "A_matrix": np.zeros((0, 2)),
    "D_matrix": [],
    "B_matrix": [[1, 1]],
    "b_rhs": [1],
}
CERTAIN = {name: PLANT[name] for name in list(PLANT)[:4]} | {"H_matrix": np.zeros((3, 0))}
IDLE = CERTAIN | {"H_matrix": [[1, 0], [0, 0], [0, 0]], "z_history": [[1, 2], [3, 5]]}


def round_trip(source, folder):
    assert main(["convert", str(source), str(folder / "there.xlsx")]) == 0
    assert main(["convert", str(folder / "there.xlsx"), str(folder / "back.json")]) == 0
    return load_model(folder / "back.json").problem


def test_the_full_model_uses_every_name():
    assert EVERYTHING.keys() == VOCABULARY.keys()


@pytest.mark.parametrize(
    "inputs", [EVERYTHING, ORDINARY, CERTAIN, IDLE], ids=["everything", "one stage", "no z", "idle z"]
)
def test_nothing_is_lost(tmp_path, inputs):
    problem = Problem(**inputs)
    (tmp_path / "model.json").write_text(json_text(problem), encoding="utf-8")
    assert_same(round_trip(tmp_path / "model.json", tmp_path), problem)


@pytest.mark.parametrize(
    "correlation", [0, -0.25, "history", [[1, 0.5], [0.5, 1]], [[None, 0], [None, None]]]
)
def test_each_form_of_a_correlation(tmp_path, correlation):
    problem = Problem(**IDLE | {"z_history": [[1, 2], [3, 5], [2, 2]], "correlation": correlation})
    (tmp_path / "model.json").write_text(json_text(problem))
    assert round_trip(tmp_path / "model.json", tmp_path).fingerprint() == problem.fingerprint()


@pytest.mark.parametrize("labels", [["2", "1"], ["same", "same"], ["x2", "x1"], ["x2", "X2"]])
def test_terms_come_back_whatever_the_labels(tmp_path, labels):
    problem = Problem(**PLANT | {"x_names": labels, "A_z_terms": [[0, 0, 1, 2], [1, 1, 0, 3]]})
    (tmp_path / "model.json").write_text(json_text(problem))
    assert_same(round_trip(tmp_path / "model.json", tmp_path), problem)


def test_a_sparse_model_wider_than_a_sheet(tmp_path):
    count = 17_000
    matrix = sparse.csr_array(([2.0, 3.0], ([0, 1], [5, count - 2])), shape=(3, count))
    problem = Problem(**PLANT | {"d_cost": np.arange(count), "D_matrix": matrix})
    (tmp_path / "model.json").write_text(json_text(problem))
    assert_same(round_trip(tmp_path / "model.json", tmp_path), problem)


@pytest.mark.parametrize("case", ["steel-paper", "assemble-8x10", "newsvendor-1", "newsvendor-1000-budget"])
def test_the_cases(tmp_path, case):
    path = CASES / f"{case}.json"
    assert round_trip(path, tmp_path).fingerprint() == load_model(path).problem.fingerprint()


@pytest.mark.parametrize("name", ["pgp2", "ssn"])
def test_smps(tmp_path, shared_data, capsys, name):
    path = shared_data / "smps" / name
    assert_same(round_trip(path, tmp_path), load_model(path).problem)
    assert ("only its moments" in capsys.readouterr().err) == (name == "ssn")


def test_a_solver_model_becomes_matrices(tmp_path, shared_data):
    source, out = shared_data / "workbooks" / "freight_cost.xlsx", tmp_path / "matrices.xlsx"
    assert main(["convert", str(source), str(out), "--sheet", "Cost_Calculator_v1"]) == 0
    assert solve(load_model(out).problem).worst_case_cost == pytest.approx(1_235_400)


def test_no_file_is_lost(tmp_path):
    source, out = tmp_path / "model.json", tmp_path / "out.json"
    text = (CASES / "steel-paper.json").read_text()
    source.write_text(text)
    out.write_text("mine")
    for words in ([out], [source, "--force"], [tmp_path / "out.csv"]):
        assert main(["convert", str(source), *map(str, words)]) == 2
    assert (source.read_text(), out.read_text()) == (text, "mine")
    assert main(["convert", str(source), str(out), "--force"]) == 0
    assert_same(load_model(out).problem, load_model(source).problem)
