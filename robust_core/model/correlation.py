"""Correlation matrices: checking a typed one, mending it, and estimating one from a history."""

import itertools
from collections.abc import Sequence

import numpy as np

from robust_core.model.arrays import Floats, Indices
from robust_core.model.errors import Fault, InputError
from robust_core.model.vocabulary import MOST_CORRELATED

NAME = "correlation"
#: What arithmetic may leave in an entry, or in an eigenvalue, of a matrix that is valid.
_NOISE = 1e-9
_MOST_LISTED = 10
#: Fewer shared rows than this always give a correlation of 1 or −1.
_LEAST_ROWS = 3

#: Some quantities, and their correlation matrix.
Block = tuple[Indices, Floats]


def correlation_blocks(
    stated: float | str | Floats, history: Floats | None, names: Sequence[str]
) -> list[Block]:
    """The sets of quantities within which every pair is known, or an `InputError`."""
    count = len(names)
    if count > MOST_CORRELATED:
        message = f"correlation takes at most {MOST_CORRELATED:,} quantities, and the model has {count:,}"
        raise InputError(Fault(NAME, f"{message}: limit their sums with group_matrix instead."))
    if isinstance(stated, np.ndarray):
        return _typed_blocks(stated, names)
    if isinstance(stated, str):
        if history is None:
            message = "correlation is 'history', and the model has none: add z_history, or enter a number."
            raise InputError(Fault(NAME, message, related=("z_history",)))
        return [(np.arange(count), estimated_correlation(history))] if count > 1 else []
    if np.isnan(stated):
        return []
    least = -1 / max(count - 1, 1)
    if not least - _NOISE <= stated <= 1 + _NOISE:
        cause = f"which {count} quantities cannot all have with each other" if abs(stated) <= 1 else "past ±1"
        nearest = 1 if stated > 0 else np.ceil(least * 1e6) / 1e6
        raise InputError(
            Fault(NAME, f"correlation is {stated:g}, {cause}: the nearest valid one is {nearest:g}.")
        )
    return [(np.arange(count), _uniform(min(max(stated, least), 1.0), count))] if count > 1 else []


def estimated_correlation(history: Floats) -> Floats:
    """The sample's, shrunk towards its average pair by as much as noise explains the pairs' differences.

    Shrinking towards 0 instead would understate the spread of the total, on which pooled plans rest.
    """
    seen = np.isfinite(history)
    centred = np.where(seen, history - np.nansum(history, axis=0) / np.maximum(seen.sum(axis=0), 1), 0.0)
    centred[:, ~(np.fmax.reduce(history) > np.fmin.reduce(history))] = 0.0
    present = seen.astype(float)
    shared, squares = present.T @ present, (centred**2).T @ present
    pairs = ~np.eye(len(shared), dtype=bool)
    if not (shared[pairs] >= _LEAST_ROWS).any():
        message = f"correlation is 'history', and z_history has under {_LEAST_ROWS} rows to take it from"
        raise InputError(Fault(NAME, f"{message}: add rows, or enter a number.", related=("z_history",)))
    known = pairs & (shared >= _LEAST_ROWS) & (squares * squares.T > 0)
    if not known.any():
        return np.eye(len(shared))
    sample = (centred.T @ centred)[known] / np.sqrt((squares * squares.T)[known])
    average = float(np.average(sample, weights=shared[known]))
    noise = np.sum((1 - average**2) ** 2 / (shared[known] - 1))
    kept = 1 - noise / max(np.sum((sample - average) ** 2), noise, _NOISE)
    matrix = _uniform(average, len(shared))
    matrix[known] += kept * (sample - average)
    # Pairs taken from different rows may disagree. No finite history shows that a sum cannot vary at all.
    return _towards_identity(_unit_diagonal(_without_negative_part(matrix)), 1 / shared[known].max())


def nearest_correlation(matrix: Floats) -> Floats:
    """In the sum of squares, by Higham's alternating projections (2002)."""
    near, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(200 if len(matrix) <= 100 else 10):
        valid = _without_negative_part(near - correction)
        correction += valid - near
        near = valid.copy()
        np.fill_diagonal(near, 1.0)
        if np.abs(near - valid).max() < 1e-7:
            break
    return _unit_diagonal(valid)


def _typed_blocks(stated: Floats, names: Sequence[str]) -> list[Block]:
    from scipy.sparse.csgraph import connected_components

    matrix = _both_triangles(stated, names)
    _, part = connected_components(~np.isnan(matrix), directed=False)
    blocks = []
    for members in (np.flatnonzero(part == k) for k in np.flatnonzero(np.bincount(part) > 1)):
        block = matrix[np.ix_(members, members)]
        for j, i in members[np.argwhere(np.isnan(block))[:1]].tolist():
            message = f"correlation of {names[i]} and {names[j]} is blank, though other pairs link the two"
            remedy = "enter it (0 for none), or leave blank every pair between two sets of quantities"
            raise InputError(Fault(NAME, f"{message}: {remedy}.", (i, j)))
        if not _is_valid(block):
            raise InputError(_impossible(block, members, stated, names))
        blocks.append((members, _unit_diagonal(_without_negative_part(block))))
    return blocks


