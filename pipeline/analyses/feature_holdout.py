"""Features chosen on one part of the cohort, and judged on the rest."""

import numpy as np

from pipeline.analyses.series import Variation, score_row
from pipeline.errors import InputError
from pipeline.learning.folds import split_cohort
from pipeline.learning.statistics.metrics import fold_aucs
from pipeline.runtime.runner import Runner
from pipeline.settings.settings import Settings, with_overrides
from pipeline.study.checks import doubts
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.cross_validation import CrossValidation, cross_validate, shared_rows
from pipeline.study.dataset import Dataset

CHOOSING_FOLDS = 10
PARTS = ("The choosing part", "The rest, best fold's features", "The rest, worst fold's features")


def judge_split(
    runner: Runner, settings: Settings, dataset: Dataset, share: float
) -> dict[str, Variation]:
    """The scores of each of `PARTS`, when `share` of the subjects choose the features."""
    y, groups = dataset.inclusion.labels, dataset.inclusion.groups

    def validate(subjects: np.ndarray, columns: np.ndarray | slice, keys: dict) -> CrossValidation:
        own = with_overrides(settings, keys)
        features = dataset.features.iloc[subjects, columns]
        people = None if groups is None else groups[subjects]
        with shared_rows(runner, features, y[subjects], people) as rows:
            return cross_validate(runner, rows, rows.folds(own.cv, own.seed), make_procedure(own))

    try:
        first, rest = split_cohort(y, groups, share, settings.seed)
        choosing = validate(first, slice(None), {"cv.folds": CHOOSING_FOLDS, "cv.repeats": 1})
        aucs = fold_aucs(choosing.predictions)
        judged = [
            validate(rest, choosing.results[fold].columns, {"selection.name": "none"})
            for fold in (aucs.argmax(), aucs.argmin())
        ]
    except InputError as error:
        return dict.fromkeys(PARTS, Variation({"note": str(error)}))
    doubted = doubts(settings.data, dataset, choosing, float(aucs.mean()))
    found = (Variation(score_row(validation), doubted) for validation in (choosing, *judged))
    return dict(zip(PARTS, found, strict=True))
