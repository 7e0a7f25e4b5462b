import datetime
import math
import random

import pytest

from robust2s.inputs.values import is_blank, to_flag, to_label, to_number, to_sense
from robust2s.sheets.book import ErrorValue, Uncalculated


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (" 58 ", 58),
        ("\u00a058\u200b", 58),
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234", 1234),
        ("CHF 1’234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("₹1,23,456", 123456),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,5", 1.5),
        ("1.234", 1.234),
        ("(12)", -12),
        ("$ (12.5)", -12.5),
        ("($12)", -12),
        ("−5", -5),
        ("-$5", -5),
        ("5-", -5),
        ("58,-", 58),
        ("Fr. 1'234.–", 1234),
        ("-1.234,-- €", -1234),
        ("+5", 5),
        ("7%", 0.07),
        ("(12,5 %)", -0.125),
        (".5", 0.5),
        ("1,5E-3", 0.0015),
        ("１２．５", 12.5),
        ("∞", math.inf),
        ("−∞", -math.inf),
        ("-Infinity", -math.inf),
    ],
)
def test_a_number_stored_as_text(text, number):
    assert to_number(text) == number


@pytest.mark.parametrize("text", ["1,234", "$1,234", "-12,500", "1.234 €"])
def test_text_that_reads_two_ways_is_refused(text):
    with pytest.raises(ValueError, match="ambiguous"):
        to_number(text)


def test_a_known_decimal_mark_settles_it():
    assert [to_number(text, mark) for text in ("1,234", "1.234") for mark in ".,"] == [
        1234,
        1.234,
        1.234,
        1234,
    ]


@pytest.mark.parametrize(
    "text",
    ["-", ".", "nan", "1_000", "10²", "½", "1 2", "1,23,4", "1.2.3", "01.02.2024", "2024-01", "1/2",
     "5k", "5 kg", "--5", "(-5)", "(5", "5%%", "0x10", "1e", "12:30", "٣", "50¢"],
)  # fmt: skip
def test_other_text_is_no_number(text):
    with pytest.raises(ValueError, match="not a number"):
        to_number(text)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (ErrorValue("#N/A"), "#N/A"),
        (Uncalculated(), "no stored value"),
        (datetime.datetime(2024, 1, 2), "date"),
        (True, "TRUE"),
        (None, "blank"),
        (math.nan, "not a number"),
    ],
)
def test_other_cells_are_no_number(value, cause):
    with pytest.raises(ValueError, match=cause):
        to_number(value)


@pytest.mark.parametrize("read", [to_sense, to_flag, to_label])
@pytest.mark.parametrize("value", [ErrorValue("#REF!"), Uncalculated()])
def test_a_failed_formula_is_never_a_value_or_a_blank(read, value):
    assert not is_blank(value)
    with pytest.raises(ValueError, match="formula"):
        read(value)


def test_senses_flags_and_labels():
    assert [to_sense(text) for text in ("≤", "=<", "<", " < = ", "≥", "=>", "==")] == ["<="] * 4 + [
        ">="
    ] * 2 + ["="]
    assert [to_flag(value) for value in (1.0, True, "Yes", " TRUE", 0.0, None, "no")] == [True] * 4 + [
        False
    ] * 3
    assert [to_label(value) for value in (2024.0, datetime.datetime(2024, 1, 2), 0.0)] == [
        "2024",
        "2024-01-02",
        "0",
    ]
    for read, value in ((to_sense, "<>"), (to_flag, 2.0), (to_flag, "binary")):
        with pytest.raises(ValueError, match="enter"):
            read(value)


def test_numbers_in_any_national_format_come_back():
    rng = random.Random(1)
    for _ in range(2000):
        number = round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 9), 2)
        gap, mark = rng.choice([",.", ".,", " ,", "'.", "\u00a0,"])
        digits = f"{abs(number):,.2f}".translate(str.maketrans(",.", gap + mark))
        text = rng.choice(["{}", "€{}", "{} kr", "USD {}"]).format(digits)
        assert to_number(rng.choice(["-{}", "({})", "−{}"]).format(text) if number < 0 else text) == number


def test_random_text_gives_a_number_or_a_complaint():
    rng = random.Random(2)
    numbers = 0
    for _ in range(10_000):
        text = "".join(rng.choices("0123456789.,-+()%eE $€'∞−", k=rng.randint(1, 7)))
        try:
            number = to_number(text)
        except ValueError as error:
            assert str(error).startswith(("holds", "is blank"))
        else:
            numbers += 1
            if set(text) <= set("0123456789.-+eE") and text[-1] != "-" and text.count(".") < 2:
                assert number == float(text)
    assert numbers > 1000
