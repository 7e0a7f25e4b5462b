"""The paper's example, figure by figure."""

import itertools

import numpy as np
import pytest

from robust_core import InputError, paper_vertices, solve
from robust_core.methods import paper
from robust_core.model.clock import Clock
from tests.core.random_models import random_model
from tests.core.reference import as_costs, assert_allowed, case

FOUR_SCENARIOS = [[z1, z2, 0] for z1, z2 in itertools.product((21, 25), (8, 10))]


def test_classical_program():
    result = solve(case("steel-paper", z_scenarios=FOUR_SCENARIOS), "scenarios")
    assert result.worst_case_cost == pytest.approx(-961.8889, abs=5e-5)
    assert result.x == pytest.approx([31.5])


def test_the_polytope_has_the_two_vertices_of_the_paper():
    assert paper_vertices(case("steel-paper")) == pytest.approx(np.array([[-43, 0, -58], [0, -430 / 3, -58]]))


@pytest.mark.parametrize(
    ("vertices", "value"),
    [(None, -903), ([(-43, 0, -58)], -903), ([(0, -143.33, -58)], -3440 / 3)],
)
def test_the_cone_program_itself_gives_the_exact_figures(vertices, value, monkeypatch):
    monkeypatch.delattr(paper, "_by_generation")
    result = solve(case("steel-paper"), "paper", vertices=vertices)
    assert (result.status, result.x) == ("optimal", None)
    assert result.worst_case_cost == pytest.approx(value, rel=1e-9)
    assert_allowed(case("steel-paper"), result.worst_case)


def test_affine_rule_loses_two_to_a_range_that_cannot_occur():
    result = solve(case("steel-paper"), "ldr")
    assert (result.worst_case_cost, *result.x) == pytest.approx((-901, 30.5))
    closed = case("steel-paper", z_min=[21, 8, 0], z_max=[25, 10, 0])
    assert solve(closed, "ldr").worst_case_cost == pytest.approx(-903)


def test_with_exact_means_the_paper_parts_from_the_true_model():
    problem = case("steel-known-mean", z_scenarios=FOUR_SCENARIOS)
    informed, classical, robust = (
        solve(problem, m).worst_case_cost for m in ("paper", "scenarios", "robust")
    )
    assert (informed, robust) == pytest.approx((-989, -940.7778), abs=5e-5)
    assert informed < classical < robust


@pytest.mark.parametrize("vertices", [[(-40, 0, -58)], [(1, 2)], [], "both"])
def test_what_is_not_a_vertex_is_refused(vertices):
    with pytest.raises(InputError, match="vertices"):
        solve(case("steel-paper"), "paper", vertices=vertices)


def test_a_subset_works_with_a_risk_weight():
    # The one vertex costs −43 z1, and z1 falls to 21 in the worst half.
    problem = case("steel-known-mean", risk_weight=1, risk_level=0.5)
    assert solve(problem, "paper", vertices=[(-43, 0, -58)]).worst_case_cost == pytest.approx(-903)


@pytest.mark.parametrize("seed", range(40))
def test_paper_is_below_robust_and_robust_below_the_affine_rule(seed):
    problem = random_model(seed, **({"risk_weight": 0.6, "risk_level": 0.8} if seed % 5 == 0 else {}))
    informed, robust, affine = (solve(problem, method) for method in ("paper", "robust", "ldr"))
    if robust.status != "optimal":
        assert affine.status != "optimal"
        return
    lower, upper = as_costs(problem, robust)
    slack = 1e-6 * (1 + abs(upper))
    assert as_costs(problem, informed)[0] <= upper + slack
    assert affine.status == "infeasible" or as_costs(problem, affine)[1] >= lower - slack
    generated = paper.perfect_information(problem, 1e-4, Clock(60))
    assert informed.worst_case_cost == pytest.approx(generated.worst_case_cost, abs=slack)
