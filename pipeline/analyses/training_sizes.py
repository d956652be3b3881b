"""The whole procedure on growing shares of each training fold, with the test folds fixed."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.analyses.series import Variation, all_doubts, score_row, score_table
from pipeline.errors import InputError
from pipeline.learning.folds import Fold, derive_seed
from pipeline.learning.single_model import Procedure
from pipeline.learning.statistics.metrics import fold_aucs
from pipeline.learning.statistics.significance import corrected_t_test
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings
from pipeline.study.checks import doubts
from pipeline.study.cross_validation import cross_validate, shared_rows
from pipeline.study.dataset import Dataset


@dataclass(frozen=True)
class Gain:
    """The change in AUC from about half of the largest training set to all of it."""

    start: int  # training subjects
    end: int
    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class LearningCurve:
    table: pd.DataFrame  # a row a share; `n_subjects` is a fold's training set, on average
    gain: Gain | None  # None if there is only one size
    doubts: list[str]


def shrink(fold: Fold, y: np.ndarray, groups: np.ndarray | None, share: float) -> Fold:
    """Keeps a share of each class's people, among whom are those of every smaller share."""
    people = fold.train if groups is None else groups[fold.train]
    labels: dict[int, set[int]] = {}
    for person, label in zip(people, y[fold.train], strict=True):
        labels.setdefault(person, set()).add(label)
    strata: dict[frozenset[int], list[int]] = {}  # a person's tests may differ in their outcome
    for person in np.random.default_rng(derive_seed(fold.seed, 1)).permutation(list(labels)):
        strata.setdefault(frozenset(labels[person]), []).append(person)
    kept = [
        person
        for members in strata.values()
        for person in members[: math.ceil(round(share * len(members), 9))]
    ]
    return replace(fold, train=fold.train[np.isin(people, kept)])


def learning_curve(
    runner: Runner, settings: Settings, dataset: Dataset, procedure: Procedure
) -> LearningCurve:
    y, groups = dataset.inclusion.labels, dataset.inclusion.groups
    studies: dict[tuple, Variation] = {}
    aucs: dict[int, np.ndarray] = {}  # each fold's, by the size of the training sets
    with shared_rows(runner, dataset.features, y, groups) as rows:
        whole = rows.folds(settings.cv, settings.seed)
        for share in sorted(set(settings.learning_curve.shares)):
            folds = [shrink(fold, y, groups, share) for fold in whole]
            size = round(np.mean([len(fold.train) for fold in folds]))
            runner.terminal.say(f"\nWith {100 * share:g}% of each training fold: {size} subjects")
            try:
                validation = cross_validate(runner, rows, folds, procedure)
            except InputError as error:
                runner.terminal.say(f"Skipped: {error}")
                studies[share,] = Variation({"n_subjects": size, "note": str(error)})
                continue
            aucs[size] = fold_aucs(validation.predictions)
            doubted = doubts(settings.data, dataset, validation, float(aucs[size].mean()))
            studies[share,] = Variation(score_row(validation) | {"n_subjects": size}, doubted)
    table = score_table(studies, ["share"])
    return LearningCurve(table, _gain(aucs, settings.cv.folds), all_doubts(studies.values()))


def _gain(aucs: dict[int, np.ndarray], folds: int) -> Gain | None:
    *smaller, end = aucs
    if not smaller:
        return None
    start = min(smaller, key=lambda size: abs(size - end / 2))
    differences = aucs[end] - aucs[start]
    low, high, _ = corrected_t_test(differences, folds)
    return Gain(start, end, float(differences.mean()), low, high)
