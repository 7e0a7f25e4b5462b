"""Uncertain prices: tangents give the guarantee and chords the lower bound, until the two meet."""

from dataclasses import replace
from functools import partial

import numpy as np

from robust_core.extensive.scenarios import solve_on
from robust_core.model.arrays import Flags
from robust_core.model.clock import Clock
from robust_core.model.problem import Problem
from robust_core.model.result import BlockDistribution, Result
from robust_core.robust.bracket import as_lower, as_upper, between
from robust_core.robust.solving import solve_rewritten
from robust_core.robust.tolerances import NEARLY
from robust_core.transforms.prices import Knots, tied_prices
from robust_core.transforms.rewrite import Rewriting, rewrite

_MOST_ROUNDS = 9
#: The gap that the first round is solved to, and the share of the time left that any one solve may take.
_FIRST_GAP, _TIME_SHARE = 2e-3, 0.6


def solve_with_prices(rewriting: Rewriting, gap: float, clock: Clock) -> Result:
    problem, knots, target = rewriting.problem, Knots({}), max(gap / 3, _FIRST_GAP)
    tied = tied_prices(problem, rewriting.components[rewriting.prices.component])
    harsher = kinder = best = Result(status="time_limit", method="robust")
    stalls = 0
    for _ in range(_MOST_ROUNDS):
        above = solve_rewritten(
            rewrite(problem, knots=knots), target, clock.part(_TIME_SHARE * clock.remaining, as_upper)
        )
        if above.status in ("infeasible", "unbounded"):
            return above
        solve_below = partial(_lower, knots=knots, tied=tied, above=above, gap=target, clock=clock)
        below, before = solve_below(problem), best.bounds[1] - best.bounds[0]
        harsher = min(above, harsher, key=lambda result: result.bounds[1])
        kinder = max(below, kinder, key=lambda result: result.bounds[0])
        best = between(problem, harsher, kinder, gap, solve_below)
        clock.report(*best.bounds)
        is_stalled = target <= gap / 3 and best.bounds[1] - best.bounds[0] > 0.9 * before
        # Where worst cases tie, new knots may only send the search to another, so one stall proves nothing.
        stalls = stalls + 1 if is_stalled else 0
        if best.status == "optimal" or clock.should_stop() or stalls == 2:
            break
        knots, target = _refined(knots, rewriting, above, below), max(gap / 3, target / 16)
    if best.status == "optimal" or not tied.any() or clock.should_stop():
        return best
    names = " and ".join(np.array(problem.z_names)[tied][:3])
    message = (
        f"{names} sets a price, and also acts on a row or is tied to other quantities. The guarantee lets "
        "the price move on its own, which is safe but may be too cautious."
    )
    return replace(best, stop_reason="precision", message=message)


def _lower(problem: Problem, knots: Knots, tied: Flags, above: Result, gap: float, clock: Clock) -> Result:
    chords = rewrite(problem, knots=replace(knots, are_chords=True))
    if not tied.any():
        return solve_rewritten(chords, gap, clock.part(_TIME_SHARE * clock.remaining, as_lower))
    # A tied price was solved for apart from the quantity that it is. Either value gives a distribution.
    apart = replace(chords, prices=chords.prices[~tied[chords.components[chords.prices.component]]])
    found = [Result(status="time_limit", method="robust")]
    for result in (above, solve_rewritten(apart, gap, clock.part(_TIME_SHARE * clock.remaining))):
        if worst := result.worst_case:
            known = solve_on(problem, np.array(worst["z"]), np.array(worst["probability"]), gap, clock.part())
            found.append(replace(known, worst_case=worst, worst_case_blocks=result.worst_case_blocks))
    return max(found, key=lambda result: result.bounds[0])


def _refined(knots: Knots, rewriting: Rewriting, *results: Result) -> Knots:
    """Cut in four each stretch between knots that a worst case has a price in."""
    z, used = rewriting.z, dict[int, list[float]]()
    used |= {j: [] for j in rewriting.components[rewriting.prices.component].tolist()}
    for result in results:
        blocks = result.worst_case_blocks or []
        if result.worst_case and not blocks:
            blocks = [BlockDistribution(components=list(range(len(z.origin))), **result.worst_case)]
        for block in blocks:
            points = np.array(block["z"])[np.array(block["probability"]) > 0]
            for j, column in zip(block["components"], points.T, strict=True):
                used.get(j, []).extend((column - z.origin[j]) / z.unit[j])
    at = {}
    for j, values in used.items():
        old = knots.of(j, z.marginals.low[j], z.marginals.high[j])
        ends = np.r_[old[0] * 8, old, old[-1] * 8]
        nudged = np.add.outer(values, [-NEARLY, NEARLY]).ravel()
        stretch = np.unique(np.clip(np.searchsorted(ends, nudged), 1, len(ends) - 1))
        at[j] = np.r_[old, np.linspace(ends[stretch - 1], ends[stretch], 5).ravel()]
    return Knots(at)
