"""scikit-learn estimators for plain arrays of series, which need not come from a tilt test."""

import warnings
from collections.abc import Collection, Sequence
from functools import partial
from operator import call
from typing import Any, Self

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import threadpool_limits

from pipeline.api.guest import as_guest
from pipeline.cli.composition import compose_settings
from pipeline.errors import InputError
from pipeline.features.feature_set import FeatureSet
from pipeline.features.tsfresh.engine import SETTINGS, feature_matrix, feature_names
from pipeline.learning.argument_checks import check_choice, encode_classes, seed_from
from pipeline.plugins.importing import examined
from pipeline.plugins.step_code import OnlyAtHome, StepCode
from pipeline.recordings.recording import Signal
from pipeline.signals.epochs import Epoch
from pipeline.signals.windows import Window
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import make_recipe
from pipeline.threads import using_cpus

# The keys that mean something for arrays.
SECTIONS = ("experiment", "features", "selection", "model", "search", "engine", "n_jobs")


class _TakesSeries(BaseEstimator):
    def _series(self, X: Any, fitting: bool) -> np.ndarray:
        """As (series, channels, length)."""
        X = validate_data(self, X, reset=fitting, allow_nd=True, dtype=np.float64)
        if fitting:
            self.series_shape_ = X.shape[1:]
        if X.ndim > 3 or not X.size:
            raise InputError(
                f"X has the shape {X.shape}. Give (n, length) or (n, channels, length)."
            )
        if X.shape[1:] != self.series_shape_:
            raise InputError(
                f"Each row of X has the shape {X.shape[1:]}, but had {self.series_shape_} in fit."
            )
        return X if X.ndim == 3 else X[:, None]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


class TsfreshFeatures(TransformerMixin, _TakesSeries):
    """tsfresh's features of each series, from an array (n, length) or (n, channels, length).

    An undefined or infinite feature is NaN, so put an imputer after it. Features are named as in
    tsfresh, such as `minimum`, and with channels as `ch0__minimum`.

    Parameters
    ----------
    settings : tsfresh's "comprehensive" (783 features a channel), "efficient" or "minimal".

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(4, 2, 60))
    >>> features = TsfreshFeatures("minimal").set_output(transform="pandas").fit_transform(X)
    >>> features.shape, features.columns[-1]
    ((4, 20), 'ch1__minimum')
    """

    def __init__(self, settings: str = "comprehensive") -> None:
        self.settings = settings

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learns nothing but the shape of a series."""
        check_choice("settings", self.settings, SETTINGS)
        self._series(X, fitting=True)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Returns an array with a row a series, and the columns of `get_feature_names_out`."""
        check_is_fitted(self)
        X, names = self._series(X, fitting=False), feature_names(self.settings)
        features = feature_matrix(X.reshape(-1, X.shape[2]), names).reshape(len(X), -1)
        return np.where(np.isfinite(features), features, np.nan)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        shape, names = self.series_shape_, feature_names(self.settings)
        prefixes = [f"ch{index}__" for index in range(shape[0])] if len(shape) == 2 else [""]
        return np.array([prefix + name for prefix in prefixes for name in names], dtype=object)


