"""Which of a group of random wave shapes fits a series best, and how often.

This is the method of competing convolutional kernels (Dempster, Schmidt and Webb, 2023). Unlike
MiniRocket it fits nothing to the cohort, so a subject's features depend on that subject alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np

from pipeline.compiled import njit
from pipeline.features.feature_set import WidthAware

TAPS = 9
RIVALS = 8  # kernels in a group
MOST_GROUPS = 32  # for each view and step; the study's channels share them
STEPS = (1, 2, 4, 8, 16, 32, 64, 128)  # samples between a kernel's taps
VIEWS = ("values", "slopes")


@dataclass(frozen=True)
class Kernels(WidthAware):
    prefix = "kernel"

    def measure(self, values: np.ndarray, width: int) -> Iterable[tuple[str, float]]:
        found = kernel_counts(values, groups := max(MOST_GROUPS // width, 1))
        return zip(_names(found.shape[1], groups), found.ravel().tolist(), strict=True)


def kernel_counts(x: np.ndarray, groups: int) -> np.ndarray:
    """By view, step, group and kernel: its summed fit where it was best, and how often it was
    worst. The square root evens out the spread of rare and common kernels."""
    x = (x - x.mean()) / (x.std() or 1.0)
    steps = [step for step in STEPS if step == 1 or step * (TAPS - 1) < len(x)]
    found = np.zeros((len(VIEWS), len(steps), groups, RIVALS, 2))
    for (view, values), (index, step) in product(enumerate((x, np.diff(x))), enumerate(steps)):
        padded = np.pad(values, step * (TAPS // 2))
        _compete(padded, _weights()[view, index, :groups], step, found[view, index])
    return np.sqrt(found.clip(0))


@cache
def _weights() -> np.ndarray:
    # Saved models depend on these numbers, and RandomState's stream is frozen for good.
    shape = (len(VIEWS), len(STEPS), MOST_GROUPS, RIVALS, TAPS)
    weights = np.random.RandomState(0).standard_normal(shape)
    weights -= weights.mean(axis=-1, keepdims=True)
    return weights / np.abs(weights).sum(axis=-1, keepdims=True)


@lru_cache(maxsize=16)
def _names(steps: int, groups: int) -> list[str]:
    kernels = product(VIEWS, STEPS[:steps], range(groups * RIVALS), ("best", "worst"))
    return [f"kernel__of_{view}__step_{step}__n_{n}__fit_{fit}" for view, step, n, fit in kernels]


@njit(cache=True)
def _compete(padded: np.ndarray, weights: np.ndarray, step: int, found: np.ndarray) -> None:
    length, block = len(padded) - step * (TAPS - 1), 256
    fits = np.empty((RIVALS, block))
    for group in range(len(weights)):
        for start in range(0, length, block):
            size = min(block, length - start)
            fits[:] = 0
            for kernel in range(RIVALS):
                for tap in range(TAPS):
                    weight, window = weights[group, kernel, tap], padded[start + tap * step :]
                    for i in range(size):
                        fits[kernel, i] += weight * window[i]
            for i in range(size):
                best, worst, highest, lowest = 0, 0, fits[0, i], fits[0, i]
                for kernel in range(1, RIVALS):
                    fit = fits[kernel, i]
                    best, highest = (kernel if fit > highest else best), max(fit, highest)
                    worst, lowest = (kernel if fit < lowest else worst), min(fit, lowest)
                # On a flat stretch all fit alike, and rounding would pick the winner.
                if highest - lowest > 1e-9:
                    found[group, best, 0] += highest
                    found[group, worst, 1] += 1
