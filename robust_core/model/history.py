"""Moments from past observations. NaN entries are gaps."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.model.forecast import Forecast

#: Quantities with a note of their own, of each kind; the rest are counted.
_MOST_NOTES = 5
#: Spreads of a skewed column, as shares of its mean: where widening starts, where the analyst is told,
#: and where it stops, since a lognormal's kurtosis soon outgrows that of any real data.
_MILD_VARIATION, _STRONG_VARIATION, _MOST_VARIATION = 0.4, 0.6, 1.1


@dataclass(frozen=True)
class SampleMoments:
    """For each column; NaN where it has too few observations."""

    mean: Floats
    #: How far the true mean may lie from `mean`, on either side.
    mean_margin: Floats
    #: A bound on the true standard deviation.
    stdev: Floats
    #: Where a confidence level is in doubt.
    is_skewed: Flags


def sample_moments(
    history: Floats, confidence: float | None, coming: Forecast | None = None
) -> SampleMoments:
    """The sample mean and standard deviation of each column, from the observations that it has.

    With a `confidence`, half of the chance of error goes to Student's interval for the mean, and half to
    the chi-square bound on the standard deviation. Rows that a forecast restated are fewer than they look.
    """
    counts = np.isfinite(history).sum(axis=0)
    freedom = np.where(counts > 1, counts - 1, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Rounding must not carry the mean of equal observations past them, and so out of a range.
        mean = np.clip(np.nansum(history, axis=0) / counts, np.fmin.reduce(history), np.fmax.reduce(history))
        stdev = np.sqrt(np.nansum((history - mean) ** 2, axis=0) / freedom)
        mean = mean if coming is None else coming.mean
        if confidence is None:
            return SampleMoments(mean, np.zeros_like(mean), stdev, np.zeros(len(mean), dtype=bool))
        from scipy import special

        error, standard = 1 - confidence, (history - mean) / stdev
        kurtosis = np.nansum(standard**4, axis=0) * counts / freedom**2
        excess = np.maximum(kurtosis - 3 * freedom / (counts + 1), 0.0)
        variation = _skewed_variation(history, mean, stdev)
        leverage = 1 / counts
        if coming is not None:
            leverage, freedom, stdev = coming.leverage, coming.freedom, stdev / np.sqrt(1 + coming.leverage)
        margin = -special.stdtrit(freedom, error / 4) * stdev * np.sqrt(leverage)
        # Heavy tails make the sample variance less certain: these degrees of freedom match its own variance.
        matched = 2 / (2 / freedom + excess / counts)
        factor = np.sqrt(matched / special.chdtri(matched, 1 - error / 2))
        # A skewed sample mostly lacks its own tail, so the kurtosis is taken from a lognormal like it.
        base = 1 + np.minimum(variation, _MOST_VARIATION) ** 2
        tails = base**4 + 2 * base**3 + 3 * base**2 - 3
        skewed = np.exp(-special.ndtri(error / 2) * np.sqrt((tails - 1) / counts) / 2)
        more = np.where(variation > _MILD_VARIATION, np.maximum(skewed / factor, 1.0), 1.0)
    return SampleMoments(mean, margin * np.sqrt(more), stdev * factor * more, variation > _STRONG_VARIATION)


def _skewed_variation(history: Floats, mean: Floats, stdev: Floats) -> Floats:
    """The spread over the mean's distance from the short end; 0 for a column that shows no skew."""
    counts = np.isfinite(history).sum(axis=0)
    least, most = np.fmin.reduce(history), np.fmax.reduce(history)
    skewness = np.nansum(((history - mean) / stdev) ** 3, axis=0) * counts**0.5 / (counts - 1) ** 1.5
    is_plain = np.abs(skewness) > 2.5 * np.sqrt(6 * (counts - 2) / ((counts + 1) * (counts + 3))) + 1e-9
    logs = np.log(np.where(least > 0, history, np.nan))
    centre = np.nansum(logs, axis=0) / counts
    log_stdev = np.sqrt(np.nansum((logs - centre) ** 2, axis=0) / (counts - 1))
    is_lognormal = (least > 0) & (counts * (np.log(stdev / log_stdev) - centre) > 0.25)
    reach = np.where(skewness > 0, mean - least, most - mean)
    return np.where(is_plain, stdev / reach, np.where(is_lognormal, stdev / mean, 0.0))


def complete_rows(history: Floats) -> Floats:
    return history[~np.isnan(history).any(axis=1)]


def history_notes(history: Floats, z_min: Floats, z_max: Floats, z_names: tuple[str, ...]) -> list[str]:
    """What the analyst should know of the history: its gaps, and observations outside the range."""
    gaps, outside = np.isnan(history), (history < z_min) | (history > z_max)

    def gap_note(j: int) -> str:
        count = f"{gaps[:, j].sum():,} of {len(history):,}"
        return f"z_history lacks {count} observations of {z_names[j]}: its moments come from the rest."

    def outside_note(j: int) -> str:
        rows = np.flatnonzero(outside[:, j])
        count = "1 observation" if len(rows) == 1 else f"{len(rows):,} observations"
        example = (
            f"{'' if len(rows) == 1 else 'the first is '}{history[rows[0], j]:.10g} in row {rows[0] + 1}"
        )
        return (
            f"z_history has {count} of {z_names[j]} outside its range, {z_min[j]:.10g} to {z_max[j]:.10g} "
            f"({example}): the guarantee does not cover such values, so widen the range or correct the data."
        )

    notes: list[str] = []
    if len(z_names) > 1 and (blank := gaps.all(axis=1)).any():
        notes.append(f"z_history has no observation in {blank.sum():,} of its {len(history):,} rows.")
        gaps[blank] = False
    for marked, note, what in ((gaps, gap_note, "gaps"), (outside, outside_note, "values outside the range")):
        columns = np.flatnonzero(marked.any(axis=0)).tolist()
        notes += map(note, columns[:_MOST_NOTES])
        if rest := columns[_MOST_NOTES:]:
            notes.append(
                f"z_history has {what} in {len(rest):,} more columns: {marked[:, rest].sum():,} in all."
            )
    return notes


def moment_notes(sample: SampleMoments, coming: Forecast | None, z_names: tuple[str, ...]) -> list[str]:
    """Where the figures that the history supplies need a word."""

    def listed(marked: Flags) -> str:
        names = [z_names[j] for j in np.flatnonzero(marked)]
        more = f" and {len(names) - _MOST_NOTES:,} more" if names[_MOST_NOTES:] else ""
        return ", ".join(names[:_MOST_NOTES]) + more

    notes = []
    if sample.is_skewed.any():
        notes.append(
            f"The history of {listed(sample.is_skewed)} is strongly skewed. Its moments are widened to allow "
            "for that, but history_confidence may still cover less than it says, above all with under 30 "
            "rows: ask for a higher level, or add rows."
        )
    if coming is not None and (drifts := np.abs(coming.drift) > 0).any():
        notes.append(f"The level of {listed(drifts)} drifts, so the forecast leans on the latest rows.")
    if coming is not None and coming.at_limit.any():
        notes.append(
            f"The forecast of {listed(coming.at_limit)} lies outside its range, and was moved to the end of "
            "it, where it cannot vary: widen the range, or state the mean."
        )
    return notes
