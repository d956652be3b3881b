"""Stratified folds that never split a group."""

import warnings
from typing import Any

import numpy as np

from pipeline.errors import InputError

Split = tuple[np.ndarray, np.ndarray]

# Groups are dealt out greedily, and an unlucky order can leave a fold without a class.
GROUP_SHUFFLES = 10


def stratified_splits(
    y: np.ndarray, groups: np.ndarray | None, folds: int, seed: int
) -> list[Split]:
    """The training and test rows of each fold. Every test fold holds every class."""
    y, groups, rarest = _checked(y, groups, folds)
    if rarest < folds:
        raise InputError(
            f"{folds} folds need {folds} {_unit(groups)} in every class, and the rarest class has "
            f"{rarest}. Use fewer folds, or add subjects."
        )
    splits = _complete_splits(y, groups, folds, seed)
    if splits is None:
        raise InputError(
            f"The groups could not be dealt into {folds} folds that each hold every class. "
            "Use fewer folds."
        )
    return splits


def inner_splits(y: np.ndarray, groups: Any, folds: int, seed: int) -> list[Split]:
    """As `stratified_splits`, but with fewer folds where a class is too small for that many."""
    y, groups, rarest = _checked(y, groups, folds)
    for count in range(min(folds, rarest), 1, -1):
        if splits := _complete_splits(y, groups, count, seed):
            return splits
    raise InputError(
        f"The training data cannot be split into 2 inner folds that each hold every class: that "
        f"takes at least 2 {_unit(groups)} a class. Add subjects, or merge the rarest class with "
        "another."
    )


def _unit(groups: np.ndarray | None) -> str:
    return "subjects" if groups is None else "groups"


def _checked(y: np.ndarray, groups: Any, folds: int) -> tuple[np.ndarray, np.ndarray | None, int]:
    """The labels and the groups as codes, and the subjects or groups in the rarest class."""
    if not isinstance(folds, int | np.integer) or folds < 2:
        raise InputError(f"folds must be a whole number of at least 2, not {folds!r}.")
    y = np.unique(y, return_inverse=True)[1]
    if groups is None:
        return y, None, int(np.bincount(y).min())
    if len(groups) != len(y):
        raise InputError(f"There are {len(groups)} groups for {len(y)} labels. Give one a row.")
    groups = np.unique(groups, return_inverse=True)[1]
    return y, groups, min(len(np.unique(groups[y == label])) for label in np.unique(y))


def _complete_splits(
    y: np.ndarray, groups: np.ndarray | None, folds: int, seed: int
) -> list[Split] | None:
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold  # slow to import

    if groups is None:
        return list(StratifiedKFold(folds, shuffle=True, random_state=seed).split(y, y))
    shuffles = np.random.RandomState(seed)
    for _ in range(GROUP_SHUFFLES):
        splitter = StratifiedGroupKFold(folds, shuffle=True, random_state=shuffles)
        with warnings.catch_warnings(action="ignore"):
            splits = list(splitter.split(y, y, groups))
        if all(len(np.unique(y[test])) == y.max() + 1 for _, test in splits):
            return splits
    return None
