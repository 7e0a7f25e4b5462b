"""What the analyst should know of how a sheet was read."""

import math
from collections.abc import Mapping

from robust2s.formulas.precedents import Precedents
from robust2s.formulas.values import Error, Place, Scalar
from robust2s.formulas.walker import Walker
from robust2s.inputs.marked.complaints import Complaints, listed
from robust_core import Problem

_SAME_AS_TYPED = 1e-3


def on_stored_values(walker: Walker, complaints: Complaints) -> list[str]:
    notes = []
    for assumption, place in walker.assumptions.items():
        notes.append(f"In {listed([place])}, it is assumed {assumption}.")
    if walker.skipped:
        notes.append(
            f"A number is stored as text in {listed(list(walker.skipped))}, so SUM and SUMPRODUCT count "
            "it as 0, here as on the sheet: enter it as a number if it should count."
        )
    if walker.narrowed:
        notes.append(
            f"In {listed(list(walker.narrowed))}, arithmetic on a range takes only the cell in the "
            "formula's own row or column, since it is no array formula: use SUMPRODUCT to count them all."
        )
    if not (stale := walker.stale()):
        return notes
    remedy = "open the workbook in Excel or LibreOffice, recalculate it in full and save it"
    for place in Precedents(walker, set(stale)).following(walker.trusted):
        complaints.about(place, f"is not calculated here, and follows a value that is out of date: {remedy}.")
    complaints.stop_on_any()
    # Some programs store 0 for every formula that they write.
    if any(stored == 0 for stored, _ in stale.values()):
        for place in (place for place, stored in walker.trusted.items() if stored == 0):
            complaints.about(place, f"stores 0, but other stored values are out of date: {remedy}.")
        complaints.stop_on_any()
    place, (stored, calculated) = next(iter(stale.items()))
    notes.append(
        f"Stored values disagree with the formulas in {listed(list(stale))} (the first stores "
        f"{_shown(stored)} but gives {_shown(calculated)}). The formulas were used: recalculate the "
        "workbook, and check those cells if this note stays."
    )
    return notes


def on_trial_values(walker: Walker, shown: Mapping[Place, float], problem: Problem) -> list[str]:
    """An analyst who types a new demand into its cell expects a new plan."""
    cells = zip(shown, problem.moments.typical.tolist(), strict=True)
    typed = {
        place: mean
        for place, mean in cells
        if shown[place] and not walker.formula(place)
        if not math.isclose(shown[place], mean, rel_tol=_SAME_AS_TYPED)
    }
    if not typed:
        return []
    place, mean = next(iter(typed.items()))
    return [
        f"The number in {listed(list(typed))} is only a trial value, and does not affect the plan "
        f"({listed([place])} holds {shown[place]:,.6g}, but its mean is {mean:,.6g}): "
        "to plan for another level, change the mean."
    ]


def _shown(value: Scalar) -> str:
    if isinstance(value, Error):
        return value.text
    return f"{value:.10g}" if isinstance(value, float) else f"{value!r:.40}"
