"""What every cone program here shares: the plan, the quadratic, and their cost."""

from collections.abc import Callable

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.model.clock import Clock
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.plans import Plans
from robust_core.solvers.conic import ConeProgram, ConeSolution, Term
from robust_core.transforms.marginals import Marginals, Quadratic, has_spread
from robust_core.transforms.two_stage import TwoStage


class Frame:
    """Both are measured from a centre and in their own units, or Clarabel loses digits.

    The plan is measured from `centre`, and stays within `radius` of it. The quadratic of component j is
    measured from `slope[j]`, in units of `unit[j]`.
    """

    def __init__(
        self, program: TwoStage, plans: Plans, centre: Floats, radius: float, slope: Floats, unit: Floats
    ):
        self.cone = ConeProgram()
        self.program, self.centre, self.slope, self.unit = program, centre, slope, unit
        self._add_plan(plans.around(centre), radius)
        self._add_quadratic(program.recourse.marginals)

    def _add_plan(self, moves: Plans, radius: float) -> None:
        cone, moving = self.cone, moves.x_min < moves.x_max
        self.move = cone.variables_where(moving)
        cone.minimise(self.move, self.program.first.cost)
        for sign, room in ((1.0, -moves.x_min), (-1.0, moves.x_max)):
            room = np.clip(room[moving], 0.0, radius)
            size = np.maximum(room, 1.0)
            cone.require(room / size, [(np.arange(len(room)), self.move[moving], sign / size)])
        entries, sweep = moves.matrix.tocoo(), abs(moves.matrix) @ moving
        is_equation = moves.row_min == moves.row_max
        self._row_count, self._rows = len(sweep), []
        for sign, room, wanted in ((1.0, -moves.row_min, True), (-1.0, moves.row_max, ~is_equation)):
            # A row that no plan within the radius can reach is left out, however large its limit.
            wanted = wanted & (sweep > 0) & (room < radius * sweep)
            factor = sign / np.maximum(room, 1.0)
            used = wanted[entries.row]
            rows, columns = entries.row[used], entries.col[used]
            term = (np.cumsum(wanted)[rows] - 1, self.move[columns], entries.data[used] * factor[rows])
            duals = cone.require(np.clip(room[wanted], 0.0, 1.0), [term], is_equation[wanted])
            self._rows.append((wanted, duals, factor[wanted]))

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
        self, t: Indices, low: Floats, high: Floats, slope: Floats, slope_terms: list[Term], stretch: Floats
    ) -> tuple[Indices, Callable[[Floats], Floats]]:
        """Variables r with unit × stretch² × r >= slope s − q(s) for every s from `low` to `high`.

        The slope is a constant plus terms, and `stretch` is about how far out the greatest value lies. The
        function that is returned reads, from the duals, each one's probability times its s.
        """
        cone, count, unit = self.cone, len(t), self.unit[t]
        bound, curved, each = cone.variables(count), self.square[t] >= 0, np.arange(count)
        # `excess` is the slope beyond the quadratic's, in units of unit × stretch.
        constant = (slope - self.slope[t]) / (unit * stretch)
        excess = [(each, self.linear[t], -1 / stretch)]
        excess += [(k, variable, value / (unit * stretch)[k]) for k, variable, value in slope_terms]
        readers: list[tuple[Flags, Indices, Floats]] = []

        def placed(terms: list[Term], wanted: Flags, rows: Indices, factor: Floats) -> list[Term]:
            kept = []
            for term in terms:
                k, variable, value = np.broadcast_arrays(*term)
                used = wanted[k]
                kept.append((rows[k[used]], variable[used], value[used] * factor[k[used]]))
            return kept

        # With a square: excess² <= 4 square × room, where each end of the range buys off part of the excess.
        room: list[Term] = [(each, bound, 1.0)]
        bought, ones = [], np.ones(count)
        for sign, end in ((1.0, high / stretch), (-1.0, low / stretch)):
            multiplier, size = cone.variables_where(curved & np.isfinite(end)), np.maximum(np.abs(end), 1.0)
            cone.require_non_negative(multiplier)
            room.append((each, multiplier, -sign * np.clip(end, -1.0, 1.0)))
            bought.append((each, multiplier, -sign / size))
            if not curved.all():
                factor = np.clip(end, -1.0, 1.0)
                rows = np.cumsum(~curved) - 1
                terms = placed(excess, ~curved, rows, -factor) + placed(room[:1], ~curved, rows, 1 / size)
                readers.append((~curved, cone.require(-(factor * constant)[~curved], terms), factor))
        cone.require_non_negative(bound[~curved & np.isinf(low) & np.isinf(high)])
        rows, square = 3 * (np.cumsum(curved) - 1), [(each, self.square[t], 1.0)]
        constants = np.zeros(3 * np.count_nonzero(curved))
        constants[2::3] = constant[curved]
        terms = placed(square + room, curved, rows, ones) + placed(square, curved, rows + 1, ones)
        terms += placed(room, curved, rows + 1, -ones) + placed(excess + bought, curved, rows + 2, ones)
        readers.append((curved, cone.require_cones(constants, terms)[2::3], -ones))

        def moments(duals: Floats) -> Floats:
            total = np.zeros(count)
            for wanted, rows, factor in readers:
                total[wanted] += duals[rows] * factor[wanted]
            return total / (unit * stretch)

        return bound, moments

    def solve(self, tolerance: float, clock: Clock) -> ConeSolution:
        unit = float(np.exp(np.mean(np.log(self.unit))))
        return self.cone.solve(tolerance, clock, unit)

    def plan(self, solution: ConeSolution) -> Floats:
        return self.centre + solution.values[self.move]

    def quadratic(self, solution: ConeSolution) -> Quadratic:
        linear, square = self.unit * solution.values[self.linear], self.unit * solution.values[self.square]
        # A square of exactly 0 would turn the rounding in a slope into an infinite excess.
        return Quadratic(
            self.slope + linear, np.where(self.square >= 0, np.maximum(square, 1e-13 * self.unit), 0.0)
        )

    def row_prices(self, solution: ConeSolution) -> Floats:
        prices = np.zeros(self._row_count)
        for wanted, duals, factor in self._rows:
            prices[wanted] += solution.duals[duals] * factor
        return prices


def _mean_ends(marginals: Marginals) -> list[tuple[float, Flags, Floats]]:
    """For each end of the mean's interval: its sign, whether it says more than the other limits, its size."""
    least, greatest = marginals.reach()
    above = (marginals.mean_high <= greatest) & (marginals.mean_high < marginals.high)
    below = (marginals.mean_low >= least) & (marginals.mean_low > marginals.low)
    return [(1.0, above, marginals.mean_high), (-1.0, below, -marginals.mean_low)]


def slope_frame(cuts: Cuts) -> tuple[Floats, Floats]:
    """A centre and a unit for each component's slopes."""
    least, greatest = cuts.slope_range()
    width, program = (greatest - least) / 2, cuts.program
    # Where the slopes barely differ, their size and the plan's effect are all there is to go by.
    size = np.maximum.reduceat(
        np.maximum(width, 1e-2 * np.minimum(np.abs(least), np.abs(greatest))), program.t_starts[:-1]
    )
    effect = np.zeros(len(cuts))
    np.maximum.at(effect, cuts.on_x.tocoo().row, np.abs(cuts.on_x.data))
    size = np.maximum(size, -1e-2 * cuts.block_max(-effect))
    return (least + greatest) / 2, np.maximum(
        width, 1e-2 * np.where(size > 1e-9, size, 1.0)[program.block_of_t]
    )
