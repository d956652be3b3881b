"""A compiled random forest, for Boruta's importances and the search's inner scores.

It grows trees as scikit-learn does, from other random numbers. The models that are
explained and saved are always fitted by scikit-learn itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from pipeline.errors import InputError
from pipeline.learning.forest.screening import can_screen, new_screen
from pipeline.learning.forest.tree_kernels import FIELD, LEAF, find_leaves, grow_trees

# scikit-learn's trees work in float32, and do not split between values this close.
TIE_WIDTH = np.float32(1e-7)
RANKING_BLOCK = 2048  # columns at a time, which keeps the sort's temporary arrays small


@dataclass(frozen=True)
class ForestSettings:
    """The hyperparameters of `RandomForestClassifier` that the compiled forest has."""

    n_estimators: int = 100
    max_depth: int | None = None
    min_samples_leaf: int = 1
    min_samples_split: int = 2
    bootstrap: bool = True
    max_features: str | int | float | None = "sqrt"

    @classmethod
    def from_params(cls, params: Mapping[str, Any]) -> Self | None:
        """None for anything that is for scikit-learn to fit, or to refuse."""
        if not params.keys() <= {field.name for field in fields(cls)}:
            return None
        settings = cls(**params)
        features = settings.max_features
        supported = (
            _is_count(settings.n_estimators)
            and (settings.max_depth is None or _is_count(settings.max_depth))
            and _is_count(settings.min_samples_leaf)
            and _is_count(settings.min_samples_split, least=2)
            and isinstance(settings.bootstrap, bool)
            and (
                features in ("sqrt", "log2", None)
                or _is_count(features)
                or (isinstance(features, float) and 0 < features <= 1)
            )
        )
        return settings if supported else None

    def columns_per_split(self, n_columns: int) -> int:
        match self.max_features:
            case "sqrt":
                count = np.sqrt(n_columns)
            case "log2":
                count = np.log2(n_columns)
            case float(share):
                count = share * n_columns
            case other:
                count = other or n_columns
        return max(1, int(count))


class GrownTrees(NamedTuple):
    """A forest's nodes in flat arrays. Tree t owns those from roots[t] up to roots[t + 1]."""

    roots: np.ndarray
    columns: np.ndarray  # LEAF at a leaf
    thresholds: np.ndarray
    children: np.ndarray  # the left child; the right one follows it
    gains: np.ndarray  # proportional to the weighted fall in impurity
    means: np.ndarray  # (nodes, outputs): the class shares, or the mean target
    order: np.ndarray  # of the columns after the last tree, from which a further one would go on
    depth_needed: int  # no limit from this depth on would have changed a tree

    def tree_predictions(self, X: np.ndarray) -> np.ndarray:
        """Each tree's answer for each row, as (trees, rows, outputs)."""
        X = np.ascontiguousarray(X, dtype=np.float32)
        leaves = find_leaves(self.roots, self.columns, self.thresholds, self.children, X)
        return self.means.take(leaves, axis=0)

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.tree_predictions(X).mean(axis=0)

    def importances(self, n_columns: int) -> np.ndarray:
        """The fall in impurity by column, with each tree counting equally. Sums to 1, or is 0."""
        tree_gains = np.repeat(np.add.reduceat(self.gains, self.roots[:-1]), np.diff(self.roots))
        splits = (self.columns != LEAF) & (tree_gains > 0)
        shares = self.gains[splits] / tree_gains[splits]
        totals = np.bincount(self.columns[splits], shares, minlength=n_columns)
        return totals / (totals.sum() or 1.0)


@dataclass(frozen=True)
class RankedTable:
    """A table made ready for growing any number of forests. Its arrays are (columns, rows)."""

    ranks: np.ndarray
    values: np.ndarray | None = None  # without them, trees give importances but cannot predict

    @classmethod
    def of(cls, X: np.ndarray) -> Self:
        return cls(rank_columns(X), np.array(X.T, dtype=np.float32, order="C"))

    def classify(
        self,
        y: np.ndarray,
        settings: ForestSettings,
        seed: int,
        rows: np.ndarray | None = None,
        after: tuple[int, np.ndarray] | None = None,
    ) -> GrownTrees:
        """A forest for the classes 0..k-1 in y, grown on `rows`, or on all of them.

        `after` leaves out its first trees: it holds their number, and their `order`.
        """
        return self._grow(np.eye(y.max() + 1)[y], settings, seed, rows, after)

    def regress(self, y: np.ndarray, settings: ForestSettings, seed: int) -> GrownTrees:
        return self._grow(np.array(y, dtype=np.float64).reshape(-1, 1), settings, seed, None)

    def _grow(
        self,
        targets: np.ndarray,
        settings: ForestSettings,
        seed: int,
        rows: np.ndarray | None,
        after: tuple[int, np.ndarray] | None = None,
    ) -> GrownTrees:
        n_columns, n_rows = self.ranks.shape
        if len(targets) != n_rows:  # the kernels do not check their indices
            raise InputError(f"There are {len(targets)} labels for {n_rows} rows. Give one a row.")
        first, order = after or (0, np.arange(n_columns))
        max_features = min(settings.columns_per_split(n_columns), n_columns)
        nodes = grow_trees(
            self.ranks,
            np.empty((0, 0), np.float32) if self.values is None else self.values,
            np.arange(n_rows, dtype=np.uint32)[slice(None) if rows is None else rows],
            targets,
            targets.argmax(axis=1),
            can_screen(n_rows, targets.shape[1], max_features),
            new_screen(n_rows, max_features),
            np.random.default_rng(seed).bit_generator.random_raw(settings.n_estimators)[first:],
            order.copy(),
            max_features,
            int(settings.max_depth or n_rows),
            int(settings.min_samples_split),
            int(settings.min_samples_leaf),
            settings.bootstrap,
        )
        return GrownTrees(*nodes)


def rank_columns(X: np.ndarray) -> np.ndarray:
    """Each value's rank in its column, from 0 and shared by ties, as (columns, rows)."""
    if len(X) > FIELD:
        raise InputError(f"engine=fast takes at most {FIELD:,} rows. Use engine=reference.")
    ranks = np.empty(X.T.shape, np.uint16 if len(X) <= 2**16 else np.uint32)
    for first in range(0, X.shape[1], RANKING_BLOCK):
        block = slice(first, first + RANKING_BLOCK)
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(X.T[block], dtype=np.float32)
        if not np.isfinite(values).all():
            raise InputError(
                "A feature is NaN, infinite or too large for float32. Impute and clip it first."
            )
        order = np.argsort(values, axis=1)
        ascending = np.take_along_axis(values, order, axis=1)
        steps = np.zeros(values.shape, ranks.dtype)
        steps[:, 1:] = ascending[:, 1:] > ascending[:, :-1] + TIE_WIDTH
        np.put_along_axis(ranks[block], order, steps.cumsum(axis=1, dtype=ranks.dtype), axis=1)
    return ranks


def _is_count(value: Any, least: int = 1) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and least <= value < 2**31
