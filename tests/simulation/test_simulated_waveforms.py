from dataclasses import replace

import numpy as np
import pytest

from pipeline.simulation.circulation import simulate_beats
from pipeline.simulation.simulated_patient import draw_patient
from pipeline.simulation.simulated_waveforms import RATE, simulate_waveforms

PATIENT = draw_patient(0, 4, 1, 600)


@pytest.fixture(scope="module")
def simulated():
    return simulate_waveforms(simulate_beats(PATIENT), PATIENT)


def around(signal, times, reach):
    return signal.values[(RATE * times).round().astype(int).to_numpy()[:, None] + reach]


@pytest.mark.parametrize(("name", "landmark"), [("ECG", "r_peak"), ("PPG", "pulse_peak")])
def test_the_true_peaks_are_the_signals_peaks(simulated, name, landmark):
    signals, truth = simulated
    reach = np.arange(-40, 41)
    offsets = reach[around(signals[name], truth[landmark], reach).argmax(axis=1)]
    assert np.mean(np.abs(offsets) <= 2) > 0.97


def test_the_icg_rises_from_the_true_b_point(simulated):
    signals, truth = simulated
    before, at, top = around(signals["ICG"], truth.b_point, np.array([-2, 0, 15])).mean(axis=0)
    assert abs(at - before) < 0.03 * (top - at)


def test_the_pulse_has_risen_by_four_fifths_at_the_true_arrival(simulated):
    signals, truth = simulated
    rise = around(signals["PPG"], truth.r_peak + truth.PAT / 1000, np.arange(-50, 20)).mean(axis=0)
    assert (rise[50] - rise.min()) / np.ptp(rise) == pytest.approx(0.8, abs=0.02)
    np.testing.assert_allclose(truth.PTT + truth.PEP, truth.PAT)


def test_the_surrogates_follow_the_published_trends(simulated):
    collapse, spared = PATIENT.collapse, replace(PATIENT, collapse=None)
    fainting, upright = (
        truth.set_index("r_peak").loc[collapse.syncope : PATIENT.tilt_down].mean()
        for _, truth in (simulated, simulate_waveforms(simulate_beats(spared), spared))
    )
    percent = 100 * (fainting / upright - 1)
    for name, published in {"SI": 49.7, "RI": -34, "PAT": 12.6, "LVET": 12.3}.items():
        assert percent[name] == pytest.approx(published * collapse.depth, abs=2)
