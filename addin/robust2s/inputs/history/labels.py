"""What a history's cells are, at a glance: numbers, dates or other labels, and where the labels break."""

import datetime
import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from robust2s.inputs.ranges.grid import Entry
from robust2s.inputs.values import is_wording, label_key, means_no_data, readings, to_label

_COUNTER = "#|date|day|id|index|month|no|obs|period|quarter|time|week|year"
_MONTH = r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
_MONTH += r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?"
_DATE = re.compile(
    rf"(?:{_WEEKDAY},? )?"
    rf"(?:\d{{1,4}}([-/.]) ?\d{{1,2}}(?:\1 ?\d{{1,4}})?|\d\d?[-/]\d{{4}}|\d{{4}}年\d\d?月(?:\d\d?日)?"
    rf"|(?:\d\d?[-./ ]+)?{_MONTH}(?:[-/ ,']*\d{{1,4}}){{0,2}}|\d{{4}}[-/ ]{_MONTH})"
    rf"(?:[ t]\d\d?:\d\d.*)?|{_WEEKDAY}"
    # Excel shows a date so in a column that is too narrow.
    r"|#{2,}"
)
DATE, NUMBER = "date", "9"
#: Texts that differ only in their digits share a shape, which is then worked out once.
_ANY_DIGIT = str.maketrans("023456789", "1" * 9)


@functools.lru_cache(maxsize=2**14)
def _text_shape(text: str) -> str:
    if readings(text):
        return NUMBER
    key = label_key(text)
    return DATE if _DATE.fullmatch(key) else re.sub(r"\d+", "9", re.sub(r"[^\W\d]+(?: [^\W\d]+)*", "a", key))


def shape(value: Entry) -> str:
    """What the labels of like rows share: `Week 7` and `Week 12` are both `a 9`. Empty for a blank."""
    if isinstance(value, str):
        return _text_shape(value.translate(_ANY_DIGIT))
    return DATE if isinstance(value, datetime.datetime) else NUMBER if type(value) in (float, int) else ""


def is_number(value: Entry) -> bool:
    return shape(value) == NUMBER


def rough_numbers(values: Iterable[Entry]) -> list[float]:
    """The numbers among `values`, before the decimal mark is settled."""
    numbers = (
        min(readings(v).values(), key=abs) if isinstance(v, str) else v for v in values if is_number(v)
    )
    return [float(number) for number in numbers if isinstance(number, int | float)]


def text_of(value: Entry) -> str:
    return to_label(value).strip() if isinstance(value, str | float | datetime.datetime) else ""


def holds_labels(values: Sequence[Entry]) -> bool:
    """Whether a column holds dates or other labels, and no observation."""
    labels = (isinstance(v, str | datetime.datetime) and not means_no_data(v) for v in values)
    return not any(map(is_number, values)) and any(labels)


def heads_counter(heading: Entry, loosely: bool = False) -> bool:
    """Whether it heads a column that numbers the rows, as `Year` does, and `Week ending` loosely."""
    key = label_key(heading)
    return any(re.fullmatch(_COUNTER, word) for word in (re.findall(r"\w+|#", key) if loosely else [key]))


def usual_shape(values: Sequence[Entry]) -> str:
    """The shape of a column that tells the rows apart by date or by number; empty for any other."""
    shapes = Counter(map(shape, values))
    if shapes[DATE] >= max(2, len(values) / 4):
        return DATE
    numbered = [
        each for each, count in shapes.most_common() if NUMBER in each and 2 * count >= max(len(values), 3)
    ]
    return numbered[0] if numbered else ""


def key_column(columns: Sequence[Sequence[Entry]]) -> Sequence[Entry] | None:
    """Among columns of labels, the one that best tells the rows apart."""

    def merit(values: Sequence[Entry]) -> tuple[bool, bool, int]:
        usual = usual_shape(values)
        return usual == DATE, bool(usual), len(set(values))

    full = [values for values in columns if usual_shape(values) or values.count(None) <= 0.3 * len(values)]
    return max(full, key=merit, default=None)


def breaks(labels: Sequence[Entry]) -> list[bool]:
    """For each label, whether it is unlike the rest: a blank, or words among dates."""
    usual = usual_shape(labels)
    if usual in (DATE, NUMBER):
        # A year among dates breaks the run, and a mistyped date does not.
        return [
            not shape(v) or (shape(v) != usual and (is_wording(v) or len(text_of(v)) == 4)) for v in labels
        ]
    return [shape(label) != usual if usual else not shape(label) for label in labels]
