import pytest

from robust2s.inputs.history.dates import dates_of


@pytest.mark.parametrize(
    "labels",
    [
        ["01/02", "31/01", "30/01"],
        ["2/1", "1/31", "1/30"],
        ["1.3.", "29.2.", "28.2."],
        ["1/3", "28/2", "27/2"],
    ],
)
def test_days_with_no_year_that_run_backwards_are_seen_to(labels):
    latest, middle, earliest = dates_of(labels)
    assert ((latest - middle).days, (middle - earliest).days) == (1, 1)


def test_days_with_no_year_are_not_reordered_across_its_end():
    assert dates_of(["30/12", "31/12", "01/01", "02/01"]) is None
