"""A descent with rivals for the upper bound.

Boxes, a rule and split blocks take turns, and the likeliest gets most work. Products run beside them.
"""

import math
from contextlib import suppress
from functools import cached_property, partial

from robust_core.model.clock import Clock, Stopped
from robust_core.parallel.partner import side_by_side
from robust_core.robust.search.descent import Descent
from robust_core.robust.search.rule import Rule
from robust_core.robust.search.semidefinite import Semidefinite
from robust_core.robust.search.splitting import Splitting
from robust_core.robust.tolerances import EXACT_GAP, TINY, WIDE_GAP

#: The favourite may have so many times the work of a rival: the more, the worse the rival's outlook.
_ODDS, _LONGEST_ODDS = 4.0, 20.0
#: The same, for the rival whose guarantee is the best so far.
_HOLDERS_ODDS = 2.0
#: In rough seconds: the work that splitting counts as having had at the start, and a rule that is cheap.
_HEAD_START = 0.4
_QUICK_RULE = 0.5
#: Of the work that boxes are forecast to need, what their rivals get meanwhile.
_SHARE_MEANWHILE = 0.08
#: In rough seconds: see `_has_rivals` and `_is_split_due`.
_NETWORKS_WAIT, _LONG_PROOF = 10.0, 10.0
#: In rough seconds: when products of limits join in, and the least that a step counts for beside them.
_SEMIDEFINITE_FROM, _LEAST_STEP = 1.0, 0.01


class _Record:
    """How one way's bound has fallen with the work that it has had."""

    def __init__(self, work: float = 0.0) -> None:
        self.work = work
        self._history: list[tuple[float, float]] = []

    def add(self, work: float, upper: float) -> None:
        self.work += work
        if math.isfinite(upper):
            self._history.append((self.work, min(upper, self.best)))

    @property
    def best(self) -> float:
        return self._history[-1][1] if self._history else math.inf

    def outlook(self, lower: float) -> float:
        """The gap after three more doublings of the work, if each gains as the last did."""
        earlier = [upper - lower for work, upper in self._history if work <= self.work / 2]
        if not earlier or earlier[-1] <= 0:
            return 0.0
        gap = self.best - lower
        return gap * (gap / earlier[-1]) ** 3