def _both_triangles(stated: Floats, names: Sequence[str]) -> Floats:
    """The symmetric matrix that the entries stand for, NaN where a pair is unknown."""
    matrix = stated.copy()
    upper = np.triu(np.ones(matrix.shape, dtype=bool), 1)
    for empty, other in ((upper, upper.T), (upper.T, upper)):
        if (stated[empty] == 0).all() and np.nan_to_num(stated[other]).any():
            matrix[empty] = np.nan  # One triangle, with zeros for the other.
    diagonal = np.eye(len(matrix), dtype=bool)
    checks = (
        (
            diagonal & (np.abs(matrix - 1) > _NOISE),
            "enter 1 (the matrix holds correlations, not covariances)",
        ),
        (~diagonal & (np.abs(matrix) > 1 + _NOISE), "enter a number from -1 to 1"),
        (upper & (np.abs(matrix - matrix.T) > _NOISE), "it is {:g} across the diagonal, so make them equal"),
    )
    faults = [
        Fault(
            NAME,
            f"correlation of {names[i]} and {names[j]} is {matrix[i, j]:g}: {remedy.format(matrix[j, i])}.",
            (i, j),
        )
        for wrong, remedy in checks
        for i, j in np.argwhere(wrong)[:_MOST_LISTED].tolist()
    ]
    if faults:
        raise InputError(*faults)
    return np.where(diagonal, 1.0, np.clip(np.fmax(matrix, matrix.T), -1, 1))


def _impossible(block: Floats, members: Indices, stated: Floats, names: Sequence[str]) -> Fault:
    def listed(matrix: Floats, pairs: Sequence[tuple[int, int]]) -> str:
        texts = [
            f"{names[members[i]]} and {names[members[j]]} {matrix[i, j]:g}" for i, j in pairs[:_MOST_LISTED]
        ]
        return "; ".join(texts) + (f"; and {len(pairs) - len(texts):,} more" if pairs[_MOST_LISTED:] else "")

    nearest = _typable(nearest_correlation(block))
    change = np.abs(nearest - block)
    at_fault = sorted(itertools.combinations(_conflict(block), 2), key=lambda pair: -change[pair])
    message = f"correlation has entries that no quantities can have together: {listed(block, at_fault)}. "
    if len(block) <= _MOST_LISTED:
        order = ", ".join(names[j] for j in members)
        rows = ", ".join(f"[{', '.join(f'{entry:g}' for entry in row)}]" for row in nearest)
        message += f"Correct them, or use the nearest valid matrix, which for {order} is [{rows}]."
    else:
        largest = np.argsort(-np.triu(change), axis=None)[:_MOST_LISTED]
        moved = [divmod(int(k), len(block)) for k in largest if np.triu(change).flat[k] > 0]
        factor = np.floor(1e4 / (1 - np.linalg.eigvalsh(block)[0])) / 1e4
        message += f"The nearest valid matrix differs most in having {listed(nearest, moved)}. "
        message += f"Correct them, or multiply every pair by {factor:g}."
    i, j = members[list(at_fault[0])].tolist()
    return Fault(NAME, message, (i, j) if stated[i, j] == block[at_fault[0]] else (j, i))


def _conflict(matrix: Floats) -> list[int]:
    """A few quantities whose own correlations are impossible already."""
    order = np.argsort(-np.abs(np.linalg.eigh(matrix)[1][:, 0])).tolist()
    size = 3
    while size < len(order) and _is_valid(matrix[np.ix_(order[:size], order[:size])]):
        size *= 2
    kept = order[:size]
    for candidate in kept[::-1] if size <= 100 else ():
        rest = [j for j in kept if j != candidate]
        if not _is_valid(matrix[np.ix_(rest, rest)]):
            kept = rest
    return sorted(kept)


def _typable(matrix: Floats) -> Floats:
    """To three decimals, and valid still."""
    share = 1e-4
    while not _is_valid(rounded := np.round(_towards_identity(matrix, share), 3) + 0.0):
        share *= 2
    return rounded


def _is_valid(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -_NOISE * len(matrix))


def _uniform(value: float, count: int) -> Floats:
    return np.where(np.eye(count, dtype=bool), 1.0, value)


def _towards_identity(matrix: Floats, share: float) -> Floats:
    return np.where(np.eye(len(matrix), dtype=bool), 1.0, (1 - share) * matrix)


def _without_negative_part(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    part = (vectors * np.minimum(values, 0.0)) @ vectors.T
    return matrix - (part + part.T) / 2


def _unit_diagonal(matrix: Floats) -> Floats:
    scale = np.sqrt(np.maximum(np.diag(matrix), _NOISE))
    return _towards_identity(matrix / np.outer(scale, scale), 0.0)
