import itertools
import json
from dataclasses import replace
from pathlib import Path

import pytest

from robust2s.actions import questions
from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.report.wording import amount, gap_text, verdict
from robust_core import Problem, Result, solve
from robust_core.analysis.explain import Explanation, Plan, explain
from tests.addin.report.reading import drawn, reported, summary_text
from tests.workbooks import matrix_forms
from workbooks.paper import paper_story

STEEL = paper_story().problem
KNOWN_MEAN = STEEL.replace(mean=[23, 9, 0], mean_max=None)
BUY = matrix_forms.seasonal_buy()


def stopped(lower, upper, x=(31.5,), method="robust"):
    gap = None if None in (lower, upper) else (upper - lower) / max(abs(lower), abs(upper))
    bounds = {"lower_bound": lower, "upper_bound": upper, "worst_case_cost": upper, "gap": gap}
    return Result(status="time_limit", method=method, x=x and list(x), **bounds)


def test_the_steel_plant():
    _, sheet = reported(KNOWN_MEAN)
    assert sheet.named("result_x") == sheet.row("Steel") == pytest.approx([31.5], rel=1e-4)
    assert sheet.named("result_cost") == pytest.approx([-940.7778], rel=1e-4)
    assert sheet.named("result_status") == ["optimal"]
    assert "average gain is at least 940.78" in sheet.text
    assert "Guaranteed average gain: 940.78" in sheet.text
    assert "In an ordinary year the protection costs 6," in sheet.text
    assert sheet.row("Cost in an ordinary year") == pytest.approx([-983, -989], rel=1e-4)
    assert sheet.row("Average cost in its worst case")[1] == "cannot cope"
    assert "cannot cope with Moulding hours = 21" in sheet.text
    assert "improve the guarantee by at most 48.22" in sheet.text
    average = sum(p * cost for p, cost in zip(sheet.row("Probability"), sheet.row("Total cost"), strict=True))
    assert average == pytest.approx(-940.7778, rel=1e-4)


def test_profits_read_as_profits_and_the_rates_are_the_results():
    result, sheet = reported(BUY)
    assert f"average profit is at least {result.worst_case_cost:,.2f}" in sheet.text
    assert "average cost" not in sheet.text
    robust, *rivals = sheet.row("Average profit in its worst case")
    assert sheet.row("Worse than the robust plan by")[1:] == pytest.approx([robust - r for r in rivals])
    assert min(robust - rival for rival in rivals) > 1000
    richer = solve(BUY.replace(b_rhs=[250_100])).worst_case_cost
    [limit] = (line for line in sheet.text.split("\n") if "95 × Parka" in line)
    assert sheet.row(limit) == pytest.approx([(richer - robust) / 100], rel=1e-2)
    rates = [cell.value for cell in sheet.cells("Parka demand", last=True)[2:]]
    assert rates == [result.sensitivity["mean"][0], result.sensitivity["spread"][0]]


@pytest.mark.parametrize(
    ("changes", "method", "said", "unsaid"),
    [
        ({}, "paper", "a bound, not a plan", "Guaranteed"),
        ({}, "ldr", "may guarantee better", "It is proven"),
        ({"z_scenarios": [[21, 8, 0], [25, 10, 0]]}, "scenarios", "Nothing is guaranteed", "Guaranteed"),
        ({"x_integer": [True]}, "robust", "no plan in whole numbers can guarantee better", "risk"),
        (
            {"risk_weight": 0.3},
            "robust",
            "70% of the overall average plus 30% of the average of the worst 5%",
            "average cost",
        ),
        (
            {"risk_weight": 1, "risk_level": 0.9},
            "robust",
            "means the average of the worst 10%",
            "average cost",
        ),
        ({"x_min": [40]}, "robust", "Moulding hours = 21", "However"),
        ({"D_sense": ["=", "=", "<="], "c_cost": [-1]}, "robust", "without limit as Steel grows", "However"),
    ],
)
def test_each_method_and_status_claims_what_it_should(changes, method, said, unsaid):
    problem = STEEL.replace(**changes)
    result, sheet = reported(problem, method)
    for text in (sheet.text, " ".join(summary_text(Model(problem), result).split())):
        assert said in text
        assert unsaid not in text
    assert sheet.named("result_x") == (result.x or ["n/a"])
    assert sheet.named("result_cost") == [result.worst_case_cost or "n/a"]
    assert sheet.named("result_status") == [result.status]
    assert sheet.layout.names == drawn(STEEL, stopped(None, None)).layout.names


@pytest.mark.parametrize(
    ("result", "said", "unsaid"),
    [
        (stopped(-1000, -900), "no plan can guarantee better than a gain of 1,000, a gap of 10%", "Nothing"),
        (stopped(None, -900), "How far it is from the best is not proven", "It is proven"),
        (stopped(-1000, None), "Nothing is guaranteed for it", "at most"),
        (stopped(-1000, None, x=None), "better than a gain of 1,000", "this plan"),
        (stopped(-1000, None, x=None, method="paper"), "it is at least -1,000", "between"),
    ],
)
def test_a_missing_bound_is_never_claimed(result, said, unsaid):
    sentence = verdict(STEEL, result)
    assert said in sentence
    assert unsaid not in sentence
    assert sentence in drawn(STEEL, result, explain(STEEL, result, time_limit=0)).text
    assert said in " ".join(summary_text(Model(STEEL), result).split())


