"""The loop that closes the gap over a convex set of plans.

It first gathers vertices until none that matters is known to be missing, and is then settled. Where all
vertices are listed, that is the end. Otherwise it goes on to bound those that it never saw, which may turn
up more.
"""

import math

import numpy as np

from robust_core.model.arrays import Floats
from robust_core.model.clock import Clock
from robust_core.robust.bounds.branching import Boxes, Proof
from robust_core.robust.bounds.guarantee import Guarantee, worst_average
from robust_core.robust.bounds.worst_case import WorstCase
from robust_core.robust.search.pool import Pool
from robust_core.robust.search.relaxation import Iterate, Relaxation
from robust_core.robust.search.rule import Rule
from robust_core.robust.search.standing import Standing
from robust_core.robust.tolerances import (
    EXACT_GAP,
    FAINT,
    FINE_MASTER,
    INTERIOR,
    LEAST_UNIT,
    ROUGH_MASTER,
    STAKE_PRECISION,
    TURNOVER_PRECISION,
    USED_PROBABILITY,
    VISIBLE,
    WIDE_GAP,
)
from robust_core.transforms.marginals import has_spread

_CHEAP_ROUNDS = 60
_MOST_RETRIES = 5
#: In entries, how large a classical program is solved to check a lower bound, and to improve a poor one.
_SCENARIO_SIZE, _LAGGING_SIZE = 20_000, 300_000
_FIRST_SPLITS, _MOST_SPLITS = 400, 3200


