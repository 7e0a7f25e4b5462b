"""A descent's worst case and duals, in the analyst's terms."""

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.result import BlockDistribution, Distribution, Sensitivity
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.search.relaxation import Iterate
from robust_core.transforms.rewrite import Rewriting

_MOST_NUMBERS = 100_000


def block_distributions(rewriting: Rewriting, worst: WorstCase, x: Floats) -> list[BlockDistribution]:
    """The dearest points come first, and those of probability 0 last. A last block holds the fixed z."""
    program, cuts = rewriting.program, worst.cuts
    points = cuts + worst.rays
    costs = np.r_[worst.costs(x), np.full(len(worst.rays), -np.inf)]
    probability = np.r_[worst.probability, np.zeros(len(worst.rays))]
    z = rewriting.values(np.r_[worst.t, worst.rays.corners], points.pair_t).tolist()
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


def unmet_points(rewriting: Rewriting, rays: Cuts, horizon: float) -> Floats:
    """The origin and the rays' corners, with an endless range cut at `horizon`."""
    t = np.zeros((len(rays) + 1, len(rewriting.components)))
    t[rays.pair_cut + 1, rays.pair_t] = np.nan_to_num(rays.corners, posinf=horizon, neginf=-horizon)
    z = np.tile(rewriting.z.origin, (len(t), 1))
    z[:, rewriting.components] = rewriting.values(t, np.arange(t.shape[1]))
    return z[np.sort(np.unique(z, axis=0, return_index=True)[1])]


def sensitivity(rewriting: Rewriting, now: Iterate) -> Sensitivity:
    """By the envelope theorem, from the quadratic's coefficients and the rows' duals."""
    problem, z, which, master = rewriting.problem, rewriting.z, rewriting.components, now.master
    first_rows = len(rewriting.program.first.row_min)
    recourse_prices = master.probability @ now.cuts.w + master.row_prices[first_rows:] @ now.rays.w
    answer = row_sensitivity(rewriting, np.r_[master.row_prices[:first_rows], recourse_prices])

    moments, unit = problem.moments, z.unit[which]
    about_zero, offset = moments.about_zero[which], (moments.centre - z.origin)[which]
    square = _significant(now.quadratic.square) / unit**2
    average = unit * np.bincount(now.cuts.pair_t, master.moment)
    # A standard deviation is measured from the mean, so its centre moves too.
    mean = _significant(now.quadratic.linear) / unit + 2 * square * np.where(about_zero, offset, average)
    stdev = np.sqrt(np.where(square > 0, moments.mean_square_max[which], 0.0))
    spread = np.where(about_zero, square, 2 * square * stdev)
    for j, by_mean, by_spread in zip(which.tolist(), mean.tolist(), spread.tolist(), strict=True):
        answer["mean"][j], answer["spread"][j] = (
            by_mean * rewriting.cost_unit,
            by_spread * rewriting.cost_unit,
        )
    return answer


def _significant(duals: Floats) -> Floats:
    """An interior-point solver never quite reaches 0."""
    return np.where(np.abs(duals) < 1e-8, 0.0, duals)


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
    return Sensitivity(
        mean=[float(value) if smooth else None for value, smooth in zip(by_mean, is_smooth, strict=True)],
        spread=[None if is_pinned else 0.0 for is_pinned in pinned],
        b_rhs=(own[:first_rows] + 0.0).tolist(),
    )
