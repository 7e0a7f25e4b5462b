"""The duals against finite differences."""

import numpy as np
import pytest

from robust_core import solve
from tests.core import families
from tests.core.reference import case


def slopes(problem, names, gap=1e-4):
    def value(step):
        return solve(
            problem.replace(**{name: problem.inputs[name] + step for name in names}), gap=gap
        ).worst_case_cost

    steps = 1e-2 * np.eye(len(problem.inputs[names[0]]))
    return [(value(step) - value(-step)) / 2e-2 for step in steps]


def loose_means(problem, second_moment):
    spread = (
        {"stdev_max": None, "second_moment_max": problem.mean**2 + problem.stdev_max**2}
        if second_moment
        else {}
    )
    return problem.replace(mean=None, mean_min=problem.mean - 2, mean_max=problem.mean + 1, **spread)


MODELS = {
    "stores": lambda: case("transship-3"),
    "profit": lambda: case("newsvendor-1", c_cost=[-7.1], d_cost=[12.49], maximise=True),
    "budget": lambda: families.newsvendor(3, budget=True),
    "slots": lambda: case("appoint-4"),
    "risk": lambda: case("assemble-2x3", risk_weight=0.3, risk_level=0.7),
    "interval": lambda: loose_means(case("transship-3"), False),
    "interval, second moment": lambda: loose_means(case("newsvendor-1"), True),
    "second moment": lambda: case("newsvendor-1", stdev_max=None, second_moment_max=[580]),
}


@pytest.mark.parametrize("name", MODELS)
def test_against_finite_differences(name):
    problem = MODELS[name]()
    found = solve(problem).sensitivity
    inputs = {
        "mean": ["mean", "mean_min", "mean_max"],
        "spread": ["stdev_max", "second_moment_max"],
        "b_rhs": ["b_rhs"],
    }
    for key, names in inputs.items():
        if given := [name for name in names if name in problem.inputs]:
            assert found[key] == pytest.approx(slopes(problem, given), rel=2e-3, abs=1e-3), key


@pytest.mark.parametrize("stdev", [[42.7, 0, 8.2], [0, 0, 0]])
def test_a_quantity_with_no_spread_has_a_price_for_its_mean_alone(stdev):
    problem = case("transship-3", stdev_max=stdev)
    found = solve(problem).sensitivity
    assert found["mean"] == pytest.approx(slopes(problem, ["mean"]), rel=1e-3)
    assert found["spread"][1] is None
