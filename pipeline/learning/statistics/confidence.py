"""95% score intervals. Unlike mean ± error, they never shrink to nothing at a perfect score."""

from collections.abc import Sequence

import numpy as np

Z = 1.959964


def wilson_interval(share: float, count: float) -> tuple[float, float]:
    if count <= 0:
        return 0.0, 1.0
    pull = Z**2 / count
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return float(np.clip(centre - half, 0, share)), float(np.clip(centre + half, share, 1))


def auc_interval(
    auc: float, class_sizes: Sequence[tuple[int, int]], inflation: float
) -> tuple[float, float]:
    """For the mean AUC of folds with these (positive, negative) counts.

    It holds every true AUC from which the one observed is within Z standard errors, by Hanley and
    McNeil's variance in Newcombe's symmetric form, times `inflation`.
    """
    from scipy.optimize import brentq  # slow to import, and one patient has no AUC

    positives, negatives = np.array(class_sizes, dtype=float).T

    def excess(true: float) -> float:
        shape = (1 - true) / (2 - true) + true / (1 + true)
        spread = (1 + ((positives + negatives) / 2 - 1) * shape) / (positives * negatives)
        variance = inflation * true * (1 - true) * spread.mean() / len(spread)
        return abs(auc - true) - Z * float(np.sqrt(variance))

    inside = float(np.clip(auc, 1e-9, 1 - 1e-9))
    low = brentq(excess, 0, inside) if auc > 1e-9 else 0.0
    high = brentq(excess, inside, 1) if auc < 1 - 1e-9 else 1.0
    return float(low), float(high)
