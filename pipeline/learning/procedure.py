"""The two steps in a fold: select, then train and judge. Each is cached on its own."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.learning.blend import BlendPlan, BlendSelectionPlan
from pipeline.learning.folds import Fold, FoldResult
from pipeline.learning.models.explanation import explain
from pipeline.learning.models.families import Family, holdout_scores
from pipeline.learning.models.fitted_model import FittedModel
from pipeline.learning.models.imputation import imputed
from pipeline.learning.models.spaces import Params
from pipeline.learning.single_model import ModelPlan, Selection, SelectionPlan, Trained


@dataclass(frozen=True)
class Procedure:
    """The plans of the two steps, for one model or for a blend."""

    selection: SelectionPlan | BlendSelectionPlan
    model: ModelPlan | BlendPlan


def _rows(matrix: Path, rows: np.ndarray) -> np.ndarray:
    """A copy, so that the file's pages do not stay in this process's memory."""
    return np.asarray(np.load(matrix, "r")[rows])


def _training_labels(
    y: np.ndarray, groups: np.ndarray | None, fold: Fold
) -> tuple[np.ndarray, np.ndarray | None]:
    return y[fold.train], None if groups is None else groups[fold.train]


def select_in_fold(
    matrix: Path,
    y: np.ndarray,
    groups: np.ndarray | None,
    fold: Fold,
    plan: SelectionPlan | BlendSelectionPlan,
) -> Selection:
    y, groups = _training_labels(y, groups, fold)
    # With no name here, the rows are freed as soon as `select` has its imputed copy.
    return plan.select(_rows(matrix, fold.train), y, groups, fold.seed)


def train_in_fold(
    matrix: Path,
    y: np.ndarray,
    groups: np.ndarray | None,
    fold: Fold,
    selection: Selection,
    plan: ModelPlan | BlendPlan,
    explained: bool,
) -> tuple[FoldResult, FittedModel | None]:
    """The fold's result, and the model itself if it is the final one."""
    y, groups = _training_labels(y, groups, fold)
    trained = plan.train(_rows(matrix, fold.train), y, groups, selection, fold.seed)
    is_final = not len(fold.test)
    result = _judge(matrix, fold, selection, trained, explained and not is_final)
    return result, trained.model if is_final else None


def _judge(
    matrix: Path, fold: Fold, selection: Selection, trained: Trained, explained: bool
) -> FoldResult:
    """Applies the fold's model to its test rows, whose labels it is never shown."""
    model, rows = trained.model, _rows(matrix, fold.test)[:, trained.columns]
    explained_rows = rows if fold.explained is None else rows[fold.explained]
    return FoldResult(
        fold,
        trained.columns,
        selection.fallback,
        model.family,
        model.params,
        trained.trials,
        trained.inner_folds,
        model.threshold,
        model.probabilities(rows),
        explain(model, explained_rows) if explained else None,
        trained.members,
        model.calibrate(trained.inner_scores),
    )


def baseline_scores(
    table: Path | np.ndarray, y: np.ndarray, fold: Fold, family: Family, params: Params, engine: str
) -> np.ndarray:
    """An untuned model's raw scores of the fold's test rows, a column a class."""
    X = imputed(np.asarray(np.load(table, "r")) if isinstance(table, Path) else table, fold.train)
    train, test = X[fold.train], X[fold.test]
    return holdout_scores(family, params, train, y[fold.train], test, seed=fold.seed, engine=engine)
