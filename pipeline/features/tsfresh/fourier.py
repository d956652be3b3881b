"""Calculators on the Fourier transform and on Welch's spectrum."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pipeline.features.tsfresh.intermediates import (
    MAX_MAGNIFICATION,
    Batch,
    Partial,
    bin_edges,
    count_under,
    histogram_entropy,
    padded,
    row_dots,
    row_means,
    row_sums,
    side_by_side,
)

WELCH_SEGMENT = 256  # samples; fixed in tsfresh


def fft_coefficient(batch: Batch, attr: Sequence[str], coeff: Sequence[int]) -> np.ndarray:
    transform = batch.shared(_fourier_transform)[:, : len(coeff)]
    parts = {
        "real": transform.real,
        "imag": transform.imag,
        "abs": np.abs(transform),
        "angle": np.angle(transform, deg=True),
    }
    return side_by_side(padded(parts[name], len(coeff)) for name in attr)


def fft_aggregated(batch: Batch, aggtype: Sequence[str]) -> Partial:
    amplitudes = np.abs(batch.shared(_fourier_transform))
    bins, total = np.arange(amplitudes.shape[1], dtype=float), row_sums(amplitudes)
    centroid, second, third, fourth = (row_dots(amplitudes, bins**k) / total for k in range(1, 5))
    power = np.float_power  # rounds as `**` does for one number, which `**` for an array may not
    variance = second - power(centroid, 2)
    # The last term is tsfresh's: the textbook formula has the centroid's fourth power.
    peakedness = fourth - 4 * centroid * third + 6 * second * power(centroid, 2) - 3 * centroid
    result = {
        "centroid": centroid,
        "variance": variance,
        "skew": (third - 3 * centroid * variance - power(centroid, 3)) / power(variance, 1.5),
        "kurtosis": peakedness / power(variance, 2),
    }
    return Partial(side_by_side(result[name] for name in aggtype), ~(variance < 0.5))


def _fourier_transform(batch: Batch) -> np.ndarray:
    return _each_transformed(batch.values)


def _each_transformed(rows: np.ndarray) -> np.ndarray:
    # NumPy has other code for several rows at once, which need not round alike on every processor.
    return np.array([np.fft.rfft(row) for row in rows])


def spkt_welch_density(batch: Batch, coeff: Sequence[int]) -> Partial:
    density = batch.shared(_welch_density)
    found = padded(density, max(coeff) + 1).take(coeff, axis=1)
    # Squared, as the density is a power.
    rounding_noise = density.max(axis=1, keepdims=True) / MAX_MAGNIFICATION**2
    return Partial(found, ~(found <= rounding_noise).any(axis=1))


def fourier_entropy(batch: Batch, bins: Sequence[int]) -> Partial:
    density = np.sort(batch.shared(_welch_density))
    density = density / density[:, -1:]
    margin = 1 / MAX_MAGNIFICATION
    trusted = density[:, -1] - density[:, 0] > margin  # some power, and a range to cut into bins
    entropies = []
    for count in bins:
        edges = bin_edges(density[:, :1], density[:, -1:], count)
        around = count_under(density, side_by_side([edges - margin, edges + margin]))
        under, up_to = around[:, : count + 1], around[:, count + 1 :]
        trusted &= (under == up_to)[:, 1:-1].all(axis=1)  # rounding bins a value on an edge
        entropies.append(histogram_entropy(under, density.shape[1]))
    return Partial(side_by_side(entropies), trusted)


def _welch_density(batch: Batch) -> np.ndarray:
    """scipy's `welch` with its defaults: half-overlapping Hann windows, each less its mean."""
    length = min(batch.size, WELCH_SEGMENT)
    starts = np.arange(0, batch.size - length + 1, length - length // 2)
    segments = batch.values.take(starts[:, np.newaxis] + np.arange(length), axis=1)
    segments -= row_means(segments)
    transform = _each_transformed(segments * _unit_power_window(length))
    density = (transform.real**2 + transform.imag**2).sum(axis=1) / starts.size
    density[:, 1 : (length + 1) // 2] *= 2  # the negative frequencies' share
    return density


@lru_cache(maxsize=WELCH_SEGMENT)
def _unit_power_window(length: int) -> np.ndarray:
    if length == 1:
        return np.ones(1)
    hann = 0.5 + 0.5 * np.cos(np.linspace(-np.pi, np.pi, length + 1)[:-1])
    return hann / np.linalg.norm(hann)
