"""Scores of held-out predictions: the mean over folds, its interval, and what chance would give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.learning.statistics.auc_estimates import mean_auc, scored_classes
from pipeline.learning.statistics.confidence import Z, wilson_interval
from pipeline.learning.statistics.held_out import Estimate, Predictions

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
class Count:
    """A share of the subjects of all folds together. Repeats are averaged."""

    hits: float
    total: float
    low: float
    high: float


def class_metrics(found: Predictions, label: int) -> dict[str, Estimate]:
    """One class against the rest."""
    truth, called = found.y == label, found.called == label
    rates = {name: _rate(found, truth, called, RATES[name]) for name in RATES}
    return {"auc": mean_auc(found, [label])} | rates


def overall_metrics(found: Predictions) -> dict[str, Estimate]:
    """With two classes these are the positive one's; with more, the mean over the classes."""
    classes = found.probabilities.shape[1]
    each = [class_metrics(found, label) for label in range(classes)]
    macro = {name: _average([metrics[name] for metrics in each]) for name in RATES}
    main = each[1] if found.binary else macro
    shares = np.bincount(found.y, minlength=classes) / len(found.y)
    # Half the squared distance to the truth is the usual Brier score for two classes.
    errors = ((found.probabilities - np.eye(classes)[found.y]) ** 2).sum(axis=1) / 2
    return {
        "auc": mean_auc(found, scored_classes(found)),
        "accuracy": _share(found, found.called == found.y, chance=float(shares.max())),
        **{name: main[name] for name in RATES},
        "balanced_accuracy": macro["sensitivity"],
        "precision_macro": macro["precision"],
        "f1_macro": macro["f1"],
        "brier": _mean(found, errors, 1.0, chance=float(1 - (shares**2).sum()) / 2),
    }


def decision_metrics(found: Predictions, remaining_min: np.ndarray | None) -> dict[str, Estimate]:
    """What ending the tests of those below their fold's threshold would have done.

    `remaining_min` is how much longer each subject's test lasted, where that makes sense.
    """
    truth, stopped = found.y == 1, ~found.continued
    metrics = {
        name: _rate(found, truth, ~stopped, RATES[name])
        for name in ("sensitivity", "specificity", "npv")
    }
    metrics["ended_early"] = _share(found, stopped)
    if remaining_min is not None:
        saved = stopped * remaining_min[found.subject]
        metrics["minutes_saved"] = _mean(found, saved, float(remaining_min.max()))
    return metrics


def pooled_counts(found: Predictions, truth: np.ndarray, called: np.ndarray) -> dict[str, Count]:
    """A fold may hold only one or two calls of a kind, and a mean over such folds strays far."""
    denominators = {
        "sensitivity": truth,
        "specificity": ~truth,
        "precision": called,
        "npv": ~called,
        "accuracy": np.full(len(truth), True),
    }
    return {name: pooled_count(found, truth == called, rows) for name, rows in denominators.items()}


def pooled_count(found: Predictions, is_right: np.ndarray, among: np.ndarray) -> Count:
    hits, total = int(is_right[among].sum()), int(among.sum())
    interval = wilson_interval(hits / max(total, 1), found.independent(among, by_fold=False))
    return Count(hits / found.repeats, total / found.repeats, *interval)


def _rate(found: Predictions, truth: np.ndarray, called: np.ndarray, rate: Rate) -> Estimate:
    """Over the folds that define the rate; 0 if none does. Chance deals the calls at random."""
    cells = np.array([truth & called, ~truth & called, truth & ~called, ~truth & ~called])
    counts = np.array([cells[:, rows].sum(axis=1) for rows in found.folds]).T
    hits, total = rate(*counts)
    by_fold = hits / np.where(total > 0, total, np.nan)
    values = by_fold[total > 0] if total.any() else np.zeros(1)
    p, q = truth.mean(), np.clip(called.mean(), 1e-9, 1 - 1e-9)
    by_chance, out_of = rate(p * q, (1 - p) * q, p * (1 - q), (1 - p) * (1 - q))
    counted = rate(*cells * 1)[1]  # by row; F1 counts a wrong call as half
    worth = found.independent(counted > 0) * counted.sum() / max((counted > 0).sum(), 1)
    interval = wilson_interval(float(values.mean()), worth)
    chance = float(by_chance / out_of)
    return Estimate(float(values.mean()), _std(values), *interval, chance, by_fold.tolist())


def _share(found: Predictions, flags: np.ndarray, chance: float = float("nan")) -> Estimate:
    values = np.array([flags[rows].mean() for rows in found.folds])
    interval = wilson_interval(float(values.mean()), found.independent(np.full(len(flags), True)))
    return Estimate(float(values.mean()), _std(values), *interval, chance)


def _mean(
    found: Predictions, amounts: np.ndarray, most: float, chance: float = float("nan")
) -> Estimate:
    values = np.array([amounts[rows].mean() for rows in found.folds])
    mean = float(values.mean())
    half = Z * _std(amounts) / float(np.sqrt(found.independent(np.full(len(amounts), True))))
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
