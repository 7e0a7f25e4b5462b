import math

import numpy as np
import pytest

from robust_core import Problem, SolverError, solve
from robust_core.analysis import explain as module
from robust_core.analysis.explain import explain
from workbooks.paper import paper_story

COST, PRICE, MEAN, STDEV = 4.0, 10.0, 100.0, 30.0


def vendors(count=1, **changes):
    """Independent newsvendors, the k-th with k + 1 times the demand."""
    eye, sizes = np.eye(count), np.arange(1, count + 1)
    inputs = {
        "c_cost": [COST] * count,
        "d_cost": [-PRICE] * count,
        "A_matrix": np.vstack([-eye, 0 * eye]),
        "D_matrix": np.vstack([eye, eye]),
        "H_matrix": np.vstack([0 * eye, eye]),
        "D_sense": ["<="] * 2 * count,
        "mean": MEAN * sizes,
        "stdev_max": STDEV * sizes,
        "z_min": [0] * count,
    }
    return Problem(**(inputs | changes))


def scarf(order):
    """The worst average cost of this order."""
    unsold = (math.hypot(STDEV, order - MEAN) + order - MEAN) / 2
    return COST * order - PRICE * (order - unsold)


def explained(problem, method="robust", **options):
    return explain(problem, solve(problem, method, 1e-7), 1e-7, **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_rival_plans_and_the_forecast_meet_their_closed_forms(sign):
    problem = vendors(c_cost=[sign * COST], d_cost=[-sign * PRICE], maximise=sign < 0, x_current=[140])
    found = explained(problem)
    robust, average, current = found.plans
    assert [plan.kind for plan in found.plans] == ["robust", "average", "current"]
    assert average.x == pytest.approx([MEAN])
    for plan in (robust, average, current):
        assert plan.at_mean == pytest.approx(sign * (COST * plan.x[0] - PRICE * MEAN))
        assert plan.worst.worst_case_cost == pytest.approx(sign * scarf(plan.x[0]), rel=1e-6)
    assert found.forecast_value == pytest.approx(STDEV * math.sqrt(COST * (PRICE - COST)), rel=1e-5)
    assert found.forecast_settled


def test_the_scenarios_cost_what_is_guaranteed():
    found = explained(vendors())
    order, joint = found.plans[0].x[0], found.joint
    assert joint.y[:, 0] == pytest.approx(np.minimum(order, joint.z[:, 0]))
    assert joint.probability @ joint.cost == pytest.approx(scarf(order), rel=1e-6)


def test_each_block_has_its_own_response_and_they_add_up():
    problem = vendors(20, c_cost=np.linspace(2, 6, 20))
    found = explained(problem)
    x = np.array(found.plans[0].x)
    assert found.joint is None
    for block in found.blocks:
        assert block.decisions.tolist() == block.quantities.tolist()
        assert block.y == pytest.approx(np.minimum(x[block.quantities], block.z))
    total = problem.c_cost @ x + sum(block.probability @ block.cost for block in found.blocks)
    assert total == pytest.approx(found.plans[0].worst.worst_case_cost, rel=1e-6)


def test_a_plan_that_cannot_cope_is_shown_with_the_z_that_breaks_it():
    found = explained(paper_story().problem)
    average = found.plans[1]
    assert (average.x, average.at_mean) == (pytest.approx([34.5]), pytest.approx(-989))
    assert average.worst.status == "infeasible"
    assert found.forecast_value == 0


def test_another_method_is_set_beside_the_robust_plan_with_a_backtest():
    found = explained(
        vendors(mean=None, stdev_max=None, z_history=[[70], [130], [100], [90], [110]]), "scenarios"
    )
    assert [plan.kind for plan in found.plans] == ["scenarios", "robust", "average"]
    assert found.plans[0].worst.worst_case_cost > found.plans[1].worst.worst_case_cost
    assert (found.backtest.planning_rows, found.backtest.test_rows) == (4, 1)


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"cancelled": lambda: True}])
def test_with_no_time_only_the_quick_figures_are_found(options):
    found = explained(vendors(), **options)
    assert (found.plans[1].x, found.plans[1].unfinished, found.forecast_value) == (None, True, None)
    assert found.joint.probability.sum() == pytest.approx(1)


def test_a_side_figure_that_fails_is_left_out(monkeypatch):
    def fail(*_):
        raise SolverError("lost digits")

    monkeypatch.setattr(module, "evaluate", fail)
    found = explained(vendors())
    assert found.plans[1].worst is None
    assert found.forecast_value > 0
