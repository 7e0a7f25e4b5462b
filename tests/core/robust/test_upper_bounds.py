"""Boxes of prices, boxes under limits on sums, and split blocks, against the list of all vertices."""

import math

import numpy as np
import pytest

from robust_core import Problem, solve
from robust_core.model.clock import Clock
from robust_core.robust.search import large_block, rule, splitting
from robust_core.robust.search.merging import merged
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.start import plan_for_origin, start_descent
from robust_core.robust.tolerances import FAR_OUT
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.rewrite import rewrite
from tests.core import business, families
from tests.core.random_models import random_model, with_more
from tests.core.reference import assert_proven, case
from tests.core.robust.test_dependence import with_total
from tests.core.robust.test_generation import RISK, start_and_finish


def two_blends(seed, **changes):
    """Four products from two ingredients, with a limit on each product's mix and dear spot purchases."""
    model, rng, uniform = business.start(seed)
    stock = [[(model.x(cost), -1), (model.y(2 * cost, 30), -1)] for cost in (4, 6)]
    for _ in range(4):
        price = uniform(7, 12)
        parts = [model.y(-price), model.y(-price)]
        for row, part in zip(stock, parts, strict=True):
            row.append((part, 1))
        model.row([(parts[0], -uniform(0.2, 1)), (parts[1], 1)], rng.choice([">=", "="]))
        model.row([(part, 1) for part in parts], "<=", z=[(business.demand(model, uniform, 50), 1)])
    for row in stock:
        model.row(row, "<=")
    return Problem(**model.done(**changes))


PRICED = [
    two_blends(0),
    two_blends(1, **RISK),
    families.assemble(3, 6),
    families.assemble(3, 6, 1).replace(z_max=None),
    families.transport(2, 4),
    with_total(families.transport(2, 4)),
]
JOINED = [with_total(case("transship-3")), families.transport(3, 3).replace(correlation=0.3)]


@pytest.mark.parametrize(
    ("problem", "has_prices"), [*((p, True) for p in PRICED), *((p, False) for p in JOINED)]
)
def test_boxes_close_on_the_greatest_excess_and_never_pass_it(problem, has_prices, monkeypatch):
    monkeypatch.setattr(large_block, "orientation", lambda *_: None)
    program, clock, rng = rewrite(problem.as_costs()).program, Clock(600), np.random.default_rng(0)
    x, size = start_and_finish(program, clock), len(program.block_of_t)
    listed, (block,) = Pool(program, x, 5000, clock).vertices, Pool(program, x, 0, clock).large
    least, greatest = listed.slope_range(x)
    for _ in range(4):
        weights = {b: np.eye(len(joint.offset)) * rng.uniform(0.2, 3) for b, joint in program.joints.items()}
        square = (greatest - least) * rng.uniform(0.05, 0.5, size)
        quadratic = Quadratic(rng.uniform(least, greatest), square, weights)
        highest = listed.excesses(x, quadratic).max()
        proofs = block.start_proofs(quadratic, listed[:0], -math.inf)
        assert all((proof.forest.space.recipes is not None) == has_prices for proof in proofs)
        for splits in (0, 3, 10, 30, 3000):
            for proof in proofs:
                proof.advance(splits, highest - 1e-3, highest + 1e-3, clock)
            assert max(proof.bound for proof in proofs) >= highest - 1e-8
        assert max(proof.bound for proof in proofs) <= highest + 1e-3


def splittable():
    yield from (p for p in PRICED if p.dependence is None)
    yield Problem(**business.flexibility(4))
    for seed in range(40):
        problem = random_model(seed, most_rows=6, most_z=4, **RISK if seed % 5 == 0 else {})
        yield with_more(problem, seed, yields=True) if seed % 3 == 0 else problem


