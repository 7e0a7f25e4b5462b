import itertools

import pytest

from robust2s.inputs.model import Model
from robust2s.report.questions.evaluation import evaluation_report
from robust2s.report.questions.sweep import sweep_report
from robust2s.report.render import sheet, terminal
from robust_core import Result
from robust_core.analysis.evaluation import Comparison
from robust_core.analysis.sweeping import SweepPoint
from tests.core.scenario_models import newsvendor

MODEL = Model(newsvendor(mean=[20]))


def result(cost, status="optimal", **more):
    return Result(
        status=status, method="robust", x=[2 * cost], worst_case_cost=cost, upper_bound=cost, **more
    )


def charted(layout, chart):
    def values(block):
        return [layout.cells[row, block.left].value for row in range(block.top, block.bottom + 1)]

    return values(chart.categories), {
        layout.cells[one.name_at].value: values(one.values) for one in chart.series
    }


def test_a_sweeps_charts_point_at_the_guarantee_and_the_plan():
    points = [SweepPoint({"mean": at}, result(10 * at), None) for at in (1.0, 2.0)]
    layout = sheet.layout(sweep_report(MODEL, [*points, SweepPoint({"mean": 3.0}, None, MemoryError())]))
    assert [chart.kind for chart in layout.charts] == ["scatter", "scatter"]
    assert charted(layout, layout.charts[0]) == ([1, 2, 3], {"Guaranteed average cost": [10, 20, None]})
    assert charted(layout, layout.charts[1]) == ([1, 2, 3], {"order": [20, 40, None]})


def test_a_grid_has_a_line_for_each_setting_of_the_shorter_list():
    grid = itertools.product([1.0, 2.0], [30.0, 10.0, 20.0])
    layout = sheet.layout(
        sweep_report(MODEL, [SweepPoint({"a": a, "b": b}, result(a + b), None) for a, b in grid])
    )
    assert layout.charts[0].kind == "line"
    assert charted(layout, layout.charts[0]) == ([30, 10, 20], {"a = 1": [31, 11, 21], "a = 2": [32, 12, 22]})


def test_an_unproven_point_shows_its_gap():
    point = SweepPoint({"mean": 1.0}, result(10.0, "time_limit", gap=0.0231), None)
    assert "time_limit, gap 2.4%" in terminal.text(sweep_report(MODEL, [point]))


@pytest.mark.parametrize(
    ("least", "most", "sentence"),
    [
        (3.0, 7.0, "The best plan's guarantee is better by 3 to 7."),
        (0.0, 7.0, "No plan can guarantee better by more than 7."),
        (3.0, None, "It is at least 3 worse than the best plan."),
        (None, None, "its average cost is at most 40."),
    ],
)
def test_the_distance_claims_no_more_than_its_bounds(least, most, sentence):
    found = Comparison(result(50.0, "time_limit", lower_bound=45.0), result(40.0), least, most)
    verdict, distance = (part.text for part in evaluation_report(MODEL, found).sections[0].parts[:2])
    assert "between 45 and 50" in verdict
    assert distance.endswith(sentence)
