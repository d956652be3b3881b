"""Runs the learning procedure over the folds, through the cache and the workers."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.learning.folds import (
    Fold,
    FoldResult,
    collect_predictions,
    derive_seed,
    folds_by,
    make_folds,
    shuffle_labels,
)
from pipeline.learning.models.fitted_model import FittedModel
from pipeline.learning.models.word_coding import NUMBER, by_column, coded, coding_of
from pipeline.learning.procedure import Procedure, select_in_fold, train_in_fold
from pipeline.learning.single_model import ModelPlan, Selection, SelectionPlan
from pipeline.learning.statistics.auc_estimates import fold_aucs
from pipeline.learning.statistics.held_out import Predictions
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import CrossValidationSettings
from pipeline.study.dataset import Dataset

SMALL_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class LabelledRows:
    """What is learnt from. Workers map one file, where a copy with each call would multiply it."""

    matrix: Path
    names: Sequence[str]
    y: np.ndarray
    groups: np.ndarray | None
    stated_folds: pd.Categorical | None
    centres: pd.Categorical | None
    classes: Sequence[str]
    coding: np.ndarray | None  # of the features' words, as the matrix's columns

    @property
    def small(self) -> bool:
        """Whether one plain fit takes a fraction of a second."""
        return len(self.y) * len(self.names) <= SMALL_CELLS

    def shuffled(self, seed: int) -> "LabelledRows":
        """Within each centre and stated fold, so that what differs between those is no finding."""
        known = [each.codes for each in (self.stated_folds, self.centres) if each is not None]
        strata = np.unique(known, axis=1, return_inverse=True)[1].ravel() if known else None
        return replace(self, y=shuffle_labels(self.y, self.groups, seed, strata))

    def folds(self, cv: CrossValidationSettings, seed: int, final: bool = False) -> list[Fold]:
        """`final` adds one that trains on everyone, for the model that is saved."""
        if self.stated_folds is None:
            folds = make_folds(self.y, self.groups, cv.folds, cv.repeats, seed)
        else:
            folds = folds_by(self.stated_folds.codes, seed)
        return folds + [Fold(-1, -1, np.arange(len(self.y)), np.arange(0), seed)] * final


@dataclass(frozen=True, eq=False)
class CrossValidation:
    results: list[FoldResult]
    predictions: Predictions
    final: FoldResult | None = None  # trained on everyone, and so tested on nobody
    model: FittedModel | None = None


@contextmanager
def shared_rows(
    runner: Runner,
    dataset: Dataset,
    y: np.ndarray,
    groups: np.ndarray | None,
    stated_folds: pd.Categorical | None = None,
    centres: pd.Categorical | None = None,
) -> Iterator[LabelledRows]:
    matrix = runner.scratch / uuid.uuid4().hex / "features.npy"
    matrix.parent.mkdir(parents=True)
    names, coding = list(dataset.features.columns), None
    if any(counts := [len(dataset.words.get(name, ())) for name in names]):
        coding = coding_of(counts)
        names = [names[column] for column in coding[:, 0]]
    np.save(matrix, np.ascontiguousarray(coded(dataset.features.to_numpy(float), coding)))
    classes = dataset.inclusion.cohort.classes
    try:
        yield LabelledRows(matrix, names, y, groups, stated_folds, centres, classes, coding)
    finally:
        matrix.unlink()


def select_features(
    runner: Runner, rows: LabelledRows, folds: Sequence[Fold], procedure: Procedure
) -> list[Selection]:
    plan = procedure.selection.for_columns(rows.names)
    calls = [(rows.matrix, rows.y, rows.groups, fold, plan) for fold in folds]
    brief = rows.small and isinstance(plan, SelectionPlan) and plan.name in ("none", "fixed")
    return runner.cached("Selecting features", select_in_fold, calls, brief=brief)


def tune_models(
    runner: Runner,
    rows: LabelledRows,
    folds: Sequence[Fold],
    selections: Sequence[Selection],
    procedure: Procedure,
    explained: bool = False,
) -> CrossValidation:
    """Tunes and fits a model in each fold, which then scores, and may explain, its test rows."""
    plan = procedure.model.for_table(rows.classes, rows.names)
    calls = [
        (rows.matrix, rows.y, rows.groups, fold, selection, plan, explained)
        for fold, selection in zip(folds, selections, strict=True)
    ]
    brief = rows.small and isinstance(plan, ModelPlan) and plan.method == "none"
    outcomes = runner.cached("Tuning and fitting", train_in_fold, calls, brief=brief)
    if rows.coding is not None:
        outcomes = [_by_feature(*outcome, rows.coding) for outcome in outcomes]
    results = [result for result, model in outcomes if model is None]
    final = outcomes[-1] if len(results) < len(outcomes) else ()
    return CrossValidation(results, collect_predictions(results, rows.y, rows.groups), *final)


def _by_feature(
    result: FoldResult, model: FittedModel | None, coding: np.ndarray
) -> tuple[FoldResult, FittedModel | None]:
    """In terms of the table's features, where a word's flags are one feature again."""
    columns, places = np.unique(coding[result.columns, 0], return_inverse=True)
    own, shap = np.column_stack([places, coding[result.columns, 1]]), result.attributions
    shap = shap and replace(shap, values=by_column(shap.values, own))
    if model and (own[:, 1] != NUMBER).any():
        model = replace(model, coding=own)
    return replace(result, columns=columns, attributions=shap), model


def cross_validate(
    runner: Runner, rows: LabelledRows, folds: Sequence[Fold], procedure: Procedure
) -> CrossValidation:
    selections = select_features(runner, rows, folds, procedure)
    return tune_models(runner, rows, folds, selections, procedure)


def shuffled_aucs(
    runner: Runner, rows: LabelledRows, procedure: Procedure, cv: CrossValidationSettings, seed: int
) -> list[float]:
    """The AUC of the whole procedure, selection and search included, on shuffled labels."""
    matrix, groups = rows.matrix, rows.groups
    shuffles = [rows.shuffled(derive_seed(seed, number, 0, 1)) for number in range(cv.permutations)]
    # All shuffles go out as one batch, which can keep more workers busy than there are folds.
    jobs = [(matrix, one.y, groups, fold) for one in shuffles for fold in one.folds(cv, seed)]
    plan = procedure.selection.for_columns(rows.names) if jobs else None
    calls: list[tuple] = [(*job, plan) for job in jobs]
    selections = runner.cached("Selecting features on shuffled labels", select_in_fold, calls)
    model = procedure.model.for_table(rows.classes, rows.names)
    calls = [(*job, s, model, False) for job, s in zip(jobs, selections, strict=True)]
    outcomes = runner.cached("Tuning and fitting on shuffled labels", train_in_fold, calls)
    results, size = [result for result, _ in outcomes], len(jobs) // max(len(shuffles), 1)
    return [
        float(
            fold_aucs(collect_predictions(results[i * size : (i + 1) * size], one.y, groups)).mean()
        )
        for i, one in enumerate(shuffles)
    ]
