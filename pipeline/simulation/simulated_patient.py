"""Who an invented patient is, and when things happen in their test."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

RESPONSES = ("vasodepressor", "mixed", "cardioinhibitory")
INTOLERANCES = ("initial", "classical", "delayed", "pots", None)
EARLIEST_ONSET_S = 450.0  # after the tilt: later than the end of any preset epoch
SHORTEST_UPRIGHT_S = 600.0
RECOVERY_S = 60.0  # recorded after the tilt-down
TABLE_TRAVEL_S = 12.0
# Shares of the span from the collapse's onset to syncope at which Couceiro et al. give values.
INSTANTS = (0.0, 0.05, 0.2, 0.5, 0.8, 1.0)


@dataclass(frozen=True)
class Collapse:
    response: str
    onset: float  # where systolic pressure starts to fall
    syncope: float
    depth: float  # 1 follows the published means
    asystole_s: float


@dataclass(frozen=True)
class Patient:
    """Times are in seconds from the recording's start."""

    seed: tuple[int, int]
    age: int
    sex: str
    susceptibility: float  # the effect size in those who will faint, and 0 in the others
    tilt: float
    ntg: float | None
    tilt_down: float
    collapse: Collapse | None
    # Noise is drawn for the full protocol and then cut, so that it cannot hint at an early end.
    planned_s: int
    intolerance: str | None = None  # an orthostatic hypotension, or postural tachycardia

    @property
    def duration_s(self) -> int:
        return int(self.tilt_down + RECOVERY_S)

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that switching one off changes no other."""
        return np.random.default_rng([*self.seed, zlib.crc32(purpose.encode())])

    def upright(self, times: np.ndarray) -> np.ndarray:
        """From 0 when supine to 1 when tilted."""
        raised = _smooth_step((times - self.tilt) / TABLE_TRAVEL_S)
        return raised - _smooth_step((times - self.tilt_down) / TABLE_TRAVEL_S)

    def trend(self, times: np.ndarray, percent: Sequence[float]) -> np.ndarray:
        """A factor that follows the changes at INSTANTS, and is 1 outside the collapse."""
        if self.collapse is None:
            return np.ones_like(times)
        onset, syncope = self.collapse.onset, self.collapse.syncope
        change = np.interp((times - onset) / (syncope - onset), INSTANTS, percent) / 100
        lasting = np.exp(-np.maximum(times - self.tilt_down, 0) / 15)
        return 1 + change * self.collapse.depth * lasting


def draw_patient(
    seed: int, index: int, effect: float, upright_s: float, all_responses: bool = False
) -> Patient:
    random = np.random.default_rng([seed, index])
    age = int(random.integers(16, 86))
    sex = "female" if random.random() < 0.55 else "male"
    tilt = float(random.integers(465, 500))
    # The Italian protocol gives nitroglycerin 20 minutes into 35.
    ntg = tilt + round(max(EARLIEST_ONSET_S, upright_s * 20 / 35))
    tilt_down = planned_end = tilt + round(upright_s)

    # Outcomes take turns, so that even the smallest cohort has its three in five and every type.
    block, place = divmod(index, 5)
    collapse = None
    if place % 2 == 0:
        response = RESPONSES[(block + place // 2) % 3]
        collapse = _draw_collapse(random, response, tilt, ntg, planned_end)
        if all_responses and block % 2:  # the heart then slows in place of pausing
            collapse = replace(collapse, asystole_s=0.0)
        tilt_down = collapse.syncope + float(random.integers(2, 8))
    return Patient(
        seed=(seed, index),
        age=age,
        sex=sex,
        susceptibility=effect if collapse else 0.0,
        tilt=tilt,
        ntg=ntg if ntg < tilt_down else None,
        tilt_down=tilt_down,
        collapse=collapse,
        planned_s=int(planned_end + RECOVERY_S),
        intolerance=INTOLERANCES[(2 * block + place // 2) % 5]
        if all_responses and not collapse
        else None,
    )


def _draw_collapse(
    random: np.random.Generator, response: str, tilt: float, ntg: float, planned_end: float
) -> Collapse:
    earliest, last_syncope = tilt + EARLIEST_ONSET_S, planned_end - 10
    length = round(random.uniform(70, min(200, last_syncope - earliest)))
    latest = last_syncope - length
    if random.random() < 0.6:  # provoked by the drug, within minutes
        earliest, latest = min(ntg + 30, latest), min(ntg + 360, latest)
    onset = float(round(random.uniform(earliest, latest)))
    asystole_s = random.uniform(3, 9) if response == "cardioinhibitory" else 0.0
    return Collapse(response, onset, onset + length, random.uniform(0.85, 1.2), asystole_s)


def _smooth_step(x: np.ndarray) -> np.ndarray:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)
