"""Many small linear programs with one matrix, by the dual simplex method in lockstep.

HiGHS spends far longer on starting such a program than on its few pivots. Here each numpy call makes a pivot
in all of them. Every column has two limits, so any basis is a start. Callers check what comes back.
"""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices

#: A basic value may be this far outside its limits. A smaller rate is no pivot.
_MISS, _LEAST_RATE = 1e-10, 1e-8
#: Added to each reduced cost in the ratio test, so that of tied pivots the largest is taken.
_TIE = 1e-13
#: So many columns may change ends in one step.
_MOST_FLIPS = 8
_STEPS_A_ROW = 10


@dataclass(frozen=True)
class Vertices:
    """By program. The values are NaN where it was not solved."""

    values: Floats
    bases: Indices
    inverses: Floats


@np.errstate(all="ignore")
def solve_in_lockstep(
    matrix: Floats, costs: Floats, sides: Floats, caps: Floats, starts: Indices, start_of: Indices
) -> Vertices:
    """min cost'v subject to matrix v = side and 0 <= v <= cap. Each begins at one of the bases `starts`."""
    bases, height = starts[start_of], len(matrix)
    found = Vertices(np.full(costs.shape, np.nan), bases, np.zeros((len(bases), height, height)))
    try:
        inverses: np.ndarray = np.linalg.inv(matrix.T[starts].transpose(0, 2, 1))[start_of]
    except np.linalg.LinAlgError:
        return found
    state = _State(matrix, costs, sides, caps, bases.copy(), inverses)
    for _ in range(_STEPS_A_ROW * height):
        if not (is_open := state.misses.max(axis=1) > _MISS).all():
            state.retire(is_open, found)
        if not is_open.any():
            break
        state.pivot()
    return found


class _State:
    """Of the programs that are still open."""

    _BY_PROGRAM = ("_which", "_basis", "_inverse", "_way", "_room", "_sides", "_caps", "_basic", "misses")

    def __init__(
        self, matrix: Floats, costs: Floats, sides: Floats, caps: Floats, basis: Indices, inverse: Floats
    ) -> None:
        self._matrix, self._columns = matrix, np.ascontiguousarray(matrix.T)
        self._which, self._basis, self._inverse = np.arange(len(basis)), basis, inverse
        at = self._which[:, None], basis
        reduced = costs - (costs[at][:, None] @ inverse)[:, 0] @ matrix
        reduced[at] = 0.0
        is_high = reduced < -_TIE
        #: The way in which each column can move: up from 0, down from its cap, or 0 if it is basic.
        self._way, self._room = 1.0 - 2.0 * is_high, np.abs(reduced)
        self._way[at] = 0.0
        self._sides, self._caps = sides.copy(), caps.copy()
        self._measure()

    def _measure(self) -> None:
        sides = self._sides - (self._caps * (self._way < 0)) @ self._columns
        self._basic = (self._inverse @ sides[..., None])[..., 0]
        basic_caps = self._caps[np.arange(len(sides))[:, None], self._basis]
        self.misses = np.maximum(-self._basic, self._basic - basic_caps)

    def retire(self, is_open: Flags, found: Vertices) -> None:
        """The last programs take the places of those that are done."""
        places, count = np.flatnonzero(~is_open), np.count_nonzero(is_open)
        done, basis = self._which[places], self._basis[places]
        found.values[done] = self._caps[places] * (self._way[places] < 0)
        found.values[done[:, None], basis] = self._basic[places]
        found.bases[done], found.inverses[done] = basis, self._inverse[places]
        holes, last = places[places < count], count + np.flatnonzero(is_open[count:])
        for name in self._BY_PROGRAM:
            part = getattr(self, name)
            part[holes] = part[last]
            setattr(self, name, part[:count])

    def pivot(self) -> None:
        inverse, way, room, each = self._inverse, self._way, self._room, np.arange(len(self._which))
        misses = self.misses * (self.misses > _MISS)
        place = (misses**2 / np.einsum("bij,bij->bi", inverse, inverse)).argmax(axis=1)
        leaves = each, place
        edge, sign, leaving = inverse[leaves], np.sign(self._basic[leaves]), self._basis[leaves]
        rates = (edge * sign[:, None]) @ self._matrix
        rates *= way
        nearest = _least((room + _TIE) / np.abs(rates * (rates > _LEAST_RATE)))
        near = each[:, None], nearest
        near_rates, near_caps, near_way = rates[near], self._caps[near], way[near]
        # A column whose whole range does not mend the miss only changes ends.
        usable = (near_rates > _LEAST_RATE).sum(axis=1)
        is_passed = np.cumsum(near_rates * near_caps, axis=1) < misses[leaves][:, None] - _MISS
        flips = np.minimum(is_passed.argmin(axis=1) + _MOST_FLIPS * is_passed.all(axis=1), usable - 1)
        enters, is_flipped = (each, flips), np.arange(nearest.shape[1]) < flips[:, None]
        entering = nearest[enters]
        step = room[each, entering] / near_rates[enters]
        rates *= step[:, None]
        np.abs(np.subtract(room, rates, out=room), out=room)
        way[near] = np.where(is_flipped, -near_way, near_way)
        way[each, entering], way[each, leaving], room[each, leaving] = 0.0, -sign, step
        # With no column to enter, the rows cannot be met.
        self._sides[usable == 0] = np.nan
        self._basis[leaves] = entering
        change = (inverse @ self._columns[entering][..., None])[..., 0]
        edge /= change[leaves][:, None]
        inverse -= np.einsum("bi,bj->bij", change, edge)
        inverse[leaves] = edge
        self._measure()


def _least(ratios: Floats) -> Indices:
    """The places of each row's least few, in order. A place rides in its ratio's last bits, for speed."""
    mask, keys = 2 ** ratios.shape[1].bit_length() - 1, ratios.view(np.int64)
    keys &= ~mask
    keys |= np.arange(ratios.shape[1])
    keys.sort(axis=1)
    return keys[:, :_MOST_FLIPS] & mask
