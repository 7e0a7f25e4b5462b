"""The lines of an SMPS file, split into fields."""

import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files.text import read_text

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?|inf|infinity)", re.IGNORECASE)


@dataclass(frozen=True)
class Record:
    file: str
    line: int
    fields: list[str]
    #: The words of the section's heading in capitals, such as INDEP and DISCRETE.
    section: tuple[str, ...]
    is_heading: bool

    def error(self, complaint: str) -> UserError:
        return UserError(f"{self.file}, line {self.line}: {complaint}.")

    def expect(self, form: str, *counts: int) -> None:
        if len(self.fields) not in counts:
            raise self.error(
                f"found {' '.join(self.fields)[:80]!r}: write {form}, with no space inside a name"
            )

    def number(self, position: int, infinite_allowed: bool = False) -> float:
        text = self.fields[position]
        if _NUMBER.fullmatch(text):
            number = float(text.lower().replace("d", "e"))
            if infinite_allowed or math.isfinite(number):
                return number
        raise self.error(f"{text[:40]!r} is not a number: write one such as 1234.5")


def records(
    path: Path, headings: set[str], lone_words: Collection[str] = (), periods: Iterable[str] = ()
) -> Iterator[Record]:
    """Every line up to ENDATA but comments. Only under the headings `lone_words` is a single word data.

    The name of each of `periods` is one field, whatever spaces it holds.
    """
    text, _ = read_text(path)
    for words in (period.split() for period in periods if " " in period):
        spaced = r"[ \t]+".join(map(re.escape, words))
        text = re.sub(rf"(?<!\S){spaced}(?!\S)", lambda match: "_".join(match[0].split()), text)
    section: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.partition(" $ ")[0].split()  # MPS lets a comment follow a $.
        if not fields or line.startswith("*"):
            continue
        word = fields[0].upper()
        if word in ("ENDATA", "ENDDATA"):
            return
        # Data is normally indented. Where it is not, a line that starts with RHS and has values is data.
        is_heading = word in headings and (
            len(fields) == 1 or not section or (not line[0].isspace() and (word != "RHS" or len(fields) < 3))
        )
        if is_heading:
            section = tuple(field.upper() for field in fields)
        record = Record(path.name, number, fields, section, is_heading)
        if not section or (len(fields) == 1 and not is_heading and section[0] not in lone_words):
            raise record.error(f"{fields[0][:40]!r} is not a section of this kind of SMPS file: correct it")
        yield record
    raise UserError(f"{path.name} does not end with ENDATA, so it may be cut short: copy it again.")
