"""z = origin + unit t, with t of order 1, and the components that the data pin to one value."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.model.moments import ROUNDING
from robust_core.model.problem import Problem
from robust_core.transforms.marginals import Marginals

#: A spread or range this many times the distance to the nearer end says nothing of the quantity's size.
_FAR = 1e5
#: With no spread, the unit is at most so many such distances: on average z strays no more than two.
_WIDEST = 32.0


@dataclass(frozen=True)
class Standardised:
    origin: Floats
    unit: Floats
    pinned: Flags
    marginals: Marginals


def standardise(problem: Problem) -> Standardised:
    moments, z_min, z_max = problem.moments, problem.z_min, problem.z_max
    mean_min, mean_max = np.clip(moments.mean_min, z_min, z_max), np.clip(moments.mean_max, z_min, z_max)
    # With no spread to centre on, the point of the mean's interval nearest 0 keeps a far end far.
    has_spread = np.isfinite(moments.mean_square_max)
    centre = np.where(has_spread, moments.centre, 0.0)
    origin = np.clip(centre, mean_min, mean_max)
    variance = moments.mean_square_max - (origin - centre) ** 2
    no_variance = has_spread & (variance <= ROUNDING * np.where(has_spread, moments.mean_square_max, 0.0))
    variance = np.where(no_variance, 0.0, variance)
    pinned = no_variance | (mean_max <= z_min) | (mean_min >= z_max)

    below, above = origin - z_min, z_max - origin
    unit = np.minimum(np.sqrt(variance), below + above)
    near = np.max([np.minimum(below, above), mean_max - origin, origin - mean_min], axis=0)
    unit = np.where((unit > _FAR * near) & ~pinned, near, unit)
    with np.errstate(invalid="ignore"):
        is_spreadless = (variance >= (below + near) * (above + near)) & ~pinned
    unit = np.where(is_spreadless, np.minimum(unit, _WIDEST * near), unit)
    unit = np.where(np.isfinite(unit) & (unit > 0), unit, np.where(origin == 0, 1.0, np.abs(origin)))

    if problem.dependence is not None:
        # The origin must meet the limits on sums too.
        is_centred = np.isfinite(moments.mean_min) & np.isfinite(moments.mean_max)
        origin = np.where(is_centred & ~pinned, moments.typical, origin)
        variance = np.where(
            pinned, variance, np.maximum(moments.mean_square_max - (origin - centre) ** 2, 0.0)
        )

    low, high = (z_min - origin) / unit, (z_max - origin) / unit
    mean_low, mean_high = (mean_min - origin) / unit, (mean_max - origin) / unit
    tilt = np.where(mean_low == mean_high, 0.0, 2 * (origin - centre) / unit)
    spread = variance / unit**2
    with np.errstate(invalid="ignore"):
        # The chord of t² + tilt t over the range is the most that it can average.
        chords = [(low + high + tilt) * mean - low * high for mean in (mean_low, mean_high)]
        spread = np.where(np.maximum(*chords) <= spread * (1 + ROUNDING), np.inf, spread)
    tilt = np.where(np.isfinite(spread), tilt, 0.0)
    return Standardised(origin, unit, pinned, Marginals(low, high, mean_low, mean_high, tilt, spread))
