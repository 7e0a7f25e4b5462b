"""The units in which a master is solved, since any others lose digits. No bound depends on them."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.robust.duals.cuts import Cuts
from robust_core.robust.tolerances import LEAST_UNIT, SAFE_PENALTY, SAME
from robust_core.transforms.marginals import Marginals, Quadratic, has_spread


@dataclass(frozen=True)
class Units:
    """Component j's quadratic is measured from the line of `slope[j]`, in units of `unit[j]`."""

    slope: Floats
    unit: Floats
    #: An earlier solution, where the slopes' own range has lost digits.
    guide: Quadratic | None = None

    @classmethod
    def of(cls, cuts: Cuts, x: Floats, guide: Quadratic | None = None) -> "Units":
        least, greatest = cuts.slope_range(x)
        width, program = (greatest - least) / 2, cuts.program
        # Where the slopes barely differ, their size and the plan's effect are all there is to go by.
        size = np.maximum(width, LEAST_UNIT * np.minimum(np.abs(least), np.abs(greatest)))
        effect, entries, moved = np.zeros(len(cuts)), cuts.on_x.tocoo(), cuts.slopes_on_x.tocoo()
        np.maximum.at(effect, entries.row, LEAST_UNIT * np.abs(entries.data))
        np.maximum.at(effect, cuts.pair_cut[moved.row], np.abs(moved.data))
        size = np.maximum(np.maximum.reduceat(size, program.t_starts[:-1]), -cuts.block_max(-effect))
        unit = np.maximum(width, LEAST_UNIT * np.where(size > SAME, size, 1.0)[program.block_of_t])
        np.maximum.at(unit, cuts.pair_t[moved.row], np.abs(moved.data))
        if guide is None:
            return cls((least + greatest) / 2, unit)
        size = np.maximum(guide.square, LEAST_UNIT * np.abs(guide.linear))
        return cls(guide.linear, np.clip(size, np.minimum(unit, 1.0), unit), guide)

    def reach(self, t: Indices, slopes: Floats, marginals: Marginals) -> tuple[Floats, Floats]:
        """For these slopes of components t: about how far out each peak lies, and where it is sure to lie.

        A penalty's slope drives its peak hard against an end of the range, where φ is linear. For any
        other slope, that place is NaN.
        """
        if (guide := self.guide) is None:
            return np.ones(len(t)), np.full(len(t), np.nan)
        peak = Quadratic(guide.linear, np.maximum(guide.square, self.unit))[t].peak(slopes, marginals[t])
        is_steep = (
            np.abs(slopes - guide.linear[t]) > self.unit[t] * np.maximum(np.abs(peak), 1.0) / LEAST_UNIT
        )
        stretch = np.where(has_spread(marginals)[t], np.clip(np.abs(peak), 1.0, SAFE_PENALTY), 1.0)
        return stretch, np.where(is_steep, peak, np.nan)
