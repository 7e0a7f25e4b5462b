"""What a reader has gathered, and the one step from there to a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.inputs.model import HistoryRead, Model
from robust2s.sheets.references import address
from robust_core import InputError, Problem
from robust_core.model.errors import Fault
from robust_core.model.parsing import parse
from robust_core.model.places import Places
from robust_core.model.shapes import agreed_sizes
from robust_core.model.vocabulary import REQUIRED, VOCABULARY

#: Cells, or a place described in words; empty where there is nothing to point at.
Where = Area | str
#: Changes the stated inputs, before kinks and switches are read for them.
Adjust = Callable[[Problem], Problem]

_MOST_COMPLAINTS_EACH = 10
_SUPPLY_THE_MEAN = {"mean_min", "mean_max", "z_history", "z_scenarios"}


def place_text(place: Where) -> str:
    return address(place) if isinstance(place, Area) else place


def complaint_at(place: Where, message: str) -> Complaint:
    area = place if isinstance(place, Area) else None
    return Complaint(f"{place_text(place)}: {message}" if place else message, area)


@dataclass
class Source:
    #: Keywords of `Problem`.
    inputs: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    #: By the input that they concern.
    complaints: dict[str, list[Complaint]] = field(default_factory=dict)
    #: By input, what finds the place of one entry, or of the whole for an empty index.
    locators: dict[str, Callable[[tuple[int, ...]], Where]] = field(default_factory=dict)
    sheet: str | None = None
    cells: Mapping[str, tuple[Area, ...]] = field(default_factory=dict)
    #: By axis, the product codes or the like that stand beside its marked cells.
    codes: Mapping[str, list[str]] = field(default_factory=dict)
    places: Places = field(default_factory=Places)
    scenarios_refusal: str | None = None
    history: HistoryRead | None = None
    #: For a model written as formulas: adds the parts that need the ranges and moments, and gives notes.
    complete: Callable[[Problem], tuple[Problem, list[str]]] | None = None
    has_pieces: bool = False

    def complain(self, name: str, place: Where, message: str) -> None:
        self.complaints.setdefault(name, []).append(complaint_at(place, message))

    def add_unknown(self, name: str) -> None:
        """The core refuses it, and names the input that it may stand for."""
        self.inputs[name[:80]] = True

    def add_fault(self, fault: Fault) -> None:
        """Records what the core found, with the cells of every input that it mentions."""
        message = fault.message
        for other in () if fault.index else fault.related:
            if other != fault.name and other in self.locators and (place := self.locators[other](())):
                message = message.replace(other, f"{other} ({place_text(place)})", 1)
        locate = self.locators.get(fault.name)
        self.complain(fault.name, locate(fault.index) if locate else "", message)

    def model(self, adjust: Adjust | None = None) -> Model:
        """The model, or a `UserError` with all the reader's complaints and the core's."""
        if not self.complaints:
            try:
                problem = Problem(**self.inputs).stated_at(self.places)
            except InputError:
                pass
            else:
                problem = adjust(problem) if adjust else problem
                problem, added = self.complete(problem) if self.complete else (problem, [])
                notes = (*self.notes, *added, *problem.notes)
                history = self.history
                if history is None and problem.z_history is not None:
                    history = HistoryRead(problem.z_names, len(problem.z_history))
                refusal, has_pieces = self.scenarios_refusal, self.has_pieces
                return Model(problem, self.sheet, notes, self.cells, refusal, history, has_pieces)
        self._find_all_faults()
        raise self.error()

    def error(self) -> UserError:
        listed = []
        for name, complaints in self.complaints.items():
            listed += complaints[:_MOST_COMPLAINTS_EACH]
            if more := complaints[_MOST_COMPLAINTS_EACH:]:
                listed.append(Complaint(f"{name} has {len(more):,} more to correct.", more[0].area))
        return UserError(*listed)

    def _find_all_faults(self) -> None:
        """The core stops at the first kind of fault, so it is asked again without the inputs at fault."""
        inputs = {name: value for name, value in self.inputs.items() if value is not None}
        parsed = {}
        for name in VOCABULARY:
            try:
                if name in inputs:
                    parsed[name] = parse(name, inputs[name])
            except InputError as error:
                self._add_unexplained(error, set())
                del inputs[name]
        sizes = None
        while sizes is None:
            try:
                sizes = agreed_sizes(parsed)
            except InputError as error:
                for name in self._add_unexplained(error, self.complaints.keys() - parsed.keys()):
                    del parsed[name], inputs[name]
        while True:
            for name in self.complaints.keys() & set(REQUIRED) - inputs.keys():
                shape = tuple(sizes[axis] for axis in VOCABULARY[name].axes)
                inputs[name] = sparse.csr_array(shape) if len(shape) == 2 else np.zeros(shape)
            doubted = set(self.complaints) | ({"mean"} if _SUPPLY_THE_MEAN & set(self.complaints) else set())
            try:
                Problem(**inputs)
                return
            except InputError as error:
                names = self._add_unexplained(error, doubted)
            optional = (names & inputs.keys()) - set(REQUIRED)
            if not optional and not (names & set(REQUIRED)) - inputs.keys():
                return
            for name in optional:
                del inputs[name]
                self.complaints.setdefault(name, [])

    def _add_unexplained(self, error: InputError, doubted: set[str]) -> set[str]:
        """Records the faults that do not follow from a doubted input. Returns the names of all."""
        for fault in error.faults:
            if not doubted & {fault.name, *fault.related}:
                self.add_fault(fault)
        return {fault.name for fault in error.faults}
