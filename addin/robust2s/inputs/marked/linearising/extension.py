"""The `Problem` of a sheet's linear rows, with the added decisions and rows and the objective."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from robust2s.inputs.marked.linearising.advice import cell_name
from robust2s.inputs.marked.linearising.algebra import Algebra
from robust2s.inputs.marked.linearising.atoms import Stage
from robust2s.inputs.marked.linearising.forms import Form
from robust2s.inputs.marked.linearising.lowering import Row
from robust2s.inputs.marked.matrices import Table, build_matrices
from robust_core import Problem
from robust_core.model.arrays import Matrix


def extended(
    linear: Problem, algebra: Algebra, rows: Sequence[Row], labels: Sequence[str], objective: Form
) -> Problem:
    """`labels` are those of `rows`. Added decisions follow the analyst's, in either stage."""
    columns = [n for n, variable in enumerate(algebra.variables) if variable.kind == "column"]
    of_stage = [[n for n in columns if algebra[n].stage == stage] for stage in Stage]
    nx, ny, nz = map(len, of_stage)
    own_x, own_y = len(linear.c_cost), len(linear.d_cost)
    order = {number: i for i, number in enumerate(n for numbers in of_stage for n in numbers)}
    table = _table([*(row.form for row in rows), objective], [row.sense for row in rows], order, nx + ny)
    matrices = build_matrices(table, (nx, ny, nz))
    inputs: dict[str, Any] = dict(matrices.inputs)

    tied_y, tied_rows = matrices.helper_labels(linear.z_names)
    names = _added_names(algebra, of_stage[0][own_x:] + of_stage[1][own_y:])
    inputs["x_names"] = [*linear.x_names, *names[: nx - own_x]]
    inputs["y_names"] = [*linear.y_names, *names[nx - own_x :], *tied_y]
    inputs["row_names"] = [*linear.row_names, *(labels[i] for i in matrices.second_stage), *tied_rows]

    decided = [algebra[number] for number in of_stage[0] + of_stage[1]]
    least, greatest = np.array([(each.least, each.greatest) for each in decided], dtype=float).T
    own = np.r_[:own_x, nx : nx + own_y]
    least[own], greatest[own] = np.r_[linear.x_min, linear.y_min], np.r_[linear.x_max, linear.y_max]
    inputs |= matrices.bounds(np.maximum(least, matrices.least), np.minimum(greatest, matrices.greatest))
    whole = [each.is_whole for each in decided] + [False] * len(tied_y)
    for name, flags in (("x_integer", whole[:nx]), ("y_integer", whole[nx:])):
        inputs[name] = flags if any(flags) else None
    if linear.x_current is not None:
        inputs["x_current"] = np.pad(linear.x_current, (0, nx - own_x))
    _stack(inputs, linear)

    old = linear.places
    moved = dict(enumerate(own.tolist()))
    first_rows = {len(linear.b_rhs) + row: labels[i] for row, i in enumerate(matrices.first_stage)}
    located = replace(
        old,
        decisions={moved[j]: text for j, text in old.decisions.items()},
        first_rows={**old.first_rows, **first_rows},
        bounds={bound: labels[i] for bound, i in matrices.bounding.items()}
        | {(moved[j], sense, value): text for (j, sense, value), text in old.bounds.items()},
    )
    return linear.replace(**inputs).stated_at(located)


def _added_names(algebra: Algebra, numbers: list[int]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for number in numbers:
        name = f"{algebra[number].rule} in {cell_name(algebra[number].origins[0].place)}"
        seen[name] += 1
        names.append(name + f" #{seen[name]}" * (seen[name] > 1))
    return names


def _table(forms: list[Form], senses: list[str], order: dict[int, int], decisions: int) -> Table:
    entries, products = [], []
    for row, form in enumerate(forms):
        for monomial, weight in form.items():
            columns = sorted(order[number] for number in monomial)
            if len(columns) == 1:
                entries.append((row, columns[0], weight))
            elif columns:
                products.append((row, columns[0], columns[1] - decisions, weight))
    rows, columns, weights = np.reshape(entries, (-1, 3)).T
    matrix = sparse.csr_array(
        (weights, (rows.astype(int), columns.astype(int))), shape=(len(forms), len(order))
    )
    constants = np.array([form.get((), 0.0) for form in forms])
    return Table(matrix, constants, senses, np.reshape(products, (-1, 4)))


def _stack(inputs: dict[str, Any], linear: Problem) -> None:
    """Puts the linear rows above the new ones."""

    def above(name: str) -> Matrix:
        old, new = getattr(linear, name), inputs[name]
        widened = sparse.csr_array((old.data, old.indices, old.indptr), shape=(old.shape[0], new.shape[1]))
        return sparse.vstack([widened, new], format="csr")

    if len(linear.b_rhs):
        inputs.setdefault("B_matrix", sparse.csr_array((0, len(inputs["c_cost"]))))
    inputs |= {
        name: above(name) for name in ("A_matrix", "D_matrix", "H_matrix", "B_matrix") if name in inputs
    }
    for name in ("h_offset", "D_sense", *(("b_rhs", "B_sense") if "B_matrix" in inputs else ())):
        inputs[name] = [*getattr(linear, name).tolist(), *inputs.get(name, ())]
    if "A_z_terms" in inputs:
        inputs["A_z_terms"] = inputs["A_z_terms"] + [len(linear.h_offset), 0, 0, 0]
