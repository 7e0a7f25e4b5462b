"""The affine rule y = y0 + Y z, feasible on the whole stated range: one linear program, an upper bound."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from robust_core.extensive.diagnosis import explain_unbounded
from robust_core.model.arrays import Floats, Indices, Matrix
from robust_core.model.clock import Clock
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.result import Result, bound_fields
from robust_core.robust.method import solve_robust
from robust_core.solvers.program import Program
from robust_core.solvers.solving import solve_program
from robust_core.transforms.marginals import Marginals
from robust_core.transforms.rewrite import Rewriting, rewrite
from robust_core.transforms.two_stage import runs
from robust_core.transforms.typed_limits import typed_limits

#: In standard units. A range that ends beyond it is covered as if it did not end.
_FAR = 1e6
_MOST_ENTRIES = 10_000_000


def solve_ldr(problem: Problem, gap: float, clock: Clock) -> Result:
    rewriting = rewrite(problem.for_any_dependence().replace(risk_weight=None), keep_stated_range=True)
    waits = (problem.y_integer & rewriting.y_waits).any()
    for name, is_used in (("d_z_matrix", len(rewriting.prices)), ("y_integer", waits)):
        if is_used:
            raise InputError(Fault(name, f"An affine rule cannot take {name}: use the robust method."))
    typed = typed_limits(rewriting)
    result = _best_rule(problem, rewriting, typed.horizon if typed else np.inf, gap, clock)
    return typed.noted(result) if typed and result.x is not None else result


def _best_rule(problem: Problem, rewriting: Rewriting, horizon: float, gap: float, clock: Clock) -> Result:
    model = _affine_program(rewriting, *_worst_means(problem, rewriting), horizon)
    found = solve_program(model, gap, clock.part())
    if found.outcome == "unbounded":
        return Result(status="unbounded", method="ldr", message=explain_unbounded(problem, clock.remaining))
    if found.outcome == "infeasible":
        return _no_rule(problem, clock)
    bounds = rewriting.bounds(found.bound, found.value)
    return Result(
        status="optimal" if found.is_within(gap) else "time_limit",
        method="ldr",
        x=None if found.values is None else found.values[: len(problem.c_cost)].tolist(),
        **bound_fields(*bounds),
        gap=found.gap,
    )


def _no_rule(problem: Problem, clock: Clock) -> Result:
    exact = solve_robust(problem, 1.0, clock.part())
    if exact.status in ("infeasible", "unbounded"):
        return replace(exact, method="ldr")
    message = "No affine rule covers the whole stated range of z: narrow it, or use the robust method."
    return Result(status="infeasible", method="ldr", message=message)


def _worst_means(problem: Problem, rewriting: Rewriting) -> tuple[Floats, Floats]:
    """An affine cost is worst where each component's mean, or its mix with CVaR, is at one of two ends."""
    moments = rewriting.program.recourse.marginals
    mirrored = Marginals(
        -moments.high, -moments.low, -moments.mean_high, -moments.mean_low, -moments.tilt, moments.spread
    )
    varies = ~rewriting.z.pinned[rewriting.components]
    least, greatest = (np.where(varies, _greatest_mix(problem, side), 0.0) for side in (mirrored, moments))
    return -least, greatest


