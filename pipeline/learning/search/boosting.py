"""XGBoost's algorithm for the search's inner scores, made quicker for a table of few rows.

XGBoost fills and scans 256 bins for every node, even for a column that the tree did not draw or a
node that is too light to split. This skips both. The bins and the starting scores are XGBoost's,
and so are the trees, but rows and columns are drawn from other random numbers. The models that
are explained and saved are always fitted by XGBoost itself.
"""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit, softmax

from pipeline.compiled import helper, kernel

MOST_BOOSTED_ROWS = 5000  # on many more, XGBoost itself is as fast
SMALLEST, LARGEST = 1e-30, 1e30  # XGBoost refuses a setting that float32 cannot hold
# These three are as in XGBoost.
MOST_BINS = 256
LEAST_GAIN = 1e-6
LEAST_HESSIAN = 1e-16


class BoostingSettings(NamedTuple):
    """The hyperparameters of `XGBClassifier` that the compiled booster has, with its defaults."""

    n_estimators: int = 100
    max_depth: int = 6
    learning_rate: float = 0.3
    gamma: float = 0.0
    min_child_weight: float = 1.0
    reg_alpha: float = 0.0
    reg_lambda: float = 1.0
    subsample: float = 1.0
    colsample_bytree: float = 1.0
    scale_pos_weight: float = 1.0

    @classmethod
    def from_params(cls, params: Mapping[str, Any]) -> Self | None:
        """None for anything that is for XGBoost to fit, or to refuse."""
        checked: dict[str, Any] = {}
        for name, value in params.items():
            if name == "eval_metric" and value in ("auc", "logloss", "mlogloss"):
                continue  # nothing is evaluated while fitting
            if name not in cls._fields or isinstance(value, bool):
                return None
            if name in ("n_estimators", "max_depth"):
                supported = isinstance(value, Integral) and 1 <= int(value) < 2**31
            elif name in ("subsample", "colsample_bytree"):
                supported = isinstance(value, Real) and SMALLEST <= float(value) <= 1
            else:
                supported = isinstance(value, Real) and (
                    value == 0 or SMALLEST <= float(value) <= LARGEST
                )
            if not supported:
                return None
            checked[name] = cls.__annotations__[name](value)  # one type, so one compilation
        return cls(**checked)


