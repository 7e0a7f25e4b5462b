"""The master by our own interior-point method, which also takes limits on sums.

Each cut asks level >= height + the greatest of slopes·t − q(t) over the range. A cone solver sees thousands
of cones in that. Here each cut's own unknowns (its probability, its point t and the prices on the ends of its
range) are eliminated by hand, which leaves one small dense system in the plan and the quadratic.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.master.newton_block import NewtonBlock
from robust_core.robust.master.plans import Plans
from robust_core.robust.master.solution import MasterSolution
from robust_core.robust.master.units import Units
from robust_core.robust.tolerances import ROUGH_MASTER, ROUGHEST_MASTER, STEADYING, TINY
from robust_core.transforms.marginals import Quadratic

_MOST_STEPS = 150
#: Steps without a gain. Far from the optimum the error may stand still for longer.
_PATIENCE = 15
#: The weight of one kind of residual in the measure of another.
_SLIGHT = 0.001


def solve_newton(
    plans: Plans, cuts: Cuts, centre: Floats, radius: float, units: Units, tolerance: float, clock: Clock
) -> MasterSolution:
    master = _Master(plans, cuts, centre, radius, units)
    best, least, since = master.solution(False), np.inf, 0
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            error = master.linearise()
            if error < least:
                best, least, since = master.solution(error <= max(tolerance, ROUGH_MASTER)), error, 0
            since += 1
            patience = 3 if least < ROUGH_MASTER else _PATIENCE * (1 if least < ROUGHEST_MASTER else 3)
            if not error > tolerance or since > patience or clock.should_stop():
                break
            try:
                master.step()
            except linalg.LinAlgError:
                break
    return best


@dataclass(frozen=True)
class _Direction:
    unknowns: Floats
    slack: Floats
    price: Floats
    equation_price: Floats


class _Master:
    """The unknowns are the plan's move, and then each block's level and weights.

    Those that must be positive, and the plan's rows, are the rows room + matrix·unknowns >= 0.
    """

    def __init__(self, plans: Plans, cuts: Cuts, centre: Floats, radius: float, units: Units) -> None:
        self._cuts, self._centre, self._moves = cuts, centre, (moves := plans.moves(centre, radius))
        self._blocks: list[NewtonBlock] = []
        width = len(moves.columns)
        for index in range(cuts.program.block_count):
            self._blocks.append(NewtonBlock(cuts, index, centre, moves.columns, units, width))
            width += len(self._blocks[-1].cost)
        self._cost = np.concatenate([cuts.program.first.cost[moves.columns], *(b.cost for b in self._blocks)])
        self._move, self._width = np.zeros(len(moves.columns)), len(moves.columns)
        self._rows, self._equations = moves.matrix[~moves.equality], moves.matrix[moves.equality].toarray()
        self._columns = sparse.csr_array(self._rows.T)
        self._sizes = abs(self._columns)
        self._room, self._sides = moves.room[~moves.equality], moves.room[moves.equality]
        self._equation_price = np.zeros(len(self._sides))
        gap = float(np.median([block.first_gap for block in self._blocks]))
        self._slack = np.maximum(self._room, min(radius, 1.0) / 2)
        pull = np.abs(self._cost[: self._width]) + sum(block.pull_on_x(self._width) for block in self._blocks)
        self._price, self._size = gap / self._slack, sum(block.size for block in self._blocks)
        self._x_size = pull + _SLIGHT * self._size / max(self._width, 1)

    def _products(self) -> tuple[float, float]:
        """The duality gap, and the number of terms that it is made of."""
        parts = [block.products() for block in self._blocks] + [(self._slack @ self._price, len(self._slack))]
        return float(sum(gap for gap, _ in parts)), float(sum(count for _, count in parts))

    def linearise(self) -> float:
        """Work out the residuals here; how far this is from the optimum."""
        self._dual_miss = self._cost.copy()
        self._dual_miss[: self._width] -= self._columns @ self._price + self._equation_price @ self._equations
        misses = sum(block.linearise(self._move, self._dual_miss) for block in self._blocks)
        self._row_miss = self._room + self._rows @ self._move - self._slack
        self._equation_miss = self._sides + self._equations @ self._move
        on_x = np.abs(self._dual_miss[: self._width]) / (self._x_size + self._sizes @ self._price)
        rows = np.abs(np.r_[self._row_miss, self._equation_miss]).max(initial=0.0)
        moments = max(block.moment_miss(self._dual_miss) for block in self._blocks)
        size = self._size = sum(block.size for block in self._blocks)
        self._miss = max(misses / size, on_x.max(initial=0.0), rows, moments)
        return max(self._products()[0] / size, self._miss)

    def step(self) -> None:
        self._factorise()
        gap, count = self._products()
        trial = self._direction(0.0, None)
        length = self._longest(trial)
        left = (self._slack + length * trial.slack) @ (self._price + length * trial.price)
        left += sum(block.products_after(length) for block in self._blocks)
        share = float(np.clip((left / gap) ** 3, 0.01, 0.9))
        # The gap must not close far ahead of the residuals, or the iterates jam against the boundary.
        share = max(share, min(0.8, _SLIGHT * self._miss * self._size / gap))
        direction = self._direction(share * gap / count, trial, length**0.25)
        length = min(1.0, 0.97 * self._longest(direction, 2.0))
        self._move = self._move + length * direction.unknowns[: self._width]
        self._slack, self._price = (
            self._slack + length * direction.slack,
            self._price + length * direction.price,
        )
        self._equation_price = self._equation_price + length * direction.equation_price
        for block in self._blocks:
            block.advance(length)

    def _factorise(self) -> None:
        matrix, own = np.zeros((len(self._cost),) * 2), slice(self._width)
        weighted = self._columns.copy()
        weighted.data *= (self._price / self._slack)[weighted.indices]
        matrix[own, own] = (weighted @ self._rows).toarray()
        for block in self._blocks:
            block.add_curvature(matrix)
        self._scale = 1 / np.sqrt(np.maximum(np.diag(matrix), TINY))
        self._matrix = matrix * np.outer(self._scale, self._scale)
        equations = np.pad(self._equations, ((0, 0), (0, len(matrix) - self._width))) * self._scale
        self._equation_scale = 1 / np.maximum(np.linalg.norm(equations, axis=1), TINY)
        equations *= self._equation_scale[:, None]
        self._matrix = np.block([[self._matrix, equations.T], [equations, np.zeros((len(equations),) * 2)]])
        steadied = self._matrix + np.diag(np.repeat([STEADYING, -STEADYING], [len(matrix), len(equations)]))
        self._factors = linalg.lu_factor(steadied, check_finite=False)

    def _direction(self, target: float, trial: _Direction | None, weight: float = 0.0) -> _Direction:
        """The Newton step towards products of `target`, corrected for the curvature seen along `trial`."""
        wanted = target - self._slack * self._price - (weight * trial.slack * trial.price if trial else 0.0)
        sides = -self._dual_miss
        sides[: self._width] += self._columns @ ((wanted - self._price * self._row_miss) / self._slack)
        for block in self._blocks:
            block.add_sides(sides, target, weight)
        scale = np.r_[self._scale, self._equation_scale]
        sides = np.r_[sides, -self._equation_miss] * scale
        solved = linalg.lu_solve(self._factors, sides, check_finite=False)
        solved += linalg.lu_solve(self._factors, sides - self._matrix @ solved, check_finite=False)
        unknowns, equation_price = np.split(solved * scale, [len(self._cost)])
        for block in self._blocks:
            block.follow(unknowns)
        slack = self._rows @ unknowns[: self._width] + self._row_miss
        return _Direction(unknowns, slack, (wanted - self._price * slack) / self._slack, -equation_price)

    def _longest(self, direction: _Direction, most: float = 1.0) -> float:
        rates = np.r_[-direction.slack / self._slack, -direction.price / self._price, 1 / most]
        return 1 / max(float(rates.max()), *(block.fastest_fall() for block in self._blocks))

    def solution(self, converged: bool) -> MasterSolution:
        cuts, moves, blocks = self._cuts, self._moves, self._blocks
        x, duals = self._centre.copy(), np.zeros(len(moves.room))
        x[moves.columns] += self._move
        duals[~moves.equality], duals[moves.equality] = self._price, self._equation_price
        probability, moment = np.zeros(len(cuts)), np.zeros(len(cuts.pair_t))
        for block in blocks:
            probability[block.own], moment[block.pairs] = block.p, (block.p[:, None] * block.t).ravel()
        linear, square, weights = zip(*(block.quadratic() for block in blocks), strict=True)
        joint = {index: w for index, w in enumerate(weights) if len(w)}
        quadratic = Quadratic(np.concatenate(linear), np.concatenate(square), joint)
        return MasterSolution(converged, x, quadratic, probability, moment, moves.row_prices(duals))
