import math

import numpy as np
import pytest

from robust_core import InputError, backtest, solve
from robust_core.model.patterns import pattern_note
from tests.core.scenario_models import newsvendor

WEEK = np.array([100.0, 80, 85, 90, 140, 220, 180])


def vendor(demands, **changes):
    return newsvendor(**{"z_history": np.c_[demands], "z_min": [0]} | changes)


def test_an_exact_season_and_trend_are_continued():
    times = np.arange(25)
    problem = vendor((WEEK[times % 7] + 2 * times)[:-1], history_period=7, history_trend=True)
    assert problem.moments.typical == pytest.approx([90 + 48])
    assert (problem.moments.mean_square_max, problem.notes) == (pytest.approx(0, abs=1e-20), ())


def test_a_trend_in_proportion_to_the_seasons_is_continued():
    demands = np.tile(WEEK, 4) * (1 + 0.03 * np.arange(28))
    problem = vendor(demands[:26], history_period=7, history_trend=True)
    assert problem.moments.typical == pytest.approx(demands[26], rel=1e-3)


def test_a_trend_gives_the_textbook_forecast_and_its_error():
    times = np.arange(40)
    demands = 500 + times + np.random.default_rng(0).normal(0, 5, 40)
    (slope, level), squares, *_ = np.polyfit(times, demands, 1, full=True)
    leverage = 1 / 40 + (40 - 19.5) ** 2 / np.sum((times - 19.5) ** 2)
    moments = vendor(demands, history_trend=True).moments
    assert moments.typical == pytest.approx(level + 40 * slope)
    assert moments.mean_square_max == pytest.approx(squares / 38 * (1 + leverage), rel=0.02)


@pytest.mark.parametrize("cycles", [3, 20])
@pytest.mark.parametrize("power", [0, 1])
def test_the_spread_is_that_of_the_real_forecast_errors(cycles, power):
    levels = np.resize(np.roll(WEEK, -1), 7 * cycles + 1)[:, None]
    draws = levels + 10 * (levels / 100) ** power * np.random.default_rng(1).normal(size=(len(levels), 300))
    many = {"H_matrix": np.ones((2, 300)), "z_names": None, "z_min": None, "history_period": 7}
    moments = vendor(draws[:-1], **many).moments
    assert np.mean(moments.mean_square_max) == pytest.approx(
        np.mean((draws[-1] - moments.typical) ** 2), rel=0.25
    )
    wide = vendor(draws[:-1], **many, history_confidence=0.8).moments
    assert 0.85 <= np.mean((wide.mean_min <= 80) & (wide.mean_max >= 80)) <= 0.99


def test_a_level_that_shifts_is_followed():
    demands = np.tile(WEEK, 30) + np.random.default_rng(2).normal(0, 5, 210) + 40 * (np.arange(210) > 160)
    problem = vendor(demands, history_period=7)
    assert problem.moments.typical == pytest.approx([140], abs=6)
    assert "drifts" in problem.notes[-1]


def test_errors_supply_the_correlations_and_the_scenarios():
    """Two shops share their weekdays, and nothing else."""
    history = np.tile(WEEK, 40)[:, None] + np.random.default_rng(3).normal(0, 5, (280, 2))
    shops = newsvendor(H_matrix=[[0, 0], [1, 1]], z_names=None, z_history=history, correlation="history")
    weekly = shops.replace(history_period=7)
    for problem, expected in ((shops, 1), (weekly, 0)):
        matrix = problem.dependence.sets[0][1]
        assert matrix[0, 1] / matrix[0, 0] == pytest.approx(expected, abs=0.12)
    assert solve(weekly, "scenarios").x == pytest.approx([200 + 0.253 * 50**0.5], abs=2.5)


def test_a_forecast_outside_the_range_is_moved_in_and_noted():
    problem = vendor([50, 41, 29, 20, 11, 1], history_trend=True)
    assert problem.moments.typical.tolist() == [0]
    assert "outside its range" in problem.notes[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"history_period": 2.5}, "a whole number of rows"),
        ({"history_period": 0}, "a whole number of rows"),
        ({"history_period": 12}, "takes 14 rows, and z_history has 7"),
        ({"history_trend": True, "z_history": None, "mean": [1]}, "without z_history"),
        ({"history_period": 2, "z_history": [[None], [1], [None], [2], [None], [3]]}, "too few observations"),
    ],
)
def test_a_season_that_cannot_be_used_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        vendor(WEEK, **changes)


