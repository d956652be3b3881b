"""Scores of held-out predictions: the mean over folds, its interval, and what chance would give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.learning.statistics.auc import binary_auc
from pipeline.learning.statistics.confidence import Z, auc_interval, wilson_interval

# In cross-validation each subject is scored once and also trains the models that score the others.
# For a weak signal that about doubles the variance of a score, however often it is repeated.
CROSS_VALIDATION_INFLATION = 2.0

# A rate's numerator and denominator, from the counts tp, fp, fn and tn.
Rate = Callable[..., tuple[np.ndarray, np.ndarray]]
RATES: dict[str, Rate] = {
    "precision": lambda tp, fp, fn, tn: (tp, tp + fp),
    "sensitivity": lambda tp, fp, fn, tn: (tp, tp + fn),
    "specificity": lambda tp, fp, fn, tn: (tn, tn + fp),
    "npv": lambda tp, fp, fn, tn: (tn, tn + fn),
    "f1": lambda tp, fp, fn, tn: (tp, tp + (fp + fn) / 2),
}


@dataclass(frozen=True)
class Estimate:
    mean: float
    std: float  # between folds
    low: float
    high: float
    chance: float = float("nan")
    by_fold: Sequence[float] = field(default=(), compare=False, repr=False)  # NaN where undefined


@dataclass(frozen=True, eq=False)
class Predictions:
    """Held-out predictions, a row for each subject and repeat."""

    subject: np.ndarray  # the row in the table of features
    fold: np.ndarray  # numbered through all the repeats
    y: np.ndarray
    probabilities: np.ndarray  # a column a class
    threshold: np.ndarray  # of the fold's model, for the target sensitivity
    repeats: int = 1
    inflation: float = 1.0  # of each variance, over that of independent subjects

    @property
    def folds(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.fold == fold) for fold in np.unique(self.fold)]

    @property
    def binary(self) -> bool:
        return self.probabilities.shape[1] == 2

    @property
    def called(self) -> np.ndarray:
        """The likeliest class; with two, the positive one from a probability of 0.5."""
        if self.binary:
            return (self.probabilities[:, 1] >= 0.5).astype(int)
        return self.probabilities.argmax(axis=1)

    def independent(self, rows: float) -> float:
        """How many independent subjects so many rows are worth."""
        return rows / self.repeats / self.inflation


def inflation_for(groups: np.ndarray | None, cross_validated: bool = True) -> float:
    """Takes the tests of one person to be as good as one, which errs towards wide intervals."""
    sizes = np.ones(1) if groups is None else np.unique(groups, return_counts=True)[1]
    clustering = float((sizes**2).sum() / sizes.sum())
    return clustering * (CROSS_VALIDATION_INFLATION if cross_validated else 1.0)


def fold_aucs(found: Predictions) -> np.ndarray:
    """With more than two classes, the mean of each against the rest."""
    classes = [1] if found.binary else range(found.probabilities.shape[1])
    return np.mean([_class_aucs(found, label) for label in classes], axis=0)


def class_metrics(found: Predictions, label: int) -> dict[str, Estimate]:
    """One class against the rest."""
    truth, aucs = found.y == label, _class_aucs(found, label)
    sizes = [(truth[rows].sum(), (~truth[rows]).sum()) for rows in found.folds]
    interval = auc_interval(float(aucs.mean()), sizes, found.inflation * found.repeats)
    auc = Estimate(float(aucs.mean()), _std(aucs), *interval, 0.5, aucs.tolist())
    called = found.called == label
    return {"auc": auc} | {name: _rate(found, truth, called, RATES[name]) for name in RATES}


def overall_metrics(found: Predictions) -> dict[str, Estimate]:
    """With two classes these are the positive one's; with more, the mean over the classes."""
    classes = found.probabilities.shape[1]
    each = [class_metrics(found, label) for label in range(classes)]
    macro = {name: _average([metrics[name] for metrics in each]) for name in each[0]}
    main = each[1] if found.binary else macro
    shares = np.bincount(found.y, minlength=classes) / len(found.y)
    # Half the squared distance to the truth is the usual Brier score for two classes.
    errors = ((found.probabilities - np.eye(classes)[found.y]) ** 2).sum(axis=1) / 2
    return {
        "auc": main["auc"],
        "accuracy": _share(found, found.called == found.y, chance=float(shares.max())),
        **main,
        "balanced_accuracy": macro["sensitivity"],
        "precision_macro": macro["precision"],
        "f1_macro": macro["f1"],
        "brier": _mean(found, errors, 1.0, chance=float(1 - (shares**2).sum()) / 2),
    }


