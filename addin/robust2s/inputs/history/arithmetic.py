"""Which rows are sums, means or other statistics of other rows, by more than chance."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats

#: The digits that must agree, so that chance is no likely cause: where the label is words that break the
#: run of labels, where it is blank, where labels tell nothing, and where it is a date like the others.
WORDED, BLANK, PLAIN, DATED = 0.0, 1.0, 2.5, 4.5
#: Amid the table there are many more chances.
_AMID = 2.0
_MOST_CLOSING_ROWS = 12
#: A total may span this many subtotals, as a year does its weeks.
_MOST_NESTED = 60
_LONGEST_GROUP = 400


#: In the order of `_statistics`. Those come first that an observation is least likely to equal.
STATISTICS = ("sum", "mean", "stdev", "stdev", "variance", "variance", "count", "median", "min", "max")


@dataclass(frozen=True)
class Rows:
    values: Floats
    #: The evidence that each row needs, to be called a summary.
    bar: Floats
    #: For each row, the `STATISTICS` that its label has a word for. With any, it can be no other but a sum.
    named: Flags
    #: For each column, see `step_of`.
    step: Floats

    def evidence(self, k: int, block: Floats, statistics: Floats) -> float:
        if self.named[k].any():
            allowed = self.named[k] | (np.array(STATISTICS) == "sum")
            statistics = np.where(allowed[:, None], statistics, np.nan)
        return _evidence(self.values[k], block, statistics, self.step)

    def is_statistic(self, k: int, others: list[int]) -> bool:
        return self.evidence(k, self.values[others], _statistics(self.values[others])) >= 0


def plain_rows(facts: Rows, order: list[int]) -> list[int]:
    """Those of `order` that sum up no others, whether above them or below."""
    for direction, finders in (
        (1, (_closing, _subtotals, _closing)),
        (-1, (_closing, _subtotals, _closing)),
        (1, (_closing,)),
    ):
        for find in finders:
            found = find(facts, order[::direction])
            order = [k for k in order if k not in found]
    return order


def _closing(facts: Rows, order: list[int]) -> set[int]:
    """The last rows, if each is a statistic of all the rows before them."""
    undated = [
        count for count, k in enumerate(order[: -_MOST_CLOSING_ROWS - 1 : -1], 1) if facts.bar[k] < DATED
    ]
    for count in range(min(max(undated, default=1), len(order) - 2), 0, -1):
        last, block = order[-count:], facts.values[order[:-count]]
        statistics = _statistics(block)
        if any(facts.evidence(k, block, statistics) < 0 for k in last):
            continue
        evidence = [facts.evidence(k, block, statistics) for k in last]
        bars, is_zero = facts.bar[last], ~np.nan_to_num(facts.values[last]).any(axis=1)
        # One row that is beyond chance vouches for its company, such as the least and the greatest,
        # unless that is dated, or is a row of zeros, which no total notices.
        own = np.where((bars == DATED) | is_zero & (bars == PLAIN), bars, 0.0)
        if (evidence >= own).all() and max(evidence) >= bars.max():
            return set(last)
    return set()


def _subtotals(facts: Rows, order: list[int]) -> set[int]:
    """Rows that sum up a run of rows just before them."""
    # Weak evidence is enough for subtotals that recur to the very end.
    found, evidence = _scan(facts, order, lenient=True)
    if not found or (order[-1] in found and len(found) > 1 and evidence >= DATED):
        return found
    return _scan(facts, order, lenient=False)[0]


def _scan(facts: Rows, order: list[int], lenient: bool) -> tuple[set[int], float]:
    sums, bars = np.nansum(facts.values, axis=1).tolist(), facts.bar.tolist()
    found: set[int] = set()
    kept: list[int] = []
    running, starts, total = [0.0], [0], 0.0
    for position, k in enumerate(order):
        is_odd, evidence = bars[k] < PLAIN, -1.0
        recent = [start for start in starts[-_MOST_NESTED if is_odd else -2 :] if start < len(kept)]
        for start in dict.fromkeys([*recent[::-1], 0]) if kept and (is_odd or sums[k]) else ():
            count = len(kept) - start
            is_near = abs(running[-1] - running[start] - sums[k]) <= (0.01 if is_odd else 1e-9) * abs(sums[k])
            follows = is_odd and position > 0 and order[position - 1] in found
            is_group = is_odd and start == recent[-1] and 1 < count <= _LONGEST_GROUP
            if (is_near and (count > 1 or bars[k] == WORDED or (is_odd and found))) or is_group:
                block = facts.values[kept[start:]]
                statistics = _statistics(block)[: None if facts.named[k].any() or follows else 2]
                evidence = facts.evidence(k, block, statistics)
                is_vouched = is_odd and (is_near or follows or facts.named[k, :2].any())
                need = 0.0 if is_vouched or (lenient and bars[k] == PLAIN) else max(bars[k], BLANK) + _AMID
                if evidence >= need and (is_near or is_odd):
                    break
                evidence = -1.0
        if evidence >= 0:
            found.add(k)
            total += evidence
        else:
            kept.append(k)
            running.append(running[-1] + sums[k])
        if (evidence >= 0 or is_odd) and starts[-1] < len(kept):
            starts.append(len(kept))
    return found, total


def _statistics(block: Floats) -> Floats:
    counts, ordered = np.isfinite(block).sum(axis=0), np.sort(block, axis=0)
    total, middle = np.nansum(block, axis=0), np.array([(counts - 1) // 2, counts // 2])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        variances = np.nansum((block - total / counts) ** 2, axis=0) / np.array([counts - 1, counts])
        moments = [total, total / counts, *np.sqrt(variances), *variances, counts]
    median = np.take_along_axis(ordered, middle, axis=0).mean(axis=0)
    return np.array([*moments, median, ordered[0], np.fmax.reduce(block)])


def _evidence(row: Floats, block: Floats, statistics: Floats, step: Floats) -> float:
    """About how many digits agree that need not have; −1 unless each number is one of the statistics."""
    filled = np.isfinite(row)
    row, block, statistics, step = row[filled], block[:, filled], statistics[:, filled], step[filled]
    shown = np.array([_last_place(value) for value in row])
    miss = np.abs(statistics - row)
    agrees = miss <= np.minimum(0.5001 * shown, 0.05 * np.abs(row)) + 1e-12 * np.abs(row)
    # The rows may be shown rounded, and their total be that of the numbers behind them.
    rounding = np.minimum(np.minimum(step, 1) * np.sqrt(len(block)) / 2, 0.002 * np.abs(row))
    agrees[0] |= miss[0] <= rounding
    if not agrees.any(axis=0).all():
        return -1.0
    parts = (np.nan_to_num(block) != 0).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.log10(np.abs(row) / np.maximum(step, 2 * miss[0])) + 0.75 * np.minimum(parts - 2, 4)
        spread = np.fmax.reduce(block) - np.fmin.reduce(block)
        close = np.log10(spread / np.where(np.abs(row / step - np.round(row / step)) < 1e-9, step, shown) / 3)
    is_moment = agrees[1:6].any(axis=0)
    each = np.where(agrees[0] & (parts > 1), digits, np.where(is_moment, close, 0.0))
    return float(np.clip(np.nan_to_num(each), 0, 9).sum())


def _last_place(value: float) -> float:
    """1 for a whole number, and 0.01 for one with two decimals."""
    digits = np.format_float_positional(value, precision=12, fractional=False, trim="-").partition(".")[2]
    return 10.0 ** -len(digits)


def step_of(column: Floats) -> float:
    """The greatest step of which nearly all its numbers are multiples."""
    sample = np.abs(column[np.isfinite(column) & (column != 0)][:200])
    if not len(sample):
        return 1.0
    place = float(np.median([_last_place(value) for value in sample]))
    multiples = [step for step in (100, 50, 10, 5) if place == 1 and np.mean(sample % step == 0) > 0.7]
    return float(multiples[0]) if multiples else place
