"""Each guard of a bound, with the failure that it is there for."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from robust_core import SolverError
from robust_core.model.clock import Clock
from robust_core.robust import solving
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.bounds.rule import RuleCover
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.duals.oracle import Oracle
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.start import plan_for_origin, start_descent
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.rewrite import rewrite
from tests.core import families
from tests.core.reference import case


def unlisted(problem):
    """A model's one block at a plan, a quadratic, and the greatest excess from the list of all vertices."""
    program, clock = rewrite(problem.as_costs()).program, Clock(600)
    x, _ = plan_for_origin(program, clock)
    size, pool = len(program.block_of_t), Pool(program, x, 5000, clock)
    quadratic = Quadratic(np.mean(pool.vertices.slope_range(x), axis=0), np.full(size, 0.3))
    greatest = pool.vertices.excesses(x, quadratic).max()
    return Pool(program, x, 0, clock).large[0], quadratic, greatest, Cuts.of(program)


@pytest.mark.parametrize("outcome", ["failed", "stopped"])
@pytest.mark.parametrize("first_failure", [0, 1, 3, 6])
def test_a_box_whose_program_fails_stays_in_the_proof(first_failure, outcome, monkeypatch):
    block, quadratic, greatest, no_ties = unlisted(families.assemble(4, 6))
    block.start_proofs(quadratic, no_ties, -math.inf)
    calls, solve = itertools.count(), Oracle.solve
    monkeypatch.setattr(Oracle, "solve", lambda *a: solve(*a) if next(calls) < first_failure else outcome)
    (proof,) = block.start_proofs(quadratic, no_ties, -math.inf)
    proof.advance(1000, -math.inf, math.inf, Clock(600))
    assert proof.bound > greatest + 1e-3


def test_what_highs_leaves_unmet_is_charged_for():
    block, *_ = unlisted(case("transship-3"))
    oracle, t = block.oracle, np.zeros(3)
    assert oracle.solve(t) == "optimal"
    oracle._program.highs.setOptionValue("primal_feasibility_tolerance", 1e-2)
    sides = oracle.sides + np.array([1e-3, 0, 0])
    oracle.set_sides(sides)
    exact = Oracle(oracle.block, Clock(600))
    exact.set_sides(sides)
    assert (oracle.solve(t), exact.solve(t)) == ("optimal", "optimal")
    assert oracle.value < exact.value - 1e-5
    assert oracle.ceiling >= exact.value - 1e-12


def rule_level(block, quadratic, shares):
    size, height = shares.shape
    no_sums = np.zeros((0, size)), np.zeros((0, height))
    kinks = [np.array([-0.5, 0.7])] * size
    return RuleCover.of(
        block.oracle,
        shares,
        kinks,
        *no_sums,
        quadratic,
        block.recourse.marginals,
        np.zeros((len(shares), len(block.recourse.d)), bool),
    ).level


@pytest.mark.parametrize("problem", [case("transship-3"), families.transport(2, 4)])
def test_a_rule_holds_whatever_shares_are_proposed(problem):
    block, quadratic, greatest, _ = unlisted(problem)
    rng, sides, size = np.random.default_rng(0), block.oracle.sides, len(quadratic.linear)
    for _ in range(20):
        # They do not add up to the rows' sides.
        shares = rng.uniform(0, 1 / size, (size, len(sides))) * sides
        assert greatest - 1e-9 <= rule_level(block, quadratic, shares) < math.inf


@pytest.mark.parametrize("share", [1e-6, 1 + 1e-6], ids=["of a quantity", "of the rest"])
def test_a_rule_that_breaks_a_row_guarantees_nothing(share):
    block, quadratic, *_ = unlisted(families.transport(2, 4))
    shares = np.zeros((4, 6))
    shares[0, :2] = share * block.oracle.sides[:2] if share > 1 else share
    assert rule_level(block, quadratic, shares) == math.inf


def test_a_block_with_no_evidence_gives_no_guarantee():
    block, quadratic, _, no_cuts = unlisted(case("transship-3"))
    assert Guarantee(np.ones(block.recourse.A.shape[1]), quadratic, no_cuts).value == math.inf


def test_bounds_that_cross_are_withheld():
    rewriting, clock = rewrite(case("transship-3").as_costs()), Clock(600)
    descent = start_descent(*plan_for_origin(rewriting.program, clock), 1e-4, clock, None)
    while not descent.is_finished:
        descent.step()
    standing = descent.standing()
    with pytest.raises(SolverError, match="cross"):
        solving._result(rewriting, replace(standing, lower=standing.upper + 0.01), 1e-4)
