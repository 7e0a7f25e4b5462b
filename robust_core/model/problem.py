"""The model: immutable, and validated once."""

import copy
import dataclasses
import difflib
import hashlib
import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Flags, Floats, Indices, Matrix
from robust_core.model.correlation import correlation_blocks
from robust_core.model.dependence import Dependence, resolve_dependence
from robust_core.model.errors import Fault, InputError
from robust_core.model.forecast import Forecast, forecast
from robust_core.model.history import complete_rows, history_notes, moment_notes, sample_moments
from robust_core.model.moments import Moments, resolve_moments
from robust_core.model.parsing import parse
from robust_core.model.patterns import pattern_note
from robust_core.model.places import Places
from robust_core.model.shapes import agreed_sizes
from robust_core.model.vocabulary import REQUIRED, STATED_MOMENTS, VOCABULARY, Axis

#: Probabilities typed to a few decimals, such as six times 0.1667, miss 1 by this much.
_PROBABILITY_SLACK = 1e-3
_NONE_WHEN_ABSENT = (
    "x_current",
    "correlation",
    "z_history",
    "z_scenarios",
    "history_confidence",
    *STATED_MOMENTS,
)


class Problem:
    """A two-stage model, given as keyword arguments named as in the vocabulary.

    Each name is also an attribute, read-only, that holds the input or its default.
    """

    c_cost: Floats
    d_cost: Floats
    A_matrix: Matrix
    D_matrix: Matrix
    H_matrix: Matrix
    h_offset: Floats
    D_sense: np.ndarray
    B_matrix: Matrix
    b_rhs: Floats
    B_sense: np.ndarray
    x_min: Floats
    x_max: Floats
    y_min: Floats
    y_max: Floats
    x_integer: Flags
    y_integer: Flags
    c_z_matrix: Matrix
    d_z_matrix: Matrix
    A_z_terms: Floats
    x_current: Floats | None
    mean: Floats | None
    mean_min: Floats | None
    mean_max: Floats | None
    stdev_max: Floats | None
    second_moment_max: Floats | None
    z_min: Floats
    z_max: Floats
    group_matrix: Matrix
    group_stdev_max: Floats
    correlation: float | str | Floats | None
    z_history: Floats | None
    history_confidence: float | None
    history_period: float
    history_trend: bool
    z_scenarios: Floats | None
    scenario_probability: Floats
    risk_weight: float
    risk_level: float
    maximise: bool
    x_names: tuple[str, ...]
    y_names: tuple[str, ...]
    z_names: tuple[str, ...]
    row_names: tuple[str, ...]
    group_names: tuple[str, ...]
    #: The moments that the solver uses, completed from the history or the scenarios.
    moments: Moments
    #: None where any dependence is allowed.
    dependence: Dependence | None
    #: None unless the history has a period or a trend.
    forecast: Forecast | None
    #: What the analyst should know of the inputs, though nothing is wrong with them.
    notes: tuple[str, ...]
    #: See `stated_at`.
    places = Places()
    _given: dict[str, Any]

    def __init__(self, /, **inputs: Any) -> None:
        given = _parse_all(inputs)
        sizes = agreed_sizes(given)
        values = vars(self)
        values.update({name: _complete(name, given.get(name), sizes) for name in VOCABULARY}, _given=given)
        if faults := list(self._faults()):
            raise InputError(*faults)
        if len(self.scenario_probability):
            values["scenario_probability"] = self.scenario_probability / self.scenario_probability.sum()
        values.update(self._distributions())
        for value in (*values.values(), *given.values(), *vars(self.moments).values()):
            if isinstance(array := value.data if sparse.issparse(value) else value, np.ndarray):
                array.setflags(write=False)

    @property
    def inputs(self) -> Mapping[str, Any]:
        """Only the inputs that were given."""
        return MappingProxyType(self._given)

    @property
    def weighs_risk(self) -> bool:
        """At level 0 every outcome counts as bad, and CVaR is the mean."""
        return self.risk_weight > 0 and self.risk_level > 0

    @property
    def sign(self) -> float:
        """Turns the problem's own figures into costs, and back."""
        return -1.0 if self.maximise else 1.0

    @property
    def yields(self) -> tuple[Indices, Indices, Indices, Floats]:
        """The columns of `A_z_terms`: row, x, z and value."""
        row, x, z = self.A_z_terms[:, :3].T.astype(np.intp)
        return row, x, z, self.A_z_terms[:, 3]

    @property
    def history_scenarios(self) -> Floats:
        """The history's rows that have no gap. With a forecast, they are restated for the coming row."""
        if self.forecast is not None:
            return np.clip(complete_rows(self.forecast.rows), self.z_min, self.z_max)
        return np.zeros((0, len(self.z_names))) if self.z_history is None else complete_rows(self.z_history)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some inputs changed; None removes one."""
        return Problem(**(_portable(self._given) | changes)).stated_at(self.places)

    def stated_at(self, places: Places) -> "Problem":
        """A copy whose messages lead to these places, rather than to the names of the inputs."""
        located = copy.copy(self)
        vars(located)["places"] = places
        return located

    def as_costs(self) -> "Problem":
        """The same model as a minimisation."""
        if not self.maximise:
            return self
        costs = self.stated_at(dataclasses.replace(self.places, is_profit=True))
        changes = {name: -getattr(self, name) for name in ("c_cost", "d_cost", "c_z_matrix", "d_z_matrix")}
        changes["maximise"] = False
        given = {name: changes.get(name, value) for name, value in self._given.items()}
        vars(costs).update(changes, _given=given)
        return costs

    def for_any_dependence(self) -> "Problem":
        """The same model, with no limit on how the quantities move together."""
        if self.dependence is None:
            return self
        return self.replace(correlation=None, group_matrix=None, group_stdev_max=None, group_names=None)

    def fingerprint(self) -> str:
        """A digest of the inputs' content: equal for equal inputs, on every machine."""
        digest = hashlib.sha256()
        for name, value in self._given.items():
            if sparse.issparse(value):
                parts = [value.shape, value.indptr, value.indices, value.data]
            elif VOCABULARY[name].kind in ("labels", "senses") or isinstance(value, str):
                parts = [[len(text) for text in value], [ord(letter) for letter in "".join(value)]]
            else:
                parts = [value]
            for part in parts:
                numbers = np.asarray(part, dtype=float) + 0.0  # −0 becomes 0
                digest.update(f"{name}{numbers.shape}".encode())
                digest.update(np.where(np.isnan(numbers), math.nan, numbers).astype("<f8").tobytes())
        return digest.hexdigest()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Problem cannot be changed: use problem.replace({name}=...).")

    def __repr__(self) -> str:
        return f"<Problem: {len(self.x_names)} x, {len(self.y_names)} y, {len(self.z_names)} z>"

    def _distributions(self) -> dict[str, Any]:
        """The attributes that say which distributions are allowed."""
        rows, ranges, names = self.z_history, (self.z_min, self.z_max), self.z_names
        coming, sample, notes = None, None, []
        if rows is not None:
            notes = history_notes(rows, *ranges, names)
            if self.history_period > 1 or self.history_trend:
                coming = forecast(rows, int(self.history_period), self.history_trend, *ranges)
                rows = coming.rows
            sample = sample_moments(rows, self.history_confidence, coming)
            notes += filter(None, [pattern_note(rows, names, int(self.history_period))])
            notes += moment_notes(sample, coming, names)
        moments = resolve_moments(self._given, *ranges, names, self.scenario_probability, sample)
        blocks = [] if self.correlation is None else correlation_blocks(self.correlation, rows, names)
        dependence, moments = resolve_dependence(
            moments, self.group_matrix, self.group_stdev_max, blocks, ranges, names, self.group_names
        )
        return {"moments": moments, "dependence": dependence, "forecast": coming, "notes": tuple(notes)}

    def _history_faults(self) -> Iterator[Fault]:
        if (confidence := self.history_confidence) is not None and not 0 < confidence < 1:
            message = f"history_confidence is {confidence:g}: enter a share between 0 and 1, such as 0.9."
            yield Fault("history_confidence", message)
        name, period = "history_period", self.history_period
        if period < 1 or not period.is_integer():
            yield Fault(name, f"{name} is {period:g}: enter a whole number of rows, such as 7 or 12.")
        elif self.z_history is None:
            for unused in [name] * (period > 1) + ["history_trend"] * self.history_trend:
                message = f"{unused} is given without z_history: add that, or remove {unused}."
                yield Fault(unused, message, related=("z_history",))
        elif period > 1 and len(self.z_history) < (least := period + 2 + self.history_trend):
            message = (
                f"{name} is {period:g}, which takes {least:g} rows, and z_history has {len(self.z_history):,}"
            )
            yield Fault(name, f"{message}: add rows, or remove {name}.", related=("z_history",))

    def _faults(self) -> Iterator[Fault]:
        for letter in "xyz":
            low, high, names = (getattr(self, f"{letter}_{part}") for part in ("min", "max", "names"))
            # Bounds on a decision that cross are a conflict, which the solver explains.
            crossed = (low > high) & (letter == "z")
            for i in np.flatnonzero(crossed | (low == math.inf) | (high == -math.inf)).tolist():
                message = f"{letter}_min of {names[i]} is {low[i]:g} and {letter}_max is {high[i]:g}"
                message += ": no value lies between them, so correct one."
                yield Fault(f"{letter}_min", message, (i,), (f"{letter}_max",))
        for name, senses in (("h_offset", self.D_sense), ("b_rhs", self.B_sense)):
            sides = getattr(self, name)
            never = ((sides == math.inf) & (senses != "<=")) | ((sides == -math.inf) & (senses != ">="))
            for i in np.flatnonzero(never).tolist():
                message = f"{name}[{i + 1}] is {sides[i]:g}, which a row with {senses[i]} cannot meet"
                yield Fault(name, f"{message}: enter a finite number.", (i,))
        for part, kind in enumerate(("row", "x", "z")):
            count, places = len(getattr(self, f"{kind}_names")), self.A_z_terms[:, part]
            for i in np.flatnonzero((places != np.round(places)) | (places < 0) | (places >= count))[:1]:
                message = f"A_z_terms has {places[i]:g} as the {kind} of term {i + 1}"
                remedy = f"use a whole number from 0 to {count - 1}"
                yield Fault("A_z_terms", f"{message}: {remedy}.", (int(i), part))
        if not 0 <= self.risk_weight <= 1:
            yield Fault("risk_weight", f"risk_weight is {self.risk_weight:g}: enter a share from 0 to 1.")
        if not 0 <= self.risk_level < 1:
            yield Fault(
                "risk_level", f"risk_level is {self.risk_level:g}: enter a share below 1, such as 0.95."
            )
        yield from self._history_faults()
        for name in ("z_history", "z_scenarios"):
            if name in self._given and not len(self._given[name]):
                yield Fault(name, f"{name} has no rows: fill it in, or remove it.")
        weights, name = self.scenario_probability, "scenario_probability"
        for i in np.flatnonzero(weights < 0).tolist():
            yield Fault(name, f"{name}[{i + 1}] is {weights[i]:g}: a probability cannot be negative.", (i,))
        if len(weights) and abs(weights.sum() - 1) > _PROBABILITY_SLACK:
            yield Fault(name, f"{name} adds up to {weights.sum():g}: make it add up to 1.")


