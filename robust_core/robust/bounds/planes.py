"""A lower bound over whole-number plans, from planes that lie below each block's worst expected cost."""

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Matrix
from robust_core.model.clock import Clock
from robust_core.robust.bounds.scenario_program import Copies
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.master.plans import Plans
from robust_core.robust.tolerances import CANCELLED_AFTER_PIVOTS, CONE_ROUNDING, FAR_LIMIT
from robust_core.solvers.program import Program
from robust_core.solvers.scaled import Solution
from robust_core.solvers.solving import solve_program
from robust_core.transforms.two_stage import TwoStage


class Planes:
    """A decision that serves one block alone has its cost in that block's planes.

    At the best value of such a decision the two slopes cancel. What rounding leaves of them would otherwise
    send a free decision, such as a risk threshold, off without end.
    """

    def __init__(self, program: TwoStage) -> None:
        self._first, self._blocks = program.first, program.block_count
        self._offsets: list[Floats] = []
        self._slopes: list[Matrix] = []
        uses = program.blocks_by_x()
        is_own = (uses.sum(axis=0) == 1) & ~self._first.integer
        self._shared_cost = self._first.cost * ~is_own
        self._own_cost = sparse.csr_array(uses @ sparse.diags_array(self._first.cost * is_own))
        reach = np.maximum(np.abs(self._first.x_min), np.abs(self._first.x_max))
        self._reach = sparse.diags_array(np.where(np.isfinite(reach), reach, FAR_LIMIT))

    def __len__(self) -> int:
        return len(self._offsets)

    def add(self, offsets: Floats, on_x: Matrix) -> None:
        """For each block, offset − on_x·x."""
        net, size = on_x - self._own_cost, abs(on_x) + abs(self._own_cost)
        self._offsets.append(
            np.where(np.abs(offsets) < CANCELLED_AFTER_PIVOTS, np.minimum(offsets, 0.0), offsets)
        )
        # A slope of 1e-17 changes no bound, and would upset the scaling of the whole program.
        net = net.multiply(abs(net) @ self._reach > CANCELLED_AFTER_PIVOTS)
        self._slopes.append(sparse.csr_array(net.multiply(abs(net) > CONE_ROUNDING * size)))

    def cheapest(
        self, plans: Plans, gap: float, clock: Clock, is_whole: bool = True, worst: WorstCase | None = None
    ) -> Solution:
        """The columns are x in the analyst's units, each block's cost, and a 1 that carries the constant.

        With `worst`, no block costs less than it does on those points. HiGHS then sees the later decisions
        themselves, and can rule out far more plans.
        """
        first, blocks = self._first, self._blocks
        levels = sparse.vstack([sparse.eye_array(blocks, blocks + 1)] * len(self))
        unit, endless = np.r_[first.unit, np.ones(blocks + 1)], np.full(blocks, np.inf)
        matrix = sparse.block_array([[plans.matrix, None], [sparse.vstack(self._slopes), levels]])
        program = Program(
            np.r_[self._shared_cost, np.ones(blocks), first.constant] / unit,
            sparse.csr_array(matrix @ sparse.diags_array(1 / unit)),
            np.concatenate([plans.row_min, *self._offsets]),
            np.r_[plans.row_max, np.full(levels.shape[0], np.inf)],
            np.r_[plans.x_min, -endless, 1.0] * unit,
            np.r_[plans.x_max, endless, 1.0] * unit,
            np.r_[first.integer & is_whole, np.zeros(blocks + 1, dtype=bool)],
        )
        return solve_program(program if worst is None else self._with_points(program, worst), gap, clock)

    def plan_in(self, values: Floats) -> Floats:
        """Of a solution of `cheapest`, in scaled units."""
        return values[: len(self._first.unit)] / self._first.unit

    def _with_points(self, program: Program, worst: WorstCase) -> Program:
        copies = Copies.of(worst.cuts.program, worst.cuts.block, worst.probability, worst.t)
        blocks, count, per_unit = self._blocks, len(copies.cost), sparse.diags_array(1 / self._first.unit)
        costs = sparse.csr_array((copies.cost, (copies.block, np.arange(count))), (blocks, count))
        costs.eliminate_zeros()
        on_x = sparse.vstack([copies.on_x, -self._own_cost]) @ per_unit
        levels = sparse.eye_array(on_x.shape[0], blocks + 1, k=-len(copies.sides[0]))
        added = [sparse.hstack([on_x, levels]), sparse.vstack([copies.on_y, -costs])]
        return Program(
            np.pad(program.cost, (0, count)),
            sparse.block_array([[program.matrix, None], added], format="csr"),
            np.r_[program.row_min, copies.sides[0], np.zeros(blocks)],
            np.r_[program.row_max, copies.sides[1], np.full(blocks, np.inf)],
            np.r_[program.column_min, copies.floor],
            np.r_[program.column_max, np.full(count, np.inf)],
            np.pad(program.integer, (0, count)),
        )