def test_a_split_never_undercuts_its_plans_exact_worst_case(monkeypatch):
    monkeypatch.setattr(splitting, "_FIRST_SIZE", 1)
    bounded = 0
    for problem in splittable():
        rewriting, clock = rewrite(problem.as_costs()), Clock(600)
        if not rewriting.program.block_count or problem.x_integer.any() or solve(problem).status != "optimal":
            continue
        whole = start_descent(*plan_for_origin(rewriting.program, clock), 1e-4, clock, 0)
        whole.step(prove=False)
        search, found = splitting.Splitting(whole, 1e-2, clock), []
        while not search.is_exhausted:
            found.append(search.step()[0])
        if finite := [guarantee for guarantee in found if guarantee and math.isfinite(guarantee.value)]:
            bounded, best = bounded + 1, min(finite, key=lambda guarantee: guarantee.value)
            plan = rewriting.plan(best.x[: len(whole.plan)])
            own = solve(rewriting.problem.replace(x_min=plan, x_max=plan))
            assert own.status == "optimal"
            assert best.value * rewriting.cost_unit >= own.lower_bound - 1e-7 * (1 + abs(own.lower_bound))
    assert bounded > 10


@pytest.mark.parametrize(
    ("model", "gap", "known"),
    [(business.blending(16), 5e-3, -12089.79), (business.staffing(28), 1e-3, 143814.0)],
    ids=["prices", "split"],
)
def test_business_models_come_closer_than_any_rule(model, gap, known):
    problem = Problem(**model)
    result = solve(problem, gap=gap, time_limit=600)
    assert (result.status, result.upper_bound >= known) == ("optimal", True)
    assert_proven(problem, result, steps=0)


@pytest.mark.parametrize("model", [business.facility(60), business.staffing(42), business.dispatch(24)])
def test_the_first_guarantee_comes_before_the_search_settles(model):
    problem = Problem(**model)
    result = solve(problem, time_limit=600, progress=lambda now: now.upper_bound is not None)
    assert (result.stop_reason, result.gap > 1e-3) == ("cancelled", True)
    assert_proven(problem, result, steps=0)


@pytest.mark.parametrize("changes", [{}, RISK])
def test_a_worst_case_on_fewer_points_is_allowed_and_bounds_from_below(changes):
    problem, clock = families.assemble(6, 8).replace(**changes), Clock(600)
    rewriting, exact = rewrite(problem.as_costs()), solve(problem).worst_case_cost
    descent = start_descent(*plan_for_origin(rewriting.program, clock), 1e-4, clock, 0)
    while not descent.is_settled:
        descent.step(prove=False)
    now = descent.iterate
    few = merged(descent.worst, 4).bounded_by_scenarios(now.plans, now.binding_rays, 600, True)
    t, bound = few.t.reshape(4, -1), few.bound * rewriting.cost_unit
    assert few.probability @ t == pytest.approx(0, abs=1e-12)
    assert (few.probability @ t**2).max() <= 1 + 1e-12
    assert exact - 0.1 * abs(exact) < bound <= exact


def test_a_plan_that_broke_a_ray_gets_no_guarantee(monkeypatch):
    clock = Clock(600)
    descent = start_descent(*plan_for_origin(rewrite(families.assemble(3, 6)).program, clock), 1e-4, clock, 0)
    # A broken ray is reported once only.
    with monkeypatch.context() as patch:
        patch.setattr(descent.pool, "meets_known_rays", lambda _: False)
        descent.step(prove=False)
    descent.bound_by_first_boxes()
    assert descent.upper == math.inf
    descent.step(prove=False)
    descent.bound_by_first_boxes()
    assert descent.upper < math.inf


def test_a_rule_holds_with_its_only_kink_as_far_out_as_may_be(monkeypatch):
    problem, clock = case("transship-3", z_min=None, z_max=None), Clock(600)
    rewriting, exact = rewrite(problem), solve(problem).worst_case_cost
    descent = start_descent(*plan_for_origin(rewriting.program, clock), 1e-4, clock, 0)
    monkeypatch.setattr(rule, "_kinks", lambda *_: np.array([FAR_OUT]))
    relaxation = descent.relaxation
    now = relaxation.solve(1e-9, None, clock)
    found = rule.Rule(descent.pool).improve(relaxation.plans, relaxation.region.centre, now, clock)
    assert exact <= found.value * rewriting.cost_unit < math.inf
