import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from pipeline.learning.statistics.confidence import (
    auc_error,
    auc_interval,
    detectable_auc,
    wilson_interval,
)


def error_of(*sizes):
    return lambda true: auc_error(true, np.array([sizes]), np.ones(1))


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_wilson_equals_scipy(hits):
    expected = stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert wilson_interval(hits / 20, 20) == pytest.approx(tuple(expected), abs=1e-6)


def test_an_interval_touches_chance_where_mann_whitney_turns_significant():
    auc = 0.5 + 1.959964 * np.sqrt((30 + 50 + 1) / (12 * 30 * 50))
    assert auc_interval(auc, error_of(30, 50))[0] == pytest.approx(0.5)


def test_a_perfect_score_is_not_certain():
    low, high = auc_interval(1.0, error_of(5, 5))
    assert low < 0.8
    assert high == 1


def test_the_auc_interval_covers_the_truth():
    rng, truth = np.random.default_rng(0), stats.norm.cdf(1 / np.sqrt(2))
    y = np.arange(60) % 2
    found = [auc_interval(roc_auc_score(y, rng.normal(y)), error_of(30, 30)) for _ in range(500)]
    assert 0.93 <= np.mean([low <= truth <= high for low, high in found]) <= 0.98


def test_mann_whitney_finds_the_detectable_auc_four_times_in_five():
    rng, shift = np.random.default_rng(0), 2**0.5 * stats.norm.ppf(detectable_auc(error_of(30, 30)))
    p = stats.mannwhitneyu(rng.normal(shift, size=(30, 4000)), rng.normal(size=(30, 4000))).pvalue
    assert (p < 0.05).mean() == pytest.approx(0.8, abs=0.03)
    assert np.isnan(detectable_auc(error_of(2, 2)))
