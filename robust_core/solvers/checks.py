"""What a solver's answer to a scaled program really proves."""

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.solvers.program import TYPICAL, Program

#: Figures agree when they differ by less than this share of the terms that were added to make them.
PRECISION = 1e-8
_FEASIBILITY = 1e-7
_NOISE = 1e-11


def is_feasible(program: Program, values: Floats) -> bool:
    levels = np.r_[program.matrix @ values, values]
    terms = np.r_[abs(program.matrix) @ np.abs(values), np.abs(values)]
    least, greatest = program.limits
    return bool((np.maximum(least - levels, levels - greatest) <= _FEASIBILITY * (terms + 0.1)).all())


def precision(program: Program, values: Floats) -> float:
    """The least difference in the objective that means anything."""
    return PRECISION * float(np.abs(program.cost) @ np.abs(values)) + _NOISE


def duality_gap(program: Program, values: Floats, duals: Floats) -> float:
    """How much cheaper than `values` a solution could be, judging by the rows' duals."""
    levels = np.r_[program.matrix @ values, values]
    duals = np.where(np.isfinite(np.where(duals > 0, program.row_min, program.row_max)), duals, 0.0)
    prices = np.r_[duals, program.cost - duals @ program.matrix]
    terms = np.r_[np.abs(duals), np.abs(program.cost) + np.abs(duals) @ abs(program.matrix)]
    room = np.abs(np.where(prices > 0, *program.limits) - levels)
    # A column with no near limit on its cheaper side is taken to move by its own or the ordinary size.
    room = np.minimum(room, np.maximum(np.abs(levels), TYPICAL))
    return float(np.maximum(np.abs(prices) - _NOISE * terms, 0.0) @ room)
