"""A big M beside a yes/no decision, against the enumeration of the yeses and noes with no M at all."""

import itertools

import numpy as np
import pytest

from robust_core import Problem, evaluate, solve
from tests.core.families import sell_up_to_demand


def draw(seed):
    rng = np.random.default_rng(seed)
    return rng, float(10.0 ** (4 + seed % 9) - seed % 2)


def shops(seed):
    """Each shop orders only if it opens. Returns the problem and, by Scarf's formula, its optimum."""
    (rng, big), count = draw(seed), 3
    size = rng.choice([0.1, 1, 10])
    cost, price = rng.integers(4, 8, count) * 1.0, rng.integers(8, 14, count) * 1.0
    mean, fee = size * rng.integers(20, 90, count), size * rng.integers(30, 300, count)
    rows, each = sell_up_to_demand(np.eye(count)), np.eye(count)
    now = np.c_[rows["A_matrix"].toarray(), np.zeros((2 * count, count))]
    # The switch is 1 for open or 1 for shut, in the first stage or the second.
    is_shut, is_later = seed % 4 >= 2, seed % 5 == 0
    switch, side = (big * each, np.full(count, big)) if is_shut else (-big * each, np.zeros(count))
    inputs = {"A_matrix": now, "B_matrix": np.c_[each, switch], "b_rhs": side, "B_sense": ["<="] * count}
    if is_later:
        inputs = {
            "A_matrix": np.r_[now, np.c_[0 * each, switch]],
            "D_matrix": np.r_[rows["D_matrix"].toarray(), each],
            "H_matrix": np.r_[rows["H_matrix"].toarray(), 0 * each],
            "h_offset": np.r_[np.zeros(2 * count), side],
            "D_sense": ["<="] * 3 * count,
        }
    problem = Problem(
        **rows | inputs,
        c_cost=np.r_[cost, -fee if is_shut else fee],
        d_cost=-price,
        x_max=[None] * count + [1] * count,
        x_integer=[0] * count + [1] * count,
        **{"mean": mean, "stdev_max": 0.3 * mean, "z_min": 0 * mean},
    )
    gain = (price - cost) * mean - 0.3 * mean * np.sqrt(cost * (price - cost)) - fee
    return problem, -np.maximum(gain, 0).sum() - is_shut * fee.sum()


@pytest.mark.parametrize("seed", range(27))
def test_shops_open_exactly_when_it_pays(seed):
    problem, best = shops(seed)
    result = solve(problem)
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(best, rel=2e-4, abs=1e-6))
    assert result.lower_bound <= best + 1e-6 * (1 + abs(best))
    assert evaluate(problem, result.x).worst_case_cost == pytest.approx(best, rel=2e-4, abs=1e-6)


def one_machine(seed, count=4):
    """Jobs that may not overlap, at a cost for each hour before they start; and the best order's cost."""
    rng, big = draw(seed)
    hours, weight = rng.integers(1, 9, (2, count))
    pairs, each = list(itertools.combinations(range(count), 2)), np.eye(count)
    rows, sides = [], []
    for switch, (i, j) in zip(big * np.eye(len(pairs)), pairs, strict=True):
        rows += [np.r_[each[i] - each[j], switch], np.r_[each[j] - each[i], -switch]]
        sides += [big - hours[i], -hours[j]]
    problem = Problem(
        **{"c_cost": np.r_[weight, [0] * len(pairs)], "A_matrix": [], "D_matrix": []},
        **({"d_cost": [0], "y_min": [1], "y_max": [1]} if seed % 4 < 2 else {"d_cost": []}),
        **{"B_matrix": rows, "b_rhs": sides, "B_sense": ["<="] * len(rows)},
        x_max=[None] * count + [1] * len(pairs),
        x_integer=[seed % 3 == 0] * count + [1] * len(pairs),
    )
    orders = map(list, itertools.permutations(range(count)))
    return problem, min(weight[order] @ (np.cumsum(hours[order]) - hours[order]) for order in orders)


@pytest.mark.parametrize("seed", range(18))
def test_jobs_never_overlap(seed):
    problem, best = one_machine(seed)
    result = solve(problem, ["robust", "scenarios", "ldr"][seed % 7 % 3])
    assert (result.status, result.worst_case_cost) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("seed", range(9))
def test_an_m_that_nothing_limits_is_branched_on(seed):
    # Capacity is free, so no cost says how much of it a good plan may have. One unit of need must be met.
    rng, big = draw(seed)
    fee, each = rng.integers(10, 99, 4), np.eye(4)
    problem = Problem(
        **{"c_cost": np.r_[[0] * 4, fee], "d_cost": [], "A_matrix": [], "D_matrix": []},
        B_matrix=np.r_[np.c_[each, -big * each], [np.r_[np.ones(4), np.zeros(4)]]],
        **{"b_rhs": [0, 0, 0, 0, 0.5], "B_sense": ["<="] * 4 + [">="]},
        **{"x_max": [None] * 4 + [1] * 4, "x_integer": [0] * 4 + [1] * 4},
    )
    result = solve(problem)
    assert (result.status, result.worst_case_cost) == ("optimal", fee.min())


def test_a_plan_that_hides_behind_a_big_m_is_refused():
    problem, _ = one_machine(4, count=2)
    result = evaluate(problem, [0, 0, 1])
    assert (result.status, "breaks first-stage row 1" in result.message) == ("infeasible", True)
