"""A seeded cohort of invented tilt tests, written as the ordinary files that a lab would have."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.recordings.recording import Signal
from pipeline.simulation.circulation import as_recorded, simulate_beats
from pipeline.simulation.simulated_eeg import forehead_lead, scalp_leads
from pipeline.simulation.simulated_patient import SHORTEST_UPRIGHT_S, Patient, draw_patient
from pipeline.simulation.simulated_waveforms import simulate_waveforms

MAX_EFFECT = 5.0  # beyond it, stroke volumes leave the physiological range
LONGEST_UPRIGHT_S = 7200.0


@dataclass(frozen=True)
class Simulation:
    """The fields are the `simulate.*` config keys."""

    subjects: int
    effect: float  # scales every early difference between the groups
    seed: int
    eeg: bool  # the leads C3-O1 and C4-O2
    waveforms: bool  # ECG, PPG, ICG, forehead EEG and their beat-by-beat truth
    upright_s: float  # how long those who do not faint stay upright
    artefacts: bool = False  # in the ECG and PPG
    all_responses: bool = False  # also VASIS 2A, the orthostatic hypotensions and POTS

    def __post_init__(self) -> None:
        for key, kind, low, high in (
            ("subjects", int, 1, math.inf),
            ("seed", int, 0, math.inf),
            ("effect", int | float, 0, MAX_EFFECT),
            ("upright_s", int | float, SHORTEST_UPRIGHT_S, LONGEST_UPRIGHT_S),
        ):
            value = getattr(self, key)
            if not isinstance(value, kind) or not low <= value <= high:
                noun = "a whole number" if kind is int else "a number"
                limits = f"from {low:g} to {high:g}" if high < math.inf else f"of {low} or more"
                raise InputError(f"simulate.{key} is {value!r}. Give {noun} {limits}.")
        if self.artefacts and not self.waveforms:
            raise InputError(
                "simulate.artefacts disturbs the ECG and PPG. Add simulate.waveforms=true."
            )


def write_subject(simulation: Simulation, index: int, folder: Path) -> dict[str, str]:
    """Write the files of subject `index` (from 0) under `folder`, and return its manifest row.

    A subject depends on neither the other subjects nor their number.
    """
    patient = draw_patient(
        simulation.seed, index, simulation.effect, simulation.upright_s, simulation.all_responses
    )
    # Another seed draws other people, whom a saved model must not take for its training subjects.
    name = f"sim-{f'{simulation.seed}-' if simulation.seed else ''}{index + 1:03d}"
    home = folder / name
    home.mkdir(parents=True, exist_ok=True)

    beats = simulate_beats(patient)
    as_recorded(beats, patient).to_csv(home / "beats.csv", index=False, lineterminator="\n")
    files = ["beats.csv"]
    if simulation.eeg:
        _write_edf(scalp_leads(patient), home / "eeg.edf")
        files.append("eeg.edf")
    if simulation.waveforms:
        signals, truth = simulate_waveforms(beats, patient, simulation.artefacts)
        _write_edf(signals | forehead_lead(patient), home / "waveforms.edf")
        truth.round(4).to_csv(home / "truth.csv", index=False, lineterminator="\n")
        files.append("waveforms.edf")
    truth_of_all = (
        {"intolerance": patient.intolerance or "none"} if simulation.all_responses else {}
    )
    return _manifest_row(name, patient, files) | truth_of_all


def write_manifest(rows: Iterable[dict[str, str]], folder: Path) -> Path:
    """Write cohort.csv from the rows that `write_subject` returned."""
    rows = list(rows)
    path = folder / "cohort.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_cohort(simulation: Simulation, folder: Path) -> Path:
    """Write every subject and the manifest, and return the manifest's path."""
    rows = [write_subject(simulation, index, folder) for index in range(simulation.subjects)]
    return write_manifest(rows, folder)


def _manifest_row(name: str, patient: Patient, files: list[str]) -> dict[str, str]:
    moments = {
        "tilt": patient.tilt,
        "syncope": patient.collapse.syncope if patient.collapse else None,
        "tilt_down": patient.tilt_down,
        "ntg": patient.ntg,
    }
    return {
        "subject": name,
        "label": "syncope" if patient.collapse else "no syncope",
        "response": patient.collapse.response if patient.collapse else "control",
        "files": "|".join(f"{name}/{file}" for file in files),
        **{key: "" if time is None else f"{time:g}" for key, time in moments.items()},
        "age": str(patient.age),
        "sex": patient.sex,
        "offsets": "|".join("0" for _ in files),
        "simulated": "yes",
    }


def _write_edf(signals: dict[str, Signal], path: Path) -> None:
    from edfio import Edf, EdfSignal

    stored = []
    for name, signal in signals.items():
        # A fixed range, so that a late peak cannot change how earlier samples are rounded.
        limit = 2000.0 if signal.unit == "uV" else 10.0
        assert signal.rate is not None
        stored.append(
            EdfSignal(
                np.clip(signal.values, -limit, limit),
                signal.rate,
                label=name.replace("_", " "),
                physical_dimension=signal.unit,
                physical_range=(-limit, limit),
            )
        )
    Edf(stored).write(path)
