"""The row after a history's last, from its seasons and its trend, and the errors of such forecasts."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats, Indices, sum_by

#: The errors of a season's own that count as much as those of all the seasons, in setting its spread.
_POOLED_ERRORS = 20
#: The shares of each error by which a drifting level may be corrected.
_RATES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0)
#: The level is followed only if that raises twice the log-likelihood by this much, as noise hardly does.
_DRIFT_EVIDENCE = 6.0


@dataclass(frozen=True)
class Forecast:
    """For each quantity; NaN where the history is too short."""

    mean: Floats
    #: The history restated for the coming row: the forecast plus each past error, at that row's scale.
    rows: Floats
    #: The variance of the forecast itself, as a share of that of one observation.
    leverage: Floats
    #: The observations, less the figures that were fitted to them.
    freedom: Floats
    #: What the latest rows added to the mean, where the level drifts.
    drift: Floats
    #: Where the forecast lay outside the range, and was moved to its end.
    at_limit: Flags


def forecast(history: Floats, period: int, trend: bool, z_min: Floats, z_max: Floats) -> Forecast:
    count = history.shape[1]
    mean, leverage, freedom, drift = np.full((4, count), np.nan)
    rows = np.full(history.shape, np.nan)
    for j, column in enumerate(history.T):
        times = np.flatnonzero(np.isfinite(column))
        seasons = np.unique(times % period)
        if len(history) % period in seasons and len(times) - len(seasons) - trend >= 2:
            freedom[j] = len(times) - len(seasons) - trend
            mean[j], leverage[j], drift[j], errors = _column(
                column[times], np.append(times, len(history)), period, trend
            )
            rows[times, j] = errors
    inside = np.clip(mean, z_min, z_max)
    return Forecast(inside, inside + rows, leverage, freedom, drift, (mean < z_min) | (mean > z_max))


def _column(values: Floats, times: Indices, period: int, trend: bool) -> tuple[float, float, float, Floats]:
    """The forecast for the last of `times`, its leverage and drift, and the errors at the others."""
    season = times % period
    shapes = (False, True) if trend and period > 1 and values.min() >= 0 else (False,)
    fits = [_fit(values, times, period, trend, proportional) for proportional in shapes]
    fitted, leverage = min(fits, key=lambda fit: np.sum((values - fit[0][:-1]) ** 2))
    # A season seen once is fitted exactly, and so shows no error.
    telling = leverage[:-1] < 1 - 1e-9
    errors = (values - fitted[:-1])[telling] / np.sqrt(1 - leverage[:-1][telling])
    restated, drift, rate = np.where(telling, 0.0, np.nan), 0.0, 0.0
    if np.abs(errors).max() > 1e-12 * np.abs(values).max():
        used = np.append(telling, True)
        scale = _scales(errors, fitted[used], season[used], period)
        rate, level = _drifting_level(errors / scale[:-1])
        standard, drift = errors / scale[:-1] - level[:-1], level[-1] * scale[-1]
        spread = np.sqrt(np.mean(standard**2) * (1 + leverage[-1])) * scale[-1]
        restated[telling] = (standard - standard.mean()) * spread / (standard.std(ddof=1) or 1.0)
    return fitted[-1] + drift, leverage[-1] + rate / (2 - rate), drift, restated


def _drifting_level(errors: Floats) -> tuple[float, Floats]:
    """Exponential smoothing: its rate, and the level expected before each error and after the last."""

    def smoothed(rate: float) -> Floats:
        weights = rate * (1 - rate) ** np.arange(min(len(errors), int(10 / rate)))
        return np.append(0.0, np.convolve(errors, weights)[: len(errors)])

    levels = {0.0: np.zeros(len(errors) + 1)} | {rate: smoothed(rate) for rate in _RATES}

    def deviance(rate: float) -> float:
        return len(errors) * np.log(np.sum((errors - levels[rate][:-1]) ** 2)) + _DRIFT_EVIDENCE * (rate > 0)

    rate = min(levels, key=deviance)
    return rate, levels[rate]


def _fit(
    values: Floats, times: Indices, period: int, trend: bool, proportional: bool
) -> tuple[Floats, Floats]:
    """Least squares: a level for each season, and one slope, or one in proportion to each level.

    Returns the fitted value and the leverage at each time.
    """
    season = times % period
    counts = np.maximum(np.bincount(season[:-1], minlength=period), 1)[season]
    level = sum_by(season[:-1], values, period)[season] / counts
    if not trend:
        return level, 1 / counts
    middle = sum_by(season[:-1], times[:-1], period)[season] / counts
    weight = level if proportional and level.any() else np.ones(len(times))
    for _ in range(3 if proportional else 1):
        run = weight * (times - middle)
        size = max(float(run[:-1] @ run[:-1]), 1e-300)
        slope = run[:-1] @ (values - level[:-1]) / size
        # The seasons' levels were taken at different times, and so hold some of the trend themselves.
        weight = level / np.maximum(1 + slope * (middle - times[:-1].mean()), 0.1)
    return level + slope * run, 1 / counts + run**2 / size


def _scales(errors: Floats, fitted: Floats, season: Indices, period: int) -> Floats:
    """How the errors' size varies: with a power of the level, and then by season."""
    scale = np.ones(len(fitted))
    if fitted.max() > 0 and fitted.min() > -0.1 * fitted.max():
        level = np.maximum(fitted / fitted.max(), 0.02)

        def deviance(power: float) -> float:
            trial = level[:-1] ** power
            return (
                len(errors) * np.log(np.mean((errors / trial) ** 2))
                + 2 * np.log(trial).sum()
                + 2 * (power > 0)
            )

        scale = level ** min((0.0, 0.5, 1.0), key=deviance)
    squares = (errors / scale[:-1]) ** 2
    own = sum_by(season[:-1], squares / squares.mean(), period) + _POOLED_ERRORS
    return scale * np.sqrt(own / (np.bincount(season[:-1], minlength=period) + _POOLED_ERRORS))[season]
