"""One input, as a caller wrote it, turned into an array of its kind."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from robust_core.model.arrays import Floats, Matrix
from robust_core.model.errors import Fault, InputError
from robust_core.model.vocabulary import INFINITE_FROM, MOST_CORRELATED, RECORDS, VOCABULARY

_SENSES = {"=": "=", "==": "=", "<=": "<=", ">=": ">="}
_INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_SPARSE_KEYS = {"shape", "rows", "columns", "values"}
_LONGEST_SIDE = 10_000_000
_MOST_DENSE_ENTRIES = 50_000_000
_MOST_FAULTS = 20
_NAN_IS_BLANK = ("z_history", "correlation")


def parse(name: str, value: Any) -> Any:
    """The input `name` in its stored form, or an `InputError`."""
    term = VOCABULARY[name]
    if name == "correlation":
        return _correlation(name, value)
    if term.kind == "matrix":
        return _matrix(name, value)
    entries = _vector(name, value)
    if not term.axes and entries.size != 1:
        raise InputError(Fault(name, f"{name} holds {entries.size} values: give it one."))
    match term.kind:
        case "labels":
            return tuple("" if entry is None else str(entry) for entry in entries)
        case "senses":
            return _senses(name, entries)
        case "flags":
            return _flags(name, entries)
        case "flag":
            return bool(_flags(name, entries)[0])
        case "number":
            return float(_numbers(name, entries)[0])
    return _numbers(name, entries)


def _fault(name: str, index: tuple[int, ...], complaint: str) -> Fault:
    if not VOCABULARY[name].axes or not index:
        return Fault(name, f"{name} {complaint}.")
    position = ", ".join(str(i + 1) for i in index)
    return Fault(name, f"{name}[{position}] {complaint}.", tuple(int(i) for i in index))


def _as_array(name: str, value: Any) -> np.ndarray:
    if sparse.issparse(value):
        return value.toarray()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        return np.asarray(value)
    try:
        entries = np.array(value, dtype=object)
    except ValueError:
        entries = None
    if (
        entries is None
        or entries.ndim > 2
        or any(isinstance(e, list | tuple | np.ndarray) for e in entries.flat)
    ):
        raise InputError(Fault(name, f"{name} is not a rectangle of values: give every row the same length."))
    return entries


def _vector(name: str, value: Any) -> np.ndarray:
    entries = _as_array(name, value)
    if sum(length > 1 for length in entries.shape) > 1:
        size = " × ".join(map(str, entries.shape))
        raise InputError(Fault(name, f"{name} is {size}: give it one row or one column."))
    return entries.ravel()


def _number(name: str, entry: Any) -> float:
    """One entry's value; a ValueError holds the complaint."""
    term = VOCABULARY[name]
    if entry is None or (isinstance(entry, str) and not entry.strip()):
        if term.blank is None:
            raise ValueError("is blank: enter a number")
        return term.blank
    if isinstance(entry, str) and entry.strip().lower() in _INFINITIES:
        return _INFINITIES[entry.strip().lower()]
    if isinstance(entry, bool | np.bool_) or not isinstance(entry, numbers.Real):
        raise ValueError(f"is {str(entry)[:40]!r}, not a number: enter a number")
    try:
        number = float(entry)
    except OverflowError:
        return -math.inf if entry < 0 else math.inf
    if math.isnan(number) and name not in _NAN_IS_BLANK:
        raise ValueError("is NaN: enter a number")
    return number


def _numbers(name: str, entries: np.ndarray) -> Floats:
    faults = []
    if entries.dtype != object and (name in _NAN_IS_BLANK or not np.isnan(entries).any()):
        values = entries.astype(float)
    else:
        values = np.zeros(entries.shape)
        for index, entry in np.ndenumerate(entries):
            try:
                values[index] = _number(name, entry)
            except ValueError as error:
                faults.append(_fault(name, index, str(error)))
    # A square is in other units: 1e20 is the second moment of a quantity of only 1e10.
    infinite = np.abs(values) >= (1e30 if name == "second_moment_max" else INFINITE_FROM)
    if VOCABULARY[name].infinite_allowed:
        values[infinite] = np.copysign(np.inf, values[infinite])
    else:
        complaint = f"is infinite or past {INFINITE_FROM:g}: enter a finite number"
        faults += [_fault(name, tuple(index), complaint) for index in np.argwhere(infinite)]
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
    return values


def _senses(name: str, entries: np.ndarray) -> np.ndarray:
    senses = [_SENSES.get(str(entry).strip()) for entry in entries]
    faults = [
        _fault(name, (i,), f"is {'blank' if entry is None else repr(str(entry)[:40])}: enter =, <= or >=")
        for i, entry in enumerate(entries)
        if senses[i] is None
    ]
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
    return np.array(senses, dtype="<U2")


