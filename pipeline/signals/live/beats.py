"""Finding beats in the last few seconds of a waveform, without looking ahead."""

import numpy as np

from pipeline.compiled import njit
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS

LONGEST_BRIDGE_S = 0.25  # samples further apart than this are a gap, not a slow sampling rate
REFRACTORY_S = 0.28  # also how long a peak must stand before it is believed
PAUSE_S = 3.0  # the usual definition of an asystole in a tilt test


def plausible(name: str, value: float) -> bool:
    return BEAT_CHANNELS[name].low <= value <= BEAT_CHANNELS[name].high


@njit(cache=True)
def on_grid(times: np.ndarray, values: np.ndarray, start: float, n: int, rate: float) -> np.ndarray:
    """`n` samples at `rate` from `start`, so that what follows is the same at any device's rate.

    A faster signal is averaged, a slower one is interpolated, and a gap is NaN.
    """
    out = np.full(n, np.nan)
    half = 0.5 / rate
    first = after = 0
    for i in range(n):
        at = start + i / rate
        while first < len(times) and times[first] < at - half - 1e-7:
            first += 1
        while after < len(times) and times[after] < at - 1e-7:
            after += 1
        last = first
        while last < len(times) and times[last] < at + half - 1e-7:
            last += 1
        if last - first > 1:
            out[i] = values[first:last].mean()
        elif 0 < after < len(times) and times[after] - times[after - 1] <= LONGEST_BRIDGE_S:
            share = (at - times[after - 1]) / (times[after] - times[after - 1])
            out[i] = values[after - 1] + share * (values[after] - values[after - 1])
        elif after == len(times) and after and at - times[-1] <= LONGEST_BRIDGE_S:
            out[i] = values[-1]
        elif last > first:
            out[i] = values[first]
    return out


@njit(cache=True)
def rise(wave: np.ndarray, width: int) -> np.ndarray:
    """How far each sample stands above the lowest of the `width` before it; 0 near a gap."""
    out = np.zeros(len(wave))
    for i in range(width, len(wave)):
        for j in range(i - width, i):
            step = wave[i] - wave[j]
            if not np.isfinite(step):
                out[i] = 0.0
                break
            out[i] = max(out[i], step)
    return out


@njit(cache=True)
def settled_peaks(strength: np.ndarray, rate: float, floor: float, share: float) -> np.ndarray:
    """Peaks above `floor` that rule their refractory time and reach `share` of the usual height.

    The usual height is the median of the maxima of 1.5 s blocks, which one spike cannot move.
    """
    block, reach = int(1.5 * rate), int(REFRACTORY_S * rate)
    ends = range(len(strength), block - 1, -block)
    usual = np.median(np.array([strength[end - block : end].max() for end in ends]))
    least = max(floor, share * usual)
    peaks = []
    for i in range(reach, len(strength) - reach):
        height = strength[i]
        if height <= least or height <= strength[i - 1] or height < strength[i + 1]:
            continue
        if height > strength[i - reach : i].max() and height >= strength[i : i + reach].max():
            peaks.append(i)
    return np.array(peaks, dtype=np.int64)


@njit(cache=True)
def has_plateau(wave: np.ndarray, width: int, tolerance: float, above: float) -> bool:
    """Whether `width` samples in a row stay within `tolerance`, at a level over `above`."""
    for i in range(len(wave) - width + 1):
        if wave[i] > above and abs(wave[i + width - 1] - wave[i]) <= tolerance:
            part = wave[i : i + width]
            if part.max() - part.min() <= tolerance:
                return True
    return False
