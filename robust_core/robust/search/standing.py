"""What a search has to show at any moment."""

import math
from dataclasses import dataclass

from robust_core.model.arrays import Floats
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.relaxation import Iterate


@dataclass(frozen=True)
class Standing:
    """Both bounds are proven, and `upper` holds for `plan`."""

    lower: float = -math.inf
    upper: float = math.inf
    #: Bounds this close agree.
    precision: float = 0.0
    plan: Floats | None = None
    worst: WorstCase | None = None
    #: The master's solution that `worst` came from.
    source: Iterate | None = None
