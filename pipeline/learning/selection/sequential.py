"""Sequential forward selection."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.ensemble import RandomForestClassifier

from pipeline.learning.argument_checks import (
    check_count,
    check_engine,
    encode_classes,
    seed_from,
    training_table,
)
from pipeline.learning.models.families import Family
from pipeline.learning.search.fold_scores import FoldScorer
from pipeline.learning.selection.boruta import SupervisedSelector, top_features
from pipeline.learning.splits import inner_splits

SHORTLIST_TREES = 1000
# Leaves of several rows give graded scores even on one column, where a full tree only memorises.
JUDGE = {"n_estimators": 100, "min_samples_leaf": 5}


class SequentialSelector(SupervisedSelector):
    """Adds the column that most raises a small forest's inner AUC, until none raises it.

    Args:
        max_features: The most columns to keep. At least one always is.
        shortlist: Only this many columns are tried, the most important in one forest on them all.
        folds: The inner folds; fewer are used if a class is too small for that many.
        engine: "fast" for the compiled forest, "reference" for scikit-learn's.
        random_state: Seeds the folds and the forests. None gives other ones each time.

    Attributes:
        support_ (ndarray): The mask of the kept columns.
        order_ (ndarray): Those columns as they were added.
        aucs_ (ndarray): The inner AUC after each. These chose the columns, so they overstate
            performance.
        n_folds_ (int): The inner folds used.
    """

    def __init__(
        self,
        max_features: int = 10,
        shortlist: int = 50,
        folds: int = 5,
        engine: str = "fast",
        random_state: int | None = 0,
    ) -> None:
        self.max_features = max_features
        self.shortlist = shortlist
        self.folds = folds
        self.engine = engine
        self.random_state = random_state

    def check_settings(self) -> None:
        """Raises the `InputError` that `fit` would for a bad setting, with no need of data."""
        check_count("max_features", self.max_features)
        check_count("shortlist", self.shortlist)
        check_count("folds", self.folds, least=2)
        check_engine(self.engine)

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Chooses the columns.

        Args:
            X: A row a subject and a column a feature, without NaN.
            y: A class for each row.
            groups: Each row's person. The rows of one person stay in one inner fold.
        """
        self.check_settings()
        X, y = training_table(self, X, y, dtype=np.float64)
        _, y = encode_classes(y)
        seed = seed_from(self.random_state)
        splits = inner_splits(y, groups, self.folds, seed)

        judge, engine = Family("judge", RandomForestClassifier(n_jobs=1), {}), self.engine

        def inner_auc(columns: list[int]) -> float:
            scorer = FoldScorer(X[:, columns], y, splits, seed=seed, engine=engine, scale=False)
            return scorer.mean_auc(judge, JUDGE)

        candidates = top_features(
            X, y, self.shortlist, n_estimators=SHORTLIST_TREES, engine=engine, seed=seed
        ).tolist()
        order: list[int] = []
        aucs: list[float] = []
        while candidates and len(order) < self.max_features:
            tried = [inner_auc([*order, column]) for column in candidates]
            if aucs and max(tried) <= aucs[-1]:
                break
            aucs.append(max(tried))
            order.append(candidates.pop(int(np.argmax(tried))))
        self.order_, self.aucs_, self.n_folds_ = np.array(order), np.array(aucs), len(splits)
        self.support_ = np.isin(np.arange(X.shape[1]), order)
        return self