@pytest.mark.parametrize(("maximise", "signs"), [(False, "≤≥"), (True, "≥≤")])
def test_a_side_figure_that_is_only_bounded_says_so(maximise, signs):
    def result(optimistic, guaranteed):
        if not maximise:
            return stopped(optimistic, guaranteed)
        return replace(
            stopped(guaranteed and -guaranteed, -optimistic), worst_case_cost=guaranteed and -guaranteed
        )

    worsts = {"robust": result(90, 100), "average": result(130, None), "current": result(95, 150)}
    plans = [Plan(kind, [1.0], at_mean=80.0, worst=worst) for kind, worst in worsts.items()]
    sheet = drawn(STEEL.replace(maximise=maximise), worsts["robust"], Explanation(plans, forecast_value=7.0))
    cells = sheet.cells(f"Average {'profit' if maximise else 'cost'} in its worst case")
    assert [(c.number_format[1], abs(c.value)) for c in cells] == [
        (signs[0], 100),
        (signs[1], 130),
        (signs[0], 150),
    ]
    assert sheet.row("Worse than the robust plan by") == ["", 30, "n/a"]
    assert "at most 7. That bound is not settled" in sheet.text


def test_an_ordinary_program_has_no_talk_of_uncertainty():
    rows = {"B_matrix": [[1, 0], [0, 2], [3, 2]], "b_rhs": [4, 12, 18], "B_sense": ["<="] * 3}
    problem = Problem(
        c_cost=[3, 5], d_cost=[], A_matrix=[], D_matrix=[], maximise=True, x_current=[1, 1], **rows
    )
    _, sheet = reported(problem)
    assert sheet.named("result_cost") == pytest.approx([36])
    assert sheet.row("Worse than the best plan by")[1] == pytest.approx(28)
    assert sheet.row("2 × x2 at most 12") == pytest.approx([1.5])
    assert not any(word in sheet.text for word in ("row 1", "worst", "mean", "forecast"))


def test_a_current_plan_outside_the_limits_gets_no_figures():
    _, sheet = reported(BUY.replace(x_current=[5000] * 5))
    assert sheet.row("Profit in an ordinary year")[2] == "breaks a limit"


def test_a_history_is_backtested():
    problem = matrix_forms.stores()
    _, sheet = reported(problem)
    planned = solve(problem.replace(z_history=problem.z_history[:17])).x
    certain = {"z_history": None, "x_min": planned, "x_max": planned, "z_scenarios": problem.z_history[17:]}
    assert sheet.row("Average cost in the test")[0] == pytest.approx(
        solve(problem.replace(**certain), "scenarios").worst_case_cost
    )


def test_a_thousand_products_are_all_there_after_a_short_front():
    problem = Problem(**json.loads((Path(__file__).parents[2] / "cases/newsvendor-1000.json").read_text()))
    result = solve(problem)
    sheet = drawn(problem, result, explain(problem, result, time_limit=0), notes=("A note.",))
    assert sheet.named("result_x") == result.x
    assert sheet.layout.names == drawn(problem, stopped(None, None, x=None)).layout.names
    assert sheet.text.split("\n").count("z1000") >= 2
    assert "A note." in sheet.text
    assert len(summary_text(Model(problem), result).split("\n")) < 60


@pytest.mark.parametrize("story", [matrix_forms.seasonal_buy, matrix_forms.clinic])
def test_charts_cover_no_cell_and_no_page_break(story):
    layout = reported(story())[1].layout
    assert len(layout.charts) == 3
    covered = []
    for frame in (chart.frame for chart in layout.charts):
        covered += itertools.product(range(frame.top, frame.bottom + 1), range(frame.left, frame.right + 1))
        assert not any(frame.top < start <= frame.bottom for start in layout.page_starts)
    assert len({*covered, *layout.cells}) == len(covered) + len(layout.cells)


def test_columns_widen_for_large_figures():
    _, sheet = reported(BUY.replace(c_cost=BUY.c_cost * 1e6, d_cost=BUY.d_cost * 1e6))
    assert sheet.layout.widths[2] > len(f"{sheet.row('Profit in an ordinary year')[0]:,.0f}") == 15


def test_one_cancellation_ends_the_side_figures_too():
    seen = []

    def progress(state):
        seen.append(state)
        return state.gap is not None and state.gap <= 1e-4

    result, sheet = reported(KNOWN_MEAN, progress=progress)
    assert result.x == pytest.approx([31.5], rel=1e-4)
    assert sum(state.gap is not None and state.gap <= 1e-4 for state in seen) == 1
    assert "The plan on averages was not found before it was cancelled" in sheet.text


def test_side_figures_do_not_take_the_limit_of_a_quick_solve(monkeypatch):
    allowed = []
    monkeypatch.setattr(
        "robust_core.analysis.explain.explain", lambda *given: allowed.append(given[3]) or Explanation()
    )
    reported(KNOWN_MEAN, time_limit=1e6)
    assert 4 <= allowed[0] < 1e3


def test_a_distribution_too_large_to_list_is_refused():
    with pytest.raises(UserError, match="too many"):
        questions.solve(Model(STEEL, scenarios_refusal="There are too many."), questions.Options("scenarios"))


def test_the_stamp_follows_the_inputs_and_is_in_the_summary_too():
    result = stopped(None, None)
    stamps = [
        summary_text(Model(problem), result).split()[-1] for problem in (STEEL, STEEL.replace(), KNOWN_MEAN)
    ]
    assert stamps[0] == stamps[1] != stamps[2]
    assert stamps[0] in drawn(STEEL, result).text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.0, "0"),
        (31.5, "31.50"),
        (-1234567.891, "-1,234,567.89"),
        (0.012345, "0.01235"),
        (2e-9, "2e-09"),
    ],
)
def test_amounts(value, text):
    assert amount(value) == text


@pytest.mark.parametrize(("gap", "text"), [(1e-9, "0.001%"), (3.41e-2, "3.5%"), (0.1, "10%"), (1.5, "150%")])
def test_a_gap_is_rounded_up(gap, text):
    assert gap_text(gap) == text
