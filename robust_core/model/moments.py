"""What is known of z, in one form, whichever names stated it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robust_core.model.arrays import Flags, Floats
from robust_core.model.errors import Fault, InputError
from robust_core.model.history import SampleMoments

#: Typed decimals are not exact: 0.1 squared is a hair above 0.01.
ROUNDING = 16 * np.finfo(float).eps
#: The inputs that each one must agree with.
_JUDGED_BY = {
    "mean": ("mean_min", "mean_max", "z_min", "z_max"),
    "mean_min": ("mean_max", "z_min", "z_max"),
    "mean_max": ("z_min", "z_max"),
    "stdev_max": ("mean", "second_moment_max"),
    "second_moment_max": ("mean", "stdev_max"),
}


@dataclass(frozen=True)
class Moments:
    """mean_min <= E z <= mean_max and E (z − centre)² <= mean_square_max, for each quantity."""

    mean_min: Floats
    mean_max: Floats
    centre: Floats
    mean_square_max: Floats
    #: Where the spread was stated as `second_moment_max`, so that `centre` is 0.
    about_zero: Flags
    #: One value to plan on: the mean, the midpoint of its interval or its one stated end, within reach.
    typical: Floats


def resolve_moments(
    inputs: Mapping[str, Any],
    z_min: Floats,
    z_max: Floats,
    z_names: tuple[str, ...],
    probability: Floats,
    sample: SampleMoments | None,
) -> Moments:
    """The stated moments, completed from the history or scenarios; an `InputError` if none can hold."""
    count = len(z_names)
    faults: list[Fault] = []

    def stated(name: str, default: float) -> Floats:
        return np.array(inputs.get(name, np.full(count, default)))

    def refuse(name: str, where: Flags, complaint: str, *figures: Floats) -> None:
        for j in np.flatnonzero(where).tolist():
            text = f"{name} of {z_names[j]} {complaint.format(*(f'{figure[j]:.10g}' for figure in figures))}."
            faults.append(Fault(name, text, (j,) if name in inputs else (), _JUDGED_BY[name]))

    def stop_on_faults() -> None:
        if faults:
            raise InputError(*faults)

    mean, low, high = stated("mean", math.nan), stated("mean_min", -math.inf), stated("mean_max", math.inf)
    stdev, second = stated("stdev_max", math.inf), stated("second_moment_max", math.inf)
    exact, bounded = ~np.isnan(mean), (low > -math.inf) | (high < math.inf)
    about_zero = second < math.inf
    refuse("mean", exact & bounded, "is given beside mean_min or mean_max: keep one of the two forms")
    refuse("stdev_max", (stdev < math.inf) & about_zero, "is given beside second_moment_max: keep one")
    refuse("stdev_max", stdev < 0, "is {}: a spread cannot be negative", stdev)
    refuse("mean_min", (low > high) | (low == math.inf), "is {}, above mean_max, {}: lower it", low, high)
    refuse("mean_max", high == -math.inf, "is -inf: enter a number, or leave it blank")
    low, high = np.where(exact, mean, low), np.where(exact, mean, high)
    no_mean, no_spread = ~exact & ~bounded, (stdev == math.inf) & ~about_zero

    if sample is not None:
        lacking = (no_mean & np.isnan(sample.mean + sample.mean_margin)) | (
            no_spread & np.isnan(sample.stdev)
        )
        few = "under two observations of {}"
        if inputs.get("history_period", 1) > 1 or inputs.get("history_trend"):
            few = "too few observations of {} to forecast its next row"
        faults += [
            Fault("z_history", f"z_history has {few.format(name)}: add some, or give its moments.")
            for name in np.array(z_names)[lacking]
        ]
        low = np.where(no_mean, sample.mean - sample.mean_margin, low)
        high = np.where(no_mean, sample.mean + sample.mean_margin, high)
        # The spread is measured from the midpoint, which the true mean may miss by the margin.
        spread = np.hypot(sample.stdev, np.where(no_mean, sample.mean_margin, 0.0))
        one_sided = no_spread & ~(np.isfinite(low) & np.isfinite(high)) & ~lacking
        stdev = np.where(no_spread & ~one_sided, spread, stdev)
        second = np.where(one_sided, (np.abs(sample.mean) + sample.mean_margin) ** 2 + spread**2, second)
        about_zero |= one_sided
    elif "z_scenarios" in inputs:
        scenarios = inputs["z_scenarios"]
        average = np.clip(probability @ scenarios, scenarios.min(axis=0), scenarios.max(axis=0))
        low, high = np.where(no_mean, average, low), np.where(no_mean, average, high)
        stdev = np.where(no_mean & no_spread, np.sqrt(probability @ (scenarios - average) ** 2), stdev)
    elif "mean_min" not in inputs and "mean_max" not in inputs:
        if "mean" in inputs:
            refuse("mean", no_mean, "is blank: enter a number")
        elif count:
            faults.append(Fault("mean", "mean is missing: give it, or mean_min or mean_max, or z_history."))

    two_sided = np.isfinite(low) & np.isfinite(high)
    if not faults:
        complaint = (
            "needs a centre, and the mean is not bounded on both sides: give second_moment_max instead"
        )
        refuse("stdev_max", (stdev < math.inf) & ~two_sided, complaint)
    stop_on_faults()

    for name, outside, figure in (("mean_min", low - z_max, low), ("mean_max", z_min - high, high)):
        where = outside > ROUNDING * np.abs(np.where(np.isfinite(figure), figure, 0.0))
        complaint = "is {}, outside its range, {} to {}: correct the mean, or widen z_min and z_max"
        refuse(name, where & bounded, complaint, figure, z_min, z_max)
        refuse("mean", where & ~bounded, complaint, figure, z_min, z_max)
    stop_on_faults()

    midpoint = (np.where(two_sided, low, 0.0) + np.where(two_sided, high, 0.0)) / 2
    centre = np.where(about_zero, 0.0, midpoint)
    mean_square = np.where(about_zero, second, stdev**2)
    reach_low, reach_high = np.clip(low, z_min, z_max), np.clip(high, z_min, z_max)
    least = (np.clip(centre, reach_low, reach_high) - centre) ** 2
    short = least * (1 - ROUNDING) - (ROUNDING * centre) ** 2 > mean_square
    complaint = "is {}, below the squared mean, {}: raise it, or give stdev_max if it is a standard deviation"
    refuse("second_moment_max", short & about_zero, complaint, second, least)
    complaint = "is {}, but the range lies {} from the midpoint of the mean: raise it, or narrow the mean"
    refuse("stdev_max", short & ~about_zero, complaint, stdev, np.sqrt(least))
    stop_on_faults()

    one_end = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0.0))
    radius = np.sqrt(mean_square)
    typical = np.clip(np.where(two_sided, midpoint, one_end), centre - radius, centre + radius)
    return Moments(low, high, centre, mean_square, about_zero, np.clip(typical, reach_low, reach_high))
