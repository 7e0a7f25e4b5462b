"""The last line of defence: a result checked against the model as it was stated.

Nothing here is scaled or rewritten, and none of it is shared with the methods.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from robust_core.extensive.scenarios import stated_distribution
from robust_core.model.arrays import Floats, Indices, Matrix
from robust_core.model.problem import Problem
from robust_core.model.result import Distribution, Result
from robust_core.solvers.linear import LinearProgram, row_bounds

#: A row may be missed, and a cost may stray, by this share of the terms that were added to make it.
_SLACK = 2e-6
#: What is left of a sum that cancels, as a share of its terms.
_ROUNDING = 1e-13
#: Past this many entries in all, only some of the points are tried, and the cost is not checked.
_MOST_ENTRIES = 20_000_000


def objection(problem: Problem, result: Result) -> str | None:
    """What is wrong with the result of a minimisation, if anything is."""
    if result.x is None or result.upper_bound is None:
        return None
    plan = np.array(result.x)
    if fault := _first_stage_fault(problem, plan):
        return fault
    parts = _distributions(problem, result)
    points = np.tile(problem.moments.typical, (max(len(part["z"]) for _, part in parts), 1))
    for components, part in parts:
        points[:, components] = np.array(part["z"])[np.arange(len(points)) % len(part["z"])]
    if result.worst_case or result.worst_case_blocks:
        faults = (_moment_fault(problem, components, part) for components, part in parts)
        if fault := next(filter(None, faults), None):
            return fault
    each = problem.D_matrix.nnz + sum(problem.D_matrix.shape) + 2000 * (1 + 20 * problem.y_integer.any())
    tried = points[:: math.ceil(len(points) * each / _MOST_ENTRIES)]
    spent = _later_costs(problem, plan, tried)
    if spent is None:
        return "its plan cannot cope with one of the outcomes"
    if len(tried) < len(points) or np.isnan(spent).any():
        return None
    cost, size = _average(problem, plan, parts, points, spent)
    lower, upper = result.bounds
    # An affine rule may do worse than its plan could, and a solve that was stopped may have no worst case.
    is_worst = result.method == "scenarios" or bool(result.worst_case or result.worst_case_blocks)
    if cost > upper + _SLACK * size or (cost < lower - _SLACK * size and is_worst and result.method != "ldr"):
        return f"its plan costs {problem.sign * cost:.8g} in its own worst case, outside its bounds"
    return None


def row_sizes(problem: Problem, matrix: Matrix, plan: Floats) -> Floats:
    """Whole numbers are exact, so a big M beside one buys no slack."""
    whole = abs(matrix) @ np.abs(plan * problem.x_integer)
    rest = abs(matrix) @ np.abs(plan * ~problem.x_integer)
    smallest = np.full(len(whole), np.inf)
    np.minimum.at(smallest, matrix.tocoo().row, np.abs(matrix.data))
    return rest + np.minimum(whole, 100 * smallest) + _ROUNDING / _SLACK * whole


def _first_stage_fault(problem: Problem, plan: Floats) -> str | None:
    if not np.isfinite(plan).all() or (plan != np.round(plan))[problem.x_integer].any():
        return "its plan is not whole where it must be"
    levels = np.r_[problem.B_matrix @ plan, plan]
    least, greatest = row_bounds(problem.B_sense, problem.b_rhs)
    # A decision that should be 0 may carry the rounding of the largest.
    floor = 1e-3 * np.abs(plan).max(initial=0.0) * ~problem.x_integer
    sizes = np.r_[row_sizes(problem, problem.B_matrix, np.abs(plan) + floor), np.abs(plan) + floor]
    misses = np.maximum(np.r_[least, problem.x_min] - levels, levels - np.r_[greatest, problem.x_max])
    return "its plan breaks a limit" if (misses > _SLACK * sizes + _ROUNDING).any() else None


def _distributions(problem: Problem, result: Result) -> list[tuple[Indices, Distribution]]:
    """Sets of quantities, each with the distribution under which the plan is costed."""
    if result.worst_case_blocks and result.worst_case is None:
        return [(np.array(block["components"]), block) for block in result.worst_case_blocks]
    points, weights = problem.moments.typical[None], np.ones(1)
    if result.method == "scenarios":
        _, points, weights = stated_distribution(problem)
    listed = result.worst_case or Distribution(z=points.tolist(), probability=weights.tolist())
    return [(np.arange(len(problem.z_names)), listed)]


def _moment_fault(problem: Problem, which: Indices, part: Distribution) -> str | None:
    moments, z, probability = problem.moments, np.array(part["z"]), np.array(part["probability"])
    mean, slack = probability @ z, _SLACK * (probability @ np.abs(z))
    spread = np.sqrt(probability @ (z - moments.centre[which]) ** 2)
    is_allowed = (
        abs(probability.sum() - 1) <= _SLACK
        and (probability >= 0).all()
        and ((z >= problem.z_min[which]) & (z <= problem.z_max[which])).all()
        and ((mean >= moments.mean_min[which] - slack) & (mean <= moments.mean_max[which] + slack)).all()
        and (spread <= np.sqrt(moments.mean_square_max[which]) + slack).all()
    )
    if is_allowed and (dependence := problem.dependence) and len(which) == len(problem.z_names):
        away = z - dependence.centre
        second = (away.T * probability) @ away
        room = dependence.group_stdev + abs(dependence.groups) @ slack
        is_allowed = (probability @ (dependence.groups @ away.T).T ** 2 <= room**2).all()
        for members, covariance in dependence.sets:
            unit = np.sqrt(np.diag(covariance)) + slack[members] + _ROUNDING
            excess = (second[np.ix_(members, members)] - covariance) / np.outer(unit, unit)
            is_allowed &= np.linalg.eigvalsh(excess).max() <= _SLACK * len(members)
    return None if is_allowed else "its worst case is not an allowed distribution"


def _later_costs(problem: Problem, plan: Floats, points: Floats) -> Floats | None:
    """What each y costs at each point: NaN where HiGHS cannot say, and None if the plan cannot cope."""
    row, x, z, value = problem.yields
    on_z = problem.H_matrix - sparse.csr_array((value * plan[x], (row, z)), problem.H_matrix.shape)
    sides = problem.h_offset - problem.A_matrix @ plan + (on_z @ points.T).T
    room = _SLACK * (row_sizes(problem, problem.A_matrix, plan) + abs(on_z) @ np.abs(points).mean(axis=0))
    prices = problem.d_cost + (problem.d_z_matrix @ points.T).T
    # HiGHS's tolerances are absolute, so it is told the size of the numbers.
    cost_unit = _middle(prices[0])
    unit = (
        1.0
        if problem.y_integer.any()
        else _middle(sides[0] / np.maximum(abs(problem.D_matrix).sum(1), 1e-300))
    )
    unit, columns = min(unit, 1.0), (problem.y_min, problem.y_max)
    program = LinearProgram(
        prices[0] / cost_unit,
        problem.D_matrix,
        (-np.inf, np.inf),
        (columns[0] / unit, columns[1] / unit),
        problem.y_integer,
        primal_feasibility_tolerance=1e-9,
        dual_feasibility_tolerance=1e-9,
        mip_rel_gap=0.0,
        presolve="off",
    )
    spent = np.full(prices.shape, np.nan)
    for k, side in enumerate(sides):
        if problem.d_z_matrix.nnz:
            program.set_cost(prices[k] / cost_unit)
        least, greatest = row_bounds(problem.D_sense, side)
        for slack in (0.0, room):
            program.set_rows((least - slack) / unit, (greatest + slack) / unit)
            if (outcome := program.solve(1.0)) != "infeasible":
                break
        else:
            return None
        if outcome == "optimal":
            spent[k] = prices[k] * program.solution * unit
    return spent


def _middle(values: Floats) -> float:
    sizes = np.sort(np.abs(values[np.isfinite(values) & (values != 0)]))
    return float(sizes[(len(sizes) - 1) // 2]) if len(sizes) else 1.0


def _average(
    problem: Problem, plan: Floats, parts: list[tuple[Indices, Distribution]], points: Floats, spent: Floats
) -> tuple[float, float]:
    """The plan's cost with its risk, and the size of the terms. The parts' bad outcomes fall together."""
    spent = np.c_[spent, points * (plan @ problem.c_z_matrix)]
    owner = np.zeros(spent.shape[1], dtype=np.intp) if len(parts) == 1 else _owners(problem, parts)
    if (owner < 0).any():
        return math.nan, math.nan
    weights = np.zeros((len(points), len(parts)))
    for k, (_, part) in enumerate(parts):
        weights[: len(part["z"]), k] = part["probability"]
    by_part = sparse.csr_array(
        (np.ones(len(owner)), (np.arange(len(owner)), owner)), (len(owner), len(parts))
    )
    costs, tail = spent @ by_part, 1 - problem.risk_level
    order = np.argsort(-costs, axis=0)
    costs, sizes, weights = (np.take_along_axis(a, order, 0) for a in (costs, abs(spent) @ by_part, weights))
    in_tail = np.diff(np.minimum(np.cumsum(weights, axis=0), tail), axis=0, prepend=0.0) / tail
    weights = (1 - problem.risk_weight) * weights + problem.risk_weight * in_tail
    # With nothing spent, a typical cost of one spread is the only measure.
    floor = 1e-2 * _middle(np.r_[problem.c_cost, problem.d_cost]) * _middle(np.ptp(points, axis=0))
    size = np.abs(problem.c_cost) @ np.abs(plan) + (weights * sizes).sum() + floor
    return float(problem.c_cost @ plan + (weights * costs).sum()), float(size)


def _owners(problem: Problem, parts: list[tuple[Indices, Distribution]]) -> Indices:
    """For each y and then each z, the part on which its cost depends; −1 where there are several."""
    part_of_z, varies = np.zeros(len(problem.z_names), dtype=np.intp), np.zeros(len(problem.z_names), bool)
    for k, (components, part) in enumerate(parts):
        part_of_z[components], varies[components] = k, len(part["z"]) > 1
    row, _, z, _ = problem.yields
    on_z = abs(problem.H_matrix) + sparse.csr_array((np.ones(len(z)), (row, z)), problem.H_matrix.shape)
    ys = len(problem.d_cost)
    acts = sparse.block_array(
        [[abs(problem.D_matrix), on_z], [sparse.eye_array(ys), abs(problem.d_z_matrix)]]
    )
    acts = sparse.csr_array(acts)[np.r_[np.isfinite(problem.h_offset), np.ones(ys, dtype=bool)]]
    acts = acts @ sparse.diags_array(1.0 * np.r_[problem.y_min < problem.y_max, varies])
    acts.eliminate_zeros()
    label = connected_components(sparse.block_array([[None, acts.T], [acts, None]]))[1][: acts.shape[1]]
    owner = np.zeros(label.max() + 1, dtype=np.intp)
    owner[label[ys:][varies]] = part_of_z[varies]
    return owner[label] if (owner[label[ys:]] == part_of_z)[varies].all() else np.full(len(label), -1)
