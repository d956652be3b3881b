"""From a model's scores to probabilities, and from those to a decision."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import log_softmax, softmax

# On scores of unit spread. A slope kept above zero cannot reverse the model's ranking.
SLOPE_LIMITS = (0.02, 50.0)


@dataclass(frozen=True)
class Calibration:
    """Platt scaling, for any number of classes: softmax(slope * scores + intercepts)."""

    slope: float
    intercepts: tuple[float, ...]

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        return softmax(self.slope * scores + np.array(self.intercepts), axis=-1)


def fit_calibration(scores: np.ndarray, y: np.ndarray) -> Calibration:
    """`scores` has a column a class, and must come from models that had not seen these rows."""
    classes = scores.shape[1]
    scaled, spread = _scaled(scores)
    targets = _soft_targets(y, classes)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_p = log_softmax(weights[0] * scaled + weights[1:], axis=1)
        error = np.exp(log_p) - targets
        return -(targets * log_p).sum(), np.append((error * scaled).sum(), error.sum(axis=0))

    start, bounds = [SLOPE_LIMITS[0], *[0] * classes], [SLOPE_LIMITS, *[(None, None)] * classes]
    weights = scipy.optimize.minimize(loss, start, jac=True, bounds=bounds).x
    return Calibration(float(weights[0] / spread), tuple(map(float, weights[1:])))


def fit_temperature(scores: np.ndarray, y: np.ndarray) -> Calibration:
    """A slope alone, so that the likeliest class stays the one with the highest score."""
    classes = scores.shape[1]
    (scaled, spread), targets = (
        _scaled(np.nan_to_num(scores, posinf=0, neginf=0)),
        _soft_targets(y, classes),
    )
    best = scipy.optimize.minimize_scalar(
        lambda slope: -(targets * log_softmax(slope * scaled, axis=1)).sum(), bounds=SLOPE_LIMITS
    )
    return Calibration(float(best.x / spread), (0.0,) * classes)


def plain_sigmoid(classes: int) -> Calibration:
    return Calibration(0.5 if classes == 2 else 1.0, (0.0,) * classes)


def _scaled(scores: np.ndarray) -> tuple[np.ndarray, float]:
    centred = scores - scores.mean(axis=1, keepdims=True)
    spread = float(np.median(np.abs(centred)) or np.abs(centred).max() or 1.0)
    return np.clip(centred / spread, -20, 20), spread


def _soft_targets(y: np.ndarray, classes: int) -> np.ndarray:
    """Platt's, which keep a small, separable sample from claiming certainty."""
    doubt = 1 / (np.bincount(y, minlength=classes)[y, None] + 2)
    return np.where(np.eye(classes, dtype=bool)[y], 1 - doubt, doubt / (classes - 1))


def threshold_for(positive_probabilities: np.ndarray, sensitivity: float) -> float:
    """The highest threshold that a new positive case is expected to reach that often.

    A new case falls below the k-th lowest of n with probability k / (n + 1).
    """
    return float(
        np.sort(positive_probabilities)[_rank(len(positive_probabilities), sensitivity) - 1]
    )


def promised_sensitivity(cases: int, people: int, sensitivity: float) -> float:
    """What 19 in 20 thresholds reach that `threshold_for` set on so many cases of so many people.

    The share of new cases above the k-th lowest of n has the distribution Beta(n + 1 - k, k).
    """
    above = (cases + 1 - _rank(cases, sensitivity)) * people / cases
    return float(scipy.special.betaincinv(above, people + 1 - above, 0.05))


def _rank(cases: int, sensitivity: float) -> int:
    return max(int((1 - sensitivity) * (cases + 1) + 1e-9), 1)
