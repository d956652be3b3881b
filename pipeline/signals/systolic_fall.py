"""Where the systolic pressure starts to fall, and the six instants from there to the end."""

import numpy as np
import pandas as pd

from pipeline.recordings.recording import Signal

INSTANTS = (0, 5, 20, 50, 80, 100)  # percent of the way from the fall's start to the end
MEAN_S = 30.0
LEAST_KNOWN_S = 5  # of those 30
SETTLING_S = 30.0  # after the tilt, when the pressure dips and recovers in everyone
SHORTEST_PART_S = 30.0  # of the level stretch, and of the fall
SMALLEST_FALL_MMHG = 10.0
LONGEST_PAUSE_S = 30.0


def each_second(
    signal: Signal, seconds: np.ndarray, bridged_s: float = LONGEST_PAUSE_S
) -> np.ndarray:
    """The channel at these times, so that a mean weighs time and not beats. Gaps stay NaN."""
    if len(signal.times) < 2:
        return np.full(len(seconds), np.nan)
    values = np.interp(seconds, signal.times, signal.values, left=np.nan, right=np.nan)
    steps = np.diff(signal.times, prepend=signal.times[0], append=signal.times[-1])
    return np.where(steps[np.searchsorted(signal.times, seconds)] > bridged_s, np.nan, values)


def fall_start(seconds: np.ndarray, systolic: np.ndarray, tilt: float, end: float) -> float | None:
    """The knee of the best line that is level and then falls until `end`; None if it barely falls.

    `systolic` has a value each second.
    """
    upright = (seconds >= tilt + SETTLING_S) & (seconds <= end)
    steady = pd.Series(systolic[upright]).rolling(9, center=True, min_periods=1).median().to_numpy()
    known = np.isfinite(systolic[upright])
    left, pressure = end - seconds[upright][known], steady[known]
    if len(left) < 2 * SHORTEST_PART_S:
        return None

    # With the knee at sample k, the model is a + b * max(left[k] - left, 0). Sums over the samples
    # from k on give every knee's least squares at once.
    def onwards(values: np.ndarray) -> np.ndarray:
        return np.cumsum(values[::-1])[::-1]

    pressure = pressure - pressure.mean()
    count = onwards(np.ones(len(left)))
    total = count * left - onwards(left)
    squares = count * left**2 - 2 * left * onwards(left) + onwards(left**2)
    spread = np.maximum(squares - total**2 / len(left), 1e-9)
    slopes = (left * onwards(pressure) - onwards(left * pressure)) / spread
    allowed = (left >= SHORTEST_PART_S) & (left <= left[0] - SHORTEST_PART_S) & (count >= 10)
    knee = np.argmax(np.where(allowed & (slopes < 0), slopes**2 * spread, -1))
    if not allowed[knee] or -slopes[knee] * left[knee] < SMALLEST_FALL_MMHG:
        return None
    return float(end - left[knee])


def instant_times(start: float, end: float) -> np.ndarray:
    return start + (end - start) * np.array(INSTANTS) / 100


def mean_around(seconds: np.ndarray, values: np.ndarray, time: float) -> float:
    near = values[(np.abs(seconds - time) <= MEAN_S / 2) & np.isfinite(values)]
    return float(near.mean()) if len(near) >= LEAST_KNOWN_S else np.nan
