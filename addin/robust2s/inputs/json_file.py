"""Models as JSON: reading and writing."""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from robust2s.errors import UserError
from robust2s.files.text import read_text
from robust2s.inputs.ranges.reading import EntryReader
from robust2s.inputs.source import Source
from robust2s.inputs.values import is_blank, means_no_data
from robust_core import Problem
from robust_core.model.vocabulary import VOCABULARY

#: Keys that describe a file. Any other unknown key may be a mistyped input, and is refused.
_REMARKS = {
    "author",
    "comment",
    "comments",
    "description",
    "name",
    "note",
    "notes",
    "schema",
    "source",
    "title",
}
#: A larger matrix is written by its entries, if that is shorter.
_MOST_DENSE_ENTRIES = 10_000


def read_json(path: Path) -> Source:
    text, notes = read_text(path)
    source = Source(notes=notes)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                source.complain(key, path.name, f"the key {key[:80]!r} appears {count} times: keep one.")
        return dict(pairs)

    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        found = repr(text[error.pos : error.pos + 20]) if text[error.pos :].strip() else "the end of the file"
        raise UserError(
            f"{path.name}, line {error.lineno}, column {error.colno}: not valid JSON at {found} "
            f"({error.msg}). Use straight double quotes and decimal points, with no comments, and no comma "
            "before a closing bracket."
        ) from None
    except (RecursionError, ValueError):
        raise UserError(f"{path.name} is nested too deeply, or has an overlong number: correct it.") from None
    if not isinstance(document, dict):
        raise UserError(
            f'{path.name} holds no model: write one JSON object, such as {{"c_cost": [58], ...}}.'
        )
    reader = EntryReader(source, None)
    for key, value in document.items():
        if key in VOCABULARY:
            source.inputs[key] = _with_texts_read(key, value, reader, ())
        elif key.lower().lstrip("_$/#") in {"", *_REMARKS}:
            source.notes.append(f"The key {key[:80]!r} of {path.name} is no input, and was left out.")
        else:
            source.add_unknown(key)
    return source


def _with_texts_read(name: str, value: Any, reader: EntryReader, index: tuple[int, ...]) -> Any:
    """Text is read as it is in a cell. Everything else is the core's to check."""
    if isinstance(value, list) and len(index) < 2:
        return [
            entry if type(entry) in (int, float) else _with_texts_read(name, entry, reader, (*index, i + 1))
            for i, entry in enumerate(value)
        ]
    if isinstance(value, list) or (isinstance(value, dict) and (index or VOCABULARY[name].kind != "matrix")):
        raise UserError(f"{name} is nested too deeply: give a value, a list, or for a matrix a list of rows.")
    if not isinstance(value, str):
        return value
    if VOCABULARY[name].kind == "labels":
        return value.encode(errors="replace").decode()  # JSON can spell half a character.
    blank = is_blank(value) or (name == "z_history" and means_no_data(value))
    return reader.read(name, None if blank else value, "", f"{name}{list(index) or ''}")


def json_text(problem: Problem) -> str:
    """The inputs that were given, one a line."""
    lines = [
        f'  "{name}": {json.dumps(_plain(value), ensure_ascii=False, allow_nan=False)}'
        for name, value in problem.inputs.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> Any:
    if sparse.issparse(value):
        size = math.prod(value.shape)
        if size and (size <= _MOST_DENSE_ENTRIES or size <= 3 * value.nnz):
            return _plain(value.toarray())
        entries = value.tocoo()
        parts = {"shape": value.shape, "rows": entries.row, "columns": entries.col, "values": entries.data}
        return {key: _plain(part) for key, part in parts.items()}
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
