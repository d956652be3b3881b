"""Pressure and heart rate beat by beat, from a waveform or from a device's own beat series.

With a waveform the heart rate comes from the pulses, since a device's own rate halves when it
misses a beat. Noise starts to hide an asystole at an SD of about 3 mmHg, and mostly does at 5.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.signals.live.beats import (
    PAUSE_S,
    REFRACTORY_S,
    has_plateau,
    on_grid,
    plausible,
    rise,
    settled_peaks,
)
from pipeline.signals.live.stream import NOTHING, NUDGE_S, Samples

WINDOW_S = 6
RATE = 40.0
UPSTROKE = int(0.2 * RATE)
PLATEAU = int(0.3 * RATE)
SMALLEST_PULSE = 4.0  # mmHg
JITTER = int(0.05 * RATE)
NOISE_SHARE = 0.6  # of the variance, in changes that quick: about 1 in noise, under 0.5 in a pulse
LARGEST_NOISE = 30.0  # mmHg
LOWEST_PRESSURE = 8.0  # mmHg: even a stopped heart leaves more, so less is a cuff that is off
PAUSE_BPM = 60 / PAUSE_S
LONGEST_PAUSE_S = 60.0
FROZEN_S = 5.0  # a device that repeats its pressures for this long has lost the pulse
MEAN_TO_SYSTOLIC = 0.75  # stands in where a device gives only one of the two


class Beat(NamedTuple):
    time: float
    systolic: float
    mean: float
    diastolic: float
    heart_rate: float


class WaveformBeats:
    """Beats of a pressure waveform, each from one systolic peak to the next."""

    def __init__(self) -> None:
        self.paused = False  # an asystole is under way
        self.last_pulse = -math.inf
        self._last: Beat | None = None

    def update(self, now: int, recent: Mapping[str, Samples]) -> list[Beat]:
        start = now - WINDOW_S
        wave = on_grid(*recent.get("BP", NOTHING), float(start), int(WINDOW_S * RATE), RATE)
        beats = []
        for peak in settled_peaks(rise(wave, UPSTROKE), RATE, SMALLEST_PULSE, 0.5).tolist():
            time = start + peak / RATE
            if time < max(self.last_pulse + REFRACTORY_S, now - 2) or _is_noise(wave, peak):
                continue
            if self.last_pulse >= start:
                beat = _measure(wave, round((self.last_pulse - start) * RATE), peak, time)
                if beat:
                    beats.append(beat)
                    self._last, self.paused = beat, False
            self.last_pulse = time
        if not wave[-1] > 1:
            self.paused = False
        elif self._last and not self.paused and now - self.last_pulse >= PAUSE_S:
            self.paused = self._heart_stopped(now, wave, self._last, recent)
        return beats

    def _heart_stopped(
        self, now: int, wave: np.ndarray, last: Beat, recent: Mapping[str, Samples]
    ) -> bool:
        """Whether a stretch with no pulse is the heart's doing, and not the cuff's."""
        if not LOWEST_PRESSURE < wave[-1] < last.diastolic or now - last.time > 2 * WINDOW_S:
            return False
        if stated_heart_rate(recent, now) <= PAUSE_BPM:
            return True
        if last.time != self.last_pulse or now - last.time > WINDOW_S:
            return False
        # The pressure drains away. A cuff that calibrates, freezes or comes off moves in steps.
        tail = wave[round((last.time + 0.5 - now + WINDOW_S) * RATE) :]
        steepest = np.abs(tail[UPSTROKE:] - tail[:-UPSTROKE]).max()
        fall = tail[0] - tail[-1]
        return fall > SMALLEST_PULSE and steepest < 0.4 * fall and not _calibrates(tail, last)


def _is_noise(wave: np.ndarray, peak: int) -> bool:
    """Whether a small peak is one of many jitters. Even the weakest pulse is a smooth curve."""
    for seconds in (0.7, 2.0):  # the first is quick to notice, the second is seldom wrong
        part = wave[max(peak - int(seconds * RATE), 0) : peak + PLATEAU]
        jitter = np.mean((part[JITTER:] - part[:-JITTER]) ** 2) / 2
        if np.ptp(part) < LARGEST_NOISE and jitter > NOISE_SHARE * part.var():
            return True
    return False


def _measure(wave: np.ndarray, previous: int, peak: int, time: float) -> Beat | None:
    """The beat that ends at `peak`, or None if it holds a gap or a calibration step."""
    cycle = wave[previous:peak]
    low, high = float(cycle.min()), float(wave[peak : peak + UPSTROKE].max())
    if not (low > LOWEST_PRESSURE and plausible("DIA", low) and plausible("SYS", high)):
        return None
    beat = Beat(time, high, float(cycle.mean()), low, 60 * RATE / len(cycle))
    return None if _calibrates(wave[previous : peak + PLATEAU], beat) else beat


def _calibrates(wave: np.ndarray, beat: Beat) -> bool:
    """Whether the pressure stands still well above diastole, which an artery's never does."""
    pulse = beat.systolic - beat.diastolic
    return has_plateau(wave, PLATEAU, 0.02 * pulse, beat.diastolic + 0.25 * pulse)


