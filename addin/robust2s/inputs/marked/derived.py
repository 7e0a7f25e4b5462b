"""A model as its formulas give it, before the named moments and ranges are added."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robust2s.area import Area
from robust_core import Problem
from robust_core.model.arrays import Floats
from robust_core.model.errors import Fault, InputError
from robust_core.model.parsing import parse
from robust_core.model.places import Places
from robust_core.model.vocabulary import VOCABULARY

_BOUNDS = ("x_min", "x_max", "y_min", "y_max")
_LABELS = ("x_names", "y_names", "z_names", "row_names")


@dataclass(frozen=True)
class Derived:
    #: Keywords of `Problem`. Entries of y and rows past the analyst's own carry parts of the objective.
    inputs: dict[str, Any]
    #: The single cells behind `x_cells`, `y_cells` and `z_cells`.
    cells: dict[str, tuple[Area, ...]]
    places: Places
    notes: tuple[str, ...]
    #: That of the Solver model, or the one to which marks belong; else None.
    sheet: str | None
    #: The bounds that come from constraints, without the default of 0.
    demanded: dict[str, Floats]
    #: How many of the second-stage rows are the analyst's.
    row_count: int
    #: Adds what needs the ranges and moments, and gives notes. Where a formula has a kink, a jump or a
    #: product, that is the objective and every such constraint: `inputs` has only the linear ones.
    complete: Callable[[Problem], tuple[Problem, list[str]]]
    has_pieces: bool

    def combined_with(self, named: Mapping[str, Any]) -> dict[str, Any]:
        """All keywords of the `Problem`. A named bound replaces the default, but no constraint."""
        inputs = self.inputs | dict(named)
        for name in named:
            axes = VOCABULARY[name].axes
            if axes not in (("x",), ("y",), ("z",)) and name != "row_names":
                continue
            given = parse(name, named[name])
            count = self.row_count if name == "row_names" else len(self.cells[f"{axes[0]}_cells"])
            if len(given) and not count and name != "row_names":
                remedy = f"mark the cells that it describes as {axes[0]}_cells, or remove it"
                raise InputError(Fault(name, f"{name} is given, but there are no such cells: {remedy}."))
            if len(given) != count:
                counted = "second-stage constraint" if name == "row_names" else f"cell of {axes[0]}_cells"
                size = f"{len(given)} value{'s' * (len(given) != 1)}"
                message = f"{name} has {size}, but needs {count}: give one for each {counted}."
                raise InputError(Fault(name, message))
            if name in _BOUNDS:
                tightest = np.maximum if name.endswith("min") else np.minimum
                inputs[name] = np.r_[tightest(given, self.demanded[name]), self.inputs[name][count:]]
            elif name == "y_integer":
                inputs[name] = np.pad(given, (0, len(self.inputs["d_cost"]) - count))
            elif name in _LABELS:
                own = self.inputs[name]
                inputs[name] = [new.strip() or old for new, old in zip(given, own, strict=False)] + own[
                    count:
                ]
        return inputs
