"""Rows on running totals, rewritten as balances.

The stock of a month holds every earlier demand. Less the row of the month before, its row holds one demand.
The model is the same, but the solver then sees a network, whose worst case it proves at once.
"""

from collections import Counter
from dataclasses import replace

from robust2s.formulas.linear import Piece
from robust2s.inputs.marked.linearising.atoms import Atoms, Stage, Variable
from robust2s.inputs.marked.linearising.forms import Form, add_to, single
from robust2s.inputs.marked.linearising.lowering import Row


def balance(atoms: Atoms, rows: list[Row], cost: Form) -> None:
    """Changes the rows and the cost, for each group of rows that becomes a network."""
    for group in _groups(atoms, rows):
        uncertain = Counter(z for i in group for z in _of_stage(atoms, rows[i].form, Stage.UNCERTAIN))
        if max(uncertain.values()) > 1 or any((z,) in cost for z in uncertain):
            _balance(atoms, rows, group, cost)


def _of_stage(atoms: Atoms, form: Form, stage: Stage) -> list[int]:
    return [term[0] for term in form if len(term) == 1 and term[0] >= 0 and atoms[term[0]].stage == stage]


def _groups(atoms: Atoms, rows: list[Row]) -> list[list[int]]:
    """The added rows that share uncertain cells, shortest first. Yields and roundings stay as they are."""
    held = {
        i: _of_stage(atoms, row.form, Stage.UNCERTAIN)
        for i, row in enumerate(rows)
        if isinstance(row.owner, Piece) and max(map(len, row.form), default=0) == 1
        if not any(atoms[y].is_whole for y in _of_stage(atoms, row.form, Stage.LATER))
    }
    rows_of: dict[int, list[int]] = {}
    for i, uncertain in held.items():
        for z in uncertain:
            rows_of.setdefault(z, []).append(i)
    groups = []
    while rows_of:
        group: set[int] = set()
        stack = rows_of.popitem()[1]
        while stack:
            if (i := stack.pop()) not in group:
                group.add(i)
                stack += [other for z in held[i] for other in rows_of.pop(z, ())]
        groups.append(sorted(group, key=lambda i: (len(held[i]), i)))
    return groups


def _balance(atoms: Atoms, rows: list[Row], group: list[int], cost: Form) -> None:
    """Until it is known to be needed, the slack of row i is the variable ~i."""
    forms: dict[int, Form] = {}
    pivots: dict[int, int] = {}
    used: set[int] = set()

    def eliminate(form: Form) -> None:
        for z, i in pivots.items():
            if (z,) in form:
                add_to(form, -form[z,] / forms[i][z,], forms[i])
                used.add(i)

    for i in group:
        forms[i] = rows[i].form | {(~i,): -1.0}
        eliminate(forms[i])
        if left := _of_stage(atoms, forms[i], Stage.UNCERTAIN):
            pivots[max(left)] = i
    counts = Counter(term[0] for form in forms.values() for term in form if term)
    for number, count in counts.items():
        stage = atoms[number].stage if number >= 0 else Stage.LATER
        if stage != Stage.NOW and count > (1 if stage == Stage.UNCERTAIN else 2):
            return
    eliminate(cost)
    for i in group:
        if i not in used:
            del forms[i][~i,]
    for i in sorted(used):
        owner = rows[i].owner
        atoms.origin = owner if isinstance(owner, Piece) else None
        slack = single(atoms.add(Variable("column", Stage.LATER, 0.0, rule="room")))
        for form in (*forms.values(), cost):
            if (~i,) in form:
                add_to(form, form.pop((~i,)), slack)
    for i, form in forms.items():
        rows[i] = replace(rows[i], form=form, sense="=" if i in used else ">=")
