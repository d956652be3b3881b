import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from pipeline.learning.statistics.confidence import auc_interval, wilson_interval


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_wilson_equals_scipy(hits):
    expected = stats.binomtest(hits, 20).proportion_ci(method="wilson")
    assert wilson_interval(hits / 20, 20) == pytest.approx(tuple(expected), abs=1e-6)


def test_an_interval_touches_chance_where_mann_whitney_turns_significant():
    auc = 0.5 + 1.959964 * np.sqrt((30 + 50 + 1) / (12 * 30 * 50))
    assert auc_interval(auc, [(30, 50)], 1.0)[0] == pytest.approx(0.5)


def test_a_perfect_score_is_not_certain():
    low, high = auc_interval(1.0, [(5, 5)], 1.0)
    assert low < 0.8
    assert high == 1


def test_the_auc_interval_covers_the_truth():
    rng, truth = np.random.default_rng(0), stats.norm.cdf(1 / np.sqrt(2))
    y = np.arange(60) % 2
    found = [auc_interval(roc_auc_score(y, rng.normal(y)), [(30, 30)], 1.0) for _ in range(500)]
    assert 0.93 <= np.mean([low <= truth <= high for low, high in found]) <= 0.98
