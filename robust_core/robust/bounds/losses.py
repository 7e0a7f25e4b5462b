"""How far below a box's bound every excess in it must lie.

A dual near the program's solution loses the chords' errors. One that is far enough away to escape them loses
what the program's value falls on the way. Each argument here plays one of these against the other.
"""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.robust.bounds.chords import Chords
from robust_core.robust.duals.compact import Edges
from robust_core.robust.tolerances import FAR_OUT, SAME, TINY

_SECANTS, _SHARINGS = 2, 2
#: The points of a side of a box at which it is tested for a stretch that can be left out.
_MARKS = np.linspace(0, 1, 17)[:, None]


@dataclass(frozen=True)
class Losses:
    """By box. A fall times the way from the point, plus a chord's error, is concave: secants lie below."""

    boxes: Floats
    #: The solutions' coordinates.
    points: Floats
    #: See `BoxAnswers`.
    falls: Floats
    chords: Chords

    def __getitem__(self, which: Flags | Indices) -> "Losses":
        return Losses(self.boxes[which], self.points[which], self.falls[which], self.chords[which])

    def least(self, edges: Edges) -> Floats:
        """What is lost anywhere in the box.

        Each error is at least a tent, which is 0 at the box's ends. The tents are lowered until no edge takes
        more off them all than it costs. Their heights are then lost at the point, and no less elsewhere.
        """
        curved = self.chords.space.curved
        ways = np.abs(self.boxes - self.points[:, None])[..., :curved].clip(SAME, 1 / SAME)
        most = np.fmax(
            np.minimum(self.chords.errors(self.points), (self.falls[..., :curved] * ways).min(1)), 0.0
        )
        rising, sinking = (
            np.maximum(edges.rates[..., :curved], 0.0),
            np.maximum(-edges.rates[..., :curved], 0.0),
        )
        moves, costs = rising + sinking, edges.costs.transpose(0, 2, 1)
        # A start: a tent gets less of an edge, the more edges it draws on.
        draws = ((1 / edges.costs.min(axis=1))[:, None] @ moves)[:, 0] / ways.min(axis=1)
        heights, is_moved = np.minimum(most, 1 / np.maximum(draws, TINY)), moves > 0
        for _ in range(_SHARINGS):
            sides = (heights[:, None] / ways).transpose(0, 2, 1)
            loads = ((rising @ sides + sinking @ sides[..., ::-1]) / costs).max(axis=2)
            heights = np.minimum(most, heights / (is_moved * loads[..., None]).max(axis=1).clip(TINY))
        return np.nan_to_num(heights.sum(axis=1))

    def shaved(self, room: Floats) -> Floats:
        """The boxes, without the ends on which over `room` is lost."""
        boxes, chords = self.boxes.copy(), self.chords
        # An end that is farther away would gain nothing, and its errors would have no digits left.
        ways = np.minimum(np.abs(boxes - self.points[:, None]), FAR_OUT)
        at = box, side, j = np.nonzero(self.falls * ways > room[:, None, None])
        point, rate, room, other = (
            self.points[box, j],
            self.falls[at] * (2 * side - 1),
            room[box],
            boxes[box, 1 - side, j],
        )
        far, lost = point + room / rate, chords.errors_at(box, j, point)
        near, lost = np.where(lost < room, (point, lost), (other, rate * (other - point)))
        for _ in range(_SECANTS):
            share = (room - lost) / (rate * (far - point) + chords.errors_at(box, j, far) - lost)
            far = np.where(share < 1, near + share * (far - near), far)
        boxes[at] = far
        return boxes

    def gap(self, coordinate: Indices, ends: Floats, inner: Floats, room: Floats) -> Floats:
        """A stretch between the ends on which over `room` is lost, or else just `inner`."""
        box, marks = np.arange(len(ends)), ends[:, 0] * (1 - _MARKS) + ends[:, 1] * _MARKS
        point = self.points[box, coordinate]
        side = (inner > point).astype(np.intp)
        lost = self.falls[box, side, coordinate] * (2 * side - 1) * (marks - point)
        marks[~((lost + self.chords.errors_at(box, coordinate, marks) > room) & np.isfinite(marks))] = np.nan
        gap = np.c_[np.fmin.reduce(marks), np.fmax.reduce(marks)]
        return np.where(((gap[:, 0] > ends[:, 0]) & (gap[:, 1] < ends[:, 1]))[:, None], gap, inner[:, None])
