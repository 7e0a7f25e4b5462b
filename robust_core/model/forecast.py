"""The row after a history's last, from its seasons and its trend, and the errors of such forecasts."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats, Indices, sum_by

#: The errors of a season's own that count as much as those of all the seasons, in setting its spread.
_POOLED_ERRORS = 20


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


def forecast(history: Floats, period: int, trend: bool) -> Forecast:
    count = history.shape[1]
    mean, leverage, freedom = np.full((3, count), np.nan)
    rows = np.full(history.shape, np.nan)
    for j, column in enumerate(history.T):
        times = np.flatnonzero(np.isfinite(column))
        seasons = np.unique(times % period)
        if len(history) % period in seasons and len(times) - len(seasons) - trend >= 2:
            freedom[j] = len(times) - len(seasons) - trend
            mean[j], leverage[j], errors = _column(
                column[times], np.append(times, len(history)), period, trend
            )
            rows[times, j] = mean[j] + errors
    return Forecast(mean, rows, leverage, freedom)


def _column(values: Floats, times: Indices, period: int, trend: bool) -> tuple[float, float, Floats]:
    """The forecast for the last of `times`, its leverage, and the errors at the others."""
    season = times % period
    shapes = (False, True) if trend and period > 1 and values.min() >= 0 else (False,)
    fits = [_fit(values, times, period, trend, proportional) for proportional in shapes]
    fitted, leverage = min(fits, key=lambda fit: np.sum((values - fit[0][:-1]) ** 2))
    # A season seen once is fitted exactly, and so shows no error.
    telling = leverage[:-1] < 1 - 1e-9
    errors = (values - fitted[:-1])[telling] / np.sqrt(1 - leverage[:-1][telling])
    restated = np.where(telling, 0.0, np.nan)
    if np.abs(errors).max() > 1e-12 * np.abs(values).max():
        used = np.append(telling, True)
        scale = _scales(errors, fitted[used], season[used], period)
        standard = errors / scale[:-1]
        spread = np.sqrt(np.mean(standard**2) * (1 + leverage[-1])) * scale[-1]
        restated[telling] = (standard - standard.mean()) * spread / standard.std(ddof=1)
    return fitted[-1], leverage[-1], restated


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
        size = max(run[:-1] @ run[:-1], 1e-300)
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
