"""Each kind of wrong answer is withheld, and a stop says why it stopped."""

from dataclasses import replace

import numpy as np
import pytest

from robust_core import Problem, SolverError, solve
from robust_core.methods.audit import objection
from robust_core.robust import method
from tests.core import families
from tests.core.reference import case
from tests.core.scenario_models import sites


def shifted(result, by):
    return replace(result, lower_bound=result.lower_bound + by, upper_bound=result.upper_bound + by)


@pytest.mark.parametrize(
    ("changes", "spoil", "complaint"),
    [
        ({}, lambda result: shifted(result, -0.1), "outside its bounds"),
        ({}, lambda result: shifted(result, 0.1), "outside its bounds"),
        ({"risk_weight": 0.5}, lambda result: shifted(result, -0.1), "outside its bounds"),
        ({}, lambda result: replace(result, x=[31.6]), "cannot cope"),
        ({"x_max": [30]}, lambda result: replace(result, x=[30.01]), "breaks a limit"),
        ({"x_integer": [1]}, lambda result: replace(result, x=[31.000001]), "not whole"),
        (
            {},
            lambda result: replace(result, worst_case={"z": result.worst_case["z"][:1], "probability": [1]}),
            "not an allowed distribution",
        ),
    ],
)
def test_a_spoilt_answer_is_caught(changes, spoil, complaint):
    problem = case("steel-known-mean", **changes)
    result = solve(problem)
    assert objection(problem, result) is None
    assert complaint in objection(problem, spoil(result))


@pytest.mark.parametrize("risk", [0, 0.5])
def test_an_answer_given_block_by_block_is_checked(risk):
    problem = families.newsvendor(5).replace(risk_weight=risk)
    result = replace(solve(problem), worst_case=None)
    assert objection(problem, result) is None
    assert "outside its bounds" in objection(problem, shifted(result, -0.1))


@pytest.mark.parametrize("name", ["scenarios", "ldr"])
def test_the_other_methods_are_checked(name):
    problem = sites(1).replace(z_min=[0] * 3, z_max=[60] * 3)
    result = solve(problem, name)
    assert "outside its bounds" in objection(problem, shifted(result, -result.upper_bound / 2))


def test_a_failed_answer_is_never_shown(monkeypatch):
    honest = method.solve_robust
    monkeypatch.setattr(method, "solve_robust", lambda *given: shifted(honest(*given), -1))
    with pytest.raises(SolverError, match="withheld"):
        solve(case("newsvendor-1"))


def test_a_typed_limit_that_binds_is_kept():
    # Of 3e8 − z units, only 1e8 may earn 0.04, and the rest 0.01.
    problem = Problem(
        **{"c_cost": [], "A_matrix": [[]], "d_cost": [0.04, 0.01, -0.1], "D_matrix": [[1, 1, -1]]},
        **{"H_matrix": [[-1]], "h_offset": [3e8], "y_max": [1e8, None, 1e12], "maximise": True},
        **{"mean": [2000], "stdev_max": [500], "z_min": [0]},
    )
    assert solve(problem).worst_case_cost == pytest.approx(0.04 * 1e8 + 0.01 * (2e8 - 2000))
    assert solve(problem, "ldr").worst_case_cost <= 0.04 * 1e8 + 0.01 * (2e8 - 2000) + 1
    for name in ("robust", "ldr"):
        assert solve(problem.replace(y_max=[1e8, 1e8, 1e12]), name).status == "infeasible"


def test_whole_numbers_with_a_risk_weight_close():
    problem = families.transport(4, 6, seed=2, sites=True).replace(risk_weight=0.3, risk_level=0.9)
    plans = np.array(np.meshgrid(*[[0, 1]] * 4)).reshape(4, -1).T
    best = min(solve(problem.replace(x_integer=None, x_min=x, x_max=x)).worst_case_cost for x in plans)
    result = solve(problem)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(best, rel=1e-4))


@pytest.mark.parametrize(
    ("settings", "reason", "words"),
    [
        ({"time_limit": 0}, "time", "Time ran out"),
        ({"progress": lambda _: True}, "cancelled", "was cancelled"),
    ],
)
@pytest.mark.parametrize("name", ["robust", "paper", "ldr"])
def test_a_stop_gives_its_reason(name, settings, reason, words):
    result = solve(case("transship-20"), name, **settings)
    assert (result.status, result.stop_reason, words in result.message) == ("time_limit", reason, True)


def test_a_stall_does_not_ask_for_more_time():
    rows = {"A_matrix": [[1]], "D_matrix": [[1]], "D_sense": [">="], "mean": [50], "stdev_max": [10]}
    result = solve(Problem(c_cost=[0], d_cost=[3], **rows), time_limit=600)
    assert (result.stop_reason, "More time would not help" in result.message) == ("precision", True)
