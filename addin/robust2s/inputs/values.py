"""What one cell, or one piece of text, stands for. Each `to_` function's ValueError holds a complaint."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from robust2s.sheets.book import CellValue, ErrorValue, Uncalculated

_LOOKALIKES = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # Full-width forms
    | dict.fromkeys(map(ord, "−–‒‑‐﹣"), "-")
    | dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"), "")
    | {ord("’"): "'"}
)
_CURRENCY = (
    r"(?:(?:US|AU?|CA?|NZ|HK|R|S|MX)?\$|[£¥€₩₪₫₱₴₹₺₽฿￥￡円元]|"
    r"USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|SGD|HKD|ZAR|kr\.?|zł|Kč|Fr\.|Rs\.?)"
)
_DRESSED = re.compile(
    rf"(?P<before>(?:[-+( ]|{_CURRENCY})*)(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    rf"(?P<exponent>[eE][-+]?[0-9]+)?(?P<after>(?:[-)% ]|{_CURRENCY})*)"
)
#: By what is left around the digits when currency, spaces and a percent sign are gone.
_SIGNS = {("", ""): "", ("+", ""): "", ("-", ""): "-", ("", "-"): "-", ("(", ")"): "-"}
_INFINITY = re.compile(r"([-+]?) ?(?:∞|inf|infinity|infinite)", re.IGNORECASE)
#: Most numbers in a text file, which need no more than a quick look.
_PLAIN = re.compile(r"-?(?:(?P<group>[1-9][0-9]{0,2})|[0-9]+)(?:\.(?P<part>[0-9]+))?")
_LONGEST_NUMBER = 100


def _digits_pattern(decimal_mark: str, other: str) -> re.Pattern[str]:
    # Thousands, or lakhs and crores.
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])(?:[0-9]{{3}}(?P=gap))*[0-9]{{3}}"
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if other == "," else ""
    return re.compile(rf"(?=.*[0-9])(?P<whole>[0-9]*|{grouped}{indian})(?:[{decimal_mark}](?P<part>[0-9]*))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_SENSES = {
    spelling: sense
    for sense, spellings in {"=": "= ==", "<=": "<= =< < ≤ ≦ ⩽", ">=": ">= => > ≥ ≧ ⩾"}.items()
    for spelling in spellings.split()
}
_FLAGS = {
    "true": True,
    "yes": True,
    "y": True,
    "1": True,
    "false": False,
    "no": False,
    "n": False,
    "0": False,
}
_CODED = "article|branch|depot|ean|item|material|outlet|part|plant|plu|product|shop|site|sku|store|warehouse"
_CODES = re.compile(rf"(?:{_CODED})(?: ?(?:#|no\.?|nr\.?|number))?|(?:\w+ ?)?(?:code| id)|id")
_NO_DATA = {"na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", "?", "."}


def is_blank(value: object) -> bool:
    """A formula's empty string is blank too."""
    return value is None or (
        isinstance(value, str) and not (value.strip() if value.isascii() else _tidy(value))
    )


def to_number(value: CellValue, decimal_mark: str | None = None) -> float:
    """The number in a cell, typed as one or as text.

    `decimal_mark` settles text that reads two ways: "." or ",", or "" if neither may be assumed. By default
    `1.234` has a decimal point, and `1,234` is refused.
    """
    _refuse_failed(value)
    if isinstance(value, int | float) and not isinstance(value, bool) and not math.isnan(value):
        return float(value)
    if isinstance(value, datetime.datetime):
        raise ValueError(f"holds a date or time ({to_label(value)}): enter a number, and format it as one")
    if is_blank(value):
        raise ValueError("is blank: enter a number")
    found = readings(value) if isinstance(value, str) else {}
    if not found:
        raise ValueError(f"holds {shown(value)}, which is not a number: enter one")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if decimal_mark is None and re.fullmatch(r"[-+($£ ]*[0-9]+\.[0-9]+[%) ]*", _tidy(str(value))):
        decimal_mark = "."
    if not decimal_mark:
        small, large = sorted(found.values(), key=abs)
        raise ValueError(
            f"holds {shown(value)}, which is ambiguous, since it may mean {large:g} or {small:g}: "
            "enter it as a number, or with no mark between the thousands and a fourth decimal if it has three"
        )
    return found[decimal_mark]