def _greatest_mix(problem: Problem, moments: Marginals) -> Floats:
    """Two points suffice: one for the bad outcomes, as high as the limits allow, and one for the rest."""
    weight, level, reach = problem.risk_weight, problem.risk_level, moments.reach()[1]
    if not problem.weighs_risk:
        return reach

    def mix(mean: Floats) -> Floats:
        variance = np.maximum(moments.spread - mean * (mean + moments.tilt), 0.0)
        limits = (
            moments.high,
            (mean - level * moments.low) / (1 - level),
            mean + np.sqrt(variance * level / (1 - level)),
        )
        return (1 - weight) * mean + weight * np.min(limits, axis=0)

    # The mix is concave in the mean.
    low, high = np.zeros(len(reach)), np.where(np.isinf(reach), 0.0, reach)
    for _ in range(100):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rises = mix(left) < mix(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    return np.where(np.isinf(reach), np.inf, mix(low))


def _affine_program(
    rewriting: Rewriting, least_mean: Floats, greatest_mean: Floats, horizon: float
) -> Program:
    """The columns are x, y0, Y, the slopes' rising and falling parts, and a 1 that carries the constant.

    Each row's surplus, each y and the cost are affine in t. The least of such a function on the range takes
    its rising slopes at the low end, and its falling ones at the high end.
    """
    program, copies = rewriting.program, rewriting.program.block_of_t
    first, recourse = program.first, program.recourse
    if np.diff(recourse.D.indptr[program.row_starts])[copies].sum() > _MOST_ENTRIES:
        raise InputError(Fault("method", "This model is too large for an affine rule: use robust."))
    (row, row_t), (y, y_t) = runs(program.row_starts, copies), runs(program.y_starts, copies)
    rows, ys, ts = len(recourse.h), len(recourse.d), len(copies)

    # One slope for each row and y with each component of its block; then the cost's, for each component.
    of_surplus = program.repeated(recourse.D, program.y_starts, copies)
    slopes = sparse.vstack([of_surplus, sparse.eye_array(len(y)), _placed(recourse.d[y], y_t, ts, len(y))])
    given = np.r_[recourse.H[row, row_t] if len(row) else [], np.zeros(len(y) + ts)]
    function, ends = np.r_[row, rows + y], recourse.marginals[np.r_[row_t, y_t]]
    is_flat = np.r_[recourse.equality, np.zeros(ys, dtype=bool)]
    has_floor = np.r_[np.ones(rows, dtype=bool), ~recourse.free]
    # On an endless range, a limit typed for "no limit" would hold its y's rule flat.
    is_typed = np.r_[~recourse.equality & (recourse.h < -10 * horizon), np.zeros(ys, dtype=bool)]
    reach = np.where(is_typed[function], horizon, np.inf)
    parts, costs, ceilings = [], [], []
    for stated, mean in ((ends.low, greatest_mean), (-ends.high, -least_mean)):
        end = np.maximum(stated, -reach)
        is_barred = np.r_[is_flat[function] | (has_floor[function] & (end < -_FAR)), mean > _FAR]
        parts.append(_placed(np.where(end < -_FAR, 0.0, end), function, rows + ys, len(given)))
        costs.append(np.r_[np.zeros(len(end)), np.where(mean > _FAR, 0.0, mean)])
        ceilings.append(np.where(is_barred, 0.0, np.inf))

    to_plan, each = sparse.diags_array(1 / first.unit), sparse.eye_array(len(given))
    on_x = sparse.vstack([recourse.A @ to_plan, sparse.csr_array((ys, len(first.cost)))])
    # A yield adds to the slope of its row in its component.
    yields = recourse.yields
    at = np.searchsorted(row_t, yields.component) + yields.row - program.row_starts[copies[yields.component]]
    by_yield = sparse.csr_array((yields.value, (at, yields.column)), (len(given), len(first.cost)))
    layout = [
        [first.matrix @ to_plan, None, None, None, None, None],
        [on_x, sparse.vstack([recourse.D, sparse.eye_array(ys)]), None, *parts, None],
        [by_yield @ to_plan, None, slopes, -each, each, sparse.csr_array((len(given), 1))],
    ]
    matrix = sparse.block_array(layout, format="csr")
    matrix.eliminate_zeros()
    sides, endless = np.r_[recourse.h, np.zeros(ys)], np.full(ys + len(y), np.inf)
    return Program(
        np.concatenate([first.cost / first.unit, recourse.d, np.zeros(len(y)), *costs, [first.constant]]),
        matrix,
        np.r_[first.row_min, np.where(has_floor, sides, -np.inf), given],
        np.r_[first.row_max, np.where(is_flat, sides, np.inf), given],
        np.r_[first.x_min * first.unit, -endless, np.zeros(2 * len(given)), 1.0],
        np.concatenate([first.x_max * first.unit, endless, *ceilings, [1.0]]),
        np.r_[first.integer, np.zeros(matrix.shape[1] - len(first.cost), dtype=bool)],
    )


def _placed(values: Floats, rows: Indices, height: int, width: int) -> Matrix:
    """Value k in column k of its row."""
    return sparse.csr_array((values, (rows, np.arange(len(rows)))), shape=(height, width))
