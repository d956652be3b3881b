"""The AUC of held-out predictions, with its interval.

Only subjects of one fold are ranked against each other, since each fold's model has its own scale.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.learning.statistics.auc import binary_auc, outscored
from pipeline.learning.statistics.confidence import (
    auc_error,
    auc_interval,
    detectable_auc,
    student_inflation,
)
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.learning.statistics.risk_metrics import around

# A person with a test of each label is their own control. That is credited up to this share of the
# variance, since the noise of the training is not paired away.
LEAST_PAIRED_VARIANCE = 0.5
# Cross-validation's doubling has some slack, so only this share of what like tests add is counted.
# scripts/promises.py shows that false findings stay rare.
COUNTED_LIKENESS = 0.75


@dataclass(frozen=True, eq=False)
class Ranking:
    """One class against the rest, within each part of the rows that holds both."""

    aucs: np.ndarray
    sizes: np.ndarray  # parts x (positive, negative)
    weights: np.ndarray
    influence: np.ndarray  # how far each row moves the mean AUC: DeLong's placements, centred

    @property
    def auc(self) -> float:
        return float(np.average(self.aucs, weights=self.weights / self.weights.max()))

    def error(self, inflation: float) -> Callable[[float], float]:
        return lambda true: inflation**0.5 * auc_error(true, self.sizes, self.weights)


def scored_classes(found: Predictions) -> Sequence[int]:
    return [1] if found.binary else range(found.probabilities.shape[1])


def fold_aucs(found: Predictions) -> np.ndarray:
    """With more than two classes, the mean of each against the rest."""
    y, scores, classes = found.y, found.probabilities, scored_classes(found)
    return np.mean([[binary_auc(y[r] == k, scores[r, k]) for r in found.folds] for k in classes], 0)


def mean_auc(found: Predictions, classes: Sequence[int]) -> Estimate:
    """The mean over the folds, and over these classes."""
    rankings = [_rank(found, label, found.folds, weighted=False) for label in classes]
    return _estimate(found, rankings, np.mean([each.aucs for each in rankings], axis=0))


def auc_within(
    found: Predictions, sets: Sequence[np.ndarray], row_weights: np.ndarray | None = None
) -> Estimate | None:
    """Among subjects who are in the same one of these sets. None if no fold has such a pair.

    `row_weights` has a column for each class: how many subjects a row is worth in that class's AUC.
    """
    members = [np.isin(found.subject, subjects) for subjects in sets]
    parts = [rows[member[rows]] for rows in found.folds for member in members]
    rankings = [
        _rank(found, label, parts, True, None if row_weights is None else row_weights[:, label])
        for label in scored_classes(found)
    ]
    return _estimate(found, rankings, np.empty(0)) if all(len(r.aucs) for r in rankings) else None


def auc_gain(better: Predictions, other: Predictions) -> Estimate:
    """Returns the difference in AUC between two sets of predictions for the same rows.

    Its interval is DeLong's for paired AUCs.
    """
    gains, influences = [], []
    for label in scored_classes(better):
        first, second = (_rank(each, label, each.folds, False) for each in (better, other))
        gains.append(first.auc - second.auc)
        influences.append(first.influence - second.influence)
    return around(better, float(np.mean(gains)), np.mean(influences, axis=0), 0.0)


def _rank(
    found: Predictions,
    label: int,
    parts: list[np.ndarray],
    weighted: bool,
    row_weights: np.ndarray | None = None,
) -> Ranking:
    truth, scores = found.y == label, found.probabilities[:, label]
    worth = np.ones(len(truth)) if row_weights is None else row_weights
    sides = [(rows[truth[rows]], rows[~truth[rows]]) for rows in parts]
    sides = [(cases, others) for cases, others in sides if len(cases) and len(others)]
    sizes = np.array([(worth[cases].sum(), worth[others].sum()) for cases, others in sides])
    sizes = sizes.reshape(-1, 2)
    # Van Elteren's weights, which are the inverse of each AUC's variance.
    weights = sizes.prod(axis=1) / (sizes.sum(axis=1) + 1) if weighted else np.ones(len(sides))
    weights = weights / weights.sum()

    wins = np.zeros(len(truth))  # the rivals against whom a row is ranked rightly
    for cases, others in sides:
        wins[cases] = outscored(scores[cases], scores[others], worth[others])
        wins[others] = outscored(-scores[others], -scores[cases], worth[cases])
    aucs = np.array([worth[cases] @ wins[cases] for cases, _ in sides]) / sizes.prod(axis=1)

    influence = np.zeros(len(truth))
    for part, part_sizes, weight in zip(sides, sizes, weights, strict=True):
        for rows, size, rivals in zip(part, part_sizes, part_sizes[::-1], strict=True):
            influence[rows] = weight * (wins[rows] / rivals - weights @ aucs) / size * worth[rows]
    return Ranking(aucs, sizes, weights, influence)


def _estimate(found: Predictions, rankings: Sequence[Ranking], by_fold: np.ndarray) -> Estimate:
    inflation = found.inflation * found.repeats
    inflation *= _design_effect(found, np.mean([each.influence for each in rankings], axis=0))
    inflation *= _overlap([np.bincount(found.subject, each.influence) for each in rankings])
    errors = [each.error(inflation * _uneven_spread(found, each)) for each in rankings]
    bounds = [auc_interval(each.auc, error) for each, error in zip(rankings, errors, strict=True)]
    low, high = np.mean(bounds, axis=0).tolist()
    mean = float(by_fold.mean() if len(by_fold) else np.mean([each.auc for each in rankings]))
    std = float(by_fold.std(ddof=1)) if len(by_fold) > 1 else 0.0

    def mean_error(true: float) -> float:
        return float(np.mean([error(true) for error in errors]))

    detectable = detectable_auc(mean_error)
    return Estimate(mean, std, low, high, 0.5, by_fold.tolist(), detectable, mean_error(0.5))


def _design_effect(found: Predictions, influence: np.ndarray) -> float:
    """The variance with a person's tests taken together, over that with each on its own."""
    if found.groups is None:
        return 1.0
    counted = np.abs(influence) > 1e-12
    people = len(np.unique(found.person[counted]))
    if people < 2:  # a perfect score shows no spread to go by
        return max(found.rows_per_person(found.y == k) for k in np.unique(found.y)) / found.repeats
    together, apart = (
        (np.bincount(by, influence) ** 2).sum() for by in (found.person, found.subject)
    )
    most = found.rows_per_person(counted) / found.repeats
    effect = min(student_inflation(people) * together / apart, most)
    if found.cross_validated and effect > 1:
        effect = 1 + COUNTED_LIKENESS * (effect - 1)
    return float(max(effect, LEAST_PAIRED_VARIANCE))


def _overlap(influences: Sequence[np.ndarray]) -> float:
    """The variance of the classes' mean AUC, over what it would be if they all erred together."""
    size = np.linalg.norm(influences, axis=1).mean()
    if len(influences) == 1 or size < 1e-12:
        return 1.0
    share = (np.linalg.norm(np.mean(influences, axis=0)) / size) ** 2
    return max(float(share), 1 / (len(influences) - 1))  # which is what noise gives


def _uneven_spread(found: Predictions, ranking: Ranking) -> float:
    """Newcombe's variance is too low where the rarer class varies more. DeLong's then stands in.

    In cross-validation the doubling covers this.
    """
    assumed = ranking.error(1.0)(ranking.auc)
    if found.cross_validated or not assumed:
        return 1.0
    fewest = max(ranking.sizes.sum(axis=0).min(), 2)
    measured = (ranking.influence**2).sum() * fewest / (fewest - 1)
    return max(1.0, float(student_inflation(fewest) * measured / assumed**2))
