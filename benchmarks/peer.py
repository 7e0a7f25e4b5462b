"""The peer: RSOME's lifted affine rule, on ECOS."""

import warnings

import numpy as np
from rsome import E, dro, eco_solver, square

from robust_core import Problem


def rsome_value(problem: Problem) -> float:
    """For exact means and standard deviations. z is standardised to t; y is affine in t and u >= t².

    Each limit on a sum adds one more u, above the square of that sum.
    """
    assert problem.mean is not None
    assert problem.stdev_max is not None
    low, high = ((end - problem.mean) / problem.stdev_max for end in (problem.z_min, problem.z_max))
    model = dro.Model()
    t, u = model.rvar(len(low)), model.rvar(len(low))
    support = [square(t) <= u]
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    if has_low.any():
        support.append(t[has_low] >= low[has_low])
    if has_high.any():
        support.append(t[has_high] <= high[has_high])
    if (both := has_low & has_high).any():
        support.append(u[both] <= (low + high)[both] * t[both] - (low * high)[both])
    lifted = [u]
    if (dependence := problem.dependence) is not None:
        sums = dependence.groups.toarray() * problem.stdev_max / dependence.group_stdev[:, None]
        lifted.append(model.rvar(len(sums)))
        support.append(square(sums @ t) <= lifted[-1])
    ambiguity = model.ambiguity()
    ambiguity.suppset(*support)
    ambiguity.exptset(E(t) == 0, *(E(part) <= 1 for part in lifted))

    x, y = model.dvar(len(problem.c_cost)), model.dvar(len(problem.d_cost))
    for part in (t, *lifted):
        y.adapt(part)
    model.minsup(problem.c_cost @ x + E(problem.d_cost @ y), ambiguity)
    A, D, H, B = (
        m.toarray() for m in (problem.A_matrix, problem.D_matrix, problem.H_matrix, problem.B_matrix)
    )
    sides = problem.h_offset + H @ problem.mean
    for sense, holds in (("=", lambda s: s == 0), ("<=", lambda s: s <= 0), (">=", lambda s: s >= 0)):
        if (rows := problem.D_sense == sense).any():
            model.st(holds(A[rows] @ x + D[rows] @ y - (H[rows] * problem.stdev_max) @ t - sides[rows]))
        if (rows := problem.B_sense == sense).any():
            model.st(holds(B[rows] @ x - problem.b_rhs[rows]))
    for variable, least, greatest in ((x, problem.x_min, problem.x_max), (y, problem.y_min, problem.y_max)):
        if (bounded := np.isfinite(least)).any():
            model.st(variable[bounded] >= least[bounded])
        if (bounded := np.isfinite(greatest)).any():
            model.st(variable[bounded] <= greatest[bounded])
    with warnings.catch_warnings(action="ignore"):
        model.solve(eco_solver, display=False)
    return float(model.get())
