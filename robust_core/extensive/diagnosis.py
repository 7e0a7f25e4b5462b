"""Why a model is infeasible or unbounded, in the analyst's terms."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from robust_core.extensive import wording
from robust_core.extensive.programs import extensive_program, second_stage_program
from robust_core.model.arrays import Floats, Indices, Matrix
from robust_core.model.clock import Clock
from robust_core.model.problem import Problem
from robust_core.solvers.conflicts import Conflict, find_conflict, find_direction, is_infeasible
from robust_core.solvers.program import Program

#: Cut short, an explanation is still true, but may name more than it needs.
_MOST_SECONDS, _SECONDS_PAST_THE_LIMIT = 10.0, 0.5
_MOST_LIMITS = 10
_MOST_POINTS = 3


def explain_infeasible(problem: Problem, points: ArrayLike, seconds: float = math.inf) -> tuple[str, Floats]:
    """A message, and the few of `points` that matter: none where the limits conflict whatever z is.

    `points` are values of z, one a row, that no plan meets all at once. `seconds` is what is left of the
    time limit.
    """
    clock = _clock(seconds)
    values = np.array(points, dtype=float).reshape(np.shape(points)[0], len(problem.z_names))
    first_rows = len(problem.b_rhs)

    certain = _program(problem, np.zeros((1, len(problem.z_names))))
    uncertain = np.r_[np.zeros(first_rows, dtype=bool), np.diff(_z_by_row(problem).indptr) > 0]
    certain = replace(
        certain,
        row_min=np.where(uncertain, -np.inf, certain.row_min),
        row_max=np.where(uncertain, np.inf, certain.row_max),
    )
    if conflict := find_conflict(certain, clock):
        limits = _Parts(problem, conflict, first_rows, 1).limits()
        return f"No plan can meet all of these: {limits}. Relax or correct one of them.", values[:0]

    values = _halved(problem, values, clock)
    if not (len(values) and (conflict := find_conflict(_program(problem, values), clock))):
        advice = "Look for limits that only just conflict, or add a shortage variable at a penalty cost."
        return f"No plan can meet every row at every value of z. {advice}", values
    parts = _Parts(problem, conflict, first_rows, len(values))
    values = values[parts.points]
    cases = [f"({wording.values_of_z(problem, point, parts.components)})" for point in values]
    subject = cases[0][1:-1] if len(cases) == 1 else f"all of {wording.listed(cases, _MOST_POINTS)}"
    return f"No plan can cope with {subject}. These conflict: {parts.limits()}. {parts.remedy()}", values


def explain_broken(problem: Problem, plan: Floats, point: Floats, seconds: float = math.inf) -> str:
    """Why no second stage goes with this plan at this value of z."""
    conflict = find_conflict(second_stage_program(problem, plan, point), _clock(seconds))
    if conflict is None:
        return f"The plan cannot cope with {wording.values_of_z(problem, point, range(len(point)))}."
    parts = _Parts(problem, conflict, 0, 1)
    subject = wording.values_of_z(problem, point, parts.components) or "any value of z"
    return f"The plan cannot cope with {subject}. These conflict: {parts.limits(plan)}."


def explain_unbounded(problem: Problem, seconds: float = math.inf) -> str:
    """Which decisions can improve the objective without end, at ordinary prices and yields."""
    clock = _clock(seconds)
    program = extensive_program(problem, problem.moments.typical[None], np.ones(1))
    trend = "profit rises" if problem.places.is_profit else "cost falls"
    direction = find_direction(program, clock)
    if direction is None:
        return f"The {trend} without limit. Look for a missing row or bound, or a cost of the wrong sign."
    names = problem.x_names + problem.y_names
    gains = direction * program.cost
    moving = sorted(np.flatnonzero(direction).tolist(), key=gains.__getitem__)
    moves = [f"{names[j]} {'grows' if direction[j] > 0 else 'falls'}" for j in moving]
    along = f" (while {wording.listed(moves[1:], _MOST_LIMITS)})" if moves[1:] else ""
    lead = moving[0]
    if place := problem.places.decisions.get(lead):
        where = "" if place in names[lead] else f" ({place})"
        remedy = f"{where} with a constraint, or check its sign in {problem.places.objective}"
    else:
        letter, costs = ("x", "c_cost") if lead < len(problem.x_names) else ("y", "d_cost")
        bound = f"{letter}_{'max' if direction[lead] > 0 else 'min'}"
        remedy = f" with {bound} or a row, or check the sign of its {costs}"
    return f"The {trend} without limit as {moves[0]}{along}. Limit {names[lead]}{remedy}."


def _z_by_row(problem: Problem) -> Matrix:
    """Not 0 where a quantity acts on a second-stage row."""
    row, _, z, value = problem.yields
    return sparse.csr_array(
        abs(problem.H_matrix) + sparse.csr_array((abs(value), (row, z)), problem.H_matrix.shape)
    )


def _clock(seconds: float) -> Clock:
    return Clock(min(max(seconds, 0.0) + _SECONDS_PAST_THE_LIMIT, _MOST_SECONDS))


def _program(problem: Problem, points: Floats) -> Program:
    return extensive_program(problem, points, np.zeros(len(points)))


def _halved(problem: Problem, points: Floats, clock: Clock) -> Floats:
    """Keep to one half of the points for as long as that half is enough."""
    if len(points) > 1:
        for half in np.array_split(points, 2):
            if is_infeasible(_program(problem, half), clock):
                return _halved(problem, half, clock)
    return points


class _Parts:
    """A conflict among x and `count` copies of y, sorted into the model's own rows and decisions."""

    def __init__(self, problem: Problem, conflict: Conflict, first_rows: int, count: int) -> None:
        self._problem = problem
        height, width = problem.D_matrix.shape
        ends = np.cumsum([first_rows, count * height, len(problem.x_names)])
        first, second, _, _ = np.split(conflict.least | conflict.greatest, ends)
        self._first_rows: Indices = np.flatnonzero(first)
        self._rows: Indices = np.flatnonzero(second.reshape(count, height).any(axis=0))
        self._whole = conflict.whole
        self._bounded = []
        for side in (conflict.least, conflict.greatest):
            _, _, of_x, of_y = np.split(side, ends)
            self._bounded.append(np.flatnonzero(np.r_[of_x, of_y.reshape(count, width).any(axis=0)]))
        self.points: Indices = np.flatnonzero(second.reshape(count, height).any(axis=1))
        self.components: list[int] = np.unique(_z_by_row(problem)[self._rows].indices).tolist()

    def limits(self, plan: Floats | None = None) -> str:
        problem = self._problem
        names = problem.x_names + problem.y_names
        rows = [wording.first_stage_row(problem, i) for i in self._first_rows.tolist()]
        rows += [wording.second_stage_row(problem, i) for i in self._rows.tolist()]
        bounds = []
        sides = (np.r_[problem.x_min, problem.y_min], np.r_[problem.x_max, problem.y_max])
        for columns, side, sense in zip(self._bounded, sides, (">=", "<="), strict=True):
            for j in columns.tolist():
                held = plan is not None and j < len(plan)
                value = plan[j] if plan is not None and held else side[j]
                bounds.append((value == 0, wording.bound(problem, j, "=" if held else sense, value)))
        # Bounds of zero are the least likely to be wrong, so they come last.
        groups = (
            wording.listed(rows, _MOST_LIMITS, "; "),
            wording.listed([text for _, text in sorted(bounds, key=lambda bound: bound[0])], _MOST_LIMITS),
            wording.listed([f"{names[j]} is whole" for j in np.flatnonzero(self._whole)], _MOST_LIMITS),
        )
        return "; ".join(filter(None, groups))

    def remedy(self) -> str:
        problem = self._problem
        uncertain = self._rows[np.diff(_z_by_row(problem).indptr)[self._rows] > 0].tolist()
        rows = wording.listed([wording.row_label(problem, i) for i in uncertain], _MOST_POINTS)
        return (
            f"Add a shortage variable, at a penalty cost, to {rows or 'a second-stage row'}, "
            "or rule such values out with z_min and z_max."
        )
