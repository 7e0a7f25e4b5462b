import pickle

import numpy as np
import pytest
from scipy import sparse

from robust_core import InputError, Problem, solve
from tests.core.reference import case

NAMES = {"z_names": ["moulding", "assembly", "steel"]}


@pytest.mark.parametrize(
    ("changes", "name", "index", "words"),
    [
        (
            {"second_moment_max": [533, 80, 0]},
            "second_moment_max",
            (1,),
            "assembly is 80, below the squared mean, 81",
        ),
        (
            {"mean": [26, 9, 0], "second_moment_max": None},
            "mean",
            (0,),
            "moulding is 26, outside its range, 21 to 25",
        ),
        ({"mean": [23, None, 0]}, "mean", (1,), "assembly is blank"),
        ({"mean": None}, "mean", (), "mean is missing"),
        ({"mean_max": [24, None, None]}, "mean", (0,), "beside mean_min or mean_max"),
        ({"stdev_max": [1, None, None]}, "stdev_max", (0,), "beside second_moment_max"),
        ({"second_moment_max": None, "stdev_max": [1, -1, 0]}, "stdev_max", (1,), "cannot be negative"),
        ({"z_min": [21, 11, -1]}, "z_min", (1,), "assembly is 11 and z_max is 10"),
        ({"d_cost": [1, 2, 3]}, "D_matrix", (), "D_matrix has 4 columns but d_cost has 3 values"),
        ({"A_matrix": [[0, 0, -1]]}, "A_matrix", (), "would fit if transposed"),
        ({"D_matrix": [[1, 1, 1, 0], [1], [1]]}, "D_matrix", (), "not a rectangle"),
        ({"c_cost": ["58"]}, "c_cost", (0,), "not a number"),
        ({"c_cost": [True]}, "c_cost", (0,), "not a number"),
        ({"c_cost": [None]}, "c_cost", (0,), "is blank"),
        ({"c_cost": ["inf"]}, "c_cost", (0,), "enter a finite number"),
        ({"x_max": [float("nan")]}, "x_max", (0,), "NaN"),
        ({"D_sense": ["=", "=>", "="]}, "D_sense", (1,), "enter =, <= or >="),
        ({"h_offset": [0, "inf", 0]}, "h_offset", (1,), "cannot meet"),
        ({"b_rhs": [1]}, "b_rhs", (), "without B_matrix"),
        ({"stdev_mx": [1, 1, 1]}, "stdev_mx", (), "did you mean stdev_max?"),
        ({"maximise": "no"}, "maximise", (), "enter true, false"),
        ({"risk_level": 1}, "risk_level", (), "below 1"),
        (
            {"z_scenarios": [[21, 8, 0]], "scenario_probability": [0.9]},
            "scenario_probability",
            (),
            "adds up to 0.9",
        ),
        (
            {"A_matrix": {"shape": [3, 1], "rows": [3], "columns": [0], "values": [1]}},
            "A_matrix",
            (),
            "from 0 to 2",
        ),
    ],
)
def test_a_fault_names_its_input_and_cause(changes, name, index, words):
    with pytest.raises(InputError) as caught:
        case("steel-known-mean", **NAMES, **changes)
    (fault,) = caught.value.faults
    assert (fault.name, fault.index) == (name, index)
    assert words in fault.message


def test_a_one_sided_mean_has_no_centre_for_a_standard_deviation():
    with pytest.raises(InputError, match="give second_moment_max instead"):
        case("steel-paper", second_moment_max=None, stdev_max=[2, 1, 0])


def test_all_faults_come_at_once():
    with pytest.raises(InputError) as caught:
        Problem(c_cost=["a"], d_cost=[None], A_matrix=[[1]])
    assert {fault.name for fault in caught.value.faults} == {"c_cost", "d_cost", "D_matrix"}


def test_blanks_and_infinities_take_their_meaning():
    problem = case(
        "steel-paper",
        y_min=[None, "-inf", -1e30, 2],
        y_max=[None, "inf", 1e30, 3],
        A_matrix=[[None], [0], [-1]],
    )
    assert problem.y_min.tolist() == [0, -np.inf, -np.inf, 2]
    assert problem.y_max.tolist() == [np.inf, np.inf, np.inf, 3]
    assert problem.A_matrix.toarray().tolist() == [[0], [0], [-1]]


def test_a_second_moment_typed_as_the_square_of_the_mean_pins_it():
    result = solve(case("newsvendor-1", mean=[0.1], stdev_max=None, second_moment_max=[0.01]))
    assert result.worst_case == {"z": [[0.1]], "probability": [1]}


def test_scenarios_supply_the_moments_but_no_range():
    problem = case(
        "newsvendor-1", mean=None, stdev_max=None, z_scenarios=[[10], [20]], scenario_probability=[0.2, 0.8]
    )
    assert (*problem.moments.mean_min, *problem.moments.mean_square_max) == pytest.approx((18, 16))
    assert problem.z_max.tolist() == [np.inf]


def test_it_cannot_be_changed_nor_does_it_freeze_the_callers_arrays():
    cost = np.array([58.0])
    problem = case("steel-paper", c_cost=cost)
    cost[0] = 1
    assert problem.c_cost.tolist() == [58]
    with pytest.raises(AttributeError):
        problem.c_cost = cost
    with pytest.raises(ValueError, match="read-only"):
        problem.c_cost[0] = 1


def test_the_fingerprint_follows_the_content_alone():
    problem = case("steel-paper")
    same = problem.replace(D_matrix=sparse.dok_array(problem.D_matrix), z_min=[[21], [8], [-1]])
    assert same.fingerprint() == problem.fingerprint() == pickle.loads(pickle.dumps(problem)).fingerprint()
    assert problem.replace(c_cost=[58.0000001]).fingerprint() != problem.fingerprint()


def test_an_ordinary_linear_program():
    rows = {"B_matrix": [[1, 2], [3, 1]], "b_rhs": [4, 6], "B_sense": ["<=", "<="]}
    result = solve(Problem(c_cost=[1, 1], d_cost=[], A_matrix=[], D_matrix=[], maximise=True, **rows))
    assert (result.worst_case_cost, *result.x) == pytest.approx((2.8, 1.6, 1.2))
    assert result.sensitivity["b_rhs"] == pytest.approx([0.4, 0.2])


def test_a_shape_of_millions_of_empty_rows_is_refused():
    hollow = {"shape": [10_000_000, 1], "rows": [0], "columns": [0], "values": [1]}
    with pytest.raises(InputError, match="D_matrix has 10000000 rows, and over 1,000,000 of them are empty"):
        Problem(c_cost=[1], d_cost=[1], A_matrix=hollow, D_matrix=hollow, H_matrix=hollow, mean=[1])
