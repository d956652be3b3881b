from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

from pipeline.features.sets.ebden import markers
from pipeline.recordings.channels.catalogue import BASIC, EXTRA
from pipeline.recordings.recording import Signal
from pipeline.simulation.circulation import as_recorded, simulate_beats
from pipeline.simulation.cohort_files import MAX_EFFECT
from pipeline.simulation.simulated_patient import draw_patient


def early_aucs(effect, subjects=60):
    """How well each channel's early upright mean, and Ebden's markers, tell who will faint."""
    rows, faints = [], []
    for index in range(subjects):
        patient = draw_patient(0, index, effect, 600)
        beats = simulate_beats(patient).set_index("time")
        early = beats.loc[patient.tilt + 60 : patient.tilt + 300]
        sigma, delta = markers(Signal(early.index.to_numpy(), early.IBI.to_numpy(), "ms"))
        rows.append({**early.mean(), "sigma": sigma, "delta": delta})
        faints.append(patient.collapse is not None)
    table, faints = pd.DataFrame(rows), np.array(faints)
    wins = mannwhitneyu(table[faints], table[~faints]).statistic
    return pd.Series(wins / faints.sum() / (~faints).sum(), table.columns)


@pytest.mark.parametrize("index", [0, 2, 4])
def test_without_an_effect_a_fainter_is_a_control_until_the_collapse(index):
    fainter = draw_patient(0, index, 0, 900)
    control = replace(fainter, collapse=None, tilt_down=fainter.tilt + 900, ntg=fainter.tilt + 514)
    first, second = (as_recorded(simulate_beats(p), p) for p in (fainter, control))
    early = int((first.time < fainter.collapse.onset - 1).sum())
    pd.testing.assert_frame_equal(first[:early], second[:early])
    assert first.SYS[early:].min() < 0.8 * second.SYS[early:].min()


def test_the_effect_is_moderate_at_one_and_led_by_stroke_volume_at_three():
    assert 0.75 < 1 - early_aucs(1)["SVI"] < 0.95
    strong = early_aucs(3)
    assert strong["SVI"] < 0.01 and (strong - 0.5).abs().idxmax() == "SVI"
    assert strong["sigma"] > 0.75 and strong["delta"] < 0.25


@pytest.mark.parametrize("effect", [0, MAX_EFFECT])
def test_every_value_is_plausible_and_the_tilt_shows(effect):
    for index in range(20):
        patient = draw_patient(3, index, effect, 900)
        beats = simulate_beats(patient).set_index("time")
        ordinary = beats[beats.IBI < 3000]
        for name, channel in (BASIC | EXTRA).items():
            assert ordinary[name].between(channel.low, channel.high).all(), (index, name)
        assert (beats.SYS > beats.MAP).all() and (beats.MAP > beats.DIA).all()
        change = beats.loc[patient.tilt + 30 : patient.tilt + 90].mean()
        change -= beats.loc[: patient.tilt].mean()
        assert change.HR > 0 and change.SVI < 0 and change.LVET < 0


def test_the_three_collapses():
    for index in (0, 2, 4):
        patient = draw_patient(0, index, 1, 900)
        collapse, beats = patient.collapse, simulate_beats(patient).set_index("time")
        assert collapse.onset >= patient.tilt + 450
        last = beats.loc[collapse.syncope - 3 : collapse.syncope + 3]
        relative = last.mean() / beats.loc[collapse.onset - 30 : collapse.onset].mean()
        assert 0.4 < relative.SYS < 0.7
        assert (relative.HR > 1) == (collapse.response == "vasodepressor")
        assert (last.IBI.max() > 3000) == (collapse.response == "cardioinhibitory")
