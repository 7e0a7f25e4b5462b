"""Rows, bounds and values of z, written with the analyst's labels."""

from collections.abc import Sequence

from robust_core.model.arrays import Floats, Matrix
from robust_core.model.problem import Problem

_MOST_TERMS = 6


def figure(value: float) -> str:
    return f"{value + 0.0:.10g}"


def listed(items: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first few, and a count of the rest."""
    if len(items) > most + 1:
        items = [*items[:most], f"and {len(items) - most:,} more"]
    return separator.join(items)


def first_stage_row(problem: Problem, row: int) -> str:
    left = _sum(_terms(problem.B_matrix, row, problem.x_names))
    label = problem.places.first_rows.get(row, f"first-stage row {row + 1}")
    return f"{label} ({left} {problem.B_sense[row]} {figure(problem.b_rhs[row])})"


def bound(problem: Problem, decision: int, sense: str, value: float) -> str:
    """`decision` counts through x and then y."""
    text = f"{(problem.x_names + problem.y_names)[decision]} {sense} {figure(value)}"
    label = problem.places.bounds.get((decision, sense, value))
    return f"{label} ({text})" if label else text


def row_label(problem: Problem, row: int) -> str:
    label = problem.row_names[row]
    return f"second-stage row {row + 1}" if label == f"row{row + 1}" else label


def second_stage_row(problem: Problem, row: int) -> str:
    left = _terms(problem.A_matrix, row, problem.x_names) + _terms(problem.D_matrix, row, problem.y_names)
    left += [
        (value, f"{problem.z_names[z]} * {problem.x_names[x]}")
        for own, x, z, value in zip(*problem.yields, strict=True)
        if own == row
    ]
    right = _terms(problem.H_matrix, row, problem.z_names)
    if offset := problem.h_offset[row]:
        right.insert(0, (offset, ""))
    return f"{row_label(problem, row)} ({_sum(left)} {problem.D_sense[row]} {_sum(right)})"


def values_of_z(problem: Problem, point: Floats, components: Sequence[int]) -> str:
    return listed([f"{problem.z_names[j]} = {figure(point[j])}" for j in components], _MOST_TERMS)


def _terms(matrix: Matrix, row: int, names: Sequence[str]) -> list[tuple[float, str]]:
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return [(value, names[j]) for value, j in zip(matrix.data[span], matrix.indices[span], strict=True)]


def _sum(terms: list[tuple[float, str]]) -> str:
    """Such as `2 steel - pliers`. Added terms come first, as people write them."""
    parts = []
    for value, name in sorted(terms, key=lambda term: term[0] < 0):
        size = "" if abs(value) == 1 and name else figure(abs(value))
        parts.append(f"{'-' if value < 0 else '+'} {f'{size} {name}'.strip()}")
    text = listed(parts, _MOST_TERMS, " ") or "0"
    return text.removeprefix("+ ") if text[0] != "-" else f"-{text[2:]}"
