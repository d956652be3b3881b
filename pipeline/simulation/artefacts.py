"""What real ECG and PPG records hold besides the clean beats.

Everything is drawn for the full protocol and apart from the outcome, so no artefact hints at it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.simulation.noise import rhythm
from pipeline.simulation.simulated_patient import Patient

SHAPE_WANDER = {"PAT": 0.015, "SI": 0.04, "RI": 0.07}  # SDs of slow changes in the finger's tone
PULSE_NOISE = (0.005, 0.06)  # the range of its SD between people; a pulse is about 1 high


def with_irregular_beats(truth: pd.DataFrame, patient: Patient) -> pd.DataFrame:
    """Lets the pulse's shape wander and, in half of the patients, makes some beats premature."""
    random, truth = patient.random("irregular beats"), truth.copy()
    r_peaks, seconds = truth["r_peak"].to_numpy(), np.arange(patient.planned_s)
    for name, sd in SHAPE_WANDER.items():
        wander = np.interp(r_peaks, seconds, rhythm(random, len(seconds), 1, 0, 0.015))
        truth[name] *= np.exp(sd * wander)
    share = random.uniform(0.005, 0.06) if random.random() < 0.5 else 0.0
    chance, earliness = random.random((len(truth), 2)).T
    ectopic = chance < share
    intervals = np.diff(r_peaks, prepend=r_peaks[0])
    # The next beat keeps its time, which leaves the compensatory pause.
    early = ectopic * np.minimum(intervals, 1.2) * (0.2 + 0.15 * earliness)
    truth[["r_peak", "b_point"]] -= early[:, None]
    return truth.assign(ectopic=ectopic)


def disturbed_ecg(ecg: np.ndarray, rate: int, patient: Patient) -> np.ndarray:
    """With bursts of muscle noise, tugs on an electrode, and a lead that comes off."""
    random, size = patient.random("ECG artefacts"), patient.planned_s * rate
    muscle, tugs = rhythm(random, size, rate, 25, 15), rhythm(random, size, rate, 0, 4)
    ecg = np.pad(ecg, (0, size - len(ecg)))
    for noise, height in ((muscle, 0.2), (tugs, 0.6)):
        for span in _spans(random, size, rate, per_minute=0.2):
            ecg[span] += height * random.uniform(0.3, 1.5) * _faded(noise[span])
    for span in _spans(random, size, rate, per_minute=0.04):
        ecg[span] = 0.0
    return ecg[: patient.duration_s * rate]


def disturbed_ppg(ppg: np.ndarray, rate: int, patient: Patient) -> np.ndarray:
    """With noise as slow as the pulse, which makes its fit jump; motion; and a frozen sensor."""
    random, size = patient.random("PPG artefacts"), patient.planned_s * rate
    tremor, motion = rhythm(random, size, rate, 0, 3), rhythm(random, size, rate, 1, 1.5)
    ppg = np.pad(ppg, (0, size - len(ppg)))
    ppg = ppg * np.exp(0.15 * rhythm(random, size, rate, 0, 0.03))
    ppg += np.exp(random.uniform(*np.log(PULSE_NOISE))) * tremor
    for span in _spans(random, size, rate, per_minute=0.4):
        ppg[span] += random.uniform(0.1, 1.0) * _faded(motion[span])
    for span in _spans(random, size, rate, per_minute=0.04):
        ppg[span] = ppg[span.start]
    return ppg[: patient.duration_s * rate]


def _spans(random: np.random.Generator, size: int, rate: int, per_minute: float) -> Iterator[slice]:
    """Stretches of 3 to 20 s."""
    for start in random.integers(0, size, random.poisson(per_minute * size / rate / 60)):
        yield slice(start, start + int(random.uniform(3, 20) * rate))


def _faded(noise: np.ndarray) -> np.ndarray:
    return noise * np.minimum(4 * np.hanning(len(noise)), 1)
