"""A bound on the greatest excess of a block's duals, which more work can tighten."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.parallel.partner import side_by_side
from robust_core.robust.bounds.branching import Tree
from robust_core.robust.bounds.lattice import chain
from robust_core.robust.bounds.space import Space
from robust_core.robust.duals.oracle import Oracle

#: In rough seconds: a tree with so much in open boxes is split in two halves side by side, for so long.
_SHARED_FROM, _WORK_APART = 0.015, 0.15
#: After so many boxes, a chain's small trees are split two at a time.
_LONG_CHAIN, _SPLITS_APART = 600, 32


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
        self.trees = [Tree(space, max(floor, *excesses[k : k + 2])) for k in range(len(excesses))]
        for k, tree in enumerate(self.trees):
            tree.start(oracle, np.sort(corners[k : k + 2], axis=0))

    @property
    def bound(self) -> float:
        return sum(tree.bound for tree in self.trees) - self._links

    @property
    def doubt(self) -> float:
        return sum(tree.doubt for tree in self.trees)

    @property
    def count(self) -> int:
        return sum(tree.count for tree in self.trees)

    def take_found(self) -> list[Floats]:
        """The duals of high excess met since the last call."""
        found, self._found = self._found, []
        for tree in self.trees:
            found += tree.found
            tree.found = []
        return found

    def take_leads(self, most: int) -> list[Floats]:
        leads = sorted((lead for tree in self.trees for lead in tree.leads), key=lambda lead: -lead[0])
        for tree in self.trees:
            tree.leads = []
        return [w for _, w in leads[:most]]

    def advance(self, splits: int, enough: float, too_high: float, clock: Clock) -> None:
        """Until the bound is down to `enough`, or a dual above `too_high` shows that it never will be."""
        while splits > 0 and self.bound > enough and not clock.should_stop():
            tree, *others = sorted(self.trees, key=lambda tree: -tree.doubt)
            if not tree.doubt > 0 or tree.best > too_high:
                return
            own, before = -math.inf if others else enough, self.count
            if len(tree) * (work := self.oracle.box_work) >= _SHARED_FROM:
                effort = min(int(_WORK_APART / work / (8 if others else 2)), 2 * len(tree), splits // 2) + 1
                lender = tree
            elif others and others[0].doubt > tree.doubt / 4 and before > _LONG_CHAIN:
                effort, lender = _SPLITS_APART, others[0]
            else:
                splits -= tree.split(self.oracle, own)
                continue
            lent = lender.lend(effort, every=2 if lender is tree else 1)
            here, there = (partial(_grown, half, effort, own, too_high) for half in (tree, lent))
            grown = side_by_side(here, there, clock)[1]
            lender.take_back(lent if grown is None else grown)
            splits -= max((self.count - before) // 2, 1)


def _grown(tree: Tree, splits: int, enough: float, too_high: float, clock: Clock) -> Tree:
    oracle = tree.space.oracle(clock)
    while splits > 0 and tree.doubt > 0 and tree.bound > enough and tree.best <= too_high:
        if clock.should_stop():
            break
        splits -= tree.split(oracle, enough)
    return tree
