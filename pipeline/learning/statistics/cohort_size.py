"""How many people a study needs: to show an AUC, and to give probabilities that hold."""

from bisect import bisect_left

import numpy as np
from scipy.special import expit, logit, ndtri, xlogy

from pipeline.learning.statistics.confidence import Z, auc_error, detectable_auc
from pipeline.learning.statistics.held_out import CROSS_VALIDATION_INFLATION

FOLDS = 5
SHRINKAGE, MARGIN = 0.9, 0.05


def detectable_with(cases: float, others: float) -> float:
    """The lowest true AUC that four cross-validated studies in five would show. NaN if none."""
    sizes, weights = np.tile([cases, others], (FOLDS, 1)) / FOLDS, np.full(FOLDS, 1 / FOLDS)
    inflation = CROSS_VALIDATION_INFLATION**0.5
    return detectable_auc(lambda true: inflation * auc_error(true, sizes, weights))


def people_to_show(auc: float, share: float) -> int:
    """`share` is that of the cases."""

    def enough(people: int) -> bool:
        return detectable_with(people * share, people * (1 - share)) <= auc

    return bisect_left(range(10**7), True, lo=2 * FOLDS, key=enough)


def people_to_fit(auc: float, share: float, predictors: int) -> int:
    """By the three criteria of Riley and others (2018, doi 10.1002/sim.7992) for a regression.

    Its effects need shrinking by at most 10%, its R² flatters by at most 0.05, and the overall
    risk is known within 0.05.
    """
    # Cox and Snell's R², if the scores of each class are normal.
    shift = 2**0.5 * ndtri(auc)
    noise = ndtri((np.arange(10_000) + 0.5) / 10_000)
    risks = [expit(logit(share) + shift * (noise + side * shift / 2)) for side in (1, -1)]
    fitted = share * np.log(risks[0]).mean() + (1 - share) * np.log1p(-risks[1]).mean()
    null = xlogy(share, share) + xlogy(1 - share, 1 - share)
    explained, most = 1 - np.exp(2 * (null - fitted)), 1 - np.exp(2 * null)

    shrinkage = max(SHRINKAGE, explained / (explained + MARGIN * most))
    against_overfitting = predictors / ((shrinkage - 1) * np.log(1 - explained / shrinkage))
    return int(np.ceil(max(against_overfitting, (Z / MARGIN) ** 2 * share * (1 - share))))
