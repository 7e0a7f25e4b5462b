"""Boxes solved in lockstep, against HiGHS and against points of W made from the list of all vertices."""

import math

import numpy as np
import pytest

from robust_core import Problem, solve
from robust_core.model.clock import Clock
from robust_core.robust.bounds.boxes import bounded
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals import oracle as oracles
from robust_core.robust.duals.vertices import block_generators
from robust_core.robust.search.forecast import work_left
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.start import plan_for_origin, start_descent
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.rewrite import rewrite
from tests.core import business, families
from tests.core.random_models import random_model, with_more
from tests.core.reference import assert_proven, case
from tests.core.robust.test_generation import generating, start_and_finish

BOXES = 40


def blocks(seeds=range(60)):
    """Each with a quadratic, some points of its W, and boxes of their slopes. Some sides are endless."""
    problems = [random_model(seed, most_rows=7, most_z=4, network=seed % 3 == 0) for seed in seeds]
    rng, clock = np.random.default_rng(0), Clock(600)
    for problem in [*problems, families.assemble(4, 6), Problem(**business.dispatch(4))]:
        program = rewrite(problem.as_costs()).program
        if not program.block_count or solve(problem).status != "optimal":
            continue
        size = len(program.block_of_t)
        quadratic = Quadratic(rng.normal(size=size), rng.uniform(0.05, 2, size))
        for block in Pool(program, start_and_finish(program, clock), 0, clock).large:
            if block.oracle.compact and (all_ := block_generators(program, block.index, 5000)):
                ends = all_.vertices[rng.integers(len(all_.vertices), size=(3, 1500))]
                w = np.einsum("pk,kpi->pi", rng.dirichlet([0.3] * 3, 1500), ends)
                w += (
                    rng.exponential(3, (len(w), len(all_.rays))) ** 2
                    * (rng.random((len(w), 1)) < 0.3)
                    @ all_.rays
                )
                w = np.r_[all_.vertices, w]
                slopes = block.oracle.slopes(w)[rng.integers(len(w), size=(BOXES, 4))]
                boxes = np.stack([slopes.min(axis=1), slopes.max(axis=1)], axis=1)
                boxes[rng.random(boxes.shape) < 0.15] = np.nan
                boxes = np.where(np.isnan(boxes), [[-np.inf], [np.inf]], boxes)
                yield block.oracle, program.distributions.bowl(quadratic, block.index), w, boxes


@pytest.fixture(scope="module")
def samples():
    return list(blocks())


def test_lockstep_gives_the_ceilings_of_highs(samples, monkeypatch):
    rng, in_lockstep = np.random.default_rng(1), 0
    for oracle, bowl, _, boxes in samples:
        t = np.clip(rng.normal(size=boxes[:, 0].shape), bowl.marginals.low, bowl.marginals.high)
        answers = []
        for least in (1, math.inf):
            monkeypatch.setattr(oracles, "_COLD_LOCKSTEP_FROM", least)
            answers.append(oracle.solve_boxes(boxes, t, [b""] * BOXES, np.full(BOXES, -np.inf)))
        assert answers[0].ceilings == pytest.approx(answers[1].ceilings, abs=1e-6, nan_ok=True)
        in_lockstep += len(answers[0].edges.boxes)
    assert in_lockstep > 0.9 * BOXES * len(samples) > 1000


@pytest.mark.parametrize("lockstep_from", [1, math.inf])
def test_no_dual_escapes_the_bound_of_its_part_of_a_box(samples, lockstep_from, monkeypatch):
    monkeypatch.setattr(oracles, "_COLD_LOCKSTEP_FROM", lockstep_from)
    rng, left_out = np.random.default_rng(2), 0
    for oracle, bowl, w, boxes in samples:
        slopes = oracle.slopes(w)
        excesses = w @ oracle.sides + bowl.separable.conjugate(slopes, bowl.marginals).sum(axis=1)
        is_in = ((boxes[:, :1] <= slopes) & (slopes <= boxes[:, 1:])).all(axis=2)
        least = np.where(is_in, excesses, -np.inf).max(axis=1) + rng.normal(size=BOXES)
        space = Space.of(oracle, bowl, boxes[0], None)[0]
        found = bounded(space, oracle, boxes, np.full(BOXES, np.inf), least, [b""] * BOXES)
        bounds = np.repeat(found.closed[:, None], len(w), axis=1)
        for place, (bound, row, _) in zip(found.places, found.open, strict=True):
            *ends, coordinate, below, above = np.frombuffer(row)
            (low, high), along = np.reshape(ends, (2, -1)), slopes[:, int(coordinate)]
            is_open = ((low <= slopes) & (slopes <= high)).all(axis=1) & ((along <= below) | (along >= above))
            bounds[place, is_open] = np.maximum(found.closed[place], -bound)
            left_out += np.count_nonzero(is_in[place] & ~is_open)
        assert (excesses <= bounds + 1e-7 * (1 + np.abs(excesses)))[is_in].all()
        own = found.w @ oracle.sides + bowl.separable.conjugate(oracle.slopes(found.w), bowl.marginals).sum(
            axis=1
        )
        is_known = np.isfinite(found.excesses)
        assert found.excesses[is_known] == pytest.approx(own[is_known], rel=1e-6, abs=1e-6)
    assert left_out > 10_000


def test_a_box_that_is_shaved_past_its_kinks_is_solved_again(monkeypatch):
    monkeypatch.setattr(oracles, "_LOCKSTEP_FROM", 1)
    monkeypatch.setattr(oracles, "_COLD_LOCKSTEP_FROM", 1)
    problem = with_more(random_model(2020, most_rows=9, most_z=6), 404, yields=True)
    assert generating(problem, 1e-4, Clock(600)).upper_bound == pytest.approx(solve(problem).upper_bound)


def test_a_forecast_is_near_the_work_that_follows():
    program, clock = rewrite(case("assemble-15x20")).program, Clock(600)
    descent = start_descent(*plan_for_origin(program, clock), 1e-4, clock, 0)
    while not descent.is_settled:
        descent.step(prove=False)
    now, (block,) = descent.iterate, descent.pool.large
    (proof,), enough = block.start_proofs(now.quadratic, now.cuts[:0], now.levels[0]), now.levels[0] + 2
    proof.advance(100, enough, math.inf, clock)
    forecast, before = work_left(proof, enough, clock), proof.forest.count
    proof.advance(10**6, enough, math.inf, clock)
    assert 1 / 3 < forecast / ((proof.forest.count - before) * proof.box_work) < 3


@pytest.mark.parametrize("model", [business.dispatch(12), business.hydro(24), business.airline(30)])
def test_boxes_close_business_models(model):
    problem = Problem(**model)
    result = solve(problem, time_limit=600)
    assert result.status == "optimal"
    assert_proven(problem, result, steps=0)