class Contest(Descent):
    _credit = 0.0

    @cached_property
    def _rule_due(self) -> int:
        """The round in which a rule is next tried."""
        return 1 if self._gap > WIDE_GAP else 2

    @cached_property
    def _rule(self) -> Rule:
        return Rule(self.pool, self._gap)

    @cached_property
    def _splitting(self) -> Splitting:
        return Splitting(self, self._gap, self._clock)

    @cached_property
    def _records(self) -> dict[str, _Record]:
        return {"boxes": _Record(), "rule": _Record(), "split": _Record(_HEAD_START)}

    @cached_property
    def _semidefinite(self) -> Semidefinite:
        return Semidefinite(self)

    def _work(self, prove: bool) -> None:
        if self.pool.large and self._are_boxes_first:
            if self._is_split_due:
                self._split()
            else:
                self._box(prove)
            return
        semidefinite = self._semidefinite
        is_due = prove and self.pool.work > _SEMIDEFINITE_FROM and self.rounds > 1 and self._has_rivals
        # Under limits on sums, a rule that answers to them is mostly far the better.
        is_due = is_due and (not self.pool.program.joints or self._rule.is_exhausted)
        if not (is_due and semidefinite.is_wanted):
            self._compete(prove)
            return
        rule_work = self._rule.work if self._is_rule_long and not self._rule.is_exhausted else math.inf
        record = self._records["rule"]
        behind = record.outlook(self.lower) / max(self.upper - self.lower, TINY)
        odds = 1 / _HOLDERS_ODDS if record.best <= self.upper else min(max(_ODDS, 2 * behind), _LONGEST_ODDS)
        is_rules_turn = odds * (record.work + rule_work) < semidefinite.work
        if "split" in self._open_ways():
            is_rules_turn &= record.work < _HOLDERS_ODDS * self._records["split"].work
        # A rule takes several times as long as its work says, and the other core is not to stand idle.
        if not (job := semidefinite.next_job(_ODDS * rule_work if is_rules_turn else 0.0)):
            self._compete(prove)
            return
        here = self._improve_rule_meanwhile if is_rules_turn else partial(self._compete_for, job[1])
        if blocks := side_by_side(here, job[0], self._clock)[1]:
            semidefinite.take(blocks)
            self.offer(semidefinite.guarantee)

    @property
    def _are_boxes_first(self) -> bool:
        """Rivals wait for a forecast. If it is good, they get a small share, for a guarantee meanwhile."""
        if not self.is_closing:
            return self.awaits_forecast and not self.is_stuck
        records = self._records
        rivals = self._semidefinite.work + records["rule"].work + records["split"].work
        share = _SHARE_MEANWHILE * self.forecast
        share += records["boxes"].work / _ODDS if self.boxes_bound > self.upper else 0.0
        return rivals > share and math.isfinite(self.upper)

    @property
    def _is_split_due(self) -> bool:
        """Where boxes will take long, a split goes on beside them while it may halve the gap."""
        if not (self.is_closing and self.forecast > _LONG_PROOF and "split" in self._open_ways()):
            return False
        is_promising = self._splitting.floor - self.lower < (self.upper - self.lower) / 2
        return is_promising and self._records["split"].work < self._records["boxes"].work

    def _improve_rule_meanwhile(self, _: Clock) -> None:
        with suppress(Stopped):
            self._improve_rule()

    def _compete_for(self, work: float, _: Clock) -> None:
        """While the other core does as much. A step that overruns is paid off in later turns."""
        is_needless = self.is_settled and self.guarantee is self._semidefinite.guarantee is not None
        self._credit += work / (_LONGEST_ODDS if is_needless else 1.0)
        with suppress(Stopped):
            while self._credit > 0 and self.upper - self.lower > self.allowance and self._open_ways():
                before = self.pool.work
                self._clock.check()
                self._compete(True)
                self._credit -= max(self.pool.work - before, _LEAST_STEP)
        self._credit = min(self._credit, 0.0)

    def _compete(self, prove: bool) -> None:
        if not self.pool.large:
            super()._work(prove)
            return
        is_open = self.is_settled or (prove and self.is_patient and self.rounds > 1)
        way = self._next_way() if is_open else "boxes"
        if way == "rule":
            self._improve_rule()
        elif way == "split":
            self._split()
        else:
            self._box(prove)

    def _split(self) -> None:
        guarantee, work = self._splitting.step()
        self._records["split"].add(work, guarantee.value if guarantee else math.inf)
        self.pool.work += work
        self.offer(guarantee)

    def _box(self, prove: bool) -> None:
        """The descent's own step."""
        before, was_settled = self.pool.work, self.is_settled
        super()._work(prove)
        if was_settled or self.is_patient:
            self._records["boxes"].add(self.pool.work - before, self.boxes_bound)
        # A solve that is to be exact seldom ends by a rule, so it spares the time while it may end soon.
        is_wanted = self._gap > EXACT_GAP or self.pool.work > _QUICK_RULE / 2
        if prove and is_wanted and not was_settled and self.rounds >= self._rule_due:
            self._guarantee_early()

    @property
    def _has_rivals(self) -> bool:
        """A network's bound mostly closes by branching, so there the rivals wait."""
        is_next = self.is_settled and math.isinf(self.boxes_bound)
        has_tried_boxes = self.is_stuck or (self.pool.work > _NETWORKS_WAIT and not is_next)
        return has_tried_boxes or any(block.signs is None for block in self.pool.large)

    @property
    def _is_semidefinite_on(self) -> bool:
        return self._semidefinite.work > 0 and self._semidefinite.is_wanted

    @property
    def _is_rule_long(self) -> bool:
        """Its next round would hold up the products, so it must have a turn of its own beside them."""
        return self._rule.work > _QUICK_RULE and math.isfinite(self.upper) and self._is_semidefinite_on

    def _open_ways(self) -> list[str]:
        program, has_rivals = self.pool.program, self._has_rivals
        may_rule_win = self.is_stuck or self.is_far_apart or self._records["rule"].best <= self.upper
        ways = {
            "boxes": not self.is_stuck,
            "rule": has_rivals and may_rule_win and not (self._rule.is_exhausted or self._is_rule_long),
            "split": has_rivals
            and not (program.joints or program.has_prices or self._splitting.is_exhausted),
        }
        return [way for way, is_open in ways.items() if is_open]

    def _next_way(self) -> str:
        records, ways = self._records, self._open_ways() or ["boxes"]
        outlooks = {way: records[way].outlook(self.lower) for way in ways}
        if "split" in ways:
            outlooks["split"] = max(outlooks["split"], self._splitting.floor - self.lower)
        favourite = min(ways, key=lambda way: (outlooks[way], records[way].work))
        for way in ways:
            odds = outlooks[way] / max(outlooks[favourite], self.allowance, TINY)
            is_holder = records[way].best <= self.upper < math.inf
            odds = _HOLDERS_ODDS if is_holder else min(max(odds, _ODDS), _LONGEST_ODDS)
            if records[favourite].work > odds * (records[way].work + (way == "rule") * self._rule.work):
                return way
        return favourite

    @property
    def _is_spent(self) -> bool:
        return self.is_stuck and not (self.pool.large and (self._open_ways() or self._is_semidefinite_on))

    def _guarantee_early(self) -> None:
        """A rule gives a guarantee long before the vertices are in, and often a better plan."""
        before, now = self.upper, self.iterate
        if not self.pool.large or self.upper - self.lower <= self.allowance:
            return
        is_cheap = self._rule.work < max(self.pool.work, _QUICK_RULE) and not self._is_rule_long
        if is_cheap and not self._rule.is_exhausted:
            self._improve_rule()
        if math.isinf(self.upper):
            self.bound_by_first_boxes()
        if math.isinf(self.upper) and not (is_cheap or self._rule.is_exhausted):
            self._improve_rule()
        is_paying = before - self.upper > 0.2 * max(self.upper - now.value, 0.0)
        self._rule_due = self.rounds + 1 if is_paying and self._gap > EXACT_GAP else 4 * self.rounds
        if self.upper < now.value and not self.is_settled:
            self.relaxation.region.centre = self.plan

    def _improve_rule(self) -> None:
        relaxation, work = self.relaxation, self._rule.work
        guarantee = self._rule.improve(relaxation.plans, relaxation.region.centre, self.iterate, self._clock)
        self.pool.work += work
        self._records["rule"].add(work, guarantee.value if guarantee else math.inf)
        self.offer(guarantee)
