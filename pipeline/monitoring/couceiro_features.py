"""Couceiro's 18 features from ECG and PPG, as departures from the second minute upright."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from statistics import median
from typing import Protocol

import numpy as np

from pipeline.monitoring import couceiro_hrv as hrv
from pipeline.signals.live.pulse_beats import WINDOW_S, Pulse, Pulses, RPeaks
from pipeline.signals.live.stream import (
    ASYSTOLE,
    HOLD_S,
    NOTHING,
    Observation,
    Samples,
    State,
    Vitals,
)

BEAT_PARAMETERS = {
    "HR": "heart rate",
    "LVET": "ejection time",
    "SI": "stiffness index",
    "RI": "reflection index",
    "PAT": "pulse arrival time",
}
HRV_PARAMETERS = {
    "SDNN": "SD of normal intervals",
    "SDSD": "SD of successive differences",
    "RMSSD": "RMS of successive differences",
    "NN50": "number of differences over 50 ms",
    "pNN50": "share of differences over 50 ms",
    "aLF": "low-frequency share",
    "aHF": "high-frequency share",
    "aLH": "low- to high-frequency ratio",
}
FEATURES = {
    **{f"n{x}": f"Relative {text}" for x, text in (BEAT_PARAMETERS | HRV_PARAMETERS).items()},
    **{f"d{x}": f"Change over 90 s in {text}" for x, text in BEAT_PARAMETERS.items()},
}
# A change in the other direction is no sign of a faint, and is clamped to nothing.
RISE_ONLY = ("nSI", "nPAT", "nSDNN", "dLVET", "dSI", "dPAT")
FALL_ONLY = ("nRI", "dHR")
LOWEST = np.array([0 if name in RISE_ONLY else -np.inf for name in FEATURES])
HIGHEST = np.array([0 if name in FALL_ONLY else np.inf for name in FEATURES])
# Many upright patients have no difference over 50 ms, and a reference of 0 divides nothing.
SMALLEST_REFERENCE = np.array(
    [{"NN50": 1.0, "pNN50": 0.5}.get(name, 1e-6) for name in BEAT_PARAMETERS | HRV_PARAMETERS]
)

TILTING_S = 20
REFERENCE_S = (60, 120)  # after the tilt
LEAST_REFERENCE_S = 30  # with less clean signal than this, the reference minute is prolonged
AVERAGE_S = 10
CHANGE_S = 90
HRV_STEP_S = 5
LOST_S = 6


def departures(current: np.ndarray, earlier: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The clamped features, from the 13 parameters now, 90 s ago and at the reference.

    Each is 0 at the reference, and so is one that is not known.
    """
    scale = np.maximum(reference, SMALLEST_REFERENCE)
    change = ((current - earlier) / scale)[: len(BEAT_PARAMETERS)]
    features = np.concatenate([(current - reference) / scale, change])
    features[np.isnan(features)] = 0.0
    return features.clip(LOWEST, HIGHEST)


class Features(Protocol):
    def update(
        self, now: int, upright_s: float, r_peaks: list[tuple[float, float]], pulses: list[Pulse]
    ) -> Observation:
        """Takes a second's new R peaks, with their intervals, and its clean pulses."""


class CouceiroTracker:
    """Finds the beats and watches for their loss. `features` makes the rest of them."""

    channels: tuple[str, ...] = ("ECG", "PPG")
    window_s = WINDOW_S

    def __init__(self, tilt: float | None, r_peaks: RPeaks, features: Features) -> None:
        self._tilt, self._features = tilt, features
        self._excused = math.inf  # the start or an asystole, after which beats take time to come
        self._r_peaks, self._pulses = r_peaks, Pulses()

    def observe(self, now: int, recent: Mapping[str, Samples]) -> Observation:
        self._excused = min(self._excused, now)
        if self._tilt is None:
            self._tilt = now - 1.0
        upright_s = now - self._tilt
        r_peaks = self._r_peaks.update(now, recent.get("ECG", NOTHING))
        ppg = recent.get("PPG", NOTHING)
        pulses = self._pulses.update(now, ppg, self._r_peaks.times, upright_s > TILTING_S)
        seen = self._features.update(now, upright_s, r_peaks, pulses)

        if self._r_peaks.silent and self._pulses.silent:
            self._excused = now
            return Observation(State.ALARM, reason=ASYSTOLE)
        if now - max([self._excused, *self._r_peaks.times]) >= LOST_S:
            return Observation(State.NO_SIGNAL, reason="no R peak in the ECG")
        if now - max(self._excused, self._pulses.last_clean) >= LOST_S:
            return Observation(State.NO_SIGNAL, reason="no clean pulse in the PPG")
        if seen.state is State.NO_SIGNAL:
            if now - self._excused > HOLD_S:
                return seen
            seen = Observation(State.CALIBRATING)  # too few beats as yet, which is no fault
        return seen._replace(vitals=Vitals(heart_rate=self._r_peaks.heart_rate()))


