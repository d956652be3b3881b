"""R peaks and PPG pulses as they arrive, with the rule that rejects motion artefacts."""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from pipeline.signals.beats.pulse_shape import analyse_pulse
from pipeline.signals.beats.pulses import SMOOTH_HZ, pulse_polarity
from pipeline.signals.live.beats import (
    PAUSE_S,
    REFRACTORY_S,
    on_grid,
    plausible,
    rise,
    settled_peaks,
)
from pipeline.signals.live.stream import Samples
from pipeline.signals.waveforms import bridged, filtered

WINDOW_S = 6
ECG_RATE = 250.0
PPG_RATE = 125.0
UPSTROKE = int(0.2 * PPG_RATE)
QRS_TO_NOISE = 8.0  # the highest peaks of plain noise reach about 5 times its median
CHECKED_QRS_TO_NOISE = 6.0  # where the pulses or the rhythm will show up a false peak
RELEARN_S = 30.0  # with no beat for this long, the gain may have changed
POLARITY_VOTES = 30  # the lead that settles it, at one a second


class RPeaks:
    def __init__(self, contrast: float = QRS_TO_NOISE) -> None:
        self._contrast = contrast
        self.times: deque[float] = deque(maxlen=16)
        self.silent = False  # the lead is live and quiet, and has shown no QRS for a pause's length
        self._heights: deque[float] = deque(maxlen=31)
        self._unbroken_since = math.inf

    def update(self, now: int, samples: Samples) -> list[tuple[float, float]]:
        """The new R peaks, each with the interval that it ends in ms (NaN across a gap)."""
        start = now - WINDOW_S
        ecg = on_grid(*samples, float(start), int(WINDOW_S * ECG_RATE), ECG_RATE)
        strength = _qrs_strength(ecg)
        live = bool(np.ptp(ecg[-int(ECG_RATE) :]) > 0)
        self._unbroken_since = min(self._unbroken_since, now - 1) if live else math.inf
        last = self.times[-1] if self.times else -math.inf
        smallest = 0.25 * median(self._heights) if self._heights else 0.0
        noise = np.median(strength[np.isfinite(ecg)]) if np.isfinite(ecg).any() else 0.0
        floor = max(self._contrast * noise, smallest if now - last < RELEARN_S else 0)
        found = []
        for peak in settled_peaks(strength, ECG_RATE, float(floor), 0.4).tolist():
            before, height, after = strength[peak - 1 : peak + 2].tolist()
            to_vertex = (before - after) / (2 * (before - 2 * height + after))  # of a parabola
            time = start + (peak + to_vertex) / ECG_RATE
            if time >= max(last + REFRACTORY_S, now - 2):
                whole = last >= self._unbroken_since
                found.append((time, 1000 * (time - last) if whole else math.nan))
                self.times.append(time)
                self._heights.append(height)
                last = time
        quiet = strength[-int((PAUSE_S - 0.5) * ECG_RATE) :].max() < smallest
        self.silent = bool(quiet and last >= self._unbroken_since and now - last >= PAUSE_S)
        return found

    def heart_rate(self) -> float:
        """In bpm, over the last few beats."""
        intervals = np.diff(self.times)[-5:]
        return 60 / float(np.median(intervals)) if len(intervals) else math.nan


def _qrs_strength(ecg: np.ndarray) -> np.ndarray:
    """Sharpness at a QRS's width, whichever way the lead points. The 20 ms mean cancels mains."""
    smooth = np.convolve(ecg, np.full(5, 0.2), "valid")
    strength = np.zeros(len(ecg))
    strength[8:-8] = np.abs(2 * smooth[6:-6] - smooth[:-12] - smooth[12:])
    strength[~np.isfinite(strength)] = 0.0
    return strength


class Pulse(NamedTuple):
    time: float
    lvet: float
    si: float
    ri: float
    pat: float
    arrival: float  # the time at which it reached 80% of its rise
    length: float  # in ms


