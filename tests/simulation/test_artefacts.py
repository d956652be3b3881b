from dataclasses import replace

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.simulation.artefacts import disturbed_ecg, disturbed_ppg
from pipeline.simulation.circulation import simulate_beats
from pipeline.simulation.simulated_patient import draw_patient
from pipeline.simulation.simulated_waveforms import RATE, simulate_waveforms
from tests import defaults

PATIENT = draw_patient(0, 2, 1, 600)  # who faints, and has ectopic beats


def test_an_ectopic_beat_is_early_and_weak_and_leaves_the_others_in_place():
    beats = simulate_beats(PATIENT)
    signals, truth = simulate_waveforms(beats, PATIENT, artefacts=True)
    early, ectopic = 1000 * (beats["time"] - truth["r_peak"]) / beats["IBI"], truth["ectopic"]
    assert ectopic.sum() > 3
    assert early[ectopic].median() == pytest.approx(0.275, abs=0.075)
    assert not early[~ectopic].any()
    ecg, ppg = (
        signals[name].values[(RATE * truth[landmark]).round().astype(int)]
        for name, landmark in (("ECG", "r_peak"), ("PPG", "pulse_peak"))
    )
    assert np.median(ecg[ectopic]) > 1
    assert np.median(ppg[ectopic]) < 0.9 * np.median(ppg[~ectopic])


@pytest.mark.parametrize("disturb", [disturbed_ecg, disturbed_ppg])
def test_disturbances_come_in_bursts_and_know_nothing_of_the_outcome(disturb):
    spared = replace(PATIENT, collapse=None, tilt_down=PATIENT.planned_s - 60)
    noise, longer = (disturb(np.zeros(p.duration_s * 100), 100, p) for p in (PATIENT, spared))
    assert len(longer) > len(noise)
    np.testing.assert_array_equal(noise, longer[: len(noise)])
    by_second = noise.reshape(-1, 100).std(axis=1)
    assert by_second.max() > 0.2 > 3 * np.median(by_second)


def test_artefacts_without_waveforms_are_refused():
    with pytest.raises(InputError, match=r"simulate\.waveforms=true"):
        defaults.simulation(artefacts=True)
