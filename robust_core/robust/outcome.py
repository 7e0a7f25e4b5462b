"""A descent's worst case and duals, in the analyst's terms."""

import math
from dataclasses import replace

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.model.result import BlockDistribution, Distribution, Sensitivity
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.duals.corners import Corners
from robust_core.robust.search.relaxation import Iterate
from robust_core.robust.tolerances import HORIZON, INTERIOR, SAME
from robust_core.transforms.rewrite import Rewriting

_MOST_NUMBERS = 100_000


def block_distributions(rewriting: Rewriting, worst: WorstCase, x: Floats) -> list[BlockDistribution]:
    """The dearest points come first, and those of probability 0 last. A last block holds the fixed z."""
    if len(rewriting.prices):
        worst = _with_prices(rewriting, worst)
    program, cuts = rewriting.program, worst.cuts
    points = cuts + worst.rays.rays
    costs = np.r_[worst.costs(x), np.full(len(worst.rays), -np.inf)]
    probability = np.r_[worst.probability, np.zeros(len(worst.rays))]
    z = rewriting.values(np.r_[worst.t, worst.rays.within(HORIZON)], points.pair_t).tolist()
    # With a risk weight, the blocks' bad tails must fall together even where costs tie.
    tail = np.zeros(len(points))
    if program.has_tails:
        tail = np.r_[cuts.w[:, program.row_starts[1:] - 1].sum(axis=1).round(9), np.full(len(worst.rays), -1)]
    merged: list[dict[tuple[float, ...], float]] = [{} for _ in range(program.block_count)]
    for i in np.lexsort((-costs, -tail)).tolist():
        key, block = (tail[i], *z[points.pair_starts[i] : points.pair_starts[i + 1]]), merged[points.block[i]]
        block[key] = block.get(key, 0.0) + float(probability[i])
    components = [part.tolist() for part in np.split(rewriting.components, program.t_starts[1:-1])]
    blocks = [
        BlockDistribution(
            components=own, z=[list(key[1:]) for key in block], probability=list(block.values())
        )
        for own, block in zip(components, merged, strict=True)
    ]
    fixed = np.setdiff1d(np.arange(len(rewriting.z.origin)), rewriting.components)
    if len(fixed):
        blocks.append(
            BlockDistribution(
                components=fixed.tolist(), z=[rewriting.z.origin[fixed].tolist()], probability=[1.0]
            )
        )
    return blocks


def _with_prices(rewriting: Rewriting, worst: WorstCase) -> WorstCase:
    """Each price is the dual of its row. With a risk weight, a point may be only in part a bad one."""
    program, prices, cuts = rewriting.program, rewriting.prices, worst.cuts
    per_unit = np.append(rewriting.row_factor[len(program.first.row_min) :] * rewriting.cost_unit, 0.0)
    owner = np.full(len(program.block_of_t), -1)
    owner[prices.component] = np.arange(len(prices))
    is_price = owner[cuts.pair_t] >= 0
    cut, own = cuts.pair_cut[is_price], prices[owner[cuts.pair_t][is_price]]

    def duals(rows: Indices) -> Floats:
        return cuts.w[cut, np.maximum(rows, 0)] * per_unit[rows]

    risk, bad = rewriting.problem, np.zeros(len(cuts))
    if program.has_tails:
        bad[cut] = np.clip(duals(own.share_row) * (1 - risk.risk_level) / risk.risk_weight, 0.0, 1.0).round(9)
    shares, t = np.r_[1 - bad, bad], np.tile(worst.t, 2)
    t[np.tile(is_price, 2)] = (
        np.r_[duals(own.row), duals(own.bad_row)] / np.maximum(shares, SAME)[np.r_[cut, cut + len(cuts)]]
    )
    t, probability = (
        t[(shares > 0)[(cuts + cuts).pair_cut]],
        (np.tile(worst.probability, 2) * shares)[shares > 0],
    )
    cuts, ends = (cuts + cuts)[shares > 0], program.recourse.marginals
    t = np.clip(t, ends.low[cuts.pair_t], ends.high[cuts.pair_t])
    t = program.distributions.allowed(t, probability[cuts.pair_cut], cuts.pair_t)
    return replace(worst, cuts=cuts, probability=probability, t=t)


def couple(blocks: list[BlockDistribution], origin: Floats, may_be_null: bool) -> Distribution | None:
    """One distribution of all of z, in which the blocks' dear outcomes fall together."""
    ends = [np.minimum(np.cumsum([p for p in block["probability"] if p > 0])[:-1], 1.0) for block in blocks]
    steps = np.unique(np.concatenate([[0.0, 1.0], *ends]))
    corners = [
        (block, z)
        for block in blocks
        for z, p in zip(block["z"], block["probability"], strict=True)
        if p == 0
    ]
    count = len(steps) - 1
    if may_be_null and (count + len(corners)) * (len(origin) + 1) > _MOST_NUMBERS:
        return None
    z = np.tile(origin, (count + len(corners), 1))
    for block, own in zip(blocks, ends, strict=True):
        z[:count, block["components"]] = np.array(block["z"])[np.searchsorted(own, steps[:-1], side="right")]
    for row, (block, corner) in enumerate(corners, count):
        z[row, block["components"]] = corner
    return Distribution(z=z.tolist(), probability=np.r_[np.diff(steps), np.zeros(len(corners))].tolist())


