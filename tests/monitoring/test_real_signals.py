"""False alarms on real records without a collapse, by monitors fitted on the simulator."""

import numpy as np
import pandas as pd
import pytest

from pipeline import read_recording
from pipeline.monitoring.couceiro_monitor import Couceiro
from pipeline.monitoring.eeg_monitor import Eeg
from pipeline.monitoring.scoring import apply
from pipeline.monitoring.tracks import Case, follow
from pipeline.recordings.recording import Signal
from pipeline.simulation.circulation import simulate_beats
from pipeline.simulation.simulated_eeg import forehead_lead
from pipeline.simulation.simulated_patient import draw_patient
from pipeline.simulation.simulated_waveforms import simulate_waveforms

pytestmark = pytest.mark.integration


def case(method, signals, tilt, end, fainted=False, name=""):
    samples = {channel: (signal.times, signal.values) for channel, signal in signals.items()}
    track = follow(method.tracker(samples, tilt), len(method.meanings), samples, end)
    return Case(name, track, fainted, name)


def fitted(method, signals_of, subjects):
    cases = []
    for index in range(subjects):
        patient = draw_patient(0, index, 1, 600)
        end = patient.collapse.syncope if patient.collapse else patient.tilt_down
        fainted = bool(patient.collapse)
        cases.append(case(method, signals_of(patient), patient.tilt, end, fainted, str(index)))
    return method.fit(cases, 0)


def verdicts(rule, cases):
    return [
        outcome.verdict() for outcome in apply(rule, cases) if outcome.case.track.seconds_watched()
    ]


def test_couceiro_on_intensive_care_records(real_data):
    folder, method = real_data / "waveforms" / "asystole-alarms", Couceiro()
    rule = fitted(method, lambda p: simulate_waveforms(simulate_beats(p), p, True)[0], 10)
    files = pd.read_csv(folder / "cohort.csv").query("label == 'no' and ppg")["files"]
    found = verdicts(
        rule, [case(method, read_recording(folder / x).signals, 40, 300) for x in files]
    )
    assert len(found) > 0.7 * len(files)  # silence for want of signal would prove nothing
    assert found.count("false alarm") <= len(found) / 4


def test_eeg_on_rest_followed_by_mental_arithmetic(real_data):
    cases = []
    for rest in sorted((real_data / "eeg-cohort").glob("*_1.edf")):
        minutes = (rest, rest.with_name(rest.name.replace("_1", "_2")))
        first, second = (read_recording(path).signals["EEG_C3"] for path in minutes)
        values = np.append(first.values, second.values)
        joined = Signal(np.arange(len(values)) / first.rate, values, first.unit)
        cases.append(case(Eeg(), {"EEG_C3": joined}, None, 120))
    assert verdicts(fitted(Eeg(), forehead_lead, 10), cases) == ["quiet"] * 36