class Descent:
    """`lower` and `upper` are proven at all times, and `plan` is the one that `upper` holds for."""

    def __init__(self, pool: Pool, relaxation: Relaxation, gap: float, clock: Clock) -> None:
        self.pool, self.relaxation, self._gap, self._clock = pool, relaxation, gap, clock
        self.plan = relaxation.region.centre
        self.worst: WorstCase | None = None
        #: The iterate that `worst` came from, and the latest.
        self._source: Iterate | None = None
        self._iterate: Iterate | None = None
        self.guarantee: Guarantee | None = None
        #: What the last iterate's guarantee would be if no vertex were unknown. It is not a bound.
        self.estimate = math.inf
        #: Bounds this close agree.
        self.precision = 0.0
        self.is_settled = False
        #: The gap is closed, or nothing more can be done for it.
        self.is_finished = False
        self._rounds = self._retries = 0
        #: Each master takes its units from the one before.
        self._is_guided = False
        self._rule: Rule | None = None
        self._rule_due, self._check_due = 2, 3
        self._proofs: list[list[Proof]] = []
        self._splits = _FIRST_SPLITS

    @property
    def lower(self) -> float:
        return -math.inf if self.worst is None else self.worst.bound

    @property
    def upper(self) -> float:
        return math.inf if self.guarantee is None else self.guarantee.value

    def standing(self) -> Standing:
        return Standing(self.lower, self.guarantee, self.precision, self.plan, self.worst, self._source)

    @property
    def _allowance(self) -> float:
        """How far apart the bounds may be."""
        sizes = [abs(bound) for bound in (self.lower, self.upper) if math.isfinite(bound)]
        return max(self._gap * max(sizes, default=0.0), self.precision)

    @property
    def _aims_at_precision(self) -> bool:
        return not self.pool.large or (self._gap <= EXACT_GAP and self._rounds < _CHEAP_ROUNDS)

    def step(self, prove: bool = True) -> None:
        """One piece of work. Without `prove`, none goes into an upper bound until the descent has settled."""
        self._clock.check()
        if self.is_settled:
            self._prove()
        else:
            self._gather()
            # A rule gives a guarantee long before the vertices are in, and often a better plan.
            is_due = prove and self.pool.large and self._rounds >= self._rule_due
            if is_due and self.upper - self.lower > self._allowance:
                self._improve_rule()
        if self.upper - self.lower <= (self.precision if self._aims_at_precision else self._allowance):
            self.is_settled = self.is_finished = True

    def _gather(self) -> None:
        pool, relaxation = self.pool, self.relaxation
        self._rounds += 1
        self._proofs = []
        is_rough = pool.large and not self.estimate - self.lower <= WIDE_GAP * abs(self.lower) < math.inf
        guide = self._iterate.quadratic if self._iterate and self._is_guided else None
        now = self._iterate = relaxation.solve(ROUGH_MASTER if is_rough else FINE_MASTER, guide, self._clock)
        worst = self._raise_lower(now, FAINT[0])
        if pool.cut_off(now.x, 50) is None:
            return
        if math.isinf(self.upper):
            self.plan = now.x
        pool.search(now.quadratic, worst)
        excesses = self._assess(now)
        error, allowance = self.estimate - now.value, self._allowance
        is_fenced = relaxation.region.update(now.x, error <= max(allowance, (now.value - self.lower) / 100))
        has_lost_digits = not is_fenced and now.value - worst.bound > max(
            allowance, WIDE_GAP * abs(now.value)
        )
        self._is_guided |= (has_lost_digits or not now.master.converged) and not self._retries
        # A plan that is held back leaves the tangent steep, and its bound poor.
        is_lagging = is_fenced and now.value - self.lower > max(self.upper - now.value, allowance)
        if is_lagging and self._rounds >= self._check_due and worst.scenario_size() <= _LAGGING_SIZE:
            self._check_due = 2 * self._rounds
            self._check_lower(now, worst)
        tolerance = self.precision / 2 if self._aims_at_precision else self._allowance / 10
        if not (error > tolerance and relaxation.admit(now, excesses, tolerance)) and not is_fenced:
            self._settle(now, worst)

    def _assess(self, now: Iterate) -> Floats:
        """Update the estimate, and return every known vertex's excess."""
        known = Guarantee(now.x, now.quadratic, self.pool.vertices)
        self.estimate = known.value
        if not self.pool.large:
            self._offer(known)
        return known.excesses

    def _settle(self, now: Iterate, worst: WorstCase) -> None:
        """What now parts the estimate from the lower bound is the solver's rounding: win back what can be."""
        pool, allowance = self.pool, self._allowance

        def exceeds(tolerance: float) -> bool:
            return min(self.upper, self.estimate) - self.lower > tolerance

        tolerance = min(allowance / 4, 30 * self.precision if self._aims_at_precision else math.inf)
        if not pool.large or exceeds(tolerance):
            self._check_lower(now, worst)
        for least in () if has_spread(pool.program.recourse.marginals).all() else FAINT[1:]:
            if min(self.upper, now.value) - self.lower > 0.8 * allowance:
                self._check_lower(now, self._raise_lower(now, least))
        if exceeds(tolerance) and self._retries < _MOST_RETRIES:
            self._retries += 1
            self._is_guided = self._retries != 3
            self.relaxation.region.close_in()
        else:
            self.is_settled, self.is_finished = True, not pool.large

    def _raise_lower(self, now: Iterate, least: float) -> WorstCase:
        first = self.pool.program.first
        worst = WorstCase.from_duals(now.cuts, now.master.probability, now.master.moment, least)
        turnover = np.abs(first.cost) @ np.abs(now.x) + LEAST_UNIT * abs(first.constant)
        # However large the penalties, a difference that shows beside the value is never called rounding.
        visible = VISIBLE * (len(now.quadratic.linear) + turnover + min(abs(now.value), abs(self.lower)))
        self.precision = float(
            min(STAKE_PRECISION * worst.stake(now.x) + TURNOVER_PRECISION * turnover, visible)
        )
        return self._keep_if_best(worst.bounded_by_tangent(now.plans, now.rays, now.x), now)

    def _check_lower(self, now: Iterate, worst: WorstCase) -> None:
        """Let the classical program have the last word on a distribution, where it is small or needed."""
        if worst.scenario_size() <= _SCENARIO_SIZE or now.value - worst.bound > self._allowance:
            binding = now.rays[now.master.row_prices[len(self.pool.program.first.row_min) :] > INTERIOR]
            checked = worst.bounded_by_scenarios(now.plans, binding, self._clock.remaining)
            if worst is self.worst and math.isfinite(checked.bound):
                self.worst = checked
            self._keep_if_best(checked, now)

    def _keep_if_best(self, worst: WorstCase, now: Iterate) -> WorstCase:
        if worst.bound > self.lower - self.precision:
            self.worst, self._source = worst, now
        return worst

    def _offer(self, guarantee: Guarantee | None) -> None:
        if guarantee is not None and guarantee.value < self.upper:
            self.guarantee, self.plan = guarantee, guarantee.x

    def _improve_rule(self) -> None:
        assert self._iterate is not None
        now, region, before = self._iterate, self.relaxation.region, self.upper
        self._rule = self._rule or Rule(self.pool)
        self._offer(self._rule.improve(self.relaxation.plans, region.centre, now, self._clock))
        is_paying = before - self.upper > 0.2 * max(self.upper - now.value, 0.0) or math.isinf(self.upper)
        # A network's bound closes by branching, so there one guarantee is enough for the meantime.
        is_needed = self._gap > EXACT_GAP or any(block.signs is None for block in self.pool.large)
        if is_paying and not self._rule.is_exhausted and (is_needed or math.isinf(self.upper)):
            self._rule_due = self._rounds + 1
        else:
            self._rule_due = (2 if is_needed else 8) * self._rounds
        if self.upper < now.value and not self.is_settled:
            region.centre = self.plan

    def _prove(self) -> None:
        assert self._iterate is not None
        if not self.pool.large or self.pool.list_joined_blocks(self._iterate.x):
            self.is_settled, self._rule = False, None
            return
        is_feasible = self.pool.cut_off(self._iterate.x, self._splits)
        if is_feasible is None or (is_feasible and self._branch(self._iterate)):
            self.is_settled = False
            return
        has_doubt = any(proof.doubt > 0 for proofs in self._proofs for proof in proofs)
        self._splits = min(2 * self._splits, _MOST_SPLITS) if is_feasible else 2 * self._splits
        if self.upper - self.lower <= self._allowance:
            self.is_finished = True
        elif self._rule is None or not self._rule.is_exhausted:
            self._improve_rule()
        else:
            self.is_finished = not has_doubt and (is_feasible or self._splits > 1000 * _MOST_SPLITS)

    def _branch(self, now: Iterate) -> bool:
        """Bound the unseen vertices at this iterate; whether some were found that the master must have."""
        pool, is_first = self.pool, not self._proofs
        levels = pool.vertices.block_max(pool.vertices.excesses(now.x, now.quadratic))
        if is_first:
            ties = now.cuts[now.master.probability > USED_PROBABILITY]
            floors = now.levels - self._allowance / (100 * len(pool.large))
            self._proofs = [
                block.start_proofs(now.quadratic, ties, floors[block.index]) for block in pool.large
            ]
        is_exact = is_first and self._aims_at_precision
        spare = max(
            self.lower + 0.99 * self._allowance - worst_average(pool.program, now.x, now.quadratic, levels),
            0.0,
        )
        covers = {}
        for block, proofs in zip(pool.large, self._proofs, strict=True):
            level = levels[block.index]
            enough = level + (self.precision if is_exact else spare) / len(pool.large)
            for proof in proofs:
                proof.advance(self._splits, enough, level + 0.8 * spare + self.precision, self._clock)
            covers[block.index] = Boxes(
                sum(proof.count for proof in proofs), max(level, *(proof.bound for proof in proofs))
            )
            pool.add_vertices([(block.index, proof.take_found()) for proof in proofs])
        self._offer(Guarantee(now.x, now.quadratic, pool.listed, covers))
        excesses = self._assess(now)
        matters = self.estimate - self.lower > 0.7 * self._allowance
        matters |= is_exact and self.estimate - now.value > self.precision
        return matters and self.relaxation.admit(now, excesses, self.precision / 2)
