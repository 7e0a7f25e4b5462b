"""One block's part of the cone program that proposes a rule.

A coordinate may use only some columns of D; the program's duals show which to add.
"""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices
from robust_core.robust.bounds.rule import Pieces, RuleCover
from robust_core.robust.master.frame import Frame
from robust_core.robust.search.large_block import LargeBlock
from robust_core.robust.tolerances import AS_IF_ENDLESS, FAR_OUT, IDLE_GAIN, RESERVES, SAME, TINY
from robust_core.solvers.conic import Affine, ConeSolution, Term
from robust_core.transforms.marginals import Marginals, Quadratic

#: Up to this many rows times components, a sum may answer for any row.
_SMALL_BLOCK = 2500


@dataclass(frozen=True)
class _Copies:
    """One coordinate's responses, a row for each node, and where their rows' and costs' duals will be."""

    pieces: Pieces
    y: Indices
    costs: Indices
    rows: Indices
    duals: Indices
    cost_duals: Indices


class BlockRule:
    def __init__(self, block: LargeBlock) -> None:
        self.block, recourse = block, block.recourse
        self._entries, self._pattern = recourse.D.tocoo(), abs(recourse.D)
        self._H = recourse.H.T.toarray()
        self._acts = recourse.rows_by_t().toarray() != 0
        self.columns: Flags = self._acts @ self._pattern > 0
        self._add_emergency_responses()

    def _add_emergency_responses(self) -> None:
        """The columns that cope with a component on their own, which keep the rule feasible."""
        oracle, entries = self.block.oracle, self._entries
        sides, is_alone = oracle.sides, np.bincount(entries.col)[entries.col] == 1
        rises, falls = (
            np.isin(np.arange(len(sides)), entries.row[is_alone & (way * entries.data > 0)])
            for way in (1, -1)
        )
        is_helpless = (self._acts & ~(rises & (falls | ~oracle.block.equality))).any(axis=1)
        oracle.set_sides(np.zeros(len(sides)))
        for j in np.flatnonzero(is_helpless):
            direction = 1.0 * (np.arange(len(self._H)) == j)
            for t in (direction, -direction):
                if oracle.solve(t) == "optimal":
                    self.columns[j] |= oracle.response() != 0
        oracle.set_sides(sides)

    def _touched_rows(self) -> Flags:
        return (self.columns @ self._pattern.T > 0) | self._acts

    def spread_out(self) -> None:
        """Let each component use every column that meets one of its rows."""
        self.columns |= self._touched_rows() @ self._pattern > 0

    def add_to(self, frame: Frame, t: Indices, ends: Marginals, kinks: list[Floats], sums: Floats) -> None:
        """`t` are the frame's components for the coordinates. Sums past the last of them cannot vary."""
        cone, recourse, entries = frame.cone, self.block.recourse, self._entries
        self._t, self._ends, self._kinks, self._sums = t, ends, kinks, sums
        touched, is_member, varying = self._touched_rows(), 1.0 * (sums != 0), len(t) - len(self._H)
        shared = is_member @ touched > (0 if touched.size <= _SMALL_BLOCK else is_member.sum(1)[:, None] / 2)
        self._directions = cone.variables_where(shared)
        touched |= is_member.T @ shared > 0
        self.columns |= (touched @ self._pattern > 0) & (
            np.bincount(entries.col, minlength=len(recourse.d)) == 1
        )
        columns = np.r_[self.columns, (is_member @ self.columns > 0)[:varying]]
        touched = np.r_[touched, (is_member @ touched > 0)[:varying]]

        self._base, on_x = cone.variables(len(recourse.d)), recourse.A.tocoo()
        cone.require_non_negative(self._base[~recourse.free])
        cone.minimise(self._base, recourse.d)
        self._shares = cone.variables_where(touched)
        terms: list[Term] = [(entries.row, self._base[entries.col], entries.data)]
        terms += [
            (on_x.row, frame.move[on_x.col], on_x.data),
            (np.nonzero(touched)[1], self._shares[touched], 1.0),
        ]
        # Tightening a limit that is far away keeps the rule feasible, and the numbers in range.
        sides, H = recourse.at(frame.centre)
        room = np.where(recourse.equality, -sides, np.minimum(-sides, AS_IF_ENDLESS))
        self._base_rows = cone.require(room, terms, recourse.equality)
        fixed = np.pad(H.T.toarray(), ((0, varying), (0, 0)))
        self._copies = [self._add_copies(frame, j, columns[j], fixed[j]) for j in range(len(t))]

        of_piece = np.repeat(np.arange(len(t)), [len(copies.costs) - 1 for copies in self._copies])
        costs = np.concatenate([np.c_[copies.costs[:-1], copies.costs[1:]] for copies in self._copies])
        slope, intercept = np.concatenate([copies.pieces.lines() for copies in self._copies], axis=1)
        each, level = np.arange(len(costs)), cone.variables(len(t))
        slopes = Affine.of(costs[:, 0]) * slope[:, 0] + Affine.of(costs[:, 1]) * slope[:, 1]
        bound, _ = frame.conjugates(t[of_piece], ends[of_piece], slopes, np.ones(len(each)))
        cone.minimise(level, 1.0)
        terms = [(each, level[of_piece], 1.0), (each[:, None], costs, -intercept)]
        cone.require(np.zeros(len(each)), [*terms, (each, bound, -frame.unit[t[of_piece]])])

    def _add_copies(self, frame: Frame, j: int, columns: Flags, direction: Floats) -> _Copies:
        """At each node, D y >= weight × share + position × direction."""
        cone, recourse, entries, count = frame.cone, self.block.recourse, self._entries, len(self._H)
        pieces = Pieces.of(self._ends.low[j], self._kinks[j], self._ends.high[j])
        rows, used, nodes = np.flatnonzero(self._shares[j] >= 0), columns[entries.col], len(pieces.weight)
        y, costs = cone.variables_where(np.tile(columns, (nodes, 1))), cone.variables(nodes)
        cone.require_non_negative(y[:, columns & ~recourse.free])
        at, position = np.arange(nodes * len(rows)).reshape(nodes, -1), pieces.position[:, None]
        terms: list[Term] = [
            (at, self._shares[j, rows], -pieces.weight[:, None]),
            (at[:, np.searchsorted(rows, entries.row[used])], y[:, entries.col[used]], entries.data[used]),
        ]
        if len(yields := recourse.yields[recourse.yields.component == j]):
            terms.append(
                (at[:, np.searchsorted(rows, yields.row)], frame.move[yields.column], position * yields.value)
            )
        parts = self._sums[:, j] if j < count else -1.0 * (np.arange(len(self._sums)) == j - count)
        terms += [(at, self._directions[k, rows], position * parts[k]) for k in np.flatnonzero(parts)]
        duals = cone.require(
            -(position * direction[rows]).ravel(), terms, np.tile(recourse.equality[rows], nodes)
        )
        each = np.arange(nodes)
        terms = [(each, costs, 1.0), (each[:, None], y[:, columns], -recourse.d[columns])]
        return _Copies(
            pieces, y, costs, rows, duals.reshape(at.shape), cone.require(np.zeros(nodes), terms, True)
        )

    def cover(self, solution: ConeSolution, quadratic: Quadratic) -> RuleCover:
        """At the plan that the block is set to. The solver's rounding can make shares just unworkable."""
        columns = np.array([copies.y[0] >= 0 for copies in self._copies])
        for reserve in RESERVES:
            shares, summed = self._workable(solution, reserve)
            cover = RuleCover.of(
                self.block.oracle,
                shares,
                self._kinks,
                self._sums,
                summed,
                quadratic[self._t],
                self._ends,
                columns,
            )
            if np.isfinite(cover.level) or not solution.converged:
                break
        return cover

    def _workable(self, solution: ConeSolution, reserve: float) -> tuple[Floats, Floats]:
        """The shares, and the sums' directions. This part of each row is kept back, and dealt out evenly."""
        recourse, sides = self.block.oracle.block, self.block.oracle.sides
        values = np.where(np.abs(solution.values) > max(SAME, reserve / 100), solution.values, 0.0)
        floor = np.where(recourse.free, -np.inf, 0.0)
        shares, summed = values[self._shares], values[self._directions]
        directions = np.r_[recourse.H.T.toarray() - self._sums.T @ summed, summed]
        for share, direction, copies in zip(
            shares, directions, [] if reserve else self._copies, strict=False
        ):
            pieces, is_near = copies.pieces, copies.pieces.weight >= 1 / FAR_OUT
            met = (recourse.D @ np.maximum(values[copies.y], floor).T).T
            met -= np.outer(pieces.position, direction)
            most = (met[is_near] / pieces.weight[is_near, None]).min(axis=0)
            share[:] = np.where(recourse.equality, share, most)
        left = sides - shares.sum(axis=0) - recourse.D @ np.maximum(values[self._base], floor)
        left, sizes = (
            left if reserve else np.where(recourse.equality, left, np.maximum(left, 0.0)),
            np.abs(shares),
        )
        is_tight = recourse.equality | (left > -reserve)
        shares += is_tight * left * sizes / np.maximum(sizes.sum(axis=0), TINY)
        # A row that a coordinate acts on is its own.
        acts = np.pad(self._acts, ((0, len(shares) - len(self._acts)), (0, 0)))
        even = np.where(acts.any(axis=0), acts / np.maximum(acts.sum(axis=0), 1), 1 / (len(shares) + 1))
        return (1 - reserve) * shares + reserve * even * sides, summed

    def widen(self, solution: ConeSolution) -> None:
        """Let each component use the columns that would lower the cost, at most doubling their number."""
        recourse, average = self.block.recourse, solution.duals[self._base_rows]
        for columns, copies in zip(self.columns, self._copies, strict=False):
            mass = solution.duals[copies.cost_duals]
            # On rows that the component leaves alone, each node has the average dual.
            duals = np.outer(mass * (copies.pieces.weight > 0), average)
            duals[:, copies.rows] = solution.duals[copies.duals]
            gains = duals @ recourse.D - np.outer(mass, recourse.d)
            gain = np.where(recourse.free, np.abs(gains), gains).max(axis=0) * ~columns
            best = np.argsort(-gain, kind="stable")[: max(np.count_nonzero(columns), 10)]
            columns[best[gain[best] > IDLE_GAIN * np.abs(average).max()]] = True
