"""What the rays of the recourse dual ask of a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Matrix
from robust_core.robust.duals.cuts import Cuts
from robust_core.transforms.two_stage import TwoStage


@dataclass(frozen=True)
class Corners:
    """Rays, each with a point of the range, at which a plan must not leave it above 0.

    Without yields, a ray needs one point: the corner where it is greatest. With them, the plan says which.
    """

    rays: Cuts
    #: By pair of `rays`.
    t: Floats

    @classmethod
    def none(cls, program: TwoStage) -> "Corners":
        return cls(Cuts.of(program), np.zeros(0))

    @classmethod
    def of(cls, rays: Cuts, x: Floats) -> "Corners":
        """Each ray's worst corner for this plan, and each endless end that a yield could slope up to."""
        distributions, is_moving = rays.program.distributions, rays.moves_with_x
        t = distributions.corners(rays.slopes_at(x), rays.pair_t)
        corners, ends = cls(rays, np.where(is_moving & np.isinf(t), 0.0, t)), distributions.marginals
        for end in (ends.low[rays.pair_t], ends.high[rays.pair_t]):
            pairs = np.flatnonzero(is_moving & np.isinf(end))
            own = rays[rays.pair_cut[pairs]]
            corners += cls(
                own, np.where(own.pair_t == rays.pair_t[pairs][own.pair_cut], end[pairs][own.pair_cut], 0.0)
            )
        return corners

    def __len__(self) -> int:
        return len(self.rays)

    def __getitem__(self, wanted: np.ndarray) -> "Corners":
        return self if wanted.all() else Corners(self.rays[wanted], self.t[wanted[self.rays.pair_cut]])

    def __add__(self, other: "Corners") -> "Corners":
        return Corners(self.rays + other.rays, np.r_[self.t, other.t]) if len(other) else self

    @cached_property
    def rows(self) -> tuple[Floats, Matrix]:
        """The plan must have on_x·x >= requirement. Where that is infinite, no plan can."""
        rays = self.rays
        is_direction = np.isinf(self.t) & rays.moves_with_x
        requirements, on_x = rays.at_points(np.where(is_direction, np.sign(self.t), self.t))
        if not is_direction.any():
            return requirements, on_x
        # Infinitely far out, only the slope counts.
        is_far = 1.0 * (rays.total(is_direction) > 0)
        return requirements - is_far * rays.offset, on_x - sparse.diags_array(is_far) @ rays.on_x

    def within(self, horizon: float) -> Floats:
        return np.nan_to_num(self.t, posinf=horizon, neginf=-horizon)

    def identities(self) -> list[tuple[int, float, float]]:
        places = self.rays.total(np.arctan(self.t) * np.cos(self.rays.pair_t**1.5)).round(11).tolist()
        return [(*ray, place) for ray, place in zip(self.rays.identities(), places, strict=True)]
