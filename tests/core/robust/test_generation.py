"""Generation, and each kind of upper bound, against the list of all vertices."""

import math

import numpy as np
import pytest

from robust_core import solve
from robust_core.methods.door import answer
from robust_core.model.clock import Clock
from robust_core.robust.search import large_block
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.rule import Rule
from robust_core.robust.search.start import plan_for_origin, start_descent
from robust_core.robust.solving import solve_rewritten
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.rewrite import rewrite
from tests.core import families
from tests.core.random_models import random_model
from tests.core.reference import as_costs, assert_proven, case

RISK = {"risk_weight": 0.4, "risk_level": 0.8}


def model(seed):
    return random_model(seed, most_rows=6, most_z=4, network=seed % 2, **(RISK if seed % 7 == 0 else {}))


def generating(problem, gap, clock):
    return solve_rewritten(rewrite(problem), gap, clock, vertex_limit=0)


@pytest.fixture(scope="module")
def solved():
    pairs = [(problem, solve(problem)) for problem in map(model, range(70))]
    pairs += [(p, solve(p)) for p in (families.transport(2, 4), families.assemble(4, 5), families.appoint(6))]
    return pairs


def test_every_bound_on_the_way_encloses_the_exact_value(solved):
    for problem, exact in solved:
        seen = []
        result = answer(generating, problem, 1e-4, Clock(60, seen.append))
        assert result.status == exact.status
        if exact.status == "optimal":
            slack = 1e-7 * (1 + abs(exact.worst_case_cost))
            for bounds in (*seen, result):
                assert bounds.lower_bound is None or bounds.lower_bound <= exact.upper_bound + slack
                assert bounds.upper_bound is None or bounds.upper_bound >= exact.lower_bound - slack
            assert_proven(problem, result, steps=3)


def uncertain_programs(solved):
    for problem, exact in solved:
        rewriting = rewrite(problem.as_costs())
        if exact.status == "optimal" and rewriting.program.block_count:
            yield rewriting, exact


def test_a_rule_never_undercuts_its_plans_exact_worst_case(solved):
    bounded = 0
    for rewriting, _ in uncertain_programs(solved):
        clock = Clock(60)
        descent = start_descent(*plan_for_origin(rewriting.program, clock), 1e-4, clock, 0)
        descent.step(prove=False)
        now, rule = descent.relaxation.solve(1e-9, None, clock), Rule(descent.pool)
        for _ in range(2):
            found = rule.improve(descent.relaxation.plans, descent.relaxation.region.centre, now, clock)
        if found and math.isfinite(found.value):
            upper, x = found.value, found.x
            bounded += 1
            plan = rewriting.plan(x)
            own = solve(rewriting.problem.replace(x_min=plan, x_max=plan))
            assert own.status == "optimal"
            lower = as_costs(rewriting.problem, own)[0]
            assert upper * abs(rewriting.cost_unit) >= lower - 1e-7 * (1 + abs(lower))
    assert bounded > 25


@pytest.mark.parametrize("knows_networks", [True, False])
def test_branching_finds_the_greatest_excess_of_any_quadratic(solved, knows_networks, monkeypatch):
    if not knows_networks:
        monkeypatch.setattr(large_block, "orientation", lambda *_: None)
    rng, clock, networks = np.random.default_rng(0), Clock(600), 0
    for rewriting, _ in uncertain_programs(solved):
        program = rewriting.program
        x, size = start_and_finish(program, clock), len(program.block_of_t)
        listed, generated = Pool(program, x, 5000, clock), Pool(program, x, 0, clock)
        quadratic = Quadratic(rng.normal(size=size), rng.uniform(0.05, 2, size))
        excesses = listed.vertices.excesses(x, quadratic)
        for block in generated.large:
            block.set_plan(x)
            networks += block.signs is not None
            own = np.flatnonzero(listed.vertices.block == block.index)
            greatest, links = excesses[own].max(), listed.vertices[rng.choice(own, 3)]
            slack = 1e-6 * (1 + abs(greatest))
            # Any links give a valid bound; without them it closes.
            for ties, ceiling in ((links, math.inf), (links[:0], greatest + slack)):
                proofs = block.start_proofs(quadratic, ties, excesses[own].min())
                assert max(proof.bound for proof in proofs) >= greatest - slack
                for proof in proofs:
                    proof.advance(5000, -math.inf, math.inf, clock)
                assert greatest - slack <= max(proof.bound for proof in proofs) <= ceiling
    assert (networks > 20) == knows_networks


def start_and_finish(program, clock):
    descent = start_descent(*plan_for_origin(program, clock), 1e-4, clock, None)
    while not descent.is_finished:
        descent.step()
    return descent.plan


@pytest.mark.parametrize(
    ("name", "known_lower_bound", "lifted_affine_rule"),
    [
        ("transship-10", 7268.977, 7512.309),
        ("transship-20", 15491.78, 15789.03),
        ("transport-5x20", 13962.57, 14724.57),
        ("assemble-8x10", -7149.922, -5306.909),
        ("appoint-20", 1127.790, 1127.790),
    ],
)
def test_larger_cases_close(name, known_lower_bound, lifted_affine_rule):
    problem = case(name)
    result = solve(problem, time_limit=600)
    slack = 1e-6 * abs(known_lower_bound)
    assert result.status == "optimal"
    assert known_lower_bound - slack <= result.upper_bound <= lifted_affine_rule + slack
    assert result.upper_bound == pytest.approx(known_lower_bound, rel=1e-4)
    assert_proven(problem, result, steps=0)


def test_a_wide_gap_is_still_proven():
    problem = case("assemble-15x20")
    result = solve(problem, gap=0.05, time_limit=600)
    assert (result.status, result.gap <= 0.05) == ("optimal", True)
    assert result.upper_bound >= -23240.24
    assert_proven(problem, result, steps=0)


def test_the_same_input_gives_the_same_answer():
    assert solve(case("assemble-8x10"), time_limit=600) == solve(case("assemble-8x10"), time_limit=600)


def test_a_plan_on_the_very_edge_of_feasibility_is_proven():
    stores = families.transship(12, seed=1)
    problem = stores.replace(y_max=np.where(stores.d_cost == 30, 0, np.inf))
    result = solve(problem, time_limit=600)
    assert (result.status, sum(result.x)) == ("optimal", pytest.approx(problem.z_max.sum(), rel=1e-12))
    assert_proven(problem, result, steps=0)
