import itertools
from functools import partial

import numpy as np
import pytest

from robust_core import InputError, Problem, solve
from robust_core.extensive import scenarios
from robust_core.solvers.scaled import Solution
from tests.core.scenario_models import newsvendor, plan_cost, sites, steel

STEEL = -961.8888888889
solve_scenarios = partial(solve, method="scenarios")


def assert_steel(result, unit=1.0):
    assert result.status == "optimal"
    assert result.gap == 0
    assert result.x == pytest.approx([31.5])
    assert result.worst_case_cost == pytest.approx(STEEL * unit, rel=1e-9)
    assert result.lower_bound == result.upper_bound == result.worst_case_cost


def brute_force(problem):
    return min(plan_cost(problem, x) for x in itertools.product([0, 1], repeat=len(problem.c_cost)))


def test_the_papers_classical_program():
    assert_steel(solve_scenarios(steel()))


def test_maximise_reports_profits():
    assert_steel(solve_scenarios(steel(c_cost=[-58], d_cost=[130, 100], maximise=True)), unit=-1)


@pytest.mark.parametrize("unit", [1e6, 1e-6, 1e12, 1e-12])
def test_the_unit_of_cost_changes_nothing(unit):
    assert_steel(solve_scenarios(steel(c_cost=[58 * unit], d_cost=[-130 * unit, -100 * unit])), unit)


@pytest.mark.parametrize("unit", [1e4, 1e-4, 1e9, 1e-9])
def test_the_unit_of_a_row_and_its_z_changes_nothing(unit):
    matrix = [[unit, unit], [0.3, 0.5], [1.5, 1]]
    assert_steel(solve_scenarios(steel(D_matrix=matrix, z_scenarios=steel().z_scenarios * [unit, 1])))


@pytest.mark.parametrize("unit", [1e10, 1e-10])
def test_the_unit_of_all_quantities_changes_nothing(unit):
    result = solve_scenarios(steel(z_scenarios=steel().z_scenarios * unit))
    assert result.x == pytest.approx([31.5 * unit], rel=1e-9, abs=0)
    assert result.worst_case_cost == pytest.approx(STEEL * unit, rel=1e-9, abs=0)


@pytest.mark.parametrize("far", [1e6, 1e8, 1e12, 1e18, 1e30])
def test_slack_limits_change_nothing(far):
    limits = {"x_max": [far], "y_max": [far, far], "B_matrix": [[3]], "b_rhs": [far], "B_sense": ["<="]}
    assert_steel(solve_scenarios(steel(x_min=[-far], **limits)))


@pytest.mark.parametrize("far", [1e8, 1e12, 1e15])
def test_a_slack_capacity_written_as_an_equality_changes_nothing(far):
    problem = steel(
        d_cost=[-130, -100, 0],
        A_matrix=[[0], [0], [-1], [0]],
        D_matrix=[[1, 1, 0], [0.3, 0.5, 0], [1.5, 1, 0], [1, 2, 1]],
        D_sense=["<=", "<=", "<=", "="],
        H_matrix=[[1, 0], [0, 1], [0, 0], [0, 0]],
        h_offset=[0, 0, 0, far],
        y_names=None,
        row_names=None,
    )
    assert_steel(solve_scenarios(problem))


def test_a_far_limit_that_binds_is_kept():
    problem = steel(c_cost=[-1], x_max=[1e12])
    assert solve_scenarios(problem).x == [1e12]


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12, 1e18])
def test_an_unused_penalty_does_not_drown_the_other_costs(penalty):
    matrix = [[1, 1, -1], [0.3, 0.5, 0], [1.5, 1, 0]]
    assert_steel(solve_scenarios(steel(d_cost=[-130, -100, penalty], D_matrix=matrix, y_names=None)))


