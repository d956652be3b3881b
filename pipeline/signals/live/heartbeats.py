"""Whether the heart beats on unchanged, by a witness other than the pressure."""

import math
from collections import deque
from collections.abc import Mapping
from enum import Enum, auto

import numpy as np
from scipy.ndimage import uniform_filter1d

from pipeline.signals.live.beats import PAUSE_S, on_grid
from pipeline.signals.live.pulse_beats import CHECKED_QRS_TO_NOISE, RPeaks
from pipeline.signals.live.stream import NOTHING, Samples

SAME_RATE = 0.2  # how far from its usual value a heart rate counts as unchanged
COMPLEX_S = (0.1, 0.36)  # before and after the R peak
RATE = 100.0
SIZE = round(sum(COMPLEX_S) * RATE)
LEAST_COMPLEX = 0.5  # of the usual QRS complex and T wave


class Heart(Enum):
    STEADY = auto()
    CHANGED = auto()
    UNKNOWN = auto()


class EcgWitness:
    """Counts only whole complexes: P waves and a pacemaker's spikes go on through an asystole."""

    def __init__(self) -> None:
        self._r_peaks = RPeaks(CHECKED_QRS_TO_NOISE)
        self._complexes: deque[np.ndarray] = deque(maxlen=61)
        self._beats: deque[float] = deque(maxlen=24)
        self._judged = -math.inf  # the last R peak whose complex has been looked at

    def update(self, now: int, recent: Mapping[str, Samples]) -> float:
        """Takes the last second, and gives the heart rate."""
        samples = recent.get("ECG", NOTHING)
        self._r_peaks.update(now, samples)
        for time in [t for t in self._r_peaks.times if self._judged < t < now - COMPLEX_S[1]]:
            self._judged = time
            wave = uniform_filter1d(on_grid(*samples, time - COMPLEX_S[0], SIZE, RATE), 4)
            if np.isfinite(wave).all():
                self._complexes.append(wave - wave.mean())
                usual = np.median(self._complexes, axis=0)
                if self._complexes[-1] @ usual > LEAST_COMPLEX * (usual @ usual):
                    self._beats.append(time)
        intervals = self._intervals(now)
        return 60 / float(np.median(intervals)) if len(intervals) else math.nan

    def heart(self, now: int, usual: float) -> Heart:
        last = self._beats[-1] if self._beats else -math.inf
        if now - last >= PAUSE_S:
            stopped = self._r_peaks.silent or now - self._judged < PAUSE_S
            return Heart.CHANGED if stopped else Heart.UNKNOWN
        intervals = self._intervals(now)
        if len(intervals) < 2 or intervals.max() >= PAUSE_S:
            return Heart.UNKNOWN
        # One missed or ectopic beat changes nothing, and noise is seldom so regular.
        if np.mean(np.abs(60 / intervals / usual - 1) < SAME_RATE) >= 0.5:
            return Heart.STEADY
        regular = np.ptp(intervals) < SAME_RATE * intervals.mean()
        return Heart.CHANGED if regular else Heart.UNKNOWN

    def _intervals(self, now: int) -> np.ndarray:
        beats = np.array(self._beats)
        return np.diff(beats)[beats[1:] > now - 5]


def heart_by_stated_rate(now: int, recent: Mapping[str, Samples], usual: float) -> Heart:
    """A device holds its last rate through an asystole, so only a new value shows a beat."""
    name = next((name for name in ("HR", "IBI") if name in recent), None)
    if name is None:
        return Heart.UNKNOWN
    times, values = recent[name]
    times, values = times[values > 0], values[values > 0]
    rates, lately = values if name == "HR" else 60_000 / values, times > now - (PAUSE_S - 1)
    if (np.abs(rates[lately] / usual - 1) >= SAME_RATE).any():
        return Heart.CHANGED
    return Heart.STEADY if np.diff(rates)[lately[1:]].any() else Heart.UNKNOWN
