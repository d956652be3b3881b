"""Calculators on the changes from each sample to the next."""

from collections.abc import Sequence

import numpy as np

from pipeline.features.tsfresh.intermediates import (
    Batch,
    quantiles,
    row_dots,
    row_means,
    row_sums,
    side_by_side,
)


def absolute_sum_of_changes(batch: Batch) -> np.ndarray:
    return row_sums(np.abs(batch.changes))


def mean_abs_change(batch: Batch) -> np.ndarray:
    return row_means(np.abs(batch.changes))


def mean_change(batch: Batch) -> np.ndarray:
    return (batch.values[:, -1] - batch.values[:, 0]) / (batch.size - 1)


def mean_second_derivative_central(batch: Batch) -> np.ndarray | None:
    if batch.size <= 2:
        return None
    x = batch.values
    return (x[:, -1] - x[:, -2] - x[:, 1] + x[:, 0]) / (2 * (batch.size - 2))


def cid_ce(batch: Batch, normalize: Sequence[bool]) -> np.ndarray:
    scores = np.where(batch.std == 0, 0, batch.centred / batch.std)
    steps = {True: scores[:, 1:] - scores[:, :-1], False: batch.changes}
    return np.sqrt(side_by_side(row_dots(steps[each], steps[each]) for each in normalize))


def number_crossing_m(batch: Batch, m: Sequence[float]) -> np.ndarray:
    above = batch.values[:, np.newaxis] > np.reshape(m, (-1, 1))
    return row_sums(above[:, :, 1:] != above[:, :, :-1])


def change_quantiles(
    batch: Batch,
    ql: Sequence[float],
    qh: Sequence[float],
    isabs: Sequence[bool],
    f_agg: Sequence[str],
) -> np.ndarray:
    """All corridors at once, their changes laid end to end.

    Each corridor's changes follow a zero. `reduceat` then adds them in the order that `np.sum`
    does, which matters because the changes within a corridor often cancel to rounding noise.
    """
    x = batch.values[:, np.newaxis]
    edges = quantiles(batch.ascending, [(low, high) for low in ql for high in qh if low < high])
    inside = (x >= edges[:, :, :1]) & (x <= edges[:, :, 1:])
    inside[:, :, 1:] &= inside[:, :, :-1].copy()
    inside[:, :, 0] = True
    lengths = inside.sum(axis=2, dtype=np.int32).ravel()
    starts = lengths.cumsum() - lengths
    counts = np.maximum(lengths - 1, 1)  # tsfresh gives 0 for an empty corridor

    after_zero = side_by_side([np.zeros((batch.count, 1)), batch.changes])
    changes = np.broadcast_to(after_zero[:, np.newaxis], inside.shape)[inside]
    results = {}
    for absolute in (False, True):
        if absolute:
            np.abs(changes, out=changes)
        means = np.add.reduceat(changes, starts) / counts
        squares = means.repeat(lengths)
        np.square(np.subtract(changes, squares, out=squares), out=squares)
        squares[starts] = 0
        results[absolute] = {"mean": means, "var": np.add.reduceat(squares, starts) / counts}
    return np.array([results[absolute][name] for absolute in isabs for name in f_agg]).T
