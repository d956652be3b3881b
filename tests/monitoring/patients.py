"""Signals with a known course, and monitors with fixed rules to play them through."""

from functools import cache

import numpy as np

from pipeline.monitoring.couceiro_monitor import PUBLISHED, Couceiro
from pipeline.monitoring.eeg_monitor import Eeg
from pipeline.monitoring.pressure_monitor import Pressure
from pipeline.monitoring.rules import DistanceRule, LinearRule
from pipeline.monitoring.tracks import Case, Track
from pipeline.signals.live.stream import Monitor, State

TILT = 0.0
END = 200
ONSET = 150  # of the collapse
METHODS = {"pressure": Pressure(), "series": Pressure(), "couceiro": Couceiro(), "eeg": Eeg()}
PRESSURE_RULE = LinearRule((0.2, 0.1, -0.1, 0.06, 1.8, 0.0), -6.8, 0.3)
RULES = {
    "pressure": PRESSURE_RULE,
    "series": PRESSURE_RULE,
    "couceiro": DistanceRule(
        tuple(float(x in PUBLISHED and x[1:] in ("PAT", "SI", "HR")) for x in Couceiro.meanings),
        0.2,
    ),
    "eeg": LinearRule((0.0, 1.0), -6.0, 0.5),
}


def collapse(times, faints=True):
    """From 0 at the onset to 1 at the end."""
    return faints * np.clip((times - ONSET) / (END - ONSET), 0, 1)


def beat_times(faints=False, pause=None):
    times = [0.3]
    while times[-1] < END + 2:
        now = times[-1]
        times.append(now + 0.75 + 0.02 * np.sin(1.5 * now) + 0.35 * collapse(now, faints))
    times = np.array(times)
    return times if pause is None else times[(times < pause[0]) | (times > pause[1])]


def since_beat(times, beats):
    return times - beats[np.maximum(np.searchsorted(beats, times, "right") - 1, 0)]


def bell(t, centre, sd):
    return np.exp(-0.5 * ((t - centre) / sd) ** 2)


def pressure_wave(rate=50, faints=False, pause=None):
    times = np.arange(END * rate) / rate
    t = np.abs(since_beat(times, beat_times(faints, pause)))
    pulse = (
        np.minimum(t / 0.12, 1) * (25 + 70 * np.exp(-t / 2.5)) + np.maximum(1 - t / 0.12, 0) * 77
    )
    wave = pulse + 25 * bell(t, 0.15, 0.05) + 6 * bell(t, 0.42, 0.04)
    return {"BP": (times, wave * (1 - 0.45 * collapse(times, faints)))}


def beat_series(faints=False, pause=None):
    beats = beat_times(faints, pause)
    times = beats[1:]
    mean = 90 + np.sin(times) - 40 * collapse(times, faints)
    values = {"SYS": mean + 28, "DIA": mean - 14, "MAP": mean, "IBI": 1000 * np.diff(beats)}
    return {name: (times, series) for name, series in values.items()}


def ecg_and_ppg(rate=250, faints=False, pause=None):
    """The pulse's forward wave peaks 0.35 s after the R peak, and 0.45 s by the collapse's end."""
    times = np.arange(END * rate) / rate
    beats = beat_times(faints, pause)
    t = since_beat(times + 0.1, beats) - 0.1
    ecg = bell(t, 0, 0.01) - 0.2 * bell(t, 0.03, 0.01) + 0.3 * bell(t, 0.28, 0.045)
    t = since_beat(times + 0.25, beats + 0.35 + 0.1 * collapse(beats, faints)) - 0.25
    ppg = bell(t, 0, 0.07) + 0.45 * bell(t, 0.24, 0.08)
    noise = np.random.default_rng(0).normal(size=(2, len(times)))
    return {"ECG": (times, ecg + 0.01 * noise[0]), "PPG": (times, ppg + 0.002 * noise[1])}


def eeg(rate=200, faints=False):
    times = np.arange(END * rate) / rate
    random = np.random.default_rng(0)
    slow = np.convolve(random.normal(size=len(times)), np.hanning(rate // 3), "same")
    values = random.normal(0, 10, len(times)) + 100 * collapse(times, faints) * slow / slow.std()
    return {"EEG_Fp1": (times, values)}


@cache
def signals_of(kind, faints=False):
    makers = {"pressure": pressure_wave, "series": beat_series, "couceiro": ecg_and_ppg, "eeg": eeg}
    return makers[kind](faints=faints)


def altered(signals, start, end, value, only=None):
    """With `value`, a number or a function of the times, in place of [start, end)."""
    changed = dict(signals)
    for name in only or signals:
        times, values = signals[name]
        new = value(times) if callable(value) else value
        changed[name] = times, np.where((times >= start) & (times < end), new, values)
    return changed


def part(signals, start, end):
    inside = {name: (times >= start) & (times < end) for name, (times, _) in signals.items()}
    return {name: (t[inside[name]], v[inside[name]]) for name, (t, v) in signals.items()}


def new_monitor(kind, signals):
    return Monitor(METHODS[kind].tracker(signals, TILT), RULES[kind])


def play(kind, signals, end=END):
    return new_monitor(kind, signals).push(signals, end)


@cache
def faint(kind):
    """The readings of the plain faint, which many tests compare with."""
    return play(kind, signals_of(kind, faints=True))


def states(readings, start=0, end=END):
    return {reading.state for reading in readings if start <= reading.time <= end}


def case_of(subject, features, fainted, group=None):
    """A case whose track has these rows of features at seconds 1, 2 and so on."""
    features = np.asarray(features, dtype=float).reshape(len(features), -1)
    times = np.arange(1.0, len(features) + 1)
    track = Track(times, np.full(len(times), State.OK), features, times[-1])
    return Case(str(subject), track, fainted, group or str(subject))
