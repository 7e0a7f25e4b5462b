"""A bound on the greatest excess of a block's duals, which more work can tighten."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.parallel.partner import side_by_side
from robust_core.robust.bounds.branching import Forest
from robust_core.robust.bounds.lattice import chain
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle

#: In rough seconds: a forest with so much in open boxes is split in two halves side by side, for so long.
_SHARED_FROM, _WORK_APART = 0.015, 0.2
#: The half that is lent does a little less, as it has to travel.
_LENT_SHARE = 0.88


@dataclass(frozen=True)
class Boxes:
    """A cover: boxes that between them hold a best dual for every t, none with an excess above the level."""

    count: int
    level: float


class Proof:
    """For a network, the slopes of the known worst cases form a chain. By supermodularity the greatest excess
    is at most the sum of the greatest ones between neighbours, less the excesses of the links themselves,
    and those boxes are small. Any other block has one first box.
    """

    def __init__(self, space: Space, oracle: Oracle, box: Floats, ties: Floats, floor: float) -> None:
        """Some dual is known to reach `floor`. A link below it would loosen the bound, and is left out."""
        corners, excesses, signs, bowl = [box[0]], [-math.inf], space.signs, space.bowl
        self.oracle, self._found = oracle, list[Floats]()
        if signs is not None:
            corners = [np.where(signs > 0, *box)]
            for link in chain(np.clip(ties, *box), signs):
                oracle.limit_slopes(np.array([link, link]))
                if oracle.solve(np.zeros(len(link))) == "optimal":
                    self._found.append(oracle.dual()[0])
                    excess = oracle.value + float(bowl.separable.conjugate(link, bowl.marginals).sum())
                    if floor <= excess < math.inf:
                        corners.append(link)
                        excesses.append(excess)
        self._links = sum(excesses[1:])
        corners.append(box[1] if signs is None else np.where(signs < 0, *box))
        self.forest = Forest(space, [max(floor, *excesses[k : k + 2]) for k in range(len(excesses))])
        self.forest.start(oracle, np.sort(np.stack([corners[:-1], corners[1:]], axis=1), axis=1))

    @property
    def bound(self) -> float:
        return self.forest.bound - self._links

    def take_found(self) -> list[Floats]:
        """The duals of high excess met since the last call."""
        found, self._found = self._found, []
        for tree in self.forest.trees:
            found += tree.found
            tree.found = []
        return found

    def take_leads(self, most: int) -> list[Floats]:
        leads, self.forest.leads = sorted(self.forest.leads, key=lambda lead: -lead[0]), []
        return [w for _, w in leads[:most]]

    @property
    def box_work(self) -> float:
        """In a network, two more programs squeeze each box."""
        return self.oracle.box_work * (1 if self.forest.space.signs is None else 3)

    def advance(self, splits: int, enough: float, too_high: float, clock: Clock) -> None:
        """Until the bound is down to `enough`, or a dual above `too_high` shows that it never will be."""
        forest, enough = self.forest, enough + self._links
        while splits > 0 and _goes_on(forest, enough, too_high, clock):
            if len(forest) * self.box_work < _SHARED_FROM:
                splits -= forest.split(self.oracle, enough)
                continue
            effort = min(int(_WORK_APART / self.box_work / 2), 2 * len(forest), splits // 2) + 1
            lent, before = forest.lend(effort), forest.count
            # Neither half sees the whole sum of a chain's bounds.
            own = enough if len(forest.trees) == 1 else -math.inf
            here = partial(_grown, forest, self.oracle, effort, own, too_high)
            there = partial(_grown, lent, None, math.ceil(_LENT_SHARE * effort), own, too_high)
            grown = side_by_side(here, there, clock)[1]
            forest.take_back(lent if grown is None else grown)
            splits -= max((forest.count - before) // 2, 1)


def _goes_on(forest: Forest, enough: float, too_high: float, clock: Clock) -> bool:
    return forest.has_doubt and forest.bound > enough and forest.best <= too_high and not clock.should_stop()


def _grown(
    forest: Forest, oracle: Oracle | None, splits: int, enough: float, too_high: float, clock: Clock
) -> Forest:
    oracle = oracle or forest.space.oracle(clock)
    while splits > 0 and _goes_on(forest, enough, too_high, clock):
        splits -= forest.split(oracle, enough)
    return forest
