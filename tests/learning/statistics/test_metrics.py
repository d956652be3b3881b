from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax
from sklearn import metrics as stock

from pipeline.learning.folds import make_folds
from pipeline.learning.statistics.held_out import Predictions
from pipeline.learning.statistics.metrics import decision_metrics, overall_metrics, pooled_counts


def predictions(classes):
    rng = np.random.default_rng(0)
    y = rng.integers(classes, size=200)
    probabilities = softmax(rng.normal(size=(200, classes)) + np.eye(classes)[y], axis=1)
    return Predictions(np.arange(200), np.arange(200) % 4, y, probabilities, np.full(200, 0.3))


def stock_scores(y, probabilities):
    """Every metric of one fold, by scikit-learn."""
    classes = probabilities.shape[1]
    called = probabilities.argmax(axis=1)
    precision = partial(stock.precision_score, zero_division=0)

    def each(score, **options):
        labels = [1] if classes == 2 else range(classes)
        return np.mean([score(y == k, called == k, **options) for k in labels])

    given = probabilities[:, 1] if classes == 2 else probabilities
    return {
        "auc": stock.roc_auc_score(y, given, multi_class="ovr"),
        "accuracy": stock.accuracy_score(y, called),
        "precision": each(precision),
        "sensitivity": each(stock.recall_score),
        "specificity": each(stock.recall_score, pos_label=0),
        "npv": each(precision, pos_label=0),
        "f1": each(stock.f1_score),
        "balanced_accuracy": stock.balanced_accuracy_score(y, called),
        "precision_macro": precision(y, called, average="macro"),
        "f1_macro": stock.f1_score(y, called, average="macro"),
        "brier": stock.brier_score_loss(y, given, scale_by_half=True),
    }


def assert_as_stock(estimate, values):
    assert (estimate.mean, estimate.std) == pytest.approx((np.mean(values), np.std(values, ddof=1)))
    assert estimate.low < estimate.mean < estimate.high


@pytest.mark.parametrize("classes", [2, 4])
def test_every_mean_and_sd_is_that_of_scikit_learns_folds(classes):
    found = predictions(classes)
    folds = [stock_scores(found.y[rows], found.probabilities[rows]) for rows in found.folds]
    metrics = overall_metrics(found)
    assert metrics.keys() == folds[0].keys()
    for name, estimate in metrics.items():
        assert_as_stock(estimate, [fold[name] for fold in folds])


def test_a_fold_without_a_positive_call_has_no_precision_and_counts_as_0_in_the_macro():
    found = predictions(2)
    found.probabilities[found.folds[0]] = [0.9, 0.1]
    folds = [stock_scores(found.y[rows], found.probabilities[rows]) for rows in found.folds]
    metrics = overall_metrics(found)
    assert_as_stock(metrics["precision"], [fold["precision"] for fold in folds[1:]])
    assert_as_stock(metrics["precision_macro"], [fold["precision_macro"] for fold in folds])


def test_the_early_stops_means_and_sds_are_scikit_learns():
    found = predictions(2)
    y, continued = found.y, found.probabilities[:, 1] >= 0.3
    metrics = decision_metrics(found, None)
    for name, score in {
        "sensitivity": stock.recall_score,
        "specificity": partial(stock.recall_score, pos_label=0),
        "npv": partial(stock.precision_score, pos_label=0),
    }.items():
        assert_as_stock(metrics[name], [score(y[rows], continued[rows]) for rows in found.folds])


def test_pooled_counts_are_those_of_all_folds_together():
    found = predictions(2)
    y, called = found.y, found.called
    counts = pooled_counts(found, y == 1, called == 1)
    assert {name: c.hits / c.total for name, c in counts.items()} == pytest.approx(
        {
            "sensitivity": stock.recall_score(y, called),
            "specificity": stock.recall_score(y, called, pos_label=0),
            "precision": stock.precision_score(y, called),
            "npv": stock.precision_score(y, called, pos_label=0),
            "accuracy": stock.accuracy_score(y, called),
        }
    )
    npv = counts["npv"]
    expected = stats.binomtest(int(npv.hits), int(npv.total)).proportion_ci(method="wilson")
    assert (npv.low, npv.high) == pytest.approx(tuple(expected), abs=1e-6)


def test_a_mean_over_uneven_folds_is_less_certain_than_over_even_ones():
    even = predictions(2)
    uneven = replace(even, fold=np.minimum(np.arange(200) // 10, 3))
    wide, narrow = (overall_metrics(found)["accuracy"] for found in (uneven, even))
    assert wide.high - wide.low > 1.5 * (narrow.high - narrow.low)


def test_the_early_stop_by_hand():
    positive = np.array([0.1, 0.2, 0.6, 0.1, 0.9])
    found = Predictions(
        np.arange(5),
        np.zeros(5, int),
        np.array([0, 0, 0, 1, 1]),
        np.column_stack([1 - positive, positive]),
        np.full(5, 0.25),
    )
    metrics = decision_metrics(found, np.array([30.0, 30, 30, 5, 10]))
    means = [metrics[name].mean for name in ("ended_early", "minutes_saved", "sensitivity")]
    assert means == pytest.approx([3 / 5, 65 / 5, 1 / 2])


def test_cross_validated_noise_is_seldom_called_better_than_chance():
    """Intervals for independent subjects would fail this: folds are not independent."""
    rng, y = np.random.default_rng(0), np.arange(100) % 2
    folds = make_folds(y, None, 5, 1, seed=0)
    rows = np.concatenate([fold.test for fold in folds])
    false_claims = 0
    for _ in range(400):
        X = rng.normal(size=(100, 30))
        scores = np.concatenate([X[f.test] @ ((y[f.train] - 0.5) @ X[f.train]) for f in folds])
        probabilities = softmax(np.column_stack([-scores, scores]) / 100, axis=1)
        numbers = np.arange(100) // 20
        found = Predictions(rows, numbers, y[rows], probabilities, scores, 1, True)
        false_claims += overall_metrics(found)["auc"].low > 0.5
    assert false_claims / 400 <= 0.025
