import statistics

import numpy as np
import pytest
from scipy import stats

from robust_core.model.history import sample_moments
from tests.core.scenario_models import newsvendor, steel

DEMANDS = [12.0, 19, 15, 22, 17, 14, 20, 18, 16, 21]


def coverage(history, mean, stdev, confidence):
    """The share of columns whose widened moments admit the distribution that they were drawn from."""
    sample = sample_moments(history, confidence)
    miss = np.abs(sample.mean - mean)
    spread = np.hypot(sample.stdev, sample.mean_margin)
    return np.mean((miss <= sample.mean_margin) & (np.hypot(stdev, miss) <= spread))


def test_history_supplies_the_sample_mean_and_deviation_around_its_gaps():
    problem = newsvendor(z_history=[[value] for value in [None, *DEMANDS, None]])
    assert problem.moments.mean_min == problem.moments.mean_max == pytest.approx(statistics.mean(DEMANDS))
    assert problem.moments.mean_square_max == pytest.approx(statistics.variance(DEMANDS))
    assert (problem.z_min, problem.z_max) == (-np.inf, np.inf)
    assert problem.notes == (
        "z_history lacks 2 of 12 observations of demand: its moments come from the rest.",
    )


def test_stated_moments_win_over_the_history():
    history = np.c_[DEMANDS, DEMANDS]
    moments = steel(z_scenarios=None, z_history=history, mean=[23, None], stdev_max=[None, 1]).moments
    assert moments.typical == pytest.approx([23, 17.4])
    assert moments.mean_square_max == pytest.approx([statistics.variance(DEMANDS), 1])


def test_the_widening_agrees_with_printed_tables():
    sample, stdev = sample_moments(np.c_[DEMANDS], 0.9), statistics.stdev(DEMANDS)
    assert sample.mean_margin == pytest.approx(2.262 * stdev / 10**0.5, rel=1e-3)
    assert sample.stdev == pytest.approx(stdev * (9 / 3.325) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("count", [2, 5, 12, 60])
@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_normal_and_uniform_data_are_covered_as_often_as_stated(count, confidence):
    rng = np.random.default_rng(count)
    ceiling = (1 + confidence) / 2 + 0.01
    assert confidence <= coverage(rng.normal(50, 7, (count, 10_000)), 50, 7, confidence) <= ceiling
    assert confidence <= coverage(rng.uniform(0, 1, (count, 10_000)), 0.5, 12**-0.5, confidence) <= ceiling


@pytest.mark.parametrize("count", [30, 100])
@pytest.mark.parametrize("law", [stats.gamma(4), stats.expon(), stats.lognorm(1), stats.lognorm(1, 50)])
def test_skewed_data_are_covered_too(law, count):
    assert 0.85 <= coverage(law.rvs((count, 3000), random_state=0), law.mean(), law.std(), 0.9) <= 0.98


def test_strong_skew_is_noted_where_a_confidence_level_is_asked_for():
    rng = np.random.default_rng(0)
    skewed, normal = rng.lognormal(3, 1, (12, 1)), rng.normal(100, 20, (12, 1))
    assert "demand is strongly skewed" in newsvendor(z_history=skewed, history_confidence=0.9).notes[0]
    assert (
        newsvendor(z_history=skewed).notes == newsvendor(z_history=normal, history_confidence=0.9).notes == ()
    )


def test_a_constant_history_at_the_end_of_its_range_is_pinned_there():
    moments = newsvendor(z_history=[[0.1]] * 3, z_max=[0.1], history_confidence=0.9).moments
    assert (moments.mean_min, moments.mean_max, moments.mean_square_max) == (0.1, 0.1, 0)


def test_observations_outside_the_range_are_reported_with_their_row():
    (note,) = newsvendor(z_history=np.c_[DEMANDS], z_min=[0], z_max=[20.5]).notes
    assert "2 observations of demand outside its range, 0 to 20.5 (the first is 22 in row 4)" in note


def test_notes_on_many_columns_are_summed_up():
    history = np.ones((4, 40))
    history[0, :20] = history[1, 20:] = np.nan
    notes = newsvendor(H_matrix=np.ones((2, 40)), z_names=None, z_history=history).notes
    assert len(notes) == 6
    assert notes[-1] == "z_history has gaps in 35 more columns: 35 in all."
