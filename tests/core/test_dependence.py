import json
import re

import numpy as np
import pytest
from scipy import sparse

from robust_core import InputError
from robust_core.model.correlation import estimated_correlation, nearest_correlation
from tests.core.scenario_models import newsvendor

MIXED = np.array([[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]])
SPREADS = np.array([2.0, 3, 4])


def shops(count=3, **changes):
    moments = {"mean": np.full(count, 10.0), "stdev_max": np.arange(2.0, count + 2)}
    return newsvendor(**{"H_matrix": np.ones((2, count)), "z_names": None} | moments | changes)


def refusal(count=3, **changes):
    with pytest.raises(InputError) as caught:
        shops(count, **changes)
    return caught.value.faults[0]


@pytest.mark.parametrize(
    "typed",
    [
        MIXED,
        np.tril(MIXED),
        [[1], [0.6, 1], [-0.3, 0, 1]],
        [[1, 0.6, -0.3], [1, 0], [1]],
        [[None, 0.6, None], [None, None, 0], [-0.3, "", None]],
        {"shape": [3, 3], "rows": [1, 2, 2], "columns": [0, 0, 1], "values": [0.6, -0.3, 0]},
    ],
)
def test_one_triangle_is_enough(typed):
    problem = shops(correlation=typed)
    for each in (problem, problem.replace(risk_weight=0)):
        ((members, matrix),) = each.dependence.sets
        assert members.tolist() == [0, 1, 2]
        assert matrix == pytest.approx(MIXED * np.outer(SPREADS, SPREADS))


@pytest.mark.parametrize("value", [0, 0.3, 1, -0.5])
def test_one_number_stands_for_every_pair(value):
    full = np.where(np.eye(3), 1, value)
    for typed in (value, [[value]], full):
        assert shops(correlation=typed).dependence.sets[0][1] == pytest.approx(
            full * np.outer(SPREADS, SPREADS)
        )


def test_blank_pairs_part_the_quantities_into_sets():
    typed = sparse.coo_array(([0.5, 0.0], ([2, 4], [0, 1])), shape=(5, 5))
    assert [members.tolist() for members, _ in shops(5, correlation=typed).dependence.sets] == [
        [0, 2],
        [1, 4],
    ]
    assert shops(correlation=[[None] * 3] * 3).dependence is None
    assert shops(correlation="").dependence is None


def test_a_second_moment_gives_the_same_limits_as_its_deviation():
    dependence = shops(correlation=MIXED, stdev_max=None, second_moment_max=100 + SPREADS**2).dependence
    assert dependence.centre.tolist() == [10, 10, 10]
    assert dependence.sets[0][1] == pytest.approx(MIXED * np.outer(SPREADS, SPREADS))


def test_a_quantity_that_cannot_vary_is_in_no_set():
    assert shops(correlation=0.2, stdev_max=[2, 0, 4]).dependence.sets[0][0].tolist() == [0, 2]


@pytest.mark.parametrize(
    ("changes", "words", "index"),
    [
        ({"correlation": -0.6}, "the nearest valid one is -0.5", ()),
        ({"correlation": 30}, "the nearest valid one is 1", ()),
        ({"correlation": "past"}, "enter a number, a matrix, or history", ()),
        ({"correlation": "History"}, "add z_history", ()),
        ({"correlation": "history", "z_history": np.eye(3)[:2]}, "under 3 rows", ()),
        ({"correlation": [0.1, 0.2, 0.3]}, "not square", ()),
        ({"correlation": np.eye(2)}, "one for each uncertain quantity", ()),
        ({"correlation": 4 * np.eye(3)}, "not covariances", (0, 0)),
        ({"correlation": [[1], [1.2, 1], [0, 0, 1]]}, "z2 and z1 is 1.2", (1, 0)),
        ({"correlation": [[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]]}, "0.3 across the diagonal", (0, 1)),
        ({"correlation": [[1], [0.2, 1], [None, 0.2, 1]]}, "z3 and z1 is blank", (2, 0)),
        ({"correlation": 0, "stdev_max": [1, None, 1]}, "needs a spread for z2", ()),
        ({"group_matrix": [[1, 1, 1]], "group_stdev_max": [-1]}, "group1 is negative", (0,)),
        (
            {"group_matrix": [[0, 1, 1]], "group_stdev_max": [1], "stdev_max": None}
            | {"mean": None, "mean_min": [1, 1, 1], "mean_max": [None, 2, None]},
            "needs a centre for z3",
            (),
        ),
    ],
)
def test_what_cannot_hold_is_refused(changes, words, index):
    fault = refusal(**changes)
    assert (fault.name, fault.index) == (next(iter(changes)) if not index else fault.name, index)
    assert words in fault.message