class PublishedFeatures:
    """Plain means over 10 s, as ratios to their means over the reference minute."""

    def __init__(self, with_hrv: bool, pnn50_of_intervals: bool = False) -> None:
        self._with_hrv, self._pnn50_of_intervals = with_hrv, pnn50_of_intervals
        self._raw_intervals: deque[float] = deque(maxlen=7)
        self._intervals: deque[tuple[float, float]] = deque(maxlen=4 * hrv.WINDOW_S)
        self._shapes: deque[Pulse] = deque(maxlen=4 * AVERAGE_S)
        self._hrv = np.full(len(hrv.NAMES), np.nan)
        self._past: deque[np.ndarray] = deque(maxlen=CHANGE_S + 1)
        self._settling: list[np.ndarray] = []
        self._reference: np.ndarray | None = None

    def update(
        self, now: int, upright_s: float, r_peaks: list[tuple[float, float]], pulses: list[Pulse]
    ) -> Observation:
        # The tilt's own jump in heart rate would swamp the variability of the reference.
        needed = upright_s > TILTING_S
        normal = [(time, self._if_normal(interval)) for time, interval in r_peaks]
        self._intervals += normal if needed else []
        self._shapes += pulses
        current = self._parameters(now, needed)
        self._past.append(current)
        # A fast pulse may show its arrival and not its shape, and is still worth watching.
        known = np.isfinite(current[: len(BEAT_PARAMETERS)])
        usable = known[0] and known[1:].any()
        if self._reference is None and upright_s > REFERENCE_S[0]:
            self._settling += [current] if usable else []
            if upright_s >= REFERENCE_S[1] and len(self._settling) >= LEAST_REFERENCE_S:
                self._reference = np.array([_mean(x, 1) for x in np.transpose(self._settling)])
        if self._reference is None:
            return Observation(State.CALIBRATING)
        return Observation(State.OK, departures(current, self._past[0], self._reference))

    def _if_normal(self, interval: float) -> float:
        """NaN for an ectopic or missed beat. A lasting change of rate soon becomes the norm."""
        if math.isnan(interval):
            return interval
        self._raw_intervals.append(interval)
        return interval if abs(interval / median(self._raw_intervals) - 1) < 0.25 else math.nan

    def _parameters(self, now: int, needed: bool) -> np.ndarray:
        if needed and self._with_hrv and now % HRV_STEP_S == 0:
            window = [beat for beat in self._intervals if beat[0] >= now - hrv.WINDOW_S]
            times, intervals = np.reshape(window, (-1, 2)).T
            self._hrv = hrv.variability(times, intervals)
            if self._pnn50_of_intervals and (normal := np.isfinite(intervals).sum()):
                differences = np.isfinite(np.diff(intervals)).sum()
                self._hrv[hrv.NAMES.index("pNN50")] *= differences / normal
        since = now - AVERAGE_S
        rate = _mean(60_000 / interval for time, interval in self._intervals if time >= since)
        pulses = [pulse for pulse in self._shapes if pulse.time >= since]
        shape = [_mean(pulse[i] for pulse in pulses) for i in range(1, len(BEAT_PARAMETERS))]
        return np.array([rate, *shape, *self._hrv])


def _mean(values: Iterable[float], least: int = 3) -> float:
    known = [value for value in values if not math.isnan(value)]
    return sum(known) / len(known) if len(known) >= least else math.nan
