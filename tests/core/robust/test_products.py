"""The bound from products of limits, against the list of all vertices."""

import math
from contextlib import suppress

import numpy as np
import pytest

from robust_core import InputError, Problem, solve
from robust_core.model.clock import Clock
from robust_core.robust.bounds.products import Products
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.semidefinite import Semidefinite
from robust_core.robust.search.start import plan_for_origin, start_descent
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.rewrite import rewrite
from tests.core import business, families
from tests.core.random_models import random_model, with_more
from tests.core.reference import assert_proven, case
from tests.core.robust.test_generation import RISK
from tests.core.robust.test_upper_bounds import JOINED, PRICED


def settled(problem):
    rewriting, clock = rewrite(problem.as_costs()), Clock(600)
    descent = start_descent(*plan_for_origin(rewriting.program, clock), 1e-4, clock, 0)
    while not descent.is_settled:
        descent.step(prove=False)
    return rewriting, descent


def bound_and_exact(problem, jobs):
    """The best guarantee that so many jobs give, and its plan's exact worst case."""
    rewriting, descent = settled(problem)
    search = Semidefinite(descent)
    for _ in range(jobs):
        if not (search.is_wanted and (job := search.next_job())):
            break
        search.take(job[0](Clock(600)))
    if search.guarantee is None:
        return math.inf, None
    plan = rewriting.plan(search.guarantee.x)
    own = solve(rewriting.problem.replace(x_min=plan, x_max=plan))
    assert own.upper_bound is not None
    return search.guarantee.value * rewriting.cost_unit, own.lower_bound


def random_problems(seeds):
    for seed in seeds:
        problem = random_model(seed, most_rows=6, most_z=4, **RISK if seed % 5 == 0 else {})
        with suppress(InputError):
            problem = with_more(problem, seed, yields=seed % 3 == 0, dependence=seed % 2 == 0)
        if rewrite(problem.as_costs()).program.block_count and solve(problem).status == "optimal":
            yield problem


def test_some_best_vertex_meets_every_limit():
    rng, checked = np.random.default_rng(0), 0
    for problem in [*PRICED, Problem(**business.dispatch(3)), *random_problems(range(60))]:
        rewriting, descent = settled(problem)
        if not descent.plan_copes():
            continue
        x, program = descent.iterate.x, rewriting.program
        listed = Pool(program, x, 50_000, Clock(600)).listed
        for block in descent.pool.large:
            ends, forms = block.recourse.marginals, block.forms([-0.5, 0.5])
            w, (sides, H) = (
                listed.w[listed.block == block.index][:, block.rows].toarray(),
                block.recourse.at(x),
            )
            for t in np.clip(rng.normal(0, 3, (10, len(ends))), ends.low, ends.high):
                costs = w @ (sides + H @ t)
                best = w[costs > costs.max() - 1e-9 * (1 + abs(costs.max()))]
                limits = forms.limits_at(np.tile(t, (len(best), 1)), best)
                is_apart = np.abs(limits[:, forms.exclusive]).min(axis=1) < 1e-7
                assert ((limits > -1e-7).all(axis=1) & is_apart.all(axis=1)).any()
                checked += 1
    assert checked > 300


def test_it_never_undercuts_its_plans_exact_worst_case():
    pairs = [bound_and_exact(problem, 1) for problem in random_problems(range(60))]
    pairs = [(bound, exact) for bound, exact in pairs if exact is not None]
    assert len(pairs) > 15
    assert all(bound >= exact - 1e-7 * (1 + abs(exact)) for bound, exact in pairs)


@pytest.mark.parametrize("problem", [*PRICED, *JOINED, Problem(**business.dispatch(4)), families.appoint(4)])
def test_it_comes_near_the_exact_worst_case(problem):
    bound, exact = bound_and_exact(problem, 12)
    assert exact - 1e-7 * abs(exact) <= bound <= exact + 0.05 * abs(exact)


def test_it_is_exact_for_one_product():
    assert bound_and_exact(case("newsvendor-1"), 12)[0] == pytest.approx(-103.3167, rel=5e-3)


@pytest.mark.parametrize("sign", [0.0, -1.0])
def test_multipliers_that_prove_nothing_give_no_bound(sign):
    rewriting, descent = settled(families.assemble(3, 6))
    forms, size = descent.pool.large[0].forms([]), len(rewriting.program.block_of_t)
    bowl = rewriting.program.distributions.bowl(Quadratic(np.zeros(size), np.ones(size)), 0)
    # Taking the squares of all limits off would make any sum concave.
    assert Products.of(forms, bowl, sign * 1e3 * np.eye(len(forms.limits))).level == math.inf


def test_a_grid_comes_closer_than_any_rule():
    problem = Problem(**business.dispatch(24))
    result = solve(problem, gap=0.03, time_limit=600)
    assert (result.status, result.upper_bound >= 103121.2) == ("optimal", True)
    assert_proven(problem, result, steps=0)
