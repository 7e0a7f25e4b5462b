"""One input, or one element of it, found by the name that an analyst gives it and set to a new value."""

import difflib
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats
from robust_core.model.errors import Fault, InputError
from robust_core.model.problem import Problem
from robust_core.model.vocabulary import VOCABULARY, Axis

SPREAD_SCALE = "spread_scale"

_ELEMENT = re.compile(r"\s*(\w+)\s*(?:\[(.*)\]\s*)?", re.DOTALL)
#: Other ways to state the same thing, which give way to the one that is set.
_RIVALS = {
    "mean": ("mean_min", "mean_max"),
    "stdev_max": ("second_moment_max",),
    "second_moment_max": ("stdev_max",),
}


@dataclass(frozen=True)
class Target:
    name: str
    #: Counts from 0. Empty for every element.
    index: tuple[int, ...] = ()

    def overlaps(self, other: "Target") -> bool:
        return self.name == other.name and (self.index == other.index or not (self.index and other.index))


def find_target(problem: Problem, text: str) -> Target:
    """Such as `risk_weight`, `c_cost[2]`, `mean[North]`, `D_matrix[1, pliers]` or `spread_scale`."""

    def refuse(complaint: str) -> InputError:
        return InputError(Fault(text, f"{text} cannot be varied: {complaint}."))

    spellings = {known.lower(): known for known in (*VOCABULARY, SPREAD_SCALE)}
    match = _ELEMENT.fullmatch(text)
    typed, inside = match.groups() if match else (text, None)
    if (name := spellings.get(typed.lower())) is None:
        close = difflib.get_close_matches(typed.lower(), spellings, n=1)
        remedy = (
            f"did you mean {spellings[close[0]]}" if close else "write one such as c_cost[1] or spread_scale"
        )
        raise InputError(Fault(text, f"{text} is not the name of an input: {remedy}{'?' if close else '.'}"))
    if name == SPREAD_SCALE and not np.isfinite(problem.moments.mean_square_max).any():
        raise refuse("the model states no spread, so give stdev_max first")
    axes = VOCABULARY[name].axes if name in VOCABULARY else ()
    if name in VOCABULARY and (VOCABULARY[name].kind in ("labels", "senses") or name == "x_current"):
        raise refuse("choose an input that holds numbers on which the solve depends")
    if name == "correlation" and inside is None:
        return Target(name)
    if not axes:
        if inside is not None:
            raise refuse(f"{name} is one number, so leave out the brackets")
        return Target(name)
    if name == "correlation" and isinstance(problem.correlation, str):
        raise refuse(
            "the correlations come from the history, so set one number for all, as correlation=0,0.5"
        )
    labels = [_labels(problem, axis) for axis in axes]
    if not all(labels):
        raise refuse(f"the model has no {name}")
    if inside is None:
        if len(axes) == 2 and math.prod(map(len, labels)) > 1:
            raise refuse(f"name one element, as {name}[row, column]")
        return Target(name, (0, 0) if len(axes) == 2 else ())
    # A label may hold a comma, so each comma is tried as the one between row and column.
    splits = [(inside[:i], inside[i + 1 :]) for i, letter in enumerate(inside) if letter == ","]
    found = [
        index
        for parts in (splits if len(axes) == 2 else [(inside,)])
        for index in itertools.product(*map(_positions, parts, labels))
    ]
    if len(found) > 1:
        raise refuse("several elements have that label, so give its position, counted from 1")
    if not found:
        choices = [
            f"1 to {len(some)}" + (f" or a label such as {some[0]}" if some[0] else "") for some in labels
        ]
        raise refuse(f"{name} has no such element, so put in the brackets {', a comma, then '.join(choices)}")
    if name == "A_z_terms" and found[0][1] != 3:
        raise refuse("only a term's value can change, so write A_z_terms[term, value]")
    return Target(name, found[0])


