"""Cheap, untuned models that a study's result has to be read beside."""

from pathlib import Path

import numpy as np

from pipeline.learning.folds import Fold
from pipeline.learning.models.families import Family, holdout_scores
from pipeline.learning.models.imputation import imputed
from pipeline.learning.models.spaces import Params


def baseline_scores(
    table: Path | np.ndarray, y: np.ndarray, fold: Fold, family: Family, params: Params, engine: str
) -> np.ndarray:
    """The raw scores of the fold's test rows, a column a class."""
    X = imputed(np.asarray(np.load(table, "r")) if isinstance(table, Path) else table, fold.train)
    train, test = X[fold.train], X[fold.test]
    return holdout_scores(family, params, train, y[fold.train], test, seed=fold.seed, engine=engine)
