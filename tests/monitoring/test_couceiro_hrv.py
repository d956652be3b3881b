import numpy as np
import pytest

from pipeline.monitoring.couceiro_hrv import NAMES, variability
from pipeline.recordings.recording import Signal
from pipeline.signals.variability import time_domain


def indexes(intervals):
    times = np.cumsum(np.nan_to_num(intervals, nan=800)) / 1000
    return dict(zip(NAMES, variability(times, intervals), strict=True))


def test_alternating_intervals():
    found = indexes(np.tile([770.0, 830.0], 112))
    assert found["SDNN"] == pytest.approx(30, rel=0.01)
    assert found["SDSD"] == pytest.approx(60, rel=0.01)
    assert found["RMSSD"] == pytest.approx(60)
    assert found["NN50"] == pytest.approx(223, rel=0.01)
    assert found["pNN50"] == 100


def test_two_tones_share_the_spectrum_by_their_power():
    t = 0.8 * np.arange(225)
    tones = 40 * np.sin(2 * np.pi * 0.1 * t) + 20 * np.sin(2 * np.pi * 0.25 * t)
    found = indexes(800 + tones + np.random.default_rng(0).normal(0, 3, len(t)))
    assert found["aLF"] == pytest.approx(0.8, abs=0.07)
    assert found["aHF"] == pytest.approx(0.2, abs=0.07)
    assert found["aLH"] == pytest.approx(found["aLF"] / found["aHF"])


def test_no_difference_is_taken_across_an_abnormal_beat():
    assert indexes(np.concatenate([np.full(90, 700.0), [np.nan], np.full(90, 900.0)]))["RMSSD"] == 0


def test_the_measures_in_time_are_the_studys_even_with_gaps():
    intervals = np.random.default_rng(0).normal(800, 40, 220)
    intervals[::9] = np.nan
    found, study = indexes(intervals), time_domain(Signal(np.arange(220.0), intervals, "ms"))
    assert [found[name] for name in ("SDNN", "RMSSD", "pNN50")] == list(study.values())


def test_too_few_beats_give_nothing():
    assert np.isnan(list(indexes(np.full(20, 800.0)).values())).all()
