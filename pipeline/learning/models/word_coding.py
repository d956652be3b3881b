"""Features that are words. Such a column holds each word's number, and a model sees a flag a word.

A word that a training set lacks gives a flag that never varies, which no selection keeps. So each
fold's model is the one that coding inside that fold would give.
"""

from collections.abc import Sequence

import numpy as np

NUMBER = -1  # in a coding, for a column that is passed on as it is


def coding_of(word_counts: Sequence[int]) -> np.ndarray:
    """A row for each column that a model sees: the column that it comes from, and its word."""
    pairs = [
        (column, word)
        for column, count in enumerate(word_counts)
        for word in range(count) or [NUMBER]
    ]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def coded(X: np.ndarray, coding: np.ndarray | None) -> np.ndarray:
    """A new word raises none of its column's flags, and a missing one leaves them missing."""
    if coding is None:
        return X
    X, flags = X[:, coding[:, 0]], coding[:, 1] != NUMBER
    X[:, flags] = np.where(np.isnan(X[:, flags]), np.nan, X[:, flags] == coding[flags, 1])
    return X


def by_column(values: np.ndarray, coding: np.ndarray | None) -> np.ndarray:
    """SHAP values (subjects x flags x classes), summed over the flags of each column."""
    if coding is None:
        return values
    return np.add.reduceat(values, np.unique(coding[:, 0], return_index=True)[1], axis=1)
