"""What either form of the master returns."""

from dataclasses import dataclass

from robust_core.model.arrays import Floats
from robust_core.transforms.marginals import Quadratic


@dataclass(frozen=True)
class MasterSolution:
    """None of it is trusted: both bounds are worked out again from it."""

    converged: bool
    x: Floats
    quadratic: Quadratic
    #: For each cut, its probability; for each pair, probability times the point's coordinate.
    probability: Floats
    moment: Floats
    #: The change in the cost per unit of the binding side of each row of the plans.
    row_prices: Floats
