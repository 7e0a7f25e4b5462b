"""What is known of how the quantities move together, in one form, whichever names stated it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.model.correlation import Block
from robust_core.model.errors import Fault, InputError
from robust_core.model.moments import Moments

#: By how much of a spread the means may miss a limit, for the solver's own inexactness.
_SLACK = 1e-7


@dataclass(frozen=True)
class Dependence:
    """Limits on the second moments of z − centre. They hold besides those of `Moments`."""

    #: The mean, or the midpoint of its interval, also where `Moments.centre` is 0 for a second moment.
    centre: Floats
    #: E (f'(z − centre))² <= stdev² for each row f, and its finite stdev, which may be 0.
    groups: Matrix
    group_stdev: Floats
    #: Disjoint sets of two or more quantities that can vary, each with a matrix that their
    #: E (z − centre)(z − centre)' stays below. It is positive semidefinite, and may be singular.
    sets: tuple[tuple[Indices, Floats], ...] = ()


def resolve_dependence(
    moments: Moments,
    groups: Matrix,
    group_stdev: Floats,
    correlations: Sequence[Block],
    ranges: tuple[Floats, Floats],
    z_names: Sequence[str],
    group_names: Sequence[str],
) -> tuple[Dependence | None, Moments]:
    """None where any dependence is allowed; and the moments, with a typical value that meets the limits."""
    limited = np.flatnonzero(np.isfinite(group_stdev) & (np.diff(groups.indptr) > 0))
    centred = np.isfinite(moments.mean_min) & np.isfinite(moments.mean_max)
    centre = (np.where(centred, moments.mean_min, 0.0) + np.where(centred, moments.mean_max, 0.0)) / 2
    low, high = np.clip(moments.mean_min, *ranges), np.clip(moments.mean_max, *ranges)
    # E (z − c)² = E z² − 2 c E z + c², at the mean that makes it greatest.
    inner = np.where(centred, np.where(centre > 0, low, high), 0.0)
    shift = np.where(moments.about_zero, centre * (centre - 2 * inner), 0.0)
    spread = np.sqrt(np.maximum(moments.mean_square_max + shift, 0.0))

    faults = [
        Fault("group_stdev_max", f"group_stdev_max of {group_names[k]} is negative: enter 0 or more.", (k,))
        for k in np.flatnonzero(group_stdev < 0).tolist()
    ]
    grouped = np.unique(groups[limited].indices)
    correlated = np.concatenate([np.zeros(0, np.intp), *(members for members, _ in correlations)])
    for name, members, lacks, need, remedy in (
        ("group_matrix", grouped, ~centred, "centre", "mean, or both mean_min and mean_max"),
        ("correlation", correlated, ~centred, "centre", "mean, or both mean_min and mean_max"),
        ("correlation", correlated, centred & np.isinf(spread), "spread", "stdev_max"),
    ):
        faults += [
            Fault(
                name,
                f"{name} needs a {need} for {z_names[j]}: give it {remedy}.",
                related=("mean", "stdev_max"),
            )
            for j in members[lacks[members]][:10]
        ]
    if faults:
        raise InputError(*faults)

    sets = []
    for members, matrix in correlations:
        varies = spread[members] > 0
        if len(members := members[varies]) > 1:
            sets.append(
                (members, matrix[np.ix_(varies, varies)] * np.outer(spread[members], spread[members]))
            )
    if not len(limited) and not sets:
        return None, moments
    dependence = Dependence(centre, groups[limited], group_stdev[limited], tuple(sets))
    involved = np.isin(np.arange(len(centre)), np.r_[grouped, correlated])
    if (moments.typical == centre)[involved].all():
        return dependence, moments
    radius = np.sqrt(moments.mean_square_max)
    reach = (np.clip(end, low, high) for end in (moments.centre - radius, moments.centre + radius))
    least, most = (np.where(involved, end - centre, 0.0) for end in reach)
    offset = _allowed_offset(
        dependence, least, most, z_names, [(k, group_names[k]) for k in limited.tolist()]
    )
    return dependence, replace(moments, typical=np.where(involved, centre + offset, moments.typical))


def _allowed_offset(
    dependence: Dependence, least: Floats, most: Floats, z_names: Sequence[str], groups: list[tuple[int, str]]
) -> Floats:
    """Means, less the centre, that meet every limit, where the ranges keep some away from the centre.

    By Jensen's inequality some distribution meets the limits only if one with a single point does.
    """
    import cvxpy as cp

    unit = np.maximum(np.maximum(np.abs(least), np.abs(most)), 1e-300)
    scaled, excess = cp.Variable(len(unit)), cp.Variable()
    offset = cp.multiply(unit, scaled)
    limits = []
    blamed: list[tuple[str, str, tuple[int, ...], Indices]] = []
    for k, (index, label) in enumerate(groups):
        weights = dependence.groups[[k]]
        size = dependence.group_stdev[k] or (abs(weights) @ unit)[0]
        limits.append(cp.norm(weights @ offset / size) <= dependence.group_stdev[k] / size + excess)
        blamed.append(("group_stdev_max", f" of {label}", (index,), weights.indices))
    for members, matrix in dependence.sets:
        spread = np.sqrt(np.diag(matrix))
        values, vectors = np.linalg.eigh(matrix / np.outer(spread, spread))
        root, within = vectors * np.sqrt(np.maximum(values, 0.0)), cp.Variable(len(members))
        miss = cp.norm(offset[members] / spread - root @ within)
        limits.append(miss + cp.pos(cp.norm(within) - 1) <= excess)
        blamed.append(("correlation", "", (), members))
    box = [scaled >= least / unit, scaled <= most / unit, excess >= -1]
    cp.Problem(cp.Minimize(excess), limits + box).solve(cp.CLARABEL)
    if excess.value <= _SLACK:
        return np.clip(unit * scaled.value, least, most)
    pushed: Flags = (least > 0) | (most < 0)
    faults = []
    for limit, (name, which, at, members) in zip(limits, blamed, strict=True):
        if limit.dual_value > 1e-4:
            names = ", ".join(z_names[j] for j in (members[pushed[members]].tolist() or members)[:10])
            cause = f"the mean of {names} must lie further from the midpoint of its interval than that allows"
            remedy = "loosen the limit, or narrow mean_min and mean_max to what the range allows"
            faults.append(Fault(name, f"No distribution meets {name}{which}, since {cause}: {remedy}.", at))
    raise InputError(*faults)
