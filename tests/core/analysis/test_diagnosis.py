import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from robust_core import Problem, solve
from robust_core.extensive import diagnosis
from robust_core.extensive.diagnosis import explain_broken, explain_infeasible, explain_unbounded
from robust_core.model.clock import Clock
from robust_core.solvers.conflicts import find_conflict
from robust_core.solvers.program import Program
from tests.core.robust.test_prices_and_yields import with_a_price, with_a_yield
from tests.core.scenario_models import newsvendor, steel


def first_stage(rows, senses, sides, **more):
    empty = {"d_cost": [], "A_matrix": [], "D_matrix": []}
    return Problem(
        c_cost=np.ones(np.shape(rows)[1]), B_matrix=rows, B_sense=senses, b_rhs=sides, **empty, **more
    )


def conflict_of(problem):
    message, points = explain_infeasible(problem, [])
    assert not len(points)
    return message.removeprefix("No plan can meet all of these: ").removesuffix(
        ". Relax or correct one of them."
    )


@pytest.mark.parametrize("harmless", [1000, 1e12])
def test_two_rows_are_found_among_twenty_harmless_ones(harmless):
    rows = np.random.default_rng(0).uniform(1, 2, (22, 3))
    senses, sides = ["<="] * 22, np.full(22, harmless)
    rows[[4, 17]], senses[4], sides[[4, 17]] = [0, 1, 0], ">=", [10, 5]
    problem = first_stage(rows, senses, sides, x_names=["tin", "zinc", "lead"])
    assert conflict_of(problem) == "first-stage row 5 (zinc >= 10); first-stage row 18 (zinc <= 5)"


def test_bounds_that_cross_are_named():
    assert conflict_of(steel(y_min=[0, 10], y_max=[None, 5])) == "pliers >= 10, pliers <= 5"


def test_a_conflict_across_the_stages_that_needs_no_z():
    assert conflict_of(steel(x_max=[3], y_min=[4, 0])) == (
        "steel used (1.5 wrenches + pliers - steel <= 0); wrenches >= 4, steel <= 3, pliers >= 0"
    )


def test_a_row_that_only_whole_numbers_break():
    rows = [[1, 1, 1], [2, 4, 0], [0, 1, 1]]
    problem = first_stage(rows, ["<=", "=", ">="], [50, 7, 1], x_integer=[1, 1, 1])
    assert conflict_of(problem) == "first-stage row 2 (2 x1 + 4 x2 = 7); x1 is whole, x2 is whole"


def test_bounds_with_no_whole_number_between_them():
    problem = steel(x_min=[1.2], x_max=[1.8], x_integer=[1])
    assert conflict_of(problem) == "steel >= 1.2, steel <= 1.8; steel is whole"


def test_a_long_conflict_in_a_large_model_is_cut_short():
    count = 3000
    rows = sparse.vstack([sparse.eye_array(count), np.ones((1, count))])
    problem = first_stage(rows, [">="] * count + ["<="], [1] * count + [count - 1])
    assert conflict_of(problem).endswith("first-stage row 10 (x10 >= 1); and 2,991 more")


def test_the_value_of_z_that_cannot_be_met_is_picked_out():
    problem = newsvendor(D_sense=["<=", "="], x_max=[25], mean=[20], row_names=["stock", "served"])
    message, points = explain_infeasible(problem, np.r_[np.linspace(0, 25, 500), 30, 3][:, None])
    assert points.tolist() == [[30]]
    assert message.startswith(
        "No plan can cope with demand = 30. These conflict: stock (sold - order <= 0); "
        "served (sold = demand); order <= 25. Add a shortage variable, at a penalty cost, to served"
    )


def test_values_of_z_that_conflict_only_together():
    problem = newsvendor(D_sense=["=", "="], mean=[20])
    message, points = explain_infeasible(problem, [[20], [20], [20], [35]])
    assert points.tolist() == [[20], [35]]
    assert "all of (demand = 20), (demand = 35)" in message


def test_what_breaks_a_plan():
    message = explain_broken(steel(D_sense=["<=", "<=", "="]), np.array([40.0]), np.array([21.0, 100]))
    assert message.startswith("The plan cannot cope with moulding = 21. These conflict: moulding hours (")
    assert "steel = 40" in message
    assert "assembly" not in message


@pytest.mark.parametrize("method", ["robust", "scenarios", "ldr"])
def test_an_explanation_gets_only_the_time_that_is_left(monkeypatch, method):
    allowed = []

    def note(program, clock):
        allowed.append(clock.remaining)
        return find_conflict(program, clock)

    monkeypatch.setattr(diagnosis, "find_conflict", note)
    problem = newsvendor(D_sense=["<=", "="], x_max=[25], z_scenarios=[[10], [30]], z_min=[10], z_max=[30])
    assert solve(problem, method, time_limit=8).status == "infeasible"
    assert allowed and max(allowed) <= 8.5


def test_an_explanation_with_no_time_is_still_true(monkeypatch):
    monkeypatch.setattr(diagnosis, "_SECONDS_PAST_THE_LIMIT", 0)
    problem = newsvendor(D_sense=["<=", "="], x_max=[25], mean=[20])
    message, points = explain_infeasible(problem, [[10], [30]], 0)
    assert message.startswith("No plan can meet every row") and [30] in points.tolist()


@pytest.mark.parametrize("seed", range(25))
def test_a_conflict_is_infeasible_and_irreducible(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(-3, 4, (40, 6)) * (rng.random((40, 6)) < 0.5)
    sides = rng.integers(-6, 6, 40).astype(float)
    units = 10.0 ** rng.integers(-5, 6, 40)
    limits = np.full(40, -np.inf), sides * units, np.zeros(6), np.full(6, 9.0)
    program = Program(np.zeros(6), sparse.csr_array(rows * units[:, None]), *limits, np.zeros(6, dtype=bool))
    conflict = find_conflict(program, Clock(60))
    normals = np.r_[rows, np.eye(6), -np.eye(6)]
    sides = np.r_[sides, np.full(6, 9.0), np.zeros(6)]
    chosen = np.flatnonzero(np.r_[conflict.greatest, conflict.least[40:]])

    def feasible(which):
        return linprog(np.zeros(6), normals[which], sides[which], bounds=(None, None)).success

    assert not feasible(chosen)
    assert all(feasible(chosen[chosen != dropped]) for dropped in chosen)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (
            steel(c_cost=[-1]),
            "The cost falls without limit as steel grows. "
            "Limit steel with x_max or a row, or check the sign of its c_cost.",
        ),
        (
            newsvendor(c_cost=[-4], d_cost=[10], maximise=True, D_sense=["<=", ">="], mean=[3]),
            "The profit rises without limit as sold grows (while order grows). "
            "Limit sold with y_max or a row, or check the sign of its d_cost.",
        ),
        (
            newsvendor(d_cost=[1e-9], y_min=["-inf"], mean=[3]),
            "The cost falls without limit as sold falls. "
            "Limit sold with y_min or a row, or check the sign of its d_cost.",
        ),
    ],
)
def test_the_unbounded_decision_is_named(problem, message):
    assert explain_unbounded(problem.as_costs()) == message


def test_a_yield_that_cannot_be_coped_with_is_named():
    message = solve(with_a_yield(D_sense=["<=", "="], x_max=[300])).message
    assert "demand = 200, share = 0.4" in message
    assert "(sold - share * order <= 0)" in message


def test_a_profit_that_is_endless_at_the_usual_price_is_traced():
    assert "as y1 grows" in solve(with_a_price(d_z_matrix=[[0, -1]])).message
