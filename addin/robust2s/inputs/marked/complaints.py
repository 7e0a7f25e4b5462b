"""What is wrong with a model, gathered so that the analyst sees it all at once."""

from robust2s.area import Area
from robust2s.errors import Complaint, UserError
from robust2s.formulas.linear import Linear
from robust2s.formulas.refusals import uncalculated
from robust2s.formulas.values import Comparison, Error, NoValue, Opaque, Place, Scalar, area_of, number_in
from robust2s.formulas.walker import Walker
from robust2s.sheets.book import DefinedName
from robust2s.sheets.references import address

_MOST_SHOWN = 10
_LONGEST_QUOTE = 200

#: A cell, or a name that holds a formula.
Source = Place | DefinedName


class Complaints:
    def __init__(self, walker: Walker) -> None:
        self._walker = walker
        self._found: dict[Complaint, None] = {}

    def add(self, message: str, area: Area | None = None) -> None:
        self._found[Complaint(message, area)] = None

    def about(self, source: Source, text: str) -> None:
        """`text` goes on from the address and the formula."""
        if isinstance(source, DefinedName):
            self.add(f"The name {source.name} (={_shortened(source.refers_to)}) {text}")
            return
        formula = self._walker.formula(source)
        quoted = f" (={_shortened(formula.text)})" if formula else ""
        self.add(f"{address(area_of(source))}{quoted} {text}", area_of(source))

    def about_failure(self, source: Source, value: NoValue) -> None:
        """It points at the cell where the trouble began, which may be far from `source`."""
        text = uncalculated(value) if isinstance(value, Opaque) else value.text
        if isinstance(value, Error):
            text = f"gives the error {value.text}: {value.remedy}."
        self.about(value.place or source, text)

    def amount(self, source: Source, value: Scalar, role: str) -> Linear | float | None:
        """A number or a linear expression, a blank being 0; None after a complaint."""
        amount = number_in(value) if isinstance(value, str) else 0.0 if value is None else value
        if isinstance(amount, Linear | float):
            return amount
        if isinstance(value, NoValue):
            self.about_failure(source, value)
        else:
            holds = "TRUE or FALSE" if isinstance(value, Comparison | bool) else f"the text {value!r:.40}"
            self.about(source, f"is {role} but holds {holds}: make it a number, or a formula that gives one.")
        return None

    def stop_on_any(self) -> None:
        found = list(self._found)
        if len(found) > _MOST_SHOWN:
            more = len(found) - _MOST_SHOWN
            found[_MOST_SHOWN:] = [Complaint(f"There are {more:,} more: correct these, and solve again.")]
        if found:
            raise UserError(*found)


def listed(places: list[Place]) -> str:
    """The first few addresses."""
    shown = ", ".join(address(area_of(place)) for place in places[:3])
    return shown if len(places) <= 3 else f"{shown} and {len(places) - 3:,} more"


def _shortened(formula: str) -> str:
    formula = " ".join(formula.split())
    return formula if len(formula) <= _LONGEST_QUOTE else formula[:_LONGEST_QUOTE] + "…"
