"""What a sweep varies: the model's inputs by their names, or the analyst's own cells and names."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from robust2s.actions.prices import cell_label
from robust2s.actions.progress import Listener, of_many
from robust2s.actions.reading import Origin
from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.inputs.overridden import find_target
from robust2s.sheets.references import address, find_name, find_sheet, parse_area
from robust_core import InputError, Problem
from robust_core.analysis import changes
from robust_core.analysis.sweeping import Case, cases_of
from robust_core.model.vocabulary import VOCABULARY
from robust_core.parallel.jobs import Unfinished

_INPUTS = {name.lower(): name for name in (*VOCABULARY, changes.SPREAD_SCALE)}
#: The reading of MIN, IF and the like rests on these, so they cannot change after it.
_READ_WITH = ("z_min", "z_max", "x_min", "x_max", "y_min", "y_max", "b_rhs", "B_matrix", "maximise")
#: In a model written as formulas, these are the reader's work and not the analyst's.
_DERIVED = ("c_cost", "d_cost", "A_matrix", "D_matrix", "H_matrix", "h_offset", "c_z_matrix", "d_z_matrix")


@dataclass(frozen=True)
class Prepared:
    """A sweep that no longer needs its workbook. Two are equal if they give equal answers."""

    cases: list[Case] = field(compare=False)
    notes: tuple[str, ...]
    stamps: tuple[object, ...]
    #: For those of the varied names that are bare addresses, such as `Unit cost (B2)`.
    labels: Mapping[str, str] = field(compare=False)


def prepare(
    model: Model,
    vary: Mapping[str, Sequence[float]],
    method: str,
    origin: Origin | None = None,
    progress: Listener | None = None,
) -> Prepared:
    """Reads the workbook again for each setting of the cells that are varied."""
    cells = [text for text in vary if origin and not _input_of(text)]
    notes = [note for text in vary if model.cells and (note := _on_formulas(model, text))]
    places = {text: _cell(origin, model, text) for text in cells} if origin else {}
    count, total = of_many(progress), math.prod(map(len, vary.values()))
    stamps: list[str] = []

    def rebuilt(setting: dict[str, float]) -> Problem | Exception:
        if origin is None or (count and count(0, total)):
            return Unfinished("Stopped before this was solved.")
        try:
            problem = origin.problem({places[text]: value for text, value in setting.items()})
        except UserError as error:
            stamps.append(str(error))
            return error
        stamps.append(problem.fingerprint())
        return problem

    if len(set(places.values())) < len(places):
        raise UserError(f"Two of {', '.join(cells)} are the same cell: vary it once.")
    cases = cases_of(model.problem, vary, method, cells, rebuilt)
    if len(set(stamps)) == 1 and isinstance(first := cases[0].problem, UserError):
        raise first
    if len(stamps) > 1 and set(stamps) == {model.problem.fingerprint()}:
        notes.append(f"The model does not depend on {', '.join(cells)}: check that this is the right cell.")
    if origin and model.has_pieces and len(cells) < len(vary):
        cases = [_read_for(case, origin, places) for case in cases]
    asked = ((name, *values) for name, values in vary.items())
    return Prepared(cases, tuple(notes), (*stamps, *asked), _labels(origin, model, places) if origin else {})


def _read_for(case: Case, origin: Origin, places: Mapping[str, str]) -> Case:
    """The limit of a switch is derived from the moments, so these are changed before it is."""
    if isinstance(case.problem, Exception):
        return case
    setting = {place: case.parameters[text] for text, place in places.items()}
    adjust = partial(changes.changed, changes=case.changes)
    try:
        return Case(case.parameters, origin.problem(setting, adjust), [])
    except (UserError, InputError) as error:
        return Case(case.parameters, error, [])


def _labels(origin: Origin, model: Model, places: Mapping[str, str]) -> dict[str, str]:
    sheet = origin.sheet and find_sheet(origin.book, origin.sheet)
    bare = {text: at for text, at in places.items() if parse_area(at.rpartition("!")[2], "")}
    targets = {text: find_target(origin.book, at, sheet) for text, at in bare.items()}
    return {text: cell_label(origin.book, at, model) for text, at in targets.items() if isinstance(at, tuple)}


def _input_of(text: str) -> str | None:
    return _INPUTS.get(text.partition("[")[0].strip().lower())


def _cell(origin: Origin, model: Model, text: str) -> str:
    """As the reader takes it. An address with no sheet is on the model's own."""
    if not origin.sheet and (home := origin.home(model)) and (area := parse_area(text.strip(), home)):
        text = text if find_name(origin.book, text, None) else address(area)
    try:
        find_target(origin.book, text, origin.sheet and find_sheet(origin.book, origin.sheet))
    except UserError as error:
        try:
            changes.find_target(model.problem, text)
        except InputError as other:
            # It may be an input's name, misspelt.
            raise (UserError(str(error), str(other)) if str(other).endswith("?") else error) from None
    return text


def _on_formulas(model: Model, text: str) -> str:
    """A warning about an input of a model written as formulas, or its refusal."""
    name, remedy = _input_of(text), "vary the cell that holds the number, as Model!B2=7,8"
    if name in (*_READ_WITH, *_DERIVED, "A_z_terms") and model.has_pieces:
        raise UserError(
            f"{text} cannot be varied by that name in a model with MIN, IF or the like: {remedy}."
        )
    if name not in _DERIVED:
        return ""
    return (
        f"{text} is a coefficient worked out from your formulas, whose sign may not be your cell's: {remedy}."
    )
