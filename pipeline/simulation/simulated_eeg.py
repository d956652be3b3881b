"""EEG that slows and grows as the brain's perfusion fails."""

import numpy as np

from pipeline.recordings.recording import Signal
from pipeline.simulation.noise import rhythm, shaped_noise
from pipeline.simulation.simulated_patient import Patient

SCALP_RATE = 200
FOREHEAD_RATE = 250
MAINS_HZ = 50
SLOWING_S = 70.0  # before syncope; Félix found the change throughout the last minute


def scalp_leads(patient: Patient) -> dict[str, Signal]:
    return {
        name: _lead(patient, name, SCALP_RATE, alpha_uv=12, blink_uv=15)
        for name in ("EEG_C3-O1", "EEG_C4-O2")
    }


def forehead_lead(patient: Patient) -> dict[str, Signal]:
    return {"EEG_Fp1": _lead(patient, "EEG_Fp1", FOREHEAD_RATE, alpha_uv=5, blink_uv=70)}


def _lead(patient: Patient, name: str, rate: int, alpha_uv: float, blink_uv: float) -> Signal:
    person = patient.random("eeg")  # what the leads share
    size_factor, alpha_factor = np.exp(person.normal(0, [0.25, 0.3]))
    alpha_hz = person.normal(10, 0.7)
    blinks = person.uniform(0, patient.planned_s, person.poisson(patient.planned_s / 8))

    def spectrum(f: np.ndarray) -> np.ndarray:
        background = 14**2 / np.pi * 2 / (1 + f**2)  # integrates to (14 uV) squared
        alpha = np.exp(-0.5 * ((f - alpha_hz) / 0.8) ** 2) / (0.8 * np.sqrt(2 * np.pi))
        return np.sqrt(background + alpha * (alpha_uv * alpha_factor) ** 2)

    random = patient.random(name)
    times = np.arange(patient.duration_s * rate) / rate
    values = shaped_noise(random, patient.planned_s * rate, rate, spectrum)[: len(times)]
    values *= np.hypot(14, alpha_uv * alpha_factor)

    blink = blink_uv * np.hanning(round(0.35 * rate))
    for start in (blinks * rate).astype(int):
        stretch = values[start : start + len(blink)]
        stretch += blink[: len(stretch)]
    mains = np.sin(2 * np.pi * (MAINS_HZ * times[:rate] + random.random())) * random.uniform(3, 15)

    if patient.collapse:
        syncope = patient.collapse.syncope
        start = max(syncope - SLOWING_S, patient.collapse.onset)
        late = times >= start
        course = [start, start + 15, syncope, patient.tilt_down, patient.tilt_down + 25]
        slowing = np.interp(times[late], course, [0, 0.55, 1, 1, 0]) * patient.collapse.depth
        values[late] += 75 * slowing * rhythm(random, int(late.sum()), rate, 2.2, 1.3)
    return Signal(times, size_factor * values + np.tile(mains, patient.duration_s), "uV", rate)
