"""Lines that lie above each φ on a box of slopes, and by how much."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.robust.bounds.space import Space
from robust_core.robust.tolerances import SAME
from robust_core.transforms.marginals import Quadratic


@dataclass(frozen=True)
class Chords:
    """By box and curved coordinate: an end of the box, the height there, and the rise."""

    anchor: Floats
    height: Floats
    rise: Floats
    #: On both sides, so that no line lies above φ.
    is_endless: Flags
    quadratic: Quadratic
    space: Space

    @classmethod
    def of(cls, boxes: Floats, space: Space) -> "Chords":
        quadratic, boxes = space.quadratics(boxes), np.moveaxis(boxes[..., : space.curved], 1, 0)
        finite = np.isfinite(boxes)
        ends = boxes if finite.all() else np.where(finite, boxes, boxes[::-1])
        heights, width = quadratic.conjugate(ends, space.marginals), ends[1] - ends[0]
        rise = (heights[1] - heights[0]) / np.where(width > 0, width, 1.0)
        # φ rises at the rate of its peak, so the peak at the far end bounds it on a thin or endless side.
        if (thin := ~(width > SAME)).any():
            rise = np.where(
                thin, quadratic.peak(np.where(finite[0], boxes[1], boxes[0]), space.marginals), rise
            )
        is_endless = ~(finite[0] | finite[1])
        # From a far end, the line would lose its digits on the way.
        is_nearer = ~thin & (np.abs(ends[1]) < np.abs(ends[0]))
        anchor, height = (np.where(is_nearer, part[1], part[0]) for part in (ends, heights))
        return cls(anchor, height, np.where(is_endless, np.inf, rise), is_endless, quadratic, space)

    def __getitem__(self, boxes: Flags | Indices) -> "Chords":
        linear, square = self.quadratic.linear, self.quadratic.square
        lines = self.anchor[boxes], self.height[boxes], self.rise[boxes], self.is_endless[boxes]
        return Chords(*lines, Quadratic(linear[boxes] if linear.ndim > 1 else linear, square), self.space)

    def errors(self, points: Floats) -> Floats:
        points = points[:, : self.space.curved]
        lines = self.height + self.rise * (points - self.anchor)
        return lines - self.quadratic.conjugate(points, self.space.marginals)

    def errors_at(self, box: Indices, coordinate: Indices, points: Floats) -> Floats:
        """0 on a coordinate that is not curved."""
        is_curved = coordinate < self.space.curved
        at = box, (coordinate := coordinate * is_curved)
        linear = np.broadcast_to(self.quadratic.linear, self.rise.shape)[at]
        curve = Quadratic(linear, self.quadratic.square[coordinate])
        lines = self.height[at] + self.rise[at] * (points - self.anchor[at])
        return np.where(is_curved, lines - curve.conjugate(points, self.space.marginals[coordinate]), 0.0)

    def widest(self) -> Floats:
        """Where each error is greatest: there φ rises as fast as its chord."""
        return self.quadratic.linear + 2 * self.quadratic.square * self.rise
