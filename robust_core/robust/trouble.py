"""Results for models that have no best plan."""

from typing import NoReturn

import numpy as np

from robust_core.extensive.diagnosis import explain_infeasible
from robust_core.extensive.programs import extensive_program
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.result import Result
from robust_core.robust.duals.corners import Corners
from robust_core.robust.outcome import unmet_points
from robust_core.robust.tolerances import REACH
from robust_core.solvers.solving import solve_program
from robust_core.transforms.rewrite import Rewriting

_GRACE_SECONDS = 0.1


def infeasible_result(rewriting: Rewriting, rays: Corners, clock: Clock) -> Result:
    problem, is_endless = rewriting.problem, np.isinf(rays.rows[0])
    if is_endless.any():
        rays = rays[np.arange(len(rays)) == is_endless.argmax()]
        for horizon in (3.0, 10.0, 100.0, REACH):
            points = unmet_points(rewriting, rays, horizon)
            program = extensive_program(problem, points, np.zeros(len(points)))
            if solve_program(program, clock=Clock(clock.remaining + _GRACE_SECONDS)).outcome == "infeasible":
                break
        else:
            return Result(status="infeasible", method="robust", message=_no_plan_is_enough(rewriting, rays))
    else:
        points = unmet_points(rewriting, rays, REACH)
    message, unmet = explain_infeasible(problem, points, clock.remaining)
    return Result(status="infeasible", method="robust", unmet_z=unmet.tolist() or None, message=message)


def _no_plan_is_enough(rewriting: Rewriting, ray: Corners) -> str:
    """Each value of z can be met by some plan, but no plan meets them all."""
    pair = int(np.argmax(np.isinf(ray.t)))
    name = rewriting.problem.z_names[rewriting.components[ray.rays.pair_t[pair]]]
    way, limit = ("high", "z_max") if ray.t[pair] > 0 else ("low", "z_min")
    return (
        f"No plan can cope with {name}, which may be as {way} as one likes. "
        f"Add a shortage variable, at a penalty cost, to the row that it is in, or give it a {limit}."
    )


def refuse_endless_prices(rewriting: Rewriting) -> NoReturn:
    """A plan exists, so it is a price's rows that none can meet."""
    problem, which = rewriting.problem, rewriting.components[rewriting.prices.component]
    j = int(which[np.argmax(np.isinf(problem.z_max - problem.z_min)[which])])
    name = "z_max" if np.isinf(problem.z_max[j]) else "z_min"
    message = (
        f"No guarantee can be proven while the price {problem.z_names[j]} has an endless range, and so "
        "has the amount that it is paid on. Give the price a z_min and a z_max, however wide."
    )
    raise InputError(Fault(name, message, (j,) if name in problem.inputs else (), ("z_min", "z_max")))


def endless_cost_result(rewriting: Rewriting, component: int) -> Result:
    name = rewriting.problem.z_names[rewriting.components[component]]
    message = (
        f"Too little is known of {name} to guarantee anything: its worst case is endless for every plan. "
        "Give it a spread (stdev_max or second_moment_max), or a range (z_min and z_max)."
    )
    return Result(status="unbounded", method="robust", message=message)
