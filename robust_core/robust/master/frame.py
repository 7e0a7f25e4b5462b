"""What every cone program here shares: the plan, the quadratic, and their cost."""

from collections.abc import Callable

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.master.conjugates import add_conjugates
from robust_core.robust.master.plans import Plans
from robust_core.robust.master.units import Units
from robust_core.robust.tolerances import LAST_DIGITS
from robust_core.solvers.conic import Affine, ConeProgram, ConeSolution
from robust_core.transforms.marginals import Marginals, Quadratic, has_spread


class Frame:
    """The plan is measured from `centre`, and stays within `radius` of it. The quadratic is in `units`."""

    def __init__(
        self, cost: Floats, marginals: Marginals, plans: Plans, centre: Floats, radius: float, units: Units
    ) -> None:
        self.cone, self.centre, self.units = ConeProgram(), centre, units
        self.slope, self.unit = units.slope, units.unit
        self._moves = moves = plans.moves(centre, radius)
        self.move = self.cone.variables_where(np.isin(np.arange(len(centre)), moves.columns))
        self.cone.minimise(self.move, cost)
        entries = moves.matrix.tocoo()
        term = entries.row, self.move[moves.columns[entries.col]], entries.data
        self._rows = self.cone.require(moves.room, [term], moves.equality)
        self._add_quadratic(marginals)

    def _add_quadratic(self, marginals: Marginals) -> None:
        cone, curved = self.cone, has_spread(marginals)
        self.linear, self.square = cone.variables(len(marginals)), cone.variables_where(curved)
        cone.require_non_negative(self.square)
        cone.minimise(self.square, self.unit * np.where(curved, marginals.spread, 0.0))
        loose = np.flatnonzero(marginals.mean_low < marginals.mean_high)
        if not len(loose):
            return
        # The mean costs the greater of price × mean_low and price × mean_high.
        marginals, cost, rows = marginals[loose], cone.variables(len(loose)), np.arange(len(loose))
        cone.minimise(cost, self.unit[loose])
        cone.require_non_negative(cost)
        for sign, stated, end in _mean_ends(marginals):
            size = np.where(stated, np.maximum(end, 1.0), np.inf)
            factor = sign * np.where(stated, np.minimum(end, 1.0), 1.0)
            terms = [(rows, self.linear[loose], -factor), (rows, self.square[loose], factor * marginals.tilt)]
            constants = -factor * (self.slope / self.unit)[loose]
            cone.require(constants, [*terms, (rows, cost, 1 / size)])

    def conjugates(
        self, t: Indices, ends: Marginals, slopes: Affine, stretch: Floats
    ) -> tuple[Indices, Callable[[Floats], Floats]]:
        """Variables r with unit × stretch² × r >= φ(slope), for components t.

        The function that is returned reads, from the duals, each one's probability times its peak.
        """
        size = self.unit[t] * stretch
        excess = (slopes - Affine(self.slope[t])) * (1 / size) - Affine.of(self.linear[t]) * (1 / stretch)
        bound, read = add_conjugates(
            self.cone, excess, self.square[t], ends.low / stretch, ends.high / stretch
        )
        return bound, lambda duals: read(duals) / size

    def solve(self, tolerance: float, clock: Clock) -> ConeSolution:
        unit = float(np.exp(np.mean(np.log(self.unit))))
        return self.cone.solve(tolerance, clock, unit)

    def plan(self, solution: ConeSolution) -> Floats:
        return self.centre + solution.values[self.move]

    def quadratic(self, solution: ConeSolution) -> Quadratic:
        linear, square = self.unit * solution.values[self.linear], self.unit * solution.values[self.square]
        # A square of exactly 0 would turn the rounding in a slope into an infinite excess.
        return Quadratic(
            self.slope + linear, np.where(self.square >= 0, np.maximum(square, LAST_DIGITS * self.unit), 0.0)
        )

    def row_prices(self, solution: ConeSolution) -> Floats:
        return self._moves.row_prices(solution.duals[self._rows])


def _mean_ends(marginals: Marginals) -> list[tuple[float, Flags, Floats]]:
    """For each end of the mean's interval: its sign, whether it says more than the other limits, its size."""
    least, greatest = marginals.reach()
    above = (marginals.mean_high <= greatest) & (marginals.mean_high < marginals.high)
    below = (marginals.mean_low >= least) & (marginals.mean_low > marginals.low)
    return [(1.0, above, marginals.mean_high), (-1.0, below, -marginals.mean_low)]
