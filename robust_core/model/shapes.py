"""The model's sizes, and the check that all inputs agree on them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from robust_core.model.errors import Fault, InputError
from robust_core.model.vocabulary import VOCABULARY, Axis

MOST_EMPTY = 1_000_000
_COUNTED: dict[Axis, str] = {
    "x": "decision made now",
    "y": "decision made later",
    "z": "uncertain quantity",
    "row": "second-stage row",
    "first_row": "first-stage row",
    "observation": "observation",
    "scenario": "scenario",
    "group": "limited sum",
    "term": "uncertain entry",
    "part": "of row, x, z and value",
}


def agreed_sizes(inputs: Mapping[str, Any]) -> dict[Axis, int]:
    """The length of each axis. The first input of the vocabulary that has an axis sets it."""
    sizes: dict[Axis, int] = {"part": 4}
    witnesses: dict[Axis, tuple[str, str]] = {"part": ("A_z_terms", "a term has 4 parts")}
    faults = []
    for name, term in VOCABULARY.items():
        if name not in inputs or not term.axes:
            continue
        # A correlation that is one number, or a word, has no shape, and fits any size.
        shape = (len(inputs[name]),) if term.kind == "labels" else np.shape(inputs[name])
        units = ("rows", "columns") if term.kind == "matrix" else ("values",)
        # An empty list of rows says nothing of its width.
        axes = term.axes[:1] if shape == (0, 0) else term.axes
        for axis, length, unit in zip(axes, shape, units, strict=False):
            statement = f"{name} has {length} {unit[:-1] if length == 1 else unit}"
            if axis not in sizes:
                sizes[axis], witnesses[axis] = length, (name, statement)
            elif sizes[axis] != length:
                remedy = f"both need one for each {_COUNTED[axis]}"
                if shape[::-1] == tuple(sizes.get(other) for other in term.axes):
                    remedy += f", and {name} would fit if transposed"
                other, rival = witnesses[axis]
                faults.append(Fault(name, f"{statement} but {rival}: {remedy}.", related=(other,)))
                break
        if name == "D_matrix" and "H_matrix" not in inputs:
            sizes["z"] = sizes["row"]
            other, rival = witnesses["row"]
            witnesses["z"] = other, f"{rival} (with no H_matrix, each has its own uncertain quantity)"
    faults = faults or list(_hollow(inputs, sizes, witnesses))[:1]
    if faults:
        raise InputError(*faults)
    return dict.fromkeys(_COUNTED, 0) | sizes


def _hollow(
    inputs: Mapping[str, Any], sizes: Mapping[Axis, int], witnesses: Mapping[Axis, tuple[str, str]]
) -> Iterator[Fault]:
    """A sparse shape costs nothing to write, but every row of it takes memory to solve."""
    for axis, size in sizes.items():
        holders = [value for name, value in inputs.items() if axis in VOCABULARY[name].axes]
        entries = sum(len(value) if isinstance(value, tuple) else np.size(value) for value in holders)
        if size > entries + MOST_EMPTY:
            name, statement = witnesses[axis]
            message = (
                f"{statement}, and over {MOST_EMPTY:,} of them are empty in every input, which is the limit"
            )
            yield Fault(name, f"{message}: correct its shape.")
