"""What a search has to show at any moment."""

import math
from dataclasses import dataclass

from robust_core.model.arrays import Floats
from robust_core.robust.bounds.guarantee import Guarantee
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.relaxation import Iterate


@dataclass(frozen=True)
class Standing:
    """Both bounds are proven, and `upper` holds for `plan`."""

    lower: float = -math.inf
    guarantee: Guarantee | None = None
    #: Bounds this close agree.
    precision: float = 0.0
    plan: Floats | None = None
    worst: WorstCase | None = None
    #: The master's solution that `worst` came from.
    source: Iterate | None = None

    @property
    def reach(self) -> float:
        return 0.0 if self.plan is None else float(abs(self.plan).max(initial=0.0))

    @property
    def upper(self) -> float:
        return math.inf if self.guarantee is None else self.guarantee.value
