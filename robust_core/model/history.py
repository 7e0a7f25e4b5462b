"""Moments from past observations. NaN entries are gaps."""

from dataclasses import dataclass

import numpy as np

from robust_core.model.arrays import Floats

#: Quantities with a note of their own, of each kind; the rest are counted.
_MOST_NOTES = 5


@dataclass(frozen=True)
class SampleMoments:
    """For each column; NaN where it has too few observations."""

    mean: Floats
    #: How far the true mean may lie from `mean`, on either side.
    mean_margin: Floats
    #: A bound on the true standard deviation.
    stdev: Floats


def sample_moments(history: Floats, confidence: float | None) -> SampleMoments:
    """The sample mean and standard deviation of each column, from the observations that it has.

    With a `confidence`, half of the chance of error goes to Student's interval for the mean, and half to
    the chi-square bound on the standard deviation.
    """
    counts = np.isfinite(history).sum(axis=0)
    freedom = np.where(counts > 1, counts - 1, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Rounding must not carry the mean of equal observations past them, and so out of a range.
        mean = np.clip(np.nansum(history, axis=0) / counts, np.fmin.reduce(history), np.fmax.reduce(history))
        stdev = np.sqrt(np.nansum((history - mean) ** 2, axis=0) / freedom)
        if confidence is None:
            return SampleMoments(mean, np.zeros_like(mean), stdev)
        kurtosis = np.nansum(((history - mean) / stdev) ** 4, axis=0) * counts / freedom**2
    from scipy import special

    error = 1 - confidence
    margin = -special.stdtrit(freedom, error / 4) * stdev / np.sqrt(counts)
    # Heavy tails make the sample variance less certain: these degrees of freedom match its own variance.
    normal_kurtosis = 3 * freedom / (counts + 1)
    freedom = 2 / (2 / freedom + np.maximum(kurtosis - normal_kurtosis, 0.0) / counts)
    return SampleMoments(mean, margin, stdev * np.sqrt(freedom / special.chdtri(freedom, 1 - error / 2)))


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
    for marked, note, what in ((gaps, gap_note, "gaps"), (outside, outside_note, "values outside the range")):
        columns = np.flatnonzero(marked.any(axis=0)).tolist()
        notes += map(note, columns[:_MOST_NOTES])
        if rest := columns[_MOST_NOTES:]:
            notes.append(
                f"z_history has {what} in {len(rest):,} more columns: {marked[:, rest].sum():,} in all."
            )
    return notes
