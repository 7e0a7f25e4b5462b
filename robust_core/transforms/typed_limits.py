"""Huge numbers typed for "no limit", which a quantity with an endless range would reach in the end.

Such a limit may bind for ordinary values too, so it is never dropped. Instead the endless ranges are cut
far short of where the limit would be reached for that reason alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.problem import Problem
from robust_core.model.result import Result
from robust_core.model.vocabulary import NO_LIMIT
from robust_core.transforms.rewrite import Rewriting

#: In standard deviations, how far away a limit must be not to be meant.
_FAR = 1e5
#: The ranges are cut this many times nearer than the nearest such limit, and no farther than `_FAR`.
_NEARER = 100.0


@dataclass(frozen=True)
class TypedLimits:
    #: The model without the limits. If it has no plan, they are not the cause.
    lifted: Problem
    #: The model with every limit, and its ranges cut at `horizon` standard deviations.
    within_reach: Problem
    names: tuple[str, ...]
    horizon: float

    def noted(self, result: Result) -> Result:
        note = (
            f"Limits of {NO_LIMIT:,.0f} or more in {' and '.join(self.names)} were read as no limit for "
            f"values over {self.horizon:,.0f} spreads from their mean, which the guarantee leaves out. For "
            "all other values, they were kept."
        )
        return replace(result, message=f"{result.message} {note}".strip())


def typed_limits(rewriting: Rewriting) -> TypedLimits | None:
    """None where there are no such limits, or every range has ends."""
    problem, z = rewriting.problem, rewriting.z
    is_endless = np.maximum(-z.marginals.low, z.marginals.high)[rewriting.components] > 2 * _FAR
    if not is_endless.any():
        return None
    row_unit = 1 / np.abs(rewriting.row_factor[np.argsort(rewriting.row_source)])[len(problem.b_rhs) :]
    row_sign = np.select([problem.D_sense == "<=", problem.D_sense == ">="], [1.0, -1.0], 0.0)
    level = np.abs(problem.H_matrix @ z.origin)
    changes, horizon = {}, _FAR
    for name, outward, unit in (
        ("y_max", 1.0, rewriting.y_unit),
        ("y_min", -1.0, rewriting.y_unit),
        ("h_offset", row_sign, row_unit[: len(level)] + 100 * level / _FAR),
    ):
        limits = getattr(problem, name)
        distance = np.where(np.isfinite(limits), limits, 0.0) * outward
        if (is_typed := distance >= np.maximum(_FAR * unit, NO_LIMIT)).any():
            changes[name] = np.where(is_typed, np.copysign(np.inf, limits), limits)
            horizon = min(horizon, (distance / unit)[is_typed].min() / _NEARER)
    if not changes:
        return None
    horizon = 10.0 ** np.floor(np.log10(horizon))
    within_reach = problem.replace(
        z_min=np.maximum(problem.z_min, z.origin - horizon * z.unit),
        z_max=np.minimum(problem.z_max, z.origin + horizon * z.unit),
    )
    return TypedLimits(problem.replace(**changes), within_reach, tuple(changes), horizon)