@pytest.mark.parametrize(
    ("pattern", "settings"),
    [
        (np.tile(WEEK, 8), {"history_period": 7}),
        (100 + 60 * np.sin(np.arange(36) * np.pi / 6), {"history_period": 12}),
        (100 + 2.0 * np.arange(30), {"history_trend": True}),
        (np.tile([50, 80, 120, 60], 6) + 3.0 * np.arange(24), {"history_period": 4, "history_trend": True}),
    ],
)
def test_a_plain_pattern_gets_a_note_with_the_setting_that_ends_it(pattern, settings):
    demands = pattern + np.random.default_rng(4).normal(0, 6, len(pattern))
    (note,) = vendor(demands).notes
    assert (
        "Set " + " and ".join(f"{name} to {str(value).upper()}" for name, value in settings.items()) + ","
        in note
    )
    assert vendor(demands, **settings).notes == ()


def test_noise_gets_no_note():
    rng = np.random.default_rng(5)
    draws = [rng.lognormal(3, 0.5, (rng.integers(6, 80), 3)) for _ in range(100)]
    assert [note for history in draws if (note := pattern_note(history, "abc"))] == []


def test_a_rolling_backtest_replans_on_all_the_earlier_rows():
    demands = [14, 26, 18, 22, 20, 17, 23, 10, 35, 21, 30]
    found = backtest(vendor(demands), 7, 1e-8, origins=2)
    robust, average, _ = found.trials
    costs, promises = [], []
    for origin in (7, 9):
        mean, stdev = np.mean(demands[:origin]), np.std(demands[:origin], ddof=1)
        order = mean + stdev / 2 * (math.sqrt(6 / 4) - math.sqrt(4 / 6))
        costs += [4 * order - 10 * min(order, demand) for demand in demands[origin : origin + 2]]
        promises += [stdev * math.sqrt(24) - 6 * mean] * 2
    assert robust.costs == pytest.approx(costs, abs=0.02)
    assert robust.promised == pytest.approx(np.mean(promises), rel=1e-6)
    assert (found.origins, robust.stretches, robust.kept, robust.rows_kept) == (2, 2, 0.5, 0.75)
    assert (average.kept, found.best) == (0.5, min(found.trials, key=lambda trial: trial.mean_cost).plan)


def test_each_test_row_gets_the_plan_for_its_own_season():
    found = backtest(vendor(np.tile(WEEK, 5), history_period=7), 24, origins=1)
    for trial in found.trials:
        assert trial.costs == pytest.approx(-6 * np.tile(WEEK, 5)[24:], rel=1e-5)
        assert trial.kept == 1
    assert (found.best, found.notes) == ("robust", [])


def test_a_plan_that_beats_the_robust_one_is_named():
    found = backtest(vendor([10, 30, 10, 30, *[20] * 6]), 4)
    assert found.best == "average"
    assert "the plan for the average did better than the robust plan" in found.notes[0]


def test_a_promise_with_a_risk_weight_is_judged_by_the_bad_rows_too():
    past, future = [18, 22, 18, 22], [30] * 9 + [12]
    assert backtest(vendor(past + future), 4).trials[0].kept == 1
    assert backtest(vendor(past + future, risk_weight=1, risk_level=0.9), 4).trials[0].kept == 0


def test_a_backtest_pays_each_rows_own_price_for_whole_units():
    history = [[7.5, 10], [7.5, 10], [4.5, 12], [9.9, 20]]
    priced = {"d_cost": [0], "d_z_matrix": [[0, -1]], "H_matrix": [[0, 0], [1, 0]], "y_integer": [True]}
    scenarios = backtest(newsvendor(**priced, z_names=None, z_history=history), 2).trials[2]
    assert scenarios.costs == pytest.approx([28 - 4 * 12, 28 - 7 * 20])


@pytest.mark.filterwarnings("error")
def test_degenerate_histories_give_finite_moments_or_a_refusal():
    rng, solved = np.random.default_rng(6), 0
    for _ in range(150):
        rows = int(rng.integers(2, 30))
        kinds = [
            np.zeros(rows),
            np.full(rows, 0.1),
            np.arange(rows),
            rng.poisson(0.2, rows),
            rng.normal(0, 1e9, rows),
        ]
        history = np.array([kinds[k] for k in rng.integers(len(kinds), size=2)], dtype=float).T
        history[rng.random(history.shape) < rng.choice([0, 0.3])] = np.nan
        settings = {"history_period": rng.choice([1, 2, 7]), "history_trend": rng.random() < 0.5}
        settings |= {
            "history_confidence": rng.choice([None, 0.9]),
            "correlation": rng.choice([None, "history"]),
        }
        try:
            problem = newsvendor(H_matrix=np.eye(2), z_names=None, z_history=history, **settings)
        except InputError:
            continue
        solved += 1
        assert np.isfinite([problem.moments.typical, problem.moments.mean_square_max]).all()
        assert problem.dependence is None or np.linalg.eigvalsh(problem.dependence.sets[0][1])[-1] > 0
    assert solved > 80