class Pulses:
    def __init__(self) -> None:
        self.last_clean = -math.inf
        self.silent = False  # the sensor is live, and shows no pulse
        self._peak = self._foot = -math.inf
        self._heights: deque[float] = deque(maxlen=9)  # of clean pulses
        self._arrivals: deque[float] = deque(maxlen=15)
        self._votes = 0.0

    def update(self, now: int, samples: Samples, r_peaks: deque[float], shape: bool) -> list[Pulse]:
        """The pulses that have just ended and are clean. They are measured only if `shape`."""
        start = now - WINDOW_S
        ppg = on_grid(*samples, float(start), int(WINDOW_S * PPG_RATE), PPG_RATE)
        ppg = self._upright(ppg)
        rises = rise(ppg, UPSTROKE)
        height = median(self._heights) if self._heights else 0.0
        usual = height if now - self.last_clean < RELEARN_S else 0.0
        pulses = []
        for peak in settled_peaks(rises, PPG_RATE, 0.15 * usual, 0.5).tolist():
            if start + peak / PPG_RATE < max(self._peak + REFRACTORY_S, now - 2):
                continue
            earliest = max(peak - int(0.3 * PPG_RATE), 0)
            foot = earliest + int(ppg[earliest:peak].argmin())
            if self._foot >= start:
                wave = ppg[round((self._foot - start) * PPG_RATE) : foot + 1]
                if is_clean(wave, usual or rises[peak], np.diff(r_peaks)[-4:]):
                    self.last_clean = now
                    self._heights.append(float(np.ptp(wave)))
                    pulses += [self._measure(wave, r_peaks)] if shape else []
            self._peak, self._foot = start + peak / PPG_RATE, start + foot / PPG_RATE
        lately = slice(-int(2 * PPG_RATE), None)
        self.silent = bool(np.ptp(ppg[lately]) > 0 and rises[lately].max() < 0.3 * height)
        return pulses

    def _upright(self, ppg: np.ndarray) -> np.ndarray:
        """The first windows vote on which way up the sensor is, until one side wins."""
        lost = ~np.isfinite(ppg)
        if abs(self._votes) < POLARITY_VOTES and lost.mean() < 0.5 and np.ptp(ppg[~lost]) > 0:
            smooth = filtered(bridged(ppg, lost), PPG_RATE, None, SMOOTH_HZ)
            self._votes += pulse_polarity(smooth, lost, PPG_RATE)
        return -ppg if self._votes < 0 else ppg

    def _measure(self, wave: np.ndarray, r_peaks: deque[float]) -> Pulse:
        shape = analyse_pulse(wave, PPG_RATE)
        delays = [1000 * (self._foot - r_peak) + shape.arrival for r_peak in r_peaks]
        delays = [delay for delay in delays if plausible("PAT", delay)]
        # At a fast heart rate the next R peak comes before this pulse does.
        expected = median(self._arrivals) if self._arrivals else 350.0
        pat = min(delays, key=lambda delay: abs(delay - expected), default=math.nan)
        if delays:
            self._arrivals.append(pat)
        lvet, si = _limited("LVET", shape.lvet), _limited("SI", shape.si)
        arrival, length = self._foot + shape.arrival / 1000, 1000 * (len(wave) - 1) / PPG_RATE
        return Pulse(self._foot, lvet, si, _limited("RI", shape.ri), pat, arrival, length)


def is_clean(pulse: np.ndarray, usual_height: float, intervals_s: np.ndarray) -> bool:
    """The motion-artefact rule, on one pulse from foot to foot.

    A clean pulse lasts as long as a recent R-R interval, ends near the level at which it began,
    and is within a factor of 2.5 of the usual height.
    """
    if len(pulse) < 2:
        return False
    height, seconds = np.ptp(pulse), (len(pulse) - 1) / PPG_RATE
    return bool(
        (np.abs(intervals_s - seconds) < 0.2 * seconds).any()
        and abs(pulse[-1] - pulse[0]) < 0.5 * height
        and usual_height / 2.5 < height < usual_height * 2.5
    )


def _limited(name: str, value: float) -> float:
    return value if plausible(name, value) else math.nan
