"""Scores one setting after another on the same inner folds.

A search fits a thousand small models, so what does not depend on the setting is done once: ranking
the columns for the forest, binning them for XGBoost, and standardising them for the rest.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.preprocessing import StandardScaler

from pipeline.learning.forest.shared_trees import SharedTrees
from pipeline.learning.forest.trees import RankedTable
from pipeline.learning.models.families import (
    TRIAL_FAULTS,
    Family,
    fit_quietly,
    is_xgboost,
    raw_scores,
    unwrapped,
)
from pipeline.learning.search.boosting import MOST_BOOSTED_ROWS, BinnedFold, BoostingSettings
from pipeline.learning.search.scorers import AUC, scored
from pipeline.learning.splits import Split
from pipeline.threads import own_cpus, spread

# Above this many cells in all folds together, copies are made again for each trial and not kept.
MOST_CELLS_KEPT = 10_000_000

Scoring = Callable[[int], np.ndarray]  # from a fold's number to its test rows' scores


class FoldScorer:
    """For the classes 0..k-1, each of which is on both sides of every split."""

    def __init__(
        self,
        X: np.ndarray,
        y: np.ndarray,
        splits: Sequence[Split],
        *,
        seed: int,
        scale: bool,
        engine: str,
        labels: np.ndarray | None = None,
    ) -> None:
        self.X, self.y, self.splits = X, y, splits
        self.labels = labels  # by which a metric knows the classes
        self.seed, self.scale, self.engine = seed, scale, engine
        self._kept: dict[tuple[str, int], Any] = {}

    def mean_auc(self, family: Family, params: Mapping[str, Any]) -> float:
        scores = enumerate(self.scores(family, params))
        return float(np.mean([self.of_fold(AUC, *each) for each in scores]))

    def of_fold(self, metric: Any, fold: int, scores: np.ndarray) -> float:
        return scored(metric, self.y[self.splits[fold][1]], scores, self.labels)

    def held_out(self, family: Family, params: Mapping[str, Any]) -> np.ndarray:
        """Each row's `raw_scores`, from the fold that left it out."""
        order = np.concatenate([test for _, test in self.splits]).argsort()
        return np.vstack(self.scores(family, params))[order]

    def scores(self, family: Family, params: Mapping[str, Any]) -> list[np.ndarray]:
        """The `raw_scores` of each fold's test rows."""
        return list(self.fold_by_fold(family, params, len(self.splits)))

    def fold_by_fold(
        self, family: Family, params: Mapping[str, Any], at_once: int | None = None
    ) -> Iterator[np.ndarray]:
        """`scores` for a caller who may stop early. Spare CPUs score the next folds meanwhile."""
        score, folds = self._scoring(family, params), range(len(self.splits))
        if not family.thread_safe or own_cpus() == 1:
            yield from map(score, folds)
            return

        def attempt(fold: int) -> np.ndarray | Exception:
            try:
                return score(fold)
            except TRIAL_FAULTS as failure:  # it counts only if the caller gets this far
                return failure

        step = at_once or own_cpus()
        for first in folds[::step]:
            for found in spread(attempt, folds[first : first + step]):
                if isinstance(found, Exception):
                    raise found
                yield found

    def _scoring(self, family: Family, params: Mapping[str, Any]) -> Scoring:
        if self.engine == "fast":
            if settings := family.compiled_forest(params):
                forests = self._forests
                return lambda fold: forests[fold].predict(settings)
            if boosting := self._compiled_boosting(family, params):
                seed = self._seed_of(family)
                return lambda fold: self._prepared(self._bin, fold).predict(boosting, seed)
            if family.scalable and self.scale and not family.prepares_itself:
                bare = unwrapped(family.build(params, seed=self.seed))[0]
                return lambda fold: self._fit(bare, fold, *self._prepared(self._standardise, fold))
        model = family.build(params, seed=self.seed, scale=self.scale)
        return lambda fold: self._fit(model, fold, *(self.X[rows] for rows in self.splits[fold]))

    def _fit(self, model: Any, fold: int, X_train: np.ndarray, X_test: np.ndarray) -> np.ndarray:
        # A copy for each fold: a warm start would carry one fold's rows into the next.
        fitted = fit_quietly(deepcopy(model), X_train.copy(), self.y[self.splits[fold][0]])
        return raw_scores(fitted, X_test)

    @cached_property
    def _forests(self) -> list[SharedTrees]:
        table, cells = RankedTable.of(self.X), MOST_CELLS_KEPT // len(self.splits)
        return [
            SharedTrees(table, self.y, train, self.X[test], self.seed, cells)
            for train, test in self.splits
        ]

    def _standardise(self, train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaler = StandardScaler()
        return scaler.fit_transform(self.X[train]), scaler.transform(self.X[test])

    def _compiled_boosting(
        self, family: Family, params: Mapping[str, Any]
    ) -> BoostingSettings | None:
        if not is_xgboost(family.estimator) or len(self.X) > MOST_BOOSTED_ROWS:
            return None
        return BoostingSettings.from_params(family.stated | dict(params))

    def _seed_of(self, family: Family) -> int:
        """Returns the estimator's own seed if it has one, in the range that NumPy takes."""
        own_seed = family.estimator.random_state
        return int(own_seed) % 2**32 if isinstance(own_seed, Integral) else self.seed

    def _bin(self, train: np.ndarray, test: np.ndarray) -> BinnedFold:
        return BinnedFold(self.X[train], self.y[train], self.X[test])

    def _prepared(self, prepare: Callable[[np.ndarray, np.ndarray], Any], fold: int) -> Any:
        if self.X.size * len(self.splits) > MOST_CELLS_KEPT:
            return prepare(*self.splits[fold])
        key = (prepare.__name__, fold)
        if key not in self._kept:
            self._kept[key] = prepare(*self.splits[fold])
        return self._kept[key]