class SeriesBeats:
    """Beats of SYS, DIA or MAP, with HR or IBI. A value that the device lacks is NaN."""

    def __init__(self) -> None:
        self.paused = False
        self.last_pulse = -math.inf
        self._recent: deque[Beat] = deque(maxlen=60)
        self._changed = math.inf  # when the pressures last differed from the beat before

    def update(self, now: int, recent: Mapping[str, Samples]) -> list[Beat]:
        beats, paused = [], False
        for time in _new_times(now, recent):
            high, mean, low = (_latest(recent, name, time) for name in ("SYS", "MAP", "DIA"))
            if math.isnan(mean):
                mean = low + (high - low) / 3
            if math.isnan(mean):
                mean = MEAN_TO_SYSTOLIC * high
            if high <= low or math.isnan(mean):
                continue
            systolic = mean / MEAN_TO_SYSTOLIC if math.isnan(high) else high
            beat = Beat(time, systolic, mean, low, stated_heart_rate(recent, time))
            if self._recent:
                last = self._recent[-1]
                if (beat.systolic, beat.mean) != (last.systolic, last.mean):
                    self._changed = time
                # A missed R peak also gives a low rate, but with pulses in between and no fall.
                paused |= beat.heart_rate <= PAUSE_BPM and (
                    time - last.time >= 0.9 * PAUSE_S or self._fall(beat) > 25
                )
                self.paused = paused  # a further beat in this second must not hide the pause
            self._recent.append(beat)
            self.last_pulse = time
            if time - self._changed < FROZEN_S:
                beats.append(beat._replace(heart_rate=math.nan) if self._skipped(beat) else beat)
        if self._recent and now - self._recent[-1].time > PAUSE_S:
            self.paused = self._heart_stopped(now, self._recent[-1], recent)
        return beats

    def _heart_stopped(self, now: int, last: Beat, recent: Mapping[str, Samples]) -> bool:
        """A beat series falls silent for either cause, so only the last beats can tell which."""
        if now - last.time > LONGEST_PAUSE_S or stated_heart_rate(recent, now) > 2 * PAUSE_BPM:
            return False
        rates = [beat.heart_rate for beat in self._recent if not math.isnan(beat.heart_rate)]
        slowed = bool(rates and last.heart_rate < 0.8 * np.quantile(rates, 0.75))
        return last.heart_rate <= PAUSE_BPM or (slowed and self._fall(last) > 15)

    def _skipped(self, beat: Beat) -> bool:
        """Whether the rate has halved at a stroke, as it does when the device misses a beat."""
        lately = [earlier.heart_rate for earlier in self._recent if earlier.time > beat.time - 10]
        return beat.heart_rate < 0.65 * sorted(lately)[3 * len(lately) // 4]

    def _fall(self, beat: Beat) -> float:
        return float(np.median([earlier.mean for earlier in self._recent])) - beat.mean


def stated_heart_rate(recent: Mapping[str, Samples], time: float) -> float:
    rate = _latest(recent, "HR", time)
    return 60_000 / _latest(recent, "IBI", time) if math.isnan(rate) else rate


def _new_times(now: int, recent: Mapping[str, Samples]) -> list[float]:
    for name in ("SYS", "MAP"):
        if name in recent:
            times, values = recent[name]
            new = times[(times >= now - 1 - NUDGE_S) & np.isfinite(values)]
            if len(new):
                # A series that is held at a waveform's rate needs no more than a few looks.
                return new[:: math.ceil(len(new) / 4)].tolist()
    return []


def _latest(recent: Mapping[str, Samples], name: str, time: float) -> float:
    """The channel's newest plausible value in the two seconds up to `time`."""
    if name in recent:
        times, values = recent[name]
        for i in range(times.searchsorted(time + NUDGE_S) - 1, -1, -1):
            if times[i] < time - 2:
                break
            if plausible(name, values[i]):
                return float(values[i])
    return math.nan
