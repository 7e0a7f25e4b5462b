"""A linear or mixed-integer program on HiGHS, kept warm between solves."""

import math
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robust_core.model.arrays import Flags, Floats

#: `stopped` is a limit on time or effort; `failed` is anything else that is not an answer.
Outcome = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PLACES = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object)
_Status = highspy.HighsModelStatus
_OUTCOMES: dict[Any, Outcome] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kTimeLimit: "stopped",
    _Status.kIterationLimit: "stopped",
    _Status.kSolutionLimit: "stopped",
    _Status.kInterrupt: "stopped",
}


def row_bounds(senses: np.ndarray, sides: Floats) -> tuple[Floats, Floats]:
    """The least and greatest activity that rows with these senses and right-hand sides allow."""
    return np.where(senses == "<=", -np.inf, sides), np.where(senses == ">=", np.inf, sides)


class LinearProgram:
    """min cost'v subject to row_min <= matrix v <= row_max and column_min <= v <= column_max.

    Further keyword arguments are HiGHS options. `highs` is there for what this class does not wrap.
    """

    def __init__(
        self,
        cost: ArrayLike,
        matrix: Any,
        rows: tuple[ArrayLike, ArrayLike],
        columns: tuple[ArrayLike, ArrayLike],
        integer: Flags | None = None,
        **options: Any,
    ) -> None:
        matrix = sparse.csc_array(matrix, dtype=float)
        height, width = matrix.shape
        self.is_mixed = integer is not None and bool(integer.any())
        self.highs: Any = highspy.Highs()
        for name, value in ({"output_flag": False, "small_matrix_value": 1e-12} | options).items():
            self.highs.setOptionValue(name, value)
        # HiGHS calls a program with no column "empty" without looking at its rows, so one is added.
        self._padding = int(width == 0)
        self._width, self._is_primal = width, False

        def padded(values: ArrayLike | None, dtype: type = float) -> np.ndarray:
            full = np.broadcast_to(0 if values is None else values, width)
            return np.append(full, [0] * self._padding).astype(dtype)

        sizes = width + self._padding, height, matrix.nnz
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        limits = (
            padded(columns[0]),
            padded(columns[1]),
            *(np.full(height, side, dtype=float) for side in rows),
        )
        entries = padded(matrix.indptr[:-1], np.int32), matrix.indices.astype(np.int32), matrix.data
        model: Any = *sizes, *form, padded(cost), *limits, *entries, padded(integer, np.int32)
        status = self.highs.passModel(*model)
        self._loaded = status != highspy.HighsStatus.kError

    def solve(self, seconds: float = math.inf) -> Outcome:
        if not self._loaded:
            return "failed"
        outcome = self._run(seconds)
        if outcome == "failed":
            # A stale basis is the usual cause.
            self.highs.clearSolver()
            outcome = self._run(seconds)
        if outcome == "failed" and not self.is_mixed:
            # The dual simplex method gives up on huge costs.
            self.highs.clearSolver()
            self.use_primal_simplex(not self._is_primal)
            outcome = self._run(seconds)
        if self.highs.getModelStatus() == _Status.kUnboundedOrInfeasible:
            cost = np.array(self.highs.getLp().col_cost_)
            self.set_cost(np.zeros_like(cost))
            outcome = self._run(seconds)
            self.set_cost(cost)
            return "unbounded" if outcome == "optimal" else outcome
        return outcome

    def _run(self, seconds: float) -> Outcome:
        # The limit of a linear program counts all runs so far; that of a mixed one, this run.
        spent = 0.0 if self.is_mixed else self.highs.getRunTime()
        self.highs.setOptionValue("time_limit", spent + max(seconds, 0.0))
        self.highs.run()
        return _OUTCOMES.get(self.highs.getModelStatus(), "failed")

    @property
    def value(self) -> float:
        return self.highs.getObjectiveValue()

    @property
    def has_solution(self) -> bool:
        return self.highs.getInfo().primal_solution_status == int(highspy.kSolutionStatusFeasible)

    @property
    def bound(self) -> float:
        """A proven lower bound on the minimum; minus infinity where HiGHS has none."""
        status = self.highs.getModelStatus()
        if not self.is_mixed:
            return self.value if status == _Status.kOptimal else -math.inf
        info = self.highs.getInfo()
        # Stopped before the root was solved, HiGHS leaves the bound unset, which may read as 0.
        is_set = status == _Status.kOptimal or (
            _OUTCOMES.get(status) == "stopped" and info.mip_node_count > 0
        )
        return info.mip_dual_bound if is_set and math.isfinite(info.mip_dual_bound) else -math.inf

    @property
    def solution(self) -> Floats:
        return np.array(self.highs.getSolution().col_value[: self._width])

    @property
    def row_duals(self) -> Floats:
        """The change in the minimum per unit of each row's binding side."""
        return np.array(self.highs.getSolution().row_dual)

    def use_primal_simplex(self, is_primal: bool) -> None:
        """It needs fewer steps after a change of costs."""
        self._is_primal = is_primal
        self.highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if is_primal else _DUAL_SIMPLEX)

    def basis(self) -> bytes:
        """Of the last solution, to start from again."""
        return self.highs.getBasicVariables()[1].tobytes()

    def start_from(self, basis: bytes) -> None:
        """Only for a program in which no column or row has two different finite limits."""
        basic, width, start = np.frombuffer(basis, np.int32), self.highs.getNumCol(), highspy.HighsBasis()
        is_basic = np.zeros(width + len(basic), np.intp)
        # Rows are numbered from −1 downwards.
        is_basic[basic] = 1
        places = _PLACES[is_basic].tolist()
        start.col_status, start.row_status = places[:width], places[: width - 1 : -1]
        start.alien, start.valid = False, True
        self.highs.setBasis(start)

    def set_cost(self, cost: Floats) -> None:
        """Change the cost of the first columns."""
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_columns(self, which: ArrayLike, least: Floats, greatest: Floats) -> None:
        self.highs.changeColsBounds(len(least), np.asarray(which, dtype=np.int32), least, greatest)

    def set_rows(self, least: Floats, greatest: Floats) -> None:
        """Change the bounds of the first rows."""
        self.highs.changeRowsBounds(len(least), np.arange(len(least), dtype=np.int32), least, greatest)