def test_the_nearest_matrix_is_the_published_one():
    """Higham (2002), section 4."""
    near = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert near[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)


@pytest.mark.parametrize("count", [3, 6, 40])
def test_an_impossible_matrix_is_refused_with_its_entries_and_a_remedy_that_works(count):
    typed = np.eye(count)
    typed[-3:, -3:] = [[1, 0.9, -0.8], [0.9, 1, 0.7], [-0.8, 0.7, 1]]
    fault = refusal(count, correlation=typed)
    blamed = re.search(r"together: (.*?)\. ", fault.message)[1].split("; ")
    assert sorted(float(entry.split()[-1]) for entry in blamed) == [-0.8, 0.7, 0.9]
    assert min(fault.index) >= count - 3
    if count <= 10:
        mended = json.loads(re.search(r"\[\[.*\]\]", fault.message)[0])
    else:
        mended = np.where(np.eye(count), 1, typed * float(re.search(r"by ([\d.]+)\.$", fault.message)[1]))
    assert np.linalg.eigvalsh(shops(count, correlation=mended).dependence.sets[0][1])[0] > -1e-9


@pytest.mark.parametrize(
    ("limit", "allowed"),
    [
        ({"group_matrix": [[1, 1]], "group_stdev_max": [2.01]}, True),
        ({"group_matrix": [[1, 1]], "group_stdev_max": [1.99]}, False),
        ({"group_matrix": [[1, -1]], "group_stdev_max": [0]}, True),
        ({"correlation": 1}, True),
        ({"correlation": -0.49}, True),
        ({"correlation": -0.51}, False),
    ],
)
def test_limits_that_the_ranges_keep_the_means_from_meeting_are_refused(limit, allowed):
    """Each mean lies at least 1 above its centre, so the total lies 2 above, and its variance is 8 + 8ρ."""
    moments = {"mean": None, "mean_min": [5, 5], "mean_max": [15, 15], "z_min": [11, 11], "stdev_max": [2, 2]}
    if allowed:
        assert (shops(2, **moments | limit).moments.typical >= 11).all()
    else:
        fault = refusal(2, **moments | limit)
        assert fault.name in limit
        assert "No distribution meets" in fault.message


def test_the_typical_value_meets_the_limits():
    moments = {"mean": None, "mean_min": [5, 5], "mean_max": [15, 15], "z_min": [11, 0]}
    typical = shops(2, **moments, group_matrix=[[1, 1]], group_stdev_max=[0]).moments.typical
    assert typical.sum() == pytest.approx(20, abs=1e-5)
    assert typical[0] >= 11


def test_a_long_history_gives_its_own_correlations_around_its_gaps():
    rng = np.random.default_rng(0)
    history = rng.multivariate_normal([5, 6, 7], MIXED, 4000)
    history[rng.random(history.shape) < 0.3] = np.nan
    problem = shops(correlation="history", z_history=history, stdev_max=[1, 1, 1])
    assert problem.dependence.sets[0][1] == pytest.approx(MIXED, abs=0.05)
    assert problem.fingerprint() != problem.replace(correlation=0).fingerprint()


def test_more_quantities_than_rows_give_a_regular_matrix_that_keeps_the_spread_of_the_total():
    true = np.where(np.eye(40), 1, 0.4)
    history = np.random.default_rng(1).multivariate_normal(np.zeros(40), true, 15)
    sample, shrunk = np.corrcoef(history.T), estimated_correlation(history)
    assert np.linalg.eigvalsh(shrunk)[0] > 0.1
    assert np.linalg.norm(shrunk - true) < 0.7 * np.linalg.norm(sample - true)
    assert shrunk.sum() == pytest.approx(sample.sum(), rel=0.08)
