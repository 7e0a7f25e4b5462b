"""Number formats, in the spreadsheet's own code, and the text that they make of a number."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_TOKENS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|.')
_OURS = re.compile(r'(?P<before>(?:"[^"]*"|-)*)(?P<digits>[#,0.]+)(?P<kind>%|E\+00|)(?P<after>(?:"[^"]*")*)')


def number_format_for(numbers: Iterable[float | None]) -> str:
    """One format for figures that are read together: about five digits of the largest, and no idle zeros."""
    sizes = [abs(number) for number in numbers if number and math.isfinite(number)]
    largest = max(sizes, default=0.0)
    if largest >= 1e13 or 0 < largest < 1e-4:
        return "0.000E+00"
    if all(abs(size - round(size)) <= 1e-7 * min(size, 1e4) for size in sizes):
        return "#,##0"
    # A small figure beside large ones must not read as 0, unless it is only the solver's noise.
    smallest = min(size for size in sizes if size >= 1e-6 * largest)
    for_largest = 2 if 1 <= largest < 1e4 else 3 - math.floor(math.log10(largest))
    decimals = min(max(for_largest, min(1 - math.floor(math.log10(smallest)), 4), 0), 7)
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def bounded_format(sign: str, number_format: str) -> str:
    """For a figure that is only a bound, such as `≤ 12.50`. The cell still holds a number."""
    return f'"{sign} "{number_format};"{sign} "-{number_format}'


def formatted(number: float, number_format: str) -> str:
    """What a spreadsheet shows, for the formats that this module makes."""
    number, sections = float(number), list(_OURS.finditer(number_format))
    if not (sections and math.isfinite(number)):
        return f"{number + 0.0:.10g}"
    section = sections[-1 if number < 0 else 0]
    kind = {"%": "%", "E+00": "E", "": "f"}[section["kind"]]
    decimals = len(section["digits"].partition(".")[2])
    digits = f"{abs(number):{',' * (',' in section['digits'])}.{decimals}{kind}}"
    sign = "-" * (number < 0 and len(sections) == 1 and bool(digits.strip("0.,%")))
    return f"{sign}{section['before']}{digits}{section['after']}".replace('"', "")


@dataclass(frozen=True)
class Unit:
    """How the analyst's sheet shows a figure: its currency or unit, and its decimals."""

    before: str = ""
    after: str = ""
    #: None leaves them to the figures.
    decimals: int | None = None
    is_percent: bool = False

    @classmethod
    def of(cls, number_format: str) -> "Unit":
        """Nothing is taken from a format that shows a date, a fraction or thousands."""
        sides, digits = ["", ""], ""
        for token in _TOKENS.findall(number_format):
            if token == ";":
                break
            if token[0] in "#0?.,%":
                digits += token
            elif token[0] in '"\\':
                sides[bool(digits)] += token.strip('"') if token[0] == '"' else token[1]
            elif token.startswith("[$"):
                sides[bool(digits)] += token[2:-1].partition("-")[0]
            elif token[0] not in "_*[":
                sides[bool(digits)] += token
                if token.isascii() and (token.isalnum() or token in "/@"):
                    return cls()
        if not (shape := re.fullmatch(r"[#0?,]*[#0?](?:\.([#0?]*))?(%?)", digits)):
            return cls()
        before, after = (re.sub(r'["()+-]', "", side) for side in sides)
        return cls(before.lstrip(), after.rstrip(), len(shape[1] or ""), bool(shape[2]))

    def code(self, numbers: Iterable[object]) -> str:
        """The sheet's decimals, unless they would leave the largest figure fewer than three digits."""
        shown = [
            100**self.is_percent * at for at in numbers if isinstance(at, int | float) and math.isfinite(at)
        ]
        digits, largest = number_format_for(shown), max(map(abs, shown), default=0.0)
        if self.decimals is not None and (largest * 10**self.decimals >= 100 or digits == "#,##0"):
            digits = "#,##0" + ("." + "0" * self.decimals if self.decimals else "")
        before, after = (f'"{side}"' * bool(side) for side in (self.before, self.after))
        return f"{before}{digits}{'%' * (self.is_percent and 'E' not in digits)}{after}"
