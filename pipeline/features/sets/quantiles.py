"""Quantiles of ever shorter intervals of each series, after QUANT (Dempster and others, 2024)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from pipeline.features.feature_set import WidthAware

HALVINGS = 6
SAMPLES_A_QUANTILE = 4
MOST_QUANTILES = 256  # of a whole series; the study's channels share them


@dataclass(frozen=True)
class Quantiles(WidthAware):
    prefix = "interval"

    def measure(self, values: np.ndarray, width: int) -> Iterable[tuple[str, float]]:
        for view, seen in _views(values).items():
            if len(seen):
                layout = _layout(len(seen), max(MOST_QUANTILES // max(width, 2), 4))
                names = [f"interval__of_{view}__{tail}" for tail in layout.names]
                yield from zip(names, layout.quantiles(seen).tolist(), strict=True)


def _views(x: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "values": x,
        "slopes": uniform_filter1d(np.diff(x), 5, mode="nearest"),
        "bends": np.diff(x, 2),
        "spectrum": np.abs(np.fft.rfft(x)),
    }


@dataclass(frozen=True, eq=False)
class _Layout:
    """The intervals of a series of one length, and the quantiles that are taken of each."""

    intervals: list[tuple[int, int]]
    names: list[str]
    owners: np.ndarray  # each quantile's interval
    shares: np.ndarray
    centred: np.ndarray  # whether the interval's mean is taken off, which leaves its shape

    def quantiles(self, x: np.ndarray) -> np.ndarray:
        ordered = np.concatenate([np.sort(x[start:end]) for start, end in self.intervals])
        sizes = np.diff(self.intervals)[:, 0]
        firsts = sizes.cumsum() - sizes
        means = np.add.reduceat(ordered, firsts) / sizes
        below, part = np.divmod(self.shares * (sizes[self.owners] - 1), 1)
        below = firsts[self.owners] + below.astype(int)
        found = ordered[below] + part * (ordered[below + (part > 0)] - ordered[below])
        return found - self.centred * means[self.owners]


@lru_cache(maxsize=64)
def _layout(length: int, most: int) -> _Layout:
    counts: dict[tuple[int, int], int] = {}
    for depth in range(min(HALVINGS, length.bit_length(), most.bit_length())):
        bounds = np.linspace(0, length, 2**depth + 1).astype(int).tolist()
        # The shifted intervals straddle the bounds of the plain ones.
        shift = -(-length // 2 ** (depth + 1))
        shifted = [bound + shift for bound in bounds[:-1]] if length >> depth > 1 else []
        for start, end in (*pairwise(bounds), *pairwise(shifted)):
            wanted = 1 + (end - start - 1) // SAMPLES_A_QUANTILE
            counts.setdefault((start, end), min(wanted, most >> depth))
    rows = [
        (owner, start, end, share, rank % 2 == 1)
        for owner, ((start, end), count) in enumerate(counts.items())
        for rank, share in enumerate(np.linspace(0, 1, count) if count > 1 else [0.5])
    ]
    names = [
        f"at_{start}-{end}__{'dq' if centred else 'q'}_{share:.3g}"
        for _, start, end, share, centred in rows
    ]
    owners, _, _, shares, centred = map(np.array, zip(*rows, strict=True))
    return _Layout(list(counts), names, owners, shares, centred)