_NEEDS = {
    "B_matrix": "b_rhs",
    "b_rhs": "B_matrix",
    "B_sense": "B_matrix",
    "group_matrix": "group_stdev_max",
    "group_stdev_max": "group_matrix",
    "scenario_probability": "z_scenarios",
    "history_confidence": "z_history",
}


def _parse_all(inputs: Mapping[str, Any]) -> dict[str, Any]:
    faults = []
    for name in inputs:
        if name not in VOCABULARY:
            spellings = {known.lower(): known for known in VOCABULARY}
            close = difflib.get_close_matches(name.lower(), spellings, n=1)
            remedy = f"did you mean {spellings[close[0]]}?" if close else "remove it."
            faults.append(Fault(name, f"{name} is not the name of an input: {remedy}"))
    present = [name for name in VOCABULARY if inputs.get(name) is not None]
    for name in REQUIRED:
        if name not in present:
            faults.append(Fault(name, f"{name} is missing: give the {VOCABULARY[name].meaning}."))
    given = {}
    for name in present:
        if name in _NEEDS and _NEEDS[name] not in present:
            message = f"{name} is given without {_NEEDS[name]}: add that, or remove {name}."
            faults.append(Fault(name, message, related=(_NEEDS[name],)))
        try:
            given[name] = parse(name, inputs[name])
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return given


