"""scikit-learn's scorers, applied to scores that a model has already given."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import get_scorer, get_scorer_names

from pipeline.errors import InputError, did_you_mean
from pipeline.learning.models.calibration import plain_sigmoid
from pipeline.learning.statistics.auc import macro_auc
from pipeline.learning.statistics.held_out import Predictions

AUC = "roc_auc"


class _Replay(ClassifierMixin, BaseEstimator):
    """Stands in for a model, whose scores it is given in place of the features."""

    def __init__(self, classes: int) -> None:
        self.classes, self.classes_ = classes, np.arange(classes)

    def predict(self, scores: np.ndarray) -> np.ndarray:
        return scores.argmax(axis=1)

    def decision_function(self, scores: np.ndarray) -> np.ndarray:
        return scores[:, 1] if self.classes == 2 else scores

    def predict_proba(self, scores: np.ndarray) -> np.ndarray:
        are_shares = (scores >= 0).all() and np.allclose(scores.sum(axis=1), 1, atol=1e-4)
        return scores if are_shares else plain_sigmoid(self.classes)(scores)


def check_metric(key: str, metric: Any) -> None:
    if not callable(metric) and metric not in (names := get_scorer_names()):
        raise InputError(
            f"{key}={metric} is none of scikit-learn's scorers.{did_you_mean(str(metric), names)} "
            "Usual ones are roc_auc, average_precision, balanced_accuracy, f1, neg_log_loss, and "
            "recall for the sensitivity."
        )


def scored(metric: Any, y: np.ndarray, scores: np.ndarray) -> float:
    """Higher is better. `scores` are probabilities or decision values, a column a class."""
    if metric == AUC:
        return macro_auc(y, scores)
    value = float(get_scorer(metric)(_Replay(scores.shape[1]), scores, y))
    if not np.isfinite(value):
        raise ValueError("The metric is not finite.")
    return value


def fold_scores(metric: str, found: Predictions) -> np.ndarray:
    """Of each outer fold's held-out probabilities."""
    try:
        return np.array(
            [scored(metric, found.y[at], found.probabilities[at]) for at in found.folds]
        )
    except ValueError as error:
        raise InputError(
            f"search.metric={metric} cannot score every held-out fold ({error}). Choose another."
        ) from None


def check_suits(metric: str, classes: int) -> None:
    """Tries the scorer, so that one for two classes alone is refused before the long work."""
    y = np.arange(classes).repeat(3)
    try:
        scored(metric, y, (np.eye(classes)[np.roll(y, 1)] + 1) / (classes + 1))
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"search.metric={metric} cannot score {classes} classes ({error}). Choose another, "
            "such as roc_auc, balanced_accuracy, f1_macro or neg_log_loss."
        ) from None
