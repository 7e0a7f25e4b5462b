"""An upper bound from a decision rule that is piecewise linear in each coordinate separately.

Q is sublinear in its right-hand side, so Q(r + Σ a_j t_j) <= Q(r − Σ s_j) + Σ Q(s_j + a_j t_j) for any shares
s_j of the rows. Each term is convex in its t_j, and so lies below its chords. The coordinates are the
components of t, and any sums of them that have limits of their own.

Every cost here is a linear program's, so the bound holds whatever shares were proposed.
"""

import math
from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.robust.duals.oracle import Oracle
from robust_core.transforms.marginals import Marginals, Quadratic


@dataclass(frozen=True)
class Pieces:
    """The chords between one coordinate's nodes.

    Node t is kept as (t, 1) / max(1, |t|), so that an endless end is a direction.
    """

    position: Floats
    weight: Floats

    @classmethod
    def of(cls, low: float, kinks: Floats, high: float) -> "Pieces":
        nodes = np.r_[low, kinks, high]
        return cls(np.clip(nodes, -1.0, 1.0), 1 / np.maximum(np.abs(nodes), 1.0))

    def lines(self) -> tuple[Floats, Floats]:
        """For each chord, its slope and its intercept per unit of the cost at each of its two nodes."""
        position, weight = (np.column_stack([v[:-1], v[1:]]) for v in (self.position, self.weight))
        span = (position[:, 1] * weight[:, 0] - position[:, 0] * weight[:, 1])[:, None]
        return weight[:, ::-1] * [-1, 1] / span, position[:, ::-1] * [1, -1] / span

    def mixtures(self, t: Floats) -> Floats:
        """A row for each t: how much of each node it takes to make (t, 1) from two neighbours."""
        slope, intercept = self.lines()
        parts, each = t[:, None, None] * slope + intercept, np.arange(len(t))
        chord, mixtures = parts.min(axis=2).argmax(axis=1), np.zeros((len(t), len(self.weight)))
        mixtures[each[:, None], chord[:, None] + [0, 1]] = parts[each, chord]
        return mixtures


@dataclass(frozen=True)
class RuleCover:
    """A row for each coordinate: the components of t, and then the sums."""

    shares: Floats
    kinks: list[Floats]
    #: The weights of each sum, and the change in the right-hand side that it answers for.
    sums: Floats
    sum_directions: Floats
    level: float

    @classmethod
    def of(
        cls,
        oracle: Oracle,
        shares: Floats,
        kinks: list[Floats],
        sums: Floats,
        sum_directions: Floats,
        quadratic: Quadratic,
        marginals: Marginals,
        columns: Flags,
    ) -> "RuleCover":
        """`oracle` is set to the plan. Sums past the last coordinate cannot vary.

        Each coordinate first tries its own `columns`, which is far quicker than all.
        """
        plan_sides, H = oracle.sides, oracle.block.H.T.toarray()
        directions, count = np.r_[H - sums.T @ sum_directions, sum_directions], len(H)

        def cost(sides: Floats) -> float:
            oracle.set_sides(sides)
            return oracle.ceiling if oracle.solve(np.zeros(count)) == "optimal" else math.inf

        level = cost(plan_sides - shares.sum(axis=0))
        level += float(quadratic.worst_mean(marginals)[count:].sum())
        for j, share in enumerate(shares):
            pieces, one = Pieces.of(marginals.low[j], kinks[j], marginals.high[j]), slice(j, j + 1)
            nodes = np.outer(pieces.weight, share) + np.outer(pieces.position, directions[j])
            for allowed in (columns[j], True):
                oracle.limit_responses(allowed)
                if np.isfinite(costs := np.array([cost(sides) for sides in nodes])).all():
                    break
            if math.isinf(level + costs.sum()):
                level = math.inf
                break
            slopes, intercepts = (
                (np.c_[costs[:-1], costs[1:]] * line).sum(axis=1) for line in pieces.lines()
            )
            level += float((intercepts + quadratic[one].conjugate(slopes, marginals[one])).max())
        oracle.set_sides(plan_sides)
        oracle.limit_responses(True)
        return cls(shares, kinks, sums, sum_directions, level)
