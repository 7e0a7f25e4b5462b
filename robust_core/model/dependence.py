"""What is known of how the quantities move together, in one form, whichever names stated it."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats, Indices, Matrix
from robust_core.model.moments import Moments


@dataclass(frozen=True)
class Dependence:
    """Limits on the second moments of z − centre."""

    centre: Floats
    #: E (f'(z − centre))² <= stdev² for each row f, and its finite stdev.
    groups: Matrix
    group_stdev: Floats
    #: Disjoint sets of quantities, each with a matrix that their E (z − centre)(z − centre)' stays below.
    sets: tuple[tuple[Indices, Floats], ...] = ()


def resolve_dependence(moments: Moments, groups: Matrix, group_stdev: Floats) -> Dependence | None:
    """None where any dependence is allowed."""
    limited = np.flatnonzero(np.isfinite(group_stdev))
    return Dependence(moments.centre, groups[limited], group_stdev[limited]) if len(limited) else None
