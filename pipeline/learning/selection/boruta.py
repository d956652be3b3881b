"""Boruta feature selection, through the `boruta` package."""

import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
from boruta import BorutaPy
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from pipeline.errors import InputError
from pipeline.learning.argument_checks import (
    check_count,
    check_engine,
    checking_arrays,
    encode_classes,
    seed_from,
    training_table,
)
from pipeline.learning.forest.trees import ForestSettings, RankedTable, rank_columns
from pipeline.learning.selection.ranked_boruta import RankedBoruta


class SupervisedSelector(SelectorMixin, BaseEstimator):
    """A selector whose `fit` needs labels and sets the mask `support_`."""

    support_: np.ndarray

    def transform(self, X: ArrayLike) -> Any:
        """Returns the kept columns of `X`, which has the columns that `fit` was given."""
        with checking_arrays():
            return super().transform(X)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "support_")
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class BorutaSelector(SupervisedSelector):
    """Keeps the columns that a random forest finds more useful than shuffled copies of them all.

    Args:
        n_estimators: The trees of each round's forest.
        perc: The percentile (0 to 100) of the shuffled columns' importances that one has to beat.
        max_iter: Boruta's limit on rounds.
        runs: The selection is the union of this many runs with different seeds.
        fallback: If no run confirms anything, this many columns are kept instead: those with the
            most importance summed over all rounds, in which a rejected column earns no more.
        engine: "fast" for the compiled forest, "reference" for stock BorutaPy on scikit-learn's.
        random_state: Seeds the forests and the shuffles. None gives other ones each time.

    Attributes:
        support_ (ndarray): The mask of the kept columns, never empty.
        fallback_used_ (bool): Whether the fallback chose them, in which case they may well be
            noise.
        ranking_ (ndarray): Each column's best rank in any run, as BorutaPy gives it: 1 for a
            confirmed column, then the undecided ones, then the rejected ones by falling importance.
        support_weak_ (ndarray): The mask of the undecided columns, which no run confirmed and one
            left open.
        n_iter_ (int): The rounds of the longest run.

    Examples:
        >>> rng = np.random.default_rng(0)
        >>> y = np.arange(60) % 2
        >>> X = rng.normal(size=(60, 20))
        >>> X[:, 7] += 3 * y
        >>> int(BorutaSelector(n_estimators=100, max_iter=20).fit(X, y).ranking_[7])
        1
    """

    def __init__(
        self,
        n_estimators: int = 1000,
        perc: float = 100,
        max_iter: int = 100,
        runs: int = 1,
        fallback: int = 10,
        engine: str = "fast",
        random_state: int | None = 0,
    ) -> None:
        self.n_estimators = n_estimators
        self.perc = perc
        self.max_iter = max_iter
        self.runs = runs
        self.fallback = fallback
        self.engine = engine
        self.random_state = random_state

    def check_settings(self) -> None:
        """Raises the `InputError` that `fit` would for a bad setting, with no need of data."""
        check_count("n_estimators", self.n_estimators)
        check_count("max_iter", self.max_iter, least=2)  # BorutaPy runs one round fewer
        check_count("runs", self.runs)
        check_count("fallback", self.fallback)
        check_engine(self.engine)
        if not isinstance(self.perc, Real) or not 0 < self.perc <= 100:
            raise InputError(f"perc must be above 0 and at most 100, not {self.perc!r}.")

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Chooses the columns.

        Args:
            X: A row a subject and a column a feature, without NaN.
            y: A class for each row.
            groups: Each row's person. Without it, repeated tests get noise confirmed.
        """
        self.check_settings()
        X, y = training_table(self, X, y)
        _, y = encode_classes(y)
        if groups is not None:
            X, y = _one_row_each(X, y, np.asarray(groups), seed_from(self.random_state))
        boruta_class = BorutaPy
        if self.engine == "fast":
            boruta_class, X = RankedBoruta, rank_columns(X).T
        confirmed = np.zeros(X.shape[1], dtype=bool)
        undecided, importance = confirmed.copy(), np.zeros(X.shape[1])
        rankings = []
        self.n_iter_ = 0
        for seed in np.random.SeedSequence(seed_from(self.random_state)).generate_state(self.runs):
            boruta = boruta_class(
                RandomForestClassifier(n_jobs=1),
                n_estimators=self.n_estimators,
                perc=self.perc,
                max_iter=self.max_iter,
                random_state=int(seed),
            )
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                boruta.fit(X, y)
            # Not `support_`, which takes in the undecided columns when none was rejected.
            confirmed |= boruta.ranking_ == 1
            undecided |= boruta.support_weak_
            rankings.append(boruta.ranking_)
            importance += np.nansum(boruta.importance_history_, axis=0)
            self.n_iter_ = max(self.n_iter_, len(boruta.importance_history_) - 1)
        self.ranking_, self.support_weak_ = np.min(rankings, axis=0), undecided & ~confirmed
        self.fallback_used_ = not confirmed.any()
        if self.fallback_used_:
            confirmed[_largest(importance, self.fallback)] = True
        self.support_ = confirmed
        return self


def _one_row_each(
    X: np.ndarray, y: np.ndarray, groups: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each person and label, since Boruta's shuffled copies take the rows to be independent.

    It is the mean of as many tests as everyone has: a mean of more would stand out by its calm.
    """
    if len(groups) != len(y):
        raise InputError(f"There are {len(groups)} groups for {len(y)} labels. Give one a row.")
    tests: dict[tuple, list[int]] = {}
    for row, key in enumerate(zip(groups, y, strict=True)):
        tests.setdefault(key, []).append(row)
    rng, fewest = np.random.default_rng(seed), min(map(len, tests.values()))
    rows = np.array([rng.permutation(own)[:fewest] for own in tests.values()])
    return X[rows].mean(axis=1), y[rows[:, 0]]


def top_features(
    X: np.ndarray, y: np.ndarray, count: int, *, n_estimators: int, engine: str, seed: int
) -> np.ndarray:
    """The indices of the `count` columns that one forest finds most important, best first."""
    check_engine(engine)
    if engine == "fast":
        _, classes = np.unique(y, return_inverse=True)
        trees = RankedTable(rank_columns(X)).classify(classes, ForestSettings(n_estimators), seed)
        return _largest(trees.importances(X.shape[1]), count)
    forest = RandomForestClassifier(n_estimators, n_jobs=1, random_state=seed)
    return _largest(forest.fit(X, y).feature_importances_, count)


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:count]
