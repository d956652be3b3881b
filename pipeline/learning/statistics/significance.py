"""Whether a difference, a score or a selection is more than luck."""

import warnings
from collections.abc import Sequence

import numpy as np
import scipy

from pipeline.learning.statistics.confidence import Z
from pipeline.learning.statistics.held_out import Estimate


def corrected_t_test(differences: np.ndarray, folds: int) -> tuple[float, float, float]:
    """Nadeau and Bengio's test of two runs' scores on the same folds: the interval, and p.

    Training sets overlap, so the variance of the mean gains the test share over the training share.
    Unlike theirs, it is not divided among the repeats, which bring no new subjects.
    """
    mean, count = float(differences.mean()), len(differences)
    error = float(np.sqrt(differences.var(ddof=1) * (1 / folds + 1 / (folds - 1))))
    half = float(scipy.stats.t.ppf(0.975, count - 1)) * error
    if error < 1e-12:
        # Folds that all differ alike give no estimate of the noise: only their signs can speak.
        return mean, mean, 1.0 if abs(mean) < 1e-12 else 2.0 ** (1 - folds)
    return mean - half, mean + half, float(2 * scipy.stats.t.sf(abs(mean) / error, count - 1))


def difference_p(difference: Estimate) -> float:
    """Returns the two-sided p of a difference that has a symmetric 95% interval."""
    error = (difference.high - difference.low) / (2 * Z)
    if error < 1e-12:
        return float(abs(difference.mean) < 1e-12)
    return float(2 * scipy.special.ndtr(-abs(difference.mean) / error))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Holm's adjustment, under which the chance of any false finding is at most the level."""
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="holm")[1] if len(p_values) else np.empty(0)


def permutation_p(observed: float, shuffled: Sequence[float] | np.ndarray) -> float:
    return (1 + int((np.asarray(shuffled) >= observed - 1e-12).sum())) / (1 + len(shuffled))


def several_permutation_ps(observed: np.ndarray, shuffled: np.ndarray) -> list[float]:
    """Westfall and Young's adjustment: each score against the best of all scores in a shuffle.

    `shuffled` has a row a shuffle. It has most power if the scores vary alike by chance.
    """
    return [permutation_p(score, shuffled.max(axis=1)) for score in observed]


def stability(selections: Sequence[np.ndarray], features: int) -> float:
    """Nogueira's index: 1 if every fold selects the same features, about 0 if they are random."""
    share = np.bincount(np.concatenate(selections), minlength=features) / len(selections)
    expected = share.mean() * (1 - share.mean())
    variance = (share * (1 - share)).mean() * len(selections) / (len(selections) - 1)
    return float(1 - variance / expected) if expected else float("nan")


def welch_test(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """Welch's t (the second sample minus the first) and p; for more samples, Welch's F."""
    samples = [sample[np.isfinite(sample)] for sample in samples]
    if min(map(len, samples)) < 2:
        return float("nan"), float("nan")
    with warnings.catch_warnings(action="ignore"):
        if len(samples) == 2:
            result = scipy.stats.ttest_ind(samples[1], samples[0], equal_var=False)
        else:
            result = scipy.stats.f_oneway(*samples, equal_var=False)
    return float(result.statistic), float(result.pvalue)
