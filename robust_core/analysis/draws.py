"""Random values of z with the stated means, spreads, ranges and dependence."""

import math
from dataclasses import dataclass

import numpy as np

from robust_core.extensive.wording import listed
from robust_core.model.arrays import Floats
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem

_MOST_NAMED = 3
_FITTING_PASSES = 100
#: A sum's spread may exceed its limit by this share before the draws are said to miss it.
_NEAR_ENOUGH = 0.05


@dataclass(frozen=True)
class Draws:
    #: A row for each draw.
    z: Floats
    #: Sentences on what they assume beyond the model.
    assumptions: list[str]


def draw(problem: Problem, count: int, seed: int) -> Draws:
    """Normal where the range has no end, gamma where it has one, beta where it has two."""
    random, moments = np.random.default_rng(seed), problem.moments
    mean, least, greatest = moments.typical, problem.z_min, problem.z_max
    variance, assumptions = _variances(problem)
    variance, linked, covariance = _dependence(problem, variance)
    z, shapes = np.empty((count, len(mean)), order="F"), []
    for j, stated in enumerate(zip(mean, variance, least, greatest, strict=True)):
        shape, z[:, j] = _marginal(random, count, *stated)
        shapes.append(shape)
    if len(linked):
        # Each quantity keeps its own draws, put in the order of correlated normal ones.
        values, vectors = np.linalg.eigh(_correlation(covariance))
        scores = random.standard_normal((count, len(linked))) @ (vectors * np.sqrt(values.clip(0))).T
        ranks = scores.argsort(axis=0).argsort(axis=0)
        z[:, linked] = np.take_along_axis(np.sort(z[:, linked], axis=0), ranks, axis=0)
    used = listed([shape for shape in dict.fromkeys(shapes) if shape], 4, " or ")
    opening = [f"The draws have the stated means, spreads and ranges, and are {used}."] * bool(used)
    return Draws(z, [*opening, *_together(problem, z, bool(len(linked))), *assumptions])


def _variances(problem: Problem) -> tuple[Floats, list[str]]:
    moments, assumptions = problem.moments, []
    mean, names = moments.typical, np.array(problem.z_names)
    variance = np.maximum(moments.mean_square_max - (mean - moments.centre) ** 2, 0.0)
    below, above = mean - problem.z_min, problem.z_max - mean
    near, far = np.minimum(below, above), np.maximum(below, above)
    if (hopeless := np.isinf(variance) & np.isinf(near)).any():
        j = int(hopeless.argmax())
        message = f"{names[j]} has neither a spread nor a range, so it cannot be drawn: give its stdev_max."
        raise InputError(Fault("stdev_max", message, (j,)))
    if (unstated := np.isinf(variance) & (near > 0)).any():
        assumptions.append(
            f"No spread is stated for {listed(names[unstated].tolist(), _MOST_NAMED)}, so the draws take "
            "that of an even scatter over the range, or of an exponential one where it has a single end."
        )
    if (moments.mean_min != moments.mean_max).any():
        assumptions.append("Where a mean is only bounded, its midpoint or its one stated end stands for it.")
    with np.errstate(invalid="ignore"):
        widest = np.where(near > 0, near * far, 0.0)
    usual = np.where(np.isinf(far), near**2, widest / 3)
    return np.minimum(np.where(np.isinf(variance), usual, variance), widest), assumptions


def _marginal(
    random: np.random.Generator, count: int, mean: float, variance: float, least: float, greatest: float
) -> tuple[str, Floats | float]:
    below, above = mean - least, greatest - mean
    if variance <= (1e-12 * mean) ** 2:
        return "", mean
    if math.isinf(near := min(below, above)):
        return "normal", random.normal(mean, math.sqrt(variance), count)
    if math.isinf(below + above):
        distance = random.gamma(near**2 / variance, variance / near, count)
        return "gamma-distributed", least + distance if below < above else greatest - distance
    width, weight = below + above, below * above / variance - 1
    if weight < 1e-6:
        return "at either end of the range", np.where(random.random(count) < below / width, greatest, least)
    # Measured from the nearer end, so that a far one, typed for "no limit", costs no digits.
    distance = width * random.beta(weight * near / width, weight * max(below, above) / width, count)
    return "beta-distributed", least + distance if below < above else greatest - distance


def _dependence(problem: Problem, variance: Floats) -> tuple[Floats, np.ndarray, Floats]:
    """The variances to draw with, the quantities that are not independent, and their covariance."""
    if (stated := problem.dependence) is None:
        return variance, np.arange(0), np.zeros((0, 0))
    linked = np.unique(np.concatenate([stated.groups.indices, *(members for members, _ in stated.sets)]))
    correlation, spread = np.eye(len(linked)), np.sqrt(variance[linked])
    for members, matrix in stated.sets:
        places = np.searchsorted(linked, members)
        correlation[np.ix_(places, places)] = _correlation(matrix)
    sums = list(zip(stated.groups[:, linked].toarray(), stated.group_stdev**2, strict=True))
    for _ in range(_FITTING_PASSES):
        covariance, is_met = correlation * np.outer(spread, spread), True
        for weights, limit in sums:
            # As if the sum were partly known: that lowers its variance, and raises that of no other.
            shared = covariance @ weights
            if (total := weights @ shared) > limit * (1 + 1e-4) + 1e-12 * (weights**2 @ spread**2):
                covariance -= (1 - limit / total) * np.outer(shared, shared) / total
                is_met = False
        if is_met:
            break
        correlation = _correlation(covariance)
    # Where the limits on sums cannot be met at the full spreads, the spreads give way: they are only bounds.
    variance = variance.copy()
    variance[linked] = np.diag(covariance).clip(0)
    is_independent = np.allclose(correlation, np.eye(len(linked)))
    return variance, linked[:0] if is_independent else linked, covariance


def _correlation(covariance: Floats) -> Floats:
    spread = np.sqrt(np.diag(covariance).clip(1e-150))
    correlation = np.clip(covariance / np.outer(spread, spread), -1, 1)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _together(problem: Problem, z: Floats, are_linked: bool) -> list[str]:
    if len(problem.z_names) < 2:
        return []
    if (stated := problem.dependence) is None:
        return ["They are independent of one another, which the guarantee does not assume."]
    if not are_linked:
        return ["They are independent of one another, which the stated dependence allows."]
    sentences = ["They move together about as the model states, and are otherwise independent."]
    spreads = (stated.groups @ z.T).std(axis=1)
    if (missed := spreads > stated.group_stdev * (1 + _NEAR_ENOUGH + 2 / math.sqrt(len(z)))).any():
        k = int(missed.argmax())
        sentences.append(
            f"With these shapes a sum whose spread is limited to {stated.group_stdev[k]:.4g} still has "
            f"one of {spreads[k]:.4g}."
        )
    return sentences
