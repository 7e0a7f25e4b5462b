"""Planes for whole numbers that shut later decisions, against the classical program at every whole plan."""

import itertools

import numpy as np
import pytest

from robust_core import Problem, SolverError, solve
from robust_core.methods.door import answer
from robust_core.model.clock import Clock
from robust_core.robust.bounds.planes import Planes
from robust_core.robust.bounds.scenario_program import scenario_program
from robust_core.robust.bounds.switched import Switched, lifted_planes
from robust_core.robust.master.plans import Plans
from robust_core.transforms.rewrite import rewrite
from tests.core import business
from tests.core.reference import assert_proven
from tests.core.robust.test_generation import RISK, generating
from tests.core.robust.test_products import settled


def depots(seed, sense=">=", most=1, rent=0.0, onward=False, is_whole=True, **changes):
    """Three depots serve four customers. With `rent`, some room is there anyway; with `onward`, the first
    customer passes goods on to the others."""
    model, _, uniform = business.start(seed)
    out = [[(model.x(uniform(100, 500), most, is_whole), -uniform(80, 300))] for _ in range(3)]
    passed = [model.y(0.1) for _ in range(3 * onward)]
    for j in range(4):
        ys = [model.y(uniform(1, 9) - 20 * (sense == "<=")) for _ in out]
        for row, y in zip(out, ys, strict=True):
            row.append((y, 1))
        terms = [(y, 1) for y in [*ys, model.y(20)]]
        terms += [(y, 1) for y in passed[j - 1 : j]] if j else [(y, -1) for y in passed]
        model.row(terms, sense, z=[(business.demand(model, uniform, uniform(20, 60)), 1)])
    for row in out:
        model.row(row, "<=", rent)
    return Problem(**model.done(**changes))


KINDS = {
    "needs": {},
    "sales": {"sense": "<="},
    "equations": {"sense": "="},
    "several of each": {"most": 2},
    "risk": RISK,
    "passed on": {"onward": True},
    "room anyway": {"rent": 30.0},
    "fractions": {"is_whole": False},
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_lifted_plane_lies_below_every_whole_plan(kind):
    rewriting, descent = settled(depots(0, **KINDS[kind]))
    program, worst, first = rewriting.program, descent.worst, rewriting.program.first
    switched, lifts = Switched(program, 0), []
    for counts in np.random.default_rng(0).uniform(0, 1, (6, 3)):
        x = np.r_[counts / first.unit[:3], descent.plan[3:]]
        offsets, on_x = lifted_planes([switched], worst, x, Clock(60))

        def later_cost(plan):
            classical = scenario_program(program, worst.cuts.block, worst.probability, worst.t)
            classical.set_columns(np.arange(len(plan)), plan, plan)
            assert classical.solve() == "optimal"
            return classical.value - first.cost @ plan

        lifts.append((offsets - on_x @ x).sum() - later_cost(x))
        for whole in itertools.product(range(KINDS[kind].get("most", 1) + 1), repeat=3):
            plan = np.r_[whole / first.unit[:3], x[3:]]
            assert (offsets - on_x @ plan).sum() <= later_cost(plan) + 1e-7
    assert (max(lifts) > 1e-3) == (kind not in ("several of each", "room anyway", "fractions"))


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_ends_at_the_best_of_all_whole_plans(kind):
    problem = depots(1, **KINDS[kind])
    result = answer(generating, problem, 1e-4, Clock(600))
    assert result.status == "optimal"
    assert result.worst_case_cost == pytest.approx(solve(problem).worst_case_cost, rel=2e-4)
    assert_proven(problem, result, steps=0)


def test_warehouses_close():
    result = solve(Problem(**business.facility(40, 1)), time_limit=600)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(22785.86, rel=1e-4))


def set_ups(months):
    return Problem(**business.setups(months))


def test_points_beside_the_planes_find_the_best_set_ups():
    problem = set_ups(4)
    plans = itertools.product([0.0, 1.0], repeat=4)
    best = min(solve(problem.replace(x_min=plan, x_max=plan)).worst_case_cost for plan in plans)
    seen = []
    assert solve(problem, progress=seen.append).worst_case_cost == pytest.approx(best, rel=1e-4)
    assert all(now.lower_bound is None or now.lower_bound <= best * (1 + 1e-7) for now in seen)


def test_points_rule_out_plans_that_planes_cannot():
    _, descent = settled(set_ups(6))
    program, exact = descent.pool.program, solve(set_ups(6)).worst_case_cost
    planes, plans = Planes(program), Plans.of(program.first, descent.pool.rays)
    planes.add(*descent.worst.tangents())
    unit = rewrite(set_ups(6)).cost_unit
    alone, helped = (
        planes.cheapest(plans, 0.0, Clock(60), worst=w).bound * unit for w in (None, descent.worst)
    )
    assert alone < 0.7 * exact < 0.9 * exact < helped <= exact


def test_a_year_of_set_ups_comes_close():
    result = solve(set_ups(12), gap=0.02, time_limit=600)
    assert (result.status, result.lower_bound <= 4524.907 <= result.upper_bound + 1e-3) == ("optimal", True)


@pytest.mark.parametrize(("seed", "factor"), [(33, 100), (47, 10_000)])
def test_warehouses_with_a_huge_penalty_cost_what_they_do_with_a_big_one(seed, factor):
    """At either, nothing is ever short."""
    problem = Problem(**business.facility(30, seed))
    is_penalty = problem.d_cost == problem.d_cost.max()
    big, huge = (
        solve(problem.replace(d_cost=problem.d_cost * np.where(is_penalty, k, 1))) for k in (50, factor)
    )
    assert (big.status, huge.status) == ("optimal", "optimal")
    assert huge.worst_case_cost == pytest.approx(big.worst_case_cost, rel=2e-4)


def test_a_guarantee_outlives_a_choice_that_loses_its_digits(monkeypatch):
    def fail(*_, **__):
        raise SolverError("lost digits")

    def once_guaranteed(progress):
        if progress.upper_bound is not None:
            monkeypatch.setattr(Planes, "cheapest", fail)

    problem = Problem(**business.setups(12))
    result = solve(problem, progress=once_guaranteed)
    assert (result.status, result.stop_reason) == ("time_limit", "precision")
    assert_proven(problem, result, steps=0)


@pytest.mark.parametrize(("size", "seed", "wide"), [(6, 3135, range(6)), (12, 10318, [2, 3, 7, 9])])
def test_set_ups_close_where_only_the_worst_outcomes_count(size, seed, wide):
    problem = Problem(**business.setups(size, seed))
    spreads = problem.stdev_max * np.where(np.isin(np.arange(size), wide), 30, 1)
    problem = problem.replace(stdev_max=spreads, risk_weight=1, risk_level=0.99)
    dearest = solve(problem.replace(z_scenarios=[problem.z_max], risk_weight=None), "scenarios")
    result = solve(problem, time_limit=300)
    assert result.status == "optimal"
    assert result.worst_case_cost == pytest.approx(dearest.worst_case_cost, rel=2e-4)
