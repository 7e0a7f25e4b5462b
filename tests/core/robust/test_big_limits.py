"""Big limits on later decisions are dropped, but only where they can never bind."""

import numpy as np
import pytest

from robust_core import Problem, solve
from robust_core.transforms import big_numbers
from robust_core.transforms.rewrite import rewrite
from tests.core import business
from tests.core.random_models import random_model
from tests.core.reference import assert_proven


def rows_of(problem):
    return len(rewrite(problem.as_costs()).program.recourse.h)


def with_limits(seed):
    """Some of the limits bind, and some of the opposite pairs earn by being used together."""
    problem, rng = random_model(seed, network=seed % 2), np.random.default_rng(seed)
    limits = rng.choice([3, 10, 30, 100, 1000], (2, len(problem.d_cost)))
    costs = problem.d_cost * rng.choice([1, -2], len(problem.d_cost), p=[0.9, 0.1])
    return problem.replace(
        d_cost=costs,
        x_max=np.minimum(problem.x_max, 12),
        y_min=np.maximum(problem.y_min, -limits[0]),
        y_max=np.minimum(problem.y_max, limits[1]),
    )


@pytest.mark.parametrize("limit", [99_999, 1e9])
@pytest.mark.parametrize("family", [business.dispatch, business.airline])
def test_a_limit_typed_for_none_leaves_the_same_program(family, limit):
    problem = Problem(**family(12))
    typed = problem.replace(y_min=np.maximum(problem.y_min, -limit), y_max=np.minimum(problem.y_max, limit))
    assert rows_of(typed) == rows_of(problem)
    assert solve(typed).worst_case_cost == pytest.approx(solve(problem).worst_case_cost, rel=1e-4)


def test_dropping_limits_changes_no_answer(monkeypatch):
    shrunk = 0
    for problem in map(with_limits, range(150)):
        monkeypatch.setattr(big_numbers, "_BIG", np.inf)
        kept, rows = solve(problem), rows_of(problem)
        monkeypatch.setattr(big_numbers, "_BIG", 1.0)
        result = solve(problem)
        assert result.status == kept.status
        if result.status == "optimal" and rows_of(problem) < rows:
            shrunk += 1
            assert result.worst_case_cost == pytest.approx(kept.worst_case_cost, rel=1e-4, abs=1e-6)
            assert_proven(problem, result, steps=0)
    assert shrunk > 30