class BinnedFold:
    """An inner fold, made ready for boosting with any settings."""

    def __init__(self, X_train: np.ndarray, y_train: np.ndarray, X_test: np.ndarray) -> None:
        import xgboost

        self._y, self._n_classes = y_train, int(y_train.max()) + 1
        self._matrix = xgboost.QuantileDMatrix(X_train, y_train, max_bin=MOST_BINS, nthread=1)
        self._starts: dict[float, np.ndarray] = {}
        offsets, edges = self._matrix.get_quantile_cut()
        values = np.vstack([X_train, X_test]).T.astype(np.float32)
        # A row for each column, which holds the training rows and then the test rows.
        self._bins: np.ndarray = np.empty(values.shape, np.uint8)
        for column, (first, end) in enumerate(pairwise(offsets.tolist())):
            inner_edges = edges[first + 1 : end - 1]
            self._bins[column] = inner_edges.searchsorted(values[column], side="right")

    def predict(self, settings: BoostingSettings, seed: int) -> np.ndarray:
        """Returns the test rows' probabilities, a column a class."""
        rng, n_train = np.random.default_rng(seed), len(self._y)
        n_columns, n_rows = self._bins.shape
        columns_per_tree = max(1, int(settings.colsample_bytree * n_columns))
        start = self._starting_margins(settings.scale_pos_weight)
        margins = np.tile(start[:, None], n_rows)  # (trees in a round, rows)
        for _ in range(settings.n_estimators):
            gradients, hessians = self._derivatives(margins[:, :n_train], settings.scale_pos_weight)
            for tree, margin in enumerate(margins):
                rows = np.flatnonzero(rng.random(n_train) < settings.subsample)
                columns = np.sort(rng.permutation(n_columns)[:columns_per_tree])
                _add_tree(
                    margin, self._bins, rows, columns, gradients[tree], hessians[tree], settings
                )
        test = margins[:, n_train:].T
        if self._n_classes == 2:
            return np.hstack([expit(-test), expit(test)])
        return softmax(test, axis=1)

    def _starting_margins(self, scale_pos_weight: float) -> np.ndarray:
        """Asks XGBoost, since its rule differs between releases."""
        import xgboost

        if scale_pos_weight not in self._starts:
            params: dict[str, Any] = {"learning_rate": 0, "max_depth": 1, "nthread": 1}
            if self._n_classes == 2:
                params.update(objective="binary:logistic", scale_pos_weight=scale_pos_weight)
            else:
                params.update(objective="multi:softprob", num_class=self._n_classes)
            booster = xgboost.train(params, self._matrix, num_boost_round=1)
            margins = booster.predict(self._matrix, output_margin=True)
            self._starts[scale_pos_weight] = np.atleast_1d(margins[0])
        return self._starts[scale_pos_weight]

    def _derivatives(
        self, margins: np.ndarray, scale_pos_weight: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the log loss's gradients and Hessians, in float32 as XGBoost holds them."""
        if self._n_classes == 2:
            is_class = self._y == 1
            shares = expit(margins)
            weights = np.where(is_class, np.float32(scale_pos_weight), np.float32(1))
            hessians = np.maximum(shares * (1 - shares), LEAST_HESSIAN)
            return (shares - is_class) * weights, hessians * weights
        is_class = self._y == np.arange(self._n_classes)[:, None]
        shares = softmax(margins, axis=0)
        return shares - is_class, np.maximum(2 * shares * (1 - shares), LEAST_HESSIAN)


@kernel
def _add_tree(
    margins: np.ndarray,
    bins: np.ndarray,
    drawn_rows: np.ndarray,
    columns: np.ndarray,
    gradients: np.ndarray,
    hessians: np.ndarray,
    settings: BoostingSettings,
) -> None:
    """Grows a tree on the drawn rows and columns, and adds its leaves to every row's margin."""
    histogram = np.zeros((MOST_BINS, 2))
    pending = [(drawn_rows, np.arange(len(margins)), 0)]
    while pending:
        rows, all_rows, depth = pending.pop()
        gradient = hessian = 0.0
        for row in rows:
            gradient += gradients[row]
            hessian += hessians[row]

        best_gain, best_column, best_cut = 0.0, -1, -1
        if depth < settings.max_depth and hessian >= 2 * settings.min_child_weight:
            for column in columns:
                for row in rows.view(np.uint64):  # unsigned, to spare a test for negative ones
                    histogram[bins[column, row], 0] += gradients[row]
                    histogram[bins[column, row], 1] += hessians[row]
                gain, cut = _best_cut(histogram, gradient, hessian, settings)
                if gain > best_gain:
                    best_gain, best_column, best_cut = gain, column, cut

        if best_gain > LEAST_GAIN and best_gain >= settings.gamma:
            goes_left = bins[best_column] <= best_cut
            for side in (goes_left, ~goes_left):
                pending.append((_rows_where(rows, side), _rows_where(all_rows, side), depth + 1))
        elif hessian > 0 and hessian >= settings.min_child_weight:
            leaf = -_shrunk(gradient, settings.reg_alpha) / (hessian + settings.reg_lambda)
            for row in all_rows:
                margins[row] += settings.learning_rate * leaf


@kernel
def _rows_where(rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    kept, n_kept = np.empty_like(rows), 0
    for row in rows:
        kept[n_kept] = row
        n_kept += chosen[row]  # where an `if` would be mispredicted half of the time
    return kept[:n_kept]


@helper
def _best_cut(
    histogram: np.ndarray, gradient: float, hessian: float, settings: BoostingSettings
) -> tuple[float, int]:
    """Returns the best split's gain, and its last bin on the left. Empties the histogram."""
    least_hessian = max(settings.min_child_weight, LEAST_HESSIAN)
    unsplit = _leaf_score(gradient, hessian, settings)
    best_score, best_cut = unsplit, -1
    left_gradient = left_hessian = 0.0
    for cut in range(MOST_BINS):
        left_gradient += histogram[cut, 0]
        left_hessian += histogram[cut, 1]
        histogram[cut, 0] = histogram[cut, 1] = 0
        if min(left_hessian, hessian - left_hessian) >= least_hessian:
            score = _leaf_score(left_gradient, left_hessian, settings)
            score += _leaf_score(gradient - left_gradient, hessian - left_hessian, settings)
            if score > best_score:
                best_score, best_cut = score, cut
    return best_score - unsplit, best_cut


@helper
def _leaf_score(gradient: float, hessian: float, settings: BoostingSettings) -> float:
    """Returns twice the fall in loss that the best value for such a leaf would give."""
    return _shrunk(gradient, settings.reg_alpha) ** 2 / (hessian + settings.reg_lambda)


@helper
def _shrunk(gradient: float, reg_alpha: float) -> float:
    """Returns the gradient, moved towards 0 by the L1 penalty."""
    return gradient - min(max(gradient, -reg_alpha), reg_alpha)
