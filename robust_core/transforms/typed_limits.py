"""Huge numbers typed for "no limit", which a quantity with an endless range would reach in the end."""

from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.problem import Problem
from robust_core.model.result import Result
from robust_core.model.vocabulary import NO_LIMIT
from robust_core.transforms.rewrite import Rewriting

#: In standard deviations, how far away a limit must be not to be meant.
_FAR = 1e5


@dataclass(frozen=True)
class Relaxed:
    problem: Problem
    names: tuple[str, ...]

    def noted(self, result: Result) -> Result:
        note = f"Limits of {NO_LIMIT:,.0f} or more in {' and '.join(self.names)} were read as no limit."
        return replace(result, message=f"{result.message} {note}".strip())


def without_typed_limits(rewriting: Rewriting) -> Relaxed | None:
    """None where there are no such limits, or every range has ends."""
    problem, marginals = rewriting.problem, rewriting.program.recourse.marginals
    if not np.any(np.maximum(-marginals.low, marginals.high) > _FAR):
        return None
    row_unit = 1 / np.abs(rewriting.row_factor[np.argsort(rewriting.row_source)])[len(problem.b_rhs) :]
    row_sign = np.select([problem.D_sense == "<=", problem.D_sense == ">="], [1.0, -1.0], 0.0)
    level = np.abs(problem.H_matrix @ rewriting.z.origin)
    changes = {}
    for name, outward, near in (
        ("y_max", 1.0, _FAR * rewriting.y_unit),
        ("y_min", -1.0, _FAR * rewriting.y_unit),
        ("h_offset", row_sign, _FAR * row_unit[: len(level)] + 100 * level),
    ):
        limits = getattr(problem, name)
        is_typed = np.where(np.isfinite(limits), limits, 0.0) * outward >= np.maximum(near, NO_LIMIT)
        if is_typed.any():
            changes[name] = np.where(is_typed, np.copysign(np.inf, limits), limits)
    return Relaxed(problem.replace(**changes), tuple(changes)) if changes else None
