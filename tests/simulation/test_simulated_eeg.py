from dataclasses import replace

import numpy as np
import pytest

from pipeline.features.sets.felix import eeg_measures
from pipeline.simulation.noise import rhythm
from pipeline.simulation.simulated_eeg import forehead_lead
from pipeline.simulation.simulated_patient import draw_patient


def test_the_eeg_slows_in_the_collapse_and_not_before():
    fainter = draw_patient(0, 0, 3, 600)
    control = replace(fainter, collapse=None, susceptibility=0, tilt_down=fainter.tilt + 600)
    leads = [forehead_lead(patient)["EEG_Fp1"] for patient in (fainter, control)]
    onset, syncope = fainter.collapse.onset, fainter.collapse.syncope
    np.testing.assert_array_equal(*(lead.between(0, onset).values for lead in leads))
    last = [lead.between(syncope - 30, syncope) for lead in leads]
    slowed, normal = (eeg_measures(lead, lead, 2048) for lead in last)
    assert slowed["delta_db"] > normal["delta_db"] + 8
    assert slowed["amplitude"] > 2 * normal["amplitude"]
    assert slowed["beta_db"] == pytest.approx(normal["beta_db"], abs=0.5)


def test_a_rhythm_has_unit_variance_and_its_stated_frequency():
    values = rhythm(np.random.default_rng(0), 100_000, 100, 10, 1)
    power = np.abs(np.fft.rfft(values)) ** 2
    assert values.var() == pytest.approx(1, rel=0.05)
    assert np.average(np.fft.rfftfreq(100_000, 0.01), weights=power) == pytest.approx(10, abs=0.05)
