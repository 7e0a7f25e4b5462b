"""The model that Excel Solver, OpenSolver and Calc's solver save in a sheet's hidden names."""

import re
from dataclasses import dataclass
from itertools import count, takewhile

from robust2s.errors import UserError
from robust2s.sheets.book import Book, DefinedName

_CHANGING = re.compile(r"solver_adj[0-9]*")
_REMNANT = re.compile(r"#REF![^,]*|[^,]*#REF!|'?\[[0-9]+\].*")
_KINDS = {1: "<=", 2: "=", 3: ">=", 4: "integer", 5: "binary", 6: "all different"}
_MAXIMISE, _MINIMISE, _REACH_VALUE = 1, 2, 3


@dataclass(frozen=True)
class SavedConstraint:
    #: `<=`, `=`, `>=`, `integer`, `binary` or `all different`.
    kind: str
    left: DefinedName
    #: None for the last three kinds.
    right: DefinedName | None


class SavedSolver:
    def __init__(self, sheet: str | None, names: dict[str, DefinedName]) -> None:
        #: None where a program other than Excel has saved the names for the whole workbook.
        self.sheet = sheet
        self._names = names
        #: Frontline's editions go on in solver_adj1, solver_adj2 and so on.
        self.changing = [names[key] for key in sorted(filter(_CHANGING.fullmatch, names), key=_natural)]
        objective = names.get("solver_opt")
        self.objective = objective if objective and objective.refers_to != "0" else None

    @property
    def maximises(self) -> bool:
        return self._direction == _MAXIMISE

    @property
    def target(self) -> float | None:
        """The value that the objective must reach, where that is the aim."""
        return self._number("solver_val", 0) if self._direction == _REACH_VALUE else None

    @property
    def non_negative(self) -> bool:
        return self._number("solver_neg", 1) == 1

    @property
    def ignores_integers(self) -> bool:
        return self._number("solver_rlx", 2) == 1

    def constraints(self) -> list[SavedConstraint]:
        """Those up to `solver_num`: deleted ones stay behind with higher numbers."""
        present = sum(1 for _ in takewhile(lambda i: f"solver_lhs{i}" in self._names, count(1)))
        constraints = []
        for i in range(1, int(self._number("solver_num", present)) + 1):
            code = self._number(f"solver_rel{i}", 0)
            left, right = self._names.get(f"solver_lhs{i}"), self._names.get(f"solver_rhs{i}")
            if left is None or not code or (right is None and code <= 3):
                raise self._damaged(f"constraint {i} is incomplete")
            if code not in _KINDS:
                raise self._damaged(f"constraint {i} is of the unknown kind {code:g}")
            constraints.append(SavedConstraint(_KINDS[int(code)], left, right if code <= 3 else None))
        return constraints

    @property
    def _direction(self) -> float:
        direction = self._number("solver_typ", _MINIMISE)
        if direction not in (_MAXIMISE, _MINIMISE, _REACH_VALUE):
            raise self._damaged(f"solver_typ is {direction:g}")
        return direction

    def _number(self, name: str, default: float) -> float:
        if name not in self._names:
            return default
        text = self._names[name].refers_to.strip('" ').upper()
        text = {"TRUE": "1", "FALSE": "0"}.get(text, text)
        if not re.fullmatch(r"[-+]?[0-9]{0,30}\.?[0-9]{1,30}(E[-+]?[0-9]{1,2})?", text):
            raise self._damaged(f"{name} is not a number")
        return float(text)

    def _damaged(self, cause: str) -> UserError:
        where = f" on the sheet {self.sheet!r}" if self.sheet else ""
        return UserError(f"The Solver model{where} is damaged ({cause}): open Solver, and enter that again.")


def saved_solvers(book: Book) -> list[SavedSolver]:
    """In the order of the sheets. Merely opening Solver leaves names behind, but no changing cells."""
    by_scope: dict[str | None, dict[str, DefinedName]] = {sheet: {} for sheet in (*book.sheet_names(), None)}
    for name in book.defined_names():
        if name.name.lower().startswith("solver_") and name.scope in by_scope and name.refers_to.strip('"'):
            by_scope[name.scope][name.name.lower()] = name
    found = {sheet: names for sheet, names in by_scope.items() if "solver_adj" in names}
    # Copying and deleting sheets leaves remnants, which count only where there is nothing better.
    sound = [
        sheet for sheet in found if sheet and not _REMNANT.fullmatch(found[sheet]["solver_adj"].refers_to)
    ]
    return [SavedSolver(sheet, found[sheet]) for sheet in sound or found]


def _natural(key: str) -> tuple[int, str]:
    return len(key), key
