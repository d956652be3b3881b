"""The AUC for inner loops, where scikit-learn's input checks cost more than the fit."""

import numpy as np


def binary_auc(positive: np.ndarray, scores: np.ndarray) -> float:
    """The chance that a positive row outscores a negative one, with ties counted as half."""
    negatives, positives = np.sort(scores[~positive]), scores[positive]
    below = negatives.searchsorted(positives, "left").sum()
    not_above = negatives.searchsorted(positives, "right").sum()
    return float((below + not_above) / (2 * len(negatives) * len(positives)))


def outscored(scores: np.ndarray, rivals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns for each score the total weight of the rivals below it, with ties counted as half.

    `weights` has a column for each rival. Each of its rows, if it has any, gives a row of results.
    """
    order = np.argsort(rivals)
    ranked, running = rivals[order], weights[..., order].cumsum(axis=-1)
    running = np.insert(running, 0, 0, axis=-1)
    below = running[..., ranked.searchsorted(scores, "left")]
    not_above = running[..., ranked.searchsorted(scores, "right")]
    return (below + not_above) / 2


def macro_auc(y: np.ndarray, scores: np.ndarray) -> float:
    """The mean one-against-the-rest AUC, for classes 0..k-1 and a column of scores a class."""
    if not np.isfinite(scores).all():
        raise ValueError("The model's scores are not finite.")
    if scores.shape[1] == 2:
        return binary_auc(y == 1, scores[:, 1])
    return float(np.mean([binary_auc(y == k, column) for k, column in enumerate(scores.T)]))
