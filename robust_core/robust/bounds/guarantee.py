"""An upper bound, kept with its evidence. Every guarantee that is reported is valued here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from robust_core.model.arrays import Floats
from robust_core.robust.duals.cuts import Cuts
from robust_core.transforms.marginals import Quadratic
from robust_core.transforms.two_stage import TwoStage


class Cover(Protocol):
    """What stands in for the list of a block's vertices: boxes that hold them all, a rule, or products."""

    @property
    def level(self) -> float:
        """On average, the block's cost is at most this far above the quadratic."""


@dataclass(frozen=True)
class Guarantee:
    """The plan copes with every z, and its later cost lies below the quadratic plus each block's level."""

    x: Floats
    quadratic: Quadratic
    #: Every vertex of some blocks.
    listed: Cuts
    #: For each of the other blocks.
    covers: Mapping[int, Cover] = field(default_factory=dict)

    @cached_property
    def excesses(self) -> Floats:
        return self.listed.excesses(self.x, self.quadratic)

    @cached_property
    def value(self) -> float:
        levels = self.listed.block_max(self.excesses)
        for block, cover in self.covers.items():
            levels[block] = cover.level
        # A block with neither a list nor a cover has a level of minus infinity.
        value = worst_average(self.listed.program, self.x, self.quadratic, levels)
        return value if math.isfinite(value) else math.inf


def worst_average(program: TwoStage, x: Floats, quadratic: Quadratic, levels: Floats) -> float:
    """The plan's worst average cost, if no block's cost rises above the quadratic by more than its level."""
    first = program.first
    return float(first.constant + first.cost @ x + levels.sum() + program.distributions.worst_mean(quadratic))
