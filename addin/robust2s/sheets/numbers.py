"""Number formats, in the spreadsheet's own code, and the text that they make of a number."""

import math
import re
from collections.abc import Iterable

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
    sections = list(_OURS.finditer(number_format))
    if not (sections and math.isfinite(number)):
        return f"{number + 0.0:.10g}"
    section = sections[-1 if number < 0 else 0]
    kind = {"%": "%", "E+00": "E", "": "f"}[section["kind"]]
    decimals = len(section["digits"].partition(".")[2])
    digits = f"{abs(number):{',' * (',' in section['digits'])}.{decimals}{kind}}"
    sign = "-" * (number < 0 and len(sections) == 1 and bool(digits.strip("0.,%")))
    return f"{sign}{section['before']}{digits}{section['after']}".replace('"', "")
