"""A distribution that meets the moments exactly, and the lower bound that it proves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.robust.bounds.scenario_program import scenario_program
from robust_core.robust.duals.corners import Corners
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.plans import Plans
from robust_core.robust.tolerances import AS_IF_ENDLESS, FAR_OUT, HORIZON, SAME, STRAY_PROBABILITY
from robust_core.transforms.marginals import has_spread
from robust_core.transforms.two_stage import runs


@dataclass(frozen=True)
class WorstCase:
    """For each block, points with probabilities, each with a dual that bounds its cost from below."""

    cuts: Cuts
    probability: Floats
    #: By pair of `cuts`.
    t: Floats
    #: The rays whose corners, of probability 0, the bound needs.
    rays: Corners
    bound: float = -np.inf

    @classmethod
    def from_duals(cls, cuts: Cuts, probability: Floats, moment: Floats, least: float) -> "WorstCase":
        """`moment` is probability times point, by pair.

        Where the worst case is only approached, a vanishing probability carries a moment from infinitely
        far out. It is given the probability `least`, and so comes nearer.
        """
        marginals = cuts.program.recourse.marginals[cuts.pair_t]
        t, reach = moment / probability[cuts.pair_cut], np.where(moment > 0, marginals.high, -marginals.low)
        is_endless = ~has_spread(marginals) & (reach > AS_IF_ENDLESS)
        t = np.where(is_endless, t, np.clip(t, marginals.low, marginals.high))
        for end in (marginals.low, marginals.high):
            t = np.where(np.abs(t - end) < SAME, end, t)
        is_escaping = is_endless & (probability[cuts.pair_cut] < least) & (np.abs(t) > FAR_OUT)
        moment = _gathered(t * probability[cuts.pair_cut], 2 * cuts.pair_t + (t > 0), is_escaping)
        carries = np.maximum(np.abs(moment), moment * t * has_spread(marginals)) > 10 * STRAY_PROBABILITY
        escapes = cuts.total(is_escaping & carries) > 0
        # A penalty's vertex holds the plan in place with next to no probability.
        steepness = 1 + (cuts.total(np.abs(cuts.slopes)) + abs(cuts.on_x).sum(axis=1)) / FAR_OUT
        keep = (probability * steepness > STRAY_PROBABILITY) | (cuts.total(carries) > 0)
        keep |= probability == cuts.block_max(probability)[cuts.block]
        probability = np.where(escapes, np.maximum(probability, least / steepness), probability)
        # A far end is still an end, and a moment that it cannot hold takes more probability.
        np.maximum.at(
            probability, cuts.pair_cut[is_escaping], np.abs(moment[is_escaping]) / reach[is_escaping]
        )
        t = np.clip(moment / probability[cuts.pair_cut], marginals.low, marginals.high)[keep[cuts.pair_cut]]
        cuts, probability = cuts[keep], probability[keep]
        probability = probability / np.bincount(cuts.block, probability)[cuts.block]
        t = cuts.program.distributions.allowed(t, probability[cuts.pair_cut], cuts.pair_t)
        return cls(cuts, probability, t, Corners.none(cuts.program))

    def costs(self, x: Floats) -> Floats:
        """A lower bound on each point's second-stage cost."""
        return self.cuts.heights(x) + self.cuts.total(self.cuts.slopes_at(x) * self.t)

    def tangents(self) -> tuple[Floats, Matrix]:
        """For every plan, each block's worst expected cost is at least offset − on_x·x."""
        cuts, shape = self.cuts, (self.cuts.program.block_count, len(self.cuts))
        average = sparse.csr_array((self.probability, (cuts.block, np.arange(len(cuts)))), shape=shape)
        offsets, on_x = cuts.at_points(self.t)
        return average @ offsets, average @ on_x

    def bounded_by_tangent(self, plans: Plans, rays: Corners, x: Floats) -> "WorstCase":
        """The bound from one small linear program over the plans. x is a plan near the best."""
        first, on_x = self.cuts.program.first, self.cuts.at_points(self.t)[1]
        cost = first.cost - self.probability @ on_x
        # The farther out the points lie, the farther the best plan against them may be.
        size = np.abs(first.cost) + self.probability @ abs(on_x)
        saving, duals = plans.cheapest_move(x, cost, size / (1 + np.abs(self.t).max() / 10))
        value = first.constant + first.cost @ x + self.probability @ self.costs(x)
        return replace(self, bound=float(value + saving), rays=rays[duals[len(first.row_min) :] != 0])

    def bounded_by_scenarios(
        self, plans: Plans, rays: Corners, seconds: float, takes_duals: bool = False
    ) -> "WorstCase":
        """The bound from the classical program on these points, which leans on no dual."""
        points, program = self.cuts + rays.rays, self.cuts.program
        program = replace(program, first=replace(program.first, x_min=plans.x_min, x_max=plans.x_max))
        probability, t = np.r_[self.probability, np.zeros(len(rays))], np.r_[self.t, rays.within(HORIZON)]
        scenarios = scenario_program(program, points.block, probability, t)
        cuts = self.cuts
        if scenarios.solve(seconds) == "optimal" and (takes_duals or program.has_prices):
            # Uncertain prices are duals, and the program chose them afresh.
            rows, point = runs(program.row_starts, cuts.block)
            w = scenarios.row_duals[: len(rows)] / self.probability[point]
            cuts = Cuts(cuts.program, cuts.block, sparse.csr_array((w, (point, rows)), cuts.w.shape))
        return replace(self, cuts=cuts, bound=program.first.constant + scenarios.bound, rays=rays)

    def scenario_size(self) -> int:
        """The entries of that program."""
        program = self.cuts.program
        return int(np.diff(program.recourse.D.indptr[program.row_starts])[self.cuts.block].sum())

    def stake(self, x: Floats) -> float:
        """About how much of the cost hangs on z, which sets how precisely it can be known."""
        moved = np.abs(self.cuts.slopes_at(x)) * (1 + np.abs(self.t))
        return len(self.cuts.program.block_of_t) + float(self.probability[self.cuts.pair_cut] @ moved)

    def of_block(self, block: int) -> "WorstCase":
        own = self.cuts.block == block
        return WorstCase(self.cuts[own], self.probability[own], self.t[own[self.cuts.pair_cut]], self.rays)

    def points(self, block: int) -> Floats:
        """The likeliest first."""
        is_own = self.cuts.block == block
        points = self.t[is_own[self.cuts.pair_cut]].reshape(np.count_nonzero(is_own), -1)
        return points[np.argsort(-self.probability[is_own], kind="stable")]


def _gathered(moment: Floats, way: Indices, is_escaping: Flags) -> Floats:
    """One far point for each component and direction is enough: those that escape share their slope."""
    moment = moment.copy()
    pairs = np.flatnonzero(is_escaping)
    pairs = pairs[np.argsort(-np.abs(moment[pairs]), kind="stable")]
    _, leaders, group = np.unique(way[pairs], return_index=True, return_inverse=True)
    totals = np.bincount(group, moment[pairs])
    moment[pairs], moment[pairs[leaders]] = 0.0, totals
    return moment