def _portable(given: Mapping[str, Any]) -> dict[str, Any]:
    """Parsed inputs as `Problem` takes them again: a blank mean is None, since NaN is refused."""
    inputs = dict(given)
    if "mean" in inputs and np.isnan(inputs["mean"]).any():
        inputs["mean"] = [None if math.isnan(mean) else mean for mean in inputs["mean"]]
    return inputs


def _complete(name: str, value: Any, sizes: Mapping[Axis, int]) -> Any:
    """An input's attribute: what was given, or the default."""
    term = VOCABULARY[name]
    shape = tuple(sizes[axis] for axis in term.axes)
    if term.kind == "labels":
        labels = value or [""] * shape[0]
        return tuple(label if label.strip() else f"{term.axes[0]}{i + 1}" for i, label in enumerate(labels))
    if name in _NONE_WHEN_ABSENT:
        return value
    if name == "A_z_terms":
        return np.zeros(shape) if value is None else value.reshape(shape)
    if term.kind == "matrix":
        if value is None and name == "H_matrix":
            return sparse.eye_array(shape[0], format="csr")
        return value if value is not None and shape[0] else sparse.csr_array(shape)
    if value is not None:
        return value
    if name == "scenario_probability":
        return np.full(shape, 1 / max(shape[0], 1))
    if term.kind == "senses":
        return np.full(shape, "=", dtype="<U2")
    default = np.full(shape, term.blank, dtype=bool if term.kind in ("flag", "flags") else float)
    return default if shape else default.item()
