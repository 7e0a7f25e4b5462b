import math

import pytest

from robust2s.actions.typed import read_plan, read_vary
from robust2s.errors import UserError
from tests.core.scenario_models import sites

PROBLEM = sites(0, count=2).replace(x_names=["Leeds, north", "Köln"])


@pytest.mark.parametrize(
    ("text", "vary"),
    [
        ("c_cost[2]=50,55,", {"c_cost[2]": [50, 55]}),
        (" mean[a=b] = -1, 2e3, 5% ", {"mean[a=b]": [-1, 2000, 0.05]}),
        ("x_max=100,200,inf", {"x_max": [100, 200, math.inf]}),
        ("spread_scale=0,5; 1,250; 2.500", {"spread_scale": [0.5, 1.25, 2.5]}),
        ("spread_scale=0:0.3:0.1,1", {"spread_scale": [0, 0.1, 0.2, 0.3, 1]}),
        ("c_cost=9:4:-2", {"c_cost": [9, 7, 5]}),
    ],
)
def test_values_to_vary(text, vary):
    assert read_vary([text]) == vary


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        (["mean"], "does not say what to vary"),
        (["mean="], "does not say what to vary"),
        (["mean=1,two"], "A value of mean holds the text 'two'"),
        (["mean=nan"], "not a number"),
        (["mean=1:2"], "FROM:TO:STEP"),
        (["mean=1:2:0"], "FROM:TO:STEP"),
        (["mean=2:1:1"], "FROM:TO:STEP"),
        (["mean=0:inf:1"], "FROM:TO:STEP"),
        (["mean=0:1:1e-300"], "larger step"),
        (["mean=1", "mean=2"], "varied twice"),
    ],
)
def test_wrong_values_to_vary(texts, complaint):
    with pytest.raises(UserError, match=complaint):
        read_vary(texts)


SPELLINGS = [
    "1.5,2",
    "1.5 2",
    "1,5; 2",
    "[1.5, 2]",
    '{"x": [1.5, 2], "gap": null}',
    "köln=2, Leeds, north=1.5",
    "Leeds, north = 1,5; Köln = 2;",
]


@pytest.mark.parametrize("text", [*SPELLINGS, "1.5\r\n2\r\n", "Leeds, north=1.5\nKöln=2\n"])
def test_a_plan_typed_or_in_a_file(text, tmp_path):
    path = tmp_path / "plan.txt"
    path.write_bytes(text.encode("utf-16"))
    assert read_plan([str(path)], PROBLEM) == read_plan([text], PROBLEM) == [1.5, 2]


@pytest.mark.parametrize(
    "words", [["1.5", "2"], ["1.5,", "2"], ["[1.5,", "2]"], ["Köln=2", "Leeds, north=1.5"]]
)
def test_a_plan_split_by_the_shell(words):
    assert read_plan(words, PROBLEM) == [1.5, 2]


def test_decisions_that_are_not_named_keep_their_current_value():
    assert read_plan(["Köln=0"], PROBLEM.replace(x_current=[1, 1])) == [1, 0]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1,x", "Value 2 of the plan"),
        ("Köln=1", "no value for Leeds, north"),
        ("Köln=1,Köln=2", "twice"),
        ("Bonn=1", "'Bonn' is not the label"),
        ("Köln=1,Leeds", "'Leeds' with no value"),
        ("[1,", "not valid JSON"),
        ('{"x": null}', "no list called x"),
        ("absent.json", "does not exist"),
    ],
)
def test_a_wrong_plan(text, complaint):
    with pytest.raises(UserError, match=complaint):
        read_plan([text], PROBLEM)
