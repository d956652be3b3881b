"""ECG, PPG and ICG drawn beat by beat, so that every landmark's true place is known."""

import numpy as np
import pandas as pd

from pipeline.recordings.channels.catalogue import WAVEFORMS
from pipeline.recordings.recording import Signal
from pipeline.simulation.artefacts import disturbed_ecg, disturbed_ppg, with_irregular_beats
from pipeline.simulation.noise import rhythm
from pipeline.simulation.simulated_patient import Patient

RATE = 250

# Supine mean, SD between people, factor when upright, and Couceiro et al.'s percent change at
# the six instants of the collapse. Times are in ms. SI is longer and RC shorter than theirs, so
# that the reflected wave stands apart and the run-off is visibly curved.
SHAPE = {
    "PEP": (88, 10, 1.22, (0, -4.2, 3.5, 2.4, 14.9, 3.9)),
    "PAT": (400, 30, 1.08, (0, -0.9, 0.1, -1.2, 0, 12.6)),
    "SI": (285, 15, 0.88, (0, 2.2, 4.7, 13.3, 36, 49.7)),
    "RI": (0.48, 0.06, 0.92, (0, 4, -0.6, -17, -27.5, -34)),
    "RC": (300, 35, 1.0, (0, 5.3, -1.7, 17.3, 49.1, 37.8)),
}
# Each wave's centre (s from the R peak), SD (s) and height (mV): P, Q, R and S.
ECG_WAVES = ((-0.16, 0.022, 0.12), (-0.03, 0.008, -0.1), (0, 0.01, 1.1), (0.03, 0.009, -0.22))
DISTURBANCES = {"ECG": disturbed_ecg, "PPG": disturbed_ppg}


def simulate_waveforms(
    beats: pd.DataFrame, patient: Patient, artefacts: bool = False
) -> tuple[dict[str, Signal], pd.DataFrame]:
    """The three signals, and each beat's truth: landmarks in seconds and durations in ms."""
    truth = _shapes(beats, patient)
    times = np.arange(patient.duration_s * RATE) / RATE
    ectopic = np.zeros(len(truth), dtype=bool)
    if artefacts:
        truth = with_irregular_beats(truth, patient)
        ectopic = truth["ectopic"].to_numpy()
    filling = np.where(ectopic, 0.45, 1.0)  # a premature beat ejects less
    pulse_pressure = filling * (beats["SYS"] - beats["DIA"]).to_numpy()
    clean = {
        "ECG": _ecg(truth, ectopic, len(times)),
        "PPG": _ppg(truth, pulse_pressure / 50, len(times)),
        "ICG": _icg(truth, filling * beats["SVI"].to_numpy() / 35, len(times)),
    }
    truth = _with_pulse_landmarks(truth, clean["PPG"])

    signals = {}
    for name, hiss, sway in (("ECG", 0.012, 0.05), ("PPG", 0.003, 0.03), ("ICG", 0.012, 0.03)):
        random = patient.random(name)
        breathing = rhythm(random, patient.planned_s * RATE, RATE, 0.22, 0.05)[: len(times)]
        values = clean[name] + sway * breathing + hiss * random.standard_normal(len(times))
        if artefacts and name in DISTURBANCES:
            values = DISTURBANCES[name](values, RATE, patient)
        signals[name] = Signal(times, values, WAVEFORMS[name].unit, RATE)
    return signals, truth


def _shapes(beats: pd.DataFrame, patient: Patient) -> pd.DataFrame:
    r_peaks = beats["time"].to_numpy()
    random, upright = patient.random("shapes"), patient.upright(r_peaks)
    truth = beats[["time", "HR", "SYS", "LVET"]].rename(columns={"time": "r_peak"})
    for name, (mean, sd, when_upright, percent) in SHAPE.items():
        level = (mean + sd * np.clip(random.normal(), -2, 2)) * (1 + (when_upright - 1) * upright)
        seconds = np.arange(patient.planned_s)
        wander = np.interp(r_peaks, seconds, rhythm(random, len(seconds), 1, 0, 0.03))
        truth[name] = level * (1 + 0.012 * wander) * patient.trend(r_peaks, percent)
    truth.insert(1, "b_point", r_peaks + truth["PEP"] / 1000)
    return truth


def _seconds(truth: pd.DataFrame, name: str) -> np.ndarray:
    """A duration as a column, to broadcast over each beat's samples."""
    return truth[name].to_numpy()[:, None] / 1000


