"""The one cone that everything rests on: r >= φ(g), the greatest of g t − v t − V t² over the range of t.

With e = g − v, and prices λ, ν >= 0 on the two ends of the range, that is

    (e − λ + ν)² <= 4 V (r − high λ + low ν)

Where V is absent, it is r >= e high and r >= e low.
"""

from collections.abc import Callable

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.solvers.conic import Affine, ConeProgram


def add_conjugates(
    cone: ConeProgram, excess: Affine, square: Indices, low: Floats, high: Floats
) -> tuple[Indices, Callable[[Floats], Floats]]:
    """The variables r, and a function that reads from the duals each one's multiplier times its t."""
    bound, curved = cone.variables(len(square)), square >= 0
    room, net = Affine.of(bound), excess
    moments: list[tuple[Flags, Indices, Floats]] = []
    for sign, end in ((1.0, high), (-1.0, low)):
        # Each price and row is measured per unit of the end's distance, so that a far end does no harm.
        near, size = np.clip(end, -1.0, 1.0), np.maximum(np.abs(end), 1.0)
        price = cone.variables_where(curved & np.isfinite(end))
        cone.require_non_negative(price)
        room, net = room - Affine.of(price) * (sign * near), net - Affine.of(price) * (sign / size)
        if not curved.all():
            rows = cone.require(*(Affine.of(bound) * (1 / size) - excess * near)[~curved])
            moments.append((~curved, rows, near))
    cone.require_non_negative(bound[~curved & np.isinf(low) & np.isinf(high)])
    rows = cone.require_products(Affine.of(square)[curved], room[curved], net[curved])
    moments.append((curved, rows, -np.ones(len(square))))

    def read(duals: Floats) -> Floats:
        total = np.zeros(len(square))
        for wanted, rows, factor in moments:
            total[wanted] += duals[rows] * factor[wanted]
        return total

    return bound, read
