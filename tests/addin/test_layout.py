import math

import pytest

from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.numbers import number_format_for
from robust2s.sheets.placement import place


@pytest.mark.parametrize(
    ("numbers", "number_format"),
    [
        ([], "#,##0"),
        ([3, None, 1e6, math.inf], "#,##0"),
        ([31.5, 1e-12], "#,##0.00"),
        ([219718.89], "#,##0"),
        ([219718.89, 0.4], "#,##0.00"),
        ([0.00123], "#,##0.000000"),
        ([1e-7], "0.000E+00"),
        ([1e30], "0.000E+00"),
    ],
)
def test_number_formats_show_the_digits_that_matter(numbers, number_format):
    assert number_format_for(numbers) == number_format


def test_a_row_grows_with_its_wrapped_text():
    layout = SheetLayout("Sheet", widths={1: 10, 2: 100})
    layout.put(1, 1, "word " * 20, "text")
    layout.put(2, 1, "word " * 20, "text", span=2)
    assert layout.heights[1] > 100
    assert 2 not in layout.heights


def test_numbers_that_no_cell_can_hold():
    layout = SheetLayout("Sheet")
    layout.put_row(1, 1, [math.nan, -math.inf], "number")
    assert [cell.value for cell in layout.cells.values()] == [None, "-inf"]


def test_titles_are_legal_and_distinct():
    layouts = [SheetLayout("'What if: [a/b]? " + "😀" * 20)] * 2
    titles = [placed.title for placed in place(layouts)]
    assert titles[0] != titles[1]
    assert all(len(title.encode("utf-16-le")) <= 62 and not set(title) & set("[]:/?'") for title in titles)