def readings(text: str) -> dict[str, float]:
    """The numbers that a text may stand for, by the decimal mark assumed."""
    if plain := _PLAIN.fullmatch(text):
        found = {".": float(text)}
        if not plain["part"] or (len(plain["part"]) == 3 and plain["group"]):
            found[","] = float(text.replace(".", ""))
        return found
    # In 58,- and 58.-- the dash stands for no cents, and is no trailing minus.
    text = re.sub(r"(?<=[0-9][.,])--?(?=[^-0-9]*$)", "00", _tidy(text))
    if infinity := _INFINITY.fullmatch(text):
        return dict.fromkeys(_DIGITS, float(f"{infinity[1]}inf"))
    dressed = _DRESSED.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if not dressed:
        return {}
    before, after = (re.sub(f"{_CURRENCY}| ", "", dressed[side]) for side in ("before", "after"))
    sign = _SIGNS.get((before, after.replace("%", "", 1)))
    exponent = int((dressed["exponent"] or "e0")[1:]) - 2 * ("%" in after)
    found = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(dressed["digits"])
        if digits and sign is not None and not (dressed["exponent"] and digits["gap"]):
            whole = re.sub("[^0-9]", "", digits["whole"])
            found[mark] = float(f"{sign}0{whole}.{digits['part'] or 0}e{exponent}")
    return found


def decimal_marks(values: Iterable[object]) -> set[str]:
    """The decimal marks that the texts among `values` prove to be in use."""
    texts = {value for value in values if isinstance(value, str) and ("," in value or "." in value)}
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


def to_sense(value: CellValue) -> str:
    """`<` stands for `<=`: a linear model cannot tell them apart."""
    _refuse_failed(value)
    if sense := _SENSES.get(_tidy(str(value)).replace(" ", "").strip("'\"")):
        return sense
    raise ValueError(f"{'is blank' if is_blank(value) else f'holds {shown(value)}'}: enter =, <= or >=")


def to_flag(value: CellValue) -> bool:
    _refuse_failed(value)
    if (flag := _FLAGS.get(_tidy(to_label(value)).lower() or "0")) is None:
        raise ValueError(f"holds {shown(value)}: enter TRUE, FALSE, 1 or 0")
    return flag


def to_label(value: CellValue) -> str:
    _refuse_failed(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float) else str(value or "")


def label_key(value: object) -> str:
    """What two spellings of one label have in common."""
    text = to_label(value) if isinstance(value, str | float | datetime.datetime) else ""
    return _tidy(unicodedata.normalize("NFC", text).replace("_", " ")).casefold()


def means_no_data(value: object) -> bool:
    return isinstance(value, str) and _tidy(value).lower() in _NO_DATA


def is_wording(value: object) -> bool:
    """Whether a cell holds words, as a heading does, rather than a value or an attempt at one."""
    if not isinstance(value, str) or readings(value) or means_no_data(value):
        return False
    text = _tidy(value)
    letters = sum(map(str.isalpha, text))
    return letters >= (3 if re.match(r"\W*[0-9]", text) else 1) and not re.fullmatch(r"#[A-Z/0]+[!?]", text)


def are_codes(heading: object, values: Sequence[object]) -> bool:
    """Whether numbers are labels, as distinct whole numbers under `SKU` or `Store no.` are."""
    is_whole = all(isinstance(value, float) and value.is_integer() for value in values)
    return is_whole and len(set(values)) == len(values) > 1 and bool(_CODES.fullmatch(label_key(heading)))


def shown(value: CellValue) -> str:
    text = to_label(value)
    return f"the text {text[:40]!r}" if isinstance(value, str) else text


def _tidy(text: str) -> str:
    return " ".join((text if text.isascii() else text.translate(_LOOKALIKES)).split())


def _refuse_failed(value: CellValue) -> None:
    if isinstance(value, ErrorValue):
        raise ValueError(f"holds the error {value.code[:20]}: correct its formula")
    if isinstance(value, Uncalculated):
        raise ValueError(f"holds a formula {value.complaint}")
