"""A box around the plan, which keeps the master's numbers in range and stops it zigzagging."""

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.robust.tolerances import TINY

_NARROWEST, WIDE_RADIUS, _WIDEST = 0.01, 300.0, 1e20


class TrustRegion:
    """No bound depends on it: lower bounds are proven over all plans."""

    def __init__(self, centre: Floats, is_cautious: bool) -> None:
        self.centre, self.radius = centre, 1.0 if is_cautious else WIDE_RADIUS
        self._last_move = np.zeros(len(centre))

    def update(self, x: Floats, is_accurate: bool) -> bool:
        """Move to x; whether the box held x back. `is_accurate` says that the master was right about x."""
        move, last = x - self.centre, self._last_move
        is_fenced = self.radius < _WIDEST and np.abs(move).max(initial=0.0) > 0.99 * self.radius
        agreement = move @ last / (np.linalg.norm(move) * np.linalg.norm(last) + TINY)
        if is_fenced and is_accurate:
            self.radius *= 8
        elif is_fenced and agreement > 0.3:
            self.radius *= 2
        elif is_fenced and agreement < -0.1:
            self.radius = max(self.radius / 2, _NARROWEST)
        self.centre, self._last_move = x, move
        return bool(is_fenced)

    def close_in(self) -> None:
        self.radius = max(self.radius / 30, 1.0)