def unmet_points(rewriting: Rewriting, rays: Corners, horizon: float) -> Floats:
    """The origin and the rays' corners, with an endless range cut at `horizon`."""
    t = np.zeros((len(rays) + 1, len(rewriting.components)))
    t[rays.rays.pair_cut + 1, rays.rays.pair_t] = rays.within(horizon)
    z = np.tile(rewriting.z.origin, (len(t), 1))
    z[:, rewriting.components] = rewriting.values(t, np.arange(t.shape[1]))
    return z[np.sort(np.unique(z, axis=0, return_index=True)[1])]


def sensitivity(rewriting: Rewriting, now: Iterate) -> Sensitivity:
    """By the envelope theorem, from the quadratic's coefficients and the rows' duals."""
    problem, z, which, master = rewriting.problem, rewriting.z, rewriting.components, now.master
    first_rows = len(rewriting.program.first.row_min)
    recourse_prices = master.probability @ now.cuts.w + master.row_prices[first_rows:] @ now.rays.rays.w
    answer = row_sensitivity(rewriting, np.r_[master.row_prices[:first_rows], recourse_prices])

    moments, unit = problem.moments, z.unit[which]
    about_zero, offset = moments.about_zero[which], (moments.centre - z.origin)[which]
    linear, square = _with_price_terms(rewriting, now)
    square = _significant(square) / unit**2
    average = unit * np.bincount(now.cuts.pair_t, master.moment)
    # A standard deviation is measured from the mean, so its centre moves too.
    mean = _significant(linear) / unit + 2 * square * np.where(about_zero, offset, average)
    stdev = np.sqrt(np.where(square > 0, moments.mean_square_max[which], 0.0))
    spread = np.where(about_zero, square, 2 * square * stdev)
    if problem.dependence is not None:
        by_mean, by_spread = _through_sums(rewriting, now, average / unit)
        mean, spread = mean + by_mean, spread + by_spread
    for rates, values in ((answer["mean"], mean), (answer["spread"], spread)):
        for j, value in zip(which.tolist(), (values * rewriting.cost_unit).tolist(), strict=True):
            rates[j] = None if math.isnan(value) else value
    return answer


def _with_price_terms(rewriting: Rewriting, now: Iterate) -> tuple[Floats, Floats]:
    """The quadratic's coefficients. A price's are among the decisions."""
    prices, linear, square = rewriting.prices, now.quadratic.linear.copy(), now.quadratic.square.copy()
    x = np.append(now.x * rewriting.program.first.unit / rewriting.cost_unit, 0.0)
    tilt = rewriting.program.recourse.marginals.tilt[prices.component]
    linear[prices.component] += x[prices.rising] - x[prices.falling] + tilt * x[prices.square]
    square[prices.component] += x[prices.square]
    return linear, square


def _through_sums(rewriting: Rewriting, now: Iterate, average: Floats) -> tuple[Floats, Floats]:
    """What the limits on sums add to the rates. A spread is in those limits only through a correlation."""
    program, which, problem = rewriting.program, rewriting.components, rewriting.problem
    assert problem.dependence is not None
    by_mean, by_spread = np.zeros((2, len(which)))
    for block, joint in program.joints.items():
        own, weights = program.spans(block)[2], now.quadratic.weights[block]
        by_mean[own] = 2 * (joint.offset + joint.matrix @ average[own]) @ weights @ joint.matrix
        for sums in (sums for sums in joint.sets if len(sums) > 1):
            matrix = joint.matrix[sums]
            by_spread[own] += 2 * (matrix.T @ weights[np.ix_(sums, sums)] * np.linalg.pinv(matrix)).sum(
                axis=1
            )
        # A mean cannot move alone, nor a spread, where a sum of them is held still.
        by_mean[own][joint.flat.any(axis=0)] = by_spread[own][joint.flat.any(axis=0)] = np.nan
    is_correlated = np.isin(which, [j for members, _ in problem.dependence.sets for j in members])
    is_mixed, stdev = (
        is_correlated & problem.moments.about_zero[which],
        np.sqrt(problem.moments.mean_square_max),
    )
    by_mean[is_mixed] = by_spread[is_mixed] = np.nan
    return by_mean / rewriting.z.unit[which], by_spread / stdev[which]


def _significant(duals: Floats) -> Floats:
    """An interior-point solver never quite reaches 0."""
    return np.where(np.abs(duals) < INTERIOR, 0.0, duals)


def row_sensitivity(rewriting: Rewriting, prices: Floats) -> Sensitivity:
    """From the duals of the program's rows: right for the rows of B, and for the z that are not in t."""
    problem, pinned = rewriting.problem, rewriting.z.pinned
    first_rows, rows = len(problem.b_rhs), len(problem.h_offset)
    own = (
        np.bincount(rewriting.row_source, _significant(prices) * rewriting.row_factor, first_rows + rows)
        * rewriting.cost_unit
    )
    by_mean = own[first_rows : first_rows + rows] @ problem.H_matrix + 0.0
    # Any other pinned mean cannot move one way, or starts a spread when it does.
    is_smooth = ~pinned | (~problem.moments.about_zero & (problem.moments.mean_square_max == 0))
    # Nor do the rows' duals tell what a price or a yield that is held fixed is worth.
    held = np.r_[problem.c_z_matrix.indices, problem.d_z_matrix.indices, problem.yields[2]]
    is_smooth[held] = False
    return Sensitivity(
        mean=[float(value) if smooth else None for value, smooth in zip(by_mean, is_smooth, strict=True)],
        spread=[None if is_pinned else 0.0 for is_pinned in pinned],
        b_rhs=(own[:first_rows] + 0.0).tolist(),
    )