def _around(anchors: np.ndarray, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """A row for each anchor: the sample indices from `start` to `end`, and their times from it."""
    indices = (anchors[:, None] * RATE).astype(int) + np.arange(int(start * RATE), int(end * RATE))
    return indices, indices / RATE - anchors[:, None]


def _overlay(indices: np.ndarray, waves: np.ndarray, size: int) -> np.ndarray:
    inside = (indices >= 0) & (indices < size)
    return np.bincount(indices[inside], waves[inside], size)


def _bell(t: np.ndarray, centre: np.ndarray | float, sd: np.ndarray | float) -> np.ndarray:
    return np.exp(-0.5 * ((t - centre) / sd) ** 2)


def _ecg(truth: pd.DataFrame, ectopic: np.ndarray, size: int) -> np.ndarray:
    indices, t = _around(truth["r_peak"].to_numpy(), -0.26, 0.6)
    waves = 0.28 * _bell(t, _seconds(truth, "LVET"), 0.045)  # the T wave
    for centre, sd, height in ECG_WAVES:
        waves += height * _bell(t, centre, sd)
    # A ventricular beat is wide, has no P wave, and its T wave points the other way.
    waves[ectopic] = 1.4 * _bell(t[ectopic], 0, 0.022) - 0.45 * _bell(t[ectopic], 0.24, 0.06)
    return _overlay(indices, waves, size)


def _ppg(truth: pd.DataFrame, heights: np.ndarray, size: int) -> np.ndarray:
    """A forward wave as wide as the ejection, its reflection, and the diastolic run-off."""
    # The ejection spans a bell's two points of greatest upward curvature: its foot and its notch.
    sd, delay = _seconds(truth, "LVET") / (2 * np.sqrt(3)), _seconds(truth, "SI")
    # A bell passes 80% of its height 0.668 SD before its centre.
    centres = truth["r_peak"].to_numpy() + (_seconds(truth, "PAT") + 0.668 * sd)[:, 0]
    indices, t = _around(centres, -0.45, 3.0)
    # Past its top the reflection runs off exponentially, and reaches zero at the next pulse's foot.
    left = np.clip(np.diff(centres, append=np.inf)[:, None] - 2 * sd - delay, 2 * sd, 2.0)
    rounded = np.hypot(t - delay, sd / 2) - sd / 2
    decay, floor = (np.exp(-s / _seconds(truth, "RC")) for s in (rounded, left))
    run_off = np.maximum(decay - floor, 0) / (1 - floor)
    reflected = truth["RI"].to_numpy()[:, None] * np.where(t < delay, _bell(t, delay, sd), run_off)
    return _overlay(indices, heights[:, None] * (_bell(t, 0, sd) + reflected), size)


def _icg(truth: pd.DataFrame, heights: np.ndarray, size: int) -> np.ndarray:
    """dZ/dt: the A dip, the rise from B to C, the X dip as ejection ends, and the O wave."""
    indices, t = _around(truth["b_point"].to_numpy(), -0.15, 0.7)
    lvet = _seconds(truth, "LVET")
    rise, fall = 0.06, 0.5 * lvet
    upstroke = np.sin(np.pi / 2 * np.clip(t / rise, 0, 1)) ** 1.5
    downstroke = np.cos(np.pi / 2 * np.clip((t - rise) / fall, 0, 1)) ** 2
    waves = upstroke * downstroke - 0.12 * _bell(t, -0.05, 0.02)
    waves += 0.2 * _bell(t, lvet + 0.11, 0.035) - 0.4 * _bell(t, lvet, 0.028)
    return _overlay(indices, heights[:, None] * waves, size)


def _with_pulse_landmarks(truth: pd.DataFrame, ppg: np.ndarray) -> pd.DataFrame:
    """Read the peak and the arrival off the noiseless PPG, where neighbouring waves shift them."""
    r_peaks = truth["r_peak"].to_numpy()
    indices, _ = _around(r_peaks + truth["PAT"].to_numpy() / 1000, -0.3, 0.16)
    pulses = ppg[np.minimum(indices, len(ppg) - 1)]
    rows, columns = np.arange(len(pulses)), np.arange(pulses.shape[1])
    peak = pulses.argmax(axis=1)
    rising = columns <= peak[:, None]
    foot = np.where(rising, pulses, np.inf).min(axis=1)
    level = foot + 0.8 * (pulses[rows, peak] - foot)
    below = np.where(rising & (pulses < level[:, None]), columns, 0).max(axis=1)
    share = (level - pulses[rows, below]) / (pulses[rows, below + 1] - pulses[rows, below])
    pat = 1000 * ((indices[rows, below] + share) / RATE - r_peaks)
    truth = truth.assign(PAT=pat, PTT=pat - truth["PEP"])
    truth.insert(2, "pulse_peak", indices[rows, peak] / RATE)
    return truth
