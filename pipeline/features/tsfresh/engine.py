"""tsfresh's 783 default features of each series, by stock tsfresh or by faster equivalents."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from pipeline.errors import InputError, did_you_mean
from pipeline.features.tsfresh.calculators import CALCULATORS, SETTINGS, Calculator
from pipeline.features.tsfresh.intermediates import Batch, Partial
from pipeline.features.tsfresh.stock import check_entropy_fits_in_memory, stock_values

ENGINES = ("fast", "reference")
BATCH_SAMPLES = 16_000  # enough to spread NumPy's overhead, and few enough to stay in the cache


def tsfresh_features(values: ArrayLike) -> pd.Series:
    """tsfresh's 783 default features of a series, indexed like `minimum`, `quantile__q_0.1`.

    The results are those of `tsfresh.extract_features`, with NaN where a feature is undefined or
    infinite, as the entropy of a short series can be.

    Args:
        values: Evenly sampled, finite numbers in any unit. A Series' index is ignored, so time is
            counted in samples.
    """
    (features,) = feature_matrix([values], feature_names())
    features[~np.isfinite(features)] = np.nan
    return pd.Series(features, index=_feature_index().copy())


def compute_features(
    values: np.ndarray, *, engine: str = "fast", names: Collection[str] | None = None
) -> dict[str, float]:
    """One series' features by name, in tsfresh's order: all of them, or those in `names`."""
    ordered = feature_names() if names is None else sorted(names, key=_position)
    return dict(zip(ordered, feature_matrix([values], ordered, engine)[0].tolist(), strict=True))


def feature_matrix(
    series: Iterable[ArrayLike], names: Sequence[str], engine: str = "fast"
) -> np.ndarray:
    """A row for each series and a column for each of `names`. The lengths may differ.

    Only the calculators that `names` need are run. A value depends neither on which other features
    are asked for, nor on the other series. `engine="reference"` uses stock tsfresh throughout.
    """
    if engine not in ENGINES:
        raise InputError(f"engine={engine} is unknown: use engine=fast or engine=reference.")
    calculators, columns = _plan(tuple(names))
    samples = [_as_samples(values) for values in series]
    if engine == "reference" and any(each.name == "approximate_entropy" for each in calculators):
        check_entropy_fits_in_memory(max(map(len, samples), default=0))
    replacements = [each.replacement if engine == "fast" else None for each in calculators]
    matrix = np.empty((len(samples), len(names)))
    # Threads split long sums differently, which would change the last bits with their number.
    one_thread = _blas("scipy.linalg" in sys.modules).limit(limits=1)
    with one_thread, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for rows in _batches(samples) if calculators else ():
            batch = Batch(np.array([samples[row] for row in rows]))
            found = [
                _completed(each, batch, replacement and replacement(batch, **each.grid))
                for each, replacement in zip(calculators, replacements, strict=True)
            ]
            matrix[rows] = np.concatenate(found, axis=1, dtype=float)[:, columns]
    return matrix


@cache
def feature_names(settings: str = "comprehensive") -> tuple[str, ...]:
    """The names of the features that one of tsfresh's `SETTINGS` gives, in tsfresh's order."""
    return tuple(name for calculator in SETTINGS[settings] for name in calculator.features)


@cache
def _feature_index() -> pd.Index:
    return pd.Index(feature_names())


@cache
def _position(name: str) -> int:
    if name not in feature_names():
        raise InputError(f"{name} is not a tsfresh feature.{did_you_mean(name, feature_names())}")
    return feature_names().index(name)


@lru_cache(maxsize=128)
def _plan(names: tuple[str, ...]) -> tuple[list[Calculator], np.ndarray]:
    """The calculators that give `names`, and the column of each name among their features."""
    wanted = set(names)
    needed = [each for each in CALCULATORS if not wanted.isdisjoint(each.features)]
    computed = [_position(name) for calculator in needed for name in calculator.features]
    return needed, np.searchsorted(computed, [_position(name) for name in names])


def _batches(samples: Sequence[np.ndarray]) -> Iterator[list[int]]:
    """The positions of series of one length, a batch at a time."""
    by_length = defaultdict(list)
    for position, x in enumerate(samples):
        by_length[x.size].append(position)
    for size, positions in by_length.items():
        count = max(BATCH_SAMPLES // size, 1)
        for start in range(0, len(positions), count):
            yield positions[start : start + count]


def _completed(
    calculator: Calculator, batch: Batch, found: np.ndarray | Partial | None
) -> np.ndarray:
    """What the replacement found, and tsfresh's own values for the series that it left."""
    if found is None:
        return np.array(stock_values(calculator, batch.values), float)
    if not isinstance(found, Partial):
        return found.reshape(batch.count, -1)
    values = found.values.reshape(batch.count, -1)
    if not found.trusted.all():
        left = ~found.trusted.ravel()
        values = values.astype(float)  # a copy, since other calculators may share the original
        values[left] = stock_values(calculator, batch.values[left])
    return values


def _as_samples(values: ArrayLike) -> np.ndarray:
    """As finite float64 numbers."""
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError("it holds complex numbers or times")
        x = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Features need a series of real numbers: {error}.") from error
    if x.ndim != 1:
        raise InputError(
            f"Features need a one-dimensional series, not one of shape {x.shape}: "
            "pass one channel at a time."
        )
    if x.size == 0:
        raise InputError("The series is empty: features need at least one sample.")
    if np.ma.isMaskedArray(values):
        x = np.where(np.ma.getmaskarray(values), np.nan, x)
    if not np.isfinite(x).all():
        bad = np.flatnonzero(~np.isfinite(x))
        raise InputError(
            f"The series is missing or infinite at {bad.size} of its {x.size} samples, first at "
            f"position {bad[0]}: fill or remove the gaps before computing features."
        )
    return x


@cache
def _blas(with_scipy: bool) -> ThreadpoolController:
    """The libraries loaded so far. SciPy brings its own, so they are looked up again after it."""
    return ThreadpoolController().select(user_api="blas")
