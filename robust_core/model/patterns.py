"""Seasons and trends that a history plainly has, though the model names none."""

from collections.abc import Sequence

import numpy as np

from robust_core.model.arrays import Floats

#: The chance of finding a pattern in noise, over all the periods and quantities that are tried.
_FALSE_ALARMS = 0.002
#: A pattern is worth a note if it explains this share of a quantity's variance.
_LEAST_SHARE = 0.1
_PERIODS = (*range(2, 32), 48, 52, 96, 168, 365)
_MOST_COLUMNS, _MOST_ROWS = 50, 2_000


def pattern_note(history: Floats, names: Sequence[str], period: int = 1) -> str:
    """Empty unless the rows have a season or a trend. `period` is one that they were rid of already."""
    columns = np.arange(0, history.shape[1], history.shape[1] // _MOST_COLUMNS + 1)
    recent = history[-_MOST_ROWS:, columns]
    # A second, long season cannot be named beside the first.
    longest = min(len(recent) // 2, max(_PERIODS) if period == 1 else 31)
    tried = [each for each in _PERIODS if each <= longest and each != period]
    chance = _FALSE_ALARMS / max(len(columns), 1) / (len(tried) + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        plain, sloped = _Fit(recent, 1, False), _Fit(recent, 1, True)
        fits = {each: _Fit(recent, each, True) for each in tried}
        plain_in = {each: fit.beats(sloped, chance) for each, fit in fits.items()}
        # By Schwarz's criterion, so that 7 is chosen before 14.
        found = min(
            (each for each in tried if plain_in[each].any()),
            key=lambda each: np.nansum(fits[each].criterion() - sloped.criterion(), where=plain_in[each]),
            default=1,
        )
        rises = fits.get(found, sloped).beats(_Fit(recent, found, False), chance, allow_for_runs=True)
        shows = rises | plain_in.get(found, False)
        if not shows.any():
            return ""
        ratios = np.where(shows, _Fit(recent, found, bool(rises.any())).variance / plain.variance, np.inf)
    j = int(np.argmin(ratios))
    parts = [(f"a season of {found} rows", f"history_period to {found}")] * (found > 1)
    parts += [("a trend", "history_trend to TRUE")] * bool(rises.any())
    patterns, settings = (" and ".join(words) for words in zip(*parts, strict=True))
    return (
        f"z_history has {patterns}, which {'were' if parts[1:] else 'was'} read as noise: the figures are "
        f"for an average row, and may be far off for the next one. Set {settings}, which takes the spread "
        f"of {names[columns[j]]} from {_rounded(plain.variance[j])} to about "
        f"{_rounded(plain.variance[j] * round(ratios[j], 12))}."
    )


def _rounded(variance: float) -> str:
    return f"{float(f'{variance**0.5:.3g}'):,.10g}"


class _Fit:
    """Least squares on each column: a level for each season, and perhaps one slope."""

    def __init__(self, history: Floats, period: int, trend: bool) -> None:
        rows, width = history.shape
        cycles = np.full((-(-rows // period) * period, width), np.nan)
        cycles[:rows] = history
        values = cycles.reshape(-1, period, width)
        seen = np.isfinite(values)
        counts = seen.sum(axis=0)

        def within_seasons(numbers: Floats) -> Floats:
            centred = numbers - np.where(seen, numbers, 0.0).sum(axis=0) / np.maximum(counts, 1)
            return np.where(seen, centred, 0.0).reshape(-1, width)

        self.errors = within_seasons(values)
        if trend:
            times = within_seasons(np.arange(len(cycles), dtype=float).reshape(-1, period, 1))
            self.errors -= times * np.nan_to_num((times * self.errors).sum(axis=0) / (times**2).sum(axis=0))
        self.count = counts.sum(axis=0)
        self.freedom = self.count - (counts > 0).sum(axis=0) - trend
        # Rounding is no variance to explain.
        self.squares = (self.errors**2).sum(axis=0) + 1e-20 * np.nansum(history**2, axis=0)
        self.variance = np.where(self.freedom >= 3, self.squares / self.freedom, np.nan)

    def criterion(self) -> Floats:
        return self.count * np.log(self.squares) + (self.count - self.freedom) * np.log(self.count)

    def beats(self, simpler: "_Fit", chance: float, allow_for_runs: bool = False) -> np.ndarray:
        """By Fisher's test. Errors that come in runs count as fewer, or every drift would be a trend."""
        matters = self.variance < (1 - _LEAST_SHARE) * simpler.variance
        if not matters.any():
            return matters
        from scipy import special

        extra = simpler.freedom - self.freedom
        ratio = (simpler.squares - self.squares) / extra / self.variance
        if allow_for_runs:
            link = np.clip((self.errors[1:] * self.errors[:-1]).sum(axis=0) / self.squares, 0, 1)
            ratio *= (1 - link) / (1 + link)
        return matters & (special.fdtrc(extra, self.freedom, ratio) < chance)
