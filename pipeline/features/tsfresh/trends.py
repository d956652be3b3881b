"""Straight lines fitted to the series, and to summaries of its chunks."""

from collections.abc import Sequence

import numpy as np

from pipeline.features.tsfresh.intermediates import MAX_MAGNIFICATION, Batch, row_means

SUMMARIES = ("max", "min", "mean", "var")


def linear_trend(batch: Batch, attr: Sequence[str]) -> np.ndarray | None:
    from scipy.special import stdtr

    if batch.size <= 2:
        return None
    lines = _fit_lines(batch.values[:, np.newaxis])
    freedom, r = batch.size - 2, lines["rvalue"]
    p_values = 2 * stdtr(freedom, -abs(r) * np.sqrt(freedom / ((1 - r) * (1 + r))))
    lines["pvalue"] = np.where(np.isnan(lines["pvalue"]), p_values, lines["pvalue"])
    return np.stack([lines[name] for name in attr], axis=1)


def agg_linear_trend(
    batch: Batch, attr: Sequence[str], chunk_len: Sequence[int], f_agg: Sequence[str]
) -> np.ndarray:
    found = np.full((batch.count, len(attr), len(chunk_len), len(SUMMARIES)), np.nan)
    for chunking, length in enumerate(chunk_len):
        if length < batch.size:
            lines = _fit_lines(_summarise(batch.values, length))
            for index, name in enumerate(attr):
                found[:, index, chunking] = lines[name]
    return found.take([SUMMARIES.index(name) for name in f_agg], axis=3)


def _summarise(x: np.ndarray, length: int) -> np.ndarray:
    """By series, each of `SUMMARIES`, and chunk. The last chunk may be short."""
    count, size = x.shape
    whole, rest = divmod(size, length)
    summaries = np.empty((count, len(SUMMARIES), whole + (rest > 0)))
    starts = np.arange(0, size, length)
    summaries[:, 0] = np.maximum.reduceat(x, starts, axis=1)
    summaries[:, 1] = np.minimum.reduceat(x, starts, axis=1)
    chunks = x[:, : whole * length].reshape(count, whole, length)
    summaries[:, 2, :whole], summaries[:, 3, :whole] = _mean_and_variance(chunks)
    if rest:
        summaries[:, 2, whole], summaries[:, 3, whole] = _mean_and_variance(x[:, -rest:])
    return summaries


def _mean_and_variance(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    means = row_means(rows)
    return means[..., 0], row_means(np.square(rows - means))[..., 0]


def _errors_through_two_points(rows: np.ndarray) -> np.ndarray:
    """0 up to SciPy 1.17. From 1.18 they are NaN or infinite, as its rounding falls."""
    import scipy

    if np.lib.NumpyVersion(scipy.__version__) < "1.18.0":
        return np.zeros(rows.shape[:-1])
    from scipy.stats import linregress

    return linregress(np.arange(2), rows, axis=-1).stderr


def _fit_lines(rows: np.ndarray) -> dict[str, np.ndarray]:
    """Each row regressed on its index, with the attributes that scipy's `linregress` gives.

    The p-value is NaN, except where scipy itself was asked.
    """
    count = rows.shape[-1]
    middle, index_variance = (count - 1) / 2, (count * count - 1) / 12
    mean, variance = _mean_and_variance(rows)
    covariance = (rows - mean[..., np.newaxis]) @ (np.arange(count) - middle) / count

    r = np.where(variance > 1e-290, covariance / np.sqrt(index_variance * variance), 0)
    slope = covariance / index_variance
    intercept = mean - slope * middle
    if count == 2:
        unexplained, error = np.ones_like(r), _errors_through_two_points(rows)
    else:
        unexplained = 1 - r * r
        error = np.sqrt(unexplained * variance / index_variance / (count - 2))
    lines = {"rvalue": r, "intercept": intercept, "slope": slope, "stderr": error}
    lines["pvalue"] = np.full_like(r, np.nan)

    left_after_cancelling = np.minimum(abs(r), np.fmin(unexplained, abs(intercept / mean)))
    # Level, exactly straight or through the origin: scipy's rounding is the answer.
    for where in zip(*np.nonzero(~(left_after_cancelling > 1 / MAX_MAGNIFICATION)), strict=True):
        from scipy.stats import linregress

        line = linregress(np.arange(count), rows[where])
        for name, values in lines.items():
            values[where] = getattr(line, name)
    return lines
