"""The cell functions, apart from any spreadsheet."""

import pytest
from pytest import approx

import robust_core
from robust2s.functions import cache, call
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.sheets.book import ErrorValue, Uncalculated
from robust2s.xlsx.book import open_book
from robust_core import Result, SolverError
from tests.addin.live.models import newsvendor, scarf, with_history

NEWSVENDOR = {
    "c_cost": [[7.0]],
    "d_cost": [[-12.0]],
    "A_matrix": [[-1.0], [0.0]],
    "D_matrix": [[1.0], [1.0]],
    "D_sense": [["<="], ["<="]],
    "H_matrix": [[0.0], [1.0]],
    "mean": [[100.0]],
    "stdev_max": [[20.0]],
    "z_min": [[0.0]],
}


def ranges(part, **changes):
    given = NEWSVENDOR | {name: [[value]] for name, value in changes.items()}
    return call("ROBUST2S_RANGES", [[[part]], *(item for name in given for item in ([[name]], given[name]))])


def sentence(rows):
    ((text,),) = rows
    assert isinstance(text, str) and "\n" not in text and "no fault of the input" not in text
    return text


@pytest.fixture
def solver(monkeypatch):
    """Counts the solves, and gives the outcome that the test sets."""

    def solve(*arguments):
        solve.count += 1
        if isinstance(solve.outcome, Exception):
            raise solve.outcome
        return solve.outcome or real(*arguments)

    real, solve.count, solve.outcome = robust_core.solve, 0, None
    monkeypatch.setattr(robust_core, "solve", solve)
    yield solve
    cache._outcome.cache_clear()


def test_the_names_and_arguments_that_workbooks_rely_on():
    assert [function.usage(name) for name, function in FUNCTIONS.items()] == [
        "ROBUST2S_SOLVE([method], [time_limit], [gap])",
        "ROBUST2S_COST([method], [time_limit], [gap])",
        "ROBUST2S_PLAN([decision], [method], [time_limit], [gap])",
        "ROBUST2S_WORSTCASE([method], [time_limit], [gap])",
        "ROBUST2S_EVALUATE(plan, [time_limit], [gap])",
        "ROBUST2S_SWEEP(vary, values, [method], [time_limit], [gap])",
        "ROBUST2S_BACKTEST([train], [time_limit], [gap], [origins])",
        "ROBUST2S_RANGES(part, inputs...)",
        "ROBUST2S_SIMULATE([plan], [draws], [seed], [time_limit], [gap])",
    ]


def test_all_the_parts_share_one_solve(solver):
    cost, order = scarf()
    assert ranges("cost") == [[approx(cost, rel=1e-4)]]
    assert ranges("plan") == ranges("Plan", decision=1.0) == [[approx(order, rel=1e-2)]]
    _, *scenarios = ranges("worstcase")
    assert sum(share * z for share, z in scenarios) == approx(100)
    assert [row[0] for row in ranges("solve")] == ["Status", "Guaranteed average cost", "Gap", "x1"]
    assert solver.count == 1
    assert ranges("cost", mean=150.0) == [[approx(scarf(150)[0], rel=1e-4)]]
    assert solver.count == 2


def test_the_cache_is_bounded_and_keeps_what_is_in_use(solver):
    solver.outcome = Result(status="optimal", method="robust", worst_case_cost=1.0)
    for mean in range(1, cache.CAPACITY + 1):
        ranges("cost")
        ranges("cost", mean=1000.0 + mean)
    assert solver.count == cache.CAPACITY + 1
    ranges("cost", mean=1001.0)
    assert solver.count == cache.CAPACITY + 2


def test_a_failure_is_not_waited_for_twice(solver):
    solver.outcome = SolverError("It stalled.")
    assert "It stalled." in sentence(ranges("cost")) == sentence(ranges("solve"))
    assert solver.count == 1


@pytest.mark.parametrize("upper", [-300.0, None])
def test_an_unfinished_solve_is_never_a_bare_number(solver, upper):
    bounds = {"lower_bound": -400.0, "upper_bound": upper, "gap": upper and 0.25}
    solver.outcome = Result(status="time_limit", method="robust", x=[90.0], worst_case_cost=upper, **bounds)
    for part in ("cost", "plan", "worstcase"):
        assert "not settled in time" in sentence(ranges(part))
    shown = [row[1] for row in ranges("solve")]
    assert shown[:4] == ["time_limit", upper or "not proven", 0.25 if upper else "not proven", 90]


def test_a_bound_is_not_called_a_guarantee():
    assert "perfect forecast" in ranges("solve", method="paper")[1][0]
    assert "no plan" in sentence(ranges("plan", method="paper"))
    assert "no worst case" in sentence(ranges("worstcase", method="paper"))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"stdev_max": ErrorValue("#REF!")}, "#REF!"),
        ({"stdev_max": Uncalculated()}, "stdev_max"),
        ({"stdev_mx": 1.0}, "stdev_max"),
        ({"mean": "a", "z_min": "b"}, "1 more"),
        ({"x_min": 10.0, "x_max": 5.0}, "Infeasible"),
        ({"c_cost": -1.0}, "Unbounded"),
        ({"method": "best"}, "no method 'best'"),
        ({"method": ErrorValue("#N/A")}, "#N/A"),
        ({"time_limit": -1.0}, "time_limit is -1"),
        ({"gap": "tight"}, "gap"),
        ({"decision": "Pliers"}, "No decision has the label 'Pliers'"),
        ({"decision": 2.0}, "from 1 to 1"),
    ],
)
def test_bad_input_is_one_sentence(changes, expected):
    assert expected in sentence(ranges("plan", **changes))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([None], "first argument"),
        ([[["cost"]], [["c_cost"]]], "pairs"),
        ([[["cost"]], [[1.0, 2.0]], None], "Argument 2"),
    ],
)
def test_misplaced_pairs(given, expected):
    assert expected in sentence(call("ROBUST2S_RANGES", given))


def test_whole_numbers_risk_and_profits_are_inputs_like_the_rest():
    ((order,),) = ranges("plan", x_integer=True)
    assert order in (96, 97)  # Either side of Scarf's 96.6.
    assert ranges("cost", risk_weight=0.5)[0][0] > scarf()[0] + 1
    profit = ranges("solve", c_cost=-7.0, d_cost=12.0, maximise=True)[1]
    assert profit == ["Guaranteed average profit", approx(-scarf()[0], rel=1e-4)]


def test_the_questions(tmp_path):
    with open_book(newsvendor(tmp_path)) as book:
        status, own, best, least, most = (
            row[1] for row in call("ROBUST2S_EVALUATE", [[[100.0]]], book, "Model")
        )
        assert (status, own, best) == ("proven", approx(-380, rel=1e-4), approx(scarf()[0], rel=1e-4))
        assert least - 1e-6 <= -380 - scarf()[0] <= most + 1e-6
        assert "x_min" in sentence(call("ROBUST2S_EVALUATE", [[[-1.0]]], book, "Model"))
        assert "z_history" in sentence(call("ROBUST2S_BACKTEST", [], book, "Model"))
        _, good, failed, remark = call("ROBUST2S_SWEEP", [[["mean"]], [[150.0, -5.0]]], book, "Model")
        assert good[1] == approx(scarf(150)[0], rel=1e-4)
        assert failed[1:3] == ["none", "error"] and "mean = -5" in remark[0]
    with open_book(newsvendor(tmp_path, with_history)) as book:
        assert call("ROBUST2S_BACKTEST", [[[8.0]]], book, "Model")[0][1] == "Robust plan"
