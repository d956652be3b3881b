import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.metrics import roc_auc_score

from pipeline.learning.statistics.auc import outscored
from pipeline.learning.statistics.auc_estimates import auc_gain, auc_within
from pipeline.learning.statistics.confounding import (
    added_auc,
    adjusted_auc,
    predict_the_label,
    with_and_without_scores,
)
from pipeline.learning.statistics.held_out import Predictions


def scored(y, scores):
    zeros, risk = np.zeros(len(y), int), special.expit(scores)
    return Predictions(np.arange(len(y)), zeros, y, np.column_stack([1 - risk, risk]), zeros)


def cohort(log_odds, shift, size=4000):
    """Among people of one age, the cases' marker is higher by `shift` standard deviations."""
    rng = np.random.default_rng(0)
    age = rng.uniform(-1.7, 1.7, size)
    y = (rng.random(size) < special.expit(log_odds(age))).astype(int)
    return y, age, rng.normal(shift * y)


@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize(
    "log_odds", [lambda a: 1.5 * a, lambda a: np.where(a > 0.3, 2, -2), lambda a: 1.5 * (a**2 - 1)]
)
def test_the_adjusted_auc_is_the_binormal_one_among_people_of_one_age(log_odds, shift):
    y, age, marker = cohort(log_odds, shift)
    scores = marker + log_odds(age)
    assert roc_auc_score(y, scores) > 0.72
    adjusted = adjusted_auc(scored(y, scores), pd.DataFrame({"age": age}))
    assert adjusted.mean == pytest.approx(stats.norm.cdf(shift / 2**0.5), abs=0.03)
    assert predict_the_label(pd.DataFrame({"age": age}), y)


def test_a_confounder_that_tells_nothing_changes_little_whatever_its_kind():
    y, age, marker = cohort(lambda a: 0 * a, 1, 400)
    words = np.array(["a", "b", "c", None])[np.arange(400) % 4]
    table = pd.DataFrame({"age": np.where(age > 1.5, np.nan, age), "word": words, "flag": age > 0})
    adjusted = adjusted_auc(scored(y, marker), table)
    assert adjusted.mean == pytest.approx(roc_auc_score(y, marker), abs=0.02)


def test_there_is_no_adjusted_auc_where_the_confounder_is_the_label():
    _, age, marker = cohort(lambda a: a, 0, 200)
    y = (age > 0).astype(int)
    assert adjusted_auc(scored(y, age + marker), pd.DataFrame({"age": age})) is None


def test_weighted_rows_give_scikit_learns_weighted_auc():
    y, age, marker = cohort(lambda a: a, 1, 80)
    scores, weights = marker.round(1), np.exp(age)
    auc = auc_within(scored(y, scores), [np.arange(80)], np.column_stack([weights, weights]))
    assert auc.mean == pytest.approx(roc_auc_score(y, scores, sample_weight=weights))
    both = outscored(np.array([1.0, 3.0]), np.array([2.0, 1.0]), np.array([[1, 2], [4, 0]]))
    assert both.tolist() == [[1, 3], [0, 4]]


def test_the_gain_has_delongs_interval():
    y, age, marker = cohort(lambda a: a, 1, 600)
    gain = auc_gain(scored(y, age + marker), scored(y, age))
    first, second = (s[y == 1][:, None] > s[y == 0] for s in (age + marker, age))
    pairs = first * 1.0 - second
    variance = pairs.mean(1).var() / len(pairs) + pairs.mean(0).var() / pairs.shape[1]
    assert gain.mean == pytest.approx(roc_auc_score(y, age + marker) - roc_auc_score(y, age))
    assert gain.high - gain.mean == pytest.approx(1.96 * variance**0.5, rel=0.01)


def test_the_regressions_on_the_confounders_never_see_a_test_subjects_label():
    y, age, marker = cohort(lambda a: a, 1, 100)
    whole, train = scored(y, marker), np.arange(20, 100)
    found = scored(y[:20], marker[:20])
    results = [
        with_and_without_scores(
            found, pd.DataFrame({"age": age}), labels, [train], [whole.probabilities[train]]
        )
        for labels in (y, np.r_[1 - y[:20], y[20:]])
    ]
    for before, after in zip(*results, strict=True):
        assert np.array_equal(before.probabilities, after.probabilities)


def test_confounders_that_score_below_chance_add_nothing_to_the_gain():
    y, _, marker = cohort(lambda a: 0 * a, 1, 200)
    gain = added_auc(scored(y, marker), scored(y, -marker))
    assert gain.mean == pytest.approx(roc_auc_score(y, marker) - 0.5)