class SeriesClassifier(ClassifierMixin, _TakesSeries):
    """A study's features, selection and search, for an array (n, length) or (n, channels, length).

    All of it is learnt in `fit`, so the classifier can be cross-validated like any other.

    Parameters
    ----------
    overrides : the command line's strings for `experiment`, `features`, `selection`, `model`,
        `search` and `decision.calibrate`. "n_jobs=4" uses four CPUs; the default is one.
    random_state : seeds the selection, the search and the model.

    Attributes
    ----------
    classes_ : the labels, in the order of `predict_proba`'s columns.
    features_ : the names of the features that the model uses, such as `series_ch0__minimum`.
    weights_ : how much each member of a blend counts, as with "experiment=best".

    Examples
    --------
    >>> y = np.arange(40) % 2
    >>> X = np.random.default_rng(0).normal(0, 1 + 2 * y[:, None], (40, 60))
    >>> quick = ["features.settings=minimal", "selection=none", "search=none"]
    >>> SeriesClassifier(quick).fit(X[:30], y[:30]).score(X[30:], y[30:])
    1.0
    """

    def __init__(self, overrides: Sequence[str] = (), random_state: int | None = 0) -> None:
        self.overrides = overrides
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Series that share one of `groups`, such as a person, stay in one inner fold."""
        overrides = self.overrides.split() if isinstance(self.overrides, str) else self.overrides
        settings = compose_settings(overrides)
        with as_guest(), threadpool_limits(1), using_cpus(effective_n_jobs(settings.n_jobs)):
            _warn_of_unused(overrides)
            if settings.selection.name == "fixed":
                raise InputError("selection=fixed needs a cohort. Choose another selection.")
            self._feature_set, procedure = make_recipe(settings).features, make_procedure(settings)
            self._n_jobs = settings.n_jobs
            series = self._series(X, fitting=True)
            _, y = validate_data(self, X, y, reset=False, allow_nd=True)
            self.classes_, y = encode_classes(y)
            table, seed = self._features(series), seed_from(self.random_state)
            values = table.to_numpy()
            groups = None if groups is None else np.asarray(groups)
            selection = procedure.selection.for_columns(table.columns).select(
                values, y, groups, seed
            )
            trained = procedure.model.train(values, y, groups, selection, seed)
        self._model, self.features_ = trained.model, list(table.columns[trained.columns])
        self.weights_ = {row["member"]: float(row["weight"]) for row in trained.members}
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Returns the probabilities, a row a series and a column for each of `classes_`."""
        check_is_fitted(self, "features_")
        with as_guest(), threadpool_limits(1):
            table = self._features(self._series(X, fitting=False), frozenset(self.features_))
            return self._model.probabilities(table.reindex(columns=self.features_).to_numpy(float))

    def predict(self, X: Any) -> np.ndarray:
        """Returns the likeliest class of each series."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # on scikit-learn's test of "series" of two samples
        return tags

    def _features(self, X: np.ndarray, wanted: Collection[str] | None = None) -> pd.DataFrame:
        batches = np.array_split(X, -(-len(X) // 50))
        calls = [partial(_batch_features, self._feature_set, batch, wanted) for batch in batches]
        code = StepCode.of(examined(self._feature_set))  # joblib's workers outlive an edit
        found = Parallel(self._n_jobs)(delayed(call)(code.sent(each)) for each in calls)
        pairs = zip(calls, found, strict=True)
        tables = [each() if isinstance(table, OnlyAtHome) else table for each, table in pairs]
        table = pd.concat(tables, ignore_index=True)
        if table.columns.empty:
            raise InputError("This feature set needs a tilt test. Choose features=tsfresh.")
        return table


def _batch_features(
    feature_set: FeatureSet, X: np.ndarray, wanted: Collection[str] | None
) -> pd.DataFrame:
    times = np.arange(X.shape[2], dtype=float)
    feature_set.channels([f"ch{index}" for index in range(X.shape[1])])  # it may refuse them
    rows = []
    for channels in X:
        series = {f"ch{index}": Signal(times, x, "", 1.0) for index, x in enumerate(channels)}
        epoch = Epoch(Window("series", 0, len(times)), series, series, len(series))
        rows.append(feature_set.compute({"series": epoch}, wanted))
    if any(row.keys() != rows[0].keys() for row in rows):
        return pd.DataFrame(rows, dtype=float)
    return pd.DataFrame(
        np.array([[row[name] for name in rows[0]] for row in rows], float), columns=list(rows[0])
    )


def _warn_of_unused(overrides: Sequence[str]) -> None:
    for override in overrides:
        key, equals, _ = override.lstrip("+~").partition("=")
        used = key.partition(".")[0] in SECTIONS or key in ("decision.calibrate", "--config-dir")
        if equals and not used:
            instead = " Use random_state." if key == "seed" else ""
            warnings.warn(f"{key} has no effect on a SeriesClassifier.{instead}", stacklevel=3)