def changed(problem: Problem, changes: Sequence[tuple[Target, float]]) -> Problem:
    """The problem with all these values set. The spreads are scaled last."""
    inputs: dict[str, Any] = {}
    if (
        problem.z_scenarios is not None
        and problem.z_history is None
        and any(t.name == "mean" for t, _ in changes)
    ):
        # Scenarios supply a spread only together with its mean.
        inputs = _spreads(problem, 1.0)
    scale = None
    for target, value in changes:
        if target.name == SPREAD_SCALE:
            scale = value
            continue
        _set(problem, inputs, target, value)
        for rival in _RIVALS.get(target.name, ()):
            if rival in inputs or rival in problem.inputs:
                _set(problem, inputs, Target(rival, target.index), None)
    problem = problem.replace(**inputs)
    if scale is None:
        return problem
    if not 0 <= scale < math.inf:
        raise InputError(
            Fault(SPREAD_SCALE, f"{SPREAD_SCALE} is {scale:g}: enter a finite number, 0 or more.")
        )
    return scaled_spreads(problem, scale)


def scaled_spreads(problem: Problem, scale: float, only: int | None = None) -> Problem:
    """Every standard deviation multiplied, those of sums too, or `only` that of one quantity."""
    inputs = _spreads(problem, _factors(problem, scale, only))
    if only is None and len(limits := problem.group_stdev_max):
        inputs["group_stdev_max"] = [limit * scale if math.isfinite(limit) else limit for limit in limits]
    return problem.replace(**inputs)


def moved_means(problem: Problem, scale: float, only: int | None = None) -> Problem:
    """Every typical value multiplied, or `only` one. Variances and the widths of intervals are kept."""
    moments = problem.moments
    moved = moments.typical * _factors(problem, scale, only)
    inputs, shift = _spreads(problem, 1.0), moved - moments.typical
    inputs["second_moment_max"] += moved**2 - moments.typical**2
    return problem.replace(
        mean=None, mean_min=moments.mean_min + shift, mean_max=moments.mean_max + shift, **inputs
    )


def _factors(problem: Problem, scale: float, only: int | None) -> Floats:
    return np.where([only in (None, j) for j in range(len(problem.z_names))], scale, 1.0)


def _labels(problem: Problem, axis: Axis) -> Sequence[str]:
    records = {"first_row": problem.b_rhs, "observation": problem.z_history, "scenario": problem.z_scenarios}
    records["term"] = problem.A_z_terms
    if axis in records:
        return [""] * (0 if (rows := records[axis]) is None else len(rows))
    return ("row", "x", "z", "value") if axis == "part" else getattr(problem, f"{axis}_names")


def _positions(text: str, labels: Sequence[str]) -> list[int]:
    """A whole number within reach is a position; anything else, or anything in quotes, is a label."""
    text = text.strip()
    if re.fullmatch(r"\d{1,9}", text) and 1 <= int(text) <= len(labels):
        return [int(text) - 1]
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    exact = [i for i, label in enumerate(labels) if label and label.strip() == text]
    return exact or [
        i for i, label in enumerate(labels) if label and label.strip().casefold() == text.casefold()
    ]


def _set(problem: Problem, inputs: dict[str, Any], target: Target, value: float | None) -> None:
    name, term = target.name, VOCABULARY[target.name]
    if not term.axes or (name == "correlation" and not target.index):
        inputs[name] = value
        return
    if name == "correlation":
        count, stated = len(problem.z_names), inputs.get(name, problem.correlation)
        matrix = inputs[name] = np.full((count, count), None if stated is None else stated, dtype=object)
        matrix[matrix != matrix] = None
        np.fill_diagonal(matrix, 1.0)
        matrix[target.index] = matrix[target.index[::-1]] = value
        return
    if name not in inputs:
        current = getattr(problem, name)
        if current is None:
            inputs[name] = np.full(len(_labels(problem, term.axes[0])), None)
        elif sparse.issparse(current):
            inputs[name] = current.tolil(copy=True)
        else:
            inputs[name] = np.where(np.isnan(current), None, current)
    inputs[name][target.index] = value


def _spreads(problem: Problem, scale: Floats | float) -> dict[str, Any]:
    """A second moment is taken as the squared typical value plus a variance, and that variance is scaled."""
    moments = problem.moments
    stated = np.isfinite(moments.mean_square_max)
    fixed = np.where(moments.about_zero, moments.typical**2, 0.0)
    variance = np.maximum(np.where(stated, moments.mean_square_max, 0.0) - fixed, 0.0) * scale**2
    return {
        "stdev_max": np.where(stated & ~moments.about_zero, np.sqrt(variance), np.inf),
        "second_moment_max": np.where(moments.about_zero, fixed + variance, np.inf),
    }
