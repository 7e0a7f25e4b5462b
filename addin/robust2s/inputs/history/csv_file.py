"""A history kept as a CSV file, whatever its encoding, separator and decimal mark."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.text import read_text
from robust2s.inputs.history.labels import is_number
from robust2s.inputs.history.reading import read_history, uncertain_quantities
from robust2s.inputs.history.table import NAME, find_start
from robust2s.inputs.ranges.grid import MOST_RANGE_CELLS, grid_of_rows
from robust2s.inputs.source import Source
from robust2s.inputs.values import is_wording, label_key, readings

#: The separator of a file with one column: no text file holds it.
_NO_SEPARATOR = "\x1f"
_SAMPLE_LINES = 200
_DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;]*\n', re.IGNORECASE)
#: Not `#N/A`, nor `#` as a heading, nor `#12` as a label, nor `####` for a date that did not fit.
_COMMENT = re.compile(r"^#(?!N/A|#*[,;\t|]|[0-9]|[A-Z/0]+[!?])(.*)$", re.MULTILINE)

#: Each line's fields, by its number.
Lines = dict[int, list[str]]


def read_history_csv(path: Path, source: Source) -> None:
    """Adds the file to `source` as `z_history`, in place of any that the model has."""
    count, names = uncertain_quantities(source)
    try:
        text, notes = read_text(path, names)
        separator, lines = _split(path.name, text, count, names, notes)
        _check_widths(path.name, lines, separator, names)
    except UserError as error:
        source.complaints.setdefault(NAME, []).extend(error.complaints)
        return
    source.notes += notes
    numbers = list(lines) or [1]
    grid = grid_of_rows(list(lines.values()), lambda i, j: f"{path.name}, line {numbers[i]}, column {j + 1}")
    read_history(grid, source, separator=separator)


def _split(file: str, text: str, count: int | None, names: list[str], notes: list[str]) -> tuple[str, Lines]:
    sample = [line for line in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()]
    sample = [line for line in sample if not _COMMENT.match(line)] or sample
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(sample, count)
    text = _without_comments(file, text, sample, separator, names, notes)
    if text.count(separator) + text.count("\n") > MOST_RANGE_CELLS:
        raise UserError(f"{file} has over {MOST_RANGE_CELLS:,} fields, which is the limit: shorten it.")
    lines = {}
    number = 0
    try:
        for number, fields in _fields(text, separator):
            # In a single column, only an empty line can mark a gap.
            if len(fields) > 1 or "".join(fields).strip() or separator == _NO_SEPARATOR:
                lines[number] = [field.strip() for field in fields]
    except csv.Error:
        raise UserError(f"{file}, line {number + 1}: a field never ends: close its quotation mark.") from None
    return separator, lines


def _without_comments(
    file: str, text: str, sample: list[str], separator: str, names: list[str], notes: list[str]
) -> str:
    """A line with the fields of an observation, such as `#A7,12,9`, is no comment."""
    keys = {label_key(name) for name in names if is_wording(name)}

    def fields_of(line: str) -> list[str]:
        with suppress(csv.Error):
            return [field.strip() for _, fields in _fields(line, separator) for field in fields]
        return []

    widths = Counter(len(fields_of(line)) for line in sample[-20:])
    skipped = []

    def uncomment(comment: re.Match[str]) -> str:
        # NumPy and others write the headings as a comment.
        if keys & set(map(label_key, re.split("[,;\t|]", comment[1]))):
            return comment[1]
        first, *rest = fields_of(comment[1]) or [""]
        if widths.most_common(1)[0][0] != len(rest) + 1 or not any(map(is_number, rest)):
            return ""
        if not all(is_number(fields_of(line)[0]) for line in sample[-3:] if fields_of(line)):
            return comment[0]
        skipped.append(first)
        return ""

    text = _COMMENT.sub(uncomment, text) if sample else text
    if skipped:
        notes.append(
            f"Lines of {file} that start with # where a number belongs were left out: {len(skipped):,}."
        )
    return text


def _fields(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for fields in reader:
        yield reader.line_num, fields


def _separator(sample: list[str], count: int | None) -> str:
    """The first that divides most lines. Commas and spaces come last, since numbers hold them too."""
    for separator in "\t;|, ":
        try:
            rows = [fields for _, fields in _fields("\n".join(sample), separator)]
        except csv.Error:
            continue
        divides = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        if separator == "\t":
            divides &= any(sum(bool(field.strip()) for field in row) > 1 for row in rows)
        if divides and not (separator in ", " and count == 1 and _is_single_column(sample, rows, separator)):
            return separator
    return _NO_SEPARATOR


def _is_single_column(sample: list[str], rows: list[list[str]], separator: str) -> bool:
    """Whether the lines are whole numbers such as `1,5` or `1 200`, rather than two fields."""
    others = [row for line, row in zip(sample, rows, strict=False) if not readings(line)]
    if any(len(row) > 1 and any(map(readings, row)) for row in others):
        return False
    return separator == " " or (
        any(len(row) == 1 for row in rows) and all(len(row) == 1 for row in others[-1:])
    )


def _check_widths(file: str, lines: Lines, separator: str, names: list[str]) -> None:
    """A line with a field too many or too few would put its numbers under the wrong headings."""
    filled = {
        n: {j: field for j, field in enumerate(fields) if field} for n, fields in lines.items() if any(fields)
    }
    heading, first = find_start(filled, names)
    widths = {number: len(lines[number]) for number in filled if number >= first}
    if not widths:
        return
    usual = Counter(widths.values()).most_common(1)[0][0]
    expected = len(lines[heading]) if heading and len(lines[heading]) > 1 else usual
    for number, width in widths.items():
        fields = lines[number]
        if any(fields[expected:]) or (width < min(expected, usual) and any(map(readings, fields))):
            remedy = "put a number with a comma in quotation marks, and " if separator == "," else ""
            raise UserError(
                f"{file}, line {number}: it has {width} field{'s' * (width > 1)} instead of "
                f"{expected}: {remedy}give each column a heading, and each gap its separator."
            )
