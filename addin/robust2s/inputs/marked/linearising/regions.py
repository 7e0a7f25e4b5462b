"""A second look at kinks whose weights suggest that they bend the wrong way.

Transfers between two stores are convex as a whole, though not atom by atom. Listing the regions on which
a few linked kinks are linear settles it: their sum is convex if no region's plane rises above another's.
"""

from collections.abc import Iterator

import numpy as np

from robust2s.inputs.marked.linearising.algebra import Algebra
from robust2s.inputs.marked.linearising.forms import Form, less, total
from robust_core.model.arrays import Floats
from robust_core.solvers.linear import LinearProgram

_MOST_KINKS, _MOST_PROGRAMS = 14, 1500
#: Regions thinner than this are rounding noise.
_THIN = 1e-7


class _UndecidedError(Exception):
    pass


def as_one_maximum(algebra: Algebra, form: Form) -> Form | None:
    """A sum of kinks as the maximum of its planes; None unless it is convex within the bounds."""
    inside = algebra.beneath(monomial[0] for monomial in form)
    kinks = sorted(n for n in inside if algebra[n].kind == "max" and not algebra[n].is_now)
    if not 1 < len(kinks) <= _MOST_KINKS:
        return None
    search = _Search(algebra, kinks)
    regions: list[tuple[Form, Floats]] = []
    try:
        for values, point in search.regions({}, [], np.zeros(0)):
            plane = _plane(form, values)
            for other, elsewhere in regions:
                rise = search.vector(less(plane, other))
                if max(rise @ elsewhere, -rise @ point) > _THIN * np.abs(rise[1:]).sum() / 100:
                    return None
            regions.append((plane, point))
    except _UndecidedError:
        return None
    return algebra.maximum([plane for plane, _ in regions]) if regions else None


def _plane(form: Form, values: dict[int, Form]) -> Form:
    return total(
        (weight, values[term[0]] if len(term) == 1 and term[0] in values else {term: 1.0})
        for term, weight in form.items()
    )


class _Search:
    """Every other term is taken for a free variable, which can only add regions."""

    def __init__(self, algebra: Algebra, kinks: list[int]) -> None:
        self._algebra, self._kinks, self._programs = algebra, kinks, 0
        terms = {term for kink in kinks for part in algebra[kink].parts for term in part}
        self._terms = sorted(terms - {(kink,) for kink in kinks} | {()})
        self._least = [algebra.least({term: 1.0}) for term in self._terms]
        self._greatest = [algebra.greatest({term: 1.0}) for term in self._terms]

    def vector(self, form: Form) -> Floats:
        return np.array([form.get(term, 0.0) for term in self._terms])

    def regions(
        self, values: dict[int, Form], walls: list[Floats], point: Floats
    ) -> Iterator[tuple[dict[int, Form], Floats]]:
        """For each region, the plane of every kink and a point strictly inside."""
        if len(values) == len(self._kinks):
            yield values, point
            return
        kink = self._kinks[len(values)]
        planes = [_plane(part, values) for part in self._algebra[kink].parts]
        for i, plane in enumerate(planes):
            leads = [less(plane, other) for other in planes]
            if all(leads[:i]):
                more = walls + [
                    row / np.abs(row[1:] if row[1:].any() else row).max()
                    for row in map(self.vector, filter(None, leads))
                ]
                if (inner := self._inside(more)) is not None:
                    yield from self.regions(values | {kink: plane}, more, inner)

    def _inside(self, walls: list[Floats]) -> Floats | None:
        self._programs += 1
        matrix = np.c_[np.reshape(walls, (-1, len(self._terms))), -np.ones(len(walls))]
        columns = [*self._least, -np.inf], [*self._greatest, 1.0]
        program = LinearProgram([0.0] * len(self._terms) + [-1.0], matrix, (0.0, np.inf), columns)
        if self._programs > _MOST_PROGRAMS or program.solve() != "optimal":
            raise _UndecidedError
        return program.solution[:-1] if program.solution[-1] > _THIN else None