def _flags(name: str, entries: np.ndarray) -> np.ndarray:
    faults = [
        _fault(name, (i,), f"is {str(entry)[:40]!r}: enter true, false, 1 or 0")
        for i, entry in enumerate(entries)
        if entry not in (None, 0, 1)
    ]
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
    return np.array([bool(entry) for entry in entries], dtype=bool)


def _matrix(name: str, value: Any) -> Matrix | Floats:
    """Coefficients are kept sparse, records of z dense."""
    holds_records = name in RECORDS
    if isinstance(value, Mapping) and not sparse.issparse(value):
        value = _from_triplets(name, value)
    if sparse.issparse(value) and value.ndim == 2:
        matrix = sparse.csr_array(value, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        entries = matrix.tocoo()
        for k in np.flatnonzero(~(np.abs(entries.data) < INFINITE_FROM))[:1]:
            raise InputError(_fault(name, (entries.row[k], entries.col[k]), "is not finite: enter a number"))
        if holds_records and math.prod(matrix.shape) > _MOST_DENSE_ENTRIES:
            raise InputError(
                Fault(name, f"{name} holds over {_MOST_DENSE_ENTRIES:,} numbers: use fewer rows.")
            )
        return matrix.toarray() if holds_records else matrix
    cells = _as_array(name, value)
    if cells.ndim > 2:
        raise InputError(Fault(name, f"{name} has {cells.ndim} dimensions: give a list of rows."))
    if cells.ndim < 2:
        if not holds_records and cells.size > 1:
            raise InputError(Fault(name, f"{name} is a flat list: give a list of rows, such as [[1, 2]]."))
        cells = cells.reshape(cells.size, min(cells.size, 1))
    values = _numbers(name, cells)
    return values if holds_records else sparse.csr_array(values)


def _correlation(name: str, value: Any) -> float | str | Floats:
    """One number, the word `history`, or a dense matrix with NaN for a blank."""
    if isinstance(value, Mapping) and not sparse.issparse(value):
        value = _from_triplets(name, value)
    if sparse.issparse(value):
        if max(value.shape) > MOST_CORRELATED:
            raise InputError(
                Fault(name, f"{name} has over {MOST_CORRELATED:,} rows: use group_matrix instead.")
            )
        entries, value = sparse.coo_array(value), np.full(value.shape, math.nan)
        value[entries.coords] = entries.data
    if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
        lengths, count = [len(row) for row in value], len(value)
        if lengths == list(range(1, count + 1)):
            value = [[*row, *[None] * (count - len(row))] for row in value]
        elif lengths == list(range(count, 0, -1)):
            value = [[*[None] * (count - len(row)), *row] for row in value]
    cells = _as_array(name, value)
    if cells.size == 1:
        if isinstance(word := cells.item(), str) and word.strip():
            if word.strip().lower() == "history":
                return "history"
            raise InputError(Fault(name, f"{name} is {word[:40]!r}: enter a number, a matrix, or history."))
        return float(_numbers(name, cells.reshape(())))
    if cells.ndim != 2 or cells.shape[0] != cells.shape[1]:
        remedy = "give it a row and a column for each uncertain quantity, or one number for all pairs"
        raise InputError(Fault(name, f"{name} is not square: {remedy}."))
    return _numbers(name, cells)


def _from_triplets(name: str, value: Mapping[str, Any]) -> sparse.coo_array:
    def refuse(complaint: str) -> InputError:
        return InputError(Fault(name, f"{name}, as a sparse matrix, {complaint}."))

    def whole_numbers(key: str, limit: int) -> np.ndarray:
        entries = _vector(name, value[key])
        for entry in entries:
            is_number = isinstance(entry, int | float | np.number) and not isinstance(entry, bool)
            if not (is_number and 0 <= entry < limit and entry == int(entry)):
                raise refuse(f"has {str(entry)[:40]} in {key}: use whole numbers from 0 to {limit - 1}")
        return entries.astype(np.intp)

    if set(value) != _SPARSE_KEYS:
        raise refuse("takes exactly the keys shape, rows, columns and values")
    shape = tuple(whole_numbers("shape", _LONGEST_SIDE + 1).tolist())
    if len(shape) != 2:
        raise refuse("needs a shape of two numbers: rows and columns")
    rows, columns = whole_numbers("rows", shape[0]), whole_numbers("columns", shape[1])
    try:
        values = _numbers(name, _vector(name, value["values"]))
    except InputError as error:
        raise refuse(f"has a bad entry in values: {error.faults[0].message.rstrip('.')}") from None
    if not len(rows) == len(columns) == len(values):
        raise refuse(
            f"has {len(rows)} rows, {len(columns)} columns and {len(values)} values: make them equal"
        )
    return sparse.coo_array((values, (rows, columns)), shape=shape)
