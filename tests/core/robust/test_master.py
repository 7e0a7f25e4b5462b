"""The master, written as its formula in cvxpy. Both fast forms are held to it."""

import cvxpy as cp
import numpy as np
import pytest

from robust_core.model.clock import Clock
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.master.cone import solve_cone
from robust_core.robust.master.newton import solve_newton
from robust_core.robust.master.plans import Plans
from robust_core.robust.master.units import Units
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.start import plan_for_origin
from robust_core.transforms.rewrite import rewrite
from tests.core import families
from tests.core.reference import case
from tests.core.robust.test_prices_and_yields import with_a_yield


def plain_master(program, plans, cuts):
    """For means of 0, variances of at most 1 and finite ranges."""
    ends, first = program.recourse.marginals, program.first
    x, level = cp.Variable(len(first.cost)), cp.Variable(program.block_count)
    v, V = cp.Variable(len(ends)), cp.Variable(len(ends), nonneg=True)
    j = cuts.pair_t
    above, below, r = (cp.Variable(len(j), nonneg=True) for _ in range(3))
    slopes = cuts.slopes - cuts.slopes_on_x @ x
    conjugates = r + cp.multiply(ends.high[j], above) - cp.multiply(ends.low[j], below)
    heights, of_cut = cuts.offset - cuts.on_x @ x, np.eye(len(cuts))[:, cuts.pair_cut]
    rows = [
        cp.SOC(V[j] + r, cp.vstack([slopes - v[j] - above + below, V[j] - r])),
        level[cuts.block] >= heights + of_cut @ conjugates,
        *(plans.matrix @ x >= plans.row_min, plans.matrix @ x <= plans.row_max),
        *(x >= plans.x_min, x <= plans.x_max),
    ]
    cost = first.constant + first.cost @ x + cp.sum(level) + ends.spread @ V
    return cp.Problem(cp.Minimize(cost), rows).solve(cp.CLARABEL, canon_backend="SCIPY")


@pytest.mark.parametrize("solver", [solve_cone, solve_newton])
@pytest.mark.parametrize(
    "problem",
    [
        case("transship-3"),
        case("assemble-2x3"),
        families.transport(2, 4),
        families.newsvendor(4, budget=True).replace(z_max=[250] * 4),
        with_a_yield(),
    ],
)
def test_the_fast_masters_agree_with_the_formula(problem, solver):
    program, clock = rewrite(problem.as_costs()).program, Clock(600)
    x, _ = plan_for_origin(program, clock)
    pool = Pool(program, x, 5000, clock)
    plans, cuts = Plans.of(program.first, pool.rays), pool.vertices
    x = plans.nearest(x)
    found = solver(plans, cuts, x, 300.0, Units.of(cuts, x), 1e-10, clock)
    value = Guarantee(found.x, found.quadratic, cuts).value
    assert value == pytest.approx(plain_master(program, plans, cuts), rel=1e-6)