def decision_metrics(found: Predictions, remaining_min: np.ndarray | None) -> dict[str, Estimate]:
    """What ending the tests of those below their fold's threshold would have done.

    `remaining_min` is how much longer each subject's test lasted, where that makes sense.
    """
    truth, stopped = found.y == 1, found.probabilities[:, 1] < found.threshold
    metrics = {
        name: _rate(found, truth, ~stopped, RATES[name])
        for name in ("sensitivity", "specificity", "npv")
    }
    metrics["ended_early"] = _share(found, stopped)
    if remaining_min is not None:
        saved = stopped * remaining_min[found.subject]
        metrics["minutes_saved"] = _mean(found, saved, float(remaining_min.max()))
    return metrics


def pooled_auc(found: Predictions, subjects: np.ndarray) -> Estimate:
    """The AUC among these subjects, with the folds pooled, since one fold holds too few of them."""
    # Sorted by subject, each repeat's rows are every `repeats`-th.
    rows = np.argsort(found.subject, kind="stable")
    rows = rows[np.isin(found.subject[rows], subjects)].reshape(-1, found.repeats).T
    each = []
    for label in [1] if found.binary else range(found.probabilities.shape[1]):
        truth = found.y[rows[0]] == label
        auc = float(np.mean([binary_auc(truth, found.probabilities[r, label]) for r in rows]))
        each.append((auc, *auc_interval(auc, [(truth.sum(), (~truth).sum())], found.inflation)))
    auc, low, high = np.mean(each, axis=0).tolist()
    return Estimate(auc, float("nan"), low, high, chance=0.5)


def net_benefit(found: Predictions, continued: np.ndarray, risk: float) -> float:
    """Vickers and Elkin's measure, for someone who would go on with a test from this risk.

    It is the cases found a test, less the tests continued in vain, weighted by the risk's odds.
    """
    cases = found.y == 1
    return float((continued & cases).mean() - (continued & ~cases).mean() * risk / (1 - risk))


def _class_aucs(found: Predictions, label: int) -> np.ndarray:
    truth, scores = found.y == label, found.probabilities[:, label]
    return np.array([binary_auc(truth[rows], scores[rows]) for rows in found.folds])


def _rate(found: Predictions, truth: np.ndarray, called: np.ndarray, rate: Rate) -> Estimate:
    """Over the folds that define the rate; 0 if none does. Chance deals the calls at random."""
    cells = np.array([truth & called, ~truth & called, truth & ~called, ~truth & ~called])
    counts = np.array([cells[:, rows].sum(axis=1) for rows in found.folds]).T
    hits, total = rate(*counts)
    by_fold = hits / np.where(total > 0, total, np.nan)
    values = by_fold[total > 0] if total.any() else np.zeros(1)
    p, q = truth.mean(), np.clip(called.mean(), 1e-9, 1 - 1e-9)
    by_chance, out_of = rate(p * q, (1 - p) * q, p * (1 - q), (1 - p) * (1 - q))
    interval = wilson_interval(float(values.mean()), found.independent(total.sum()))
    chance = float(by_chance / out_of)
    return Estimate(float(values.mean()), _std(values), *interval, chance, by_fold.tolist())


def _share(found: Predictions, flags: np.ndarray, chance: float = float("nan")) -> Estimate:
    values = np.array([flags[rows].mean() for rows in found.folds])
    interval = wilson_interval(float(values.mean()), found.independent(len(flags)))
    return Estimate(float(values.mean()), _std(values), *interval, chance)


def _mean(
    found: Predictions, amounts: np.ndarray, most: float, chance: float = float("nan")
) -> Estimate:
    values = np.array([amounts[rows].mean() for rows in found.folds])
    mean = float(values.mean())
    half = Z * _std(amounts) / float(np.sqrt(found.independent(len(amounts))))
    return Estimate(mean, _std(values), max(mean - half, 0.0), min(mean + half, most), chance)


def _average(classes: Sequence[Estimate]) -> Estimate:
    """The mean over the classes within each fold, where an undefined rate counts as 0.

    The interval reaches as far as the classes' do on average, which errs towards a wide one.
    """
    values = np.nan_to_num([each.by_fold for each in classes]).mean(axis=0)
    mean = float(values.mean())
    below, above, chance = np.mean(
        [(each.mean - each.low, each.high - each.mean, each.chance) for each in classes], axis=0
    ).tolist()
    return Estimate(mean, _std(values), max(mean - below, 0.0), min(mean + above, 1.0), chance)


def _std(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0
