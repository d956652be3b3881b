"""The best of several runs, allowing for its having been chosen among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from pipeline.learning.statistics.auc import outscored
from pipeline.learning.statistics.auc_estimates import mean_auc, scored_classes
from pipeline.learning.statistics.held_out import CROSS_VALIDATION_INFLATION, Estimate, Predictions

RESAMPLES, NULL_DRAWS = 1000, 20_000


@dataclass(frozen=True)
class Winner:
    auc: Estimate
    corrected_auc: Estimate
    p: float  # the chance that any of the runs would lie as far from 0.5, if none had a signal


def judge_winner(runs: Sequence[Predictions], winner: int) -> Winner:
    """The runs must number their people alike. They may differ in their subjects and folds.

    The correction is Tsamardinos's bootstrap: in each resample of the people, the run with the
    highest AUC is chosen, and is then scored on those who were not drawn.
    """
    rng = np.random.default_rng(0)
    people = 1 + max(int(run.person.max()) for run in runs)
    draws = rng.multinomial(people, np.full(people, 1 / people), RESAMPLES)
    in_bag = np.array([_resampled_aucs(run, draws) for run in runs])
    out_of_bag = np.array([_resampled_aucs(run, draws == 0) for run in runs])
    aucs = [mean_auc(run, scored_classes(run)) for run in runs]
    means, auc = np.array([[each.mean] for each in aucs]), aucs[winner]

    # A resample of fixed predictions shows all the variance of a strong signal, but only half of
    # that of noise. The estimate lies midway between these cases, and the interval covers both.
    lead = max(auc.mean - 0.5, 0.0)  # no more than this can be luck
    least, most = sorted(
        min(_optimism(means, in_bag, out_of_bag, inflation), lead)
        for inflation in (1.0, CROSS_VALIDATION_INFLATION)
    )
    mean = auc.mean - (least + most) / 2
    corrected = Estimate(mean, auc.std, max(auc.low - most, 0.0), auc.high - least, 0.5)
    return Winner(auc, corrected, _p_of_the_best((auc.mean - 0.5) / auc.chance_error, in_bag, rng))


def _optimism(
    means: np.ndarray, in_bag: np.ndarray, out_of_bag: np.ndarray, inflation: float
) -> float:
    """Returns what choosing gains by luck, if the AUCs have `inflation` times their variance here.

    Each array has a row for each run, and the last two a column for each resample.
    """
    choosing, scoring = (means + inflation**0.5 * (aucs - means) for aucs in (in_bag, out_of_bag))
    chosen = np.nan_to_num(choosing).argmax(axis=0)
    # As a difference from the best run, so that a choice which never varies costs exactly nothing.
    losses = scoring[means.argmax()] - scoring[chosen, np.arange(RESAMPLES)]
    losses = losses[np.isfinite(losses)]
    return max(float(losses.mean()), 0.0) if len(losses) else np.inf


def _resampled_aucs(run: Predictions, draws: np.ndarray) -> np.ndarray:
    """Returns the AUC within folds for each row of `draws`, which counts each person's copies."""
    by_class = []
    for label in scored_classes(run):
        wins, pairs = np.zeros(len(draws)), np.zeros(len(draws))
        for rows in run.folds:
            is_case, scores = run.y[rows] == label, run.probabilities[rows, label]
            copies = draws[:, run.person[rows]].astype(float)
            cases, others = copies[:, is_case], copies[:, ~is_case]
            share = 1 / (is_case.sum() * (~is_case).sum())  # so that the folds count alike
            wins += share * (cases * outscored(scores[is_case], scores[~is_case], others)).sum(1)
            pairs += share * cases.sum(axis=1) * others.sum(axis=1)
        by_class.append(wins / np.where(pairs > 0, pairs, np.nan))
    return np.mean(by_class, axis=0)


def _p_of_the_best(z: float, resampled: np.ndarray, rng: np.random.Generator) -> float:
    """Returns the two-sided p of the largest of normal scores that are correlated as the runs are.

    Shuffling the labels under fixed predictions would be simpler, but it ignores that each
    subject's label also trained the other folds' models, and so gives too many false findings.
    """
    if z <= 0:
        return 1.0
    alone = float(2 * scipy.special.ndtr(-z))
    complete = resampled[:, np.isfinite(resampled).all(axis=0)]
    varying = complete[np.ptp(complete, axis=1) > 1e-12] if complete.size else complete[:0]
    # A perfect run does not vary between resamples, and counts as independent of the others.
    correlations = np.eye(len(resampled))
    if len(varying) > 1:
        correlations[: len(varying), : len(varying)] = np.corrcoef(varying)
    scores = rng.multivariate_normal(
        np.zeros(len(resampled)), correlations, NULL_DRAWS, method="eigh"
    )
    simulated = (1 + (np.abs(scores).max(axis=1) >= z).sum()) / (1 + NULL_DRAWS)
    return float(np.clip(simulated, alone, min(len(resampled) * alone, 1.0)))  # Bonferroni's bound