def test_the_newsvendor_orders_the_critical_quantile_of_the_complete_history():
    history = [[demand] for demand in (10, 20, 20, 30, 40, 50, 60)]
    result = solve_scenarios(newsvendor(z_history=[*history, [None]]))
    assert result.x == pytest.approx([40])
    assert result.worst_case_cost == pytest.approx(160 - 10 * 200 / 7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("risk", [0, 0.4, 1])
def test_whole_numbers_and_risk_match_brute_force(seed, risk):
    problem = sites(seed, count=3).replace(risk_weight=risk, risk_level=0.7)
    result = solve_scenarios(problem, gap=0)
    assert result.status == "optimal"
    assert set(result.x) <= {0, 1}
    assert result.worst_case_cost == pytest.approx(brute_force(problem), rel=1e-8)
    assert result.worst_case_cost == pytest.approx(plan_cost(problem, result.x), rel=1e-8)


def test_risk_under_maximise_guards_against_low_profits():
    problem = sites(5, count=3).replace(risk_weight=0.5, risk_level=0.7)
    mirrored = problem.replace(c_cost=-problem.c_cost, d_cost=-problem.d_cost, maximise=True)
    assert solve_scenarios(mirrored, gap=0).worst_case_cost == pytest.approx(-brute_force(problem))


@pytest.mark.parametrize("capacity", [1e6, 1e8, 1e12, 1e18])
@pytest.mark.parametrize("seed", range(3))
def test_a_huge_capacity_does_not_open_a_site_for_free(seed, capacity):
    result = solve_scenarios(sites(seed, capacity, count=3))
    assert result.status == "optimal"
    assert result.worst_case_cost == pytest.approx(brute_force(sites(seed, 200, count=3)), rel=1e-4)


def test_a_scenario_of_probability_zero_must_still_be_met():
    problem = newsvendor(D_sense=["<=", "="], z_scenarios=[[10], [30]], scenario_probability=[1, 0])
    assert solve_scenarios(problem).x == pytest.approx([30])


def test_a_model_with_no_second_stage_is_an_ordinary_program():
    problem = Problem(
        **{"c_cost": [5, 4], "d_cost": [], "A_matrix": [], "D_matrix": [], "x_integer": [1, 1]},
        **{"B_matrix": [[6, 4], [1, 2]], "b_rhs": [24, 6], "B_sense": ["<=", "<="], "maximise": True},
    )
    result = solve_scenarios(problem)
    assert (result.x, result.worst_case_cost) == ([4, 0], 20)


def test_cancelling_leaves_honest_bounds():
    problem = sites(0, count=14, markets=10, scenarios=4)
    result = solve_scenarios(problem, progress=lambda progress: True)
    optimum = solve_scenarios(problem, gap=0).worst_case_cost
    assert result.status == "time_limit"
    assert result.lower_bound is None or result.lower_bound <= optimum * (1 + 1e-9)
    assert result.x is None or result.upper_bound == pytest.approx(plan_cost(problem, result.x))


@pytest.mark.parametrize("changes", [{}, {"x_integer": None, "risk_weight": 0.6, "risk_level": 0.8}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_program_cut_short_still_has_a_plan_and_true_bounds(monkeypatch, changes, sign):
    problem = sites(3, scenarios=30).replace(**changes)
    optimum = solve_scenarios(problem, gap=0).worst_case_cost
    monkeypatch.setattr(scenarios, "_QUICK_ENTRIES", 300)
    monkeypatch.setattr(scenarios, "solve_program", lambda *_: Solution("stopped"))
    signed = problem.replace(c_cost=sign * problem.c_cost, d_cost=sign * problem.d_cost, maximise=sign < 0)
    result = solve_scenarios(signed)
    assert result.status == "time_limit"
    assert result.lower_bound <= sign * optimum + 1e-6 <= result.upper_bound + 2e-6
    assert sign * result.worst_case_cost == pytest.approx(plan_cost(problem, result.x))


def test_no_time_gives_no_plan_and_no_bound():
    result = solve_scenarios(sites(0, scenarios=50).replace(x_integer=None), time_limit=0)
    assert (result.status, result.x, result.lower_bound, result.upper_bound) == (
        "time_limit",
        None,
        None,
        None,
    )


def test_infeasible_and_unbounded_models_are_explained():
    short = solve_scenarios(newsvendor(D_sense=["<=", "="], x_max=[25], z_scenarios=[[10], [30], [20]]))
    assert (short.status, short.unmet_z) == ("infeasible", [[30]])
    endless = solve_scenarios(steel(c_cost=[-1]))
    assert endless.status == "unbounded"
    assert "steel grows" in endless.message


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"mean": [23, 9]}, "needs a distribution"),
        ({"z_history": [[1, None], [2, None], [None, 3], [None, 4]]}, "Every row of z_history has a gap"),
    ],
)
def test_a_missing_distribution_is_refused(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        solve_scenarios(steel(z_scenarios=None, **changes))


def test_too_many_scenarios_are_refused(monkeypatch):
    monkeypatch.setattr(scenarios, "_MOST_ENTRIES", 100)
    with pytest.raises(InputError, match="50 distinct rows"):
        solve_scenarios(newsvendor(z_scenarios=np.arange(50.0)[:, None]))
