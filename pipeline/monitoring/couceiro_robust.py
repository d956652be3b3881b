"""Couceiro's features, guarded against the artefacts that raise false alarms on real signals."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from pipeline.monitoring import couceiro_hrv as hrv
from pipeline.monitoring.couceiro_features import (
    BEAT_PARAMETERS,
    CHANGE_S,
    HIGHEST,
    HRV_STEP_S,
    LOWEST,
    REFERENCE_S,
    SMALLEST_REFERENCE,
)
from pipeline.signals.live.pulse_beats import Pulse
from pipeline.signals.live.stream import Observation, State

AGREEMENT = 0.2  # how far a pulse's length and the intervals on both sides of its R peak may differ
# Crediting a pulse to too late an R peak leaves a small arrival time that swings with the rate.
# The longest allows for a bedside monitor that delays its PPG.
ARRIVAL_MS = (200.0, 1600.0)
LEVEL_S = 15
FEWEST_FOR_LEVEL = 5  # beats
FEWEST_FOR_REFERENCE = 20  # values; with fewer, a parameter's reference minute is prolonged
NOISE_ERRORS = 3.0  # standard errors of a change that are put down to noise
HRV_COVERAGE = 0.7  # of the window, in confirmed beats
BEATS = len(BEAT_PARAMETERS)
UNKNOWN = (math.nan, math.nan, math.nan)


class RobustFeatures:
    """Medians over the beats on which ECG and PPG agree, less what their scatter could explain."""

    def __init__(self, with_hrv: bool) -> None:
        self._with_hrv = with_hrv
        self._r_peaks: deque[tuple[float, float]] = deque(maxlen=24)
        self._arrivals: deque[float] = deque(maxlen=31)
        self._beats: deque[tuple[float, ...]] = deque(maxlen=4 * LEVEL_S)  # time and parameters
        self._intervals: deque[tuple[float, float]] = deque(maxlen=4 * hrv.WINDOW_S)
        self._hrv = np.full(len(hrv.NAMES), np.nan)
        self._past: deque[np.ndarray] = deque(maxlen=CHANGE_S + 1)
        self._settling: list[list[float]] = [[] for _ in SMALLEST_REFERENCE]
        self._reference = np.full((len(SMALLEST_REFERENCE), 3), np.nan)

    def update(
        self, now: int, upright_s: float, r_peaks: list[tuple[float, float]], pulses: list[Pulse]
    ) -> Observation:
        self._r_peaks += r_peaks
        beats = [beat for pulse in pulses if (beat := self._confirmed(pulse))]
        self._beats += beats
        if self._with_hrv and now % HRV_STEP_S == 0:
            self._hrv = self._variability(now)
        recent = np.reshape([b for b in self._beats if b[0] >= now - LEVEL_S], (-1, 1 + BEATS))
        current = np.array([_summary(values, FEWEST_FOR_LEVEL) for values in recent.T[1:]])
        self._past.append(current)
        if upright_s > REFERENCE_S[0]:
            self._settle(beats, due=upright_s >= REFERENCE_S[1])
        if np.isnan(self._reference[0, 0]):
            return Observation(State.CALIBRATING)
        if np.isnan(current[0, 0]):
            return Observation(State.NO_SIGNAL, reason="too few beats on which ECG and PPG agree")
        return Observation(State.OK, self._departures(current))

    def _confirmed(self, pulse: Pulse) -> tuple[float, ...] | None:
        """The pulse's beat, unless it or a neighbour is ectopic, or an R peak is lost or false."""
        delays = np.array([1000 * (pulse.arrival - time) for time, _ in self._r_peaks][:-1])
        possible = np.flatnonzero((delays >= ARRIVAL_MS[0]) & (delays <= ARRIVAL_MS[1]))
        if not len(possible):
            return None
        usual = median(self._arrivals) if self._arrivals else 0.0
        sender = possible[np.abs(delays[possible] - usual).argmin()]
        (start, before), (end, interval) = self._r_peaks[sender], self._r_peaks[sender + 1]
        if not all(abs(other / interval - 1) < AGREEMENT for other in (before, pulse.length)):
            return None
        arrival = float(delays[sender])
        if len(self._arrivals) == self._arrivals.maxlen and abs(arrival - usual) > interval / 2:
            arrival = math.nan  # it has jumped to another R peak
        else:
            self._arrivals.append(arrival)
        if self._intervals and self._intervals[-1][0] != start:
            self._intervals.append((start, math.nan))  # so that no difference spans the gap
        self._intervals.append((end, interval))
        return pulse.time, 60_000 / interval, pulse.lvet, pulse.si, pulse.ri, arrival

    def _variability(self, now: int) -> np.ndarray:
        window = [beat for beat in self._intervals if beat[0] >= now - hrv.WINDOW_S]
        times, intervals = np.reshape(window, (-1, 2)).T
        if not window or np.nansum(intervals) / 1000 < HRV_COVERAGE * (now - times[0]):
            return np.full(len(hrv.NAMES), np.nan)
        # Two pulses can be credited to one R peak.
        rising = times > np.maximum.accumulate(np.append(-np.inf, times[:-1]))
        return hrv.variability(times[rising], intervals[rising])

    def _settle(self, beats: list[tuple[float, ...]], due: bool) -> None:
        """Each parameter gets its reference as soon as it has enough values."""
        for i in np.flatnonzero(np.isnan(self._reference[:, 0])):
            new = [beat[1 + i] for beat in beats] if i < BEATS else [self._hrv[i - BEATS]]
            self._settling[i] += filter(math.isfinite, new)
            if due:
                self._reference[i] = _summary(self._settling[i], FEWEST_FOR_REFERENCE)

    def _departures(self, current: np.ndarray) -> np.ndarray:
        reference = self._reference[:BEATS]
        scale, usual_scatter = reference[:, 0], reference[:, 1]
        # A ratio has no limit when its reference is small. This lies between -1 and 1.
        now, then = np.maximum([self._hrv, self._reference[BEATS:, 0]], SMALLEST_REFERENCE[BEATS:])
        features = np.concatenate(
            [
                _beyond_noise(current, reference, usual_scatter) / scale,
                (now - then) / (now + then),
                _beyond_noise(current, self._past[0], usual_scatter) / scale,
            ]
        )
        return np.nan_to_num(features).clip(LOWEST, HIGHEST)


def _summary(values: Sequence[float] | np.ndarray, fewest: int) -> tuple[float, float, float]:
    """The median, an SD from the quartiles, and the count of the known values."""
    known = sorted(filter(math.isfinite, values))
    if len(known) < fewest:
        return UNKNOWN
    quarter = len(known) // 4
    return median(known), (known[-1 - quarter] - known[quarter]) / 1.35, len(known)


def _beyond_noise(later: np.ndarray, earlier: np.ndarray, usual_scatter: np.ndarray) -> np.ndarray:
    """The change between two medians, shrunk towards 0 by its uncertainty.

    A fit that jumps between two readings of one pulse has a wide scatter, and so says nothing.
    A few beats can agree by chance, so their scatter counts as no less than the usual one.
    """
    variance = sum(np.maximum(x[:, 1], usual_scatter) ** 2 / x[:, 2] for x in (later, earlier))
    change, error = later[:, 0] - earlier[:, 0], np.sqrt(np.pi / 2 * variance)
    return np.sign(change) * np.maximum(np.abs(change) - NOISE_ERRORS * error, 0)
