from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit, softmax
from sklearn.metrics import roc_auc_score

from pipeline.learning.statistics.auc_estimates import auc_within, mean_auc
from pipeline.learning.statistics.held_out import Predictions


def held_out(y, scores, fold=None, **more):
    fold = np.zeros(len(y), int) if fold is None else fold
    probabilities = np.column_stack([expit(-scores), expit(scores)])
    return Predictions(np.arange(len(y)), fold, y, probabilities, np.zeros(len(y)), **more)


def width(estimate):
    return estimate.high - estimate.low


def test_no_auc_depends_on_how_each_fold_is_calibrated():
    rng, y, fold = np.random.default_rng(0), np.arange(120) % 2, np.arange(120) // 30
    found = held_out(y, rng.normal(y), fold)
    apart = held_out(y, logit(found.probabilities[:, 1]) * (fold + 0.1) - fold, fold)
    members = rng.permutation(120)[:50]
    assert auc_within(found, [members]) == auc_within(apart, [members])
    assert mean_auc(found, [1]) == mean_auc(apart, [1])


@pytest.mark.parametrize("classes", [2, 3])
def test_a_set_with_equal_parts_has_the_mean_of_scikit_learns_aucs(classes):
    rng, y, fold = np.random.default_rng(1), np.arange(120) % classes, np.arange(120) // 6 % 4
    p = softmax(rng.normal(size=(120, classes)) + np.eye(classes)[y], axis=1)
    found = Predictions(np.arange(120), fold, y, p, np.zeros(120))
    parts = [(fold == k) & (np.arange(120) < 48) for k in range(4)]
    given = p[:, 1] if classes == 2 else p
    expected = np.mean([roc_auc_score(y[rows], given[rows], multi_class="ovr") for rows in parts])
    assert auc_within(found, [np.arange(48)]).mean == pytest.approx(expected)


def test_knowing_the_centre_is_worth_nothing_within_centres():
    centre = np.arange(100) // 50
    y = (np.arange(100) % 50 < 10 + 30 * centre).astype(int)
    found = held_out(y, centre * 1.0)
    assert mean_auc(found, [1]).mean == pytest.approx(0.8)
    assert auc_within(found, [np.arange(50), np.arange(50, 100)]).mean == pytest.approx(0.5)
    assert auc_within(found, [np.flatnonzero(y == 0), np.flatnonzero(y == 1)]) is None


def test_copies_of_a_test_add_no_certainty_and_a_pair_of_labels_does():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    scores = rng.normal(y)
    once = mean_auc(held_out(y, scores), [1])
    copied = held_out(y.repeat(3), scores.repeat(3), groups=np.arange(200).repeat(3))
    assert width(mean_auc(copied, [1])) == pytest.approx(width(once), rel=0.03)
    paired = held_out(y, rng.normal(y, 0.3) + rng.normal(size=100).repeat(2))
    with_people = replace(paired, groups=np.arange(100).repeat(2))
    assert width(mean_auc(with_people, [1])) < 0.75 * width(mean_auc(paired, [1]))


def test_an_external_interval_covers_when_few_cases_vary_widely():
    rng, y = np.random.default_rng(0), (np.arange(330) < 30).astype(int)
    shift = 0.841621 * np.hypot(1, 2.5)  # for an AUC of 0.8
    found = [mean_auc(held_out(y, rng.normal(shift * y, 1 + 1.5 * y)), [1]) for _ in range(600)]
    assert 0.93 <= np.mean([each.low <= 0.8 <= each.high for each in found]) <= 0.98
